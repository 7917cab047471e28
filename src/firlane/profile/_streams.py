"""Streams as contenders: each is fed noise and checked against the defining sum, then timed."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl
from firlane._support.extras import require

from ._numpy_fft import NumpyOverlapAdd, best_fft_size
from ._timing import Contender, check_output, tolerance_for

if TYPE_CHECKING:
    from firlane._support.types import Method

DTYPES = ("float32", "float64", "complex64", "complex128")
FORCED_METHODS = ("direct", "overlap-add", "partitioned")
METHODS = (*FORCED_METHODS, "auto")
RESAMPLING_METHODS = ("direct", "overlap-save", "auto")
NUMPY = "numpy-fft"
SCIPY = ("lfilter", "oaconvolve")

# process(block, out) returns the block's output, in `out` or elsewhere.
Process = Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]

_CHECKED_OUTPUTS = 24
_CHECK_SECONDS = 0.005


def noise(shape: int | tuple[int, ...], dtype: DTypeLike, seed: int = 0) -> NDArray[Any]:
    """Seeded white noise between -1 and 1."""
    values = np.empty(shape, dtype)
    parts = values.reshape(-1).view(values.real.dtype)
    np.random.default_rng(seed).random(out=parts, dtype=parts.dtype)
    parts *= 2
    parts -= 1
    return values


class Paths(NamedTuple):
    """A call's work: on each channel, `taps` over `samples` from each input to each output."""

    channels: int
    inputs: int
    outputs: int
    taps: float
    samples: int


