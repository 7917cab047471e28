"""Convolution of whole arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy import ndarray

from firlane._dask import is_dask_array
from firlane._engine._core import convolve as _convolve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, Method, Mode


def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: Mode = "full",
    *,
    axis: int = -1,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """Filter `x` along `axis`: y[n] is the sum over k of taps[k] * x[n - k].

    Args:
        x: The signal, N samples long. Every other axis is a channel. Its precision is the
            result's; integers give float64. A Dask array gives a lazy result.
        taps: M taps for all channels, or an array with its time along `axis` whose other axes
            broadcast with the signal's: a filter per channel, or a filter bank.
        mode: Which outputs to return. "full" is all N + M - 1, "causal" the first N, "same" the N
            from (M - 1) // 2 on, and "valid" those that need no padding.
        method: "auto", "direct", "overlap-add" or "partitioned". All agree to rounding.
        workers: Threads to use; -1 is one for each core.
        out: An array of the result's shape and type to write into. It may be `x`.
    """
    if type(x) is not ndarray and is_dask_array(x, out):
        from firlane._dask import chunks as _dask

        lazy: Any = _dask.convolve(x, taps, mode, axis, method, workers)
        return lazy  # type: ignore[no-any-return]
    return _convolve(x, taps, mode, axis, method, workers, out)
