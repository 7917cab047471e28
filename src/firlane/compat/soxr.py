"""The interface of the `soxr` package, on firlane's resampler. It needs no soxr.

Replace ``import soxr`` with ``from firlane.compat import soxr``. Shapes, lengths, types and the
kinds of errors are soxr's. The samples are close to soxr's and not equal: the manual's page on
resampling says how they differ.

.. versionadded:: 0.2.0
"""

from __future__ import annotations

import functools
import operator
import warnings
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from firlane._resampling.by_quality import ByQuality, by_quality
from firlane._resampling.call import outputs_of
from firlane._resampling.checks import output_count
from firlane._resampling.ratio import exact, is_within
from firlane._resampling.stream import ResamplingStream, count_at_limits
from firlane._streams.format import check_version
from firlane.compat._soxr_filters import HQ, LQ, MQ, QQ, VARIABLE_RATE, VHQ, filter_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike

    from firlane._support.types import Array

__all__ = ["HQ", "LQ", "MQ", "QQ", "VHQ", "ResampleStream", "resample"]

_NAMES = {"qq": QQ, "lq": LQ, "mq": MQ, "hq": HQ, "vhq": VHQ}
_TYPES = frozenset(map(np.dtype, ("float32", "float64", "int16", "int32")))

# soxr's limits, as measured.
_MOST_CHANNELS = 65_536
_LEAST_IO_RATIO, _GREATEST_IO_RATIO = 4e-6, 1e9
_LONGEST_SLEW = 2**31 - 1


def resample(x: ArrayLike, in_rate: float, out_rate: float, quality: int | str = "HQ") -> Array:
    """Change the rate of a whole signal, as `soxr.resample` does.

    Parameters
    ----------
    x : array_like
        Frames, or frames by channels, of float32, float64, int16 or int32. Anything but an array
        is taken as float32.
    in_rate, out_rate : float
        The old rate and the new one.
    quality : {"QQ", "LQ", "MQ", "HQ", "VHQ"}
        Also in lower case, with a prefix as in "soxr_hq", or as the constant of that name.

    Returns
    -------
    numpy.ndarray
        ``N * out_rate / in_rate`` frames, to the nearest, of the type of `x`.

    Raises
    ------
    TypeError
        If `x` has another type, or a rate is not a number.
    ValueError
        If a rate is not above zero, `quality` is unknown, or `x` has more than two axes.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import soxr
    >>> soxr.resample(np.zeros((48_000, 2), np.int16), 48_000, 16_000).shape
    (16000, 2)
    """
    signal = np.asarray(x, None if isinstance(x, np.ndarray) else np.float32)
    if not signal.ndim:
        raise IndexError(f"x is the single number {signal}: pass an array of frames")
    _check_type(signal.dtype, "x")
    chosen = _quality(quality)
    if signal.ndim > 1:
        _check_axes(signal)
        _check_channels(signal.shape[1])
    rates = _rates(in_rate, out_rate)
    conversion, count = _conversion(*rates, chosen), _length(len(signal), *rates)
    if not count:
        return np.empty((0, *signal.shape[1:]), signal.dtype)
    output_count(conversion, len(signal))
    out = None
    if signal.ndim > 1 and signal.strides[0] == signal.itemsize:  # each channel stays contiguous
        out = np.empty((signal.shape[1], count), signal.dtype).T
    return outputs_of(conversion, signal, 0, count, out=out, out_dtype=signal.dtype)


