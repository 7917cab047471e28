"""Convolution along several axes at once."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._engine.explanation import Explanation, explains

from . import routes
from .request import Options, Request, checked_kernel, checked_lines, checked_request

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from numpy.typing import ArrayLike, DTypeLike, NDArray

    from firlane._support import overloads as t
    from firlane._support.types import Array, Method, Mode, Padding


@overload
def convolve_nd(
    x: t.Single, kernel: t.Real, mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.F32: ...
@overload
def convolve_nd(
    x: t.Double, kernel: t.Real, mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.F64: ...
@overload
def convolve_nd(
    x: t.AnySingle, kernel: t.Numbers, mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.C64: ...
@overload
def convolve_nd(
    x: t.AnyDouble, kernel: t.Numbers, mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.C128: ...
@overload
def convolve_nd(
    x: ArrayLike,
    kernel: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: t.DType[t.Scalar],
    **options: Unpack[t.ConvolveND],
) -> NDArray[t.Scalar]: ...
@overload
def convolve_nd(
    x: ArrayLike,
    kernel: ArrayLike,
    mode: Mode = ...,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.ConvolveND],
) -> Array: ...
def convolve_nd(
    x: ArrayLike,
    kernel: ArrayLike,
    mode: Mode = "full",
    *,
    axes: int | Sequence[int] | None = None,
    padding: Padding = "zeros",
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
) -> Array:
    """Filter an image or a volume: y[n] is the sum over k of kernel[k] * x[n - k], on all its axes.

    Parameters
    ----------
    x : array_like
        The samples. Axes that are not in `axes` are channels. A Dask array gives a lazy result.
    kernel : array_like
        The weights, with any number of axes, and at most 2^25 in all.
    mode : {"full", "same", "valid"}
        Which outputs to return along each axis, as for `convolve`.
    axes : sequence of int, optional
        Where the kernel's axes lie in `x`, in the kernel's order. By default they are the last
        ones. Use (0, 1) for an image of rows by columns by colours.
    padding : {"zeros", "edge", "reflect", "symmetric", "wrap", "odd"}
        What lies beyond the ends of each axis, as for `convolve`.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        How to filter. "overlap-add" transforms along all the kernel's axes. "partitioned" leaves
        out one of them, and sums along that directly. All agree to rounding.
    workers : int
        Threads to use; -1 is one for each core.
    out : numpy.ndarray, optional
        An array of the result's shape and type to write into. It may be `x`.
    out_dtype : dtype, optional
        The result's type. Integers are rounded and saturated, as by `convolve`.

    Returns
    -------
    numpy.ndarray
        Without `out_dtype`, it has the precision of `x` (float64 for integers), and is complex if
        either operand is.

    Raises
    ------
    ValueError
        If the kernel is empty or too large, `axes` does not name a different axis of `x` for each
        of the kernel's, `out` has another shape, or a name is unknown.
    TypeError
        If an operand is not numbers, `out` has another type, or `out_dtype` cannot hold the result.

    Warns
    -----
    UserWarning
        If `axes` is not given, and the last axis seems to be an image's colours.

    See Also
    --------
    convolve_separable : Faster, for a kernel that is a product of one filter along each axis.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> fl.convolve_nd([[1, 2], [3, 4]], [[1, 0], [0, -1]])
    array([[ 1.,  2.,  0.],
           [ 3.,  3., -2.],
           [ 0., -3., -4.]])
    """
    options = Options(mode, axes, padding, method, workers, out_dtype)
    return _filter(x, checked_kernel(kernel), "kernel", options, out)


@overload
def convolve_separable(
    x: t.Single, taps: Iterable[t.Real], mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.F32: ...
@overload
def convolve_separable(
    x: t.Double, taps: Iterable[t.Real], mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.F64: ...
@overload
def convolve_separable(
    x: t.AnySingle, taps: Iterable[t.Numbers], mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.C64: ...
@overload
def convolve_separable(
    x: t.AnyDouble, taps: Iterable[t.Numbers], mode: Mode = ..., **options: Unpack[t.ConvolveND]
) -> t.C128: ...
@overload
def convolve_separable(
    x: ArrayLike,
    taps: Iterable[ArrayLike],
    mode: Mode = ...,
    *,
    out_dtype: t.DType[t.Scalar],
    **options: Unpack[t.ConvolveND],
) -> NDArray[t.Scalar]: ...
@overload
def convolve_separable(
    x: ArrayLike,
    taps: Iterable[ArrayLike],
    mode: Mode = ...,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.ConvolveND],
) -> Array: ...
def convolve_separable(
    x: ArrayLike,
    taps: Iterable[ArrayLike],
    mode: Mode = "full",
    *,
    axes: int | Sequence[int] | None = None,
    padding: Padding = "zeros",
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
) -> Array:
    """Filter an image or a volume with a 1-D filter along each of several axes.

    It equals `convolve_nd` with the filters' outer product, but its time grows with the sum of
    their lengths. Nothing is rounded to `out_dtype` between the axes.

    Parameters
    ----------
    x : array_like
        The samples. Axes that are not in `axes` are channels. A Dask array gives a lazy result.
    taps : sequence of array_like
        A 1-D filter for each axis. Their lengths may differ.
    mode, axes, padding : optional
        As for `convolve_nd`.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        How to filter. The last two are `convolve`'s, and hold for the longest filter.
    workers, out, out_dtype : optional
        As for `convolve_nd`.

    Returns
    -------
    numpy.ndarray
        Its type is as for `convolve_nd`.

    Raises
    ------
    ValueError
        If a filter is empty, too long or not 1-D, or as for `convolve_nd`.
    TypeError
        As for `convolve_nd`.

    Warns
    -----
    UserWarning
        As for `convolve_nd`.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> fl.convolve_separable([[8]], [[1, 1], [0.25, 0.5, 0.25]])
    array([[2., 4., 2.],
           [2., 4., 2.]])
    """
    options = Options(mode, axes, padding, method, workers, out_dtype)
    return _filter(x, checked_lines(taps), "taps", options, out)


def _filter(
    x: Any, filters: tuple[Array, ...], name: str, options: Options, out: Array | None
) -> Array:
    if is_dask_array(x, out):
        from firlane._dask.chunks import by_boxes, tiny

        shaped = np.broadcast_to(_engine.checked_array(tiny(x), 0, "x"), x.shape)
        request = _request(shaped, filters, name, options)
        where = request.axes, request.sizes, request.windows, request.padding
        lazy: Array = by_boxes(
            partial(_filter_block, request._replace(x=tiny(x))), x, *where, request.dtype
        )
        return lazy
    return _result(_request(x, filters, name, options), out)


def _request(x: Any, filters: tuple[Array, ...], name: str, options: Options) -> Request:
    if isinstance(options.mode, str) and options.mode not in ("full", "same", "valid"):
        kind = "is for signals in time" if options.mode == "causal" else "is unknown"
        raise ValueError(f"mode {options.mode!r} {kind}: use one of full, same, valid")
    return checked_request(_engine.checked_array(x, 0, "x"), filters, name, options)


def _result(request: Request, out: Array | None) -> Array:
    y = _engine.new_result(request.shape, request.dtype, out)
    if y.size:
        routes.fill(request, np.asarray(y))
    else:
        _engine.route_ran("empty")
    return y


def _filter_block(request: Request, block: Array, windows: list[tuple[int, int]]) -> Array:
    return _result(request._replace(x=block, windows=tuple(windows)), None)


@explains(convolve_nd)
def _explain_nd(x: Any, kernel: Any, out: Array | None, **options: Any) -> Explanation:
    return _explain(x, checked_kernel(kernel), "kernel", Options(**options), out)


@explains(convolve_separable)
def _explain_separable(x: Any, taps: Any, out: Array | None, **options: Any) -> Explanation:
    return _explain(x, checked_lines(taps), "taps", Options(**options), out)


def _explain(
    x: Any, filters: tuple[Array, ...], name: str, options: Options, out: Array | None
) -> Explanation:
    if is_dask_array(x):
        from firlane._dask.chunks import largest_chunk

        # A chunk borrows what it lacks, so it has outputs even where "valid" would give it none.
        chunk = _request(largest_chunk(x), filters, name, options._replace(mode="same"))
        return routes.explain(chunk, None).over_chunks(x)
    request = _request(x, filters, name, options)
    _engine.check_result(request.shape, request.dtype, out)
    return routes.explain(request, out)
