"""What `savgol_filter` does around its convolution, which would otherwise take half of the time.

In its default mode, SciPy fits a polynomial to the ends of every row. A fit is linear in the
samples, so SciPy's own fit of the identity matrix gives a matrix that does it for any row. That is
used only where the fit is well conditioned, so that the two round alike.
"""

import functools
import inspect
from types import ModuleType, NoneType
from typing import Any

import numpy as np

from firlane._support.types import Array
from firlane.compat import _state
from firlane.compat._originals import Function

_PARAMETERS = ["x", "window_length", "polyorder", "deriv", "delta", "axis", "y"]
_HIGHEST_ORDER = {np.dtype(np.float32): 1, np.dtype(np.float64): 4}
# These keep the caches of matrices and of designs under 2 MB each.
_CACHED_FITS, _LONGEST_WINDOW, _LONGEST_DESIGN = 16, 127, 16_000
_SIMPLE = int, float, str, ModuleType, NoneType


def remembering(design: Function) -> Function:
    """`savgol_coeffs`, with recent designs kept."""
    kept = functools.lru_cache(maxsize=_CACHED_FITS, typed=True)(design)

    def coefficients(window: Any, order: Any, **options: Any) -> Any:
        simple = all(isinstance(each, _SIMPLE) for each in (order, *options.values()))
        small = type(window) is int and window <= _LONGEST_DESIGN
        return (kept if simple and small else design)(window, order, **options)

    return coefficients


def without_zeroing(convolve1d: Function) -> Function:
    """`convolve1d`, into an output that is not first filled with zeros."""

    def convolve(x: Any, weights: Any, **options: Any) -> Any:
        if type(x) is np.ndarray and x.dtype in _HIGHEST_ORDER and weights.dtype.kind == "f":
            options.setdefault("output", np.empty(x.shape, x.dtype))
        return convolve1d(x, weights, **options)

    return convolve


@functools.cache
def fast_edges(fit: Function) -> Function:
    """What to put in place of `_fit_edges_polyfit`."""

    @functools.wraps(fit)
    def edges(x: Any, window: Any, order: Any, deriv: Any, delta: Any, axis: Any, y: Any) -> Any:
        if (
            type(x) is type(y) is np.ndarray
            and type(window) is type(order) is type(deriv) is int
            and 0 <= deriv <= order <= _HIGHEST_ORDER.get(x.dtype, -1)
            and 2 < window <= _LONGEST_WINDOW
            and isinstance(delta, (int, float))
            and 1e-9 < delta < 1e9
            and x.size
            and not _state.current().exact
            and _multiply(_matrix(fit, window, order, deriv, delta), x, y, axis)
        ):
            return y
        return fit(x, window, order, deriv, delta, axis, y)

    is_known = list(inspect.signature(fit).parameters) == _PARAMETERS
    return edges if is_known else functools.wraps(fit)(functools.partial(fit))


@functools.lru_cache(maxsize=_CACHED_FITS)
def _matrix(fit: Function, window: int, order: int, deriv: int, delta: float) -> Array:
    """Row i holds what sample i of a window adds to each of its outputs."""
    matrix = np.zeros((window, window))
    fit(np.eye(window), window, order, deriv, delta, 1, matrix)
    return matrix


def _multiply(matrix: Array, x: Array, y: Array, axis: int) -> bool:
    """Fill the ends of `y`. False if they are not finite, which is for SciPy to refuse."""
    window, half = len(matrix), len(matrix) // 2
    x, y = x.swapaxes(axis, -1), y.swapaxes(axis, -1)
    with np.errstate(all="ignore"):
        y[..., :half] = head = x[..., :window] @ matrix[:, :half]
        y[..., -half:] = tail = x[..., -window:] @ matrix[:, -half:]
        return bool(np.abs(head).max() + np.abs(tail).max() < 1e30)
