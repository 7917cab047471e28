"""Tables of numbers: turning the rows and columns into entries, named by their titles."""

import re
from dataclasses import replace
from itertools import accumulate, chain, repeat

import numpy as np

from firlane._io.taps import unnamed
from firlane._io.taps.account import (
    DECIBELS,
    LAYOUTS,
    Entry,
    Reading,
    account,
    objection_to,
    role_of,
)
from firlane._io.taps.coe import bit_patterns
from firlane._io.taps.grid import Grid, split_grid
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    Array,
    distance_from_line,
    even_step,
    finite_numbers,
    quoted,
    rate_from_interval,
    rounding_error,
    stated_rate,
)

_TIME = r"(?i)(?:time|t|seconds|secs?)(?:[ _/]?[(\[]?(?:in )?(\w{1,12})[)\]]?)?"
_UNITS_PER_SECOND = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
_DECIBEL_SCALE = re.compile(
    r"(?im)(?:^[#%/* ]*+|sample |tap )(?:values|taps|coefficients|amplitudes?|units?|scale)"
    r"[ :=]++(?:are )?(?:on |in )?(?:db|dbfs|decibels?)\b"
)
_AXES = {"index", "counter", "position"}
_LABELS = {"channel", "ch", "filter", "set"}  # Of rows, in a table that stacks its filters.
_SETTINGS = {"rate", "count", "denominator"}  # Such a column may stop after its first row.


def read_table(text: str, options: Options, label_line: int = 0) -> Reading:
    """Read a whole file, or the numbers that follow a label on `label_line` of one."""
    if match := _DECIBEL_SCALE.search(text, 0, 2**14):
        raise ValueError(f"{quoted(match[0])} {DECIBELS}")
    grid = split_grid(text, options, label_line or 1)
    fs, channels, titles = stated_rate(grid.heading), _stated_channels(grid), column_titles(grid)
    if len(grid.widths) == 1 and not (titles or channels or options.layout or options.index):
        # A lone row is read as a column, so that `skip` and the queries count its numbers.
        grid.widths, grid.numbers = [1] * len(grid.cells), grid.numbers * len(grid.cells)
    grid.radix = "" if label_line else grid.radix
    values, warning = _values(grid, titles, options), ""
    if not (label_line or options.skip or channels or len(titles) > 1 or grid.bracketed):
        unnamed.query_header(values, grid, options)
        if max(grid.widths) == 1 and not (grid.heading or options.index or " " in text.strip()):
            warning = unnamed.stray_zero(values, grid.cells, options)
    skip = options.number("skip")
    values = values[sum(grid.widths[:skip]) :]
    del grid.widths[:skip], grid.numbers[:skip]
    is_list = len(grid.widths) == 1 and not (titles or channels or options.index)
    is_list |= grid.is_list and not _SETTINGS & {*_roles(titles)}
    if options.layout == "flat" or (is_list and not options.layout) or not len(values):
        return Reading(values, fs, warning)
    if len(set(grid.widths)) > 1:
        raise unnamed.ragged(values, grid, bool(titles), options)

    reading = _read_columns(values.reshape(len(grid.widths), -1), grid, titles, channels, options)
    return Reading(reading.taps, reading.fs or fs, warning or reading.warning)


def _read_columns(
    table: Array, grid: Grid, titles: list[str], channels: int | None, options: Options
) -> Reading:
    rows, width = table.shape
    if options.layout == "rows":
        if titles[:1] == [""]:  # The index that pandas gives each row.
            table, options = table[:, 1:], replace(options, index=options.index or "no-index")
        table, titles, channels = table.T, [], None
    elif options.layout or options.index == "index" or channels in (width, width - 1):
        pass
    elif titles[:2] == ["", "0"] and 1 < rows < width - 1:
        raise options.query(f"{rows} rows of {width - 1} are more channels than taps", LAYOUTS)
    elif not titles and min(rows, width) > 1:
        unnamed.query_layout(table, grid, options)

    # An objection comes before any query about the axes, which the user would answer in vain.
    entries = [Entry(title, table[:, column]) for column, title in enumerate(titles)]
    if not options.array and (objection := objection_to(entries, columns=True)):
        raise ValueError(objection)
    axes = _axes(table, titles, channels, options)
    if len(axes) == table.shape[1]:
        raise ValueError("the only column is an index or time: add a column of taps")
    entries = [entry for column, entry in enumerate(entries) if column not in axes]
    entries = entries or [Entry("", np.delete(table, axes, axis=1).T)]
    taps, fs, warning = account(entries, options, columns=True)
    if channels and channels > len(taps) == 1 and not options.array:
        raise ValueError(f"the heading states {channels} channels: give each a column of its own")
    if rows == 1 and not (channels or options.layout or "channel" in map(role_of, titles)):
        taps = taps.ravel()
    for axis in axes if titles and not stated_rate(grid.heading) else ():
        fs = fs or _rate_of(table[:, axis].real, titles[axis], grid.cells[axis - width])
    return Reading(taps, fs, warning)


def _roles(titles: list[str]) -> list[str]:
    roles = [role_of(title) for title in titles]
    return ["" if role == "denominator" and "numerator" not in roles else role for role in roles]


def _stated_channels(grid: Grid) -> int | None:
    for line in grid.heading:
        if match := re.fullmatch(r"(?i)channels *+[:=]? *+([0-9]{1,7})[\s,;\"]*+", line):
            return int(match[1])
        if re.search(r"(?i)2 channels \(stereo\)|left channel then right|alternate lines", line):
            return 2  # Audacity's, which may put both channels in one column.
    return None


