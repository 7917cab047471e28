"""Designs the filters of a planner's recipe, and makes stages of them. Recent ones are kept."""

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
from .planner import Brief, Recipe, StageRecipe, recipe_for
from .polyphase import Polyphase

if TYPE_CHECKING:
    from firlane._support.types import Array

    from .stage import Stage


class Built(NamedTuple):
    cascade: Cascade
    curve: Curve | None  # the last stage's filter, if that is interpolated
    rate: Fraction  # of the last stage's input
    lag: Fraction  # samples at that rate by which an interpolated stage reads early
    phase_delay: float  # inputs by which minimum phase delays the lowest frequencies


def built(brief: Brief, forces_fft: bool, delay: int, dtype: np.dtype[Any]) -> Built:
    """Its outputs come `delay` outputs late."""
    return _built(brief, forces_fft, delay, dtype.char in "dD", instruction_set())


# Each takes some tens of kilobytes as a rule, and a few megabytes at most.
@functools.lru_cache(maxsize=32)
def _built(brief: Brief, forces_fft: bool, delay: int, double: bool, instructions: str) -> Built:
    recipe = recipe_for(brief)
    dtype = np.dtype(np.float64 if double else np.float32)
    stages: list[Stage] = []
    curve, lag, phase_delay = None, Fraction(0), 0.0
    for each in recipe.stages:
        late = delay * each.down if each is recipe.stages[-1] else 0  # at the raised rate
        if each.kind == "interpolated":
            table = filters.polynomials(each.kernel, each.rate, brief.quality)
            curve = Curve(table, dtype)
            if brief.minimum_phase:
                lag = Fraction(table.shape[-1], 2)
                phase_delay += lag / each.rate
            time = Fraction(-late, each.up) - lag
            stages.append(Interpolator(curve, 0, time, Fraction(each.down, each.up)))
            continue
        taps = _taps_of(each, recipe, brief)
        start = len(taps) // 2 - late
        if brief.minimum_phase:
            start = 0
            phase_delay += (np.arange(len(taps)) * taps).sum() / (each.rate * each.up**2)
        direct = _polyphase(taps, each.up, each.down, start, dtype)
        by_fft = each.kind == "sharp" and brief.by_fft
        stages.append(quickest(direct, forced=forces_fft) if by_fft else direct)
    earlier = recipe.stages[:-1]
    rate = Fraction(math.prod(e.up for e in earlier), math.prod(e.down for e in earlier))
    cascade = Cascade(stages or [_polyphase(np.ones(1), 1, 1, 0, dtype)])
    return Built(cascade, curve, rate, lag, float(phase_delay))


def _taps_of(stage: StageRecipe, recipe: Recipe, brief: Brief) -> Array:
    rate = stage.rate * stage.up
    if stage.kind != "sharp":
        return filters.sampled(stage.kernel, rate, stage.up)
    taps = filters.sharp_taps(brief.quality, stage.kernel, rate, stage.up)
    short = [other.kernel for other in recipe.stages if other is not stage]
    taps = filters.compensated(taps, rate, recipe.edges, short)
    return filters.of_minimum_phase(taps, recipe.edges.stop / rate) if brief.minimum_phase else taps


def _polyphase(taps: Array, up: int, down: int, start: int, dtype: np.dtype[Any]) -> Polyphase:
    # With one long row of taps, dots share its loads, and suit a stream's few outputs.
    # Bands add an output's products in one chain, whose rounding in float32 grows with its length.
    longest = 48 if up == 1 else 200 * up if dtype == np.float32 else math.inf
    prepared = prepare_taps(taps, 0, dtype)
    return Polyphase(prepared, up, down, start, wait=start, banded=len(taps) < longest)
