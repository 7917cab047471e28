"""Equiripple (Parks-McClellan) design, by the pm-remez package. Nothing is returned unmeasured.

One exchange gives the best taps for a length, a transition and a ratio of the bands' errors. The
searches here vary whichever of length and transition was left out, until the errors are just small
enough. Frequencies are divided by fs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.extras import require
from . import _checks
from ._checks import Floats
from ._exchange import exchange
from ._numerics import fast_fft_size
from ._sinc import Ideal
from ._specification import checked_attenuation, checked_transition, widest_transition

DEFAULT_RIPPLE = 0.1
MOST_TAPS = 4097  # An exchange takes time with the square of the length: seconds, at this one.

_WORK = 5 * MOST_TAPS**2  # The sum of the squared lengths that one search may try.
_MOST_ATTEMPTS = 20
_POINTS_PER_BIN = 256
_GRID_ALLOWANCE = 1.001  # The most that the grid can miss of the narrowest ripple's peak.
_DB_PER_BIN = 14.6  # Kaiser's rule: how the errors fall with length times transition.
_MOST_BINS = 7  # Past this, errors of equal size are under -115 dB, and exchanges start to fail.
_MOST_ROOM = 0.75  # The share of a band that a transition of our own choosing may use up.
_USE_WINDOW = 'or use method="window"'


class _Attempt(NamedTuple):
    taps: Floats
    ripple: float  # As multiples of what is allowed. Infinite if there are no usable taps.
    leak: float

    @property
    def error(self) -> float:
        return max(self.ripple, self.leak)


@dataclass(frozen=True)
class _Target:
    ideal: Ideal
    scale: bool
    passed: float  # How far the gain may stray from its middle in the pass bands,
    stopped: float  # and from 0 in the stop bands.

    @property
    def bins(self) -> float:
        """Kaiser's estimate of the length times the transition."""
        return max(-10 * math.log10(self.passed * self.stopped) - 13, 3) / _DB_PER_BIN

    def attempt(self, numtaps: int, transition: float) -> _Attempt:
        module = require("pm_remez", "equiripple")
        # The exchange needs some width in every band, even one that the transitions have used up.
        bands = self.ideal.bands(min(transition, widest_transition(self.ideal) * (1 - 1e-3)))
        # Scaling may raise the stop band by as much as the pass band's error.
        weight = self.passed / self.stopped / (1 - self.passed * self.scale)
        # If the first guess puts no point in a narrow band, a level gain is fitted exactly and the
        # exchange has no error to follow. A faint tilt gives it one.
        for tilt in (1e-9 * (len(bands) == 3), 1e-9 * (len(bands) == 2)):
            found = exchange(
                module,
                numtaps=numtaps,
                bands=[edge for band in bands for edge in band[:2]],
                desired=[
                    (band.gain, band.gain + tilt * min(1, self.stopped * 1e6)) for band in bands
                ],
                weight=[1.0 if band.gain else weight for band in bands],
                maxiter=50,
            )
            if found is not None:
                taps = (np.array(found) + found[::-1]) / 2
                with np.errstate(all="ignore"):
                    taps /= _gain_at(taps, [self.ideal.unity_frequency]) if self.scale else 1
                    return self._measure(taps, transition)
        return _Attempt(np.zeros(numtaps), math.inf, math.inf)

    def _measure(self, taps: Floats, transition: float) -> _Attempt:
        size = fast_fft_size(_POINTS_PER_BIN * len(taps))
        gain = np.abs(np.fft.rfft(taps, size))
        inside: dict[float, list[Floats]] = {0.0: [], 1.0: []}
        for start, stop, level in self.ideal.bands(transition):
            inside[level] += [gain[math.ceil(start * size) : math.floor(stop * size) + 1]]
            inside[level] += [_gain_at(taps, [start, stop])]
        stopped, passed = (np.concatenate(inside[level]) for level in (0.0, 1.0))
        # The exchange ignores the transitions, where the gain can swell far above the pass band's.
        low, high = passed.min(), max(passed.max(), gain.max())
        ripple = (high - low) / (high + low) if self.scale else max(high - 1, 1 - low)
        errors = _GRID_ALLOWANCE * np.array([ripple / self.passed, stopped.max() / self.stopped])
        return _Attempt(taps, *np.nan_to_num(errors, nan=math.inf, posinf=math.inf).tolist())


def _gain_at(taps: Floats, freqs: list[float]) -> Floats:
    offsets = np.arange(len(taps)) - (len(taps) - 1) / 2
    gain: Floats = np.abs((np.cos(2 * np.pi * np.outer(freqs, offsets)) * taps).sum(axis=1))
    return gain


