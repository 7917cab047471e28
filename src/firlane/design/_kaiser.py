"""Finding the length and beta of the shortest Kaiser design for a specification.

Kaiser's formulas only say where to look. Two things make the real search cheap:

- I0(beta sqrt(u)) is a power series in u, so at one length the responses of all betas are
  mixtures of the responses of a few dozen windows u^k.
- Beside a transition, the response depends on length and frequency only through their product.
  So a long filter is searched as a short model with its transitions widened.

The search only proposes. The caller measures each proposal at its true size.
"""

import math
from collections.abc import Iterator

import numpy as np

from ._checks import Floats
from ._deviation import EDGE_ALLOWANCE, EDGE_BINS, beside_edges
from ._sinc import Ideal
from ._windows import half_offsets

_MODEL_TAPS = 400
_PROBES_PER_EDGE = 80
_ODD_LENGTH_WORTH = 1.05  # a whole-sample delay is worth this many times the taps
_SHORT = 60  # above this, the next odd length is always within that


def estimate_length(transition: float, attenuation: float) -> float:
    """Kaiser's estimate, extended below 21 dB where the window is a rectangle."""
    bins = (attenuation - 7.95) / 14.36 if attenuation > 21 else 0.91 * attenuation / 21
    return bins / transition + 1


def _widen(ideal: Ideal, factor: float) -> Ideal:
    """Stretch the frequency axis, and shorten the widest bands so that all still fit."""
    widths = [(band.stop - band.start) * factor for band in ideal.bands()]
    room = 0.5
    for rank, index in enumerate(np.argsort(widths)):
        widths[index] = min(widths[index], room / (len(widths) - rank))
        room -= widths[index]
    return Ideal(tuple(np.cumsum(widths[:-1]).tolist()), ideal.passes_dc)


class _Model:
    """The best beta at each length, judged on probe frequencies beside the band edges."""

    def __init__(self, ideal: Ideal, transition: float, attenuation: float, scale: bool) -> None:
        self.ideal, self.scale = ideal, scale
        self.tolerance = 10 ** (-attenuation / 20) / EDGE_ALLOWANCE
        self.estimate = estimate_length(transition, attenuation)
        distances = np.linspace(0, 1, _PROBES_PER_EDGE) ** 2 * EDGE_BINS / self.estimate
        runs = [
            (run, band.gain)
            for band in ideal.bands(transition)
            for run in beside_edges(band, distances)
        ]
        self.probes = np.concatenate([run for run, _ in runs] + [[ideal.unity_frequency]])
        self.wanted = np.repeat([gain for _, gain in runs], _PROBES_PER_EDGE)
        self.betas = np.arange(0, 0.1102 * attenuation + 1.5, 0.1)
        self.orders = np.arange(int(self.betas[-1] * 1.3) + 12)
        self._contributions = [np.empty((0, 0)), np.empty((0, 0))]
        self._best: dict[int, tuple[float, float]] = {}

    def _tap_contributions(self, numtaps: int) -> Floats:
        """[tap in the upper half, probe]: what each unwindowed pair of taps adds to the gain."""
        parity, rows = numtaps % 2, (numtaps + 1) // 2
        if len(self._contributions[parity]) < rows:
            offsets = half_offsets(numtaps + 2 * (numtaps // 10))
            pairs = self.ideal.impulse_response(offsets) * np.where(offsets == 0, 1, 2)
            cosines = np.cos(np.outer(2 * np.pi * offsets, self.probes))
            self._contributions[parity] = pairs[:, None] * cosines
        return self._contributions[parity][:rows]

    def _deviations(self, betas: Floats, term_gains: Floats) -> Floats:
        series = np.ones((len(betas), len(self.orders)))
        series[:, 1:] = np.cumprod((betas[:, None] / 2 / self.orders[1:]) ** 2, axis=1)
        gains = np.abs(series @ term_gains)
        unity = gains[:, -1] if self.scale else series.sum(axis=1)
        errors = np.abs(gains[:, :-1] - unity[:, None] * self.wanted)
        deviations: Floats = errors.max(axis=1) / unity
        return deviations

    def best(self, numtaps: int) -> tuple[float, float]:
        """The least deviation at this length, and the beta that gives it."""
        if numtaps not in self._best:
            u = 1 - (half_offsets(numtaps) / max((numtaps - 1) / 2, 0.5)) ** 2
            powers = np.vander(u, len(self.orders), increasing=True)
            term_gains = powers.T @ self._tap_contributions(numtaps)
            betas = self.betas
            for span in (0.1, 0.01):
                centre = betas[self._deviations(betas, term_gains).argmin()]
                betas = np.maximum(centre + np.linspace(-span, span, 21), 0)
            deviations = self._deviations(betas, term_gains)
            self._best[numtaps] = float(deviations.min()), float(betas[deviations.argmin()])
        return self._best[numtaps]

    def passes(self, numtaps: int) -> bool:
        return self.best(numtaps)[0] <= self.tolerance

    def shortest_odd(self) -> int:
        """Walk, not bisect: where edges interact, a length may pass while longer ones fail."""
        step = 2 * max(1, round(self.estimate / 100))
        shortest = int(self.estimate) | 1
        while not self.passes(shortest):
            shortest += step
        numtaps = shortest - step
        while numtaps >= 1 and numtaps >= 0.8 * shortest - 4:
            if self.passes(numtaps):
                shortest = numtaps
            numtaps -= step
        while shortest > 1 and self.passes(shortest - 2):
            shortest -= 2
        return shortest


def proposals(
    ideal: Ideal, transition: float, attenuation: float, scale: bool
) -> Iterator[tuple[int, float]]:
    """Endless (numtaps, beta) that are likely to pass, the most wanted first."""
    factor = max(1.0, estimate_length(transition, attenuation) / _MODEL_TAPS)
    model = _Model(
        _widen(ideal, factor) if factor > 1 else ideal, transition * factor, attenuation, scale
    )
    length = model.shortest_odd()
    if length < _SHORT and not ideal.passes_nyquist:
        for even in range(2, math.ceil(length / _ODD_LENGTH_WORTH), 2):
            if model.passes(even):
                yield even, model.best(even)[1]
    while True:
        yield 2 * round((length - 1) / 2 * factor) + 1, model.best(length)[1]
        length += 2
