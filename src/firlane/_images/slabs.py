"""Work that goes a slab of the result at a time, and so needs no array as large as the whole."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from firlane._engine import converted, new_result
from firlane._filtering.convolution import convolve_window
from firlane._support.types import Array

from .request import Request

# Enough that a slab repays the calls that make it, and few enough for the last level of cache.
SLAB_BYTES = 2 << 20

Fill = Callable[[Request, Array], None]
Index = tuple[slice, ...]


def slab_axis(request: Request) -> tuple[int, int]:
    """The axis across which to cut, and the outputs that a slab has along it.

    A slab is twice as thick as the kernel, or most of what it reads would be its neighbours'."""
    shape, reaches = request.shape, dict(zip(request.axes, request.sizes, strict=True))
    most = SLAB_BYTES // request.work.itemsize
    layers = [math.prod(shape) // size for size in shape]
    least = [min(2 * reaches.get(axis, 1) - 1, size) for axis, size in enumerate(shape)]
    outermost_first = sorted(range(len(shape)), key=lambda axis: -abs(request.x.strides[axis]))
    axis = min(outermost_first, key=lambda axis: max(least[axis] * layers[axis], most))
    return axis, max(least[axis], most // layers[axis])


def slabs(request: Request) -> Iterator[tuple[Request, Index]]:
    """The request for each slab, and where its result goes."""
    axis, thickness = slab_axis(request)
    for first in range(0, request.shape[axis], thickness):
        count = min(thickness, request.shape[axis] - first)
        index = (*[slice(None)] * axis, slice(first, first + count))
        if axis not in request.axes:
            yield request._replace(x=request.x[index]), index
            continue
        windows = tuple(
            (start + first, count) if filtered == axis else (start, whole)
            for filtered, (start, whole) in zip(request.axes, request.windows, strict=True)
        )
        yield request._replace(windows=windows), index


def in_place(fill: Fill, request: Request, y: Array) -> None:
    """Each slab is held back until the next has read what lies under it, and the first until the
    last has, which may wrap around."""
    held: list[tuple[Index, Array]] = []
    for slab, index in slabs(request):
        held.append((index, new_result(slab.shape, y.dtype, None)))
        fill(slab, held[-1][1])
        if len(held) > 2:
            index, made = held.pop(1)
            y[index] = made
    for index, made in held:
        y[index] = made


def axis_by_axis(request: Request, y: Array) -> None:
    """A separable filter as calls of `convolve`. The longest line goes by the request's method."""
    cut, _ = slab_axis(request)
    for slab, index in slabs(request):
        x, order = slab.x, pass_order(slab, cut)
        for i in order:
            taps, out = slab.filters[i], y[index] if i == order[-1] else None
            dtype = y.dtype if out is not None else slab.work_type(x, taps)
            x = convolve_line(slab, x, i, line_method(slab, i), out, dtype)


def pass_order(request: Request, cut: int) -> list[int]:
    """The axis that is cut goes first, so that no other pass reads beyond the slab."""
    return sorted(range(len(request.axes)), key=lambda i: request.axes[i] != cut)


def line_method(request: Request, i: int) -> str:
    is_longest = i == request.sizes.index(max(request.sizes))
    return request.method if is_longest or request.method == "direct" else "auto"


def convolve_line(
    request: Request, x: Array, i: int, method: str, out: Array | None, dtype: np.dtype[np.generic]
) -> Array:
    """`x` through the request's filter `i`."""
    return convolve_window(*line_arguments(request, x, i, method, out, dtype))


def line_arguments(
    request: Request, x: Array, i: int, method: str, out: Array | None, dtype: np.dtype[np.generic]
) -> tuple[Any, ...]:
    """Those of `convolve_window`, which flushes subnormal numbers and has no matrix."""
    line = request.filters[i], *request.windows[i], request.axes[i]
    return x, *line, method, request.workers, out, False, request.padding, 0.0, False, dtype


def defining_sum(request: Request, y: Array) -> None:
    """The slow way for a kernel with NaN or infinity, which must not meet the zeros around x."""
    (kernel,) = request.filters
    for slab, index in slabs(request):
        total = np.zeros(slab.shape, request.work_type(request.x, kernel))
        for place in np.ndindex(kernel.shape):
            source, target = [slice(None)] * y.ndim, [slice(None)] * y.ndim
            for axis, k, (start, count) in zip(slab.axes, place, slab.windows, strict=True):
                first = max(start - k, 0)
                end = max(min(start + count - k, slab.x.shape[axis]), first)
                source[axis] = slice(first, end)
                target[axis] = slice(first + k - start, end + k - start)
            _add_product(total[tuple(target)], slab.x[tuple(source)], kernel[place])
        converted(total, y.dtype, y[index])


def _add_product(total: Array, x: Array, weight: Array) -> None:
    """A part at a time, so that a real operand gains no imaginary zero to multiply."""
    with np.errstate(all="ignore"):
        for i, samples in enumerate(_parts(x)):
            for j, factor in enumerate(_parts(weight)):
                part = _parts(total)[(i + j) % 2]
                part += samples.astype(part.dtype, copy=False) * (-factor if i & j else factor)


def _parts(array: Array) -> tuple[Array, ...]:
    return (array.real, array.imag) if array.dtype.kind == "c" else (array,)
