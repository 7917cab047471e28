"""Tables of numbers: turning the rows and columns into entries, named by their titles."""

import cmath
import re
from dataclasses import replace
from itertools import accumulate, chain, repeat

import numpy as np

from firlane._io.taps import unnamed
from firlane._io.taps.account import AS_SAVED, Entry, Reading, account, lone_section, objection_to
from firlane._io.taps.axes import find_axes, rate_of
from firlane._io.taps.coe import bit_patterns
from firlane._io.taps.grid import Grid, split_grid
from firlane._io.taps.heading import SETTINGS, Heading, read_heading
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    DECIBELS,
    MAX_TEXT_VALUES,
    Array,
    finite_numbers,
    quoted,
    stated_rate,
    to_number,
)

_DECIBEL_SCALE = re.compile(
    r"(?im)(?:^[#%/* ]*+|sample |tap )(?:values|taps|coefficients|amplitudes?|units?|scale)"
    r"[ :=]++(?:are )?(?:on |in )?(?:db|dbfs|decibels?)\b"
)


def read_table(text: str, options: Options) -> Reading:
    """A whole file. One that `save_taps` may have written opens as saved, whatever the doubt."""
    try:
        reading = _read_table(text, options)
    except ValueError as query:
        if (saved := _as_saved(text, options)) is None:
            raise
        return Reading(saved, stated_rate(text.split("\n", 1)[:1]), f"{AS_SAVED} {query}")
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    has_lost_a_column = len(np.atleast_2d(reading.taps)) < len(re.split("[ ,]", last_line))
    saved = _as_saved(text, options) if has_lost_a_column else None
    if saved is None or 0 < saved[0, 1].real - saved[0, 0].real < 1.001e-3:  # Seconds, for sure.
        return reading
    readings = {"index": "to skip it", "no-index": "to keep it"}
    return Reading(saved, None, f"{AS_SAVED} {options.query('the first column rises', readings)}")


def _as_saved(text: str, options: Options) -> Array | None:
    """The channels, if there are several rows and each number is spelled as `save_taps` does."""
    body = re.sub(r"\A# fs = \S+ Hz\n", "", text)
    if options != Options(options.kind) or not body.endswith("\n") or body.count("\n") < 2:
        return None
    separator, rows = "," if "," in body else " ", []
    if body.count(separator) + body.count("\n") > MAX_TEXT_VALUES:
        return None
    for line in body.splitlines():
        rows.append([*map(to_number, line.split(separator))])
        is_finite = all(value is not None and cmath.isfinite(value) for value in rows[-1])
        if not is_finite or len(rows[-1]) != len(rows[0]):
            return None
        if separator.join(map(repr, rows[-1])) != line:
            return None
    return np.array(rows).T


def _read_table(text: str, options: Options) -> Reading:
    """Its first numbers may be a header."""
    if match := _DECIBEL_SCALE.search(text, 0, 2**14):
        raise ValueError(f"{quoted(match[0])} {DECIBELS}")
    grid = split_grid(text, options)
    heading = read_heading(grid)
    if _is_lone_row(grid, heading, options):  # As a column, `skip` and the queries count numbers.
        grid.widths, grid.numbers = [1] * len(grid.cells), grid.numbers * len(grid.cells)
    values, warning = _values(grid, heading, options), ""
    if not (options.skip or heading.channels or len(heading.titles) > 1 or grid.bracketed):
        warning = unnamed.query_header(values, grid, options)
        if max(grid.widths) == 1 and not (grid.heading or options.index or " " in text.strip()):
            warning = warning or unnamed.stray_zero(values, grid.cells, options)
    skip = options.number("skip")
    values = values[sum(grid.widths[:skip]) :]
    del grid.widths[:skip], grid.numbers[:skip]
    taps, fs, doubt = _arrange(values, grid, heading, options)
    if heading.numtaps not in (None, taps.shape[-1], taps.size):
        doubt = f"the heading states {heading.numtaps} taps, but there are {taps.shape[-1]}"
    doubt = doubt or ("" if heading.titles or heading.channels else lone_section(taps, options))
    return Reading(taps, fs or heading.fs, warning or doubt)


