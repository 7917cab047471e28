"""A change of rate by any ratio at a quality: the planner's stages, with their filters designed."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane._engine import instruction_set, prepare_taps

from . import filters
from .cascade import Cascade
from .interpolator import Curve, Interpolator
from .overlap_save import quickest
from .plan import ResamplingPlan, StagePlan, ratio_text
from .planner import Recipe, Step, recipe_for
from .polyphase import Polyphase
from .ratio import exact, shown

if TYPE_CHECKING:
    from firlane._support.types import Array

    from .stage import Stage

# The shares by which `set_ratio` may move the ratio under one design. A design keeps its promises
# over all its range, so a wide one needs a longer filter, which a real clock's drift does not.
DRIFTS = (0.002, 0.0205)
_TICKS = 1 << 64  # in an input sample


class Clock(NamedTuple):
    """Output number `first` lies at input `time`, and from there on the rate is times `ratio`."""

    first: int
    time: Fraction
    ratio: Fraction
    drift: float  # what the design allows. With 0, the ratio is the first one for good.


class ByQuality(NamedTuple):
    ratio: Fraction  # the first, which the stages are planned for
    quality: str
    method: str
    axis: int
    clock: Clock

    @property
    def taps(self) -> None:
        return None

    @property
    def channel_taps(self) -> Array:
        return np.ones(1)

    @property
    def tap_count(self) -> int:
        return _sharp_length(self.quality)

    def outputs(self, inputs: int) -> int:
        first, time, ratio, drift = self.clock
        if not drift:
            up, down = ratio.as_integer_ratio()
            return -(-inputs * up // down)
        return first + max(math.ceil((inputs - time) * ratio), 0)

    def history(self) -> int:
        """The inputs that a stream keeps: enough to change to any other design."""
        return math.ceil(max(self._recipe(drift).duration for drift in (0.0, *DRIFTS)))

    def reach(self) -> tuple[int, int, int, int]:
        up, down = self.ratio.as_integer_ratio()
        each_side = up * math.ceil(self._recipe(0.0).duration / 2)
        return up, down, each_side, 2 * each_side + 1

    def for_channels(self, taps: Array, axis: int) -> ByQuality:
        return self._replace(axis=axis)

    def cascade(self, dtype: np.dtype[Any]) -> Cascade:
        first, time, ratio, drift = self.clock
        terms, double = self.ratio.as_integer_ratio(), dtype.char in "dD"  # quick to hash
        design = _design(terms, self.quality, self.method, drift, double, instruction_set())
        if not drift:
            return design.cascade
        assert design.curve is not None
        last = Interpolator(design.curve, first, time * design.rate, design.rate / ratio)
        return Cascade([*design.cascade.stages[:-1], last])

    def parts(self, inputs: int, zeros: bool) -> list[tuple[ByQuality, int]]:
        return [(self, self.outputs(inputs))]

    def cascade_for_call(
        self, dtype: np.dtype[Any], x: Array, first: int, count: int, zeros: bool
    ) -> Cascade:
        return self.cascade(dtype)

    def with_ratio(self, up: Any, down: Any, output: int) -> ByQuality:
        """The same, with a new ratio from the time of output number `output` on."""
        ratio = Fraction(exact(up, "up"), exact(down, "down"))
        first, time, current, drift = self.clock
        if ratio == current:
            return self
        change = abs(float(min(ratio / self.ratio, Fraction(2))) - 1)
        if change > DRIFTS[-1]:
            raise ValueError(
                f"up={up} and down={down} give a ratio of {shown(ratio)}: keep within 2% of the "
                f"first, {shown(self.ratio)}, or make a new Resampler"
            )
        drift = next(allowed for allowed in DRIFTS if allowed >= max(change, drift))
        # Rounded, or its terms would grow with every change.
        time = Fraction(round((time + (output - first) / current) * _TICKS), _TICKS)
        return self._replace(clock=Clock(output, time, ratio, drift))

    def restarted(self) -> ByQuality:
        fresh = by_quality(self.ratio, self.quality, self.method, self.axis)
        return fresh.with_ratio(self.clock.ratio, 1, 0)

    def saved(self) -> dict[str, Any]:
        first, time, ratio, drift = self.clock
        return {
            "up": self.ratio.numerator,
            "down": self.ratio.denominator,
            "quality": self.quality,
            "method": self.method,
            "axis": self.axis,
            "clock": (first, time.as_integer_ratio(), ratio.as_integer_ratio(), drift),
        }

    def at(self, clock: tuple[int, tuple[int, int], tuple[int, int], float]) -> ByQuality:
        """The same, with a clock as `saved` gives it."""
        first, time, ratio, drift = clock
        return self._replace(clock=Clock(first, Fraction(*time), Fraction(*ratio), drift))

    def plan(self, dtype: np.dtype[Any]) -> ResamplingPlan:
        cascade, (first, time, ratio, drift) = self.cascade(dtype), self.clock
        stages = []
        for step, stage in zip(self._recipe(drift).steps, cascade.stages, strict=False):
            method, factor = (
                "overlap-save" if stage.span else "direct",
                Fraction(step.up, step.down),
            )
            if step.kind == "interpolated":
                method, factor = step.kind, factor * ratio / self.ratio
            text = ratio_text(factor.numerator, factor.denominator)
            taps = step.depth if step.kind == "interpolated" else stage.depth
            stages.append(StagePlan(text, method, taps, stage.span))
        return ResamplingPlan(
            tuple(stages), cascade.inputs_used(first, first + 1)[1] - 1 - int(time)
        )

    def _recipe(self, drift: float) -> Recipe:
        return recipe_for(self.ratio, self.quality, self.method != "direct", drift)

    def __str__(self) -> str:
        ratio = self.clock.ratio
        return f"{ratio_text(ratio.numerator, ratio.denominator)}, quality {self.quality!r}"


def by_quality(ratio: Fraction, quality: str, method: str, axis: int) -> ByQuality:
    return ByQuality(ratio, quality, method, axis, Clock(0, Fraction(0), ratio, 0.0))


@functools.cache
def _sharp_length(quality: str) -> int:
    """In samples of the lower rate."""
    values = filters.QUALITIES[quality]
    band = filters.Band(values.flat_share / 2, 0.5)
    return math.ceil(filters.sharp_kernel(values, band).duration)


class _Design(NamedTuple):
    cascade: Cascade
    curve: Curve | None  # the last stage's filter, if that is interpolated
    rate: Fraction  # of the last stage's input


# A design takes some tens of kilobytes as a rule, and a few megabytes at most.
@functools.lru_cache(maxsize=32)
def _design(
    terms: tuple[int, int],
    quality: str,
    method: str,
    drift: float,
    double: bool,
    instruction_set: str,
) -> _Design:
    recipe = recipe_for(Fraction(*terms), quality, method != "direct", drift)
    dtype = np.dtype(np.float64 if double else np.float32)
    stages: list[Stage] = []
    curve = None
    for step in recipe.steps:
        if step.kind == "interpolated":
            table = filters.polynomials(step.kernel, step.rate, filters.QUALITIES[quality])
            curve = Curve(table, dtype)
            stages.append(Interpolator(curve, 0, Fraction(0), Fraction(step.down, step.up)))
            continue
        direct = _centred(_taps_of(step, recipe), step.up, step.down, dtype)
        by_fft = step.kind == "sharp" and method != "direct"
        stages.append(quickest(direct, forced=method == "overlap-save") if by_fft else direct)
    rate = math.prod(
        (Fraction(step.up, step.down) for step in recipe.steps[:-1]), start=Fraction(1)
    )
    return _Design(Cascade(stages or [_centred(np.ones(1), 1, 1, dtype)]), curve, rate)


def _taps_of(step: Step, recipe: Recipe) -> Array:
    taps = filters.sampled(step.kernel, step.rate * step.up, step.up)
    if step.kind != "sharp":
        return taps
    short = [other.kernel for other in recipe.steps if other is not step]
    return filters.compensated(taps, step.rate * step.up, recipe.band, short)


def _centred(taps: Array, up: int, down: int, dtype: np.dtype[Any]) -> Polyphase:
    # With one long row of taps, dots share its loads, and suit a stream's few outputs.
    # Bands add an output's products in one chain, whose rounding in float32 grows with its length.
    longest = 48 if up == 1 else 200 * up if dtype == np.float32 else math.inf
    banded = len(taps) < longest
    return Polyphase(prepare_taps(taps, 0, dtype), up, down, len(taps) // 2, banded=banded)
