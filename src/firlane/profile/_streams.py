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
from ._samples import Samples
from ._samples import noise as noise
from ._timing import Contender, check_shape

if TYPE_CHECKING:
    from firlane._support.types import Method

FORCED_METHODS = ("direct", "overlap-add", "partitioned")
METHODS = (*FORCED_METHODS, "auto")
RESAMPLING_METHODS = ("direct", "overlap-save", "auto")
NUMPY = "numpy-fft"
SCIPY = ("lfilter", "oaconvolve")

# process(block, out) returns the block's output, in `out` or elsewhere.
Process = Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]

_CHECKED_OUTPUTS = 24
_CHECK_SECONDS = 0.005
# How long a user's stream is fed, unless all its taps are heard sooner: to vet it, and to time it.
_VETTING_SECONDS, _PRIMING_SECONDS = 0.2, 0.01


class Paths(NamedTuple):
    """A call's work: on each channel, `taps` over `samples` from each input to each output."""

    channels: int
    inputs: int
    outputs: int
    taps: float
    samples: int


def is_hopeless(name: str, paths: Paths, field: Sequence[str]) -> bool:
    """Whether a contender is both slow and sure to lose to the rest of the `field`."""
    # The defining sum costs taps * block, and an FFT about (taps + block) * log(taps + block).
    # So their ratio follows the shorter of the two. Our FFTs overtake long before NumPy's,
    # and NumPy's the sooner, the more paths share a transform.
    shorter, products = min(paths.taps, paths.samples), math.prod(paths)
    if name == "direct":
        numpy_ahead = max(2048 / paths.inputs + 2048 / paths.outputs, 512)
        return shorter > (numpy_ahead if NUMPY in field else 512) and products > 1 << 27
    if name == "np.convolve":
        return shorter > 1024 and products > 1 << 28
    return name == "lfilter" and shorter > 512 and products > 1 << 26


