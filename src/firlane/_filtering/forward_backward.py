"""Forward-backward filtering, for `zero_phase`, Dask and the drop-in's `filtfilt`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from firlane import _engine

from .convolution import convolve_window

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import DTypeLike

    from firlane._support.types import Array

# One pass multiplies taps by taps, which more extreme ones would not survive in float32.
_ORDINARY = 1e-10, 1e10


def forward_backward(
    x: Array,
    forward: Array,
    backward: Array,
    axis: int,
    *,
    padding: str = "odd",
    padlen: int | None = None,
    method: str = "auto",
    workers: int = 1,
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
    keep_subnormals: bool = False,
    two_passes: bool = False,
    run: Callable[..., Array] = convolve_window,
) -> Array:
    """Filter by `forward`, and then back in time by the taps whose reverse is `backward`.

    The signal is padded by `padlen` samples, or by as many as it has beyond its first. Where that
    is short of the taps' reach, each pass starts as if its first input had always been there.
    `run` makes each pass.
    """
    length, order = x.shape[axis], forward.shape[axis if forward.ndim > 1 else 0] - 1
    padlen = min(order, length - 1 if padlen is None else padlen)

    def window(signal: Array, taps: Array, start: int, beyond: str, last: bool) -> Array:
        count, into, dtype = length, out, out_dtype
        if not last:
            count, into = length + padlen, None
            if out_dtype is not None:
                dtype = _engine.result_types(x.dtype, taps.dtype.kind == "c", out_dtype)[0]
        options = method, workers, into, keep_subnormals, beyond, 0, False, dtype
        return run(signal, taps, start, count, axis, *options)

    if padlen == order and not two_passes and _is_ordinary(forward, axis):
        exact = forward.astype(np.result_type(forward, np.float64), copy=False)
        time = axis if forward.ndim > 1 else 0
        both = convolve_window(exact, backward, 0, 2 * order + 1, time, "auto", 1, None, True)
        return window(x, both, order, padding, True)
    if padlen == order or padding == "edge":
        once = window(x, forward, 0, padding, False)
    else:
        work = _engine.result_types(x.dtype, False, out_dtype)[0]
        extended = _engine.padded(x.astype(work), -padlen, length + padlen, axis, padding)
        once = window(extended, forward, padlen, "edge", False)
    return window(once, backward, order, "edge", True)


def _is_ordinary(taps: Array, axis: int) -> bool:
    peaks = np.abs(taps).max(axis if taps.ndim > 1 else 0)
    if taps.ndim == 1:
        return bool(_ORDINARY[0] < peaks < _ORDINARY[1])
    return bool(((_ORDINARY[0] < peaks) & (peaks < _ORDINARY[1]) | (peaks == 0)).all())


def zero_phase_pair(taps: Array, axis: int) -> tuple[Array, Array]:
    """The taps of both passes, which together have no phase."""
    time = axis if taps.ndim > 1 else 0
    if 2 * taps.shape[time] - 1 > _engine.MAX_TAPS:
        raise ValueError(
            f"taps has {taps.shape[time]:,} taps: use at most {_engine.MAX_TAPS // 2:,}"
        )
    forward = taps if taps.dtype.kind in "fc" else taps.astype(np.float64)
    return forward, (forward[::-1] if taps.ndim == 1 else np.flip(forward, time)).conj()
