"""Rational resampling, of whole arrays and of streams."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._streams import format as formats
from firlane._streams.format import Format
from firlane._streams.life_cycle import ValueStream

from .polyphase import Polyphase, resample_outputs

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
    up, down = _engine.whole_number(up, "up"), _engine.whole_number(down, "down")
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
        from .lazy import resample_lazily

        lazy: Any = resample_lazily(
            x,
            rate.up,
            rate.down,
            rate.taps,
            rate.start,
            rate.outputs,
            axis,
            workers,
            resample_window,
        )
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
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
    prepared = formats.prepare(np.asarray(taps), axis, _engine.working_type(x))
    polyphase = Polyphase(prepared, up, down, start + earlier * up)
    return resample_outputs(polyphase, x, axis, 0, count, workers, None, earlier, keep_subnormals)


class _Running(NamedTuple):
    format: Format
    polyphase: Polyphase
    history: Array  # the latest inputs, output channels by time
    inputs: int = 0


class _Maths(NamedTuple):
    rate: _Rate
    axis: int

    def output_type(self, block: Array) -> np.dtype[Any]:
        return formats.output_type(_engine.working_type(block), self.rate.taps)

    def start(self, format_: Format) -> _Running:
        rate = self.rate
        channels = math.prod(format_.output_shape(rate.taps, self.axis))
        prepared = formats.prepare(rate.taps, self.axis, format_.dtype)
        polyphase = Polyphase(prepared, rate.up, rate.down, rate.start)
        return _Running(format_, polyphase, np.zeros((channels, polyphase.depth), format_.dtype))

    def advance(self, state: _Running, block: Array) -> tuple[_Running, Array]:
        inputs = state.inputs + block.shape[self.axis]
        history, outputs = self._outputs(state, block, self.rate.outputs_known(inputs))
        return state._replace(history=history, inputs=inputs), outputs

    def finish(self, state: _Running | None) -> Array:
        shape = (1,) * max(self.axis, -1 - self.axis)
        state = state or self.start(Format(shape, self.output_type(np.empty(0))))
        silence = state.format.empty_block(self.axis)
        return self._outputs(state, silence, self.rate.outputs(state.inputs))[1]

    def _outputs(self, state: _Running, block: Array, end: int) -> tuple[Array, Array]:
        first, history = self.rate.outputs_known(state.inputs), state.history.copy()
        return history, resample_outputs(
            state.polyphase, block, self.axis, first, end - first, 1, history, state.inputs
        )


class Resampler:
    """`resample` for a signal that arrives in blocks.

    The blocks from `process`, followed by `flush()`, equal `resample` of the whole. The first
    block fixes the channels and the type until the next reset.
    """

    __module__ = "firlane"
    __slots__ = ("__dict__", "__weakref__", "_maths", "_stream")

    def __init__(
        self,
        up: int,
        down: int,
        taps: ArrayLike | None = None,
        *,
        mode: ResampleMode = "same",
        axis: int = -1,
    ) -> None:
        axis = _engine.whole_number(axis, "axis")
        self._maths = _Maths(_checked_rate(up, down, taps, mode, axis), axis)
        self._stream = ValueStream(self._maths, axis, "Resampler")

    @property
    def taps(self) -> Array:
        """The filter in use, read-only."""
        return self._maths.rate.taps

    def process(self, block: ArrayLike) -> Array:
        """Take the next block, of any length, and return the outputs that it completes."""
        return self._stream.process(block)

    def flush(self) -> Array:
        """Return the remaining outputs, and reset."""
        return self._stream.flush()

    def reset(self) -> None:
        """Forget all input."""
        self._stream.reset()

    def __repr__(self) -> str:
        up, down, _, tap_count, mode = self._maths.rate
        return f"<Resampler: {up}/{down}, {tap_count} taps, mode {mode!r}>"

    def __getstate__(self) -> dict[str, Any]:
        (rate, axis), running = self._maths, self._stream.snapshot()
        return {
            "version": formats.STATE_VERSION,
            "attributes": vars(self),
            "up": rate.up,
            "down": rate.down,
            "taps": formats.pack(rate.taps),
            "mode": rate.mode,
            "axis": axis,
            "inputs": running.inputs if running else 0,
            "running": running
            and {"shape": running.format.shape, "history": formats.pack(running.history)},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        formats.check_version(state, "Resampler")
        vars(self).update(state["attributes"])
        taps, axis = formats.unpack(state["taps"]), state["axis"]
        Resampler.__init__(self, state["up"], state["down"], taps, mode=state["mode"], axis=axis)
        if saved := state["running"]:
            history = formats.unpack(saved["history"])
            running = self._maths.start(Format(saved["shape"], history.dtype))
            running = running._replace(history=history, inputs=state["inputs"])
            self._stream = ValueStream(self._maths, axis, "Resampler", running.format, running)
