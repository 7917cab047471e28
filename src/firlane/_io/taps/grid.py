"""Splitting a table's text into its heading and its cells."""

import re
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from firlane._io.taps.account import Entry, objection_to
from firlane._io.taps.commas import UNGROUP, has_decimal_commas, query_thousands_points
from firlane._io.taps.options import Options
from firlane._io.taps.values import MAX_TEXT_VALUES, check_count, quoted, stated_rate, to_number

# A spreadsheet's #N/A or #DIV/0! and Visual C's 1.#INF are bad cells, not comments.
_BAD_CELL = r"(?:N/?[AVD]|\W?[A-Z]{3,8}(?:/0)?[!?])\s*+(?:[,;\"\d-]|$)|(?<=1\.#)[A-Z]"
# SoX starts its comments with a semicolon, but so does a row whose first cell is empty.
_SOX_COMMENT = r"^; (?=[A-Za-z])(?!(?i:nan|inf|n/?a)\b)"
_COMMENT = re.compile(rf"#(?!{_BAD_CELL})|//|^[%*]|{_SOX_COMMENT}|\s%(?=\s*+[^\W\d])")
STARTS_LIKE_A_VALUE = re.compile(
    r"[\s,;\"'(\[]*+(?:[+-]?\s?[.,]?\d|#|$|[+-]?(?:nan|inf(?:inity)?|n/?a|null|none)\s*+(?:[,;\t\"]|$))",
    re.IGNORECASE,
)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) ++([+-]) ++(?=[\d.,]++(?:[eE][+-]?\d++)?[ij])")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}[\xa0\u202f\u2009]\d{3}(?!\d)")
_SEPARATOR = re.compile(r"[,;]\s*+|\s++(?:[,;]\s*+)?")
_NEXT_ARRAY = (
    r"(?im)^(?:[#%/ ]++|(?=..))(?:[ab]|den|denominator|left|right|(?:channel|filter|set) ?\d++)"
    r"(?: coef\w*+| channel)?[:.]?$"
)
_MAX_HEADING = 2**20


@dataclass
class Grid:
    """A table's cells in reading order, with each row's width and line number."""

    cells: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    heading: list[str] = field(default_factory=list)  # The titles and comments above the data.
    columns: list[int] = field(default_factory=list)  # Where the first row's cells were in it.
    radix: str = ""  # "binary" or "hex", if the cells look like such words.
    bracketed: bool = False
    is_list: bool = False  # The punctuation says that the rows are one wrapped list.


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
    check_count(len(grid.cells))
    _drop_empty_columns(grid)
    if options.radix != "decimal":
        _find_words(grid)
    if not options.decimal and any("." in line for line in lines):
        query_thousands_points(grid.cells, options)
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
        if line and STARTS_LIKE_A_VALUE.match(line) and not _is_pandas_title(line):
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
    if label := re.search(_NEXT_ARRAY, "\n".join(lines)):
        raise ValueError(f"{quoted(label[0])} starts a second array: give each a titled column")
    lines = list(map(_content, lines))
    grid.numbers, lines = list(compress(grid.numbers, lines)), list(filter(None, lines))
    if remarks := re.search(r'(?i)([,;\t]) ?"?(?:remark|note|comment)s?"?$', title):
        separator, title = remarks[1], title[: remarks.start()]
        grid.heading.append(title)
        lines = [_first_cells(line, separator, title.count(separator) + 1) for line in lines]
    text = "\n".join(lines)
    if not text.isascii() and (match := _SPACED_THOUSANDS.search(text)):
        number = grid.numbers[text.count("\n", 0, match.start())]
        raise ValueError(f"line {number} has {quoted(match[0])}: remove the thousands spaces")
    if "+ " in text or "- " in text:
        lines = [_SPACED_COMPLEX.sub(r"\1", line) for line in lines]

    decimal_commas = "," in text and has_decimal_commas(lines, grid.numbers, title, options)
    for number, line in zip(grid.numbers, lines, strict=True):
        row = _split_row(line, number, decimal_commas, options)
        grid.cells += row
        grid.widths.append(len(row))
        check_count(len(grid.cells))

    continued = [line.endswith(",") for line in lines]
    grid.is_list = (len(lines) > 1 and all(continued[:-1]) and not continued[-1]) or (
        grid.bracketed and grid.widths[-1] < grid.widths[0]
    )
    return title


