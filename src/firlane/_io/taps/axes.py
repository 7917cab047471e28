"""Which of a table's columns are an index or time, and the sample rate that a time gives."""

import re

import numpy as np

from firlane._io import units
from firlane._io.taps.account import role_of
from firlane._io.taps.heading import AXES, SETTINGS, Heading
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    Array,
    distance_from_line,
    even_step,
    has_fractions,
    quoted,
    rate_from_interval,
    rounding_error,
)

_TIME = r"(?i)(?:time|t|seconds|secs?)(?:[ _/]?[(\[]?(?:in )?(\w{1,12})[)\]]?)?"
_LABELS = {"channel", "ch", "filter", "set"}  # Of rows, in a table that stacks its filters.


def find_axes(table: Array, heading: Heading, options: Options) -> list[int]:
    """Go by `format`, then the titles, then the stated channels, and last by the values."""
    if options.index:
        return [0] if options.index == "index" else []
    (rows, width), titles = table.shape, heading.titles
    # With no other column to hold them, even numbers that count are the taps.
    alone = width - sum(role in ("rate", "count") for role in heading.roles) == 1
    axes = [n for n, title in enumerate(titles) if _is_axis(table, n, title, alone, options)]
    if not (axes or alone or heading.channels == width or heading.roles[:1] == ["channel"]):
        axes = [0] if heading.channels == width - 1 or starts_with_axis(table, options) else []

    names = dict(enumerate(titles or [""] * width))
    rest = [n for n, name in names.items() if n not in axes and role_of(name) not in SETTINGS]
    settled = heading.channels or options.layout or options.array
    if 1 < len(rest) <= rows and not settled and has_fractions(table[:, rest]):
        for column in rest:
            _query_label(table[:, column], names[column], options)
    return axes


def _is_axis(table: Array, column: int, title: str, alone: bool, options: Options) -> bool:
    """`index` must be one. A title such as `n` or `tap`, or none, is one if its values count."""
    values, role = table[:, column], role_of(title)
    if title and role not in AXES:
        return False
    step = even_step(values)
    if role == "index":
        if step is None and len(values) > 1:
            raise options.query(
                f"the column {quoted(title)} does not rise in even steps",
                {"index": "to skip the first column unchecked"},
                "restore the missing or reordered rows",
            )
        return True
    if alone and not (title.lower() == "n" and len(values) > 2) and (title or table.shape[1] == 1):
        return False
    if len(values) == 1:
        return bool(column == 0 and role != "position" and values[0].real % 1 == 0)
    return step == 1 or bool(step and re.fullmatch(_TIME, title))


def starts_with_axis(table: Array, options: Options) -> bool:
    """Whether the first column is an index or time. Short ramps can be taps too."""
    column, rows, step = table[:, 0].real, len(table), even_step(table[:, 0])
    if step is None:
        # An index with rows missing is no channel either.
        steps = np.diff(column)
        doubtful = rows >= 4 and (steps > 0).all() and (rows >= 16 or np.median(steps) == 1)
    else:
        has_zero = np.abs(column).min() <= 0.06 * step
        counts = step == 1 and column[0] % 1 == 0
        if counts and rows >= 3 and (has_zero or rows >= 8 or has_fractions(table)):
            return True
        if has_zero and (rows >= 16 or (rows >= 3 and step <= 0.01)):
            return True
        doubtful = counts or rows >= 8 or (rows >= 3 and (has_zero or step <= 0.01))
    if doubtful:
        raise options.query(
            f"the first {'row' if options.layout == 'rows' else 'column'} rises from "
            f"{column[0]:g} to {column[-1]:g}, so it may be an index or time, or a channel",
            {"index": "to skip it", "no-index": "to keep it"},
        )
    return False


def _query_label(column: Array, title: str, options: Options) -> None:
    """Query whole numbers beside a channel of fractions, if they count, repeat or are so titled."""
    role = "index" if title.lower() in _LABELS else role_of(title)
    repeats = abs(column[0]) > 2 and np.all(column == column[0])
    counts = len(column) > 2 and even_step(column) == 1
    if role != "channel" and not has_fractions(column) and (role in AXES or repeats or counts):
        raise options.query(
            f"the column from {column[0]:g} to {column[-1]:g} looks like an index, label or rate",
            {"no-index": "if every column is a channel"},
            "title it `index` or `fs` if it is one, or else delete it",
        )


def rate_of(times: Array, title: str, last_cell: str) -> float | None:
    match, step = re.fullmatch(_TIME, title := title.lower()), even_step(times)
    if not match or step is None:
        return None
    # With no unit, only an interval of a millisecond or less is surely in seconds.
    scale = units.SECONDS.get(match[1] or ("s" if step < 1.001e-3 or "sec" in title else ""))
    error = 2 * max(rounding_error(last_cell), distance_from_line(times)) / (len(times) - 1)
    return rate_from_interval(step * scale, error * scale) if scale else None
