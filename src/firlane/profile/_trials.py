"""The timings that the planner's costs are fitted to: rival plans for a spread of workloads."""

import math
from collections.abc import Iterator

import numpy as np

from firlane._plan import Scheme

from ._fit import Trial
from ._streams import Workload
from ._timing import best_times

# (count, taps from and to, block from and to). Most lie where the methods are close.
_REGIONS = (
    (44, (16, 1500), (24, 8192)),
    (16, (24, 6000), (1, 32)),
    (32, (1000, 600_000), (16, 32768)),
    (14, (8, 400), (8192, 1 << 20)),
    (12, (400, 300_000), (16384, 1 << 20)),
    (6, (2, 16), (1, 8192)),
    (4, (6000, 300_000), (1, 16)),
)
# A plan that is predicted to be this many times slower than the best is never in question.
_WORTH_TIMING = 2.5
_SECONDS_PER_VISIT = 0.002


def sizes() -> list[tuple[int, int, int]]:
    """(taps, block, channels) of each workload, spread evenly in the logarithms."""
    found: list[tuple[int, int, int]] = []
    for count, taps_range, block_range in _REGIONS:
        for index in range(count):
            taps = _between(*taps_range, (index + 0.5) / count)
            block = _between(*block_range, (index * 0.618034 + 0.3) % 1)  # The golden ratio.
            # Real blocks are mostly powers of two, often multiples of 32, and sometimes anything.
            if index % 2:
                block = 1 << round(math.log2(block))
            elif index % 4 and block > 64:
                block -= block % 32
            channels = 6 if index % 7 == 3 and block <= 4096 and taps <= 50_000 else 1
            found.append((taps, block, channels))
    return found


def _between(low: int, high: int, share: float) -> int:
    return round(low * math.pow(high / low, share))


def _without_last_level(scheme: Scheme, taps: int) -> Scheme:
    """The same filter in more and smaller partitions, which tells their cost from a step's."""
    *levels, (block, _), _ = scheme[3]
    start = scheme[1] + sum(length * count for length, count in levels)
    return *scheme[:3], (*levels, (block, -(-(taps - start) // block)))


class Contest:
    """The plans worth comparing for one workload, each checked and ready to be timed."""

    def __init__(self, taps: int, block: int, channels: int, dtype: str) -> None:
        self._work = Workload(taps, block, dtype, channels)
        self._stream = self._work.stream("direct")
        self._taps, self._block = taps, block
        planner = self._stream._workload(block)
        predicted = {scheme: planner.nanoseconds(scheme) for scheme in self._schemes()}
        limit = _WORTH_TIMING * min(predicted.values())
        self.terms = {s: planner.terms(s) for s, time in predicted.items() if time <= limit}
        self._contenders = {}
        for scheme in self.terms:
            stream = self._work.stream("direct")
            stream._use_scheme(scheme)
            self._contenders[str(scheme)] = self._work.firlane(stream)
        self.visits: list[list[float]] = []

    def _schemes(self) -> Iterator[Scheme]:
        """Each method's plan for this block size, and for those around it as near misses."""
        taps, block = self._taps, self._block
        yield "direct", taps, 0, ()
        for planned in (block, block * 4, -(-block // 4)):
            planner = self._stream._workload(planned)
            if (partitioned := planner.choose("partitioned"))[3]:
                yield partitioned
                if planned == block and len(partitioned[3]) > 1:
                    yield _without_last_level(partitioned, taps)
        span = self._stream._workload(block).choose("overlap-add")[2]
        least = self._stream._workload(1).choose("overlap-add")[2]
        for size in (span // 2, span, span * 2):
            if size >= least:
                yield "overlap-add", taps, size, ()

    def visit(self) -> None:
        """Time the plans once more, briefly."""
        seconds = _SECONDS_PER_VISIT * len(self._contenders)
        times = best_times(self._contenders, seconds=seconds, rounds=2, min_rounds=2)
        self.visits.append(list(times.values()))

    def trials(self) -> list[Trial]:
        """Each plan with its best time."""
        seconds = np.min(self.visits, axis=0)
        return [Trial(t, s * 1e9) for t, s in zip(self.terms.values(), seconds, strict=True)]
