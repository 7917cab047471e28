"""Filtering a Dask array chunk by chunk, with any kernel.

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

from firlane._engine import checked_array
from firlane._support.types import Array

# (block, taps, start, count, axis) -> `count` outputs from position `start` of the block's own.
Kernel = Callable[[Array, Array, int, int, int], Array]
# The same, but in place of `start` it gets the numbers of the block's first output and first input.
NumberedKernel = Callable[[Array, Array, tuple[int, int], int, int], Array]


def _divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def tiny(x: Any) -> Array:
    """One sample of the type and rank of `x`, on which the eager function checks arguments."""
    if any(math.isnan(size) for size in x.shape):
        raise ValueError(
            f"x has chunks of unknown size (shape {x.shape}): call x.compute_chunk_sizes() first"
        )
    return np.zeros((1,) * x.ndim, x.dtype)


def aligned(x: Any, taps: Array, axis: int) -> tuple[Any, Array, int]:
    """`x` and `taps` with as many axes as the result, and `axis` counted from 0."""
    rank = max(x.ndim, taps.ndim)
    # Channel axes broadcast from the right, whichever end `axis` counts from. Dask's query planning
    # has no moveaxis, so this is done by indexing and transposing.
    signal, added = x, rank - x.ndim
    if added:
        order = [other for other in range(rank) if other != axis % x.ndim + added]
        order.insert(axis % rank, axis % x.ndim + added)
        signal = x[(None,) * added].transpose(tuple(order))
    filters = np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1)[(None,) * (rank - taps.ndim)]
    try:
        np.broadcast_shapes(signal.shape, np.moveaxis(filters[..., :1], -1, axis).shape)
    except ValueError:
        raise ValueError(
            f"taps of shape {taps.shape} do not broadcast with x of shape {x.shape}: give taps "
            "their time along the same axis as x, and one filter or one for each channel"
        ) from None
    return signal, np.moveaxis(filters, -1, axis), axis % rank


def wrapped(x: Any, before: int, after: int, axis: int) -> Any:
    """`x` with its last samples before it and its first after it. It has that many of each."""
    whole, length = (slice(None),) * axis, x.shape[axis]
    ends = x[(*whole, slice(length - before, length))], x, x[(*whole, slice(0, after))]
    return da.concatenate([part for part in ends if part.shape[axis]], axis)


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


def by_chunks(
    kernel: Kernel | NumberedKernel,
    x: Any,
    taps: Array,
    axis: int,
    dtype: np.dtype[Any],
    start: int,
    count: int,
    up: int = 1,
    down: int = 1,
    span: int | None = None,
    outputs: int | None = None,
    numbered: bool = False,
) -> Any:
    """`count` outputs, of which the jth needs x[i] where 0 <= start + j*down - i*up < span.

    With `outputs`, the kernel makes that many channels of all x's, which are in one chunk.
    """
    span = taps.shape[axis] if span is None else span
    length = x.shape[axis]
    given_chunks = tuple(
        (outputs or size,) if other != axis and (outputs or x.shape[other] == 1) else chunks
        for other, (chunks, size) in enumerate(zip(x.chunks, taps.shape, strict=True))
    )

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
    origins = [max(offset - before, 0) for offset in offsets]

    along = (-1,) + (1,) * (x.ndim - 1 - axis)
    taps_chunks = tuple(
        given_chunks[other] if other != axis and size > 1 else (size,)
        for other, size in enumerate(taps.shape)
    )
    result = da.map_blocks(
        partial(_firlane_block, kernel, axis, None if numbered else (start, up, down)),
        blocks,
        da.from_array(taps, chunks=taps_chunks),
        *(da.from_array(np.reshape(each, along), chunks=1) for each in (firsts, origins, counts)),
        chunks=chunks_with(counts),
        meta=np.empty((0,) * x.ndim, dtype),
    )
    # Chunked like the input, the result combines with it without another shuffle.
    return result.rechunk({axis: given_chunks[axis]}) if count == length else result


def _firlane_block(
    kernel: Callable[..., Array],
    axis: int,
    clock: tuple[int, int, int] | None,
    block: Array,
    taps: Array,
    *numbers: Array,
) -> Array:
    """Dask names the tasks after this function."""
    first, origin, count = (number.item() for number in numbers)
    where = clock[0] + first * clock[2] - origin * clock[1] if clock else (first, origin)
    return kernel(checked_array(block, axis, "x"), taps, where, count, axis)
