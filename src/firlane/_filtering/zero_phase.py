"""Forward-backward filtering, done as one pass of the taps' autocorrelation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from firlane._dask import is_dask_array
from firlane._engine import _core

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, Method


def zero_phase(
    x: ArrayLike,
    taps: ArrayLike,
    *,
    axis: int = -1,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """Filter `x` forward, then backward with the conjugate taps: no delay, and the gain squared.

    Each end is padded with its point reflection, so for real taps this is
    `scipy.signal.filtfilt(taps, 1, x)`. A signal too short for that gets shorter padding.
    The arguments are those of `convolve`, and the result is as long as `x`.
    """
    if is_dask_array(x, out):
        from firlane._dask import chunks as _dask

        lazy: Any = _dask.zero_phase(x, taps, axis, method, workers)
        return lazy  # type: ignore[no-any-return]
    signal = _core.checked_array(x, axis, "x")
    forward = _core.checked_taps(taps, axis)
    _core.check_method(method)
    _core.worker_count(workers)
    result = _core.result_array(signal, forward, axis, signal.shape[axis], out)
    if result.size == 0:
        return result

    signal, target = _time_last(signal, axis), _time_last(result, axis)
    forward = _time_last(forward, axis)
    forward = forward.astype(np.result_type(forward, np.float64))
    backward = forward[..., ::-1].conj()
    length, reach = signal.shape[-1], forward.shape[-1] - 1
    if 2 * reach + 1 > _core.MAX_TAPS:
        raise ValueError(f"taps has {reach + 1:,} taps: use at most {_core.MAX_TAPS // 2:,}")
    working = _core.working_type(signal)

    def convolve(a: Array, b: Array, mode: str, into: Array | None = None) -> Array:
        return _core.convolve(a, b, mode, -1, method, workers, into)

    if length <= reach:
        # The padding runs out, and each pass starts as if its first input had always been there.
        samples = signal.astype(working)
        padded = np.concatenate(
            (_reflect(samples), samples, _reflect(samples[..., ::-1])[..., ::-1]), axis=-1
        )
        once = convolve(_hold_first(padded, reach), forward, "valid")
        held = _hold_first(once[..., ::-1], reach)[..., ::-1]
        target[...] = convolve(held, backward, "valid")[..., length - 1 : 2 * length - 1]
        return result

    both = convolve(forward, backward, "full")
    first = signal[..., : 2 * reach].astype(working)
    last = signal[..., : -2 * reach - 1 : -1].astype(working)
    if reach and length <= 8 * reach:
        before, after = _reflect(first[..., : reach + 1]), _reflect(last[..., : reach + 1])
        padded = np.concatenate((before, signal, after[..., ::-1]), axis=-1, dtype=working)
        convolve(padded, both, "valid", target)
        return result
    convolve(signal, both, "same", target)
    if reach:
        for edge, kernel, into in (
            (first, both, target[..., :reach]),
            (last, both[..., ::-1], target[..., : -reach - 1 : -1]),
        ):
            padded = np.concatenate((_reflect(edge[..., : reach + 1]), edge), axis=-1)
            convolve(padded, kernel, "valid", into)
    return result


def _time_last(array: Array, axis: int) -> Array:
    return array if axis == -1 or array.ndim == 1 else np.moveaxis(array, axis, -1)


def _reflect(edge: Array) -> Array:
    """What precedes `edge`, if it is turned half a circle about its first sample."""
    with np.errstate(invalid="ignore", over="ignore"):
        reflection: Array = edge[..., :1] + edge[..., :1] - edge[..., :0:-1]
    return reflection


def _hold_first(samples: Array, count: int) -> Array:
    return np.concatenate((np.repeat(samples[..., :1], count, axis=-1), samples), axis=-1)
