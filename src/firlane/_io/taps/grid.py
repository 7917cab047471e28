"""Splitting a table's text into its heading and its cells."""

import re
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from firlane._io.taps.commas import has_decimal_commas
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_TEXT_VALUES,
    Array,
    check_count,
    finite_number,
    quoted,
    stated_rate,
    to_number,
)

# A spreadsheet's #N/A or #DIV/0! and Visual C's 1.#INF are bad cells, not comments.
_BAD_CELL = r"(?:N/?[AVD]|\W?[A-Z]{3,8}(?:/0)?[!?])\s*+(?:[,;\"\d-]|$)|(?<=1\.#)[A-Z]"
# SoX starts its comments with a semicolon, but so does a row whose first cell is empty.
_SOX_COMMENT = r"^; (?=[A-Za-z])(?!(?i:nan|inf|n/?a)\b)"
_COMMENT = re.compile(rf"#(?!{_BAD_CELL})|//|^[%*]|{_SOX_COMMENT}|\s%(?=\s*+[^\W\d])")
_STARTS_LIKE_A_VALUE = re.compile(
    r"[\s,;\"'(\[]*+(?:[+-]?\s?[.,]?\d|#|$|[+-]?(?:nan|inf(?:inity)?|n/?a|null|none)\s*+(?:[,;\t\"]|$))",
    re.IGNORECASE,
)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) ++([+-]) ++(?=[\d.,]++(?:[eE][+-]?\d++)?[ij])")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}[\xa0\u202f\u2009]\d{3}(?!\d)")
_SEPARATOR = re.compile(r"[,;]\s*+|\s++(?:[,;]\s*+)?")
_MAX_HEADING = 2**20


@dataclass
class Grid:
    """A table's cells in reading order, with each row's width and line number."""

    cells: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    heading: list[str] = field(default_factory=list)  # The titles and comments above the data.
    decimal_commas: bool = False
    bracketed: bool = False
    is_list: bool = False  # The punctuation says that the rows are one wrapped list.

    def values(self) -> Array:
        try:
            values = np.fromiter(map(float, self.cells), np.float64, len(self.cells))
            if np.isfinite(values).all() and "_" not in "".join(self.cells):
                return values
        except ValueError:
            pass
        numbers = np.repeat(self.numbers, self.widths)
        pairs = zip(self.cells, numbers, strict=True)
        return np.array([finite_number(cell, f"line {number}") for cell, number in pairs])


def split_grid(text: str, options: Options, first_line: int = 1) -> Grid:
    grid = Grid()
    text, grid.bracketed = _without_brackets(text)
    lines = list(map(str.strip, text.rstrip().split("\n")))
    start, title, title_index = _read_heading(lines, grid.heading)
    lines, grid.numbers = lines[start:], list(range(first_line + start, first_line + len(lines)))

    # A bare number on every line is the usual long file, and needs no splitting.
    if all(lines) and not re.search(r"[^0-9.eE+-]", "".join(lines)):
        grid.cells, grid.widths = lines, [1] * len(lines)
    else:
        title = _split_rows(lines, title, grid, options)
    check_count(len(grid.cells), MAX_TEXT_VALUES)
    if not options.decimal and not grid.decimal_commas:
        _refuse_thousands_points(grid, options)
    _check_title(title, first_line + title_index, grid.widths[0])
    return grid


def _content(line: str) -> str:
    """The line without its comment, or nothing if only separators are left."""
    if comment := _COMMENT.search(line):
        line = line[: comment.start()].rstrip()
    return line if line.strip(' \t,;"') or line == '""' else ""


def _read_heading(lines: list[str], heading: list[str]) -> tuple[int, str, int]:
    """Fill `heading`. Returns where the data starts, and the last title with its place."""
    title, title_index, size = "", 0, 0
    for index, whole in enumerate(lines):
        line = _content(whole)
        if line and _STARTS_LIKE_A_VALUE.match(line) and not _is_pandas_title(line):
            return index, title, title_index
        size += len(whole)
        if size > _MAX_HEADING:
            raise ValueError("no taps were found in the first MiB: remove the text above them")
        if not line:
            heading += filter(None, [whole.lstrip('"#%*/;, \t')])
        elif not line.lower().startswith("sep="):
            heading.append(line)
            title, title_index = line, index
    raise ValueError("no taps were found: expected lines of numbers, such as -0.25")