class Workload:
    """One filter and one block size, with the arrays that all contenders share.

    `channels` is a count or a shape. `reach` is how many inputs an output hears, if not `taps`.
    """

    def __init__(
        self,
        taps: int,
        block: int,
        dtype: DTypeLike,
        channels: int | tuple[int] = 1,
        *,
        reach: int | None = None,
    ) -> None:
        self.dtype = np.dtype(dtype)
        self.block_size = block
        self.channels = channels if isinstance(channels, tuple) else (channels,) * (channels > 1)
        self.paths = Paths(math.prod(self.channels), 1, 1, taps, block)
        self.taps = noise(taps, dtype, seed=1) / math.sqrt(taps)
        # Enough blocks for the last tap to be heard, and for state to cross a block boundary.
        self._blocks = noise((-(-(reach or taps) // block) + 1, *self.channels, block), dtype)
        self.block = self._blocks[0]
        self.out = np.empty_like(self.block)

    def contenders(self, names: Sequence[str]) -> dict[str, Contender]:
        """The named contenders, checked, without the hopeless: slow, and sure to lose."""
        others = {NUMPY: self.numpy_fft, "lfilter": self.lfilter, "oaconvolve": self.oaconvolve}
        # The defining sum costs taps * block, and an FFT about (taps + block) * log(taps + block).
        # So their ratio follows the shorter of the two. Our FFTs overtake long before NumPy's,
        # and NumPy's the sooner, the more paths share a transform.
        paths = self.paths
        shorter, products = min(paths.taps, paths.samples), math.prod(paths)
        numpy_ahead = max(2048 / paths.inputs + 2048 / paths.outputs, 512)
        hopeless = {
            "direct": shorter > (numpy_ahead if NUMPY in names else 512) and products > 1 << 27,
            "lfilter": shorter > 512 and products > 1 << 26,
        }
        contenders = {}
        for name in names:
            if name in others and not hopeless.get(name):
                contenders[name] = others[name]()
            elif not hopeless.get(name):
                stream = self.stream(name)
                # A filter too short to partition is all head: another method under this name.
                if name != "partitioned" or stream.plan.partitions:
                    contenders[name] = self.firlane(stream)
        return contenders

    def stream(self, method: str) -> fl.FIRFilter:
        """A new firlane stream, prepared for this work."""
        return fl.FIRFilter(
            self.taps,
            method=cast("Method", method),
            block_size=self.block_size,
            channels=self.channels,
            dtype=self.dtype,
        )

    def firlane(self, stream: fl.FIRFilter) -> Contender:
        """A new firlane stream as a checked contender."""
        plan = stream.plan
        period = calls_per_period(self.block_size, plan.partitions[-1][0]) if plan.partitions else 1
        # The direct form skips taps that meet only silence, so it is at full cost only with a full
        # history. Filtering that much could take minutes; setting it is quick. Three periods are
        # left to feed, in which a partition's step is made and heard.
        known = max(len(self._blocks) - 3 * period, 0)
        if known:
            history = self._joined(self._blocks[:known])
            stream._restore([history.reshape(-1, history.shape[-1])])
        return self.checked(
            plan.method, stream.process, period=period, first_block=known, to_the_end=True
        )

    def numpy_fft(self) -> Contender:
        """The NumPy FFT path as a checked contender."""
        size = best_fft_size(self.taps, self.block)
        return self.checked(NUMPY, NumpyOverlapAdd(self.taps, self.block.shape, size).process)

    def lfilter(self) -> Contender:
        """SciPy's `lfilter` with carried state as a checked contender."""
        lfilter = require("scipy.signal", "scipy").lfilter
        taps, one = self.taps, np.ones(1, self.dtype)
        state = np.zeros((*self.channels, len(taps) - 1), self.dtype)

        def process(block: NDArray[Any], _out: NDArray[Any]) -> Any:
            nonlocal state
            result, state = lfilter(taps, one, block, zi=state)
            return result

        return self.checked("lfilter", process)

    def oaconvolve(self) -> Contender:
        """SciPy's `oaconvolve` on each block, with the tail carried, as a checked contender."""
        oaconvolve = require("scipy.signal", "scipy").oaconvolve
        taps = self.taps[None] if self.channels else self.taps
        tail = np.zeros((*self.channels, len(self.taps) - 1), self.dtype)

        def process(block: NDArray[Any], _out: NDArray[Any]) -> Any:
            nonlocal tail
            full = oaconvolve(block, taps, axes=-1)
            full[..., : tail.shape[-1]] += tail
            tail = full[..., self.block_size :]
            return full[..., : self.block_size]

        return self.checked("oaconvolve", process)

    def checked(
        self,
        name: str,
        process: Process,
        *,
        period: int = 1,
        first_block: int = 0,
        to_the_end: bool = False,
    ) -> Contender:
        """Check a stream that has had the blocks before `first_block`; return it as a contender.

        A stream that does the same work on each call is fed for a moment only. One whose parts
        start one after another must be fed `to_the_end`, when all its taps are in play.
        """
        outputs = np.empty((len(self._blocks) - first_block, *self.out.shape), self.dtype)
        deadline = math.inf if to_the_end else perf_counter() + _CHECK_SECONDS
        fed = 0
        for block in self._blocks[first_block:]:
            outputs[fed] = process(block, self.out)
            fed += 1
            if fed > 1 and perf_counter() > deadline:
                break
        x, y = self._joined(self._blocks[: first_block + fed]), self._joined(outputs[:fed])
        steps = np.geomspace(1, y.shape[-1], _CHECKED_OUTPUTS // 2).astype(int)
        positions = np.union1d(steps - 1, y.shape[-1] - steps)
        expected = self.expected(x, first_block * self.out.shape[-1] + positions)
        check_output(name, y[..., positions], expected, tolerance_for(self.dtype))
        return Contender(partial(process, self.block, self.out), period)

    def expected(self, x: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
        """The right outputs at `positions`, for the signal `x`."""
        return defining_sum(x, self.taps, positions)

    def _joined(self, blocks: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(blocks, 0, -2).reshape(*blocks.shape[1:-1], -1)


def calls_per_period(block: int, partition: int) -> int:
    """The fewest calls that cover a whole number of partitions, and at most 3% more.

    In any other count of calls, some batches would hold one costly step fewer than the rest, and
    the fastest batch would flatter the stream.
    """
    calls = -(-partition // block)
    while calls * block % partition > 0.03 * calls * block:
        calls += 1
    return calls


def defining_sum(x: NDArray[Any], taps: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """The causal outputs at `positions` along the last axis, summed in double precision."""
    backwards = taps[::-1].astype(np.result_type(taps, np.float64))
    windows = (x[..., max(n + 1 - len(taps), 0) : n + 1] for n in positions)
    # einsum, because a threaded BLAS would go on spinning during the timing that follows.
    sums = [np.einsum("...k,k", w, backwards[len(taps) - w.shape[-1] :]) for w in windows]
    return np.stack(sums, axis=-1)
