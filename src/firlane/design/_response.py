"""The frequency response of FIR taps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from ._checks import Floats
from ._numerics import decibels

Complexes = NDArray[np.complex128]

_MAX_POINTS = _checks.MAX_FFT_SIZE + 1
_TILE_VALUES = 2**18


@dataclass(frozen=True, eq=False)
class Response:
    """What a filter does at each of `freqs`, as `response` returns it.

    Attributes
    ----------
    freqs : numpy.ndarray
        In the unit of `fs`.
    gain : numpy.ndarray
        As a factor.
    gain_db : numpy.ndarray
        In dB, and never below -400.
    phase : numpy.ndarray
        In radians, unwrapped. It jumps by pi where the gain passes through zero.
    group_delay : numpy.ndarray
        In samples. NaN where the gain is zero, unless the taps have linear phase.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.design.response([1, 2, 1], fs=8000, points=3).group_delay
    array([1., 1., 1.])
    """

    freqs: Floats
    gain: Floats
    gain_db: Floats
    phase: Floats
    group_delay: Floats


def _on_grid(taps: NDArray[Any], points: int) -> Complexes:
    """The transform at even steps over 0..fs/2, or over -fs/2..fs/2 for complex taps."""
    is_complex = taps.dtype.kind == "c"
    size = points - 1 if is_complex else 2 * (points - 1)
    if is_complex:
        taps = taps.copy()
        taps[..., 1::2] *= -1  # starts the grid at -fs/2
    if taps.shape[-1] > size:  # taps a whole period apart share every grid point's phase
        padding = [(0, 0)] * (taps.ndim - 1) + [(0, -taps.shape[-1] % size)]
        taps = np.pad(taps, padding).reshape(*taps.shape[:-1], -1, size).sum(axis=-2)
    if not is_complex:
        return np.fft.rfft(taps, size)
    spectrum = np.fft.fft(taps, size)
    return np.concatenate([spectrum, spectrum[..., :1]], axis=-1)


def _at_frequencies(taps: NDArray[Any], cycles: Floats) -> Complexes:
    """The defining sum. With n = row * width + column it needs only 2 sqrt(M) exponentials."""
    width = math.isqrt(taps.shape[-1] - 1) + 1
    padding = [(0, 0)] * (taps.ndim - 1) + [(0, width**2 - taps.shape[-1])]
    square = np.pad(taps, padding).reshape(*taps.shape[:-1], width, width).astype(np.complex128)
    result = np.empty((*taps.shape[:-1], len(cycles)), np.complex128)
    step = max(1, _TILE_VALUES * width // square.size)
    for start in range(0, len(cycles), step):
        angles = -2j * np.pi * np.outer(np.arange(width), cycles[start : start + step])
        rows = square @ np.exp(angles)
        result[..., start : start + step] = (rows * np.exp(angles * width)).sum(axis=-2)
    return result


def _is_symmetric(taps: NDArray[Any], sign: int) -> NDArray[np.bool_]:
    """Per filter, whether it equals `sign` times its conjugate mirror image, to rounding."""
    mismatch = np.abs(taps - sign * taps[..., ::-1].conj()).max(axis=-1, keepdims=True)
    symmetric: NDArray[np.bool_] = mismatch <= 1e-15 * np.abs(taps).max(axis=-1, keepdims=True)
    return symmetric


def response(
    taps: ArrayLike, *, fs: float, points: int | ArrayLike | None = None, axis: int = -1
) -> Response:
    """Return the gain, phase and group delay of `taps`.

    Parameters
    ----------
    taps : array_like
        Real or complex. N-D taps are several filters with their time along `axis`; the results
        have their frequency there.
    fs : float
        The sample rate.
    points : int or array_like, optional
        How many evenly spaced frequencies, from 0 to fs/2 inclusive (from -fs/2 for complex
        taps), or an array of the frequencies themselves. By default enough to show every ripple.
    axis : int
        The time axis of `taps`.

    Returns
    -------
    Response
        With the arrays `freqs`, `gain`, `gain_db`, `phase` and `group_delay`.

    Raises
    ------
    ValueError
        If `taps` is empty or not finite, or `points` is out of range.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.design.response([0.5, 0.5], fs=48000, points=[0, 12000]).gain_db.round(1)
    array([ 0., -3.])
    """
    fs = _checks.positive_number("fs", fs)
    taps = _checks.finite_array("taps", taps)
    axis = _checks.axis_index(axis, taps.ndim, "taps")
    taps = np.moveaxis(taps, axis, -1)
    numtaps = taps.shape[-1]
    offsets = np.arange(numtaps) - (numtaps - 1) / 2
    even, odd = _is_symmetric(taps, 1), _is_symmetric(taps, -1)
    linear_phase = even | odd

    if points is None:
        points = min(max(2**12, 4 << (numtaps - 1).bit_length()), 2**22) + 1
    if not isinstance(points, list | tuple) and np.ndim(points) == 0:
        count = _checks.count("points", points, 2, _MAX_POINTS)
        freqs = np.linspace(-fs / 2 if taps.dtype.kind == "c" else 0, fs / 2, count)
    else:
        count, freqs = 0, _checks.real_vector("points", points)
    cycles = freqs / fs

    def transform(values: NDArray[Any]) -> Complexes:
        return _on_grid(values, count) if count else _at_frequencies(values, cycles)

    spectrum = transform(taps)
    gain = np.abs(spectrum)

    group_delay = np.full(gain.shape, (numtaps - 1) / 2)
    if not linear_phase.all():
        defined = gain > 1e-13 * np.abs(taps).sum(axis=-1, keepdims=True)
        ratio = np.full_like(spectrum, np.nan)
        np.divide(transform(taps * offsets), spectrum, out=ratio, where=defined)
        group_delay += np.where(linear_phase, 0, ratio.real)

    # Taking the bulk delay out first keeps the unwrapping right on a coarse grid.
    bulk = np.where(linear_phase, (numtaps - 1) / 2, np.abs(taps).argmax(axis=-1, keepdims=True))
    slope = 2 * np.pi * bulk * cycles
    rest = spectrum * np.exp(1j * slope)
    angle = np.unwrap(np.angle(rest))
    angle = np.where(odd, np.copysign(np.pi / 2, rest.imag), angle)
    phase = np.where(even, np.pi * (rest.real < 0), angle) - slope

    columns = (gain, decibels(gain), phase, group_delay)
    return Response(freqs, *(np.moveaxis(column, -1, axis) for column in columns))
