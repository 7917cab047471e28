"""Routes one call on a whole array, or on a chunk of one, and estimates its time for `explain`.

Nearly every call is one cascade. The exception is SciPy's default filter at a ratio with large
terms, which can have 21 million taps: a call that would hold most of them goes by excerpts instead.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane import _engine

from . import default_taps
from .by_taps import ByTaps
from .conversion import types_for
from .whole import resample_outputs

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from firlane._support.types import Array

    from .conversion import Conversion

_MOST_TAPS_HELD = 1 << 17  # in an excerpt, over all its phases
_LEAST_DEPTH = 1 << 12  # of an excerpt. A shallower filter is in proportion to the outputs.
_TAP_NANOSECONDS = 50  # to compute one, as measured on a Skylake


class _Excerpt(NamedTuple):
    """Some taps of the default filter, and the outputs to which they add."""

    taps: range
    outputs: range


def outputs_of(
    conversion: Conversion,
    x: Array,
    first: int,
    count: int,
    *,
    origin: int = 0,
    padding: str = "zeros",
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
    workers: int = 1,
) -> Array:
    """`count` outputs from `first` on, of a signal whose inputs from number `origin` on are x."""
    work, dtype = types_for(conversion, x.dtype, out_dtype)
    axis, zeros = conversion.axis, padding == "zeros"
    if not _goes_by_excerpts(conversion, x, first, count, zeros):
        cascade = conversion.cascade_for_call(work, x, first, count, zeros)
        return resample_outputs(
            cascade,
            x,
            axis,
            first,
            count,
            workers=workers,
            padding=padding,
            origin=origin,
            out=out,
            out_dtype=out_dtype,
        )
    assert isinstance(conversion, ByTaps)
    shape = _engine.broadcast_shape(x, conversion.channel_taps, axis, count)
    _engine.check_result(shape, dtype, out)
    run = functools.partial(
        resample_outputs, workers=workers, padding=padding, origin=origin, out_dtype=work
    )
    total = np.zeros(shape, work)
    for taps, some in _excerpts(conversion, x.shape[axis], range(first, first + count), zeros):
        part = run(conversion.excerpt(work, taps, some.start, len(some)), x, axis, 0, len(some))
        share = slice(some.start - first, some.stop - first)
        with np.errstate(all="ignore"):
            np.moveaxis(total, axis, 0)[share] += np.moveaxis(part, axis, 0)
    return _engine.converted(total, dtype, out)


def estimate(
    conversion: Conversion, x: Array, work: np.dtype[Any], count: int, zeros: bool
) -> tuple[float, bool]:
    """For one row of `outputs_of`: the nanoseconds, and whether it uses the FFT."""
    if not _goes_by_excerpts(conversion, x, 0, count, zeros):
        return conversion.cascade_for_call(work, x, 0, count, zeros).estimate(count)
    assert isinstance(conversion, ByTaps)
    excerpts = _excerpts(conversion, x.shape[conversion.axis], range(count), zeros)
    taps = sum(len(each.taps) * min(len(each.outputs) / conversion.up, 1) for each in excerpts)
    return taps * _TAP_NANOSECONDS, False


def _goes_by_excerpts(
    conversion: Conversion, x: Array, first: int, count: int, zeros: bool
) -> bool:
    if not (isinstance(conversion, ByTaps) and conversion.is_excerpted() and count):
        return False
    if zeros:
        return not first and x.shape[conversion.axis] * conversion.up < conversion.down
    return conversion.history() > _LEAST_DEPTH


def _excerpts(conversion: ByTaps, inputs: int, outputs: range, zeros: bool) -> Iterator[_Excerpt]:
    up, down, length = conversion.up, conversion.down, conversion.tap_count
    if zeros:  # Outputs further apart than the signal is long meet different parts of the filter.
        for j in outputs:
            taps = default_taps.part_met(up, down, conversion.start + j * down, 1, inputs)
            yield _Excerpt(taps, range(j, j + 1))
    else:  # Every output meets the whole filter.
        size = up * max(_MOST_TAPS_HELD // min(len(outputs), up), _LEAST_DEPTH)
        for first in range(0, length, size):
            yield _Excerpt(range(first, min(first + size, length)), outputs)
