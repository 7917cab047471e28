"""The correlation of two signals: its arguments."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._engine.explanation import Explanation, explains

from .router import Pair, explain_pair, sum_pair, time_last

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support import overloads as t
    from firlane._support.types import Array, Method

MOST_LAGS = 2**31


@overload
def correlate(x: t.Single, y: t.OtherSingle, **options: Unpack[t.Correlate]) -> t.F32: ...
@overload
def correlate(x: t.Double, y: t.Real, **options: Unpack[t.Correlate]) -> t.F64: ...
@overload
def correlate(x: t.Real, y: t.Double, **options: Unpack[t.Correlate]) -> t.F64: ...
@overload
def correlate(x: t.AnySingle, y: t.OtherAnySingle, **options: Unpack[t.Correlate]) -> t.C64: ...
@overload
def correlate(x: t.AnyDouble, y: t.Numbers, **options: Unpack[t.Correlate]) -> t.C128: ...
@overload
def correlate(x: t.Numbers, y: t.AnyDouble, **options: Unpack[t.Correlate]) -> t.C128: ...
@overload
def correlate(x: ArrayLike, y: ArrayLike, **options: Unpack[t.Correlate]) -> Array: ...
def correlate(
    x: ArrayLike,
    y: ArrayLike,
    *,
    lags: int | range | None = None,
    axis: int = _engine.LAST_AXIS,
    method: Method = "auto",
    workers: int = 1,
) -> Array:
    """Correlate two signals: at lag l, the sum over n of x[n + l] * conj(y[n]).

    If `x` is `y` delayed by d samples, the peak is at lag d. Nothing is normalised. The time grows
    with the signals and only slowly with the lags, and the work area with the lags alone.

    Parameters
    ----------
    x, y : array_like
        The signals, of any two lengths. Their other axes are channels, and broadcast. One with a
        single axis serves all channels. If either is a Dask array, the result is lazy.
    lags : int or range, optional
        L gives the lags from -L to L, and a range gives its own. By default, all that have an
        overlap: from ``1 - len(y)`` to ``len(x) - 1``, as `scipy.signal.correlate` gives them. A
        lag with no overlap gives 0.
    axis : int
        The time axis of both.
    method : {"auto", "direct", "overlap-add", "partitioned"}
        "direct" is the defining sum, and the last two go by FFT. All agree to rounding.
    workers : int
        Threads to use; -1 is one for each core.

    Returns
    -------
    numpy.ndarray
        The sums, with the lags along `axis`. They are complex if either signal is, and in single
        precision if both are. NaN and infinity reach only the lags whose sums hold them.

    Raises
    ------
    ValueError
        If `lags` is negative or over 2**31 lags, the channels do not broadcast, or `axis` or
        `method` is unknown.
    TypeError
        If a signal is not numbers, or `lags` is neither an integer nor a range.

    Warns
    -----
    UserWarning
        If `axis` is not given and time seems to run along another axis.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> sums = fl.correlate([0, 0, 1, 2, 0], [1, 2, 0, 0, 0], lags=3)
    >>> sums.tolist()
    [0.0, 0.0, 0.0, 0.0, 2.0, 5.0, 2.0]
    >>> int(sums.argmax()) - 3
    2
    """
    pair = _checked(x, y, lags, axis, method, workers, warn=True)
    if is_dask_array(pair.x) or is_dask_array(pair.y):
        from .lazy import correlate_lazily

        lazy: Array = correlate_lazily(pair, method, workers)
        return lazy
    return sum_pair(pair, method, workers)


@explains(correlate)
def _explain(x: Any, y: Any, lags: Any, axis: int, method: Method, workers: int) -> Explanation:
    pair = _checked(x, y, lags, axis, method, workers)
    if lazy := [each for each in (pair.y, pair.x) if is_dask_array(each)]:
        from .lazy import typical_part

        return explain_pair(typical_part(pair), method, workers).over_chunks(lazy[0])
    return explain_pair(pair, method, workers)


def _checked(
    x: Any, y: Any, lags: Any, axis: Any, method: Any, workers: Any, *, warn: bool = False
) -> Pair:
    _engine.check_method(method)
    _engine.worker_count(workers)
    signals = [_as_signal(x, "x"), _as_signal(y, "y")]
    rank, time = max(each.ndim for each in signals), _engine.whole_number(axis, "axis")
    types = []
    for index, (name, signal) in enumerate(zip("xy", signals, strict=True)):
        own = -1 if signal.ndim == 1 < rank else time
        if not -signal.ndim <= own < signal.ndim:
            raise np.exceptions.AxisError(
                f"axis={time} is out of range for {name} of shape {signal.shape}: "
                f"use {-signal.ndim} to {signal.ndim - 1}"
            )
        types.append(_engine.working_type(np.empty(0, signal.dtype)))
        signals[index] = time_last(signal, own)[(None,) * (rank - signal.ndim)]
    x, y = signals
    if any(a != b and 1 not in (a, b) for a, b in zip(x.shape[:-1], y.shape[:-1], strict=True)):
        raise ValueError(
            f"x's channels {x.shape[:-1]} do not broadcast with y's {y.shape[:-1]}: give both "
            f"their time along axis={time}, and the same channels or one"
        )
    wanted = _checked_lags(lags, x.shape[-1], y.shape[-1])
    if warn and axis is _engine.LAST_AXIS:
        _doubt_axis(max(x, y, key=lambda each: each.size), wanted)
    return Pair(x, y, wanted, time % rank, np.promote_types(*types))


def _doubt_axis(signal: Any, lags: range) -> None:
    """Warn of frames by channels: many rows of a few samples, or of fewer than the lags ask for."""
    *channels, length = signal.shape
    reach = max(abs(lags.start), abs(lags.stop) - 1)
    if length <= max(8, min(reach, 64)) and max(channels, default=0) >= max(256, 16 * length):
        warnings.warn(
            f"an array of shape {signal.shape} is correlated as rows of {length} samples: pass "
            f"axis={np.argmax(channels)} if time runs along that axis, or axis=-1 if this is meant",
            stacklevel=4,
        )


def _as_signal(values: Any, name: str) -> Any:
    if not is_dask_array(values):
        return _engine.checked_array(values, -1, name)
    if any(math.isnan(size) for size in values.shape):
        raise ValueError(f"{name} has chunks of unknown size: call {name}.compute_chunk_sizes()")
    _engine.checked_array(np.zeros((1,) * values.ndim, values.dtype), -1, name)
    return values


def _checked_lags(lags: Any, x_length: int, y_length: int) -> range:
    if lags is None:
        return range(1 - y_length, x_length) if x_length and y_length else range(0)
    if isinstance(lags, bool) or not isinstance(lags, range | int | np.integer):
        raise TypeError(
            f"lags={lags!r} is neither an integer nor a range: give L for the lags from -L to L, "
            "or range(first, last + 1)"
        )
    if not isinstance(lags, range) and lags < 0:
        raise ValueError(f"lags={lags} is negative: for that lag, give range({lags}, {lags + 1})")
    wanted = lags if isinstance(lags, range) else range(-int(lags), int(lags) + 1)
    if wanted[MOST_LAGS:]:
        raise ValueError(f"lags={lags} is past the limit of {MOST_LAGS:,} lags: ask for fewer")
    return wanted
