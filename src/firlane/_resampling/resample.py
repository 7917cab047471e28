"""`resample`: a change of rate of a whole array."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._streams import format as formats

from .by_taps import check_factors
from .cascade import Cascade
from .conversion import checked_conversion
from .polyphase import Polyphase
from .whole import resample_outputs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from firlane._support.types import Array, Padding, ResampleMode

    from .conversion import Quality, Rate, ResampleMethod


def resample(
    x: ArrayLike,
    up: Rate,
    down: Rate,
    taps: ArrayLike | None = None,
    *,
    quality: Quality | None = None,
    method: ResampleMethod | None = None,
    padding: Padding = "zeros",
    mode: ResampleMode = "same",
    axis: int = _engine.LAST_AXIS,
    workers: int = 1,
) -> Array:
    """Change the rate of `x` by ``up / down``.

    Output ``j`` stands at input time ``j * down / up``. For sound, give a `quality`: without one,
    whole numbers get the short filter of `scipy.signal.resample_poly`, which lets aliases through.

    Parameters
    ----------
    x : array_like or dask.array.Array
        The signal, real or complex. Every axis but `axis` holds channels.
    up, down : int, float, Fraction or Decimal
        The new rate and the old one, or any two positive numbers in that ratio. A float stands for
        the simple fraction that rounds to it, so 30000.27 is exactly that.
    taps : array_like, optional
        The filter at the raised rate, used as given, so it needs a gain of `up`. It takes whole
        numbers for `up` and `down`, and no `quality`.
    quality : {"fast", "high", "best"}, optional
        Flat within 0.01 dB up to 80%, 91% or 95% of the lower Nyquist frequency, with aliases and
        images down by 80, 125 or 175 dB. The phase is linear. It is "high" by default if `up` or
        `down` is not whole.
    method : {"auto", "direct", "overlap-save"}, optional
        "auto" uses the FFT where that is quicker, and "overlap-save" wherever it can. The default
        is "auto" with a quality, and otherwise "direct".
    padding : {"zeros", "edge", "reflect", "symmetric", "wrap", "odd"}
        What lies beyond the signal's ends, as in `convolve`.
    mode : {"same", "full"}
        "same" removes the filter's delay. "full" gives the result of `scipy.signal.upfirdn`, and
        takes no `quality`.
    axis : int
        The axis of time.
    workers : int
        The most threads to use, or -1 for one on each core.

    Returns
    -------
    numpy.ndarray or dask.array.Array
        ``ceil(N * up / down)`` samples for N inputs, in mode "same". The type is as in `convolve`.

    Raises
    ------
    ValueError
        If `up` or `down` is not finite and above zero, if their ratio is past 2**20 either way, or
        if the other arguments are unknown or do not go together.
    TypeError
        If `up`, `down`, `x` or `taps` does not hold numbers of a supported type.

    See Also
    --------
    Resampler : The same for a signal that arrives in blocks.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> fl.resample(np.zeros(48_000), 44_100, 48_000, quality="high").shape
    (44100,)
    >>> fl.resample(np.full(30, 5.0), 2500, 30_000.27, padding="edge").round(5)
    array([5., 5., 5.])
    """
    is_lazy = is_dask_array(x)
    conversion = checked_conversion(up, down, taps, quality, method, mode, axis, not is_lazy)
    if is_lazy:
        from .lazy import resample_lazily

        lazy: Any = resample_lazily(conversion, x, padding, workers)
        outline = np.broadcast_to(0.0, cast("Array", x).shape)
        _engine.check_axis(outline, axis, conversion.tap_count, "x", 2)
        return lazy  # type: ignore[no-any-return]
    signal = _engine.checked_array(x, axis, "x")
    _engine.check_axis(signal, axis, conversion.tap_count, "x", 2)
    dtype, zeros, results = _engine.working_type(signal), padding == "zeros", []
    for part, count in conversion.parts(signal.shape[axis], zeros):
        cascade = part.cascade_for_call(dtype, signal, 0, count, zeros)
        results.append(resample_outputs(cascade, signal, axis, 0, count, workers, padding))
    return results[0] if len(results) == 1 else np.concatenate(results, axis)


def resample_window(
    x: Array,
    up: int,
    down: int,
    taps: Array,
    start: int,
    count: int,
    axis: int,
    workers: int,
    keep_subnormals: bool = False,
    padding: Padding = "zeros",
) -> Array:
    """y[j] = the sum over i of taps[start + j * down - i * up] * x[i], for j below `count`."""
    up, down = _engine.whole_number(up, "up"), _engine.whole_number(down, "down")
    check_factors(up, down)
    prepared = formats.prepare(np.asarray(taps), axis, _engine.working_type(x))
    cascade = Cascade([Polyphase(prepared, up, down, start)], prepared)
    return resample_outputs(cascade, x, axis, 0, count, workers, padding, 0, keep_subnormals)
