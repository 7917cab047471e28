"""Whole calls on arrays as contenders: each plans, filters in "full" mode and makes its result."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl
from firlane._support.extras import require

from ._numpy_fft import best_whole_fft_size, numpy_convolve
from ._samples import Samples, noise
from ._streams import NUMPY, Paths, checked_positions, defining_sum, is_hopeless
from ._timing import Contender, check_shape

NP_CONVOLVE, SCIPY_AUTO = "np.convolve", "scipy-auto"
SCIPY_CALLS = (NP_CONVOLVE, "fftconvolve", "oaconvolve", SCIPY_AUTO)

_CHECKED_CHANNELS = 5
# A whole output is compared in pieces of about this many samples, to need little memory.
_PIECE = 1 << 20

Call = Callable[[], NDArray[Any]]


class OneShot:
    """One filter and one signal, which all contenders share."""

    def __init__(
        self, taps: int, length: int, samples: Samples | DTypeLike, channels: int = 1
    ) -> None:
        self.samples = Samples.of(samples)
        self.paths = Paths(channels, 1, 1, taps, length)
        self.taps = noise(taps, self.samples.work, seed=1) / math.sqrt(taps)
        self.x = self.samples.signal(self._shape(length))
        self._result_shape = self._shape(length + taps - 1)

    def _shape(self, length: int) -> tuple[int, ...]:
        shape = (self.paths.channels, length) if self.paths.channels > 1 else (length,)
        return shape[::-1] if self.samples.interleaved else shape

    def contenders(self, names: Sequence[str]) -> dict[str, Contender]:
        """The named contenders, checked, without the hopeless and the misnamed."""
        calls = {
            name: self._call(name)
            for name in names
            if not is_hopeless(name, self.paths, names)
            and (name != "partitioned" or self._can_be_partitioned())
        }
        for name, call in calls.items():
            self._check(name, call())
        return {name: Contender(call) for name, call in calls.items()}

    def chosen(self) -> str:
        """The method that `auto` picks."""
        return fl.explain(fl.convolve, self.x, self.taps, **self._options).method

    def guest(self, name: str, function: Callable[..., Any], *, thorough: bool) -> Contender:
        """A user's `function(x, taps)`, checked. If `thorough`, every output is."""
        x, taps = self.x.copy(), self.taps.copy()
        output = np.asarray(function(x, taps))
        self._check(name, output)
        if thorough:
            ours = self._call("auto")()
            self._check("auto", ours)
            pieces = (np.array_split(a.reshape(-1), -(-a.size // _PIECE)) for a in (output, ours))
            for piece, expected in zip(*pieces, strict=True):
                self.samples.check(name, piece, expected)
        if np.array_equal(x, self.x) and np.array_equal(taps, self.taps):
            return Contender(partial(function, x, taps))
        return Contender(lambda: function(self.x.copy(), self.taps.copy()))

    @property
    def _options(self) -> dict[str, Any]:
        return self.samples.options if self.x.ndim > 1 or self.samples.out_dtype else {}

    def _can_be_partitioned(self) -> bool:
        # `convolve` may take the shorter operand as the filter.
        taps = self.taps[: self.paths.samples]
        stream = fl.FIRFilter(taps, method="partitioned", dtype=self.taps.dtype)
        return bool(stream.plan.partitions)

    def _call(self, name: str) -> Call:
        x, taps, samples = self.x, self.taps, self.samples
        call: Call
        if name == NUMPY:
            size = best_whole_fft_size(samples.turned(x), taps)
            call = partial(self._by_numpy_fft, size)
        elif name == NP_CONVOLVE:
            call = partial(np.convolve, x, taps) if x.ndim == 1 else self._channel_by_channel
        elif name in SCIPY_CALLS:
            signal = require("scipy.signal", "scipy")
            function = signal.convolve if name == SCIPY_AUTO else getattr(signal, name)
            axes = {"axes": samples.axis} if x.ndim > 1 and name != SCIPY_AUTO else {}
            call = partial(function, x, samples.turned(taps[None]) if x.ndim > 1 else taps, **axes)
        else:
            method: dict[str, Any] = {} if name == "auto" else {"method": name}
            return partial(fl.convolve, x, taps, **method, **self._options)
        return (lambda: samples.store(call())) if samples.out_dtype else call

    def _by_numpy_fft(self, size: int) -> NDArray[Any]:
        out = np.empty(self._result_shape, self.taps.dtype)
        numpy_convolve(self.samples.turned(self.x), self.taps, size, self.samples.turned(out))
        return out

    def _channel_by_channel(self) -> NDArray[Any]:
        out, taps = np.empty(self._result_shape, self.taps.dtype), self.taps
        for row, result in zip(self.samples.turned(self.x), self.samples.turned(out), strict=True):
            result[:] = np.convolve(row, taps)
        return out

    def _rows(self, array: NDArray[Any]) -> NDArray[Any]:
        """A few channels, from the first to the last."""
        count = min(self.paths.channels, _CHECKED_CHANNELS)
        chosen = np.linspace(0, self.paths.channels - 1, count).astype(int)
        return self.samples.turned(array)[chosen] if array.ndim > 1 else array

    @cached_property
    def _expected(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Some positions, and the right outputs there."""
        positions = checked_positions(self._result_shape[self.samples.axis])
        return positions, defining_sum(self._rows(self.x), self.taps, positions)

    def _check(self, name: str, output: NDArray[Any]) -> None:
        check_shape(name, output, self._result_shape)
        positions, expected = self._expected
        self.samples.check(name, self._rows(output)[..., positions], expected)
