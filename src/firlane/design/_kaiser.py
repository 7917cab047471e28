"""Finding the length and beta of the shortest Kaiser design for a specification.

Kaiser's formulas only say where to look. Two things make the real search cheap:

- I0(beta sqrt(u)) is a power series in u, so at one length the responses of all betas are
  mixtures of the responses of a few dozen windows u^k.
- Beside a transition, the response depends on length and frequency only through their product.
  So a long filter is searched as a short model with its transitions widened.

The search only proposes. The caller measures each proposal at its true size.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ._checks import Floats
from ._deviation import EDGE_BINS, beside_edges
from ._sinc import Ideal
from ._windows import half_offsets

_MODEL_TAPS = 400
_PROBES_PER_EDGE = 80
_NEAR_MISS = 1.15
_MODEL_SLACK = 1.01  # a widened model's error may be this much off the real filter's
_ODD_LENGTH_WORTH = 1.05  # a whole-sample delay is worth this many times the taps


def estimate_length(transition: float, attenuation: float) -> float:
    """Kaiser's estimate, extended below 21 dB where the window is a rectangle."""
    if attenuation > 21:
        bins = (attenuation - 7.95) / 14.36
    else:  # the gain falls almost in a straight line from one half at the cutoff
        bins = max(0.05, 2.2 * (0.5 - math.pow(10, -attenuation / 20)))
    return bins / transition + 1


def _widen(ideal: Ideal, factor: float) -> Ideal:
    """Stretch the frequency axis, and shorten the widest bands so that all still fit."""
    widths = [(band.stop - band.start) * factor for band in ideal.bands()]
    room = 0.5
    for rank, index in enumerate(np.argsort(widths)):
        widths[index] = min(widths[index], room / (len(widths) - rank))
        room -= widths[index]
    return Ideal(tuple(np.cumsum(widths[:-1]).tolist()), ideal.passes_dc)


def _stride(numtaps: int) -> int:
    """An even step of about 2%."""
    return 2 * max(1, round(numtaps / 100))


def _product(left: Floats, right: Floats) -> Floats:
    """left @ right, in pieces too small for BLAS's threads, which crawl on a busy machine."""
    step = max(1, 2**18 // right.size)
    return np.concatenate([left[row : row + step] @ right for row in range(0, len(left), step)])


class _Model:
    """The best beta at each length, judged on probe frequencies beside the band edges."""

    def __init__(self, ideal: Ideal, transition: float, attenuation: float, scale: bool) -> None:
        self.ideal, self.scale = ideal, scale
        self.tolerance = 10 ** (-attenuation / 20)
        self.estimate = estimate_length(transition, attenuation)
        # How far below a passing length another may hide: gentle filters are the most erratic.
        self.lookback = 0.85 if attenuation > 40 else 0.6
        steps = np.linspace(0, 1, _PROBES_PER_EDGE) ** 2
        runs = [
            (run, band.gain)
            for band in ideal.bands(transition)
            for run in beside_edges(band, EDGE_BINS / self.estimate, steps)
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
        gains = np.abs(_product(series, term_gains))
        unity = gains[:, -1] if self.scale else series.sum(axis=1)
        errors = np.abs(gains[:, :-1] - unity[:, None] * self.wanted)
        deviations: Floats = errors.max(axis=1) / unity
        return deviations

    def best(self, numtaps: int) -> tuple[float, float]:
        """The least deviation at this length, and the beta that gives it."""
        if numtaps not in self._best:
            u = 1 - (half_offsets(numtaps) / max((numtaps - 1) / 2, 0.5)) ** 2
            powers = np.vander(u, len(self.orders), increasing=True)
            term_gains = _product(powers.T, self._tap_contributions(numtaps))
            betas = self.betas
            for span in (0.1, 0.01):
                centre = betas[self._deviations(betas, term_gains).argmin()]
                betas = np.maximum(centre + np.linspace(-span, span, 21), 0)
            deviations = self._deviations(betas, term_gains)
            self._best[numtaps] = float(deviations.min()), float(betas[deviations.argmin()])
        return self._best[numtaps]

    def error(self, numtaps: int) -> float:
        """The least deviation at this length, as a multiple of what is allowed."""
        return self.best(numtaps)[0] / self.tolerance

    def passing_odd(self) -> int:
        """An odd length near the estimate that passes while the one before it fails."""
        numtaps = int(self.estimate) | 1
        while self.error(numtaps) > 1:
            numtaps += _stride(numtaps)
        for step in (_stride(numtaps), 2):
            while numtaps > step and self.error(numtaps - step) <= 1:
                numtaps -= step
        return numtaps

    def shorter_passing(self, longest: int, slack: float) -> list[int]:
        """Lengths of the same parity up to `longest` with an error of at most `slack`.

        Where edges interact, a length may pass while longer ones fail, so this walks down and
        looks closely at each dip.
        """
        step = _stride(longest)
        lengths = range(longest, max(0, int(self.lookback * longest) - 4), -step)
        errors = [math.inf, *map(self.error, lengths), math.inf]
        tried = set(lengths)
        for index, numtaps in enumerate(lengths, 1):
            if errors[index] <= min(errors[index - 1], errors[index + 1], _NEAR_MISS):
                tried.update(range(min(numtaps + step, longest), max(0, numtaps - step), -2))
        return [numtaps for numtaps in tried if self.error(numtaps) <= slack]


def proposals(
    ideal: Ideal, transition: float, attenuation: float, scale: bool
) -> Iterator[tuple[int, float]]:
    """Endless (numtaps, beta) that are likely to pass, the most wanted first."""
    factor = max(1.0, estimate_length(transition, attenuation) / _MODEL_TAPS)
    model = _Model(
        _widen(ideal, factor) if factor > 1 else ideal, transition * factor, attenuation, scale
    )
    slack = _MODEL_SLACK if factor > 1 else 1.0
    safe = model.passing_odd()
    lengths = model.shorter_passing(safe - _stride(safe), slack)
    if not ideal.passes_nyquist:
        longest_even = (math.ceil(min([safe, *lengths]) / _ODD_LENGTH_WORTH) - 1) // 2 * 2
        lengths += model.shorter_passing(longest_even, slack)
    for length in itertools.chain(sorted(lengths), itertools.count(safe, 2)):
        numtaps = math.ceil((length - 1) * factor) + 1
        numtaps += (numtaps - length) % 2
        # Ripple from distant edges helps some lengths and harms their neighbours. Widening loses
        # track of which, and that matters until the filter is so long that the ripple has faded.
        try_nearby = length < safe and 1 < factor < 8
        for nearby in (numtaps - 2, numtaps, numtaps + 2) if try_nearby else (numtaps,):
            yield max(1, nearby), model.best(length)[1]
