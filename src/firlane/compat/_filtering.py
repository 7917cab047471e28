"""Attempts at `scipy.signal.lfilter` and `filtfilt`: a result, or the reason to pass on."""

from typing import Any

import numpy as np

from firlane._engine._core import MAX_TAPS
from firlane._support.types import Array
from firlane.compat import _reasons, _state
from firlane.compat._arrays import (
    DOUBLE,
    INTEGERS,
    KERNEL_TYPES,
    DType,
    as_array,
    at_precision,
    is_axis,
    kernel_type,
    part,
    window,
)

_PAD_TYPES = ("odd", "even", "constant", None)

# Below this many samples, two passes over the whole cost less than one and the mending of its ends.
_ONE_PASS_FROM = 16_384


def is_iir(a: Any) -> Any:
    """A quick test that converts nothing: passing on an IIR filter must cost next to nothing."""
    kind = type(a)
    return a.size > 1 if kind is np.ndarray else (kind is list or kind is tuple) and len(a) > 1


def lfilter(b: Any, a: Any, x: Any, axis: Any, zi: Any) -> Array | tuple[Array, Array] | str:
    arrays = _fir_arrays(b, a, x, axis)
    if isinstance(arrays, str):
        return arrays
    b, a, x = arrays
    length, order = x.shape[axis], len(b) - 1
    if zi is None:
        dtype = kernel_type(b.dtype, a.dtype, x.dtype)
        if dtype is None:
            return _reasons.RESULT_TYPE
        return window(x, _normalised(b, a, dtype), 0, length, axis, dtype, _state.exact)

    zi = as_array(zi)
    if type(zi) is not np.ndarray:
        return _reasons.FOREIGN
    if not _is_state_for(zi, x, axis, order):
        return _reasons.ARGUMENTS
    dtype = kernel_type(b.dtype, a.dtype, x.dtype, zi.dtype)
    if dtype is None:
        return _reasons.RESULT_TYPE
    # The state is output still owed by earlier input: add it, and owe the new tail in turn.
    full = window(x, _normalised(b, a, dtype), 0, length + order, axis, dtype, _state.exact)
    head = part(full, axis, 0, order)
    head += zi
    return part(full, axis, 0, length), part(full, axis, length, None).copy()


def filtfilt(b: Any, a: Any, x: Any, axis: Any, padtype: Any, padlen: Any) -> Array | str:
    arrays = _fir_arrays(b, a, x, axis)
    if isinstance(arrays, str):
        return arrays
    b, a, x = arrays
    if len(b) == 1:
        return _reasons.NO_FILTERING
    if padtype not in _PAD_TYPES or not (padlen is None or isinstance(padlen, INTEGERS)):
        return _reasons.ARGUMENTS
    padlen = 0 if padtype is None else 3 * len(b) if padlen is None else int(padlen)
    length, order = x.shape[axis], len(b) - 1
    if not 0 <= padlen < length:
        return _reasons.ARGUMENTS
    dtype = _filtfilt_type(b, a, x)
    if dtype is None:
        return _reasons.RESULT_TYPE

    taps = _normalised(b, a, dtype)
    # Padding further out than the filter's order reaches no output.
    padlen = min(padlen, order)
    is_short = x.size < _ONE_PASS_FROM or length < 16 * order
    # One pass multiplies taps by taps, which extreme ones would not survive.
    if is_short or _state.exact or not 1e-10 < np.abs(taps).max() < 1e10:
        return _two_passes(x, taps, axis, padtype, padlen, dtype)

    # Away from the ends, the two passes are one filter: the taps convolved with their reverse.
    both = window(taps, taps[::-1], 0, 2 * order + 1, 0, dtype, False)
    y = window(x, both, order, length, axis, dtype, False)
    head = _two_passes(part(x, axis, 0, 2 * order), taps, axis, padtype, padlen, dtype)
    tail = _two_passes(part(x, axis, -2 * order, None), taps, axis, padtype, padlen, dtype)
    part(y, axis, 0, order)[...] = part(head, axis, 0, order)
    part(y, axis, -order, None)[...] = part(tail, axis, -order, None)
    return y


def _fir_arrays(b: Any, a: Any, x: Any, axis: Any) -> tuple[Array, Array, Array] | str:
    """1-D `b`, `a` of one non-zero coefficient, and `x`."""
    b, a, x = as_array(b), as_array(a), as_array(x)
    if not type(b) is type(a) is type(x) is np.ndarray:
        return _reasons.FOREIGN
    if a.ndim > 1 or b.ndim > 1 or not (a.size == 1 and b.size and a.item() and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    if not x.size:
        return _reasons.NO_FILTERING
    if b.size > MAX_TAPS // 2:  # Both passes of filtfilt make one filter.
        return _reasons.BEYOND_LIMITS
    return b.reshape(-1), a.reshape(1), x


def _filtfilt_type(b: Array, a: Array, x: Array) -> DType | None:
    if b.dtype.char in KERNEL_TYPES and a.dtype.char in KERNEL_TYPES:
        return kernel_type(b.dtype, a.dtype, x.dtype)
    # Integer coefficients make it double, except that SciPy's versions differ over narrow ones.
    widest = max(each.itemsize for each in (b, a) if each.dtype.char not in "fF")
    return kernel_type(b.dtype, a.dtype, x.dtype, DOUBLE) if widest >= 4 else None


def _is_state_for(zi: Array, x: Array, axis: int, order: int) -> bool:
    if zi.ndim != x.ndim or zi.shape[axis] != order:
        return False
    others = (other for other in range(x.ndim) if other != axis % x.ndim)
    return all(zi.shape[other] in (1, x.shape[other]) for other in others)


def _normalised(b: Array, a: Array, dtype: DType) -> Array:
    taps = at_precision(b, dtype)
    return taps if a.item() == 1 else taps / at_precision(a, dtype)


def _two_passes(
    x: Array, taps: Array, axis: int, padtype: str | None, padlen: int, dtype: DType
) -> Array:
    """Filter forward, then backward, each pass starting settled on its first sample."""
    length, order = x.shape[axis], len(taps) - 1
    if x.dtype.kind not in "fc":
        x = at_precision(x, dtype)  # Odd padding overflows integers.
    first, last = part(x, axis, 0, 1), part(x, axis, -1, None)
    before, after = part(x, axis, padlen, 0, -1), part(x, axis, -2, -2 - padlen, -1)
    if padtype == "odd":
        before, after = 2 * first - before, 2 * last - after
    elif padtype == "constant":
        before, after = first.repeat(padlen, axis), last.repeat(padlen, axis)

    settling = part(before if padlen else x, axis, 0, 1).repeat(order - padlen, axis)
    padded = np.concatenate((settling, before, x, after), axis)
    forward = window(padded, taps, order, length + padlen, axis, dtype, _state.exact)
    if padlen < order:
        settling = part(forward, axis, -1, None).repeat(order - padlen, axis)
        forward = np.concatenate((forward, settling), axis)
    return window(forward, taps[::-1], order, length, axis, dtype, _state.exact)