def column_titles(grid: Grid) -> list[str]:
    """A title for each column, from the last few lines of the heading, or none."""
    width = grid.widths[0]
    for line in grid.heading[-3:]:
        line = line.replace('"', "").rstrip(" \t,;")
        if len(line) > 40 * width + 100 or stated_rate([line]):
            continue
        # Splitting at spaces keeps a unit, as in `time (s)`, with its title.
        mark = next((mark for mark in ";\t," if mark in line), "," if width == 1 else "")
        cells = [cell.strip()[:40] for cell in re.split(mark or r"(?<!\s)\s++(?![(\[])", line)]
        if mark:
            _refuse_empty_column(cells, grid)
        cells = cells if len(cells) == width else list(filter(None, cells))
        roles = {role_of(cell) if cell else "index" for cell in cells}
        # A sentence that happens to have a word per column is not a row of titles.
        telling = roles - {""} if mark else roles & {*_AXES, "channel", "frequency", "part"}
        if len(cells) == width and (telling or "" not in roles):
            return cells
    return []


def _refuse_empty_column(titles: list[str], grid: Grid) -> None:
    """Refuse titles with one to spare, unless they may be a sentence with a comma in it."""
    columns = set(grid.columns)
    used = [title for column, title in enumerate(titles) if column in columns]
    empty = [title for column, title in enumerate(titles) if title and column not in columns]
    if not empty or len(used) < len(columns):
        return
    start = "".join(grid.cells[:: len(used)][:9])
    only_index = all(not title or role_of(title) in _AXES for title in used)
    only_index &= len(start) > 1 and start in "0123456789"
    wanted = [title for title in empty if role_of(title) in ("taps", "channel", "part", *_AXES)]
    if only_index or (wanted and role_of(used[0]) not in ("", "taps")):
        raise ValueError(
            f"the column {quoted((wanted or empty)[0])} is empty, so the titles name more "
            "columns than hold numbers: fill it, or delete its title"
        )


def _values(grid: Grid, titles: list[str], options: Options) -> Array:
    """The value of every cell, in reading order."""
    roles = _roles(titles)
    if _SETTINGS & {*roles} and max(grid.widths) == len(titles):
        firsts = ["0" if r == "denominator" else c for r, c in zip(roles, grid.cells, strict=False)]
        ends = zip(grid.widths, accumulate(grid.widths), strict=True)
        rows = (grid.cells[end - size : end] + [""] * (len(titles) - size) for size, end in ends)
        places = (place for row in rows for place in zip(row, firsts, roles, strict=True))
        grid.cells = [cell or first * (role in _SETTINGS) for cell, first, role in places]
        grid.widths = [len(titles)] * len(grid.widths)
    if options.radix in ("binary", "hex"):
        return bit_patterns(grid.cells, 2 if options.radix == "binary" else 16, options)
    options.allow_only(set(vars(options)) - {"bits"}, "decimal numbers")
    if grid.radix and not options.radix:
        readings = {grid.radix: "for two's complement"}
        readings |= {"decimal": "for plain numbers"} if "".join(grid.cells).isdecimal() else {}
        raise options.query(
            f"words such as {quoted(grid.cells[0])} look like {grid.radix}", readings
        )
    lines = chain.from_iterable(map(repeat, grid.numbers, grid.widths))
    return finite_numbers(grid.cells, (f"line {number}" for number in lines))


def _axes(table: Array, titles: list[str], channels: int | None, options: Options) -> list[int]:
    """The columns that hold an index or time."""
    if options.index:
        return [0] if options.index == "index" else []
    (rows, width), roles, axes = table.shape, _roles(titles), []
    alone = width - sum(role in ("rate", "count") for role in roles) == 1
    for column, (title, role) in enumerate(zip(titles, roles, strict=True)):
        step = even_step(table[:, column]) if role in _AXES or not title else None
        if role == "index" and step is None and rows > 1:
            raise options.query(
                f"the column {quoted(title)} does not rise in even steps",
                {"index": "to skip the first column unchecked"},
                "restore the missing or reordered rows",
            )
        counts = step == 1 or (step and re.fullmatch(_TIME, title))
        counts = counts or (
            rows == 1
            and column == 0
            and (not title or role == "counter")
            and table[0, 0].real % 1 == 0
        )
        if role == "index" or (counts and (not alone or (title.lower() == "n" and rows > 2))):
            axes.append(column)
    if not (axes or alone or channels == width or roles[:1] == ["channel"]):
        axes = [0] if channels == width - 1 or unnamed.starts_with_axis(table, options) else []
    names = dict(enumerate(titles or [""] * width))
    rest = [n for n, name in names.items() if n not in axes and role_of(name) not in _SETTINGS]
    settled = channels or options.layout or options.array
    if 1 < len(rest) <= rows and not settled and unnamed.has_fractions(table[:, rest]):
        for column in rest:
            role = "index" if names[column].lower() in _LABELS else role_of(names[column])
            if role != "channel":
                unnamed.query_label(table[:, column], role in _AXES, options)
    return axes


def _rate_of(times: Array, title: str, last_cell: str) -> float | None:
    match, step = re.fullmatch(_TIME, title := title.lower()), even_step(times)
    if not match or step is None:
        return None
    # With no unit, only an interval of a millisecond or less is surely in seconds.
    scale = _UNITS_PER_SECOND.get(match[1] or ("s" if step < 1.001e-3 or "sec" in title else ""))
    error = 2 * max(rounding_error(last_cell), distance_from_line(times)) / (len(times) - 1)
    return rate_from_interval(step / scale, error / scale) if scale else None
