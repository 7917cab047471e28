"""`numpy.convolve` and `numpy.correlate`, by firlane's direct form."""

from typing import Any

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from firlane._engine._core import MAX_TAPS
from firlane._support.types import Array
from firlane.compat import _arrays, _costs, _originals, _reasons, _state

__all__ = ["convolve", "correlate"]

_numpy_convolve = _originals.original(np, "convolve")
_numpy_correlate = _originals.original(np, "correlate")


def convolve(a: ArrayLike, v: ArrayLike, mode: str = "full") -> Any:
    """As `numpy.convolve`. Zeros stay zeros, and subnormal values are kept."""
    if _state.tally or _costs.beats_numpy(a, v, mode):
        return _answer(a, v, mode, False)
    return _numpy_convolve(a, v, mode)


def correlate(a: ArrayLike, v: ArrayLike, mode: str = "valid") -> Any:
    """As `numpy.correlate`. Zeros stay zeros, and subnormal values are kept."""
    if _state.tally or _costs.beats_numpy(a, v, mode):
        return _answer(a, v, mode, True)
    return _numpy_correlate(a, v, mode)


def _answer(a: Any, v: Any, mode: Any, correlate: bool) -> Any:
    if type(a) is not ndarray or type(v) is not ndarray:
        a, v = _arrays.unlisted(a, v)
    result = _attempt(a, v, mode, correlate)
    if _state.tally:
        _state.tally.add("numpy.correlate" if correlate else "numpy.convolve", result)
    if type(result) is not str:
        return result
    return _numpy_correlate(a, v, mode) if correlate else _numpy_convolve(a, v, mode)


def _attempt(a: Any, v: Any, mode: Any, correlate: bool) -> Array | str:
    if type(a) is not ndarray or type(v) is not ndarray:
        return _reasons.FOREIGN
    dtype = _arrays.kernel_type(a.dtype, v.dtype)
    if dtype is None:
        return _reasons.RESULT_TYPE
    # Uncounted calls have been through this test already.
    if _state.tally and not _costs.beats_numpy(a, v, mode):
        return _reasons.NO_FASTER
    longer, shorter = a.size, v.size
    swapped = shorter > longer
    if swapped:
        longer, shorter = shorter, longer
    if a.ndim != 1 or v.ndim != 1 or not shorter:
        return _reasons.ARGUMENTS
    if shorter > MAX_TAPS:
        return _reasons.BEYOND_LIMITS

    if mode == "full":
        start, count = 0, longer + shorter - 1
    elif mode == "valid":
        start, count = shorter - 1, longer - shorter + 1
    elif mode == "same":
        # NumPy correlates a longer `v` with `a` and reverses the result, centre included.
        start, count = (shorter if correlate and swapped else shorter - 1) // 2, longer
    else:
        return _reasons.ARGUMENTS
    return _arrays.window(a, v[::-1].conj() if correlate else v, start, count, 0, dtype, True)
