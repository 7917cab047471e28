"""Filtering with no delay at any frequency."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._engine.explanation import Explanation, explains

from .explaining import explain_window, in_turn
from .forward_backward import forward_backward, zero_phase_pair

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike, NDArray

    from firlane._support import overloads as t
    from firlane._support.types import Array, Method


@overload
def zero_phase(x: t.Single, taps: t.Real, **options: Unpack[t.ZeroPhase]) -> t.F32: ...
@overload
def zero_phase(x: t.Double, taps: t.Real, **options: Unpack[t.ZeroPhase]) -> t.F64: ...
@overload
def zero_phase(x: t.AnySingle, taps: t.Numbers, **options: Unpack[t.ZeroPhase]) -> t.C64: ...
@overload
def zero_phase(x: t.AnyDouble, taps: t.Numbers, **options: Unpack[t.ZeroPhase]) -> t.C128: ...
@overload
def zero_phase(
    x: ArrayLike, taps: ArrayLike, *, out_dtype: t.DType[t.Scalar], **options: Unpack[t.ZeroPhase]
) -> NDArray[t.Scalar]: ...
@overload
def zero_phase(
    x: ArrayLike,
    taps: ArrayLike,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.ZeroPhase],
) -> Array: ...
def zero_phase(
    x: ArrayLike,
    taps: ArrayLike,
    *,
    axis: int = _engine.LAST_AXIS,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
) -> Array:
    """Filter `x` forward, then backward with the conjugate taps: no delay, and the gain squared.

    Each end is padded with its point reflection, so for real taps this is
    ``scipy.signal.filtfilt(taps, 1, x)``. A signal too short for that gets shorter padding.

    Parameters
    ----------
    x, taps, axis, method, workers, out
        As for `convolve`.
    out_dtype : data-type, optional
        As for `convolve`.

        .. versionadded:: 0.2.0

    Returns
    -------
    numpy.ndarray
        As long as `x`. The type is as for `convolve`.

    Raises
    ------
    ValueError, TypeError
        As for `convolve`. The limit on the taps is half of its.

    Examples
    --------
    A pulse is smoothed, and stays where it was:

    >>> import firlane as fl
    >>> fl.zero_phase([0, 0, 4, 0, 0], [0.5, 0.5])
    array([0., 1., 2., 1., 0.])
    """
    if is_dask_array(x, out):
        from .lazy import zero_phase_lazily

        lazy: Any = zero_phase_lazily(x, taps, axis, method, workers, out_dtype)
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
    given = _engine.checked_taps(taps, axis)
    _engine.check_method(method)
    _engine.worker_count(workers)
    result = _engine.result_array(signal, given, axis, signal.shape[axis], out, out_dtype)
    if result.size == 0:
        _engine.route_ran("empty")
        return result
    _engine.check_axis(signal, axis, given.shape[-1], "x", 2)
    forward, backward = zero_phase_pair(given, axis)
    return forward_backward(
        signal,
        forward,
        backward,
        axis,
        method=method,
        workers=workers,
        out=result,
        out_dtype=out_dtype,
    )


@explains(zero_phase)
def _explain(x: Any, taps: ArrayLike, axis: int, **options: Any) -> Explanation:
    given = _engine.checked_taps(taps, axis, 3)
    if is_dask_array(x):
        from .lazy import one_chunk

        return _explain(*one_chunk(x, given, axis), **options).over_chunks(x)
    signal = _engine.checked_array(x, axis, "x")
    if 0 in _engine.broadcast_shape(signal, given, axis, signal.shape[axis]):
        count = signal.shape[axis]
        return explain_window(signal, given, 0, count, axis, keep_subnormals=False, **options)
    _engine.check_axis(signal, axis, given.shape[-1], "x", 3)
    passes: list[Explanation] = []

    def explain_pass(source: Array, filters: Array, start: int, count: int, *rest: Any) -> Array:
        """Returns a stand-in for the result, with its shape, type and strides."""
        passes.append(explain_window(source, filters, start, count, *rest))
        dtype = _engine.result_types(source.dtype, filters.dtype.kind == "c", rest[-1])[1]
        shape = _engine.broadcast_shape(source, filters, axis, count)
        is_last = start > 0 and count == signal.shape[axis]
        return source if is_last else np.zeros(shape, dtype)

    forward_backward(signal, *zero_phase_pair(given, axis), axis, run=explain_pass, **options)
    return passes[0] if len(passes) == 1 else in_turn(*passes)