def _without_brackets(text: str) -> tuple[str, bool]:
    """Unwrap `h = [...]`, as Python, JSON and MATLAB print a list."""
    if "]" not in text:
        return text, False
    opening = re.search(r"(?m)^[ \t]*+(?:(\w++) *+[=:] *+)?(?:(?:np\.)?array\()?\[", text)
    body = text.rstrip().rstrip(";)")
    if not opening or not body.endswith("]"):
        return text, False
    if objection := objection_to([Entry(opening[1] or "", np.ones(2))], columns=False):
        raise ValueError(objection)
    inside = body[opening.end() : -1]
    if "[" in inside or re.search(r"\d[ ,]++[-\d.]++ *+; *+[-\d.]", inside):
        raise ValueError("the brackets hold a matrix: write it as a table, a column per channel")
    return text[: opening.start()] + inside, True


def _is_pandas_title(line: str) -> bool:
    """pandas leaves its index untitled, and numbers the other columns from 0."""
    if not line.startswith((",0", ";0")):
        return False
    cells = line[1:].split(line[0])
    return cells == [str(column) for column in range(len(cells))]


def _first_cells(line: str, separator: str, count: int) -> str:
    for match in re.finditer(f'"[^"]*+"|{separator}', line):
        count -= match[0] == separator
        if count == 0:
            return line[: match.start()]
    return line


def _split_row(line: str, number: int, decimal_commas: bool, options: Options) -> list[str]:
    if decimal_commas:
        if "." in line:
            doubt = f"line {number} has a point, which cannot be read with decimal commas"
            raise options.query(doubt, {"decimal-point": "if it marks decimals"}, UNGROUP)
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    if '"' in line:
        if match := re.search(r'"[+-]?[\d.]++,[\d.,]++"', line):
            doubt = f"line {number} has {quoted(match[0])}, a cell with a comma in it"
            raise options.query(doubt, {"decimal-comma": "if it marks decimals"}, UNGROUP)
        line = line.replace('"', "").strip()
    return _SEPARATOR.split(line.rstrip(" \t,;"), MAX_TEXT_VALUES)


def _drop_empty_columns(grid: Grid) -> None:
    """Remove a spreadsheet's margin and spacer columns. A gap in a lone row is a missing tap."""
    rows, width = len(grid.widths), grid.widths[0]
    grid.columns = list(range(width))
    if rows > 1 and "" in grid.cells[:width] and len(set(grid.widths)) == 1:
        used = [any(grid.cells[column::width]) for column in range(width)]
        if any(used):
            grid.columns = list(compress(grid.columns, used))
            grid.cells, grid.widths = list(compress(grid.cells, used * rows)), [sum(used)] * rows


def _find_words(grid: Grid) -> None:
    """Note a memory image: digits of one width, with the letters or zeros that decimals lack."""
    width = len(grid.cells[0])
    is_word = re.compile(f"[0-9a-fA-F]{{{min(width, 64)}}}").fullmatch
    if width < 2 or not all(map(is_word, grid.cells)):
        return
    while grid.heading and is_word(grid.heading[-1]):  # A first word such as FFFD is no title.
        grid.cells.insert(0, grid.heading.pop())
        grid.widths.insert(0, 1)
        grid.numbers.insert(0, grid.numbers[0] - 1)
    words = " ".join(grid.cells)
    binary = not words.strip("01 ")
    if re.search(r"(?i)\b[0e]|e\b|[a-df]", words) or (binary and width >= 8):
        grid.radix = "binary" if binary else "hex"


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
