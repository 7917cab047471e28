"""`numpy.convolve` and `numpy.correlate`, by firlane's direct form."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firlane._engine import mode_window
from firlane._support.types import Array
from firlane.compat import _convolution_rules
from firlane.compat._arrays import DType, window
from firlane.compat._originals import replaces

__all__ = ["convolve", "correlate"]


def _sum_directly(a: Array, v: Array, mode: str, dtype: DType, correlate: bool) -> Array:
    start, count = mode_window(mode, max(a.size, v.size), min(a.size, v.size))
    if correlate and mode == "same" and v.size > a.size:
        start = (
            a.size // 2
        )  # NumPy correlates `v` with `a`, and reverses the result and its centre.
    return window(a, v[::-1].conj() if correlate else v, start, count, 0, dtype, True)


@replaces(np, _convolution_rules.numpy_convolve, _sum_directly, "a v")
def convolve(a: ArrayLike, v: ArrayLike, mode: str = "full") -> Any:
    """As `numpy.convolve`. Zeros stay zeros, and subnormal values are kept.

    Parameters
    ----------
    a, v : array_like
        The two sequences.
    mode : {"full", "same", "valid"}
        Which outputs to return.

    Returns
    -------
    ndarray
        The convolution, with NumPy's type and length.

    Raises
    ------
    ValueError, TypeError
        NumPy's own, for the calls that it refuses.

    Examples
    --------
    >>> from firlane.compat.numpy import convolve
    >>> convolve([1.0, 2.0, 3.0], [1.0, 1.0]).tolist()
    [1.0, 3.0, 5.0, 3.0]
    """


@replaces(np, _convolution_rules.numpy_correlate, _sum_directly, "a v", keeps_class=True)
def correlate(a: ArrayLike, v: ArrayLike, mode: str = "valid") -> Any:
    """As `numpy.correlate`. Zeros stay zeros, and subnormal values are kept.

    Parameters
    ----------
    a, v : array_like
        The two sequences. `v` is conjugated.
    mode : {"valid", "same", "full"}
        Which outputs to return.

    Returns
    -------
    ndarray
        The cross-correlation, with NumPy's type and length.

    Raises
    ------
    ValueError, TypeError
        NumPy's own, for the calls that it refuses.

    Examples
    --------
    >>> from firlane.compat.numpy import correlate
    >>> correlate([1.0, 2.0, 4.0], [-1.0, 1.0]).tolist()
    [1.0, 2.0]
    """
