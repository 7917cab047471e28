"""`numpy.convolve` and `numpy.correlate`, by firlane's direct form."""

from typing import Any

from numpy.typing import ArrayLike

from firlane.compat._adapters import adapter_for as _adapter_for

__all__ = ["convolve", "correlate"]

_replaces = _adapter_for("numpy").declare


@_replaces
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


@_replaces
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
