"""`lfilter` and `filtfilt`, for the calls that their rules take."""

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
    x, taps = operands(x, taps, dtype)
    return forward_backward(
        x,
        taps,
        taps[::-1],
        axis,
        padding=_PADDINGS[padtype],
        padlen=padlen,
        method="direct" if _state.exact else "auto",
        keep_subnormals=_state.exact,
        two_passes=_state.exact or x.size < _ONE_PASS_FROM or x.shape[axis] < 16 * len(taps),
    )


def _normalised(b: Array, a: Array, dtype: DType) -> Array:
    taps = at_precision(b, dtype).reshape(-1)
    return taps if a.item() == 1 else taps / at_precision(a, dtype).reshape(1)
