"""`lfilter` and `filtfilt`, for the calls that their rules take."""

import numpy as np

from firlane._filtering.forward_backward import forward_backward
from firlane._support.types import Array
from firlane.compat import _state
from firlane.compat._arrays import DType, at_precision, operands, part, window

_PADDINGS = {"odd": "odd", "even": "reflect", "constant": "edge", None: "edge"}

# Below this many samples, two passes cost less than joining their taps for one.
_ONE_PASS_FROM = 16_384


def lfilter(
    b: Array, a: Array, x: Array, axis: int, zi: Array | None, dtype: DType
) -> Array | tuple[Array, Array]:
    taps = _normalised(b, a, dtype)
    length, order = x.shape[axis], len(taps) - 1
    if zi is None:
        return window(x, taps, 0, length, axis, dtype, _state.current().exact)
    # The state is output still owed by earlier input: add it, and owe the new tail in turn.
    full = window(x, taps, 0, length + order, axis, dtype, _state.current().exact)
    head = part(full, axis, 0, order)
    head += zi
    return part(full, axis, 0, length), part(full, axis, length, None).copy()


def filtfilt(
    b: Array, a: Array, x: Array, axis: int, padtype: str | None, padlen: int, dtype: DType
) -> Array:
    taps = _normalised(b, a, dtype)
    x, taps = operands(x, taps, dtype)
    order = len(taps) - 1
    one_pass = (
        not _state.current().exact and x.size >= _ONE_PASS_FROM and x.shape[axis] >= 16 * len(taps)
    )

    def filtered(signal: Array, padlen: int, two_passes: bool) -> Array:
        return forward_backward(
            signal,
            taps,
            taps[::-1],
            axis,
            padding=_PADDINGS[padtype],
            padlen=padlen,
            method="direct" if _state.current().exact else "auto",
            workers=_state.current().workers,
            keep_subnormals=_state.current().exact,
            two_passes=two_passes,
        )

    if not one_pass or padlen >= order:
        return filtered(x, padlen, not one_pass)
    # Short padding needs two passes, but shows only in the first and the last `order` outputs.
    y = filtered(x, order, False)
    ends = np.concatenate((part(x, axis, 0, 2 * order), part(x, axis, -2 * order, None)), axis)
    ends = filtered(ends, padlen, True)
    for start, stop in (0, order), (-order, None):
        part(y, axis, start, stop)[...] = part(ends, axis, start, stop)
    return y


def _normalised(b: Array, a: Array, dtype: DType) -> Array:
    taps = at_precision(b, dtype).reshape(-1)
    return taps if a.item() == 1 else taps / at_precision(a, dtype).reshape(1)
