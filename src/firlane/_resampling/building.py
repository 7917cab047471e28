"""Designs the filters of a planner's recipe, and makes stages of them.

Recent ones are kept, whole and stage by stage, since a ratio not met before often has a stage of
one that was. A stage holds kernels, so the instruction set is part of every key.
"""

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
        stage: Stage
        centre: float  # of the taps, at the raised rate
        if each.kind == "sharp":
            stage, centre = _sharp(
                _sharp_brief(each, recipe, brief), late, forces_fft, dtype, instructions
            )
        elif each.kind == "short":
            taps = filters.sampled(each.kernel, each.rate * each.up, each.up)
            start, centre = 0 if brief.minimum_phase else len(taps) // 2, len(taps) // 2
            stage = _polyphase(taps, each.up, each.down, start - late, dtype)
        else:
            curve = _curve(each.kernel, each.rate, brief.quality, dtype, instructions)
            if brief.minimum_phase:
                lag = Fraction(round(each.kernel.duration * each.rate), 2)
            time = Fraction(-late, each.up) if late else -lag
            stage = Interpolator(curve, 0, time, Fraction(each.down, each.up))
            centre = float(lag) * each.up
        stages.append(stage)
        phase_delay += centre / (each.rate * each.up) if brief.minimum_phase else 0
    earlier = recipe.stages[:-1]
    rate = Fraction(math.prod(e.up for e in earlier), math.prod(e.down for e in earlier))
    cascade = Cascade(stages or [_polyphase(np.ones(1), 1, 1, 0, dtype)])
    return Built(cascade, curve, rate, lag, phase_delay)


class _SharpBrief(NamedTuple):
    """All that the sharp filter depends on. Most ratios above 1 have the same."""

    stage: StageRecipe
    short: tuple[filters.Kernel, ...]
    stop: float
    boosted: float  # the frequency up to which the short filters' droop is made up
    quality: filters.Quality
    by_fft: bool
    minimum_phase: bool


def _sharp_brief(stage: StageRecipe, recipe: Recipe, brief: Brief) -> _SharpBrief:
    short = tuple(other.kernel for other in recipe.stages if other is not stage)
    edges = recipe.edges.rounded_up() if recipe.stages[-1].kind == "interpolated" else recipe.edges
    options = brief.quality, brief.by_fft, brief.minimum_phase
    return _SharpBrief(stage, short, recipe.edges.stop, edges.stop, *options)


@functools.lru_cache(maxsize=16)
def _sharp(
    brief: _SharpBrief, late: int, forces_fft: bool, dtype: np.dtype[Any], instructions: str
) -> tuple[Stage, float]:
    """The stage, and the place of its taps' centre of gravity."""
    _, up, down, input_rate, kernel = brief.stage
    rate = input_rate * up
    taps = filters.sharp_taps(brief.quality, kernel, rate, up)
    taps = filters.compensated(taps, rate, brief.boosted, brief.short)
    start, centre = len(taps) // 2 - late, (len(taps) - 1) / 2
    if brief.minimum_phase:
        taps = filters.of_minimum_phase(taps, brief.stop / rate)
        start, centre = 0, float((np.arange(len(taps)) * taps).sum()) / up
    direct = _polyphase(taps, up, down, start, dtype)
    return quickest(direct, forced=forces_fft) if brief.by_fft else direct, centre


@functools.lru_cache(maxsize=16)
def _curve(
    kernel: filters.Kernel,
    rate: float,
    quality: filters.Quality,
    dtype: np.dtype[Any],
    instructions: str,
) -> Curve:
    return Curve(filters.polynomials(kernel, rate, quality), dtype)


def _polyphase(taps: Array, up: int, down: int, start: int, dtype: np.dtype[Any]) -> Polyphase:
    # With one long row of taps, dots share its loads, and suit a stream's few outputs.
    # Bands add an output's products in one chain, whose rounding in float32 grows with its length.
    longest = 48 if up == 1 else 200 * up if dtype == np.float32 else math.inf
    prepared = prepare_taps(taps, 0, dtype)
    return Polyphase(prepared, up, down, start, wait=start, banded=len(taps) < longest)
