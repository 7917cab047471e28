"""`upfirdn`, `resample_poly` and `decimate`, for the calls that their rules take."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import firwin

from firlane._resampling.by_taps import ByTaps, check_factors
from firlane._resampling.call import estimate, outputs_of
from firlane._resampling.resample import resample_window
from firlane._support.types import Array
from firlane.compat import _reasons, _state
from firlane.compat._arrays import DType, at_precision, operands

_BACKGROUNDS: dict[str, Callable[..., Array]] = {
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
}
# The engine's names for those of SciPy's modes that it has.
_PADDINGS: dict[str, Any] = {"antireflect": "odd"}
_PADDINGS |= {name: name for name in ("edge", "wrap", "symmetric", "reflect")}

# Keeps the cache of designs under 4 MB.
_CACHED_DESIGNS, _CACHED_TAPS = 16, 32_768


def resample_poly(
    x: Array,
    up: int,
    down: int,
    window: Any,
    numtaps: int,
    count: int,
    axis: int,
    dtype: DType,
    padtype: str,
    cval: float,
) -> Array | str:
    if type(window) is np.ndarray:
        taps = window
    else:
        taps = _lowpass(numtaps, max(up, down), window)
        taps = at_precision(taps, x.dtype) if x.dtype.kind in "fc" else taps
    background, mode = None, padtype
    if padtype in _BACKGROUNDS:
        background, mode = _BACKGROUNDS[padtype](x, axis=axis, keepdims=True), "constant"
        dtype = np.promote_types(dtype, background.dtype)
        x = at_precision(x, dtype) - background
    taps = at_precision(taps, dtype) * up
    y = upfirdn(x, up, down, taps, (numtaps - 1) // 2, count, axis, dtype, mode, cval)
    return y if background is None or isinstance(y, str) else np.add(y, background, out=y)


def decimate(
    x: Array,
    q: int,
    taps: Array | None,
    numtaps: int,
    start: int,
    count: int,
    axis: int,
    dtype: DType,
) -> Array | str:
    taps = _lowpass(numtaps, q, "hamming") if taps is None else taps
    return upfirdn(x, 1, q, taps, start, count, axis, dtype, "constant", 0)


def _lowpass(numtaps: int, rate: int, window: Any) -> Array:
    """SciPy's design. It takes longer than filtering a short signal, so recent ones are kept."""
    words = window if isinstance(window, tuple) else (window,)
    cacheable = numtaps <= _CACHED_TAPS and all(type(word) in (str, int, float) for word in words)
    return (_cached_lowpass if cacheable else _cached_lowpass.__wrapped__)(numtaps, rate, window)


@functools.lru_cache(maxsize=_CACHED_DESIGNS)
def _cached_lowpass(numtaps: int, rate: int, window: Any) -> Array:
    taps: Array = firwin(numtaps, 1.0 / rate, window=window)
    taps.flags.writeable = False
    return taps


def upfirdn(
    x: Array,
    up: int,
    down: int,
    taps: Array,
    start: int,
    count: int,
    axis: int,
    dtype: DType,
    mode: Any,
    cval: Any,
) -> Array | str:
    """Every `down`th sample from `start` of `x` upsampled and filtered, its ends as `mode` says."""
    padding = _PADDINGS.get(mode, "zeros")
    if mode not in _PADDINGS and (mode != "constant" or cval):
        reach = -(-len(taps) // up)
        x = _extended(at_precision(x, dtype), reach, axis, mode, float(cval))
        start += reach * up
    x, taps = operands(x, taps, dtype)
    try:
        check_factors(up, down)
        by_fft = ByTaps(up, down, taps, len(taps), start, "same", "overlap-save", axis)

        def nanoseconds() -> dict[str, float]:
            ways = by_fft, by_fft._replace(method="direct")
            zeros = padding == "zeros"
            return {each.method: estimate(each, x, dtype, count, zeros)[0] for each in ways}

        workers = _state.current().workers
        if not _state.sums_directly(nanoseconds):
            quickest = by_fft._replace(method="auto")
            return outputs_of(quickest, x, 0, count, padding=padding, workers=workers)
        # By the direct form and with subnormals kept, as in SciPy.
        return resample_window(x, up, down, taps, start, count, axis, workers, True, padding)
    except ValueError:  # Refused before any work: all else has been checked by now.
        return _reasons.BEYOND_LIMITS


def _extended(x: Array, reach: int, axis: int, mode: str, cval: float) -> Array:
    """`x` with `reach` more samples at each end, in a mode that the engine lacks."""
    x = x.swapaxes(axis, -1)
    before, after = (_sequel(x[..., ::step], reach, mode, cval) for step in (-1, 1))
    return np.concatenate([each.swapaxes(axis, -1) for each in (before[..., ::-1], x, after)], axis)


def _sequel(x: Array, reach: int, mode: str, cval: float) -> Array:
    """The `reach` samples that follow the last axis of `x`, which has more than that."""
    if mode == "constant":
        return np.full_like(x[..., :reach], cval)
    if mode == "antisymmetric":
        return -x[..., : -1 - reach : -1]
    # A straight line through the last sample and its neighbour, or the first.
    span = 1 if mode == "smooth" else x.shape[-1] - 1
    slope = (x[..., -1:] - x[..., -1 - span : -span]) / span
    line: Array = x[..., -1:] + slope * np.arange(1, reach + 1, dtype=x.real.dtype)
    return line
