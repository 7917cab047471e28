"""Tables of numbers: finding the channels among the rows and columns."""

import re

import numpy as np

from firlane._io.taps.grid import Grid, split_grid
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    Array,
    Reading,
    quoted,
    rate_from_interval,
    refuse_iir,
    rounding_error,
    stated_rate,
)

# Matched against whole lower-case titles.
_TIME = r"(?:time|t|seconds|secs?)(?:[ _/]?[(\[]?(?:in )?(\w{1,12})[)\]]?)?"
_AXIS = r"(?:(?:tap|sample)[ _]?)?(?:index|idx)|time(?:[ _/(\[].*)?|seconds|unnamed: 0"
_AXIS_OR_TAPS = r"[nikt]|no\.?|nr\.?|(?:tap|sample)s?(?:[ _]?(?:number|no\.?|#))?|t ?[(\[].*"
_CHANNEL = r"left|right|[lr]|(?:ch|channel)[ _]?\d*"
_FREQUENCY = r"(?:f|freq|frequency)(?:[ _/]?[(\[]?k?hz[)\]]?)?|k?hz"
_UNITS_PER_SECOND = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}


def read_table(text: str, options: Options, first_line: int = 1) -> Reading:
    grid = split_grid(text, options, first_line)
    values, fs = grid.values(), stated_rate(grid.heading)
    if options.layout == "flat" or (grid.is_list and not options.layout):
        return values, fs
    _check_widths(grid, options)
    table = values.reshape(len(grid.widths), -1)
    if options.layout == "rows":
        return np.delete(table, _axis_columns(table.T, [], None, options), axis=0), fs

    rows, width = table.shape
    titles, channels = _titles(grid.heading, width), _stated_channels(grid.heading)
    if not titles and grid.heading:
        _refuse_empty_channel(grid.heading[-1], width)
    labelled = channels == width or any(re.fullmatch(f"{_AXIS}|{_CHANNEL}", t) for t in titles)
    settled = labelled or bool(options.layout) or options.index == "index"
    if width == 1 or (rows == 1 and not settled and channels != width - 1):
        counts = titles == ["n"] and rows > 2 and _even_step(values) == 1
        if options.index == "index" or counts or (titles and re.fullmatch(_AXIS, titles[0])):
            raise ValueError("the only column is an index or time: add a column of taps")
        return values, fs

    _refuse_other_data(table, titles)
    axes = _axis_columns(table, titles, channels, options)
    if not (settled or titles or axes):
        _check_column_layout(table, grid, options)
    for column in axes if titles else ():
        fs = fs or _rate_of(table[:, column].real, titles[column], grid.cells[column - width])
    taps = np.delete(table, axes, axis=1).T
    parts = [title for column, title in enumerate(titles) if column not in axes]
    if parts in (["real", "imag"], ["real", "imaginary"], ["re", "im"]):
        return taps[0] + 1j * taps[1], fs
    return taps[::-1] if parts in (["right", "left"], ["r", "l"]) else taps, fs


def _check_widths(grid: Grid, options: Options) -> None:
    for number, width in zip(grid.numbers, grid.widths, strict=True):
        if width != grid.widths[0]:
            raise ValueError(
                f"line {grid.numbers[0]} has {grid.widths[0]} numbers but line {number} has "
                f"{width}: give every row the same length, or use {options.plus('flat')} "
                "if they are all one filter"
            )


def _titles(heading: list[str], width: int) -> list[str]:
    """A lower-case title for each column, from the last few lines of the heading, or none."""
    found: list[list[str]] = []
    for line in heading[-3:]:
        line = line.lower().replace('"', "").rstrip(" \t,;")
        if len(line) > 40 * width + 100 or stated_rate([line]):
            continue
        # The last choice keeps a unit, as in `time (s)`, with its title.
        for separator in (";", "\t", ",", r"(?<!\s)\s++(?![(\[])"):
            cells = [cell.strip() for cell in re.split(separator, line)]
            cells = cells if len(cells) == width else list(filter(None, cells))
            if len(cells) == width:
                found.append([cell[:40] for cell in cells])
                break
    known = f"{_AXIS}|{_AXIS_OR_TAPS}|{_CHANNEL}|{_FREQUENCY}|real|re|denominator|"
    # A sentence that happens to have a word per column is not a row of titles.
    return next((row for row in found if any(re.fullmatch(known, cell) for cell in row)), [])


def _stated_channels(heading: list[str]) -> int | None:
    for line in heading:
        if match := re.fullmatch(r"(?i)channels *+[:=]? *+([0-9]{1,7})[\s,;\"]*+", line):
            return int(match[1])
    return None


def _refuse_empty_channel(line: str, width: int) -> None:
    titles = [cell.strip(' "') for cell in re.split("[,;\t]", line.lower(), maxsplit=width + 8)]
    titles = list(filter(None, titles))
    if len(titles) > width and all(
        re.fullmatch(f"{_AXIS}|{_AXIS_OR_TAPS}|{_CHANNEL}|values?", title) for title in titles
    ):
        raise ValueError(
            f"{quoted(line)} names more columns than hold numbers: fill the empty column, "
            "or delete its title"
        )


