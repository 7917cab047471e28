"""Symmetric windows, centred on the centre tap."""

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._checks import Floats

WindowLike = str | tuple[str, float] | Sequence[float] | np.ndarray[Any, Any]

_MAX_BETA = 700  # I0 overflows a little above this
_KNOWN = (
    "'rectangular' (or 'boxcar'), 'hann' (or 'hanning'), 'hamming', 'blackman', "
    "('kaiser', beta), or an array of numtaps weights"
)


def _positions(numtaps: int) -> Floats:
    """From the centre (0) to the last tap (1): the half that `mirror` completes."""
    return half_offsets(numtaps) / max((numtaps - 1) / 2, 0.5)


def half_offsets(numtaps: int) -> Floats:
    """The distance from the centre of each tap in the upper half, a centre tap included."""
    return np.arange(numtaps // 2, numtaps, dtype=np.float64) - (numtaps - 1) / 2


def mirror(half: Floats, numtaps: int) -> Floats:
    """Complete an upper half, which makes the symmetry exact."""
    return np.concatenate([half[numtaps % 2 :][::-1], half])


class CosineSum(NamedTuple):
    """w = sum over k of terms[k] cos(pi k t), for t from -1 to 1."""

    terms: tuple[float, ...]
    attenuation: float  # dB that a low-pass reaches just past its transition

    def weights(self, numtaps: int) -> Floats:
        angle = np.pi * _positions(numtaps)
        half = np.full_like(angle, self.terms[0])
        for order, term in enumerate(self.terms[1:], 1):
            half += term * np.cos(order * angle)
        return mirror(half, numtaps)


class Kaiser(NamedTuple):
    """w = I0(beta sqrt(1 - t^2)) / I0(beta), for t from -1 to 1."""

    beta: float

    @property
    def attenuation(self) -> float:
        """Kaiser's fit for high attenuations, which errs on the low side for the rest."""
        return max(20.0, self.beta / 0.1102 + 8.7)

    def weights(self, numtaps: int) -> Floats:
        half = np.i0(self.beta * np.sqrt(1 - _positions(numtaps) ** 2)) / np.i0(self.beta)
        return mirror(half, numtaps)


Shape = CosineSum | Kaiser

NAMED = {
    "rectangular": CosineSum((1.0,), 20),
    "hann": CosineSum((0.5, 0.5), 43),
    "hamming": CosineSum((0.54, 0.46), 52),
    "blackman": CosineSum((0.42, 0.5, 0.08), 74),
}
NAMED |= {"boxcar": NAMED["rectangular"], "hanning": NAMED["hann"]}


def parse(window: Any) -> Shape | Floats:
    """The shape that `window` names, or the weights that it holds."""
    if isinstance(window, str):
        if window.lower() in NAMED:
            return NAMED[window.lower()]
        if window.lower() == "kaiser":
            raise ValueError(f"window={window!r} needs its beta: give ('kaiser', 8.6), for example")
    elif isinstance(window, tuple | list) and window and isinstance(window[0], str):
        if window[0].lower() == "kaiser" and len(window) == 2:
            beta = _checks.finite_number("window's beta", window[1])
            if not 0 <= beta <= _MAX_BETA:
                raise ValueError(f"window's beta={beta:g} is out of range: give 0 to {_MAX_BETA}")
            return Kaiser(beta)
    elif isinstance(window, Sequence) or np.ndim(window):
        return _checks.real_vector("window", window)
    raise ValueError(f"window={reprlib.repr(window)} is unknown: use {_KNOWN}")


def weights(window: Shape | Floats, numtaps: int) -> Floats:
    if not isinstance(window, np.ndarray):
        values = window.weights(numtaps)
    elif len(window) == numtaps:
        return window
    else:
        raise ValueError(
            f"window has {len(window)} weights but numtaps={numtaps}: give one weight per tap"
        )
    if numtaps == 2 and isinstance(window, CosineSum) and abs(values[0]) < 1e-15:
        raise ValueError("numtaps=2 leaves only this window's two zero ends: give more taps")
    return values
