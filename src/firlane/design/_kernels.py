"""Kernels that are given by a formula: a blur, a phase shift, a delay and a pulse."""

import math

import numpy as np

from . import _checks
from ._checks import MAX_TAPS, Floats
from ._sinc import Ideal
from ._specification import checked_attenuation, design_to_specification
from ._windows import half_offsets, mirror

_HIGHEST_ORDER = 32
# Kaiser's beta for a fractional delay, by the taps on each side of it. The rise keeps the accurate
# band at four fifths of fs/2. From the highest beta, errors are near 1e-6 and the band widens.
_BETA_PER_TAP, _LOWEST_BETA, _HIGHEST_BETA = 0.6, 2.0, 13.0


def gaussian(sigma: float, *, order: int = 0, truncate: float = 4.0) -> Floats:
    """A Gaussian blur, or one of its derivatives: the weights of `scipy.ndimage`.

    Parameters
    ----------
    sigma : float
        The standard deviation, in samples. 0 gives one tap, which changes nothing.
    order : int
        Which derivative of the blurred signal the taps give, from 0 to 32.
    truncate : float
        How many standard deviations the taps reach on each side.

    Returns
    -------
    ndarray
        An odd number of taps, in float64. Those of order 0 add up to 1.

    Raises
    ------
    ValueError
        If an argument is negative, or there would be more than `MAX_TAPS` taps.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> fl.design.gaussian(0.8, truncate=2).round(3).tolist()
    [0.022, 0.229, 0.499, 0.229, 0.022]
    """
    sigma, truncate = _not_negative("sigma", sigma), _not_negative("truncate", truncate)
    order = _checks.count("order", order, 0, _HIGHEST_ORDER)
    if 2 * truncate * sigma + 1 >= MAX_TAPS:
        raise ValueError(
            f"sigma={sigma:.6g} with truncate={truncate:.6g} needs more than the limit of "
            f"{MAX_TAPS} taps: lower either"
        )
    numtaps = 2 * int(truncate * sigma + 0.5) + 1
    with np.errstate(all="ignore"):
        position = (np.arange(numtaps) - numtaps // 2) / sigma if numtaps > 1 else np.zeros(1)
        taps: Floats = np.exp(-0.5 * position**2)
        taps /= taps.sum()
        # Each derivative is the bell times the next Hermite polynomial, by their recurrence.
        before = np.zeros(numtaps)
        for done in range(order):
            taps, before = -(position * taps + done * before / sigma) / sigma, taps
    if not np.isfinite(taps).all():
        raise ValueError(f"sigma={sigma:.6g} is too small for order={order}: raise it")
    return taps


def hilbert(*, fs: float, transition: float, attenuation: float = 80) -> Floats:
    """A Hilbert transformer, which turns each cosine into a sine.

    With ``y = convolve(x, taps, "same")``, the analytic signal is ``x + 1j * y``.

    Parameters
    ----------
    fs : float
        The sample rate.
    transition : float
        The full width over which the phase flips, centred on 0 Hz and on fs/2. The taps serve
        from ``transition / 2`` to ``(fs - transition) / 2``.
    attenuation : float
        In dB, at most 190. In that band the gain is within ``10**(-attenuation/20)`` of 1, and
        the analytic signal's image, at the negative frequency, is at least this far down.

    Returns
    -------
    ndarray
        An odd number of taps, in float64. They are antisymmetric, and every other one is 0.

    Raises
    ------
    ValueError
        If `transition` leaves no band, or there would be more than `MAX_TAPS` taps.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> taps = fl.design.hilbert(fs=8000, transition=400)
    >>> phase = 2 * np.pi * 1000 / 8000 * np.arange(1000)
    >>> y = fl.convolve(np.cos(phase), taps, "same")
    >>> bool(np.allclose(y[100:-100], np.sin(phase)[100:-100], atol=1e-4))
    True
    """
    fs = _checks.positive_number("fs", fs)
    transition = _checks.positive_number("transition", transition)
    depth = checked_attenuation(attenuation, None, limit=190)
    # A half-band high-pass, moved by fs/4. The move doubles its errors, so it is 6 dB deeper. Even
    # the gentlest must stop something, or it would be one tap and the result none.
    depth = max(depth, 6) + 20 * math.log10(2)
    half_band = design_to_specification(Ideal((0.25,), False), fs, None, False, transition, depth)
    quarter_turns = np.arange(len(half_band)) - len(half_band) // 2
    taps: Floats = np.trim_zeros(half_band * np.array([0, -2, 0, 2])[quarter_turns % 4] + 0.0)
    return taps


def fractional_delay(delay: float, *, numtaps: int) -> Floats:
    """Taps that delay by ``(numtaps - 1) / 2 + delay`` samples, which need not be whole.

    They are a Kaiser-windowed sinc, with the gain and the delay made exact at 0 Hz. Up to four
    fifths of fs/2, the error is under -40 dB with 16 taps and under -80 dB with 32.

    Parameters
    ----------
    delay : float
        In samples, from the centre of the taps. From -0.5 to 0.5 is the most accurate: further
        off centre, the taps at the far end go unused.
    numtaps : int
        The length. With an odd one, "same" mode removes all but `delay`.

    Returns
    -------
    ndarray
        The taps, in float64. A whole number of samples gives a single 1.

    Raises
    ------
    ValueError
        If the delay lies outside the taps.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> fl.design.fractional_delay(0.25, numtaps=2).round(6).tolist()
    [0.25, 0.75]
    """
    delay = _checks.finite_number("delay", delay)
    numtaps = _checks.count("numtaps", numtaps, 1, MAX_TAPS)
    if abs(delay) > (numtaps - 1) / 2:
        raise ValueError(
            f"delay={delay:.12g} lies outside numtaps={numtaps}, which reach "
            f"{(numtaps - 1) / 2:g} samples from their centre: give a smaller delay, or more taps"
        )
    offsets = np.arange(numtaps) - ((numtaps - 1) / 2 + delay)
    if np.abs(offsets).min() < 1e-15:
        return np.eye(1, numtaps, int(np.abs(offsets).argmin())).ravel()
    # The window is centred on the delay, and ends half a sample beyond the nearer end.
    reach = max(numtaps / 2 - abs(delay) + 0.5, 1.0)
    beta = min(max(_BETA_PER_TAP * (reach - 0.5), _LOWEST_BETA), _HIGHEST_BETA)
    inside = np.maximum(1 - (offsets / reach) ** 2, 0)
    window = np.i0(beta * np.sqrt(inside)) * (inside > 0) / np.i0(beta)
    taps: Floats = np.sinc(offsets) * window
    # A straight line under the window supplies what the sum and the first moment lack.
    powers = np.stack([np.ones(numtaps), offsets / reach])
    lacking = [1, 0] - powers @ taps
    taps += window * (np.linalg.lstsq(powers * window @ powers.T, lacking, rcond=None)[0] @ powers)
    return taps


def root_raised_cosine(rolloff: float, samples_per_symbol: int, symbols: int) -> Floats:
    """A pulse that, filtered again by itself, leaves no interference between symbols.

    Parameters
    ----------
    rolloff : float
        From 0 to 1. The pulse takes ``1 + rolloff`` times the least bandwidth.
    samples_per_symbol : int
        The sample rate over the symbol rate.
    symbols : int
        The pulse's whole length, in symbols. A low `rolloff` needs more.

    Returns
    -------
    ndarray
        ``symbols * samples_per_symbol + 1`` symmetric taps, in float64, whose squares add up to 1.

    Raises
    ------
    ValueError
        If an argument is out of range, or there would be more than `MAX_TAPS` taps.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> pulse = fl.design.root_raised_cosine(0.35, 4, 16)
    >>> at_symbols = fl.convolve(pulse, pulse)[64::4]
    >>> abs(at_symbols[:4]).round(2).tolist()
    [1.0, 0.0, 0.0, 0.0]
    """
    rolloff = _checks.finite_number("rolloff", rolloff)
    if not 0 <= rolloff <= 1:
        raise ValueError(f"rolloff={rolloff:.12g} is out of range: give 0 to 1")
    samples = _checks.count("samples_per_symbol", samples_per_symbol, 1, MAX_TAPS)
    length = samples * _checks.count("symbols", symbols, 1, MAX_TAPS)
    numtaps = _checks.count("symbols * samples_per_symbol + 1", length + 1, 1, MAX_TAPS)
    # The flat band and the two skirts, transformed one by one. Unlike the usual quotient, this has
    # no 0 / 0 at a time of 1 / (4 rolloff), nor a loss of digits beside it.
    time = half_offsets(numtaps) / samples
    half = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    for quarter in (0.25, -0.25):
        half += rolloff * np.sinc(rolloff * time + quarter) * np.cos(np.pi * (time + quarter))
    taps = mirror(half, numtaps)
    taps /= math.sqrt(np.sum(taps**2))
    return taps


def _not_negative(name: str, value: float) -> float:
    number = _checks.finite_number(name, value)
    if number < 0:
        raise ValueError(f"{name}={number:.12g} is negative: give 0 or more")
    return number
