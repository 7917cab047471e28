"""Cuts a stated range of ratios into rungs, each of which one design serves.

A design must be flat up to the highest Nyquist frequency of its rung, and stop from the lowest, so
rungs are narrow. All ratios from 1 up have the input's Nyquist frequency, and share the top rung.
"""

from __future__ import annotations

import math
from typing import NamedTuple

# From a rung's lowest ratio to its highest, at most. The filter of "high" is then a quarter longer
# than for one ratio, and that of "best" two thirds.
WIDEST_RUNG = 1.02


class Ladder(NamedTuple):
    lowest: float
    rungs: int
    width: float  # the logarithm of a rung's highest ratio over its lowest

    def rung_of(self, ratio: float) -> int:
        if self.rungs == 1:
            return 0
        return min(max(int(math.log(ratio / self.lowest) / self.width), 0), self.rungs - 1)

    def ratios(self, rung: int) -> tuple[float, float]:
        """The lowest and the highest, as far as they bear on the design."""
        lowest = self.lowest * math.exp(rung * self.width)
        return lowest, lowest * math.exp(self.width)


def ladder(lowest: float, highest: float) -> Ladder:
    height = max(math.log(min(highest, 1) / lowest), 0)
    rungs = max(math.ceil(height / math.log(WIDEST_RUNG)), 1)
    return Ladder(lowest, rungs, height / rungs)
