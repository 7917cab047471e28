"""A change of rate by any ratio at a quality: a clock, and the design that serves each output."""

from __future__ import annotations

import bisect
import functools
import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import filters
from .building import Built, built
from .by_taps import NO_CHANNELS
from .cascade import ENDLESS, Cascade
from .clock import Clock, restored_clock
from .interpolator import LONGEST_BEND, Interpolator
from .ladder import Ladder, ladder
from .plan import ResamplingPlan, StagePlan, ratio_text
from .planner import Brief, recipe_for
from .ratio import exact, is_within, shown

if TYPE_CHECKING:
    from firlane._support.types import Array

# With no stated range, the shares by which `set_ratio` may move the ratio under one design. A
# design keeps its promises over all its range, so a wide one needs a longer filter, which a real
# clock's drift does not.
DRIFTS = (0.002, 0.0205)


class ByQuality(NamedTuple):
    terms: tuple[int, int]  # of the first ratio
    quality: filters.Quality
    method: str
    axis: int
    keeps_delay: bool  # so that no output uses a later input
    minimum_phase: bool
    ratio_range: tuple[Fraction, Fraction] | None
    clock: Clock
    drift: float = 0.0  # that the design allows: 0 or one of DRIFTS

    @property
    def taps(self) -> None:
        return None

    @property
    def channel_taps(self) -> Array:
        return NO_CHANNELS

    @property
    def tap_count(self) -> int:
        return _sharp_length(self.quality)

    @property
    def needs_double(self) -> bool:
        return self.quality.needs_double

    def outputs(self, inputs: int) -> int:
        return self.clock.outputs(inputs)

    def steady_terms(self) -> tuple[int, int] | None:
        """(up, down), if the outputs number ceil(inputs * up / down)."""
        clock = self.clock
        return None if clock.first or clock.glide else clock.ratio.as_integer_ratio()

    def history(self) -> int:
        """The inputs that a stream keeps: enough to change to any other design."""
        if self.ratio_range:  # A higher rung's short filters may be longer than the lowest's.
            return math.ceil(1.25 * recipe_for(self._brief(0)).duration)
        return _history(self.terms, self.quality, self.method, self.keeps_delay, self.minimum_phase)

    def reach(self) -> tuple[int, int, int, int]:
        up, down = self.terms
        each_side = up * math.ceil(recipe_for(self._brief(0)).duration / 2)
        return up, down, 0 if self.keeps_delay else each_side, 2 * each_side + 1

    def for_channels(self, taps: Array, axis: int) -> ByQuality:
        return self._replace(axis=axis)

    def cascade_for_call(
        self, dtype: np.dtype[Any], x: Array, first: int, count: int, zeros: bool
    ) -> Cascade:
        return self._built(0, dtype).cascade

    def leg(self, dtype: np.dtype[Any], output: int) -> tuple[Cascade, int]:
        """The cascade that makes this output, and the first one that it does not make."""
        if not (self.drift or self.ratio_range):
            return self._built(0, dtype).cascade, ENDLESS
        clock, rung = self.clock, self._rung_at(output)
        cascade, curve, rate, lag, _ = self._built(rung, dtype)
        assert curve is not None
        time = clock.time_of(output)
        if self.keeps_delay:
            time -= self._added_delay() / Fraction(*self.terms)
        time, spacing = time * rate - lag, clock.spacing(output) * rate
        if output >= clock.glide_end:
            last, end = Interpolator(curve, output, time, spacing), ENDLESS
        else:
            gliding = range(output, min(clock.glide_end, output + LONGEST_BEND))
            count = bisect.bisect_left(gliding, True, key=lambda j: self._rung_at(j) != rung)
            last = Interpolator(curve, output, time, spacing, clock.bend * rate, count)
            end = output + count
        return Cascade([*cascade.stages[:-1], last]), end

    def with_ratio(self, up: Any, down: Any, glide: int, output: int) -> ByQuality:
        """The same, with a new ratio from the time of output number `output` on."""
        ratio = Fraction(exact(up, "up"), exact(down, "down"))
        if ratio == self.clock.ratio and output >= self.clock.glide_end:
            return self
        refused = f"up={up} and down={down} give a ratio of {shown(ratio)}"
        drift, first = self.drift, Fraction(*self.terms)
        if self.ratio_range:
            if not is_within(ratio, *self.ratio_range):
                lowest, highest = map(shown, self.ratio_range)
                raise ValueError(f"{refused}: keep within ratio_range, {lowest} to {highest}")
        elif self.keeps_delay:
            raise ValueError(
                "set_ratio would change this Resampler's delay: make it with a ratio_range, such "
                f"as ({float(first) * 0.99:.6g}, {float(first) * 1.01:.6g})"
            )
        else:
            change = max(abs(float(min(ratio / first, Fraction(2))) - 1), drift)
            if change > DRIFTS[-1]:
                raise ValueError(
                    f"{refused}: keep within 2% of the first, {shown(first)}, or make the "
                    "Resampler with a ratio_range"
                )
            drift = next(allowed for allowed in DRIFTS if allowed >= change)
        return self._replace(clock=self.clock.changed(output, ratio, glide), drift=drift)

    def restarted(self) -> ByQuality:
        if not (self.drift or self.ratio_range):
            return self
        fresh = self._replace(clock=Clock(0, Fraction(0), Fraction(*self.terms)), drift=0.0)
        return fresh.with_ratio(self.clock.ratio, 1, 0, 0)

    def saved(self) -> dict[str, Any]:
        quality, limits = self.quality, self.ratio_range
        return {
            "up": self.terms[0],
            "down": self.terms[1],
            "quality": quality.name if quality.name in filters.QUALITIES else tuple(quality),
            "method": self.method,
            "axis": self.axis,
            "mode": "causal" if self.keeps_delay else "same",
            "phase": "minimum" if self.minimum_phase else "linear",
            "ratio_range": limits and tuple(each.as_integer_ratio() for each in limits),
            "clock": self.clock.saved(),
            "drift": self.drift,
        }

    def delay(self) -> float:
        """In outputs, at the ratio that was set last."""
        if self.minimum_phase:
            return self._built(0, np.dtype(np.float64)).phase_delay * self.clock.ratio
        return float(self._added_delay() * self.clock.ratio / Fraction(*self.terms))

    def plan(self, dtype: np.dtype[Any]) -> ResamplingPlan:
        output = self.clock.glide_end
        cascade, _ = self.leg(dtype, output)
        recipe = recipe_for(self._brief(self._rung_at(output)))
        stages, rest = [], self.clock.ratio
        for each, stage in zip(recipe.stages, cascade.stages, strict=False):
            method, taps = "overlap-save" if stage.span else "direct", stage.depth
            factor = Fraction(each.up, each.down)
            if each.kind == "interpolated":
                method, taps, factor = each.kind, each.depth, rest
            stages.append(
                StagePlan(ratio_text(*factor.as_integer_ratio()), method, taps, stage.span)
            )
            rest /= factor
        newest = cascade.inputs_used(output, output + 1)[1] - 1
        return ResamplingPlan(tuple(stages), max(newest - int(self.clock.time_of(output)), 0))

    def _ladder(self) -> Ladder:
        assert self.ratio_range
        steps = ladder(*map(float, self.ratio_range))
        # A change of design would shift a minimum phase, so the lowest rung's serves throughout.
        return steps._replace(rungs=1) if self.minimum_phase else steps

    def _rung_at(self, output: int) -> int:
        if not self.ratio_range:
            return 0
        clock = self.clock
        spacing = 1 / float(clock.ratio)
        if output < clock.glide_end:  # In floats, which are quicker to search by.
            share = (clock.glide_end - output) / clock.glide
            spacing += share * (float(clock.first_spacing) - spacing)
        return self._ladder().rung_of(1 / spacing)

    def _brief(self, rung: int) -> Brief:
        terms, ratios = self.terms, None
        if self.ratio_range:
            ratios = self._ladder().ratios(rung)
            terms = ratios[0].as_integer_ratio()
        elif self.drift:
            ratios = _drifted(terms, self.drift)
        return Brief(terms, self.quality, self.method != "direct", self.minimum_phase, ratios)

    def _built(self, rung: int, dtype: np.dtype[Any]) -> Built:
        return built(self._brief(rung), self.method == "overlap-save", self._added_delay(), dtype)

    def _added_delay(self) -> int:
        """The outputs, at the first ratio, by which a linear phase is made causal."""
        if self.minimum_phase or not self.keeps_delay:
            return 0
        recipe = recipe_for(self._brief(0))
        has_rungs = self.ratio_range and self._ladder().rungs > 1
        inputs = recipe.duration / 2 if has_rungs else recipe.lookahead
        return math.ceil(inputs * (self.terms[0] / self.terms[1]) - 1e-9)

    def __str__(self) -> str:
        text = f"{ratio_text(*self.clock.ratio.as_integer_ratio())}, quality {self.quality.name!r}"
        if self.minimum_phase:
            return f"{text}, minimum phase"
        return f"{text}, mode 'causal'" if self.keeps_delay else text


