"""Xilinx coefficient files: `keyword = value;` statements, the last of which holds the taps."""

import re
from collections import defaultdict

import numpy as np

from firlane._io.taps.account import Reading
from firlane._io.taps.commas import split_list
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_TEXT_VALUES,
    Array,
    check_count,
    finite_numbers,
    is_symmetric,
    quoted,
    stated_rate,
    twos_complement,
)

_KEYWORDS = {
    "radix": "radix",
    "memory_initialization_radix": "radix",
    "coefficient_width": "width",
    "coefdata": "data",
    "memory_initialization_vector": "data",
}
_START = rf"[ \t]*+((?a:{'|'.join(_KEYWORDS)}))[ \t]*+="
_STATEMENT = rf"{_START}([^;=]*+);"
COE_KEYWORD = rf"(?im)^{_START}"
# The layout of `save_taps`, whose files always hold one filter and must always open.
_AS_SAVED = r"(?:; .*\n)*+Radix = 10;\n(?:Coefficient_Width = \d+;\n)?CoefData =\n[^;]*+;\n"


def read_coe(text: str, options: Options) -> Reading:
    statements = _statements(text)
    for key, example in (("radix", "Radix = 10;"), ("data", "CoefData = 1, 2, 1;")):
        if key not in statements:
            raise ValueError(f"a statement such as '{example}' is missing: add it")
    radix = statements["radix"][0]
    if radix not in ("2", "10", "16"):
        raise ValueError(f"Radix is {quoted(radix)}: it must be 2, 10 or 16")
    sets = [_cells(body, radix, options) for body in statements["data"]]
    if len({*map(len, sets)}) > 1:
        raise ValueError("CoefData is given several times, with different lengths: keep one")
    cells = [cell for one in sets for cell in one]
    if radix == "10":
        taps = finite_numbers(cells, "CoefData")
    else:
        taps = bit_patterns(cells, int(radix), options, *statements.get("width", [])[:1])
    fs = stated_rate(line for line in text.split("\n") if line.lstrip().startswith(";"))
    try:
        return Reading(_in_sets(taps, len(sets), options), fs)
    except ValueError as query:
        if options.sets or not re.fullmatch(_AS_SAVED, text):
            raise
        return Reading(taps, fs, f"read as one filter, but {query}")


def _statements(text: str) -> dict[str, list[str]]:
    """The values of each keyword.

    Text after a semicolon is a comment. Yet files do put several statements on one line, so one
    found there counts, unless its keyword also starts a line.
    """
    if unclosed := re.search(rf"{COE_KEYWORD}[^;=]*+(?!;)", text):
        raise ValueError(f"{unclosed[1]} has no closing semicolon: add it, if the file is whole")
    leading: dict[str, list[str]] = defaultdict(list)
    trailing: dict[str, list[str]] = defaultdict(list)
    end = len(text)
    for line in re.finditer(rf"(?im)^(?:{_STATEMENT})+", text):
        found = leading
        for keyword, value in re.findall(f"(?i){_STATEMENT}", line[0]):
            key = _KEYWORDS[keyword.lower()]
            if key != "data" and key in leading and found is leading:
                raise ValueError(f"{keyword} is given twice: keep one")
            found[key].append(value.strip())
            if key != "data":
                found = trailing
            end = line.end() if key == "data" else end
    if more := re.search(r"\n[ \t]*+([+-]?[\d.][\da-fA-F.]*+|[\da-fA-F]++(?= *+[,;]))", text[end:]):
        raise ValueError(
            f"{quoted(more[1])} comes after the semicolon that ends CoefData: "
            "keep a semicolon only after the last tap"
        )
    return trailing | leading


def _cells(body: str, radix: str, options: Options) -> list[str]:
    items = split_list(body, options) if radix == "10" else body.removesuffix(",").split(",")
    if not all(map(str.strip, items)):
        raise ValueError("CoefData has an empty cell: fill it in, with 0 if that is meant")
    cells = " ".join(items).split(maxsplit=MAX_TEXT_VALUES)
    check_count(len(cells))
    return cells


def _in_sets(taps: Array, statements: int, options: Options) -> Array:
    """A filter bank's sets follow one another unmarked, so only their symmetry can show them."""
    if count := options.number("sets"):
        if len(taps) % count:
            raise ValueError(f"{len(taps)} taps do not divide into {count} sets: check format")
        return taps.reshape(count, -1)
    counts = [statements] if statements > 1 else []
    for count in range(2, min(len(taps) // 3, 1024) + 1):
        if len(taps) % count == 0:
            sets = taps.reshape(count, -1)
            varied = (sets != sets[:, :1]).any(axis=1).all() and np.count_nonzero(taps) > 2 * count
            if varied and all(map(is_symmetric, sets)) and not is_symmetric(taps):
                counts.append(count)
    if counts:
        raise options.query(
            f"CoefData looks like {counts[0]} sets of {len(taps) // counts[0]} taps",
            {f"sets={counts[0]}": "to read each as a channel", "sets=1": "if it is one filter"},
        )
    return taps


def bit_patterns(cells: list[str], radix: int, options: Options, stated: str = "") -> Array:
    """Two's-complement words, whose width is asked for, `stated`, or plain from the digits."""
    width = max(map(len, cells)) * (1 if radix == 2 else 4)
    if stated and not (re.fullmatch("[0-9]{1,2}", stated) and 1 <= int(stated) <= 64):
        raise ValueError(f"Coefficient_Width is {quoted(stated)}: it must be from 1 to 64")
    given = options.number("bits") or int(stated or 0)
    taps = np.array([twos_complement(cell, radix, given or width) for cell in cells], float)
    # A highest leading hex digit of 1 to 7 may hold the sign bit of a width that is not 4n.
    if given or (len({*map(len, cells)}) == 1 and (radix == 2 or max(cells)[0] not in "1234567")):
        return taps
    raise options.query(
        "with no width stated, as by Coefficient_Width, it is unclear which values are negative",
        {f"bits={width}": "or whatever the width is"},
    )
