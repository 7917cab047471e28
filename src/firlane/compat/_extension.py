"""The ways in which `upfirdn` and `resample_poly` continue a signal beyond its ends."""

import numpy as np

from firlane._support.types import Array
from firlane.compat._arrays import part


def extended(x: Array, reach: int, axis: int, mode: str, cval: float) -> Array:
    """`x` with `reach` more samples at each end. `reach` is less than its length."""
    backward = part(x, axis, None, None, -1)
    before = _continuation(backward, reach, axis, mode, cval)
    after = _continuation(x, reach, axis, mode, cval)
    return np.concatenate((part(before, axis, None, None, -1), x, after), axis)


def _continuation(x: Array, reach: int, axis: int, mode: str, cval: float) -> Array:
    """The `reach` samples that follow the end of `x`."""
    last = part(x, axis, -1, None)
    if mode == "constant":
        return np.full_like(part(x, axis, 0, reach), cval)
    if mode == "edge":
        return last.repeat(reach, axis)
    if mode == "wrap":
        return part(x, axis, 0, reach)
    if mode in ("symmetric", "antisymmetric"):
        mirrored = part(x, axis, -1, -1 - reach, -1)
        return mirrored if mode == "symmetric" else -mirrored
    if mode in ("reflect", "antireflect"):
        mirrored = part(x, axis, -2, -2 - reach, -1)
        return mirrored if mode == "reflect" else last - (mirrored - last)

    # A straight line through the last sample and its neighbour ("smooth") or the first ("line").
    span = 1 if mode == "smooth" else x.shape[axis] - 1
    slope = (last - part(x, axis, -1 - span, -span)) / span
    steps = np.arange(1, reach + 1, dtype=x.real.dtype)
    line: Array = last + slope * steps.reshape((reach,) + (1,) * (x.ndim - 1 - axis % x.ndim))
    return line
