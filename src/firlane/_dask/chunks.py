"""Filtering a Dask array chunk by chunk, with any kernel.

Each chunk borrows from its neighbours the samples that its outputs depend on, and is then
filtered on its own. Nothing is computed until asked, but arguments are checked at once.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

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


def largest_chunk(x: Any) -> Array:
    """Zeros of the type of `x`, and of the shape of its largest chunk."""
    return np.zeros(tuple(map(max, x.chunks)), x.dtype)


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


def wrapped_for(
    padding: str, x: Any, axis: int, span: int, start: int, count: int
) -> tuple[Any, int]:
    """`x` and a window's start, such that no chunk needs the signal's other end.

    Every block is padded, but the padding at an inner end reaches only borrowed samples. Wrapping
    alone needs more. A signal shorter than the filter is one block, and can wrap itself.
    """
    length = x.shape[axis]
    if padding != "wrap" or length < span or not x.size:
        return x, start
    return wrapped(x, span - 1 - start, max(start + count - length, 0), axis), span - 1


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


class _Cut(NamedTuple):
    """How one axis is cut. The lists have an entry for each chunk."""

    sizes: list[int]
    borrowed: tuple[int, int]  # from the chunk before, and from the one after
    firsts: list[int]  # the number of its first output
    origins: list[int]  # the number of its first input, borrowed ones included
    counts: list[int]  # of its outputs


def _cut(
    chunks: Sequence[int], start: int, count: int, span: int, up: int = 1, down: int = 1
) -> _Cut:
    # Chunks long enough to lend all that a neighbour needs, and to have an output of their own.
    sizes = _merged(chunks, _divide_up(span + down - 1, up))
    before, after = (span - 1 - start) // up, _divide_up(start, up)
    # A chunk gives the outputs that fall on its own samples, and the last one all that remain.
    offsets = [0, *itertools.accumulate(sizes[:-1])]
    firsts = [_divide_up(offset * up, down) for offset in offsets]
    origins = [max(offset - before, 0) for offset in offsets]
    borrowed = (before, after) if len(sizes) > 1 else (0, 0)
    return _Cut(sizes, borrowed, firsts, origins, np.diff([*firsts, count]).tolist())


def _overlapping(x: Any, cuts: dict[int, _Cut]) -> Any:
    blocks = x.rechunk({axis: tuple(cut.sizes) for axis, cut in cuts.items()})
    depths = {axis: cut.borrowed for axis, cut in cuts.items() if any(cut.borrowed)}
    return da.overlap.overlap(blocks, depths, boundary="none") if depths else blocks


def _along(numbers: Sequence[int], axis: int, rank: int) -> Any:
    """An array that gives each chunk along an axis one of the numbers."""
    return da.from_array(np.reshape(numbers, (-1,) + (1,) * (rank - 1 - axis)), chunks=1)


def by_boxes(
    kernel: Callable[[Array, list[tuple[int, int]]], Array],
    x: Any,
    axes: Sequence[int],
    spans: Sequence[int],
    windows: Sequence[tuple[int, int]],
    padding: str,
    dtype: np.dtype[Any],
) -> Any:
    """A convolution along several axes, counted from 0, by a kernel that spans so much of each.

    Along each, a window is (start, count) of the full result. `kernel(block, windows)` gives those
    of a block's own, padded as `padding` says.
    """
    chunks, cuts, numbers = list(x.chunks), {}, []
    for axis, (_, count) in zip(axes, windows, strict=True):
        chunks[axis] = chunks[axis] if count == x.shape[axis] else (count,)
    if not x.size or not all(count for _, count in windows):
        return da.zeros(tuple(map(sum, chunks)), dtype=dtype, chunks=tuple(chunks))
    kept = {axis: chunks[axis] for axis in axes if chunks[axis] == x.chunks[axis]}
    for axis, span, (start, count) in zip(axes, spans, windows, strict=True):
        x, start = wrapped_for(padding, x, axis, span, start, count)
        cut = cuts[axis] = _cut(x.chunks[axis], start, count, span)
        starts = [start + a - b for a, b in zip(cut.firsts, cut.origins, strict=True)]
        numbers += [_along(starts, axis, x.ndim), _along(cut.counts, axis, x.ndim)]
        chunks[axis] = tuple(cut.counts)
    result = da.map_blocks(
        partial(_firlane_box, kernel),
        _overlapping(x, cuts),
        *numbers,
        chunks=tuple(chunks),
        meta=np.empty((0,) * x.ndim, dtype),
    )
    return result.rechunk(kept)


def _firlane_box(kernel: Callable[..., Array], block: Array, *numbers: Array) -> Array:
    values = [number.item() for number in numbers]
    windows = list(zip(values[::2], values[1::2], strict=True))
    return kernel(checked_array(block, 0, "x"), windows)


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

    cut = _cut(given_chunks[axis], start, count, span, up, down)
    taps_chunks = tuple(
        given_chunks[other] if other != axis and size > 1 else (size,)
        for other, size in enumerate(taps.shape)
    )
    result = da.map_blocks(
        partial(_firlane_block, kernel, axis, None if numbered else (start, up, down)),
        _overlapping(x, {axis: cut}),
        da.from_array(taps, chunks=taps_chunks),
        *(_along(each, axis, x.ndim) for each in (cut.firsts, cut.origins, cut.counts)),
        chunks=chunks_with(cut.counts),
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
