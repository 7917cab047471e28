"""Streams as contenders: each is fed noise and checked against the defining sum, then timed."""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl

from ._numpy_fft import NumpyOverlapAdd, best_fft_size
from ._timing import Contender, check_output, tolerance_for

FORCED_METHODS = ("direct", "overlap-add", "partitioned")
METHODS = (*FORCED_METHODS, "auto")

# process(block, out) returns the block's output, in `out` or elsewhere.
Process = Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]

_CHECKED_OUTPUTS = 24
_CHECK_SECONDS = 0.01


def noise(shape: int | tuple[int, ...], dtype: DTypeLike, seed: int = 0) -> NDArray[Any]:
    """Seeded white noise between -1 and 1."""
    values = np.empty(shape, dtype)
    parts = values.reshape(-1).view(values.real.dtype)
    np.random.default_rng(seed).random(out=parts, dtype=parts.dtype)
    parts *= 2
    parts -= 1
    return values


class Workload:
    """One filter and one block size, with the arrays that all contenders share."""

    def __init__(self, taps: int, block: int, dtype: DTypeLike, channels: int = 1) -> None:
        self.dtype = np.dtype(dtype)
        self.block_size = block
        self.channels = () if channels == 1 else (channels,)
        self.taps = noise(taps, dtype, seed=1) / math.sqrt(taps)
        # Enough blocks for the last tap to be heard, and for state to cross a block boundary.
        self._blocks = noise((-(-taps // block) + 1, *self.channels, block), dtype)
        self.block = self._blocks[0]
        self.out = np.empty_like(self.block)

    def stream(self, method: str) -> "fl.FIRFilter":
        """A new firlane stream, prepared for this work."""
        return fl.FIRFilter(
            self.taps,
            method=method,
            block_size=self.block_size,
            channels=self.channels,
            dtype=self.dtype,
        )

    def firlane(self, stream: "fl.FIRFilter") -> Contender:
        """A new firlane stream as a checked contender."""
        plan = stream.plan
        assert plan is not None
        if plan.method != "partitioned":
            return self.checked(plan.method, stream.process)
        # The schedule repeats with the largest partition, which is at most half its FFT size.
        period = max(plan.fft_size // 2 // self.block_size, 1)
        return self.checked(plan.method, stream.process, period=period)

    def numpy_fft(self, *, seconds: float = 0.02) -> Contender:
        """The NumPy FFT path as a checked contender, after about `seconds` of tuning."""
        size = best_fft_size(self.taps, self.block, seconds=seconds)
        return self.checked("numpy-fft", NumpyOverlapAdd(self.taps, self.block.shape, size).process)

    def lfilter(self, lfilter: Callable[..., Any]) -> Contender:
        """SciPy's `lfilter` with carried state as a checked contender."""
        taps, one = self.taps, np.ones(1, self.dtype)
        state = np.zeros((*self.channels, len(taps) - 1), self.dtype)

        def process(block: NDArray[Any], _out: NDArray[Any]) -> Any:
            nonlocal state
            result, state = lfilter(taps, one, block, zi=state)
            return result

        return self.checked("lfilter", process)

    def checked(self, name: str, process: Process, *, period: int = 1) -> Contender:
        """Check a new stream's output, and return it as a contender.

        A stream with a period is fed until all its taps are in play, since its parts start one
        after another. Any other does the same work on each call, so a slow one may stop early.
        """
        outputs = np.empty_like(self._blocks)
        deadline = perf_counter() + _CHECK_SECONDS if period == 1 else math.inf
        fed = 0
        for block in self._blocks:
            outputs[fed] = process(block, self.out)
            fed += 1
            if fed > 1 and perf_counter() > deadline:
                break
        x, y = (np.moveaxis(a[:fed], 0, -2) for a in (self._blocks, outputs))
        x, y = (a.reshape(*self.channels, -1) for a in (x, y))
        positions = np.unique(np.geomspace(1, x.shape[-1], _CHECKED_OUTPUTS // 2).astype(int))
        positions = np.union1d(positions - 1, x.shape[-1] - positions)
        expected = defining_sum(x, self.taps, positions)
        check_output(name, y[..., positions], expected, tolerance_for(self.dtype))
        return Contender(partial(process, self.block, self.out), period)


def defining_sum(x: NDArray[Any], taps: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """The causal outputs at `positions` along the last axis, summed in double precision."""
    backwards = taps[::-1].astype(np.result_type(taps, np.float64))
    windows = (x[..., max(n + 1 - len(taps), 0) : n + 1] for n in positions)
    # einsum, because a threaded BLAS would go on spinning during the timing that follows.
    sums = [np.einsum("...k,k", w, backwards[len(taps) - w.shape[-1] :]) for w in windows]
    return np.stack(sums, axis=-1)
