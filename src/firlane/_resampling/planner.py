"""Chooses the stages of a conversion at a quality.

    [decimators, or one short filter] -> the sharp filter -> [one short filter]

The sharp filter is long, so it runs by FFT, which allows only a small whole-number change of rate.
Short filters do the rest. A plan depends on its arguments alone, and not on the type or the
machine, so a stream goes on the same way wherever its pickle is opened.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from .filters import (
    MINIMUM_PHASE_BETA,
    Edges,
    Kernel,
    Quality,
    reach,
    sharp_kernel,
    short_kernel,
    spread,
)

_SHARP_RATIOS = ((1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (4, 1), (1, 4), (3, 2), (2, 3))
_LARGEST_DECIMATION = 64  # in one stage
_LEAST_ROOM = 1.06  # a short filter's rate, over twice the band

# Costs, in multiply-adds of the direct form, as measured with AVX2.
_TRANSFORM = 24  # a sample, one way
_PRODUCT = 4  # a sample of one spectrum with another
_MOVE = 5  # a sample, to or from its phase's row
_SUM_OF_LANES = 16  # an output


class Brief(NamedTuple):
    """All that a plan depends on."""

    terms: tuple[int, int]  # of the ratio
    quality: Quality
    by_fft: bool
    minimum_phase: bool
    ratios: tuple[float, float] | None  # the lowest and highest that the clock may be set to


class StageRecipe(NamedTuple):
    """One stage of a plan. Its input has `rate` samples for each of the conversion's."""

    kind: str  # "sharp", "short" or "interpolated"
    up: int
    down: int
    rate: float
    kernel: Kernel

    @property
    def depth(self) -> int:
        """The most inputs that an output uses."""
        return -(-(2 * reach(self.kernel, self.rate * self.up) + 1) // self.up)


class Recipe(NamedTuple):
    edges: Edges
    stages: tuple[StageRecipe, ...]

    @property
    def duration(self) -> float:
        """A bound on the stretch of input that an output depends on, padding included."""
        return sum(1.2 * stage.kernel.duration + 20 / stage.rate for stage in self.stages)

    @property
    def lookahead(self) -> float:
        """The time from an output to the end of its filters, if their phase is linear."""
        short = [stage.kernel for stage in self.stages if stage.kind != "sharp"]
        time = sum(kernel.duration / 2 for kernel in short)
        for stage in self.stages:
            if stage.kind == "sharp":
                rate = stage.rate * stage.up
                time += (reach(stage.kernel, rate) + spread(short, rate)) / rate
        return time


@functools.lru_cache(maxsize=256)
def recipe_for(brief: Brief) -> Recipe:
    """The cheapest stages or, for minimum phase, those with the least delay."""
    (up, down), quality = brief.terms, brief.quality
    lowest, highest = (min(ratio, 1) / 2 for ratio in brief.ratios or (up / down,) * 2)
    edges = Edges(quality.flat_share * highest, lowest)
    if up == down and not brief.ratios:
        return Recipe(edges, ())
    lanes = 4 if quality.degree > 2 else 8  # the finest qualities are mostly used in float64

    def merit(stages: tuple[StageRecipe, ...]) -> tuple[float, float]:
        short = (stage.kernel.duration for stage in stages if stage.kind != "sharp")
        cost = sum([_cost(stage, brief.by_fft, lanes) for stage in stages])
        return round(sum(short) * lowest) if brief.minimum_phase else 0, cost

    return Recipe(edges, min(_candidates(brief, edges), key=merit))


def _candidates(brief: Brief, edges: Edges) -> Iterator[tuple[StageRecipe, ...]]:
    quality, adjustable = brief.quality, brief.ratios is not None
    extra_beta = MINIMUM_PHASE_BETA if brief.minimum_phase else 0
    sharp = sharp_kernel(quality._replace(beta=quality.beta + extra_beta), edges)
    least_rate, shared = _LEAST_ROOM * 2 * edges.stop, edges.rounded_up()

    def first(up: int, down: int, rate: float, level: bool = False) -> StageRecipe:
        """A short filter before the sharp one, which keeps aliases out of the band."""
        common = math.gcd(up, down)
        kernel = short_kernel(quality, edges, rate * (up / down), rate, level)
        return StageRecipe("short", up // common, down // common, rate, kernel)

    def last(up: int, down: int, rate: float) -> StageRecipe:
        """A short filter after the sharp one, which removes the band's images."""
        common = math.gcd(up, down)
        kind = "interpolated" if adjustable or up // common > quality.most_phases else "short"
        kernel = short_kernel(quality, edges if kind == "short" else shared, rate, rate, False)
        return StageRecipe(kind, up // common, down // common, rate, kernel)

    front: tuple[StageRecipe, ...] = ()
    up, down, rate = *brief.terms, 1.0  # what is left to do, and from where
    while down > 4 * _LARGEST_DECIMATION * up:
        front += (first(1, _LARGEST_DECIMATION, rate),)
        up, rate = up * _LARGEST_DECIMATION, rate / _LARGEST_DECIMATION

    most = max(min(int(rate / least_rate), _LARGEST_DECIMATION), 1)
    for factor in range(max(min(down // (6 * up), most), 1), most + 1):
        if 6 * down % (up * factor) and factor not in (most, most // 2, most // 3):
            continue  # It neither divides the ratio nor suits one of the sharp filter's.
        for raised_by, lowered_by in _SHARP_RATIOS:
            rest = up * factor * lowered_by, down * raised_by
            middle = rate / factor * raised_by / lowered_by
            done = rest[0] == rest[1] and not adjustable
            if done or middle >= least_rate:
                yield (
                    *front,
                    *([first(1, factor, rate, level=not done)] if factor > 1 else []),
                    StageRecipe("sharp", raised_by, lowered_by, rate / factor, sharp),
                    *([] if done else [last(*rest, middle)]),
                )

    # The sharp filter last. A clock that may be adjusted must come after it, though.
    for raised_by, lowered_by in () if adjustable else _SHARP_RATIOS:
        middle = brief.terms[0] / brief.terms[1] * lowered_by / raised_by
        if middle >= least_rate:
            stage = first(up * lowered_by, down * raised_by, rate)
            if stage.up <= quality.most_phases and stage.down <= _LARGEST_DECIMATION * stage.up:
                yield (*front, stage, StageRecipe("sharp", raised_by, lowered_by, middle, sharp))


def _cost(stage: StageRecipe, by_fft: bool, lanes: int) -> float:
    """For each input of the conversion."""
    up, down, depth = stage.up, stage.down, stage.kernel.duration * stage.rate
    outputs, padded = stage.rate * (up / down), lanes * math.ceil(depth / lanes - 1e-6)
    if stage.kind == "interpolated":
        return outputs * (3 * padded + _SUM_OF_LANES)
    banded = depth + (lanes - 1) * (down / up)
    direct = outputs * min(banded, (1.4 if up == 1 else 2.2) * padded + _SUM_OF_LANES)
    if stage.kind != "sharp" or not by_fft:
        return direct
    moved = sum(count for count in (up, down) if count > 1)
    each_period = _TRANSFORM * (up + down) + _PRODUCT * up * down + _MOVE * moved
    return min(direct, each_period * stage.rate / down)
