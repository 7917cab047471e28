"""`convolve`, `zero_phase` and `resample` on Dask arrays.

Each chunk borrows from its neighbours the samples that its outputs depend on, and is then
filtered on its own. Nothing is computed until asked, but arguments are checked at once.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

import firlane
from firlane._engine import convolve_window
from firlane._engine._core import checked_array, checked_taps
from firlane._resampling.resample import resample_window
from firlane._support.types import Array, Method, Mode, ResampleMode

# (block, taps, start, count, axis) -> `count` outputs from position `start` of the block's own.
Kernel = Callable[[Array, Array, int, int, int], Array]


def convolve(x: Any, taps: Any, mode: Mode, axis: int, method: Method, workers: int) -> Any:
    taps = checked_taps(taps, axis).copy()  # The caller may change theirs before computing.
    probe = firlane.convolve(_tiny(x), taps, mode, axis=axis, method=method, workers=workers)
    x, taps, axis = _aligned(x, taps, axis)
    length, size = x.shape[axis], taps.shape[axis]
    start, count = {
        "full": (0, length + size - 1),
        "causal": (0, length),
        "same": ((size - 1) // 2, length),
        "valid": (size - 1, max(length - size + 1, 0)),
    }[mode]
    kernel = partial(_convolve_block, method=method, workers=workers)
    return _by_chunks(kernel, x, taps, axis, probe.dtype, start, count)


def zero_phase(x: Any, taps: Any, axis: int, method: Method, workers: int) -> Any:
    taps = checked_taps(taps, axis).copy()
    probe = firlane.zero_phase(_tiny(x), taps, axis=axis, method=method, workers=workers)
    x, taps, axis = _aligned(x, taps, axis)
    # Both passes together are a centred filter of twice the order.
    order = taps.shape[axis] - 1
    kernel = partial(_zero_phase_block, method=method, workers=workers)
    return _by_chunks(kernel, x, taps, axis, probe.dtype, order, x.shape[axis], span=2 * order + 1)


def resample(
    x: Any, up: int, down: int, taps: Any, mode: ResampleMode, axis: int, workers: int
) -> Any:
    taps = checked_taps(taps, axis).copy()
    probe = firlane.resample(_tiny(x), up, down, taps, mode=mode, axis=axis, workers=workers)
    x, taps, axis = _aligned(x, taps, axis)
    length, size = x.shape[axis], taps.shape[axis]
    if mode == "full":
        start, count = 0, _divide_up((length - 1) * up + size, down)
    else:
        start, count = (size - 1) // 2, _divide_up(length * up, down)
    kernel = partial(_resample_block, up=up, down=down, workers=workers)
    return _by_chunks(kernel, x, taps, axis, probe.dtype, start, count, up, down)


def _convolve_block(
    block: Array, taps: Array, start: int, count: int, axis: int, method: Method, workers: int
) -> Array:
    result: Array = convolve_window(block, taps, start, count, axis, method, workers, None, False)
    return result


def _zero_phase_block(
    block: Array, taps: Array, start: int, count: int, axis: int, method: Method, workers: int
) -> Array:
    # The block is padded at both ends, but an inner end's padding reaches only borrowed samples.
    whole: Array = firlane.zero_phase(block, taps, axis=axis, method=method, workers=workers)
    first = start - (taps.shape[axis] - 1)
    return whole[(slice(None),) * axis + (slice(first, first + count),)]


def _resample_block(
    block: Array, taps: Array, start: int, count: int, axis: int, up: int, down: int, workers: int
) -> Array:
    result: Array = resample_window(block, up, down, taps, start, count, axis, workers)
    return result


def _divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def _tiny(x: Any) -> Array:
    """One sample of the type and rank of `x`, on which the eager function checks arguments."""
    if any(math.isnan(size) for size in x.shape):
        raise ValueError(
            f"x has chunks of unknown size (shape {x.shape}): call x.compute_chunk_sizes() first"
        )
    return np.zeros((1,) * x.ndim, x.dtype)


def _aligned(x: Any, taps: Array, axis: int) -> tuple[Any, Array, int]:
    """`x` with the result's channels, `taps` with as many axes, and `axis` counted from 0."""
    rank = max(x.ndim, taps.ndim)
    # Channel axes broadcast from the right, whichever end `axis` counts from.
    signal = x
    if x.ndim < rank:
        signal = da.moveaxis(da.moveaxis(x, axis, -1)[(None,) * (rank - x.ndim)], -1, axis)
    filters = np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1)[(None,) * (rank - taps.ndim)]
    channels = np.moveaxis(filters[..., :1], -1, axis).shape
    try:
        shape = np.broadcast_shapes(signal.shape, channels)
    except ValueError:
        raise ValueError(
            f"taps of shape {taps.shape} do not broadcast with x of shape {x.shape}: give taps "
            "their time along the same axis as x, and one filter or one for each channel"
        ) from None
    return da.broadcast_to(signal, shape), np.moveaxis(filters, -1, axis), axis % rank