class ResampleStream:
    """Change the rate of a signal that arrives in chunks, as `soxr.ResampleStream` does.

    Parameters
    ----------
    in_rate, out_rate : float
        The old rate and the new one.
    num_channels : int
        From 1 to 65,536.
    dtype : {"float32", "float64", "int16", "int32"}
        Of every chunk, in and out.
    quality : {"QQ", "LQ", "MQ", "HQ", "VHQ"}
        As for `resample`.
    vr : bool
        Allow `set_io_ratio`, up to the first ``in_rate / out_rate``. `quality` is then ignored.

    Raises
    ------
    TypeError, ValueError
        As `resample` does.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import soxr
    >>> stream = soxr.ResampleStream(48_000, 16_000, 1, "int16")
    >>> frame = np.zeros(960, np.int16)
    >>> [len(stream.resample_chunk(frame, last)) for last in (False, False, True)]
    [218, 320, 422]
    """

    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        num_channels: int,
        dtype: DTypeLike = "float32",
        quality: int | str = "HQ",
        vr: bool = False,
    ) -> None:
        _check_channels(num_channels)
        self._dtype = np.dtype(dtype)
        _check_type(self._dtype, "the stream")
        self._quality, self._channels = _quality(quality), operator.index(num_channels)
        _check_flag(vr, "vr")
        self._rates, self._is_variable = _rates(in_rate, out_rate), vr
        self.clear()

    def resample_chunk(self, x: Array, last: bool = False) -> Array:
        """Take the next chunk, and return the outputs that it completes.

        Parameters
        ----------
        x : numpy.ndarray
            Frames by channels, or for one channel just frames, of the stream's type.
        last : bool
            Also return all the outputs that are left. Only `clear` may follow.

        Returns
        -------
        numpy.ndarray
            With as many axes as `x`. There may be no frames.

        Raises
        ------
        TypeError, ValueError
            If the chunk's type or shape does not suit the stream, which is then as it was.
        RuntimeError
            After the last chunk.
        """
        # A frame of speech takes a few microseconds, so the usual chunk meets only these checks.
        if type(x) is not np.ndarray or x.dtype is not self._dtype or last is not False:
            x = self._checked(x, last)
        if x.shape[1:] != self._frame or not x.ndim:
            return self._reshaped_chunk(x, last)
        y = self._finish(x) if last else self._stream.process(x)
        if self._counts_clips:
            self._clips += count_at_limits(y)
        return y

    def delay(self) -> float:
        """Return how many outputs are still to come for the inputs so far.

        Returns
        -------
        float
            In output samples.
        """
        inputs, outputs = self._stream._counts
        if not self._is_variable:
            return inputs / (self._rates[0] / self._rates[1]) - outputs
        clock = self._stream._conversion.clock  # type: ignore[union-attr]
        return float((inputs - clock.time_of(outputs)) / clock.spacing(outputs)) if inputs else 0.0

    def num_clips(self) -> int:
        """Return how many integer outputs have reached the limits of their type.

        Returns
        -------
        int
            Since the start, or the last `clear`.
        """
        return self._clips

    def clear(self) -> None:
        """Forget all input and clips, and go back to the first ratio."""
        conversion = _conversion(*self._rates, self._quality)
        if self._is_variable:
            limits = conversion.clock.ratio, Fraction(1 / _LEAST_IO_RATIO)
            conversion = conversion._replace(quality=VARIABLE_RATE, ratio_range=limits)
        self._stream = ResamplingStream(conversion, out_dtype=self._dtype)
        # The shape of a frame inside. After the last chunk it is None, which no chunk has.
        self._frame: tuple[int, ...] | None = (self._channels,) if self._channels > 1 else ()
        is_copy = conversion.terms == (1, 1) and not self._is_variable
        self._counts_clips, self._clips = self._dtype.kind == "i" and not is_copy, 0

    def set_io_ratio(self, in_rate: float, out_rate: float, slew_len: int = 0) -> None:
        """Change the ratio of a stream that has ``vr=True``, from its next output on.

        Parameters
        ----------
        in_rate, out_rate : float
            The new rates. A ratio above the first is warned of.
        slew_len : int
            The outputs over which the ratio changes, in equal steps.

        Raises
        ------
        TypeError, ValueError
            If a rate or `slew_len` is not a number within its range.
        RuntimeError
            If the ratio would change, and the stream does not have ``vr=True``.
        """
        slew_len = operator.index(slew_len)
        old, new = _rates(in_rate, out_rate)
        if not 0 <= slew_len <= _LONGEST_SLEW:
            raise ValueError(f"slew_len={slew_len}: give 0 to {_LONGEST_SLEW:,} outputs")
        first = self._rates[0] / self._rates[1]
        if not self._is_variable:
            if abs(old / new - first) > 1e-15 * first:
                raise RuntimeError("the ratio of this stream is fixed: make it with vr=True")
            return
        ratio = _ratio(old, new)
        if not is_within(_ratio(*self._rates), Fraction(0), ratio):
            warnings.warn(
                f"in_rate / out_rate is {old / new:g}, above the stream's first, {first:g}: make "
                "the stream with the highest ratio that it will have",
                stacklevel=2,
            )
            self._allow(ratio)
        self._stream._set_ratio(ratio, 1, slew_len)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self), version=1, _dtype=self._dtype.name)
        state["_stream"] = self._stream.__getstate__()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state, "ResampleStream", 1)
        vars(self).update({name: each for name, each in state.items() if name != "version"})
        self._dtype, self._stream = np.dtype(state["_dtype"]), _restored(state["_stream"])

    def _checked(self, x: Any, last: Any) -> Array:
        if not isinstance(x, np.ndarray) or x.dtype != self._dtype:
            given = x.dtype if isinstance(x, np.ndarray) else type(x).__name__
            raise TypeError(f"x must be an array of the stream's type, {self._dtype}, not {given}")
        _check_flag(last, "last")
        return np.asarray(x)

    def _reshaped_chunk(self, x: Array, last: bool) -> Array:
        """For a chunk whose frames differ from those inside: one channel as a column, or a slip."""
        _check_axes(x)
        if (x.shape[1] if x.ndim > 1 else 1) != self._channels:
            raise ValueError(
                f"x has shape {x.shape}: pass frames by the stream's {self._channels:,} channels"
            )
        if self._frame is None:
            raise RuntimeError("the last chunk has been given: call clear() to start again")
        return self.resample_chunk(x[:, 0], last)[:, None]

    def _finish(self, x: Array) -> Array:
        before = self._stream._counts
        inputs, state = before[0] + len(x), self._stream.__getstate__()
        try:
            y = np.concatenate([self._stream.process(x), self._stream.flush()])
        except BaseException:
            self._stream = _restored(state)
            raise
        self._frame = None
        return y if self._is_variable else y[: _length(inputs, *self._rates) - before[1]]

    def _allow(self, ratio: Fraction) -> None:
        """Widen the range of ratios down to this one."""
        state = self._stream.__getstate__()
        lowest, highest = state["ratio_range"]
        if ratio < Fraction(*lowest):
            self._stream = _restored(state | {"ratio_range": (ratio.as_integer_ratio(), highest)})


