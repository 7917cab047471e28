"""Complex numbers as jobs on real ones."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from firlane._support.types import Array

from .job import Job, job_for


def real_jobs(
    x: Array,
    y: Array,
    kernel: Array | tuple[Array, ...],
    axes: tuple[int, ...],
    starts: tuple[int, ...],
    **options: Any,
) -> list[Job]:
    """The jobs that fill `y` with a convolution's outputs, from `starts` of the full result on.

    A tuple is a real filter for each axis. If only `y` is complex, its imaginary part is left to
    the caller. `options` are those of `job_for`, with no `fill` for a complex `x`.
    """
    sizes = tuple(map(len, kernel)) if isinstance(kernel, tuple) else kernel.shape
    before = tuple(size - 1 - start for size, start in zip(sizes, starts, strict=True))
    if isinstance(kernel, tuple) or kernel.dtype.kind != "c":
        weights = tuple(map(_backward, kernel)) if isinstance(kernel, tuple) else _backward(kernel)
        x, y = (_pairs(x), _pairs(y)) if x.dtype.kind == "c" else (x, y.real)
        return [job_for(x, y, weights, axes, before, **options)]

    real, imaginary = _backward(kernel.real), _backward(kernel.imag)
    targets = [(y.real, real), (y.imag, imaginary)]
    if x.dtype.kind == "c":  # Each part of the result sums over both of x's, as over one more axis.
        x, axes, before = _pairs(x), (*axes, x.ndim), (*before, 0)
        targets = [
            (y.real[..., None], np.stack([real, -imaginary], -1)),
            (y.imag[..., None], np.stack([imaginary, real], -1)),
        ]
    return [job_for(x, part, weights, axes, before, **options) for part, weights in targets]


def _backward(kernel: Array) -> Array:
    """A job correlates."""
    return np.ascontiguousarray(kernel[(slice(None, None, -1),) * kernel.ndim], np.float64)


def _pairs(x: Array) -> Array:
    """A view of a complex array, with its two parts along a last axis."""
    return as_strided(x.real, (*x.shape, 2), (*x.strides, x.itemsize // 2))
