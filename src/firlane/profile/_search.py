"""Finding a tap count by bisection. These functions time nothing themselves."""

import math
import statistics
from collections.abc import Callable, Sequence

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
