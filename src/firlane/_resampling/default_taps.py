"""The filter of `scipy.signal.resample_poly`.

It is ten zero crossings each side of a sinc at the lower rate, under a Kaiser window, so it has
20 * max(up, down) + 1 taps. A short signal meets few of a long filter's, and only those are made.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from firlane._support.types import Array

LARGEST_CACHED = 1 << 12  # of the ratio's terms
LARGEST_SUMMED = 1 << 16  # beyond this, the sum that scales the taps comes from a formula
_CROSSINGS = 10
_BETA = 5.0
_AT_ONCE = 1 << 14  # taps


def tap_count(up: int, down: int) -> int:
    period = max(up, down)
    return 2 * _CROSSINGS * period + 1 if period > 1 else 1


def whole_filter(up: int, down: int) -> Array:
    """Read-only, and in double precision."""
    return (_whole_filter if max(up, down) <= LARGEST_CACHED else _whole_filter.__wrapped__)(
        up, down
    )


@functools.lru_cache(maxsize=8)
def _whole_filter(up: int, down: int) -> Array:
    period, reach = max(up, down), tap_count(up, down) // 2
    taps: Array = np.empty(2 * reach + 1)
    for first in range(0, reach + 1, _AT_ONCE):
        offsets = np.arange(first, min(first + _AT_ONCE, reach + 1))
        if period > LARGEST_SUMMED:
            values = _taps_at(offsets, up, down)
        else:  # as `np.kaiser` has it, to the bit
            window = np.i0(_BETA * np.sqrt(1 - (offsets / max(reach, 1)) ** 2)) / np.i0(_BETA)
            values = np.sinc(offsets / period) * window
        taps[reach + offsets] = taps[reach - offsets] = values
    if period <= LARGEST_SUMMED:
        taps *= up / taps.sum()
    taps.flags.writeable = False
    return taps


def part_met(up: int, down: int, start: int, outputs: int, inputs: int) -> range:
    """The taps that the first `outputs` use, on so many `inputs` with zeros beyond."""
    end = tap_count(up, down)
    # The kernels deal an output's taps out to their lanes from the last one. Dropping whole
    # vectors of them leaves the rounding as it is in a stream, which has the whole filter.
    end -= max(end - 1 - start - (outputs - 1) * down, 0) // (16 * up) * (16 * up)
    return range(max(start - (inputs - 1) * up, 0), end)


def rows(up: int, down: int, part: range, start: int, outputs: int, dtype: np.dtype[Any]) -> Array:
    """For each of the first outputs, the taps that it has in a part, newest input first.

    `start` counts from the part's first tap.
    """
    middle, depth = tap_count(up, down) // 2 - part.start, -(-len(part) // up)
    taps = np.empty(min(outputs, up) * depth, dtype)
    for first in range(0, len(taps), _AT_ONCE):
        row, tap = np.divmod(np.arange(first, min(first + _AT_ONCE, len(taps))), depth)
        offsets = (start + row * down) % up + tap * up - middle
        taps[first : first + _AT_ONCE] = _taps_at(np.abs(offsets), up, down)
    return taps


def _taps_at(offsets: Array, up: int, down: int) -> Array:
    """The taps at these distances from the middle one."""
    period = max(up, down)
    taps: Array = _shape(offsets / period) * (up / (period * _area() + _excess(period)))
    return taps


def _shape(times: Array) -> Array:
    from .series import windowed_sinc

    return windowed_sinc(times, 2 * _CROSSINGS, 0.5, _BETA)


def _excess(period: int) -> float:
    """What the sum of the shape's samples has over its integral, by Euler and Maclaurin."""
    slope_at_the_end = 1 / _CROSSINGS
    return 2 * slope_at_the_end / (12 * period)


@functools.cache
def _area(period: int = 1024) -> float:
    reach = _CROSSINGS * period
    return (float(_shape(np.arange(-reach, reach + 1) / period).sum()) - _excess(period)) / period
