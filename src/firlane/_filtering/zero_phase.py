"""Filtering with no delay at any frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from firlane import _engine
from firlane._dask import is_dask_array

from .forward_backward import forward_backward, zero_phase_pair

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, Method


def zero_phase(
    x: ArrayLike,
    taps: ArrayLike,
    *,
    axis: int = _engine.LAST_AXIS,
    method: Method = "auto",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """Filter `x` forward, then backward with the conjugate taps: no delay, and the gain squared.

    Each end is padded with its point reflection, so for real taps this is
    ``scipy.signal.filtfilt(taps, 1, x)``. A signal too short for that gets shorter padding.

    Parameters
    ----------
    x, taps, axis, method, workers, out
        As for `convolve`.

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

        lazy: Any = zero_phase_lazily(x, taps, axis, method, workers)
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
    given = _engine.checked_taps(taps, axis)
    _engine.check_method(method)
    _engine.worker_count(workers)
    result = _engine.result_array(signal, given, axis, signal.shape[axis], out)
    if result.size == 0:
        return result
    _engine.check_axis(signal, axis, given.shape[-1], "x", 2)
    forward, backward = zero_phase_pair(given, axis)
    return forward_backward(
        signal, forward, backward, axis, method=method, workers=workers, out=result
    )