def _refuse_other_data(table: Array, titles: list[str]) -> None:
    if "denominator" in titles:
        refuse_iir("denominator")
    if titles and re.fullmatch(_FREQUENCY, titles[0]) and (np.diff(table[:, 0].real) > 0).all():
        raise ValueError(
            f"the column {quoted(titles[0])} makes this a frequency response, not taps: "
            "export the impulse response instead"
        )


def _axis_columns(
    table: Array, titles: list[str], channels: int | None, options: Options
) -> list[int]:
    """The columns that hold an index or time."""
    if options.index:
        return [0] if options.index == "index" else []
    axes = []
    for column, title in enumerate(titles):
        if re.fullmatch(f"{_AXIS}|{_AXIS_OR_TAPS}|", title):
            step = _even_step(table[:, column])
            if re.fullmatch(_AXIS, title):
                if step is None and len(table) > 1:
                    raise ValueError(
                        f"the column {quoted(title)} does not rise in even steps: restore the "
                        f"missing or reordered rows, or use {options.plus('index')} to skip the "
                        "first column unchecked"
                    )
                axes.append(column)
            elif step == 1 or (step and re.fullmatch(_TIME, title)):
                axes.append(column)
    width = table.shape[1]
    if axes or width == 1 or channels == width or (titles and re.fullmatch(_CHANNEL, titles[0])):
        return axes
    return [0] if channels == width - 1 or _starts_with_axis(table, options) else []


def _even_step(column: Array) -> float | None:
    """The step of a column that rises evenly, as far as rounding in print allows."""
    if len(column) < 2 or column.imag.any():
        return None
    column = column.real
    step = float(column[-1] - column[0]) / (len(column) - 1)
    slack = step * (0.06 if len(column) < 8 else 0.3)
    return step if 0 < step < np.inf and _distance_from_line(column) <= slack else None


def _distance_from_line(column: Array) -> float:
    return float(np.abs(column - np.linspace(column[0], column[-1], len(column))).max())


def _starts_with_axis(table: Array, options: Options) -> bool:
    """Whether an untitled first column is an index or time. Short ramps can be taps too."""
    column, rows = table[:, 0].real, len(table)
    step = _even_step(table[:, 0])
    if step is None:
        # An index with rows missing is no channel either.
        steps = np.diff(column)
        doubtful = rows >= 4 and (steps > 0).all() and (rows >= 16 or np.median(steps) == 1)
    else:
        has_zero = np.abs(column).min() <= 0.06 * step
        counts = step == 1 and column[0] % 1 == 0
        if counts and rows >= 3 and (has_zero or rows >= 8 or (table.real % 1).any()):
            return True
        if has_zero and (rows >= 16 or (rows >= 3 and step <= 0.01)):
            return True
        doubtful = counts or rows >= 8 or (rows >= 3 and (has_zero or step <= 0.01))
    if doubtful:
        raise ValueError(
            f"the first {'row' if options.layout == 'rows' else 'column'} rises from "
            f"{column[0]:g} to {column[-1]:g}, so it may be an index or time, or a channel: use "
            f"{options.plus('index')} to skip it, or {options.plus('no-index')} to keep it"
        )
    return False


def _check_column_layout(table: Array, grid: Grid, options: Options) -> None:
    """Refuse an untitled table that shows signs of not having a column per channel."""
    rows, width = table.shape
    if width > rows:
        doubt = "would be more channels than taps"
    elif grid.bracketed:
        doubt = "in brackets may be a matrix or a wrapped list"
    elif width > 2 and _is_symmetric(table.ravel()) and not _is_symmetric(table):
        doubt = "read like one symmetric filter, wrapped"
    elif grid.cells[:width] == list(map(str, range(width))) and all(
        "." in cell for cell in grid.cells[width : 2 * width]
    ):
        doubt = (
            f"start with column numbers, unless line {grid.numbers[0]} is taps (if not, delete it)"
        )
    else:
        return
    raise ValueError(
        f"{rows} rows of {width} numbers {doubt}: use {options.plus('columns')} if each column is "
        f"a channel, {options.plus('rows')} if each row is, "
        f"or {options.plus('flat')} if they are all one filter"
    )


def _is_symmetric(taps: Array) -> bool:
    tolerance = 1e-9 * np.abs(taps).max()
    return any(np.abs(taps - sign * taps[::-1]).max() <= tolerance for sign in (1, -1))


def _rate_of(times: Array, title: str, last_cell: str) -> float | None:
    match, step = re.fullmatch(_TIME, title), _even_step(times)
    if not match or step is None:
        return None
    # With no unit, only an interval of a millisecond or less is surely in seconds.
    scale = _UNITS_PER_SECOND.get(match[1] or ("s" if step < 1.001e-3 or "sec" in title else ""))
    if scale is None:
        return None
    error = 2 * max(rounding_error(last_cell), _distance_from_line(times)) / (len(times) - 1)
    return rate_from_interval(step / scale, error / scale)
