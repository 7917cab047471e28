"""Finding a crossover, by bisection or between cells. These functions time nothing themselves."""

import math
import statistics
from collections.abc import Callable, Sequence

from ._records import Cell, Crossover, members

# Stands for the lead over a contender that was skipped as hopeless.
HOPELESS_LEAD = 100.0
# Two times within this ratio may be a tie that noise has decided.
_TIE = 1.1
# A bisection ends when its bounds are this close, as a ratio.
_RESOLUTION = 1.03


def bisect(low: int, high: int, is_past: Callable[[int], bool]) -> tuple[int, int]:
    """Narrow `low` (not past the point) and `high` (past it), halving their ratio's logarithm."""
    while high > max(low + 1, low * _RESOLUTION):
        middle = min(max(round(math.sqrt(low * high)), low + 1), high - 1)
        if is_past(middle):
            high = middle
        else:
            low = middle
    return low, high


def split_point(leads: Sequence[float]) -> int:
    """The index from which a rival is ahead, given its lead (direct's time over its own) by taps.

    It is the split that loses least time overall, so a near tie that noise has flipped, far
    from the true crossing, does not move it.
    """
    logs = [math.log(lead) for lead in leads]
    return min(range(len(logs) + 1), key=lambda split: (sum(logs[:split]), -split))


def combine(brackets: Sequence[tuple[int, int]], noise: float) -> tuple[int, int, int]:
    """(estimate, low, high) from repeated bisections and the timings' relative `noise`.

    The direct form's time grows in step with the taps, so an error of some share in a time moves
    the crossing by about that share.
    """
    estimate = statistics.median_low(high for _, high in brackets)
    low = min(low for low, _ in brackets) / (1 + noise)
    high = max(high for _, high in brackets) * (1 + noise)
    return estimate, max(math.floor(low), 1), math.ceil(high)


def interpolate(cells: Sequence[Cell], rival: str, of: str) -> Crossover:
    """Where `rival` overtakes `of`, from one block size's cells alone, given by rising taps."""
    block = cells[0].block
    leads = {cell.taps: lead for cell in cells if (lead := _lead(cell, rival, of))}
    if not leads:
        raise ValueError(f"{rival!r} and {of!r} were never timed together with block={block}")
    taps, split = list(leads), split_point(list(leads.values()))
    if split == 0 or split == len(taps):
        unbeaten = max(leads.values()) < _TIE if split else min(leads.values()) > 1 / _TIE
        return Crossover(block, rival, always=(of if split else rival) if unbeaten else None, of=of)
    low, high = taps[split - 1], taps[split]
    behind, ahead = -math.log(leads[low]), math.log(leads[high])
    estimate = round(low * (high / low) ** (behind / (behind + ahead)))
    return Crossover(block, rival, max(estimate, low + 1), low, high, of=of)


def _lead(cell: Cell, rival: str, of: str) -> float | None:
    """The time of `of` over the rival's, or None where the cell does not tell."""
    theirs, ours = (
        min((cell.timed[m] for m in members(name) if m in cell.timed), default=None)
        for name in (rival, of)
    )
    if theirs and ours:
        return ours / theirs
    # "partitioned" is skipped where it does not apply, and any other where it is hopeless.
    if (rival if ours else of) == "partitioned" or not (ours or theirs):
        return None
    return HOPELESS_LEAD if theirs else 1 / HOPELESS_LEAD
