"""`lfilter` and `filtfilt`, for the calls that `_rules` takes."""

import numpy as np

from firlane._support.types import Array
from firlane.compat import _state
from firlane.compat._arrays import DType, at_precision, part, window

# Below this many samples, two passes over the whole cost less than one and the mending of its ends.
_ONE_PASS_FROM = 16_384


def lfilter(
    b: Array, a: Array, x: Array, axis: int, zi: Array | None, dtype: DType
) -> Array | tuple[Array, Array]:
    taps = _normalised(b, a, dtype)
    length, order = x.shape[axis], len(taps) - 1
    if zi is None:
        return window(x, taps, 0, length, axis, dtype, _state.exact)
    # The state is output still owed by earlier input: add it, and owe the new tail in turn.
    full = window(x, taps, 0, length + order, axis, dtype, _state.exact)
    head = part(full, axis, 0, order)
    head += zi
    return part(full, axis, 0, length), part(full, axis, length, None).copy()


def filtfilt(
    b: Array, a: Array, x: Array, axis: int, padtype: str | None, padlen: int, dtype: DType
) -> Array:
    taps = _normalised(b, a, dtype)
    length, order = x.shape[axis], len(taps) - 1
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


def _normalised(b: Array, a: Array, dtype: DType) -> Array:
    taps = at_precision(b, dtype).reshape(-1)
    return taps if a.item() == 1 else taps / at_precision(a, dtype).reshape(1)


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
