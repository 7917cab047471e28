"""The blocks of a stream that its feed cannot take alone: those that meet the padding, and those in
which a glide changes the cascade.

A stream's state is its latest inputs, so such a block is joined to them and treated as a whole
array. A leg is a run of its outputs that one cascade makes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firlane._engine import new_result

from .cascade import ENDLESS, Cascade
from .whole import resample_outputs

if TYPE_CHECKING:
    from firlane._support.types import Array

    from .conversion import Conversion


class Leg(NamedTuple):
    cascade: Cascade
    first: int
    stop: int  # of the outputs that are made for this block
    end: int  # of all that the cascade can make


def legs_for(
    conversion: Conversion,
    dtype: np.dtype[Any],
    current: Leg,
    inputs: int,
    padding: str,
    ends: bool,
) -> list[Leg]:
    """The outputs after those of `current` that `inputs` complete, or all if the signal `ends`.

    The last leg has the cascade to go on with, and may have no outputs.
    """
    cascade, _, first, end = current
    due = conversion.outputs(inputs) if ends or conversion.keeps_delay else ENDLESS
    legs: list[Leg] = []
    while not legs or legs[-1].stop == legs[-1].end:
        if first >= end:
            cascade, end = conversion.leg(dtype, first)
        stop = min(due, end, ENDLESS if ends else cascade.outputs_ready(inputs))
        # A mirror image before the start must wait for as many inputs as it has.
        mirrored = padding not in ("zeros", "edge") and not ends
        if mirrored and inputs <= -cascade.inputs_used(first, first + 1)[0]:
            stop = first
        legs.append(Leg(cascade, first, max(stop, first), end))
        first = end
    return legs


def joined_outputs(
    legs: list[Leg],
    history: Array,
    block: Array,
    axis: int,
    inputs: int,
    padding: str,
    out_dtype: np.dtype[Any] | None,
) -> Array:
    """`history` has the result's channels, with time last. `inputs` counts those of `block` too."""
    *channels, held = history.shape
    x = np.moveaxis(block, axis, -1)
    x = np.broadcast_to(x, (*channels, x.shape[-1]))
    if held or x.dtype.kind != history.dtype.kind:
        with np.errstate(over="ignore"):
            x = np.concatenate([history, x], -1, dtype=history.dtype, casting="unsafe")
    first, dtype = legs[0].first, history.dtype if out_dtype is None else out_dtype
    channels.insert(axis % history.ndim, legs[-1].stop - first)
    result: Array = new_result(channels, dtype)
    for leg in legs:
        out = np.moveaxis(result, axis, -1)[..., leg.first - first : leg.stop - first]
        resample_outputs(
            leg.cascade,
            x,
            -1,
            leg.first,
            leg.stop - leg.first,
            padding=padding,
            origin=inputs - x.shape[-1],
            out=out,
            out_dtype=dtype,
        )
    return result
