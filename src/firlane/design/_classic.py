"""Low-pass, high-pass, band-pass and band-stop filters."""

import textwrap
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import numpy as np

from . import _checks, _windows
from ._checks import MAX_TAPS, Floats
from ._equiripple import design_equiripple
from ._sinc import Ideal, windowed_sinc
from ._specification import design_to_specification
from ._windows import WindowLike


class _Default(str):
    """Tells a window that was left out, and so is ours to choose, from one asked for by name."""


_HAMMING = _Default("hamming")

Method = Literal["window", "equiripple"]
_Function = TypeVar("_Function", bound=Callable[..., Floats])

_SHARED_HELP = """fs : float
    The sample rate, in the unit of the other frequencies.
numtaps : int, optional
    The length, which delays by (numtaps - 1) / 2 samples. With a window, the result equals
    `scipy.signal.firwin`'s. Left out, it is the least that is measured to meet `transition`,
    `attenuation` and `ripple`.
window : str, tuple or array_like, optional
    "rectangular", "hann", "hamming", "blackman", ("kaiser", beta) or an array of weights.
    By default Hamming with `numtaps`, and the best Kaiser window without.
scale : bool
    Make the gain exactly 1 at 0 Hz (high-pass: at fs/2; band-pass: at the band's centre).
transition : float, optional
    The full width from pass band to stop band, centred on each cutoff. By default a fifth of
    the narrowest band: 200 Hz for a cutoff of 1 kHz in audio.
attenuation : float, optional
    How far down the stop band is, in dB: at most 200. By default 80, or what a named window
    reaches. With a window, the pass band stays within 10**(-attenuation/20) of 1 too.
method : {"window", "equiripple"}
    An equiripple (Parks-McClellan) design is about a third shorter, by allowing `ripple`. It
    needs the pm-remez package, and has at most 4,097 taps. Given `numtaps` and no
    `transition`, it is as sharp as that length allows.
ripple : float, optional
    For "equiripple": the pass band's ripple in dB, peak to peak. By default 0.1.

Returns
-------
ndarray
    The taps, in float64. They are symmetric, so the phase is linear.

Raises
------
ValueError
    If a frequency is out of range, the options conflict, or the specification cannot be met."""


def _with_shared_help(function: _Function) -> _Function:
    """Complete a docstring with the part that the four band filters share."""
    if function.__doc__:
        summary, _, body = function.__doc__.partition("\n")
        function.__doc__ = f"{summary}\n{textwrap.dedent(body).replace('{shared}', _SHARED_HELP)}"
    return function


def _design(
    cutoffs: dict[str, Any],
    passes_dc: bool,
    fs: float,
    numtaps: int | None,
    window: WindowLike,
    scale: bool,
    transition: float | None,
    attenuation: float | None,
    method: str,
    ripple: float | None,
) -> Floats:
    fs = _checks.positive_number("fs", fs)
    edges = [_checks.cutoff_frequency(name, value, fs) for name, value in cutoffs.items()]
    if len(edges) == 2 and edges[0] >= edges[1]:
        mend = "swap them" if edges[0] > edges[1] else "move them apart"
        raise ValueError(f"low={edges[0]:.12g} is not below high={edges[1]:.12g}: {mend}")
    ideal = Ideal(tuple(edge / fs for edge in edges), passes_dc)
    shape = _windows.parse(window)
    if method not in ("window", "equiripple"):
        raise ValueError(f'method={method!r} is unknown: use "window" or "equiripple"')
    if method == "window" and ripple is not None:
        raise ValueError(
            f'ripple={ripple} needs method="equiripple": a window gives the pass band the same '
            "error as the stop band, which attenuation sets"
        )
    if method == "equiripple" and not isinstance(window, _Default):
        raise ValueError('window does not apply to method="equiripple": leave one of them out')

    if numtaps is not None:
        numtaps = _checks.count("numtaps", numtaps, 1, MAX_TAPS)
        length_from = f"numtaps={numtaps}"
    elif isinstance(shape, np.ndarray):
        numtaps = _checks.count("len(window)", len(shape), 1, MAX_TAPS)
        length_from = f"len(window)={numtaps}"
    elif method == "equiripple":
        return design_equiripple(ideal, fs, None, scale, transition, attenuation, ripple)
    else:
        chosen = None if isinstance(window, _Default) else shape
        return design_to_specification(ideal, fs, chosen, scale, transition, attenuation)

    if method == "window" and (transition is not None or attenuation is not None):
        raise ValueError(
            f"{length_from} fixes the length, which transition and attenuation would choose: "
            "give either the length or the specification"
        )
    if ideal.passes_nyquist and numtaps % 2 == 0:
        raise ValueError(
            f"{length_from} is even, which forces a gain of 0 at fs/2: a "
            f"{'band-stop' if passes_dc else 'high-pass'} needs an odd length, "
            f"such as {numtaps + 1}"
        )
    if method == "equiripple":
        return design_equiripple(ideal, fs, numtaps, scale, transition, attenuation, ripple)
    return windowed_sinc(ideal, _windows.weights(shape, numtaps), scale, like_firwin=True)


