"""Kernels of two axes in `scipy.signal`, for the calls that their rules take."""

import numpy as np

from firlane._engine import mode_window
from firlane._images.correlation import correlate
from firlane._support.types import Array
from firlane.compat import _reasons
from firlane.compat._arrays import DType

Pair = tuple[int, ...]


def with_boundary(
    in1: Array, in2: Array, mode: str, padding: str, fill: float, dtype: DType, is_correlation: bool
) -> Array | str:
    """`convolve2d` or `correlate2d`."""
    swapped = mode == "valid" and in2.size > in1.size
    image, kernel = (in2, in1) if swapped else (in1, in2)
    starts, shape = zip(*map(mode_window, [mode] * 2, image.shape, kernel.shape), strict=True)
    before = [size - 1 - start for size, start in zip(kernel.shape, starts, strict=True)]
    if is_correlation and mode == "same":  # It centres an even kernel on the other sample.
        before = list(starts)
    weights = kernel.conj() if is_correlation else kernel[::-1, ::-1]
    if not np.isfinite(weights).all():
        return _reasons.BEYOND_LIMITS
    y = np.empty(shape, dtype)
    target = y[::-1, ::-1] if swapped and is_correlation else y
    _by_parts(image, target, weights, (0, 1), tuple(before), padding, fill, "direct")
    return y


def window(
    x: Array, kernel: Array, starts: Pair, counts: Pair, axes: Pair, dtype: DType, direct: bool
) -> Array | str:
    """`counts` samples of the full convolution from `starts` on. The other axes broadcast."""
    first, second = axes
    if kernel.shape[first] * kernel.shape[second] > x.shape[first] * x.shape[second]:
        x, kernel = kernel, x
    if not np.isfinite(kernel).all():  # It would meet the zeros around the image.
        return _reasons.BEYOND_LIMITS
    shape = list(map(max, x.shape, kernel.shape))
    shape[first], shape[second] = counts
    y = np.empty(shape, dtype)
    before = tuple(kernel.shape[axis] - 1 - at for axis, at in zip(axes, starts, strict=True))
    method = "direct" if direct else "auto"
    kernels = [1 if axis in axes else size for axis, size in enumerate(kernel.shape)]
    for place in np.ndindex(*kernels):
        own = [
            slice(i, i + 1) if n > 1 else slice(None) for i, n in zip(place, kernels, strict=True)
        ]
        part = tuple(cut if n > 1 else slice(None) for cut, n in zip(own, x.shape, strict=True))
        weights = kernel[tuple(own)].squeeze()[::-1, ::-1]
        _by_parts(x[part], y[tuple(own)], weights, axes, before, "constant", 0.0, method)
    return y


def _by_parts(
    x: Array,
    y: Array,
    weights: Array,
    axes: Pair,
    before: Pair,
    padding: str,
    fill: float,
    method: str,
) -> None:
    """Correlate into `y`, a real part at a time."""
    double = y.dtype.char in "dD"

    def real(x: Array, y: Array, weights: Array, fill: float) -> Array:
        weights = np.ascontiguousarray(weights, np.float64)
        correlate(x, y, weights, axes, before, padding, fill, double, method)
        return y

    real(x.real, y.real, weights.real, fill)
    if weights.dtype.kind == "c":
        real(x.real, y.imag, weights.imag, fill)
    elif x.dtype.kind == "c":
        real(x.imag, y.imag, weights, 0.0)
    if weights.dtype.kind == "c" == x.dtype.kind:
        spare = np.empty(y.shape, y.real.dtype)
        with np.errstate(all="ignore"):
            np.subtract(y.real, real(x.imag, spare, weights.imag, 0.0), out=y.real)
            np.add(y.imag, real(x.imag, spare, weights.real, 0.0), out=y.imag)
