"""Correlating Dask arrays: each chunk of y gives a part of every sum, and the parts are added."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from firlane._support.types import Array

from .router import Pair, sum_pair

_FEWEST_LAGS = 1 << 16  # in a chunk of the result, however small the signals' chunks are


def correlate_lazily(pair: Pair, method: str, workers: int) -> Any:
    x, y, together = _chunked(pair)
    batches = [pair.lags[at : at + together] for at in range(0, len(pair.lags) or 1, together)]
    summer = partial(sum_pair, method=method, workers=workers)
    sums = [_batch(replace(pair, x=x, y=y, lags=lags), summer) for lags in batches]
    order = list(range(x.ndim - 1))
    order.insert(pair.axis, x.ndim - 1)
    return da.concatenate(sums, -1).transpose(order)


def _chunked(pair: Pair) -> tuple[Any, Any, int]:
    """Both signals as Dask arrays, and how many lags make a chunk of the result."""
    lazy = [each for each in (pair.x, pair.y) if isinstance(each, da.Array)]
    longest = max(max(each.chunks[-1]) for each in lazy)
    # A signal in memory is cut like the lazy one, so that no task needs all of the other.
    x, y = (
        each if isinstance(each, da.Array) else da.from_array(each, {each.ndim - 1: longest or 1})
        for each in (pair.x, pair.y)
    )
    return x, y, max(1, max(longest, _FEWEST_LAGS) // abs(pair.lags.step))


def typical_part(pair: Pair) -> Pair:
    """Zeros in place of what a task gets, away from the signals' ends."""
    x, y, together = _chunked(pair)
    step = abs(pair.lags.step)
    lags = range(0, min(len(pair.lags), together) * step, step)
    *channels, length = map(max, y.chunks)
    reach = min(length + (lags[-1] if lags else 0), x.shape[-1])
    x_part = np.zeros((*map(max, x.chunks[:-1]), reach), x.dtype)
    return replace(pair, x=x_part, y=np.zeros((*channels, length), y.dtype), lags=lags)


def _batch(pair: Pair, summer: Callable[[Pair], Array]) -> Any:
    """The sums of lags that lie within about a chunk, with the lags last."""
    shape, parts = (*pair.channels, len(pair.lags)), []
    if met := pair.lags[pair.overlapping()]:
        channels = [f"channel {axis}" for axis in range(len(pair.channels))]
        for begin, end in itertools.pairwise(itertools.accumulate(pair.y.chunks[-1], initial=0)):
            first, stop = max(begin + met[0], 0), min(end + met[-1], pair.x.shape[-1])
            if first >= stop or begin == end:
                continue
            shift = begin - first
            lags = range(pair.lags.start + shift, pair.lags.stop + shift, pair.lags.step)
            alone = replace(pair, x=None, y=None, lags=lags, axis=len(channels))
            part = da.blockwise(
                partial(_firlane_lags, summer, alone),
                (*channels, "lag"),
                pair.x[..., first:stop].rechunk({len(channels): -1}),
                (*channels, "x"),
                pair.y[..., begin:end],
                (*channels, "y"),
                new_axes={"lag": len(lags)},
                concatenate=True,
                meta=np.empty((0,) * len(shape), pair.dtype),
            )
            parts.append(part)
    if not parts:
        return da.zeros(shape, dtype=pair.dtype)
    wide = np.promote_types(pair.dtype, np.float64)
    return da.stack(parts).sum(axis=0, dtype=wide).astype(pair.dtype)


def _firlane_lags(summer: Callable[[Pair], Array], pair: Pair, x: Array, y: Array) -> Array:
    """Dask names the tasks after this function."""
    return summer(replace(pair, x=np.asarray(x), y=np.asarray(y)))
