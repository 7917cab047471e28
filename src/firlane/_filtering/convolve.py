"""Convolution of whole arrays."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, overload

from numpy import ndarray

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._engine.explanation import Explanation, explains

from .convolution import convolve as _convolve
from .convolution import convolve_window

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike, NDArray

    from firlane._support import overloads as t
    from firlane._support.types import Array, Method, Mode, Padding


@overload
def convolve(
    x: t.Single, taps: t.Real, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.F32: ...
@overload
def convolve(
    x: t.Double, taps: t.Real, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.F64: ...
@overload
def convolve(
    x: t.AnySingle, taps: t.Numbers, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.C64: ...
@overload
def convolve(
    x: t.AnyDouble, taps: t.Numbers, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.C128: ...
@overload
def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: t.DType[t.Scalar],
    **options: Unpack[t.Convolve],
) -> NDArray[t.Scalar]: ...
@overload
def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.Convolve],
) -> Array: ...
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
    out_dtype: DTypeLike | None = None,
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
    out_dtype : data-type, optional
        The result's type. Integers are rounded half to even and saturated, never scaled, and NaN
        becomes 0. If neither the signal nor the result needs more than float32 holds, the work is
        in float32.

        .. versionadded:: 0.2.0

    Returns
    -------
    numpy.ndarray
        Without `out_dtype`, it has the signal's precision (float64 for integers), and is complex if
        either operand is.

    Raises
    ------
    ValueError
        If the taps are empty or too many, the shapes do not broadcast, `out` has another shape, or
        a name is unknown.
    TypeError
        If an operand is not numbers, `out` has another type, or `out_dtype` is real and the result
        is complex.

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

        lazy: Any = convolve_lazily(x, taps, mode, padding, axis, method, workers, out_dtype)
        return lazy  # type: ignore[no-any-return]
    return _convolve(x, taps, mode, axis, method, workers, out, padding, out_dtype)


@overload
def convolve_matrix(
    x: t.Single, taps: t.Real, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.F32: ...
@overload
def convolve_matrix(
    x: t.Double, taps: t.Real, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.F64: ...
@overload
def convolve_matrix(
    x: t.AnySingle, taps: t.Numbers, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.C64: ...
@overload
def convolve_matrix(
    x: t.AnyDouble, taps: t.Numbers, mode: Mode = ..., **options: Unpack[t.Convolve]
) -> t.C128: ...
@overload
def convolve_matrix(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: t.DType[t.Scalar],
    **options: Unpack[t.Convolve],
) -> NDArray[t.Scalar]: ...
@overload
def convolve_matrix(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.Convolve],
) -> Array: ...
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
    out_dtype: DTypeLike | None = None,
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
    out_dtype : data-type, optional
        As for `convolve`.

        .. versionadded:: 0.2.0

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

        lazy: Any = convolve_matrix_lazily(
            x, matrix, mode, padding, axis, method, workers, out_dtype
        )
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
    start, count = _engine.mode_window(mode, signal.shape[axis], matrix.shape[2])
    return convolve_window(
        signal, matrix, start, count, axis, method, workers, out, False, padding, 0, True, out_dtype
    )


@explains(convolve)
def _explain_convolve(x: Any, taps: ArrayLike, axis: int, **options: Any) -> Explanation:
    filters = _engine.checked_taps(taps, axis, 3)
    if is_dask_array(x):
        from .lazy import one_chunk

        return _explain(*one_chunk(x, filters, axis), False, **options).over_chunks(x)
    signal = _engine.checked_array(x, axis, "x")
    _engine.check_axis(signal, axis, filters.shape[-1], "x", 3)
    return _explain(signal, filters, axis, False, **options)


@explains(convolve_matrix)
def _explain_matrix(x: Any, taps: ArrayLike, axis: int, **options: Any) -> Explanation:
    matrix = _engine.checked_matrix(taps)
    if is_dask_array(x):
        from firlane._dask.chunks import largest_chunk

        whole = x.rechunk({1 - axis % 2: -1})
        return _explain(largest_chunk(whole), matrix, axis, True, **options).over_chunks(whole)
    return _explain(_engine.checked_array(x, axis, "x"), matrix, axis, True, **options)


def _explain(
    x: Array, taps: Array, axis: int, matrix: bool, mode: str, **options: Any
) -> Explanation:
    from .explaining import explain_window

    _engine.check_padding(options["padding"])
    length = taps.shape[axis if taps.ndim > 1 and not matrix else -1]
    start, count = _engine.mode_window(mode, x.shape[axis], length)
    return explain_window(
        x, taps, start, count, axis, keep_subnormals=False, matrix=matrix, **options
    )
