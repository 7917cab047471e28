"""What the replacements share: views, precision, and the way to the kernels."""

from typing import Any

import numpy as np

from firlane._engine import mode_window
from firlane._filtering.convolution import convolve_window
from firlane._filtering.explaining import explain_window
from firlane._support.types import Array
from firlane.compat import _state

DType = np.dtype[Any]

_REAL_TYPE = {code: np.dtype(code.lower()) for code in "fdFD"}


def part(x: Array, axis: int, start: int | None, stop: int | None, step: int = 1) -> Array:
    """The view `start:stop:step` along `axis`."""
    return x[(slice(None),) * (axis % x.ndim) + (slice(start, stop, step),)]


def at_precision(x: Array, dtype: DType) -> Array:
    """`x` at the precision of `dtype`. A real array stays real, which halves the work."""
    return x.astype(dtype if x.dtype.kind == "c" else _REAL_TYPE[dtype.char], copy=False)


def operands(x: Array, taps: Array, dtype: DType) -> tuple[Array, Array]:
    """`x` and `taps` in the form for which the kernels return `dtype`."""
    if x.dtype is dtype and taps.dtype is dtype:
        return x, taps
    # The kernels read integers as float64 a block at a time, which saves a copy.
    if x.dtype.kind in "fc" or dtype.char in "fF":
        x = at_precision(x, dtype)
    return x, at_precision(taps, dtype) if x.dtype.kind == "c" else taps.astype(dtype, copy=False)


def kept_outputs(first: int, second: int, mode: str) -> tuple[int, int]:
    """The start and count of a mode's outputs. SciPy's "valid" lets either input be the longer."""
    if mode == "valid" and second > first:
        first, second = second, first
    return mode_window(mode, first, second)


def window(
    x: Array,
    taps: Array,
    start: int,
    count: int,
    axis: int,
    dtype: DType,
    direct: bool = False,
    out: Array | None = None,
) -> Array:
    """`count` samples of the full convolution from index `start`, as `dtype`.

    With `direct`, each is the plain sum of its own products, subnormal ones included.
    """
    x, taps = _signal_and_filter(x, taps, dtype)
    method, workers = "direct" if direct else "auto", _state.current().workers
    return convolve_window(x, taps, start, count, axis, method, workers, out, direct)


def direct_sum(
    x: Array, taps: Array, start: int, count: int, axis: int, dtype: DType, out: Array | None = None
) -> Array:
    """`window`, where the original sums directly."""
    x, taps = _signal_and_filter(x, taps, dtype)
    direct = _state.sums_directly(
        lambda: explain_window(x, taps, start, count, axis, "auto", 1, out, True).seconds
    )
    method, workers = "direct" if direct else "auto", _state.current().workers
    return convolve_window(x, taps, start, count, axis, method, workers, out, True)


def _signal_and_filter(x: Array, taps: Array, dtype: DType) -> tuple[Array, Array]:
    if taps.size > x.size and taps.ndim == x.ndim:
        x, taps = taps, x  # Only the filter's size has a limit.
    return operands(x, taps, dtype)
