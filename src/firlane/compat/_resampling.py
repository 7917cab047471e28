"""Attempts at `scipy.signal.upfirdn`, `resample_poly` and `decimate`.

Each returns the result, or the reason why the original must answer.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import TransferFunction, ZerosPolesGain, dlti, firwin

from firlane._resampling.resample import resample_window
from firlane._support.types import Array
from firlane.compat import _costs, _reasons
from firlane.compat._arrays import (
    DOUBLE,
    INTEGERS,
    KERNEL_TYPES,
    SINGLE,
    DType,
    at_precision,
    is_axis,
    kernel_type,
    operands,
)
from firlane.compat._extension import EXTENSIONS, extended

_BACKGROUNDS: dict[str, Callable[..., Array]] = {
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
}
_REALS = (int, float, np.integer, np.floating)

# Keeps the cache of designs under 4 MB.
_CACHED_DESIGNS, _CACHED_TAPS = 16, 32_768


def upfirdn(h: Any, x: Any, up: Any, down: Any, axis: Any, mode: Any, cval: Any) -> Array | str:
    if type(h) is not np.ndarray or type(x) is not np.ndarray:
        return _reasons.FOREIGN
    if mode != "constant" and x.size * h.size < _costs.EXTENDING:
        return _reasons.NO_FASTER  # At once: the full test is a third of so small a call.
    dtype = kernel_type(h.dtype, x.dtype, SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE
    up, down = _factor(up), _factor(down)
    if not (up and down and h.ndim == 1 and h.size and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    count = ((x.shape[axis] - 1) * up + len(h) - 1) // down + 1
    return _objection(x, up, len(h), count, axis, mode, cval, False) or _polyphase(
        x, up, down, h, 0, count, axis, dtype, mode, cval
    )


def resample_poly(
    x: Any, up: Any, down: Any, axis: Any, window: Any, padtype: Any, cval: Any
) -> Array | str:
    up, down = _factor(up), _factor(down)
    if up == down != 0:
        return _reasons.NO_FILTERING
    is_given = type(window) is np.ndarray or type(window) is list
    is_named = isinstance(window, (str, tuple, int, float)) and not isinstance(window, np.generic)
    if type(x) is not np.ndarray or not (is_given or is_named):
        return _reasons.FOREIGN
    if x.dtype.char not in KERNEL_TYPES and x.dtype.kind not in "iu":
        return _reasons.RESULT_TYPE
    if not (up and down and is_axis(axis, x) and isinstance(padtype, str)):
        return _reasons.ARGUMENTS
    if cval is not None and padtype != "constant":
        return _reasons.ARGUMENTS
    common = math.gcd(up, down)
    up, down = up // common, down // common
    count = -(-x.shape[axis] * up // down)
    mode, cval = "constant" if padtype in _BACKGROUNDS else padtype, 0 if cval is None else cval

    if is_given:
        taps = np.asarray(window)
        if taps.ndim != 1 or not taps.size or taps.dtype.kind not in "fciu":
            return _reasons.ARGUMENTS
    numtaps = len(taps) if is_given else 20 * max(up, down) + 1
    if objection := _objection(x, up, numtaps, count, axis, mode, cval, is_named):
        return objection
    if is_named:
        taps = _lowpass(numtaps, max(up, down), window)
        taps = at_precision(taps, x.dtype) if x.dtype.kind in "fc" else taps
    dtype = kernel_type(taps.dtype, x.dtype, SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE

    background = None
    if padtype in _BACKGROUNDS:
        background = _BACKGROUNDS[padtype](x, axis=axis, keepdims=True)
        dtype = np.promote_types(dtype, background.dtype)
        x = at_precision(x, dtype) - background
    taps = at_precision(taps, dtype) * up
    y = _polyphase(x, up, down, taps, (numtaps - 1) // 2, count, axis, dtype, mode, cval)
    return y if background is None or isinstance(y, str) else np.add(y, background, out=y)


def decimate(x: Any, q: Any, n: Any, ftype: Any, axis: Any, zero_phase: Any) -> Array | str:
    taps = None if isinstance(ftype, str) else _taps_of(ftype)
    if taps is None and not (isinstance(ftype, str) and ftype == "fir"):
        return _reasons.IIR
    if type(x) is not np.ndarray:
        return _reasons.FOREIGN
    if not (isinstance(q, INTEGERS) and q > 1 and is_axis(axis, x)):
        return _reasons.ARGUMENTS
    if not (n is None or (isinstance(n, INTEGERS) and n >= 0)):
        return _reasons.ARGUMENTS
    designed_type = SINGLE if x.dtype.char in "fF" else DOUBLE
    dtype = kernel_type(designed_type if taps is None else taps.dtype, x.dtype, SINGLE)
    if dtype is None:
        return _reasons.RESULT_TYPE

    q = int(q)
    count = -(-x.shape[axis] // q)
    numtaps = len(taps) if taps is not None else 20 * q + 1 if n is None else int(n) + 1
    if objection := _objection(x, 1, numtaps, count, axis, "constant", 0, taps is None):
        return objection
    taps = _lowpass(numtaps, q, "hamming") if taps is None else taps
    start = (numtaps - 1) // 2 if zero_phase else 0
    return _polyphase(x, 1, q, taps, start, count, axis, dtype, "constant", 0)


def _factor(value: Any) -> int:
    """`value` as a positive integer, or 0 if it is none."""
    whole = isinstance(value, INTEGERS) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole and value > 0 else 0


def _taps_of(system: Any) -> Array | None:
    """The taps of a discrete-time system without poles."""
    if not isinstance(system, dlti):
        return None
    if isinstance(system, ZerosPolesGain) and not len(system.poles):
        system = system.to_tf()
    if isinstance(system, TransferFunction) and len(system.den) == 1 and system.num.ndim == 1:
        return np.asarray(system.num / system.den)
    return None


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


def _objection(
    x: Array, up: int, numtaps: int, count: int, axis: int, mode: Any, cval: Any, designed: bool
) -> str:
    """The reason not to make `count` outputs with `_polyphase`, if there is one."""
    if not (isinstance(mode, str) and mode in EXTENSIONS and isinstance(cval, _REALS)):
        return _reasons.ARGUMENTS
    if not x.size:
        return _reasons.NO_FILTERING
    length, is_extended = x.shape[axis], mode != "constant" or bool(cval)
    if is_extended and numtaps > (length - 1) * up:
        return _reasons.SHORT_SIGNAL
    faster = _costs.beats_upfirdn(x, axis, count, numtaps, up, is_extended, designed)
    return "" if faster else _reasons.NO_FASTER


def _polyphase(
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
    if mode != "constant" or cval:
        reach = -(-len(taps) // up)
        x = extended(at_precision(x, dtype), reach, axis, mode, float(cval))
        start += reach * up
    x, taps = operands(x, taps, dtype)
    try:
        # Always by the direct form and with subnormals kept, as in SciPy.
        return resample_window(x, up, down, taps, start, count, axis, 1, True)
    except ValueError:  # Refused before any work: all else has been checked by now.
        return _reasons.BEYOND_LIMITS
