"""The `format` argument: a file type, and the words that settle an ambiguous file."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass

RAW_TYPES = tuple(
    sample + order for sample in ("f32", "f64", "s16", "s24", "s32") for order in ("le", "be")
)
_CHOICES = {
    "kind": ("text", "csv", "fcf", "rew", "coe", "gnuradio", "c", "npy", "wav", "flac", *RAW_TYPES),
    "decimal": ("decimal-comma", "decimal-point"),
    "layout": ("columns", "rows", "flat"),
    "index": ("index", "no-index"),
    "bare": ("bare",),
}


@dataclass(frozen=True)
class Options:
    """Each field holds the word given for it, or is empty."""

    kind: str = ""
    decimal: str = ""
    layout: str = ""
    index: str = ""
    bare: str = ""
    bits: str = ""
    array: str = ""

    @property
    def bit_count(self) -> int | None:
        return int(self.bits.partition("=")[2]) if self.bits else None

    @property
    def array_name(self) -> str:
        return self.array.partition("=")[2]

    def plus(self, word: str) -> str:
        """These options with `word` added, spelled to suit both Python and the command line."""
        words = vars(self) | {_field_of(word): word}
        return f'format="{",".join(filter(None, words.values()))}"'

    def allow_only(self, fields: Collection[str], purpose: str) -> None:
        for field, word in vars(self).items():
            if word and field != "kind" and field not in fields:
                raise ValueError(f"{word!r} in format does not apply to {purpose}: leave it out")


def parse_format(format: str | None) -> Options:
    if format is None:
        return Options()
    if not isinstance(format, str):
        raise TypeError(f'format must be a string such as "csv", or None, not {format!r}')
    words: dict[str, str] = {}
    for given in format.replace(",", " ").split():
        key, equals, value = given.partition("=")
        word = key.lower().lstrip(".") + equals + value
        word = {"txt": "text", "h": "c", "dbl": "f64le"}.get(word, word)
        field = _field_of(word)
        if not field:
            known = ", ".join(word for choices in _CHOICES.values() for word in choices)
            raise ValueError(f"format {given!r} is unknown: use {known}, bits=N or array=NAME")
        if field == "bits" and not (re.fullmatch("[0-9]{1,2}", value) and 2 <= int(value) <= 64):
            raise ValueError(f"format {given!r} is out of range: use bits=2 to bits=64")
        if words.setdefault(field, word) != word:
            raise ValueError(f"format has both {words[field]!r} and {word!r}: keep one")
    return Options(**words)


def _field_of(word: str) -> str:
    key, _, value = word.partition("=")
    if value and key in ("bits", "array"):
        return key
    return next((field for field, choices in _CHOICES.items() if word in choices), "")


def file_name(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, not {type(path).__name__}")
    return os.fsdecode(path)


def extension(name: str) -> str:
    return os.path.splitext(name)[1].lower()