def by_quality(
    ratio: Fraction,
    quality: filters.Quality,
    method: str,
    axis: int,
    mode: str = "same",
    phase: str = "linear",
) -> ByQuality:
    minimum, clock = phase == "minimum", Clock(0, Fraction(0), ratio)
    keeps_delay = minimum or mode == "causal"
    terms = ratio.as_integer_ratio()
    return ByQuality(terms, quality, method, axis, keeps_delay, minimum, None, clock)


def restored_by_quality(state: dict[str, Any]) -> ByQuality:
    """From what `saved` gave. In format 2 the clock ends with the drift."""
    if state["version"] == 2:
        *clock, drift = state["clock"]
        state = dict(state, clock=clock, drift=drift, mode="same", phase="linear", ratio_range=None)
    named, limits = state["quality"], state["ratio_range"]
    quality = filters.QUALITIES[named] if isinstance(named, str) else filters.Quality(*named)
    ratio = Fraction(state["up"], state["down"])
    fresh = by_quality(
        ratio, quality, state["method"], state["axis"], state["mode"], state["phase"]
    )
    return fresh._replace(
        ratio_range=limits and (Fraction(*limits[0]), Fraction(*limits[1])),
        clock=restored_clock(state["clock"]),
        drift=state["drift"],
    )


@functools.lru_cache(maxsize=64)
def _history(
    terms: tuple[int, int], quality: filters.Quality, method: str, is_fixed: bool, minimum: bool
) -> int:
    """For a stream with no stated range, whose ratio may drift unless it `is_fixed`."""
    ratios = [None, *(_drifted(terms, drift) for drift in (() if is_fixed else DRIFTS))]
    briefs = (Brief(terms, quality, method != "direct", minimum, each) for each in ratios)
    return math.ceil(max(recipe_for(brief).duration for brief in briefs))


def _drifted(terms: tuple[int, int], drift: float) -> tuple[float, float]:
    ratio = terms[0] / terms[1]
    return ratio * (1 - drift), ratio * (1 + drift)


@functools.cache
def _sharp_length(quality: filters.Quality) -> int:
    """In samples of the lower rate."""
    edges = filters.Edges(quality.flat_share / 2, 0.5)
    return math.ceil(filters.sharp_kernel(quality, edges).duration)
