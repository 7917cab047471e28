"""A profile's answer on one screen: each block size's crossover and fastest methods."""

import itertools
import math
import textwrap
from collections.abc import Sequence

from ._records import FFT, Cell, Crossover, Measurements
from ._streams import NUMPY
from ._text import cells_of, columns, crossover_of, crossover_text, figure, heading, limit_text

_WIDTH = 80
# Of 40 lines, this leaves some for the command line's own.
_HEIGHT = 34


def summary(profile: Measurements) -> str:
    lines = [part for line in heading(profile) for part in textwrap.wrap(line, _WIDTH)]
    if not profile.cells:
        return "\n".join([*lines, "", "Nothing was measured."])
    lines += ["", *_answer(profile)]
    for title, column in _further_tables(profile):
        if len(lines) + len(column) + 2 <= _HEIGHT:
            lines += ["", title, *column]
    return "\n".join(lines)


def _answer(profile: Measurements) -> list[str]:
    rows = [["block", "crossover (range)", "fastest from there on"]]
    for block in profile.blocks:
        found = crossover_of(profile, block, FFT)
        methods = _fastest_beyond(found, cells_of(profile, block))
        rows.append([f"{block:,}", crossover_text(profile, found, unit=""), methods])
    if max(map(len, columns(rows))) > _WIDTH:
        rows = [[text.partition(" (")[0] for text in row] for row in rows]  # without the ranges
    return ["The direct form is fastest below the crossover, in taps", *columns(rows, left=(1, 2))]


def _fastest_beyond(found: Crossover | None, cells: Sequence[Cell]) -> str:
    """The FFT methods that win past the crossover, in a few words.

    Overlap-add hands over to partitioned at the tap count that loses least time overall, so a
    near tie that noise has flipped does not add a change of method.
    """
    if found is None or found.always == "direct":
        return "direct throughout" if found else ""
    if "overlap-save" in cells[0].seconds:  # a resampler's only FFT method
        return "overlap-save"
    beyond = [cell for cell in cells if cell.taps >= (found.taps or 0)] or list(cells[-1:])
    leads = (cell.timed["overlap-add"] / cell.timed.get("partitioned", 1e30) for cell in beyond)
    losses = list(itertools.accumulate(map(math.log, leads), initial=0.0))
    split = losses.index(min(losses))
    if split in (0, len(beyond)):
        return "overlap-add" if split else "partitioned"
    return f"overlap-add; partitioned from {beyond[split].taps:,}"


def _further_tables(profile: Measurements) -> list[tuple[str, list[str]]]:
    """The titles and lines of the tables that follow if there is room, the most wanted first."""
    rows = [["block", "beats our direct form from", "auto is faster by"]]
    for block in profile.blocks:
        gains = [cell.gain() or 0 for cell in cells_of(profile, block)]
        span = " to ".join(dict.fromkeys(f"{figure(gain)}x" for gain in (min(gains), max(gains))))
        rows.append(
            [f"{block:,}", crossover_text(profile, crossover_of(profile, block, NUMPY)), span]
        )
    tables = [("NumPy's FFT path", columns(rows, left=(1, 2)))]
    if profile.fs is not None:
        rows = [["block", "longest filter"]]
        rows += [[f"{block:,}", limit_text(profile, block)] for block in profile.blocks]
        tables.insert(0, ("Real time, on one core", columns(rows, left=(1,))))
    return tables