def _merged(chunks: Sequence[int], least: int) -> list[int]:
    """`chunks` with neighbours joined until each has `least` samples, or there is only one."""
    merged = [0]
    for size in chunks:
        if merged[-1] >= least:
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and merged[-1] < least:
        merged[-2:] = [sum(merged[-2:])]
    return merged


def _by_chunks(
    kernel: Kernel,
    x: Any,
    taps: Array,
    axis: int,
    dtype: np.dtype[Any],
    start: int,
    count: int,
    up: int = 1,
    down: int = 1,
    span: int | None = None,
) -> Any:
    """`count` outputs, of which the jth needs x[i] where 0 <= start + j*down - i*up < span."""
    span = taps.shape[axis] if span is None else span
    length, given_chunks = x.shape[axis], x.chunks

    def chunks_with(sizes: Sequence[int]) -> tuple[tuple[int, ...], ...]:
        return (*given_chunks[:axis], tuple(sizes), *given_chunks[axis + 1 :])

    if not x.size or not count:
        chunks = chunks_with([count if length else 0])
        return da.zeros(tuple(map(sum, chunks)), dtype=dtype, chunks=chunks)

    # Chunks long enough to lend all that a neighbour needs, and to have an output of their own.
    sizes = _merged(given_chunks[axis], _divide_up(span + down - 1, up))
    blocks = x.rechunk({axis: tuple(sizes)})
    before, after = (span - 1 - start) // up, _divide_up(start, up)
    if len(sizes) > 1 and (before or after):
        blocks = da.overlap.overlap(blocks, {axis: (before, after)}, boundary="none")

    # A chunk gives the outputs that fall on its own samples, and the last one all that remain.
    offsets = [0, *itertools.accumulate(sizes[:-1])]
    firsts = [_divide_up(offset * up, down) for offset in offsets]
    counts = np.diff([*firsts, count]).tolist()
    starts = [
        start + first * down - max(offset - before, 0) * up
        for first, offset in zip(firsts, offsets, strict=True)
    ]

    along = (-1,) + (1,) * (x.ndim - 1 - axis)
    taps_chunks = tuple(
        given_chunks[other] if other != axis and size > 1 else (size,)
        for other, size in enumerate(taps.shape)
    )
    result = da.map_blocks(
        partial(_firlane_block, kernel, axis),
        blocks,
        da.from_array(taps, chunks=taps_chunks),
        da.from_array(np.reshape(starts, along), chunks=1),
        da.from_array(np.reshape(counts, along), chunks=1),
        chunks=chunks_with(counts),
        meta=np.empty((0,) * x.ndim, dtype),
    )
    # Chunked like the input, the result combines with it without another shuffle.
    return result.rechunk({axis: given_chunks[axis]}) if count == length else result


def _firlane_block(
    kernel: Kernel, axis: int, block: Array, taps: Array, start: Array, count: Array
) -> Array:
    """Dask names the tasks after this function."""
    return kernel(checked_array(block, axis, "x"), taps, start.item(), count.item(), axis)
