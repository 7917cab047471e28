"""Xilinx coefficient files: `keyword = value;` statements, the last of which holds the taps."""

import re

import numpy as np

from firlane._io.taps.commas import split_list
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_TEXT_VALUES,
    Reading,
    check_count,
    finite_number,
    quoted,
    stated_rate,
)

_KEYWORDS = {
    "radix": "radix",
    "memory_initialization_radix": "radix",
    "coefficient_width": "width",
    "coefdata": "data",
    "memory_initialization_vector": "data",
}
COE_KEYWORD = rf"(?im)^[ \t]*+(?:{'|'.join(_KEYWORDS)})[ \t]*+="
_STATEMENT = re.compile(rf"(?i)[ \t]*+({'|'.join(_KEYWORDS)})[ \t]*+=", re.ASCII)


def read_coe(text: str, options: Options) -> Reading:
    statements = _statements(text)
    for key, example in (("radix", "Radix = 10;"), ("data", "CoefData = 1, 2, 1;")):
        if key not in statements:
            raise ValueError(f"a statement such as '{example}' is missing: add it")
    radix = statements["radix"]
    if radix not in ("2", "10", "16"):
        raise ValueError(f"Radix is {quoted(radix)}: it must be 2, 10 or 16")

    cells: list[str] = []
    for item in split_list(statements["data"], options) if radix == "10" else [statements["data"]]:
        spaced = item.removesuffix(",")
        if not spaced or re.search(r"(?:^|,)\s*+,", spaced):
            raise ValueError("CoefData has an empty cell: fill it in, with 0 if that is meant")
        cells += spaced.replace(",", " ").split(maxsplit=MAX_TEXT_VALUES)
        check_count(len(cells), MAX_TEXT_VALUES)
    fs = stated_rate(line for line in text.split("\n") if line.lstrip().startswith(";"))
    if radix == "10":
        return np.array([finite_number(cell, "CoefData") for cell in cells]), fs

    digits = re.compile("[01]{1,64}" if radix == "2" else "[0-9a-fA-F]{1,16}")
    for cell in cells:
        if not digits.fullmatch(cell):
            raise ValueError(
                f"CoefData has {quoted(cell)}, which is not a radix-{radix} number of up to "
                "64 bits: correct it, or the Radix line"
            )
    width = options.bit_count or _width(statements.get("width"), cells, int(radix), options)
    return np.array([twos_complement(cell, int(radix), width) for cell in cells], float), fs


def twos_complement(digits: str, radix: int, width: int) -> int:
    """The value of a `width`-bit pattern, which may be sign-extended to fill its digits."""
    value = int(digits, radix)
    if value >> width == 0:
        return value - (value >> (width - 1) << width)
    value -= 1 << len(digits) * (radix.bit_length() - 1)
    if value < -(1 << (width - 1)):
        raise ValueError(f"{quoted(digits)} does not fit in {width} bits: correct it, or the width")
    return value


def _statements(text: str) -> dict[str, str]:
    """The value of each keyword.

    Text after a semicolon is a comment. Yet files do put several statements on one line, so one
    found there counts, unless its keyword also starts a line.
    """
    leading: dict[str, str] = {}
    trailing: dict[str, str] = {}
    position = 0
    while line := re.compile(COE_KEYWORD).search(text, position):
        position, found = line.start(), leading
        while statement := _STATEMENT.match(text, position):
            key = _KEYWORDS[statement[1].lower()]
            end = text.find(";", statement.end())
            if found is trailing and (end < 0 or _has_statement(text, statement.end(), end)):
                break
            if end < 0 or _has_statement(text, statement.end(), end):
                raise ValueError(
                    f"{statement[1]} has no closing semicolon: add it, if the file is whole"
                )
            if key in found and found is leading:
                raise ValueError(f"{statement[1]} is given twice: keep one")
            found.setdefault(key, text[statement.end() : end].strip())
            if key == "data" and found is leading:
                _refuse_more_data(text[end:])
            position, found = end + 1, trailing
        position = max(position, line.end())
    return trailing | leading


def _has_statement(text: str, start: int, end: int) -> bool:
    return text.find("=", start, end) >= 0


def _refuse_more_data(rest: str) -> None:
    if match := re.search(r"(?m)^[ \t]*+([+-]?[\d.][\da-fA-F.]*+|[\da-fA-F]++(?= *+[,;]))", rest):
        raise ValueError(
            f"{quoted(match[1])} comes after the semicolon that ends CoefData: "
            "keep a semicolon only after the last tap"
        )


def _width(stated: str | None, cells: list[str], radix: int, options: Options) -> int:
    if stated is not None:
        if not (re.fullmatch("[0-9]{1,2}", stated) and 1 <= int(stated) <= 64):
            raise ValueError(f"Coefficient_Width is {quoted(stated)}: it must be from 1 to 64")
        return int(stated)
    # A highest leading hex digit of 1 to 7 may hold the sign bit of a width that is not 4n.
    width = max(map(len, cells), default=1) * (1 if radix == 2 else 4)
    if len(set(map(len, cells))) == 1 and (radix == 2 or max(cells)[0] not in "1234567"):
        return width
    raise ValueError(
        "without Coefficient_Width it is unclear which values are negative: add that line, "
        f"or give the width, such as {options.plus(f'bits={min(width, 64)}')}"
    )
