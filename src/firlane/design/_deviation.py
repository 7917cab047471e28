"""An upper bound on how far symmetric taps stray from their pass and stop bands.

A grid alone misses the peaks between its points. Ripples are one bin (1 / numtaps) wide, except
beside a transition, where they are tallest and as narrow as a fifth of a bin. So one FFT covers
the bands coarsely, its values are interpolated finely beside each edge, and each reading is
raised by the most that its grid can have missed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._checks import Floats
from ._numerics import fast_fft_size
from ._sinc import Band

EDGE_BINS = 6
_EDGE_POINTS_PER_BIN = 64
_COARSE_ALLOWANCE = 1.12  # 1 / cos(pi / 2 / 3.4 points per ripple)
_COARSE_POINTS_PER_BIN = 4

# A sinc under a Gaussian of this reach interpolates the coarse grid to better than _ROUNDING.
_REACH = 28
_ROUNDING = 1e-13
_VARIANCE = _REACH / (np.pi * (1 - 1 / _COARSE_POINTS_PER_BIN))


def beside_edges(band: Band, reach: float, steps: Floats) -> list[Floats]:
    """From each edge that borders a transition, frequencies `steps` (0 to 1) of `reach` inwards."""
    distances = min(reach, band.stop - band.start) * steps
    runs = [band.start + distances] if band.start > 0 else []
    return [*runs, band.stop - distances] if band.stop < 0.5 else runs


def _interpolate_gain(spectrum: NDArray[np.complex128], numtaps: int, freqs: Floats) -> Floats:
    size = 2 * (len(spectrum) - 1)
    positions = freqs * size
    nodes = np.arange(int(positions.min()) - _REACH, int(positions.max()) + _REACH + 2)
    wrapped = nodes % size
    values = spectrum[np.minimum(wrapped, size - wrapped)]
    values = np.where(wrapped > size // 2, values.conj(), values)
    # Without its delay the response is real and smooth. Integers keep the angle exact.
    amplitude = (values * np.exp(1j * np.pi / size * (nodes * (numtaps - 1) % (2 * size)))).real
    distance = positions[:, None] - nodes
    kernel = np.sinc(distance) * np.exp(distance**2 / (-2 * _VARIANCE))
    gain: Floats = np.abs((kernel * amplitude).sum(axis=1))
    return gain


def worst_deviation(taps: Floats, bands: list[Band]) -> float:
    numtaps = len(taps)
    size = fast_fft_size(_COARSE_POINTS_PER_BIN * numtaps)
    spectrum = np.fft.rfft(taps, size)
    reach = EDGE_BINS / numtaps
    steps = np.linspace(0, 1, EDGE_BINS * _EDGE_POINTS_PER_BIN + 1)
    worst = 0.0
    for band in bands:
        for freqs in beside_edges(band, reach, steps):
            gain = _interpolate_gain(spectrum, numtaps, freqs)
            # A parabola tops its samples by at most an eighth of their second difference.
            missed = np.pad(np.abs(np.diff(gain, 2)), 1, mode="edge") / 6
            worst = max(worst, (np.abs(gain - band.gain) + missed).max())
        start = band.start + reach if band.start > 0 else 0.0
        stop = band.stop - reach if band.stop < 0.5 else 0.5
        if start < stop:
            gain = np.abs(spectrum[math.floor(start * size) : math.ceil(stop * size) + 1])
            worst = max(worst, _COARSE_ALLOWANCE * np.abs(gain - band.gain).max())
    return float(worst) + _ROUNDING
