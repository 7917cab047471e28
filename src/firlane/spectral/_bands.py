"""Keeping a band of DFT bins: of the whole signal, or as a mask for frames."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from ..design import _checks
from . import _arrays, _long_fft
from ._arrays import Array

if TYPE_CHECKING:
    from firlane._support import overloads as t

# An edge within this relative distance of a bin is on it: a few roundings, but far under one bin.
_ON_THE_BIN = 1e-14
_BATCH_SAMPLES = 2**19


def _edge(name: str, value: Any, fs: float) -> float:
    frequency = _checks.finite_number(name, value)
    if frequency < 0:
        raise ValueError(
            f"{name}={frequency:.12g} is negative: give 0 or more; "
            "negative frequencies are treated like positive ones"
        )
    if frequency > fs / 2 * (1 + _ON_THE_BIN):
        raise ValueError(
            f"{name}={frequency:.12g} is above fs/2 = {fs / 2:.12g} (the Nyquist frequency): "
            f"lower it, or check that fs={fs:.12g} is the sample rate in the same unit"
        )
    return frequency


def _kept_bins(length: int, fs: Any, low: Any, high: Any) -> range:
    fs = _checks.positive_number("fs", fs)
    low = 0.0 if low is None else _edge("low", low, fs)
    high = fs / 2 if high is None else _edge("high", high, fs)
    if low > high:
        raise ValueError(f"low={low:.12g} is above high={high:.12g}: swap them")
    first = math.ceil(low / fs * length * (1 - _ON_THE_BIN))
    last = math.floor(high / fs * length * (1 + _ON_THE_BIN))
    return range(first, last + 1)


def _keep_bins(x: Array, kept: range, out: Array) -> None:
    spectrum = _arrays.forward(x)
    length = x.shape[-1]
    if kept.start:
        spectrum[..., : kept.start] = 0
    spectrum[..., kept.stop : length - kept.stop + 1] = 0
    if x.dtype.kind == "c":
        spectrum[..., length - kept.start + 1 :] = 0
    _arrays.inverse(spectrum, out)


@overload
def brickwall(x: t.Single, *, fs: float, **options: Unpack[t.Brickwall]) -> t.F32: ...
@overload
def brickwall(x: t.Double, *, fs: float, **options: Unpack[t.Brickwall]) -> t.F64: ...
@overload
def brickwall(x: t.AnySingle, *, fs: float, **options: Unpack[t.Brickwall]) -> t.C64: ...
@overload
def brickwall(x: t.AnyDouble, *, fs: float, **options: Unpack[t.Brickwall]) -> t.C128: ...
@overload
def brickwall(x: ArrayLike, *, fs: float, **options: Unpack[t.Brickwall]) -> Array: ...
def brickwall(
    x: ArrayLike,
    *,
    fs: float,
    low: float | None = None,
    high: float | None = None,
    axis: int = -1,
    out: Array | None = None,
) -> Array:
    """Keep the frequencies from `low` to `high`, in one FFT of the whole signal.

    Every other bin is zeroed. Negative frequencies are treated like positive ones, so a real
    signal stays real and a complex one keeps both sides. The filter is circular and it rings:
    see `firlane.design` for filters that do neither. A NaN reaches its whole channel.

    Parameters
    ----------
    x : array_like
        The signal, real or complex.
    fs : float
        The sample rate.
    low, high : float, optional
        The band's edges, which are kept too. They default to 0 and fs/2.
    axis : int
        The time axis.
    out : ndarray, optional
        Where to put the result. ``out=x`` works in place.

    Returns
    -------
    ndarray
        The filtered signal, with the shape and precision of `x`. Integers give float64.

    Raises
    ------
    ValueError
        If an edge is outside 0 to fs/2, `low` is above `high`, or `axis` or `out` does not fit.
    TypeError
        If `x` does not hold numbers, or `out` has another type than the result.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> t = np.arange(48000) / 48000
    >>> hum, whistle = np.sin(2 * np.pi * 400 * t), np.sin(2 * np.pi * 12000 * t)
    >>> np.allclose(fl.spectral.brickwall(hum + whistle, fs=48000, high=4000), hum)
    True
    """
    x = _checks.number_array("x", x)
    axis = _checks.axis_index(axis, x.ndim, "x")
    length = x.shape[axis]
    kept = _kept_bins(length, fs, low, high)
    result = _arrays.checked_out(out, x)
    if x.size == 0:
        return result
    if out is not None:
        x = _arrays.safe_source(x, result)
    source, target = x.swapaxes(axis, -1), np.asarray(result).swapaxes(axis, -1)
    dtype = _arrays.result_dtype(x.dtype)
    if _long_fft.row_count(length):
        keep_bins, abreast = _long_fft.keep_bins, 1
    else:
        keep_bins, abreast = _keep_bins, max(8, _BATCH_SAMPLES // length)
    with np.errstate(invalid="ignore"):
        for group in _arrays.channel_groups(source.shape[:-1], abreast):
            keep_bins(source[group].astype(dtype, copy=False), kept, target[group])
    return result


def band_mask(
    *, fs: float, low: float | None = None, high: float | None = None, fft_size: int = 2048
) -> _checks.Floats:
    """Make a mask for `mask_filter` that keeps one band.

    Parameters
    ----------
    fs : float
        The sample rate.
    low, high : float, optional
        The band's edges, which are kept too. They default to 0 and fs/2.
    fft_size : int
        The frame length, which is even.

    Returns
    -------
    ndarray
        ``fft_size // 2 + 1`` gains, for the bins from 0 to fs/2: 1 in the band, and 0 elsewhere.

    Raises
    ------
    ValueError
        If an edge is outside 0 to fs/2, the band holds no bin, or `fft_size` is odd.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.spectral.band_mask(fs=8000, low=1000, high=2000, fft_size=8)
    array([0., 1., 1., 0., 0.])
    """
    fft_size = _checks.count("fft_size", fft_size, 2, _checks.MAX_FFT_SIZE)
    if fft_size % 2:
        raise ValueError(f"fft_size={fft_size} is odd: give an even size, such as {fft_size + 1}")
    kept = _kept_bins(fft_size, fs, low, high)
    if not kept:
        raise ValueError(
            f"low={low} to high={high} falls between two bins, which are {fs / fft_size:.6g} "
            f"apart at fft_size={fft_size}: widen the band or raise fft_size"
        )
    mask = np.zeros(fft_size // 2 + 1)
    mask[kept.start : kept.stop] = 1
    return mask
