"""`resample` on Dask arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any

from firlane._dask.chunks import aligned, by_chunks, tiny
from firlane._support.types import Array

Window = Callable[[Array, int, int, Array, int, int, int, int], Array]


def resample_lazily(
    x: Any,
    up: int,
    down: int,
    taps: Array,
    start: int,
    outputs: Callable[[int], int],
    axis: int,
    workers: int,
    window: Window,
) -> Any:
    probe = window(tiny(x), up, down, taps, start, 1, axis, workers)
    x, taps, axis = aligned(x, taps, axis)
    kernel = partial(_resample_block, window, up, down, workers)
    return by_chunks(kernel, x, taps, axis, probe.dtype, start, outputs(x.shape[axis]), up, down)


def _resample_block(
    window: Window,
    up: int,
    down: int,
    workers: int,
    block: Array,
    taps: Array,
    start: int,
    count: int,
    axis: int,
) -> Array:
    return window(block, up, down, taps, start, count, axis, workers)
