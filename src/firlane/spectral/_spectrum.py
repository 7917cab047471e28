"""The level of a signal at each frequency."""

import math
import reprlib
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..design import _checks, _windows
from ..design._numerics import decibels
from . import _arrays
from ._arrays import Array

_DEFAULT_FFT_SIZE = 2**16

# Cosine-sum terms. The flat top is Heinzel, Ruediger and Schilling's HFT116D.
_WINDOWS = {"flattop": (1.0, 1.9575375, 1.4780705, 0.6367431, 0.1228389, 0.0066288)} | {
    name: shape.terms for name, shape in _windows.NAMED.items()
}


class Spectrum(NamedTuple):
    """A signal's level at each frequency, as `spectrum` returns it. It unpacks as a pair.

    Attributes
    ----------
    freqs : ndarray
        Rising, in the unit of `fs`: from 0 for a real signal, from -fs/2 for a complex one.
    level_db : ndarray
        In dB, where a sine of amplitude 1 reads 0. Silence reads -400.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.spectral.spectrum([0, 0, 0, 0], fs=8)
    Spectrum(freqs=array([0., 2., 4.]), level_db=array([-400., -400., -400.]))
    """

    freqs: _checks.Floats
    level_db: Array


def _window_kernel(window: str, size: int) -> Array:
    """The window's DFT at bins 0, 1, 2..., scaled so that a tone keeps its amplitude."""
    if not isinstance(window, str) or window.lower() not in _WINDOWS:
        known = ", ".join(map(repr, _WINDOWS))
        raise ValueError(f"window={reprlib.repr(window)} is unknown: use one of {known}")
    terms = np.array(_WINDOWS[window.lower()])
    if size < 4 * len(terms):  # the main lobe would span the whole spectrum
        return np.ones(1)
    kernel: Array = terms / terms[0] * (-1.0) ** np.arange(len(terms))
    kernel[1:] /= 2
    return kernel


def _mean_power(frames: Array, weights: Array, kernel: Array) -> Array:
    """[..., frame, sample] to [..., bin]: each bin's squared amplitude, averaged over frames."""
    *channels, count, size = frames.shape
    is_complex = frames.dtype.kind == "c"
    power = np.zeros((*channels, size if is_complex else size // 2 + 1))
    step = max(1, _arrays.TILE_SAMPLES // (size * max(1, math.prod(channels))))
    for start in range(0, count, step):
        windowed = frames[..., start : start + step, :] * weights
        bins = np.fft.fft(windowed) if is_complex else np.fft.rfft(windowed)
        if not is_complex:
            # Bins 0 and fs/2 have no mirror image to add, so what the window spreads from them
            # would be doubled in their neighbours and read 6 dB above the truth. Take it out.
            bins[..., 1 : len(kernel)] -= bins[..., :1] * kernel[1:]
            if size % 2 == 0:
                bins[..., -2 : -len(kernel) - 1 : -1] -= bins[..., -1:] * kernel[1:]
        power += (bins.real**2 + bins.imag**2).sum(axis=-2)
    if not is_complex:
        power[..., 1 : (size + 1) // 2] *= 4
    return np.fft.fftshift(power / count, axes=-1) if is_complex else power / count


def spectrum(
    x: ArrayLike, *, fs: float, axis: int = -1, fft_size: int | None = None, window: str = "flattop"
) -> Spectrum:
    """Return the level of `x` at each frequency, in dB relative to a sine of amplitude 1.

    Parameters
    ----------
    x : array_like
        The signal. Integers are not scaled: divide 16-bit samples by 32768 first. A complex
        signal gives both sides, and there exp(2j pi f t) reads 0 dB.
    fs : float
        The sample rate.
    axis : int
        The time axis. The levels have their frequency there, and the precision of `x`.
    fft_size : int, optional
        The frame length: by default the whole signal, up to 65536 samples. Power is averaged over
        frames that overlap by three quarters or more. Shorter frames give a smoother curve.
    window : str
        "flattop" reads a tone to 0.01 dB wherever it falls between bins, and spreads it over six
        bins either side. "blackman", "hamming" and "hann" are sharper but read up to 1.8 dB low.
        "rectangular" (3.9 dB) alone weighs the ends of a frame as much as its middle.

    Returns
    -------
    Spectrum
        The pair ``(freqs, level_db)``.

    Raises
    ------
    ValueError
        If `x` is empty, `window` is unknown, or `fs`, `axis` or `fft_size` is out of range.
    TypeError
        If `x` does not hold numbers.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> tone = 0.1 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    >>> freqs, level_db = fl.spectral.spectrum(tone, fs=8000)
    >>> print(freqs[level_db.argmax()], level_db.max().round(2))
    440.0 -20.0
    """
    x = _checks.number_array("x", x)
    axis = _checks.axis_index(axis, x.ndim, "x")
    fs = _checks.positive_number("fs", fs)
    length = x.shape[axis]
    if length == 0:
        raise ValueError(f"x has shape {x.shape}, no samples along axis {axis}: give at least one")
    size = _DEFAULT_FFT_SIZE if fft_size is None else fft_size
    size = min(length, _checks.count("fft_size", size, 1, _checks.MAX_FFT_SIZE))
    kernel = _window_kernel(window, size)
    weights = np.fft.irfft(kernel, size)

    # The hop is trimmed so that the last frame ends within a few samples of the signal's end.
    hops = -(-(length - size) // max(1, size // 4))
    hop = (length - size) // hops if hops else 1
    frames = sliding_window_view(x.swapaxes(axis, -1), size, axis=-1)[..., ::hop, :]

    indices = np.arange(size) - size // 2 if x.dtype.kind == "c" else np.arange(size // 2 + 1)
    level = np.empty(
        (*frames.shape[:-2], len(indices)), np.finfo(_arrays.result_dtype(x.dtype)).dtype
    )
    with np.errstate(invalid="ignore"):
        for group in _arrays.channel_groups(frames.shape[:-2], _arrays.TILE_SAMPLES // size):
            level[group] = decibels(np.sqrt(_mean_power(frames[group], weights, kernel)))
    return Spectrum(indices * fs / size, level.swapaxes(axis, -1))
