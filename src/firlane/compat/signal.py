"""`scipy.signal`, with its FIR filtering done by firlane. Every other name is SciPy's own."""

import inspect
from typing import Any

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from firlane._support.extras import require

_scipy = require("scipy.signal", "scipy")

from firlane.compat import (  # noqa: E402  (after the install hint: some of these import SciPy)
    _arrays,
    _convolution,
    _filtering,
    _originals,
    _reasons,
    _resampling,
    _state,
)

__all__ = list(_scipy.__all__)

_ORIGINAL = {name: _originals.original(_scipy, name) for name in _originals.NAMES["scipy.signal"]}
_NUMPY = {name: _originals.original(np, name) for name in _originals.NAMES["numpy"]}


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # With SciPy's `__path__`, this module would pass for a package.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_scipy, name)


def __dir__() -> list[str]:
    return __all__


def _is_ours(name: str, result: object) -> bool:
    if _state.tally:
        _state.tally.add(f"signal.{name}", result)
    return type(result) is not str


def convolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """As `scipy.signal.convolve`, by the direct form wherever SciPy would use it."""
    if type(in1) is not ndarray or type(in2) is not ndarray:
        in1, in2 = _arrays.unlisted(in1, in2)
    result = _convolution.by_method(in1, in2, mode, method, _scipy.choose_conv_method, False)
    if _is_ours("convolve", result):
        return result
    if result is _reasons.NUMPY_IS_FASTER:
        return _NUMPY["convolve"](in1, in2, mode)
    return _ORIGINAL["convolve"](in1, in2, mode, method)


def correlate(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """As `scipy.signal.correlate`, by the direct form wherever SciPy would use it."""
    if type(in1) is not ndarray or type(in2) is not ndarray:
        in1, in2 = _arrays.unlisted(in1, in2)
    result = _convolution.by_method(in1, in2, mode, method, _scipy.choose_conv_method, True)
    if _is_ours("correlate", result):
        return result
    if result is _reasons.NUMPY_IS_FASTER:
        return _NUMPY["correlate"](in1, in2, mode)
    return _ORIGINAL["correlate"](in1, in2, mode, method)


def fftconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """As `scipy.signal.fftconvolve`, by whichever method is fastest."""
    if type(in1) is not ndarray or type(in2) is not ndarray:
        in1, in2 = _arrays.unlisted(in1, in2)
    result = _convolution.by_transform(in1, in2, mode, axes)
    if _is_ours("fftconvolve", result):
        return result
    return _ORIGINAL["fftconvolve"](in1, in2, mode, axes)


def oaconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """As `scipy.signal.oaconvolve`, by whichever method is fastest."""
    if type(in1) is not ndarray or type(in2) is not ndarray:
        in1, in2 = _arrays.unlisted(in1, in2)
    result = _convolution.by_transform(in1, in2, mode, axes)
    if _is_ours("oaconvolve", result):
        return result
    return _ORIGINAL["oaconvolve"](in1, in2, mode, axes)


def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike | None = None
) -> Any:
    """As `scipy.signal.lfilter`; faster when `a` is a single coefficient."""
    result = _reasons.IIR if _filtering.is_iir(a) else _filtering.lfilter(b, a, x, axis, zi)
    return result if _is_ours("lfilter", result) else _ORIGINAL["lfilter"](b, a, x, axis, zi)


def filtfilt(
    b: ArrayLike,
    a: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
    method: str = "pad",
    irlen: int | None = None,
) -> Any:
    """As `scipy.signal.filtfilt`; faster when `a` is a single coefficient and `method="pad"`."""
    result: object
    if _filtering.is_iir(a):
        result = _reasons.IIR
    elif method == "pad":
        result = _filtering.filtfilt(b, a, x, axis, padtype, padlen)
    else:
        result = _reasons.GUST if method == "gust" else _reasons.ARGUMENTS
    if _is_ours("filtfilt", result):
        return result
    return _ORIGINAL["filtfilt"](b, a, x, axis, padtype, padlen, method, irlen)


def upfirdn(
    h: ArrayLike,
    x: ArrayLike,
    up: int = 1,
    down: int = 1,
    axis: int = -1,
    mode: str = "constant",
    cval: float = 0,
) -> Any:
    """As `scipy.signal.upfirdn`."""
    if type(h) is not ndarray or type(x) is not ndarray:
        h, x = _arrays.unlisted(h, x)
    result = _resampling.upfirdn(h, x, up, down, axis, mode, cval)
    if _is_ours("upfirdn", result):
        return result
    return _ORIGINAL["upfirdn"](h, x, up, down, axis, mode, cval)


def resample_poly(
    x: ArrayLike,
    up: int,
    down: int,
    axis: int = 0,
    window: Any = ("kaiser", 5.0),
    padtype: str = "constant",
    cval: float | None = None,
) -> Any:
    """As `scipy.signal.resample_poly`."""
    x = x if type(x) is ndarray else _arrays.as_array(x)
    result = _resampling.resample_poly(x, up, down, axis, window, padtype, cval)
    if _is_ours("resample_poly", result):
        return result
    return _ORIGINAL["resample_poly"](x, up, down, axis, window, padtype, cval)


def decimate(
    x: ArrayLike,
    q: int,
    n: int | None = None,
    ftype: Any = "iir",
    axis: int = -1,
    zero_phase: bool = True,
) -> Any:
    """As `scipy.signal.decimate`; faster with `ftype="fir"`."""
    x = x if type(x) is ndarray else _arrays.as_array(x)
    result = _resampling.decimate(x, q, n, ftype, axis, zero_phase)
    if _is_ours("decimate", result):
        return result
    return _ORIGINAL["decimate"](x, q, n, ftype, axis, zero_phase)


# A function that a later SciPy has given other parameters stays SciPy's.
for _name, _function in _ORIGINAL.items():
    if (
        inspect.signature(_function).parameters.keys()
        != inspect.signature(globals()[_name]).parameters.keys()
    ):
        globals()[_name] = _function