class Workload:
    """One filter and one block size, with the arrays that all contenders share.

    `channels` is a count or a shape. `reach` is how many inputs an output hears, if not `taps`.
    """

    def __init__(
        self,
        taps: int,
        block: int,
        samples: Samples | DTypeLike,
        channels: int | tuple[int] = 1,
        *,
        reach: int | None = None,
    ) -> None:
        self.samples = Samples.of(samples)
        self.dtype = self.samples.work
        self.block_size = block
        self.channels = channels if isinstance(channels, tuple) else (channels,) * (channels > 1)
        self.paths = Paths(math.prod(self.channels), 1, 1, taps, block)
        self.taps = noise(taps, self.dtype, seed=1) / math.sqrt(taps)
        # Enough blocks for the last tap to be heard, and for state to cross a block boundary.
        count = -(-(reach or taps) // block) + 1
        self._blocks = self.samples.signal((count, *self.channels, block))
        self.block = self.samples.laid_out(self._blocks[0])
        self.out = self.new_output(*self.channels, block)

    def new_output(self, *planar_shape: int) -> NDArray[Any]:
        return self.samples.laid_out(np.empty(planar_shape, self.samples.result))

    def contenders(self, names: Sequence[str]) -> dict[str, Contender]:
        """The named contenders, checked, without the hopeless: slow, and sure to lose."""
        others = {NUMPY: self.numpy_fft, "lfilter": self.lfilter, "oaconvolve": self.oaconvolve}
        contenders = {}
        for name in (name for name in names if not is_hopeless(name, self.paths, names)):
            if name in others:
                contenders[name] = others[name]()
            else:
                stream = self.stream(name)
                # A filter too short to partition is all head: another method under this name.
                if name != "partitioned" or stream.plan.partitions:
                    contenders[name] = self.firlane(stream)
        return contenders

    def chosen(self) -> str:
        """The method that `auto` picks."""
        return self.stream("auto").plan.method

    def stream(self, method: str) -> fl.FIRFilter:
        """A new firlane stream, prepared for this work."""
        return fl.FIRFilter(
            self.taps,
            method=cast("Method", method),
            block_size=self.block_size,
            channels=self.channels,
            dtype=self.dtype,
            **self.samples.options,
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
            stream._restore([history.reshape(-1, history.shape[-1]).astype(self.dtype)])
        return self.checked(
            plan.method, stream.process, period=period, first_block=known, to_the_end=True
        )

    def numpy_fft(self) -> Contender:
        """The NumPy FFT path as a checked contender."""
        planar = self.samples.turned(self.block)
        stream = NumpyOverlapAdd(self.taps, planar.shape, best_fft_size(self.taps, planar))
        return self.checked(NUMPY, self.adapted(stream.process))

    def adapted(self, process: Process) -> Process:
        """A stream on planar blocks of the working type, as one on the job's samples."""
        samples = self.samples
        if not samples.interleaved and not samples.out_dtype:
            return process
        values = np.empty_like(self.out, self.dtype)

        def adapted(block: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
            target = values if samples.out_dtype else out
            result = samples.turned(process(samples.turned(block), samples.turned(target)))
            return samples.store(result, out) if samples.out_dtype else result

        return adapted

    def lfilter(self) -> Contender:
        """SciPy's `lfilter` with carried state as a checked contender."""
        lfilter = require("scipy.signal", "scipy").lfilter
        taps, one = self.taps, np.ones(1, self.dtype)
        state = np.zeros((*self.channels, len(taps) - 1), self.dtype)

        def process(block: NDArray[Any], _out: NDArray[Any]) -> Any:
            nonlocal state
            result, state = lfilter(taps, one, block, zi=state)
            return result

        return self.checked("lfilter", self.adapted(process))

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

        return self.checked("oaconvolve", self.adapted(process))

    def guest(self, name: str, make: Callable[..., Any], *, thorough: bool) -> Contender:
        """A user's `make(taps)` as a checked contender. If `thorough`, every output is checked."""
        process, own = make(self.taps.copy()), self.block.copy()
        seconds = _VETTING_SECONDS if thorough else _PRIMING_SECONDS
        y = self._fed(name, lambda block, _out: process(block.copy()), 0, seconds)
        if thorough:
            stream = self.stream("auto")
            ours = self._fed("auto", lambda block, _out: stream.process(block), 0, math.inf)
            self.samples.check(name, y, ours[..., : y.shape[-1]])
        start = perf_counter()
        process(own)
        # It may do its costly steps only once in many calls, as a partitioned stream does.
        calls = min(len(self._blocks) - 1, _PRIMING_SECONDS / max(perf_counter() - start, 1e-7))
        period = 1 << max(int(calls).bit_length() - 1, 0)
        if np.array_equal(own, self.block):
            return Contender(partial(process, own), period)
        return Contender(lambda: process(self.block.copy()), period)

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
        self._fed(name, process, first_block, math.inf if to_the_end else _CHECK_SECONDS)
        return Contender(partial(process, self.block, self.out), period)

    def _fed(self, name: str, process: Process, first_block: int, seconds: float) -> NDArray[Any]:
        """The planar output of feeding a stream for up to `seconds`, checked here and there."""
        samples, outputs, deadline = self.samples, [], perf_counter() + seconds
        for block in self._blocks[first_block:]:
            outputs.append(np.array(process(samples.laid_out(block), self.out)))
            check_shape(name, outputs[-1], self.out.shape)
            if len(outputs) > 1 and perf_counter() > deadline:
                break
        x = self._joined(self._blocks[: first_block + len(outputs)])
        y = samples.turned(np.concatenate(outputs, samples.axis))
        positions = checked_positions(y.shape[-1])
        expected = self.expected(x, first_block * self.out.shape[samples.axis] + positions)
        samples.check(name, y[..., positions], expected)
        return y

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


def checked_positions(length: int) -> NDArray[Any]:
    """Where an output is compared with the defining sum: most densely near its ends."""
    steps = np.geomspace(1, length, _CHECKED_OUTPUTS // 2).astype(int)
    return np.union1d(steps - 1, length - steps)


def defining_sum(x: NDArray[Any], taps: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """The full convolution at `positions` along the last axis, summed in double precision."""
    precise, sums = taps.astype(np.result_type(taps, np.float64)), []
    for n in positions:
        first, end = max(n + 1 - len(taps), 0), min(n + 1, x.shape[-1])
        # einsum, because a threaded BLAS would go on spinning during the timing that follows.
        sums.append(
            np.einsum("...k,k", x[..., first:end], precise[n + 1 - end : n + 1 - first][::-1])
        )
    return np.stack(sums, axis=-1)
