"""Design from a transition width and an attenuation. Nothing is returned unmeasured."""

import math
from dataclasses import dataclass
from typing import Any

from . import _checks, _kaiser
from ._checks import MAX_TAPS, Floats
from ._deviation import worst_deviation
from ._sinc import Ideal, windowed_sinc
from ._windows import Kaiser, Shape

DEFAULT_ATTENUATION = 80.0
MAX_ATTENUATION = 200.0


def default_transition(ideal: Ideal) -> float:
    """A fifth of the narrowest band, as a fraction of fs."""
    return min(band.stop - band.start for band in ideal.bands()) / 5


def widest_transition(ideal: Ideal) -> float:
    """The width that just uses up a band, as a fraction of fs."""
    first, *inner, last = (band.stop - band.start for band in ideal.bands())
    return min(2 * first, *inner, 2 * last)


def checked_transition(ideal: Ideal, transition: Any, fs: float) -> float:
    if transition is None:
        return default_transition(ideal) * fs
    width = _checks.positive_number("transition", transition)
    widest = widest_transition(ideal) * fs
    if width > widest * (1 + 1e-9):
        raise ValueError(
            f"transition={width:.12g} leaves no room for a band: it is a full width centred on "
            f"each cutoff, so give at most {widest:.10g}"
        )
    return width


def checked_attenuation(
    attenuation: Any, shape: Shape | None, limit: float = MAX_ATTENUATION
) -> float:
    if attenuation is None:
        return DEFAULT_ATTENUATION if shape is None else min(shape.attenuation, MAX_ATTENUATION)
    level = _checks.finite_number("attenuation", attenuation)
    if level <= 0:
        raise ValueError(
            f"attenuation={level:g} is not positive: give the dB by which the stop band "
            f"is turned down, such as {-level or DEFAULT_ATTENUATION:g}"
        )
    if level > limit:
        raise ValueError(
            f"attenuation={level:g} is past the limit of {limit:g} dB: give at most that"
        )
    return level


@dataclass(frozen=True)
class _Specification:
    ideal: Ideal
    fs: float
    transition: float  # in the unit of fs
    attenuation: float
    scale: bool

    def attempt(self, shape: Shape, numtaps: int) -> tuple[Floats, float]:
        """The design of this shape and length, and its error as a multiple of what is allowed."""
        taps = windowed_sinc(self.ideal, shape.weights(numtaps), self.scale)
        deviation = worst_deviation(taps, self.ideal.bands(self.transition / self.fs))
        return taps, deviation * 10 ** (self.attenuation / 20)

    def refuse_past_limit(self, numtaps: float, other_mend: str = "") -> None:
        if numtaps > MAX_TAPS:
            raise ValueError(
                f"transition={self.transition:.6g} with attenuation={self.attenuation:g} at "
                f"fs={self.fs:.12g} needs about {numtaps:.3g} taps, past the limit of {MAX_TAPS}: "
                f"widen the transition, lower the attenuation{other_mend} or resample to a lower fs"
            )


def _shortest_kaiser(spec: _Specification) -> Floats:
    transition = spec.transition / spec.fs
    proposals = _kaiser.proposals(spec.ideal, transition, spec.attenuation, spec.scale)
    while True:
        numtaps, beta = next(proposals)
        spec.refuse_past_limit(numtaps)
        taps, error = spec.attempt(Kaiser(beta), numtaps)
        if error <= 1:
            return taps


def _bisect_length(spec: _Specification, shape: Shape, estimate: float) -> Floats:
    """With the window fixed only the length is free: find an odd one that just passes."""
    failing, passing = 1, min(max(3, int(estimate) | 1), MAX_TAPS - 1)
    # Far from the edge, ripples fall as 1 / length, or as its cube if the window ends at zero.
    decay = 3 if abs(shape.weights(3)[0]) < 1e-12 else 1
    taps, error = spec.attempt(shape, passing)
    while error > 1:
        needed = max(passing + 2, passing * error ** (1 / decay))
        if passing == MAX_TAPS - 1 or (passing > 16 * estimate and needed > 4 * MAX_TAPS):
            spec.refuse_past_limit(needed, ", leave window out")
        failing, passing = passing, min(2 * passing + 1, MAX_TAPS - 1)
        taps, error = spec.attempt(shape, passing)
    while passing - failing > max(2, passing // 100):
        middle = (failing + passing) // 2 | 1
        shorter, error = spec.attempt(shape, middle)
        if error > 1:
            failing = middle
        else:
            passing, taps = middle, shorter
    return taps


def design_to_specification(
    ideal: Ideal, fs: float, shape: Shape | None, scale: bool, transition: Any, attenuation: Any
) -> Floats:
    """Taps that meet the specification, with the window `shape` or else the best Kaiser window."""
    width = checked_transition(ideal, transition, fs)
    spec = _Specification(ideal, fs, width, checked_attenuation(attenuation, shape), scale)
    estimate = _kaiser.estimate_length(width / fs, spec.attenuation) if width / fs else math.inf
    spec.refuse_past_limit(estimate)
    return _shortest_kaiser(spec) if shape is None else _bisect_length(spec, shape, estimate)
