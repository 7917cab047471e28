"""The slow path for taps that hold NaN or infinity.

The kernels multiply taps by the zeros around a signal, which would spread those too far.
"""

import inspect

import numpy as np

from firlane._engine import padded
from firlane._support.types import Array


def fill_by_defining_sum(
    result: Array,
    x: Array,
    taps: Array,
    start: int,
    axis: int,
    matrix: bool,
    padding: str,
    fill: float,
) -> None:
    """Fill `result` from sample `start` of the full convolution, one path at a time."""
    out = np.moveaxis(result, axis, -1)
    filters = taps if matrix or taps.ndim == 1 else np.moveaxis(taps, axis, -1)
    history = filters.shape[-1] - 1
    if padding != "zeros":
        x, start = padded(x, start - history, start + out.shape[-1], axis, padding, fill), history
    signal = np.moveaxis(x, axis, -1).copy()  # the result may lie on it
    out[...] = 0
    if matrix:
        for output, source in zip(*np.nonzero(filters.any(axis=-1)), strict=True):
            _add_path(out[output], signal[source], filters[output, source], start)
        return
    signal, filters = (
        np.broadcast_to(a, (*out.shape[:-1], a.shape[-1])) for a in (signal, filters)
    )
    for channel in np.ndindex(out.shape[:-1]):
        _add_path(out[channel], signal[channel], filters[channel], start)


def _add_path(y: Array, x: Array, taps: Array, start: int) -> None:
    convolve = inspect.unwrap(np.convolve)  # NumPy's own, even under `compat.patch`
    real = np.finfo(y.dtype).dtype
    with np.errstate(all="ignore"):
        for i, signal in enumerate(_parts(x)):
            for j, kernel in enumerate(_parts(taps)):
                window = convolve(signal.astype(real), kernel.astype(real))[start:][: len(y)]
                _parts(y)[(i + j) % 2][: len(window)] += -window if i + j == 2 else window


def _parts(array: Array) -> tuple[Array, ...]:
    return (array.real, array.imag) if np.iscomplexobj(array) else (array,)
