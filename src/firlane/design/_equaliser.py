"""Linear-phase taps for a gain curve."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _windows
from ._checks import Floats
from ._numerics import fast_fft_size
from ._windows import WindowLike


def _checked_curve(freqs: ArrayLike, gains: ArrayLike, fs: float) -> tuple[Floats, Floats]:
    freqs = _checks.real_vector("freqs", freqs)
    gains = _checks.real_vector("gains", gains)
    if len(freqs) != len(gains):
        raise ValueError(
            f"freqs has {len(freqs)} values but gains has {len(gains)}: give one gain per frequency"
        )
    if (falls := np.flatnonzero(np.diff(freqs) < 0)).size:
        raise ValueError(
            f"freqs falls from {freqs[falls[0]]:.12g} to {freqs[falls[0] + 1]:.12g}: "
            "sort the points by rising frequency"
        )
    # rfftfreq's last value can lie a rounding error above fs/2.
    if freqs[0] < 0 or freqs[-1] > fs / 2 * (1 + 1e-12):
        raise ValueError(
            f"freqs runs from {freqs[0]:.12g} to {freqs[-1]:.12g}: "
            f"keep it within 0 to fs/2 = {fs / 2:.12g}"
        )
    if gains.min() < 0:
        raise ValueError(
            f"gains holds {gains.min():g}, but gains are factors from 0 up, not dB: "
            "convert with 10 ** (db / 20)"
        )
    return freqs, gains


def from_response(
    freqs: ArrayLike, gains: ArrayLike, *, fs: float, numtaps: int, window: WindowLike = "hamming"
) -> Floats:
    """Design linear-phase taps whose gain follows a curve: an equaliser.

    Straight lines join the points, the first and last gains hold out to 0 and fs/2, and a
    frequency given twice makes a step.

    Parameters
    ----------
    freqs : array_like
        Rising frequencies, from 0 to fs/2.
    gains : array_like
        The gain at each, as a factor and not in dB.
    fs : float
        The sample rate, in the unit of `freqs`.
    numtaps : int
        The length. The curve is smoothed over about 4 fs / numtaps. An even length needs a gain
        of 0 at fs/2.
    window : str, tuple or array_like
        As in `lowpass`.

    Returns
    -------
    ndarray
        The taps, in float64.

    Raises
    ------
    ValueError
        If `freqs` falls or is out of range, or a gain is negative.

    Examples
    --------
    >>> import firlane as fl
    >>> bass_boost = fl.design.from_response([200, 400], [2, 1], fs=48000, numtaps=2047)
    >>> fl.design.response(bass_boost, fs=48000, points=[50, 5000]).gain.round(2)
    array([2., 1.])
    """
    fs = _checks.positive_number("fs", fs)
    freqs, gains = _checked_curve(freqs, gains, fs)
    numtaps = _checks.count("numtaps", numtaps, 1, _checks.MAX_TAPS)
    even = numtaps % 2 == 0
    if even and gains[-1] != 0:
        raise ValueError(
            f"numtaps={numtaps} is even, which forces a gain of 0 at fs/2 where gains asks for "
            f"{gains[-1]:g}: give an odd length, such as {numtaps + 1}"
        )
    weights = _windows.weights(_windows.parse(window), numtaps)

    # The grid is far finer than the window resolves; for the longest filters, only a few times.
    size = fast_fft_size(max(2**16, min(32 * numtaps, 2**21), 4 * numtaps))
    grid = np.arange(size // 2 + 1) / size
    # Reading just either side puts a grid point that falls on a step half-way up it.
    curve = (
        np.interp(grid * (1 - 1e-15), freqs / fs, gains)
        + np.interp(grid * (1 + 1e-15), freqs / fs, gains)
    ) / 2
    centred = np.fft.irfft(curve * np.exp(1j * np.pi * grid) if even else curve, size)
    return _windows.mirror(centred[: (numtaps + 1) // 2], numtaps) * weights
