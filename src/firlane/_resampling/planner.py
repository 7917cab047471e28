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
from fractions import Fraction
from typing import NamedTuple

from .filters import QUALITIES, Band, Kernel, reach, sharp_kernel, short_kernel

_SHARP_RATIOS = ((1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (4, 1), (1, 4), (3, 2), (2, 3))
_LARGEST_DECIMATION = 64  # in one stage
_MOST_PHASES = 2048  # beyond this, a short filter's taps are interpolated
_LEAST_ROOM = 1.06  # a short filter's rate, over twice the band

# Costs, in multiply-adds of the direct form, as measured with AVX2.
_TRANSFORM = 24  # a sample, one way
_PRODUCT = 4  # a sample of one spectrum with another
_MOVE = 5  # a sample, to or from its phase's row
_SUM_OF_LANES = 16  # an output


class Step(NamedTuple):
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
    band: Band
    steps: tuple[Step, ...]

    @property
    def duration(self) -> float:
        """A bound on the stretch of input that an output depends on, padding included."""
        return sum(1.2 * step.kernel.duration + 20 / step.rate for step in self.steps)


@functools.lru_cache(maxsize=256)
def recipe_for(ratio: Fraction, quality: str, by_fft: bool, drift: float = 0.0) -> Recipe:
    """The cheapest stages. With a `drift`, they suit any ratio within that share of `ratio`."""
    lowest, highest = (min(float(ratio) * (1 + side * drift), 1) / 2 for side in (-1, 1))
    band = Band(QUALITIES[quality].flat_share * highest, lowest)
    if ratio == 1 and not drift:
        return Recipe(band, ())
    lanes = 4 if quality == "best" else 8  # in the type that the quality is mostly used with
    steps = min(
        _candidates(ratio, quality, band, adjustable=drift > 0),
        key=lambda steps: sum(_cost(step, by_fft, lanes) for step in steps),
    )
    return Recipe(band, steps)


def _candidates(
    ratio: Fraction, quality: str, band: Band, adjustable: bool
) -> Iterator[tuple[Step, ...]]:
    sharp = sharp_kernel(QUALITIES[quality], band)
    least_rate = _LEAST_ROOM * 2 * band.stop

    def first(up: int, down: int, rate: float, level: bool = False) -> Step:
        """A short filter before the sharp one, which keeps aliases out of the band."""
        common = math.gcd(up, down)
        kernel = short_kernel(QUALITIES[quality], band, rate * (up / down), rate, level)
        return Step("short", up // common, down // common, rate, kernel)

    def last(up: int, down: int, rate: float) -> Step:
        """A short filter after the sharp one, which removes the band's images."""
        common = math.gcd(up, down)
        kernel = short_kernel(QUALITIES[quality], band, rate, rate, level=False)
        kind = "interpolated" if adjustable or up // common > _MOST_PHASES else "short"
        return Step(kind, up // common, down // common, rate, kernel)

    front: tuple[Step, ...] = ()
    up, down, rate = ratio.numerator, ratio.denominator, 1.0  # what is left to do, and from where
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
                    Step("sharp", raised_by, lowered_by, rate / factor, sharp),
                    *([] if done else [last(*rest, middle)]),
                )

    # The sharp filter last. A clock that may be adjusted must come after it, though.
    for raised_by, lowered_by in () if adjustable else _SHARP_RATIOS:
        middle = float(ratio) * lowered_by / raised_by
        if middle >= least_rate:
            step = first(up * lowered_by, down * raised_by, rate)
            if step.up <= _MOST_PHASES and step.down <= _LARGEST_DECIMATION * step.up:
                yield (*front, step, Step("sharp", raised_by, lowered_by, middle, sharp))


def _cost(step: Step, by_fft: bool, lanes: int) -> float:
    """For each input of the conversion."""
    up, down, depth = step.up, step.down, step.kernel.duration * step.rate
    outputs, padded = step.rate * (up / down), lanes * math.ceil(depth / lanes - 1e-6)
    if step.kind == "interpolated":
        return outputs * (3 * padded + _SUM_OF_LANES)
    banded = depth + (lanes - 1) * (down / up)
    direct = outputs * min(banded, (1.4 if up == 1 else 2.2) * padded + _SUM_OF_LANES)
    if step.kind != "sharp" or not by_fft:
        return direct
    moved = sum(count for count in (up, down) if count > 1)
    each_period = _TRANSFORM * (up + down) + _PRODUCT * up * down + _MOVE * moved
    return min(direct, each_period * step.rate / down)
