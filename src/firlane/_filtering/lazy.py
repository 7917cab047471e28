"""`convolve`, `convolve_matrix` and `zero_phase` on Dask arrays.

Arguments are checked at once, by filtering one sample. Taps are copied, since the caller may change
theirs before computing.
"""

from functools import partial
from typing import Any

import numpy as np

from firlane import _engine
from firlane._dask.chunks import Kernel, aligned, by_chunks, tiny, wrapped_for
from firlane._support.types import Array

from .convolution import convolve, convolve_window
from .forward_backward import forward_backward, zero_phase_pair


def convolve_lazily(
    x: Any, taps: Any, mode: str, padding: str, axis: int, method: str, workers: int
) -> Any:
    taps = _engine.checked_taps(taps, axis, 3).copy()
    probe = convolve(tiny(x), taps, mode, int(axis), method, workers, None, padding)
    _engine.check_axis(np.broadcast_to(0.0, x.shape), axis, taps.shape[-1], "x", 3)
    x, taps, axis = aligned(x, taps, axis)
    kernel = partial(_convolve_block, method, workers, padding)
    return _convolve_chunks(kernel, x, taps, taps.shape[axis], mode, padding, axis, probe.dtype)


def convolve_matrix_lazily(
    x: Any, taps: Array, mode: str, padding: str, axis: int, method: str, workers: int
) -> Any:
    _engine.checked_array(tiny(x), axis, "x")
    stand_in = np.broadcast_to(np.zeros((), x.dtype), x.shape)
    probe = convolve_window(stand_in, taps, 0, 0, axis, method, workers, None, False, matrix=True)
    axis %= 2
    kernel = partial(_matrix_block, taps.copy(), method, workers, padding)
    whole, no_taps = x.rechunk({1 - axis: x.shape[1 - axis]}), np.zeros((1, 1))
    size, outputs = taps.shape[2], len(taps)
    return _convolve_chunks(kernel, whole, no_taps, size, mode, padding, axis, probe.dtype, outputs)


def zero_phase_lazily(x: Any, taps: Any, axis: int, method: str, workers: int) -> Any:
    taps = _engine.checked_taps(taps, axis, 3).copy()
    _engine.check_method(method)
    _engine.worker_count(workers)
    probe = _engine.result_array(_engine.checked_array(tiny(x), axis, "x"), taps, axis, 0, None)
    _engine.check_axis(np.broadcast_to(0.0, x.shape), axis, taps.shape[-1], "x", 3)
    x, taps, axis = aligned(x, zero_phase_pair(taps, axis)[0], axis)
    # Both passes together are a centred filter of twice the order.
    order = taps.shape[axis] - 1
    kernel = partial(_zero_phase_block, method, workers)
    return by_chunks(kernel, x, taps, axis, probe.dtype, order, x.shape[axis], span=2 * order + 1)


def _convolve_chunks(
    kernel: Kernel,
    x: Any,
    taps: Array,
    size: int,
    mode: str,
    padding: str,
    axis: int,
    dtype: np.dtype[Any],
    outputs: int | None = None,
) -> Any:
    length, chunks = x.shape[axis], x.chunks[axis]
    start, count = _engine.mode_window(mode, length, size)
    x, start = wrapped_for(padding, x, axis, size, start, count)
    result = by_chunks(kernel, x, taps, axis, dtype, start, count, span=size, outputs=outputs)
    return result.rechunk({axis: chunks}) if count == length and x.size else result


def _convolve_block(
    method: str,
    workers: int,
    padding: str,
    block: Array,
    taps: Array,
    start: int,
    count: int,
    axis: int,
) -> Array:
    return convolve_window(block, taps, start, count, axis, method, workers, None, False, padding)


def _matrix_block(
    taps: Array,
    method: str,
    workers: int,
    padding: str,
    block: Array,
    _no_taps: Array,
    start: int,
    count: int,
    axis: int,
) -> Array:
    return convolve_window(
        block, taps, start, count, axis, method, workers, None, False, padding, matrix=True
    )


def _zero_phase_block(
    method: str, workers: int, block: Array, taps: Array, start: int, count: int, axis: int
) -> Array:
    forward, backward = zero_phase_pair(taps, axis)
    whole = forward_backward(block, forward, backward, axis, method=method, workers=workers)
    first = start - (taps.shape[axis] - 1)
    return whole[(slice(None),) * axis + (slice(first, first + count),)]
