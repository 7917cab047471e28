"""Attempts at `convolve`, `correlate`, `fftconvolve` and `oaconvolve` of `scipy.signal`.

Each returns the result, or the reason why the original must answer. That includes every call
that SciPy would refuse, so the errors are its own.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from firlane._engine._core import MAX_TAPS
from firlane._support.types import Array
from firlane.compat import _costs, _reasons
from firlane.compat._arrays import (
    DOUBLE,
    SINGLE,
    DType,
    is_axis,
    kernel_type,
    part,
    window,
)

_MODES = ("full", "same", "valid")
_BACKWARD = slice(None, None, -1)
_METHODS = ("auto", "direct", "fft")

# Up to this many products SciPy's choice is the direct form, so it need not be asked.
_SURELY_DIRECT = 100_000
# Up to this many samples, making that choice takes SciPy longer than the whole call takes us.
_CHOICE_DOMINATES = 2048
# Up to this many products a transform saves only microseconds, which is not worth its rounding.
_ALWAYS_DIRECT = 16_384

# It opens as SciPy's does, so that warning filters written for that one still match.
_NON_FINITE = (
    "Use of fft convolution on input with NAN or inf: the outputs that it reaches are NAN or inf"
)


def by_method(
    in1: Any, in2: Any, mode: Any, method: Any, choose: Callable[..., str], correlate: bool
) -> Array | str:
    """`convolve` or `correlate`. `choose` is SciPy's `choose_conv_method`."""
    if type(in1) is not np.ndarray or type(in2) is not np.ndarray:
        return _reasons.FOREIGN
    dtype = kernel_type(in1.dtype, in2.dtype)
    if dtype is None:
        return _reasons.RESULT_TYPE
    if (
        in1.ndim == 1 == in2.ndim
        and (method == "direct" or (method == "auto" and in1.size + in2.size > _CHOICE_DOMINATES))
        and (mode == "full" or mode == "valid" or (mode == "same" and in1.size >= in2.size))
        and in1.size
        and in2.size
        and not _costs.beats_numpy(in1, in2, mode)
    ):
        return _reasons.NUMPY_IS_FASTER
    axis = _filtered_axis(in1, in2, mode, None)
    if isinstance(axis, str):
        return axis
    if method not in _METHODS:
        return _reasons.ARGUMENTS
    if in1.ndim > 1 and method != "direct" and _costs.has_many_short_rows(in1, in2, axis):
        return _reasons.NO_FASTER
    if mode == "valid" and in1.ndim > 1:
        excess = [n1 - n2 for n1, n2 in zip(in1.shape, in2.shape, strict=True)]
        if min(excess) < 0 < max(excess):
            return _reasons.ARGUMENTS

    if method == "auto":
        # SciPy's own choice decides whether its users have exact zeros today.
        tiny = in1.ndim == 1 and in1.size * in2.size <= _SURELY_DIRECT
        method = "direct" if tiny else choose(in1, in2, mode)
    if correlate:
        in2 = in2[(_BACKWARD,) * in2.ndim].conj()
    result = _along_axis(in1, in2, mode, axis, dtype, method == "direct")
    if method == "fft" and _first_row_is_spoilt(result, axis, in1.shape[axis], in2.shape[axis]):
        warnings.warn(_NON_FINITE, RuntimeWarning, stacklevel=3)
    return result


def by_transform(in1: Any, in2: Any, mode: Any, axes: Any) -> Array | str:
    """`fftconvolve` or `oaconvolve`."""
    if type(in1) is not np.ndarray or type(in2) is not np.ndarray:
        return _reasons.FOREIGN
    axis = _filtered_axis(in1, in2, mode, axes)
    if isinstance(axis, str):
        return axis
    if in1.ndim > 1 and _costs.has_many_short_rows(in1, in2, axis):
        return _reasons.NO_FASTER
    dtype = kernel_type(_transform_type(in1.dtype), _transform_type(in2.dtype))
    if dtype is None:
        return _reasons.RESULT_TYPE
    return _along_axis(in1, in2, mode, axis, dtype, False)


def _transform_type(dtype: DType) -> DType:
    """The precision in which `scipy.fft` transforms `dtype`."""
    return DOUBLE if dtype.kind in "iub" else SINGLE if dtype.char == "e" else dtype


def _filtered_axis(in1: Array, in2: Array, mode: Any, axes: Any) -> int | str:
    """The one axis along which the call convolves; along the others it only broadcasts."""
    if in1.ndim != in2.ndim or mode not in _MODES:
        return _reasons.ARGUMENTS
    if in1.size < 2 or in2.size < 2:
        return _reasons.NO_FILTERING
    if in1.size > MAX_TAPS and in2.size > MAX_TAPS:
        return _reasons.BEYOND_LIMITS
    if axes is None and in1.ndim == 1:
        return 0
    shape1, shape2 = in1.shape, in2.shape
    spanned = [axis for axis in range(in1.ndim) if shape1[axis] > 1 and shape2[axis] > 1]
    if axes is not None:
        listed = axes.tolist() if type(axes) is np.ndarray else axes
        listed = listed if isinstance(listed, (list, tuple, range)) else [listed]
        chosen = {axis % in1.ndim for axis in listed if is_axis(axis, in1)}
        if not chosen or len(chosen) != len(listed):
            return _reasons.ARGUMENTS
        if any(shape1[axis] != shape2[axis] for axis in spanned if axis not in chosen):
            return _reasons.ARGUMENTS
        spanned = [axis for axis in spanned if axis in chosen]
    if len(spanned) == 1:
        return spanned[0]
    return _reasons.N_D_KERNEL if spanned else _reasons.NO_FILTERING


def _along_axis(in1: Array, in2: Array, mode: str, axis: int, dtype: DType, direct: bool) -> Array:
    n1, n2 = in1.shape[axis], in2.shape[axis]
    if mode == "full":
        start, count = 0, n1 + n2 - 1
    elif mode == "valid":
        start, count = min(n1, n2) - 1, abs(n1 - n2) + 1
    else:
        start, count = (n2 - 1) // 2, n1
        # The result has the shape of `in1`, so of a bank of filters only the middle one counts.
        for other, size in enumerate(in2.shape):
            if in1.shape[other] == 1 < size:
                in2 = part(in2, other, (size - 1) // 2, (size + 1) // 2)
    direct = direct or in1.size * in2.size <= _ALWAYS_DIRECT
    return window(in1, in2, start, count, axis, dtype, direct)


def _first_row_is_spoilt(result: Array, axis: int, n1: int, n2: int) -> bool:
    """Whether the first row has NaN or inf, which is when SciPy warns."""
    row = result[(0,) * axis + (slice(None),) + (0,) * (result.ndim - axis - 1)]
    # A bad input spoils a run of outputs as long as the shorter input, or one cut by an end.
    return not (np.isfinite(row[:: min(n1, n2)]).all() and np.isfinite(row[-1]))