@_with_shared_help
def lowpass(
    cutoff: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
    method: Method = "window",
    ripple: float | None = None,
) -> Floats:
    """Design a filter that keeps what is below `cutoff`.

    Parameters
    ----------
    cutoff : float
        The middle of the transition, between 0 and fs/2. A window's gain is one half there.
    {shared}

    Examples
    --------
    >>> import firlane as fl
    >>> taps = fl.design.lowpass(1000, fs=48000, transition=400, attenuation=80)
    >>> passed, stopped = fl.design.response(taps, fs=48000, points=[800, 1200]).gain_db
    >>> bool(abs(passed) < 0.001 and stopped <= -80)
    True
    >>> len(fl.design.lowpass(1000, fs=48000, numtaps=255, window="blackman"))
    255
    """
    return _design(
        {"cutoff": cutoff},
        True,
        fs,
        numtaps,
        window,
        scale,
        transition,
        attenuation,
        method,
        ripple,
    )


@_with_shared_help
def highpass(
    cutoff: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
    method: Method = "window",
    ripple: float | None = None,
) -> Floats:
    """Design a filter that keeps what is above `cutoff`. Its length is odd.

    Parameters
    ----------
    cutoff : float
        The middle of the transition, between 0 and fs/2. A window's gain is one half there.
    {shared}

    Examples
    --------
    >>> import firlane as fl
    >>> taps = fl.design.highpass(80, fs=48000, transition=40)
    >>> fl.design.response(taps, fs=48000, points=[50, 80, 100]).gain.round(3).tolist()
    [0.0, 0.5, 1.0]
    """
    return _design(
        {"cutoff": cutoff},
        False,
        fs,
        numtaps,
        window,
        scale,
        transition,
        attenuation,
        method,
        ripple,
    )


@_with_shared_help
def bandpass(
    low: float,
    high: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
    method: Method = "window",
    ripple: float | None = None,
) -> Floats:
    """Design a filter that keeps what is between `low` and `high`.

    Parameters
    ----------
    low, high : float
        The middles of the transitions, between 0 and fs/2. A window's gain is one half there.
    {shared}

    Examples
    --------
    >>> import firlane as fl
    >>> taps = fl.design.bandpass(300, 3400, fs=8000)
    >>> fl.design.response(taps, fs=8000, points=[100, 1000, 3800]).gain.round(3).tolist()
    [0.0, 1.0, 0.0]
    """
    edges = {"low": low, "high": high}
    return _design(
        edges, False, fs, numtaps, window, scale, transition, attenuation, method, ripple
    )


@_with_shared_help
def bandstop(
    low: float,
    high: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
    method: Method = "window",
    ripple: float | None = None,
) -> Floats:
    """Design a filter that removes `low` to `high`. Its length is odd.

    Parameters
    ----------
    low, high : float
        The middles of the transitions, between 0 and fs/2. A window's gain is one half there.
    {shared}

    Examples
    --------
    >>> import firlane as fl
    >>> taps = fl.design.bandstop(45, 55, fs=1000)
    >>> fl.design.response(taps, fs=1000, points=[40, 50, 60]).gain.round(3).tolist()
    [1.0, 0.0, 1.0]
    """
    edges = {"low": low, "high": high}
    return _design(edges, True, fs, numtaps, window, scale, transition, attenuation, method, ripple)


def dirichlet_lowpass(cutoff: float, *, fs: float, numtaps: int, fft_size: int) -> Floats:
    """Return the central `numtaps` samples of the inverse DFT of a rectangle.

    The rectangle is K = 2 N cutoff / fs + 1 bins wide out of N = `fft_size`, so that
    h[n] = sin(pi n K / N) / (N sin(pi n / N)), with n counted from the centre tap. K is not
    rounded, and there is no window and no scaling.

    Parameters
    ----------
    cutoff : float
        The rectangle's edge, between 0 and fs/2.
    fs : float
        The sample rate, in the unit of `cutoff`.
    numtaps : int
        The length: odd, and at most `fft_size`.
    fft_size : int
        The number of bins of the DFT.

    Returns
    -------
    ndarray
        The taps, in float64.

    Raises
    ------
    ValueError
        If `cutoff` is out of range, or `numtaps` is even or more than `fft_size`.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.design.dirichlet_lowpass(500, fs=40000, numtaps=9, fft_size=1024)[[0, 4]]
    array([0.02551832, 0.02597656])
    """
    fs = _checks.positive_number("fs", fs)
    cutoff = _checks.cutoff_frequency("cutoff", cutoff, fs)
    numtaps = _checks.count("numtaps", numtaps, 1, MAX_TAPS)
    fft_size = _checks.count("fft_size", fft_size, 1, 2**53)
    if numtaps > fft_size:
        raise ValueError(
            f"numtaps={numtaps} is more than fft_size={fft_size}: lower numtaps or raise fft_size"
        )
    if numtaps % 2 == 0:
        raise ValueError(f"numtaps={numtaps} is even: give an odd length, such as {numtaps - 1}")
    width = 2 * cutoff / fs + 1 / fft_size
    offsets = _windows.half_offsets(numtaps)
    half = width * np.sinc(width * offsets) / np.sinc(offsets / fft_size)
    return _windows.mirror(half, numtaps)