def read_block(text: str, line: int, options: Options) -> Array:
    """The numbers that follow a label on `line`, which leaves no doubt about where they start."""
    options = replace(options, array="")
    grid = split_grid(text, options, line)
    grid.radix, heading = "", read_heading(grid)
    taps = _arrange(_values(grid, heading, options), grid, heading, options).taps
    return taps[0] if taps.ndim == 2 and len(taps) == 1 else taps


def _is_lone_row(grid: Grid, heading: Heading, options: Options) -> bool:
    has_columns = heading.titles or heading.channels or options.layout or options.index
    return len(grid.widths) == 1 and not has_columns


def _values(grid: Grid, heading: Heading, options: Options) -> Array:
    """The value of every cell, in reading order."""
    if SETTINGS & {*heading.roles} and max(grid.widths) == len(heading.titles):
        _fill_settings(grid, heading.roles)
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


def _fill_settings(grid: Grid, roles: list[str]) -> None:
    """Continue a rate or a count to the last row, and a denominator with zeros."""
    firsts = ["0" if r == "denominator" else c for r, c in zip(roles, grid.cells, strict=False)]
    ends = zip(grid.widths, accumulate(grid.widths), strict=True)
    rows = (grid.cells[end - size : end] + [""] * (len(roles) - size) for size, end in ends)
    places = (place for row in rows for place in zip(row, firsts, roles, strict=True))
    grid.cells = [cell or (first if role in SETTINGS else "") for cell, first, role in places]
    grid.widths = [len(roles)] * len(grid.widths)


def _arrange(values: Array, grid: Grid, heading: Heading, options: Options) -> Reading:
    """The values as one list, or else as a table."""
    is_list = grid.is_list and not options.layout and not SETTINGS & {*heading.roles}
    if is_list or options.layout == "flat" or _is_lone_row(grid, heading, options):
        return Reading(values)
    if len(set(grid.widths)) > 1:
        raise unnamed.ragged(values, grid, bool(heading.titles), options)
    if not grid.widths:  # `skip` has left nothing.
        return Reading(values)

    table = values.reshape(len(grid.widths), -1)
    width = table.shape[1]
    if len(heading.titles) not in (0, width):
        raise ValueError("the titles fit only the rows that are skipped: correct them")
    if options.layout == "rows":
        if heading.titles[:1] == [""]:  # The index that pandas gives each row.
            table, options = table[:, 1:], replace(options, index=options.index or "no-index")
        table, heading = table.T, Heading([])
    elif not (options.layout or options.index == "index" or heading.channels in (width, width - 1)):
        unnamed.query_layout(table, grid, heading.titles, options)
    return _read_columns(table, grid.cells[-width:], heading, options)


def _read_columns(table: Array, last_row: list[str], heading: Heading, options: Options) -> Reading:
    # An objection comes before any query about the axes, which the user would answer in vain.
    entries = [Entry(title, table[:, column]) for column, title in enumerate(heading.titles)]
    if not options.array and (objection := objection_to(entries, columns=True)):
        raise ValueError(objection)
    axes, channels = find_axes(table, heading, options), heading.channels
    if len(axes) == table.shape[1]:
        raise ValueError("the only column is an index or time: add a column of taps")
    entries = [entry for column, entry in enumerate(entries) if column not in axes]
    entries = entries or [Entry("", np.delete(table, axes, axis=1).T)]
    taps, fs, warning = account(entries, options, columns=True)
    if channels and channels > len(taps) == 1 and not options.array:
        raise ValueError(f"the heading states {channels} channels: give each a column of its own")
    if len(table) == 1 and not (channels or options.layout or "channel" in heading.roles):
        taps = taps.ravel()
    for axis in axes if heading.titles and not heading.fs else ():
        fs = fs or rate_of(table[:, axis].real, heading.titles[axis], last_row[axis])
    return Reading(taps, fs, warning)
