"""Rational resampling, of whole arrays and of streams."""

from __future__ import annotations

import copyreg
import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane._dask import is_dask_array
from firlane._engine import _core
from firlane._streams import format as formats
from firlane._streams.format import Format

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, ResampleMode

MAX_RATIO_TERM = 1 << 20  # in lowest terms
_MAX_FACTOR = 1 << 31
_LARGEST_CACHED = 1 << 12


class _Rate(NamedTuple):
    """A checked rate change."""

    up: int
    down: int
    taps: Array
    tap_count: int
    mode: str

    @property
    def start(self) -> int:
        """The first output's place in the upsampled, filtered signal."""
        return (self.tap_count - 1) // 2 if self.mode == "same" else 0

    def outputs(self, inputs: int) -> int:
        if self.mode == "same" or inputs == 0:
            return -(-inputs * self.up // self.down)
        return -(-((inputs - 1) * self.up + self.tap_count) // self.down)

    def outputs_known(self, inputs: int) -> int:
        """How many outputs no further input can change."""
        complete = -(-(inputs * self.up - self.start) // self.down)
        return min(max(complete, 0), self.outputs(inputs))


def _checked_rate(up: int, down: int, taps: ArrayLike | None, mode: str, axis: int) -> _Rate:
    if mode not in ("same", "full"):
        raise ValueError(f"unknown mode {mode!r}: use same or full")
    up, down = _checked_factors(up, down)
    if taps is None:
        common = math.gcd(up, down)
        up, down = up // common, down // common
        cached = max(up, down) <= _LARGEST_CACHED
        kernel = (_default_taps if cached else _default_taps.__wrapped__)(up, down)
    else:
        kernel = formats.own_taps(taps, axis)
    return _Rate(up, down, kernel, formats.tap_count(kernel, axis), mode)


def _checked_factors(up: int, down: int) -> tuple[int, int]:
    up, down = _core.whole_number(up, "up"), _core.whole_number(down, "down")
    if not (1 <= up <= _MAX_FACTOR and 1 <= down <= _MAX_FACTOR):
        raise ValueError(f"up={up} and down={down}: give whole numbers from 1 to {_MAX_FACTOR:,}")
    if max(up, down) // math.gcd(up, down) > MAX_RATIO_TERM:
        raise ValueError(
            f"up={up} and down={down}: use a ratio whose lowest terms are within {MAX_RATIO_TERM:,}"
        )
    return up, down


@functools.lru_cache(maxsize=8)
def _default_taps(up: int, down: int) -> Array:
    """Ten zero crossings each side of a sinc at the lower rate, under a Kaiser window."""
    period = max(up, down)
    reach = 10 * period if period > 1 else 0
    taps: Array = np.sinc(np.arange(-reach, reach + 1) / period) * np.kaiser(2 * reach + 1, 5.0)
    taps *= up / taps.sum()
    taps.flags.writeable = False
    return taps


def resample(
    x: ArrayLike,
    up: int,
    down: int,
    taps: ArrayLike | None = None,
    *,
    mode: ResampleMode = "same",
    axis: int = -1,
    workers: int = 1,
) -> Array:
    """Change the rate of `x` by up / down: put in zeros, filter, and keep one sample in `down`.

    Args:
        x, axis, workers: As for `convolve`.
        taps: The filter at the raised rate, used as given, so it needs a gain of `up`. The default
            gives the result of `scipy.signal.resample_poly`.
        mode: "same" removes the filter's delay and gives ceil(N * up / down) samples. "full"
            gives the result of `scipy.signal.upfirdn`.
    """
    rate = _checked_rate(up, down, taps, mode, axis)
    if is_dask_array(x):
        from firlane._dask import chunks as _dask

        lazy: Any = _dask.resample(x, rate.up, rate.down, rate.taps, mode, axis, workers)
        return lazy  # type: ignore[no-any-return]
    signal = _core.checked_array(x, axis, "x")
    count = rate.outputs(signal.shape[axis])
    return resample_window(signal, rate.up, rate.down, rate.taps, rate.start, count, axis, workers)


def resample_window(
    x: Array,
    up: int,
    down: int,
    taps: Array,
    start: int,
    count: int,
    axis: int,
    workers: int,
    keep_subnormals: bool = False,
) -> Array:
    """y[j] = the sum over i of taps[start + j * down - i * up] * x[i], for j below `count`."""
    up, down = _checked_factors(up, down)
    earlier = max(-(start // up), 0)  # the kernels count from a start that is not negative
    prepared = formats.prepare(np.asarray(taps), axis, _core.working_type(x))
    polyphase = _core.Polyphase(prepared, up, down, start + earlier * up)
    return _core.resample_outputs(
        polyphase, x, axis, 0, count, workers, None, earlier, keep_subnormals
    )


class _Running(NamedTuple):
    format: Format
    polyphase: _core.Polyphase
    history: Array  # the latest inputs, output channels by time


class Resampler(_core.Exclusive):
    """`resample` for a signal that arrives in blocks.

    The blocks from `process`, followed by `flush()`, equal `resample` of the whole. The first
    block fixes the channels and the type until the next reset.
    """

    __module__ = "firlane"
    __slots__ = ("__dict__", "__weakref__", "_axis", "_inputs", "_outputs", "_rate", "_running")

    def __init__(
        self,
        up: int,
        down: int,
        taps: ArrayLike | None = None,
        *,
        mode: ResampleMode = "same",
        axis: int = -1,
    ) -> None:
        self._axis = _core.whole_number(axis, "axis")
        self._rate = _checked_rate(up, down, taps, mode, axis)
        self._running: _Running | None = None
        self._inputs = self._outputs = 0

    @property
    def taps(self) -> Array:
        """The filter in use, read-only."""
        return self._rate.taps

    def process(self, block: ArrayLike) -> Array:
        """Take the next block, of any length, and return the outputs that it completes."""
        samples = _core.checked_array(block, self._axis, "block")
        with self._exclusive():
            if running := self._running:
                running.format.refuse_mismatch(samples, self._axis)
            else:
                dtype = formats.output_type(_core.working_type(samples), self._rate.taps)
                running = self._start(Format(formats.channel_shape(samples, self._axis), dtype))
            inputs = self._inputs + samples.shape[self._axis]
            known = self._rate.outputs_known(inputs)
            outputs = self._advance(running, samples, known)
            self._running, self._inputs, self._outputs = running, inputs, known
            return outputs

    def flush(self) -> Array:
        """Return the remaining outputs, and reset."""
        with self._exclusive():
            running = self._running or self._start(
                Format(
                    (1,) * max(self._axis, -1 - self._axis),
                    formats.output_type(np.dtype(np.float64), self._rate.taps),
                )
            )
            silence = running.format.empty_block(self._axis)
            outputs = self._advance(running, silence, self._rate.outputs(self._inputs))
            self._running, self._inputs, self._outputs = None, 0, 0
            return outputs

    def reset(self) -> None:
        """Forget all input."""
        with self._exclusive():
            self._running, self._inputs, self._outputs = None, 0, 0

    def __repr__(self) -> str:
        up, down, _, tap_count, mode = self._rate
        return f"<Resampler: {up}/{down}, {tap_count} taps, mode {mode!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), self.__getstate__()  # type: ignore[attr-defined]

    def __getstate__(self) -> dict[str, Any]:
        with self._exclusive():
            running = self._running
            return {
                "version": formats.STATE_VERSION,
                "attributes": vars(self),
                "up": self._rate.up,
                "down": self._rate.down,
                "taps": formats.pack(self._rate.taps),
                "mode": self._rate.mode,
                "axis": self._axis,
                "inputs": self._inputs,
                "running": running
                and {"shape": running.format.shape, "history": formats.pack(running.history)},
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        formats.check_version(state, "Resampler")
        vars(self).update(state["attributes"])
        taps = formats.unpack(state["taps"])
        Resampler.__init__(
            self, state["up"], state["down"], taps, mode=state["mode"], axis=state["axis"]
        )
        self._inputs, self._outputs = state["inputs"], self._rate.outputs_known(state["inputs"])
        if running := state["running"]:
            history = formats.unpack(running["history"])
            self._running = self._start(Format(running["shape"], history.dtype))
            self._running.history[...] = history

    def _start(self, format_: Format) -> _Running:
        rate = self._rate
        channels = math.prod(format_.output_shape(rate.taps, self._axis))
        prepared = formats.prepare(rate.taps, self._axis, format_.dtype)
        polyphase = _core.Polyphase(prepared, rate.up, rate.down, rate.start)
        return _Running(format_, polyphase, np.zeros((channels, polyphase.depth), format_.dtype))

    def _advance(self, running: _Running, block: Array, end: int) -> Array:
        first = self._outputs
        return _core.resample_outputs(
            running.polyphase,
            block,
            self._axis,
            first,
            end - first,
            1,
            running.history,
            self._inputs,
        )
