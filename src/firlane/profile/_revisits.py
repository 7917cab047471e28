"""The gain of `auto` over the NumPy FFT path, measured so that another run will repeat it.

On a shared host, neighbours can halve a core's speed for most of a run. A quiet moment that only
one contender had would then decide the ratio of their best times. So the two are timed together in
many brief visits, and the median ratio counts. Neighbours also slow them unequally, so only quiet
visits count where there are enough. A fixed scrap of work, timed before and after, tells those.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter
from typing import NamedTuple

from ._streams import NUMPY
from ._timing import Contender, best_times

PAIR = ("auto", NUMPY)

_VISIT_SECONDS = 0.002
# A moment is quiet if the scrap takes at most this many times its best in the whole run.
_QUIET = 1.12
_QUIET_VISITS = 3
# At an effort of 1, one sweep ends after this many seconds or rounds of the cells.
_SWEEP_SECONDS, _SWEEP_ROUNDS = 2.5, 40
# Calls that take this long are not visited, and nor are cells past so much memory.
_TOO_LONG = 0.02
_MOST_BYTES = 1 << 29

Key = tuple[int, int]


class _Visit(NamedTuple):
    gain: float
    scrap: float = math.inf  # the slower of the two, in seconds


@dataclass
class _Kept:
    contenders: Mapping[str, Contender]
    size: int  # roughly, in bytes
    first_visit: int  # of the cell's, the first with these contenders


class Revisits:
    """Each cell's visits, and its pair of contenders, which are kept ready for more."""

    def __init__(self) -> None:
        self._visits: dict[Key, list[_Visit]] = {}
        self._kept: dict[Key, _Kept] = {}
        self._best_scrap = math.inf

    def add(
        self,
        key: Key,
        contenders: Mapping[str, Contender],
        turns: Mapping[str, Sequence[float]],
        size: int,
    ) -> None:
        """Take in a race that had the pair, and keep its contenders in place of earlier ones."""
        rounds = list(zip(*(turns[name] for name in PAIR), strict=False))
        visits = self._visits.setdefault(key, [])
        visits += [_Visit(theirs / ours) for ours, theirs in rounds]
        self._kept.pop(key, None)
        held = sum(kept.size for kept in self._kept.values())
        if min(map(sum, rounds)) < _TOO_LONG and held + size < _MOST_BYTES:
            self._kept[key] = _Kept({name: contenders[name] for name in PAIR}, size, len(visits))

    def sweep(self, effort: float) -> None:
        """Visit the cells whose present contenders still want quiet moments."""
        deadline = perf_counter() + _SWEEP_SECONDS * effort
        for _ in range(math.ceil(_SWEEP_ROUNDS * effort)):
            for key in sorted(self._kept, key=lambda key: len(self._visits[key])):
                kept, visits = self._kept[key], self._visits[key]
                if perf_counter() > deadline:
                    return
                if len(self._quiet(visits[kept.first_visit :])) < _QUIET_VISITS:
                    before = self._time_scrap()
                    times = best_times(kept.contenders, seconds=_VISIT_SECONDS, rounds=2)
                    scrap = max(before, self._time_scrap())
                    visits.append(_Visit(times[NUMPY] / times["auto"], scrap))

    def gain(self, key: Key) -> float:
        quiet = self._quiet(self._visits[key])
        return median(v.gain for v in (quiet if len(quiet) >= _QUIET_VISITS else self._visits[key]))

    def _quiet(self, visits: Sequence[_Visit]) -> list[_Visit]:
        return [visit for visit in visits if visit.scrap < _QUIET * self._best_scrap]

    def _time_scrap(self) -> float:
        seconds = math.inf
        for _ in range(3):
            start = perf_counter()
            sum(range(1500))
            seconds = min(seconds, perf_counter() - start)
        self._best_scrap = min(self._best_scrap, seconds)
        return seconds
