"""The `format` argument: a file type, and the words that settle a file with two readings."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

RAW_TYPES = tuple(
    sample + order
    for sample in ("f32", "f64", "s16", "s24", "s24in32", "s32")
    for order in ("le", "be")
)
_TEXT_TYPES = ("text", "csv", "fcf", "rew", "coe", "gnuradio", "c", "json", "octave", "minidsp")
_CHOICES = {
    "kind": (*_TEXT_TYPES, "npy", "npz", "mat", "wav", "flac", *RAW_TYPES),
    "decimal": ("decimal-comma", "decimal-point"),
    "radix": ("binary", "hex", "decimal"),
    "layout": ("columns", "rows", "flat"),
    "index": ("index", "no-index"),
    "bare": ("bare",),
}
_RANGES = {"bits": range(2, 65), "skip": range(1000), "sets": range(1, 1025)}


@dataclass(frozen=True)
class Options:
    """Each field holds the word given for it, such as `rows` or `bits=12`, or is empty."""

    kind: str = ""
    decimal: str = ""
    radix: str = ""
    skip: str = ""
    layout: str = ""
    index: str = ""
    bare: str = ""
    bits: str = ""
    sets: str = ""
    array: str = ""

    def number(self, field: str) -> int:
        """The N of `bits=N`, `skip=N` or `sets=N`, or 0 if that was not given."""
        return int(getattr(self, field).partition("=")[2] or 0)

    @property
    def array_name(self) -> str:
        return self.array.partition("=")[2]

    def plus(self, words: str) -> str:
        """These options with `words` added, spelled to suit both Python and the command line."""
        fields = vars(self) | {_field_of(word): word for word in words.split(",")}
        return f'format="{",".join(filter(None, fields.values()))}"'

    def query(self, doubt: str, readings: Mapping[str, str], otherwise: str = "") -> ValueError:
        """The error for a doubtful file. `readings` maps words to when each is right."""
        advice = [f"use {self.plus(words)} {when}" for words, when in readings.items()]
        return ValueError(f"{doubt}: {', or '.join(filter(None, [*advice, otherwise]))}")

    def allow_only(self, fields: Collection[str], purpose: str) -> None:
        for field, word in vars(self).items():
            if word and field != "kind" and field not in fields:
                raise ValueError(f"{word!r} in format does not apply to {purpose}: leave it out")


def parse_format(format: str | None) -> Options:
    if not isinstance(format, str | None):
        raise TypeError(f'format must be a string such as "csv", or None, not {format!r}')
    words: dict[str, str] = {}
    for given in (format or "").replace(",", " ").split():
        key, equals, value = given.partition("=")
        word = key.lower().lstrip(".") + equals + value
        word = {"txt": "text", "h": "c", "dbl": "f64le"}.get(word, word)
        field = _field_of(word)
        if not field:
            known = [word for choices in _CHOICES.values() for word in choices]
            known += [f"{key}=N" for key in _RANGES]
            raise ValueError(f"format {given!r} is unknown: use {', '.join(known)} or array=NAME")
        span = _RANGES.get(field)
        if span and not (re.fullmatch("[0-9]{1,4}", value) and int(value) in span):
            raise ValueError(f"format {given!r} is out of range: use {span[0]} to {span[-1]}")
        if words.setdefault(field, word) != word:
            raise ValueError(f"format has both {words[field]!r} and {word!r}: keep one")
    return Options(**words)


def _field_of(word: str) -> str:
    key, _, value = word.partition("=")
    if value and key in (*_RANGES, "array"):
        return key
    return next((field for field, choices in _CHOICES.items() if word in choices), "")


def file_name(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The path as text, and its extension in lower case."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, not {type(path).__name__}")
    return os.fsdecode(path), os.path.splitext(os.fsdecode(path))[1].lower()
