"""Low-pass, high-pass, band-pass and band-stop filters."""

from typing import Any

import numpy as np

from . import _checks, _windows
from ._checks import MAX_TAPS, Floats
from ._sinc import Ideal, windowed_sinc
from ._specification import design_to_specification
from ._windows import WindowLike


class _Default(str):
    """Tells a window that was left out, and so is ours to choose, from one asked for by name."""


_HAMMING = _Default("hamming")


def _design(
    cutoffs: dict[str, Any],
    passes_dc: bool,
    fs: float,
    numtaps: int | None,
    window: WindowLike,
    scale: bool,
    transition: float | None,
    attenuation: float | None,
) -> Floats:
    fs = _checks.positive_number("fs", fs)
    edges = [_checks.cutoff_frequency(name, value, fs) for name, value in cutoffs.items()]
    if len(edges) == 2 and edges[0] >= edges[1]:
        mend = "swap them" if edges[0] > edges[1] else "move them apart"
        raise ValueError(f"low={edges[0]:.12g} is not below high={edges[1]:.12g}: {mend}")
    ideal = Ideal(tuple(edge / fs for edge in edges), passes_dc)
    shape = _windows.parse(window)

    if numtaps is not None:
        numtaps = _checks.count("numtaps", numtaps, 1, MAX_TAPS)
        length_from = f"numtaps={numtaps}"
    elif isinstance(shape, np.ndarray):
        numtaps = _checks.count("len(window)", len(shape), 1, MAX_TAPS)
        length_from = f"len(window)={numtaps}"
    else:
        chosen = None if isinstance(window, _Default) else shape
        return design_to_specification(ideal, fs, chosen, scale, transition, attenuation)

    if transition is not None or attenuation is not None:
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
    return windowed_sinc(ideal, _windows.weights(shape, numtaps), scale, like_firwin=True)


def lowpass(
    cutoff: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
) -> Floats:
    """Return the float64 taps of a linear-phase filter that keeps what is below `cutoff`.

    Give `numtaps` for a windowed sinc of that length, equal to `scipy.signal.firwin`'s. Leave it
    out for the shortest Kaiser design that is measured to meet `transition` and `attenuation`.

    Parameters
    ----------
    cutoff
        Where the gain is one half (-6 dB), between 0 and fs/2.
    fs
        The sample rate, in the unit of the other frequencies.
    numtaps
        The length, at most `MAX_TAPS`. The delay is (numtaps - 1) / 2 samples.
    window
        "rectangular", "hann", "hamming", "blackman", ("kaiser", beta) or an array of weights.
        Named without `numtaps`, it is lengthened until it meets the specification.
    scale
        Make the gain exactly 1 at 0 Hz (high-pass: at fs/2; band-pass: at the band's centre).
    transition
        The full width from pass band to stop band, centred on the cutoff. By default a fifth of
        the narrowest band: 200 Hz for a cutoff of 1 kHz in audio.
    attenuation
        In dB, at most 200. Outside the transition, the gain stays within 10**(-attenuation/20)
        of 0 or 1. By default 80, or what a named window reaches.

    Examples
    --------
    >>> by_length = lowpass(1000, fs=48000, numtaps=255, window="blackman")
    >>> by_specification = lowpass(1000, fs=48000, transition=100, attenuation=96)
    """
    return _design({"cutoff": cutoff}, True, fs, numtaps, window, scale, transition, attenuation)


def highpass(
    cutoff: float,
    *,
    fs: float,
    numtaps: int | None = None,
    window: WindowLike = _HAMMING,
    scale: bool = True,
    transition: float | None = None,
    attenuation: float | None = None,
) -> Floats:
    """Return taps that keep what is above `cutoff`. Options as in `lowpass`; `numtaps` is odd."""
    return _design({"cutoff": cutoff}, False, fs, numtaps, window, scale, transition, attenuation)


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
) -> Floats:
    """Return taps that keep what is between `low` and `high`. Options as in `lowpass`."""
    edges = {"low": low, "high": high}
    return _design(edges, False, fs, numtaps, window, scale, transition, attenuation)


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
) -> Floats:
    """Return taps that remove `low` to `high`. Options as in `lowpass`; `numtaps` is odd."""
    edges = {"low": low, "high": high}
    return _design(edges, True, fs, numtaps, window, scale, transition, attenuation)


def dirichlet_lowpass(cutoff: float, *, fs: float, numtaps: int, fft_size: int) -> Floats:
    """Return the central `numtaps` samples of the inverse DFT of a rectangle.

    The rectangle is K = 2 N cutoff / fs + 1 bins wide out of N = `fft_size`, so that
    h[n] = sin(pi n K / N) / (N sin(pi n / N)), with n counted from the centre tap. K is not
    rounded, and there is no window and no scaling. `numtaps` is odd and at most `fft_size`.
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
