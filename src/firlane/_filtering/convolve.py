"""Convolution of whole arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy import ndarray

from firlane import _engine
from firlane._dask import is_dask_array

from .convolution import convolve as _convolve
from .convolution import convolve_window

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, Method, Mode, Padding


def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = "full",
    *,
    padding: Padding = "zeros",
    axis: int = _engine.LAST_AXIS,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """Filter `x` along `axis`: y[n] is the sum over k of taps[k] * x[n - k].

    Parameters
    ----------
    x : array_like
        The signal, N samples long. Every other axis is a channel. A Dask array gives a lazy result.
    taps : array_like
        M taps for all channels, or an array with its time along `axis` whose other axes broadcast
        with the signal's: a filter for each channel, or a bank of filters for one.
    mode : {"full", "same", "valid", "causal"}
        Which outputs to return. "full" is all N + M - 1, "causal" the first N, "same" the N from
        (M - 1) // 2 on, and "valid" those that need no padding.
    padding : {"zeros", "edge", "reflect", "symmetric", "wrap", "odd"}
        What lies beyond the signal's ends. "odd" turns the signal half a circle about each end, as
        `scipy.signal.filtfilt` does. The others are those of `numpy.pad`.
    axis : int
        The time axis. Use 0 for frames by channels, as sound files are read.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        How to filter. All agree to rounding.
    workers : int
        Threads to use; -1 is one for each core.
    out : numpy.ndarray, optional
        An array of the result's shape and type to write into. It may be `x`.

    Returns
    -------
    numpy.ndarray
        It has the signal's precision (float64 for integers), and is complex if either operand is.

    Raises
    ------
    ValueError
        If the taps are empty or too many, the shapes do not broadcast, `out` has another shape, or
        a name is unknown.
    TypeError
        If an operand is not numbers, or `out` has another type.

    Warns
    -----
    UserWarning
        If `axis` is not given and time seems to run along another axis, or if `taps` looks like the
        (b, a) pair of an IIR filter.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.convolve([2, 4, 6], [0.5, 0.5])
    array([1., 3., 5., 3.])
    >>> fl.convolve([2, 4, 6], [0.25, 0.5, 0.25], "same", padding="edge")
    array([2.5, 4. , 5.5])
    """
    if type(x) is not ndarray and is_dask_array(x, out):
        from .lazy import convolve_lazily

        lazy: Any = convolve_lazily(x, taps, mode, padding, axis, method, workers)
        return lazy  # type: ignore[no-any-return]
    return _convolve(x, taps, mode, axis, method, workers, out, padding)


def convolve_matrix(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = "full",
    *,
    padding: Padding = "zeros",
    axis: int = -1,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """Filter several inputs into several outputs: y[o] is the sum over i of x[i] * taps[o, i].

    Each input is transformed once and each output once, however many filters there are.

    Parameters
    ----------
    x : array_like
        The signal: inputs by time, or with ``axis=0`` time by inputs. A Dask array gives a lazy
        result.
    taps : array_like
        Of shape (outputs, inputs, numtaps), whatever `axis` is. A filter that is all zeros is no
        path: it costs nothing and carries no NaN.
    mode, padding, axis, method, workers, out
        As for `convolve`.

    Returns
    -------
    numpy.ndarray
        The outputs, which lie as the inputs do. The type is as for `convolve`.

    Raises
    ------
    ValueError
        If `x` or `taps` has another shape, there are over 4,096 inputs or outputs, or as for
        `convolve`.
    TypeError
        As for `convolve`.

    Examples
    --------
    The sum and the difference of two inputs:

    >>> import firlane as fl
    >>> fl.convolve_matrix([[1, 2], [10, 20]], [[[1], [1]], [[1], [-1]]])
    array([[ 11.,  22.],
           [ -9., -18.]])
    """
    matrix, axis = _engine.checked_matrix(taps), _engine.whole_number(axis, "axis")
    _engine.check_padding(padding)
    if is_dask_array(x, out):
        from .lazy import convolve_matrix_lazily

        lazy: Any = convolve_matrix_lazily(x, matrix, mode, padding, axis, method, workers)
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
    start, count = _engine.mode_window(mode, signal.shape[axis], matrix.shape[2])
    return convolve_window(
        signal, matrix, start, count, axis, method, workers, out, False, padding, matrix=True
    )