def _restored(state: dict[str, Any]) -> ResamplingStream:
    stream = ResamplingStream.__new__(ResamplingStream)
    stream.__setstate__(state)
    return stream


@functools.lru_cache(maxsize=64)
def _conversion(in_rate: float, out_rate: float, quality: int) -> ByQuality:
    ratio = _ratio(in_rate, out_rate)
    return by_quality(ratio, filter_for(quality, *ratio.as_integer_ratio()), "auto", 0)


def _ratio(in_rate: float, out_rate: float) -> Fraction:
    return Fraction(exact(out_rate, "out_rate"), exact(in_rate, "in_rate"))


def _length(frames: int, in_rate: float, out_rate: float) -> int:
    """soxr's, which is rounded in floats."""
    return int(frames / (in_rate / out_rate) + 0.5)


def _rates(in_rate: Any, out_rate: Any) -> tuple[float, float]:
    for name, rate in ("in_rate", in_rate), ("out_rate", out_rate):
        if type(rate) not in (int, float) and not _is_real(rate):
            raise TypeError(f"{name} must be a number, not {rate!r}")
    old, new = float(in_rate), float(out_rate)
    if not (old > 0 and new > 0):
        raise ValueError(f"in_rate={in_rate} and out_rate={out_rate}: give rates above zero")
    if not _LEAST_IO_RATIO <= old / new <= _GREATEST_IO_RATIO:
        raise ValueError(
            f"in_rate={in_rate} and out_rate={out_rate}: keep in_rate / out_rate from "
            f"{_LEAST_IO_RATIO:g} to {_GREATEST_IO_RATIO:g}"
        )
    return old, new


def _is_real(rate: Any) -> bool:
    is_text = isinstance(rate, str | bytes)
    return hasattr(rate, "__float__") and not (is_text or np.ndim(rate) or np.iscomplexobj(rate))


def _quality(quality: Any) -> int:
    number = quality
    if isinstance(quality, str):
        number = _NAMES.get(quality.lower().removeprefix("soxr_"))
    if number not in (QQ, LQ, MQ, HQ, VHQ):
        raise ValueError(f"unknown quality {quality!r}: use QQ, LQ, MQ, HQ or VHQ")
    return int(number)


def _check_type(dtype: np.dtype[Any], name: str) -> None:
    if dtype not in _TYPES:
        raise TypeError(f"{name} has dtype {dtype}: use float32, float64, int16 or int32")


def _check_axes(x: Array) -> None:
    if x.ndim not in (1, 2):
        raise ValueError(f"x has shape {x.shape}: pass frames, or frames by channels")


def _check_channels(count: int) -> None:
    if not 1 <= count <= _MOST_CHANNELS:
        raise ValueError(
            f"{count:,} channels: use 1 to {_MOST_CHANNELS:,}, and put frames along the first axis"
        )


def _check_flag(value: Any, name: str) -> None:
    if type(value) is not bool:
        raise TypeError(f"{name} must be True or False, not {value!r}")
