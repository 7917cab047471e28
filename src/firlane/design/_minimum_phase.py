"""Minimum phase by the real cepstrum (Oppenheim and Schafer's homomorphic method).

The cepstrum is the inverse transform of the log gain. Folding its negative times onto its positive
ones gives the log spectrum of the one causal, causally invertible filter with that gain. Zeros on
the unit circle make the cepstrum endless, so it aliases: the transform is lengthened until the
result is measured to be close enough.
"""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._checks import Floats
from ._numerics import fast_fft_size

if TYPE_CHECKING:
    from firlane._support import overloads as t

_MOST_TAPS = 2**20
_POINTS_PER_TAP = 32
_SHORTEST_FFT, _LONGEST_FFT = 2**16, 2**24
_PASS_BAND_DB, _STOP_BAND_DB = 0.02, 3.0
_NOISE = 1e-11  # of the peak gain: 20 dB below the deepest stop band that firlane designs

# A trial costs a tenth of a full attempt. Of 33 windows, windowed sincs and noises, all whose stop
# band rose by more than 42 dB in it also failed at _POINTS_PER_TAP.
_MOST_TAPS_UNTRIED = 2**17
_TRIAL_POINTS_PER_TAP = 3
_HOPELESS_RISE_DB = 45.0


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


class _Attempt(NamedTuple):
    """A result, and its changes of gain as multiples of what is allowed."""

    taps: NDArray[Any]
    pass_band: float
    stop_band: float

    @property
    def error(self) -> float:
        return float(np.max([self.pass_band, self.stop_band]))


def _attempt(taps: NDArray[Any], size: int) -> _Attempt:
    wanted = _gain(taps, size)
    result = _from_gain(wanted, size)[: len(taps)].copy()
    got, loud = _gain(result, size), wanted >= wanted.max() / 2
    passed = np.abs(20 * np.log10(got[loud] / wanted[loud])).max()
    # A stop band's depth is that of its ripples' peaks, and the nulls between them may move.
    ripple = size // max(len(taps), 2)
    starts = np.arange(0, len(wanted) - ripple + 1, ripple)
    before, after = (np.maximum.reduceat(g, starts) + _NOISE * wanted.max() for g in (wanted, got))
    stopped = 20 * np.log10((after / before).max())
    return _Attempt(result, passed / _PASS_BAND_DB, stopped / _STOP_BAND_DB)


def _is_hopeless(taps: NDArray[Any]) -> bool:
    """Whether a coarse trial of a long filter shows that the longest transform would fail too."""
    if len(taps) <= _MOST_TAPS_UNTRIED:
        return False
    room = max(_LONGEST_FFT / (_POINTS_PER_TAP * len(taps)), 1)
    trial = _attempt(taps, fast_fft_size(_TRIAL_POINTS_PER_TAP * len(taps)))
    return bool(trial.stop_band * _STOP_BAND_DB > _HOPELESS_RISE_DB * room**0.5)


def _refusal(count: int) -> ValueError:
    return ValueError(
        f"these {count:,} taps cannot be given minimum phase with their gain kept within the limit "
        f"of {_PASS_BAND_DB} dB, and their stop band within {_STOP_BAND_DB:g} dB: use fewer"
    )


def _polarity(taps: NDArray[Any], early: NDArray[Any]) -> Any:
    """The factor of size 1 that gives `early`, of minimum phase, the polarity of `taps`."""
    size = 2 * fast_fft_size(2 * len(taps))
    given, made = np.fft.fft(taps, size), np.fft.fft(early, size)
    if abs(given[0]) >= np.abs(given).max() / 2:
        return (given[0] / abs(given[0])) / (made[0] / abs(made[0]))
    # Away from 0 Hz a delay turns the phase too, so it must be found first. The taps are matched
    # at every delay with the upright filters of minimum and of zero phase, and the best match has
    # the sign. An even length delays by half a sample more.
    zero_phase = np.abs(made)
    half_sample = np.exp(1j * np.pi * np.fft.fftfreq(size))
    best = 0j
    for upright in made.conj(), zero_phase, zero_phase * half_sample:
        matches = np.fft.ifft(given * upright)
        peak = matches[np.abs(matches).argmax()]
        best = peak if abs(peak) > abs(best) * (1 + 1e-9) else best
    return best / abs(best)


def _convert(taps: NDArray[Any]) -> NDArray[Any]:
    scale = np.abs(taps).max()
    if scale == 0:
        return taps
    # Zeros at the ends are only delay.
    core = np.trim_zeros(taps) / scale
    if _is_hopeless(core):
        raise _refusal(len(taps))
    size = fast_fft_size(max(_POINTS_PER_TAP * len(core), _SHORTEST_FFT))
    while (best := _attempt(core, size)).error > 0.5 and size < _LONGEST_FFT:
        size = min(size * (4 if best.error > 2 else 2), _LONGEST_FFT)
    if not best.error <= 1:
        raise _refusal(len(taps))
    turn = _polarity(core, best.taps)
    scale *= turn if taps.dtype.kind == "c" else np.sign(turn.real)
    return np.pad(best.taps * scale, (0, len(taps) - len(core)))


@overload
def minimum_phase(taps: t.Real, *, axis: int = ...) -> t.F64: ...
@overload
def minimum_phase(taps: t.Numbers, *, axis: int = ...) -> t.C128: ...
@overload
def minimum_phase(taps: ArrayLike, *, axis: int = ...) -> NDArray[Any]: ...
def minimum_phase(taps: ArrayLike, *, axis: int = -1) -> NDArray[Any]:
    """Return taps of the same length and gain, with the least delay that this gain allows.

    The gain is measured to be within 0.02 dB wherever it is above half its peak, and the ripples
    of the stop band rise by at most 3 dB. The phase is no longer linear: frequencies close to a
    cutoff are delayed more than others. The pass band keeps its polarity, wherever it lies, so
    taps that have minimum phase already come back unchanged.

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
