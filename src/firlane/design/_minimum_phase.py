"""Minimum phase by the real cepstrum (Oppenheim and Schafer's homomorphic method).

The cepstrum is the inverse transform of the log gain. Folding its negative times onto its positive
ones gives the log spectrum of the one causal, causally invertible filter with that gain. Zeros on
the unit circle make the cepstrum endless, so it aliases: the transform is lengthened until the
result is measured to be close enough.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._checks import Floats
from ._numerics import fast_fft_size

_MOST_TAPS = 2**20
_POINTS_PER_TAP = 32
_SHORTEST_FFT, _LONGEST_FFT = 2**16, 2**24
_PASS_BAND_DB, _STOP_BAND_DB = 0.02, 3.0
_NOISE = 1e-11  # of the peak gain: 20 dB below the deepest stop band that firlane designs


def _gain(taps: NDArray[Any], size: int) -> Floats:
    gain: Floats = np.abs(
        np.fft.fft(taps, size) if taps.dtype.kind == "c" else np.fft.rfft(taps, size)
    )
    return gain


def _from_gain(gain: Floats, size: int) -> NDArray[Any]:
    is_complex = len(gain) == size
    forward, inverse = (np.fft.fft, np.fft.ifft) if is_complex else (np.fft.rfft, np.fft.irfft)
    # A point on a zero would add a spike to the log. 1 / 2 pi of its neighbours is the value that
    # gives the sum over the grid the same area as the curve.
    around = np.pad(gain, 1, "wrap" if is_complex else "reflect")
    floor = np.maximum(np.minimum(around[:-2], around[2:]) / (2 * np.pi), 1e-16 * gain.max())
    cepstrum = inverse(np.log(np.maximum(gain, floor)), size)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return inverse(np.exp(forward(cepstrum)), size)


def _error(wanted: Floats, got: Floats, points_per_ripple: int) -> float:
    """The change of gain, as a multiple of what is allowed."""
    loud = wanted >= wanted.max() / 2
    passed = np.abs(20 * np.log10(got[loud] / wanted[loud])).max()
    # A stop band's depth is that of its ripples' peaks, and the nulls between them may move.
    starts = np.arange(0, len(wanted) - points_per_ripple + 1, points_per_ripple)
    before, after = (np.maximum.reduceat(g, starts) + _NOISE * wanted.max() for g in (wanted, got))
    return float(max(passed / _PASS_BAND_DB, 20 * np.log10((after / before).max()) / _STOP_BAND_DB))


def _convert(taps: NDArray[Any]) -> NDArray[Any]:
    scale = np.abs(taps).max()
    if scale == 0:
        return taps
    # Zeros at the ends are only delay.
    core = np.trim_zeros(taps) / scale
    size = fast_fft_size(max(_POINTS_PER_TAP * len(core), _SHORTEST_FFT))
    while True:
        gain = _gain(core, size)
        result = _from_gain(gain, size)[: len(core)].copy()
        error = _error(gain, _gain(result, size), size // max(len(core), 2))
        if error <= 0.5 or size >= _LONGEST_FFT:
            break
        size = min(size * (4 if error > 2 else 2), _LONGEST_FFT)
    if not error <= 1:
        raise ValueError(
            f"these {len(taps):,} taps cannot be given minimum phase with their gain kept within "
            f"{_PASS_BAND_DB} dB and their stop band within {_STOP_BAND_DB:g} dB: use fewer"
        )
    if gain[0] >= gain.max() / 2:  # A filter that inverts what it passes still does.
        result *= core.sum() / gain[0]
    return np.pad(result * scale, (0, len(taps) - len(core)))


def minimum_phase(taps: ArrayLike, *, axis: int = -1) -> NDArray[Any]:
    """Return taps of the same length and gain, with the least delay that this gain allows.

    The gain is measured to be within 0.02 dB wherever it is above half its peak, and the ripples
    of the stop band rise by at most 3 dB. The phase is no longer linear: frequencies close to a
    cutoff are delayed more than others.

    Parameters
    ----------
    taps : array_like
        Real or complex, and at most 1,048,576 long. N-D taps are several filters, each of which
        loses its own delay.
    axis : int
        The time axis of `taps`.

    Returns
    -------
    ndarray
        float64 or complex128, in the shape of `taps`.

    Raises
    ------
    ValueError
        If `taps` is empty, too long or not finite, or its gain cannot be kept that closely.

    Examples
    --------
    >>> import firlane as fl
    >>> linear = fl.design.lowpass(4000, fs=48000)
    >>> early = fl.design.minimum_phase(linear)
    >>> len(early), int(linear.argmax()), int(early.argmax())
    (303, 151, 16)
    """
    array = _checks.finite_array("taps", taps)
    axis = _checks.axis_index(axis, array.ndim, "taps")
    if array.shape[axis] > _MOST_TAPS:
        raise ValueError(
            f"{array.shape[axis]:,} taps are past the limit of {_MOST_TAPS:,} for minimum phase: "
            "use a shorter filter"
        )
    return np.apply_along_axis(_convert, axis, array)
