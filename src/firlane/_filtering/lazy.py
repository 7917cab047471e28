"""`convolve`, `convolve_matrix` and `zero_phase` on Dask arrays.

Arguments are checked at once, by filtering one sample. Taps are copied, since the caller may change
theirs before computing.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from firlane import _engine
from firlane._dask.chunks import Kernel, aligned, by_chunks, largest_chunk, tiny, wrapped_for
from firlane._support.types import Array

from .convolution import convolve, convolve_window
from .forward_backward import forward_backward, zero_phase_pair


class _Blocks(NamedTuple):
    """How each block is filtered. Its methods are kernels for `by_chunks`."""

    method: str
    workers: int
    out_dtype: Any
    padding: str = "zeros"
    matrix: Array | None = None

    def convolve(self, block: Array, taps: Array, start: int, count: int, axis: int) -> Array:
        return convolve_window(
            block,
            taps if self.matrix is None else self.matrix,
            start,
            count,
            axis,
            self.method,
            self.workers,
            out=None,
            keep_subnormals=False,
            padding=self.padding,
            matrix=self.matrix is not None,
            out_dtype=self.out_dtype,
        )

    def zero_phase(self, block: Array, taps: Array, start: int, count: int, axis: int) -> Array:
        run = partial(forward_backward, block, *zero_phase_pair(taps, axis), axis)
        whole = run(method=self.method, workers=self.workers, out_dtype=self.out_dtype)
        first = start - (taps.shape[axis] - 1)
        return whole[(slice(None),) * axis + (slice(first, first + count),)]


def convolve_lazily(
    x: Any, taps: Any, mode: str, padding: str, axis: int, method: str, workers: int, out_dtype: Any
) -> Any:
    taps = _engine.checked_taps(taps, axis, 3).copy()
    probe = convolve(tiny(x), taps, mode, int(axis), method, workers, None, padding, out_dtype)
    _engine.check_axis(np.broadcast_to(0.0, x.shape), axis, taps.shape[-1], "x", 3)
    x, taps, axis = aligned(x, taps, axis)
    kernel = _Blocks(method, workers, out_dtype, padding).convolve
    return _convolve_chunks(kernel, x, taps, taps.shape[axis], mode, padding, axis, probe.dtype)


def convolve_matrix_lazily(
    x: Any, taps: Any, mode: str, padding: str, axis: int, method: str, workers: int, out_dtype: Any
) -> Any:
    _engine.checked_array(tiny(x), axis, "x")
    kernel = _Blocks(method, workers, out_dtype, padding, taps.copy()).convolve
    no_taps = np.zeros((1, 1))
    probe = kernel(np.broadcast_to(np.zeros((), x.dtype), x.shape), no_taps, 0, 0, axis)
    axis %= 2
    whole, size, outputs = x.rechunk({1 - axis: x.shape[1 - axis]}), taps.shape[2], len(taps)
    return _convolve_chunks(kernel, whole, no_taps, size, mode, padding, axis, probe.dtype, outputs)


def zero_phase_lazily(
    x: Any, taps: Any, axis: int, method: str, workers: int, out_dtype: Any
) -> Any:
    taps = _engine.checked_taps(taps, axis, 3).copy()
    _engine.check_method(method)
    _engine.worker_count(workers)
    sample = _engine.checked_array(tiny(x), axis, "x")
    probe = _engine.result_array(sample, taps, axis, 0, None, out_dtype)
    _engine.check_axis(np.broadcast_to(0.0, x.shape), axis, taps.shape[-1], "x", 3)
    x, taps, axis = aligned(x, zero_phase_pair(taps, axis)[0], axis)
    # Both passes together are a centred filter of twice the order.
    order = taps.shape[axis] - 1
    kernel = _Blocks(method, workers, out_dtype).zero_phase
    return by_chunks(kernel, x, taps, axis, probe.dtype, order, x.shape[axis], span=2 * order + 1)


def one_chunk(x: Any, taps: Array, axis: int) -> tuple[Array, Array, int]:
    """A stand-in for the largest chunk, the taps of so many channels, and their time axis."""
    x, taps, axis = aligned(x, taps, axis)
    chunk = largest_chunk(x)
    kept = [size if i != axis and x.shape[i] > 1 else None for i, size in enumerate(chunk.shape)]
    return chunk, taps[tuple(map(slice, kept))], axis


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
