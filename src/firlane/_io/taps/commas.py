"""Deciding whether a comma or a point between digits is a decimal mark or a separator."""

import re
from collections.abc import Sequence
from itertools import pairwise

from firlane._io.taps.options import Options
from firlane._io.taps.values import check_count, quoted

# A chunk is what remains of a line after splitting at everything but a comma with no space by it.
_CHUNK = re.compile(r'[^\s;,"]++(?:,[^\s;,"]++)*+')
_UNSIGNED = r"\d++(?:,\d++)?(?:[eE][+-]?\d++)?"
_COMMA_NUMBER = re.compile(rf"\(?[+-]?{_UNSIGNED}(?:[+-]{_UNSIGNED})?[ijfF]?\)?")
_GROUPED = r"[1-9]\d{{0,2}}(?:[{}]\d{{3}})++"  # A whole number with marks between its thousands.
_THOUSANDS = re.compile(rf"[+-]?(?:{_GROUPED.format(',')}(?:\.\d++)?|{_GROUPED.format('.')},\d++)")
# No program prints the integers 05 or -0.
_NOT_TWO_INTEGERS = re.compile(r"\d,0\d|^\(?-0,")
_ONE_OR_TWO = {"decimal-comma": "for one", "decimal-point": "for two"}
_SEPARATORS = {"decimal-point": "if every comma separates two numbers"}
UNGROUP = "remove the thousands separators"


def has_decimal_commas(
    lines: Sequence[str], numbers: Sequence[int], title: str, options: Options
) -> bool:
    """Whether the data `lines`, which are at `numbers` in the file, use decimal commas."""
    if options.decimal:
        return options.decimal == "decimal-comma"

    candidates: list[str] = []  # Chunks that can be one number with a decimal comma.
    first = against = 0  # The lines of the first candidate, and of the first chunk that cannot be.
    delimited = loose_commas = lone_integer = False
    count = 0
    for number, line in zip(numbers, lines, strict=True):
        content = line.strip(" \t,")
        loose_commas |= ", " in content or " ," in content
        for match in _CHUNK.finditer(line):
            chunk = match[0]
            count += 1
            check_count(count)
            set_apart = chunk != content
            if "," in chunk and _COMMA_NUMBER.fullmatch(chunk):
                candidates.append(chunk)
                first = first or number
                delimited |= set_apart
            elif "," in chunk and set_apart and _THOUSANDS.fullmatch(chunk):
                raise options.query(f"line {number} has {quoted(chunk)}", _SEPARATORS, UNGROUP)
            elif "," in chunk or "." in chunk:
                against = against or number
            # A short last line may be the end of a wrapped list.
            elif chunk == line and number != numbers[-1]:
                lone_integer = True

    if not candidates:
        return False
    example = f"line {first} has {quoted(candidates[0])}"
    impossible_pair = any(map(_NOT_TWO_INTEGERS.search, candidates))
    if against:
        if delimited or any(re.search(r",0\d", chunk) for chunk in candidates):
            doubt = (
                f"{example}, with a decimal comma or a thousands separator, unlike line {against}"
            )
            raise options.query(doubt, _SEPARATORS, "write all numbers alike")
        return False
    if (delimited or lone_integer) and all(map(_THOUSANDS.fullmatch, candidates)):
        doubt = f"{example}, whose comma may mark decimals or thousands"
        raise options.query(doubt, {"decimal-comma": "for decimals"}, UNGROUP)
    if impossible_pair or (delimited and not loose_commas):
        return True
    if not delimited:
        if re.fullmatch(r"[^,;]*+,(?! )[^,;]++,*+", title):  # Two column titles.
            return False
        if _fractions_for_sure(candidates, bool(title), lone_integer):
            return True
    raise options.query(f"{example}, which may be one number or two", _ONE_OR_TWO)


def _fractions_for_sure(chunks: list[str], titled: bool, lone_integer: bool) -> bool:
    """Whether lines that all look like `1,5` cannot sensibly be two columns."""
    wholes = [chunk.partition(",")[0] for chunk in chunks]
    if (titled or lone_integer) and set(wholes) == {"0"}:
        return True
    counting = all(
        a.isdecimal() and len(a) < 10 and b == str(int(a) + 1) for a, b in pairwise(wholes)
    )
    return not counting and any(re.search("[eEij]", chunk) for chunk in chunks)


def query_thousands_points(cells: list[str], options: Options) -> None:
    """Integer taps from a European spreadsheet look like `120`, `8.192`, `16.384`."""
    dotted = (cell for cell in cells if "." in cell)
    example = next(dotted, "")
    thousands = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}").fullmatch
    if not (thousands(example) and all(map(thousands, dotted))):
        return
    if any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells):
        doubt = f"the point in {quoted(example)} may mark decimals or thousands"
        raise options.query(doubt, {"decimal-point": "for decimals"}, UNGROUP)


def ungrouped(text: str, decimal: str) -> str:
    """The text without thousands separators: spaces, apostrophes, and the mark that is left."""
    marks = " \xa0\u202f\u2009'\u2019" + ("." if decimal == "decimal-comma" else ",")
    grouped = rf"(?<![\d.])(?<!\d,){_GROUPED.format(marks)}(?!\d)"
    return re.sub(grouped, lambda number: re.sub(r"\D", "", number[0]), text)


def split_list(body: str, options: Options) -> list[str]:
    """The cells of a comma-separated list in a format that should have no decimal commas.

    A program run in the wrong locale writes them all the same, as in `0,25, 0,5, 0,25`.
    """
    check_count(body.count(","))
    body = body.strip().removesuffix(",")
    if options.decimal != "decimal-point" and "." not in body:
        chunks = [chunk.strip() for chunk in re.split(r",\s", body)]
        if options.decimal:
            return [chunk.replace(",", ".") for chunk in chunks]
        suspect = next((chunk for chunk in chunks if chunk.startswith(("0,", "-0,"))), "")
        if suspect and len(chunks) > 1 and all(map(_COMMA_NUMBER.fullmatch, chunks)):
            raise options.query(f"{quoted(suspect)} may be one number or two", _ONE_OR_TWO)
    return [cell.strip() for cell in body.split(",")]