def _least_passing(
    attempt: Callable[[int], _Attempt], step: int, most: int, bins_per_step: float
) -> Floats | None:
    """The taps of about the least step from 1 to `most` that passes, starting the search at `step`.

    Errors fall steadily with the step, so each one says how far to go. An exchange that fails says
    nothing, and a neighbour is tried instead.
    """
    failing, passing, best, work = 0, most + 1, None, 0
    tried: set[int] = set()
    while len(tried) < _MOST_ATTEMPTS and work <= _WORK:
        nearby = (step + side * gap for gap in range(_MOST_ATTEMPTS) for side in (1, -1))
        step = next((n for n in nearby if failing < n < passing and n not in tried), 0)
        if not step:
            break
        tried.add(step)
        result = attempt(step)
        # An attempt that fails has run two exchanges.
        work += len(result.taps) ** 2 * (2 if result.error == math.inf else 1)
        if result.error <= 1:
            passing, best = step, result.taps
        elif result.error < math.inf and (result.leak > 1 or result.ripple < 1.2):
            failing = step
        else:
            continue
        excess = 20 * math.log10(max(result.leak, 0.1)) / _DB_PER_BIN / bins_per_step
        spare = -excess if step == passing else passing - failing
        if best is not None and spare <= passing / 200:
            break
        step = min(max(math.ceil(step * 1.002 + min(excess, step)), failing + 1), passing - 1)
    return best


def _checked_ripple(ripple: Any) -> float:
    level = DEFAULT_RIPPLE if ripple is None else _checks.positive_number("ripple", ripple)
    if not 1e-8 <= level <= 20:
        raise ValueError(f"ripple={level:g} is out of range: give 1e-08 to 20 dB, peak to peak")
    return level


def _shortest(target: _Target, transition: float, asked: str) -> Floats:
    needed = target.bins / transition if transition else math.inf
    if needed > MOST_TAPS:
        raise ValueError(
            f"{asked} needs about {needed:,.0f} taps, which would take too long to design as "
            f"equiripple (the limit is {MOST_TAPS:,}): widen the transition, {_USE_WINDOW}"
        )
    # Odd lengths only, so that the delay is a whole number of samples.
    taps = _least_passing(
        lambda half: target.attempt(2 * half + 1, transition),
        min(math.ceil(needed / 2), MOST_TAPS // 2),
        MOST_TAPS // 2,
        2 * transition,
    )
    if taps is None:
        raise ValueError(f"no equiripple design was found for {asked}: ask for less, {_USE_WINDOW}")
    return taps


def _sharpest(target: _Target, numtaps: int, widest: float) -> Floats | None:
    unit = target.bins / numtaps / 200
    most = int(widest / unit)
    return _least_passing(
        lambda n: target.attempt(numtaps, n * unit), min(200, most), most, numtaps * unit
    )


def _best(target: _Target, numtaps: int, transition: float) -> _Attempt:
    """The least errors at this length. A narrower transition serves too, and is easier to solve."""
    result = _Attempt(np.zeros(numtaps), math.inf, math.inf)
    transition = min(transition, max(_MOST_BINS, 1.2 * target.bins) / numtaps)
    for share in (1, 0.98, 0.9, 0.8, 0.65, 0.5)[: _WORK // numtaps**2]:
        result = target.attempt(numtaps, transition * share)
        # The errors are in proportion unless a transition has swollen.
        if result.ripple <= max(1, 2 * result.leak) and result.leak < math.inf:
            return result
    return result._replace(ripple=math.inf, leak=math.inf)


def design_equiripple(
    ideal: Ideal,
    fs: float,
    numtaps: int | None,
    scale: bool,
    transition: Any,
    attenuation: Any,
    ripple: Any,
) -> Floats:
    width = checked_transition(ideal, transition, fs) / fs
    ripple_db, attenuation_db = _checked_ripple(ripple), checked_attenuation(attenuation, None)
    passed = math.tanh(ripple_db * math.log(10) / 40)
    target = _Target(ideal, scale, passed, 10 ** (-attenuation_db / 20))
    asked = f"ripple={ripple_db:g} and attenuation={attenuation_db:g}"
    if numtaps is None:
        return _shortest(target, width, f"transition={width * fs:.6g} with {asked}")
    if not 3 <= numtaps <= MOST_TAPS:
        cause = "is too few" if numtaps < 3 else "would take too long"
        raise ValueError(
            f"numtaps={numtaps} {cause} for an equiripple design: give 3 to {MOST_TAPS:,}, "
            f"{_USE_WINDOW}"
        )

    if transition is None:
        width = widest_transition(ideal) * _MOST_ROOM
        if (taps := _sharpest(target, numtaps, width)) is not None:
            return taps
    if ripple is None and attenuation is None:  # With no level to hold, both bands weigh the same.
        target, asked = _Target(ideal, scale, 1e-4, 1e-4), "these bands"
    result = _best(target, numtaps, width)
    misses = (ripple is not None and result.ripple > 1) or (attenuation and result.leak > 1)
    if misses or result.error == math.inf:
        raise ValueError(
            f"no equiripple design of numtaps={numtaps} was found for {asked} with "
            f"transition={width * fs:.6g}: leave numtaps out, {_USE_WINDOW}"
        )
    return result.taps
