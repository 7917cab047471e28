"""Numbers that nothing names: telling a header or a wrapped list by its values alone."""

import numpy as np

from firlane._io.taps.account import AS_SAVED, LAYOUTS, query_sections
from firlane._io.taps.axes import starts_with_axis
from firlane._io.taps.grid import Grid
from firlane._io.taps.options import Options
from firlane._io.taps.values import Array, even_step, has_fractions, is_symmetric

_SKIP = {"skip=1": "to leave it out", "skip=0": "if it is a tap"}


def header_rows(values: Array, widths: list[int]) -> int:
    """How many rows at the top, up to three, end in a sample rate or a count of what follows."""
    for rows in range(min(3, len(widths) - 1), 0, -1):
        above, row, rest = np.split(values.real, [sum(widths[: rows - 1]), sum(widths[:rows])])
        whole = row[row % 1 == 0]
        counts = whole[np.isin(whole, [len(rest), len(widths) - rows]) & (whole > 2)]
        rates = whole[(whole >= 1000) & (whole < 1e10)]
        if has_fractions(rest):
            found = (rates / 100 > abs(rest).max()).any() or (counts / 2 > abs(rest).max()).any()
        else:  # Integer taps are as large as a rate, so it takes both to tell.
            found = len(counts) and np.isin(rates, [8000, 16000, 44100, 48000, 96000]).any()
        if found and above.all() and not has_fractions(above):
            return rows
    return 0


def query_header(values: Array, grid: Grid, options: Options) -> str:
    """Query a count or a rate above or below the taps. Returns a warning, if that is enough."""
    is_column, readings = max(grid.widths) == 1, {"skip=0": "if all are taps"}
    if rows := header_rows(values, grid.widths):
        header, rest = np.split(values, [sum(grid.widths[:rows])])
        if is_column:
            readings = {f"skip={rows}": "to leave it out"} | readings
        else:  # Leaving it out is right only if it is plain that the rest is one filter.
            readings = {f"skip={rows},flat": "to leave it out"} if len(rest) in header else {}
    elif not (is_column and header_rows(values[::-1], grid.widths)):
        return ""
    doubt = f"line {grid.numbers[rows - 1]} seems to hold a count or a sample rate, not taps"
    query = options.query(doubt, readings, "make it a comment, such as # fs = 48000")
    # `save_taps` spells a tap of 4 as 4.0, and what it has written must always be read.
    if is_column and grid.cells == [*map(repr, values.tolist())]:
        return f"{AS_SAVED} {query}"
    raise query


def stray_zero(values: Array, cells: list[str], options: Options) -> str:
    """A warning if a lone row or column starts with the 0 that pandas adds as its index or title.

    pandas spells its floats like 0.0 and 1e-05. rePhase's files start with 0 too, but go on with
    another whole number or with the likes of 0.00001.
    """
    if cells[0] != "0" or len(cells) < 3:
        return ""
    rest = [cell.lstrip("+-") for cell in cells[1:]]
    if any(map(str.isdecimal, rest)):
        stray = len(rest) > 2 and values[1] and is_symmetric(values[1:])
    else:
        fixed_places = len({len(cell.partition(".")[2]) for cell in rest}) == 1
        stray = fixed_places or not any(cell.startswith("0.0000") for cell in rest)
    doubt = "the first 0 was read as a tap, but may be the title or index that pandas adds"
    return str(options.query(doubt, _SKIP)) if stray else ""


def ragged(values: Array, grid: Grid, titled: bool, options: Options) -> ValueError:
    widths, numbers = grid.widths, grid.numbers
    row = next(row for row, width in enumerate(widths) if width != widths[0])
    # Joining the rows is right only if the first is no header, and no column is an index.
    first, starts = values[: widths[0]], values[np.cumsum(widths) - widths]
    wrapped = row == len(widths) - 1 and widths[row] < widths[0]
    joins = has_fractions(first) or (wrapped and not (first.any() and has_fractions(values)))
    joins = (
        joins and not titled and not (len(widths) > 2 and even_step(starts) and starts[0] in (0, 1))
    )
    return options.query(
        f"line {numbers[0]} has {widths[0]} numbers but line {numbers[row]} has {widths[row]}",
        {"flat": "if they are all taps of one filter"} if joins else {},
        "give every row the same length, and start any line that is not taps with #",
    )


def query_layout(table: Array, grid: Grid, titles: list[str], options: Options) -> None:
    """Query a table that shows signs of not having a column per channel."""
    (rows, width), readings = table.shape, LAYOUTS | {"flat": "if they are all one filter"}
    is_from_pandas = titles[:2] == ["", "0"]  # Its titles only number the columns.
    if min(rows, width) == 1 or (titles and not is_from_pandas):
        return
    query_sections(table[:, 1:] if width == 7 else table, options, "columns")
    if is_from_pandas:
        if rows < width - 1:
            raise options.query(f"{rows} rows of {width - 1} are more channels than taps", LAYOUTS)
        return
    first, second = grid.cells[:width], grid.cells[width : 2 * width]
    if not options.index and rows > 2 and starts_with_axis(table, options):
        return
    if first == [*map(str, range(width))] and all("." in c for c in second) and not options.skip:
        doubt, readings = "seem to start with column numbers", {"skip=1": "to leave those out"}
        readings |= {"columns": "if they are taps"} if rows >= width else {}
    elif width > rows:
        doubt = "would be more channels than taps"
    elif grid.bracketed:
        doubt = "in brackets may be a matrix or a wrapped list"
    elif width > 2 and is_symmetric(table.ravel()) and not is_symmetric(table):
        doubt = "read like one symmetric filter, wrapped"
    else:
        return
    raise options.query(f"{rows} rows of {width} numbers {doubt}", readings)
