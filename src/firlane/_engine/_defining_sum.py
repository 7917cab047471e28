"""The slow path for taps that hold NaN or infinity.

The kernels multiply taps by the zeros around a signal, which would spread those too far.
"""

import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray


def fill_by_defining_sum(
    result: NDArray[Any], x: NDArray[Any], taps: NDArray[Any], start: int, axis: int
) -> None:
    """Fill `result` from sample `start` of the full convolution, one channel at a time."""
    convolve = inspect.unwrap(np.convolve)  # NumPy's own, even under `compat.patch`
    out = np.moveaxis(result, axis, -1)
    real = np.finfo(result.dtype).dtype

    def parts(array: NDArray[Any]) -> list[NDArray[Any]]:
        array = np.moveaxis(array, axis if array.ndim > 1 else 0, -1)
        return [
            np.broadcast_to(part.astype(real), (*out.shape[:-1], array.shape[-1]))
            for part in ((array.real, array.imag) if np.iscomplexobj(array) else (array,))
        ]

    with np.errstate(all="ignore"):
        signal_parts, taps_parts = parts(x), parts(taps)
        targets = (out.real, out.imag) if np.iscomplexobj(out) else (out,)
        out[...] = 0
        for channel in np.ndindex(out.shape[:-1]):
            for i, signal in enumerate(signal_parts):
                for j, kernel in enumerate(taps_parts):
                    window = convolve(signal[channel], kernel[channel])[start:][: out.shape[-1]]
                    targets[(i + j) % 2][channel] += -window if i + j == 2 else window
