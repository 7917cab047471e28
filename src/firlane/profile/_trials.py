"""The streams that costs are fitted to: rival plans for a spread of workloads."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import firlane as fl
from firlane._plan import Scheme

from ._fit import Plan
from ._jobs import MatrixWorkload
from ._streams import Workload
from ._timing import Contender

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
_MATRIX_REGIONS = ((14, (6, 400), (24, 8192)), (14, (400, 100_000), (32, 2048)))
_COMPLEX_REGION = (12, (10, 20_000), (32, 32768))
# (inputs, outputs): true stereo, banks, mixes and full matrices. The count is odd, so that each
# meets more than one kind of block.
_MATRICES = ((2, 2), (1, 8), (16, 2), (4, 4), (1, 3), (6, 1), (4, 16))
_MOST_MATRIX_TAPS = 1 << 19  # of all its filters together
# A plan that is predicted to be this many times slower than the best is never in question.
_WORTH_TIMING = 2.5


class Size(NamedTuple):
    """A workload. With `outputs`, it is a matrix whose inputs are the `channels`."""

    taps: int
    block: int
    channels: int = 1
    outputs: int | None = None
    is_complex: bool = False

    def workload(self, precision: str) -> Workload:
        dtype = np.result_type(precision, np.complex64 if self.is_complex else precision)
        if self.outputs:
            return MatrixWorkload(self.taps, self.block, dtype, self.channels, self.outputs)
        return Workload(self.taps, self.block, dtype, self.channels)

    def plans(self, precision: str) -> dict[str, Plan]:
        """The plans worth comparing, no two of which are charged alike."""
        work = self.workload(precision)
        stream = work.stream("direct")
        planner = stream._workload(self.block)
        predicted = {one: planner.nanoseconds(one) for one in _schemes(stream, *self[:2])}
        limit = _WORTH_TIMING * min(predicted.values())
        plans: dict[str, Plan] = {}
        for scheme in (scheme for scheme, time in predicted.items() if time <= limit):
            if (terms := planner.terms(scheme)) not in [plan.terms for plan in plans.values()]:
                plans[str(scheme)] = Plan(terms, partial(_checked, work, scheme))
        return plans


# Sound at 44.1 and 48 kHz, whose blocks get partitions of their own length.
_TEN_MILLISECONDS = (
    *(Size(taps, 441) for taps in (130, 1100, 30_000)),
    *(Size(taps, 480) for taps in (400, 4000, 100_000)),
    Size(2500, 441, 2, 2),
    Size(20_000, 480, 2, 2),
)


def stream_sizes() -> list[Size]:
    found = []
    for region in _REGIONS:
        for index, (taps, block) in enumerate(_spread(*region)):
            channels = 6 if index % 7 == 3 and block <= 4096 and taps <= 50_000 else 1
            found.append(Size(taps, block, channels))
    for region in _MATRIX_REGIONS:
        for shape, (taps, block) in zip(itertools.cycle(_MATRICES), _spread(*region)):
            found.append(Size(min(taps, _MOST_MATRIX_TAPS // math.prod(shape)), block, *shape))
    found += [Size(*size, is_complex=True) for size in _spread(*_COMPLEX_REGION)]
    return found + list(_TEN_MILLISECONDS)


def _spread(
    count: int, taps: tuple[int, int], blocks: tuple[int, int]
) -> Iterator[tuple[int, int]]:
    """Tap counts and block sizes, spread evenly in their logarithms."""
    for index in range(count):
        block = _between(*blocks, (index * 0.618034 + 0.3) % 1)  # The golden ratio.
        # Real blocks are mostly powers of two, often multiples of 32, and sometimes anything.
        if index % 2:
            block = 1 << round(math.log2(block))
        elif index % 4 and block > 64:
            block -= block % 32
        yield _between(*taps, (index + 0.5) / count), block


def _between(low: int, high: int, share: float) -> int:
    return round(low * math.pow(high / low, share))


def _checked(work: Workload, scheme: Scheme) -> Contender:
    stream = work.stream("direct")
    stream._use_scheme(scheme)
    return work.firlane(stream)


def _schemes(stream: fl.FIRFilter, taps: int, block: int) -> Iterator[Scheme]:
    """Each method's plan for this block size, and for those around it as near misses."""
    yield "direct", taps, 0, ()
    for planned in (block, block * 4, -(-block // 4)):
        if (partitioned := stream._workload(planned).choose("partitioned"))[3]:
            yield partitioned
            if planned == block and len(partitioned[3]) > 1:
                # The last level takes all the taps left: here in more and smaller partitions,
                # which tells their cost from a step's.
                yield *partitioned[:3], partitioned[3][:-1]
    span = stream._workload(block).choose("overlap-add")[2]
    least = stream._workload(1).choose("overlap-add")[2]
    for size in (span // 2, span, span * 2):
        if size >= least:
            yield "overlap-add", taps, size, ()
