"""`convolve`, `correlate`, `fftconvolve` and `oaconvolve`, for the calls that `_rules` takes."""

import warnings
from typing import Any

import numpy as np
from scipy.signal import choose_conv_method

from firlane._support.types import Array
from firlane.compat._arrays import DType, part, window

_BACKWARD = slice(None, None, -1)

# Up to this many products SciPy's choice is the direct form, so it need not be asked.
_SURELY_DIRECT = 100_000
# Up to this many products a transform saves only microseconds, which is not worth its rounding.
_ALWAYS_DIRECT = 16_384

# It opens as SciPy's does, so that warning filters written for that one still match.
_NON_FINITE = (
    "Use of fft convolution on input with NAN or inf: the outputs that it reaches are NAN or inf"
)


def by_method(
    in1: Array, in2: Array, mode: str, axes: list[int], dtype: DType, method: Any, correlate: bool
) -> Array:
    """`convolve` or `correlate`."""
    (axis,) = axes
    if method == "auto":
        # SciPy's own choice decides whether its users have exact zeros today.
        tiny = in1.ndim == 1 and in1.size * in2.size <= _SURELY_DIRECT
        method = "direct" if tiny else choose_conv_method(in1, in2, mode)
    if correlate:
        in2 = in2[(_BACKWARD,) * in2.ndim].conj()
    result = _along_axis(in1, in2, mode, axis, dtype, method == "direct")
    if method == "fft" and _first_row_is_spoilt(result, axis, in1.shape[axis], in2.shape[axis]):
        warnings.warn(_NON_FINITE, RuntimeWarning, stacklevel=2)
    return result


def by_transform(in1: Array, in2: Array, mode: str, axes: list[int], dtype: DType) -> Array:
    """`fftconvolve` or `oaconvolve`."""
    return _along_axis(in1, in2, mode, axes[0], dtype, False)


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
