"""`convolve`, `correlate`, `fftconvolve` and `oaconvolve`, for the calls that their rules take."""

import warnings
from typing import Any

import numpy as np
from scipy.signal import choose_conv_method

from firlane._support.types import Array
from firlane.compat import _two_axes
from firlane.compat._arrays import DType, direct_sum, kept_outputs, part, window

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
) -> Array | str:
    """`convolve` or `correlate`."""
    if method == "auto":
        # SciPy's own choice decides whether its users have exact zeros today.
        tiny = in1.ndim == 1 and in1.size * in2.size <= _SURELY_DIRECT
        method = "direct" if tiny else choose_conv_method(in1, in2, mode)
    if correlate:
        in2 = in2[(_BACKWARD,) * in2.ndim].conj()
    result = by_transform(in1, in2, mode, axes, dtype, method == "direct")
    if method == "fft" and not isinstance(result, str) and _is_spoilt(result, in1, in2, axes):
        warnings.warn(_NON_FINITE, RuntimeWarning, stacklevel=2)
    return result


def by_transform(
    in1: Array, in2: Array, mode: str, axes: list[int], dtype: DType, direct: bool = False
) -> Array | str:
    """`fftconvolve` or `oaconvolve`."""
    if mode == "same" and in1.ndim > 1:
        # The result has the shape of `in1`, so of a bank of filters only the middle one counts.
        for other, size in enumerate(in2.shape):
            if in1.shape[other] == 1 < size:
                in2 = part(in2, other, (size - 1) // 2, (size + 1) // 2)
    is_small = in1.size * in2.size <= _ALWAYS_DIRECT
    if len(axes) == 1:
        start, count = kept_outputs(in1.shape[axes[0]], in2.shape[axes[0]], mode)
        if direct and not is_small:
            return direct_sum(in1, in2, start, count, axes[0], dtype)
        return window(in1, in2, start, count, axes[0], dtype, is_small)
    direct = direct or is_small
    starts, counts = zip(
        *[kept_outputs(in1.shape[n], in2.shape[n], mode) for n in axes], strict=True
    )
    return _two_axes.window(in1, in2, starts, counts, tuple(axes), dtype, direct)


def _is_spoilt(result: Array, in1: Array, in2: Array, axes: list[int]) -> bool:
    """Whether the first row or plane has NaN or inf, which is when SciPy warns."""
    first = result[tuple(slice(None) if axis in axes else 0 for axis in range(result.ndim))]
    if len(axes) > 1:
        return not np.isfinite(first).all()
    # A bad input spoils a run of outputs as long as the shorter input, or one cut by an end.
    run = min(in1.shape[axes[0]], in2.shape[axes[0]])
    return not (np.isfinite(first[::run]).all() and np.isfinite(first[-1]))
