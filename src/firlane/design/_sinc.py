"""The ideal filter for a set of cutoffs, and its windowed form. Frequencies are divided by fs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._checks import Floats
from ._windows import half_offsets, mirror


class Band(NamedTuple):
    start: float
    stop: float
    gain: float


class Ideal(NamedTuple):
    """A gain that flips between 0 and 1 at each of one or two rising cutoffs."""

    cutoffs: tuple[float, ...]
    passes_dc: bool

    @property
    def passes_nyquist(self) -> bool:
        return self.passes_dc != (len(self.cutoffs) % 2 == 1)

    @property
    def unity_frequency(self) -> float:
        """Where scaling makes the gain exactly 1."""
        if self.passes_dc:
            return 0.0
        return 0.5 if self.passes_nyquist else sum(self.cutoffs) / 2

    def bands(self, transition: float = 0.0) -> list[Band]:
        """The pass and stop bands left between transitions centred on the cutoffs."""
        bands = []
        for index, (below, above) in enumerate(pairwise((0.0, *self.cutoffs, 0.5))):
            start = min(below + transition / 2, 0.5) if index > 0 else 0.0
            stop = above - transition / 2 if index < len(self.cutoffs) else 0.5
            bands.append(Band(start, max(start, stop), float(self.passes_dc == (index % 2 == 0))))
        return bands

    def impulse_response(self, offsets: Floats, *, like_firwin: bool = False) -> Floats:
        """With `like_firwin`, the unit impulse is a sinc: its rounding adds up to over 1e-14."""
        values = np.zeros_like(offsets)
        if self.passes_nyquist:
            values += np.sinc(offsets) if like_firwin else offsets == 0
        sign = 1 if self.passes_dc else -1
        for cutoff in self.cutoffs:
            values += sign * 2 * cutoff * np.sinc(2 * cutoff * offsets)
            sign = -sign
        return values


def windowed_sinc(
    ideal: Ideal, weights: Floats, scale: bool, *, like_firwin: bool = False
) -> Floats:
    numtaps = len(weights)
    offsets = half_offsets(numtaps)
    taps = mirror(ideal.impulse_response(offsets, like_firwin=like_firwin), numtaps) * weights
    if scale:
        carrier = mirror(np.cos(2 * np.pi * ideal.unity_frequency * offsets), numtaps)
        gain = np.sum(taps * carrier)
        if gain == 0:
            raise ValueError(
                "window leaves no pass-band gain to scale to 1: give other weights, or scale=False"
            )
        taps /= gain
    return taps
