"""Types, outputs, tiling and transforms shared by the spectral functions."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

TILE_SAMPLES = 2**16
"""How many samples are transformed in one batch: enough to hide Python, and still in cache."""

# NumPy 1 transforms in double precision only, and takes no out=.
_NUMPY_2 = int(np.__version__.partition(".")[0]) >= 2

_RESULT_DTYPES = {given: np.dtype(result) for given, result in ("ef", "ff", "dd", "FF", "DD", "GD")}


def result_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Precision follows the signal; integers and bool give float64."""
    return _RESULT_DTYPES.get(dtype.char, _RESULT_DTYPES["d"])


def checked_out(out: Any, x: Array) -> Array:
    """`out` if it can hold the filtered `x`, or a new array laid out like `x`."""
    dtype = result_dtype(x.dtype)
    if out is None:
        return np.empty_like(x, dtype)
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out is a {type(out).__name__}: give a NumPy array, or leave it out")
    if out.dtype.newbyteorder("=") != dtype:
        raise TypeError(f"out has dtype {out.dtype} but the result is {dtype}: give a {dtype} out")
    if out.shape != x.shape:
        raise ValueError(f"out has shape {out.shape}: give it the shape of x, {x.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only: give a writable array, or leave it out")
    return out


def safe_source(x: Array, out: Array) -> Array:
    """`x`, copied only if writing part of `out` could change a different part of it."""
    if not np.may_share_memory(x, out):
        return x
    return x if (x.ctypes.data, x.strides) == (out.ctypes.data, out.strides) else x.copy()


def channel_groups(shape: tuple[int, ...], most: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices that split channels of this shape into views of at most `most` (or one) each."""
    if math.prod(shape) <= max(most, 1):
        yield ()
    elif (inner := math.prod(shape[1:])) <= most:
        for start in range(0, shape[0], most // inner):
            yield (slice(start, start + most // inner),)
    else:
        for index in range(shape[0]):
            for rest in channel_groups(shape[1:], most):
                yield (index, *rest)


def _norm(array: Array) -> Literal["backward", "ortho"]:
    # NumPy 2 runs an unscaled single-precision transform in double, at half the speed.
    return "ortho" if array.dtype.char in "fF" else "backward"


def forward(x: Array, axis: int = -1, *, reuse: bool = False) -> Array:
    """The DFT, scaled to suit `inverse`; of a real signal, the bins from 0 to fs/2 only.

    With `reuse`, a complex `x` may be overwritten to hold it.
    """
    if x.dtype.kind != "c":
        return np.fft.rfft(x, None, axis, _norm(x))
    if reuse and _NUMPY_2:
        return np.fft.fft(x, None, axis, _norm(x), x)
    return np.fft.fft(x, None, axis, _norm(x))


def inverse(spectrum: Array, out: Array, axis: int = -1) -> Array:
    """Undo `forward`, into an `out` of the signal's type and shape."""
    transform = np.fft.ifft if out.dtype.kind == "c" else np.fft.irfft
    if _NUMPY_2:
        transform(spectrum, out.shape[axis], axis, _norm(out), out)
    else:
        out[...] = transform(spectrum, out.shape[axis], axis, _norm(out))
    return out