def _split_rows(lines: list[str], title: str, grid: Grid, options: Options) -> str:
    """Fill the grid's cells. Returns the title, less any column of remarks that was dropped."""
    lines = list(map(_content, lines))
    grid.numbers, lines = list(compress(grid.numbers, lines)), list(filter(None, lines))
    if remarks := re.search(r'(?i)([,;\t]) ?"?(?:remark|note|comment)s?"?$', title):
        separator, title = remarks[1], title[: remarks.start()]
        grid.heading.append(title)
        lines = [_first_cells(line, separator, title.count(separator) + 1) for line in lines]
    text = "\n".join(lines)
    if not text.isascii():
        _refuse_spaced_thousands(lines, grid.numbers)
    if "+ " in text or "- " in text:
        lines = [_SPACED_COMPLEX.sub(r"\1", line) for line in lines]

    decimal_commas = "," in text and has_decimal_commas(lines, grid.numbers, title, options)
    for number, line in zip(grid.numbers, lines, strict=True):
        row = _split_row(line, number, decimal_commas, options)
        grid.cells += row
        grid.widths.append(len(row))
        check_count(len(grid.cells), MAX_TEXT_VALUES)
    _drop_empty_columns(grid)

    continued = [line.endswith(",") for line in lines]
    grid.is_list = (len(lines) > 1 and all(continued[:-1]) and not continued[-1]) or (
        grid.bracketed and grid.widths[-1] < grid.widths[0]
    )
    grid.decimal_commas = decimal_commas
    return title


def _without_brackets(text: str) -> tuple[str, bool]:
    """Unwrap `h = [...]`, as Python, JSON and MATLAB print a list."""
    if "]" not in text:
        return text, False
    opening = re.search(r"(?m)^[ \t]*+(?:\w++ *+= *+)?(?:(?:np\.)?array\()?\[", text)
    body = text.rstrip().rstrip(";)")
    if not opening or not body.endswith("]"):
        return text, False
    inside = body[opening.end() : -1]
    if "[" in inside or re.search(r"\d[ ,]++[-\d.]++ *+; *+[-\d.]", inside):
        raise ValueError("the brackets hold a matrix: write it as a table, a column per channel")
    return text[: opening.start()] + inside, True


def _is_pandas_title(line: str) -> bool:
    """pandas leaves its index untitled, and numbers the other columns from 0."""
    if not line.startswith((",0", ";0")):
        return False
    cells = line[1:].split(line[0], 1000)
    return cells == [str(column) for column in range(len(cells))]


def _first_cells(line: str, separator: str, count: int) -> str:
    for match in re.finditer(f'"[^"]*+"|{separator}', line):
        count -= match[0] == separator
        if count == 0:
            return line[: match.start()]
    return line


def _refuse_thousands_points(grid: Grid, options: Options) -> None:
    """Integer taps from a European spreadsheet look like `120`, `8.192`, `16.384`."""
    dotted = (cell for cell in grid.cells if "." in cell)
    example = next(dotted, "")
    thousands = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}").fullmatch
    if not (thousands(example) and all(map(thousands, dotted))):
        return
    if any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in grid.cells):
        raise ValueError(
            f"the point in {quoted(example)} may mark decimals or thousands: use "
            f"{options.plus('decimal-point')}, or remove the thousands separators"
        )


def _refuse_spaced_thousands(lines: list[str], numbers: list[int]) -> None:
    for number, line in zip(numbers, lines, strict=True):
        if match := _SPACED_THOUSANDS.search(line):
            raise ValueError(f"line {number} has {quoted(match[0])}: remove the thousands spaces")


def _split_row(line: str, number: int, decimal_commas: bool, options: Options) -> list[str]:
    if decimal_commas:
        if "." in line:
            raise ValueError(
                f"line {number} has a point, which cannot be read with decimal commas: remove "
                f"any thousands separators, or use {options.plus('decimal-point')}"
            )
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    if '"' in line:
        if match := re.search(r'"[+-]?[\d.]++,[\d.,]++"', line):
            raise ValueError(
                f"line {number} has {quoted(match[0])}, a cell with a comma in it: remove any "
                f"thousands separators, or use {options.plus('decimal-comma')}"
            )
        line = line.replace('"', "").strip()
    return _SEPARATOR.split(line.rstrip(" \t,;"), MAX_TEXT_VALUES)


def _drop_empty_columns(grid: Grid) -> None:
    """Remove a spreadsheet's margin and spacer columns. A gap in a lone row is a missing tap."""
    rows, width = len(grid.widths), grid.widths[0]
    if rows == 1 or "" not in grid.cells[:width] or len(set(grid.widths)) > 1:
        return
    used = [any(grid.cells[column::width]) for column in range(width)]
    if not any(used):
        return
    grid.cells = [cell for place, cell in enumerate(grid.cells) if used[place % width]]
    grid.widths = [sum(used)] * rows


def _check_title(title: str, number: int, width: int) -> None:
    """Refuse to skip, as a title, what may be a first row with a damaged cell."""
    if stated_rate([title]) or re.search(r"[:=]", title):
        return
    unnumbered = re.sub(
        r"(?i)(ch|channel|col|column|filter|fir|taps?|mic|ir) \d++(?![.,]\d)", "x", title
    )
    cells = _SEPARATOR.split(unnumbered.replace('"', "").strip(" \t,;"), width + 2)
    if width <= len(cells) <= width + 1 and any(to_number(cell) is not None for cell in cells):
        raise ValueError(
            f"line {number} has {quoted(title)}, which may be a title or damaged taps: "
            "correct it, or start the line with # to skip it"
        )
