"""`resample`: a change of rate of a whole array."""

# mypy: disable-error-code="overload-overlap"
from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from firlane import _engine
from firlane._dask import is_dask_array
from firlane._engine.explanation import Estimate, Explanation, explains
from firlane._streams import format as formats

from .by_taps import ByTaps, check_factors
from .call import estimate, outputs_of
from .cascade import Cascade
from .checks import doubt_axis, doubt_taps, output_count
from .conversion import checked_conversion, types_for
from .polyphase import Polyphase
from .whole import resample_outputs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike, NDArray

    from firlane._support import overloads as t
    from firlane._support.types import Array, Padding, Quality

    from .conversion import Conversion, Phase, Rate, ResampleMethod, ResampleMode


@overload
def resample(
    x: t.Single, up: Rate, down: Rate, taps: t.Real | None = ..., **options: Unpack[t.Resample]
) -> t.F32: ...
@overload
def resample(
    x: t.Double, up: Rate, down: Rate, taps: t.Real | None = ..., **options: Unpack[t.Resample]
) -> t.F64: ...
@overload
def resample(
    x: t.AnySingle,
    up: Rate,
    down: Rate,
    taps: t.Numbers | None = ...,
    **options: Unpack[t.Resample],
) -> t.C64: ...
@overload
def resample(
    x: t.AnyDouble,
    up: Rate,
    down: Rate,
    taps: t.Numbers | None = ...,
    **options: Unpack[t.Resample],
) -> t.C128: ...
@overload
def resample(
    x: ArrayLike,
    up: Rate,
    down: Rate,
    taps: ArrayLike | None = ...,
    *,
    out_dtype: t.DType[t.Scalar],
    **options: Unpack[t.Resample],
) -> NDArray[t.Scalar]: ...
@overload
def resample(
    x: ArrayLike,
    up: Rate,
    down: Rate,
    taps: ArrayLike | None = ...,
    *,
    out_dtype: DTypeLike | None = ...,
    **options: Unpack[t.Resample],
) -> Array: ...
def resample(
    x: ArrayLike,
    up: Rate,
    down: Rate,
    taps: ArrayLike | None = None,
    *,
    quality: Quality | None = None,
    phase: Phase = "linear",
    method: ResampleMethod | None = None,
    padding: Padding = "zeros",
    mode: ResampleMode = "same",
    axis: int = _engine.LAST_AXIS,
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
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
        images down by 80, 125 or 175 dB. It is "high" by default if `up` or `down` is not whole.
    phase : {"linear", "minimum"}
        "minimum" needs a quality. It has the same flat band and rejection with the least delay,
        which is kept as in mode "causal", and which grows towards the band's edge.

        .. versionadded:: 0.2.0
    method : {"auto", "direct", "overlap-save"}, optional
        "auto" uses the FFT where that is quicker, and "overlap-save" wherever it can. The default
        is "auto" with a quality, and otherwise "direct".
    padding : {"zeros", "edge", "reflect", "symmetric", "wrap", "odd"}
        What lies beyond the signal's ends, as in `convolve`.
    mode : {"same", "causal", "full"}
        "same" removes the filter's delay. "causal" keeps it, so that no output uses a later input.
        "full" gives the result of `scipy.signal.upfirdn`, and takes no `quality`.
    axis : int
        The axis of time.
    out : numpy.ndarray, optional
        Where to put the result. It must have the result's shape and type.

        .. versionadded:: 0.2.0
    out_dtype : dtype, optional
        The result's type, as in `convolve`. Integers are rounded and saturated, never scaled.

        .. versionadded:: 0.2.0
    workers : int
        The most threads to use, or -1 for one on each core.

    Returns
    -------
    numpy.ndarray or dask.array.Array
        ``ceil(N * up / down)`` samples for N inputs, unless the mode is "full". The type is as in
        `convolve`.

    Raises
    ------
    ValueError
        If `up` or `down` is not finite and above zero, if their ratio is past 2**20 either way, if
        the result would have 2**60 samples, or if the other arguments are unknown or do not go
        together.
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
    is_lazy = type(x) is not np.ndarray and is_dask_array(x)
    signal: Any = x if is_lazy else _engine.checked_array(x, axis, "x")
    cascade = None
    if taps is None and not is_lazy:
        key: tuple[Any, ...] = up, down, quality, phase, method, mode, axis, signal.dtype, out_dtype
        try:  # noqa: SIM105 (`suppress` would add a microsecond)
            conversion, cascade = _remembered(*key, _engine.instruction_set())
        except TypeError:  # an argument has no hash, or is refused again below
            pass
    if cascade is None:
        conversion = checked_conversion(
            up,
            down,
            taps,
            quality=quality,
            phase=phase,
            method=method,
            mode=mode,
            axis=axis,
            borrows_taps=not is_lazy,
        )
    if signal.ndim > 1 and axis is _engine.LAST_AXIS:
        doubt_axis(signal.shape, "x", 2)
    if is_lazy:
        from .lazy import resample_lazily

        result: Array = resample_lazily(conversion, x, padding, out, out_dtype, workers)
    else:
        count = output_count(conversion, signal.shape[axis])
        if taps is not None:
            work = _engine.working_type(signal)
            if out_dtype is not None:
                work = types_for(conversion, signal.dtype, out_dtype)[0]
            cascade = conversion.cascade_for_call(work, signal, 0, count, padding == "zeros")
        if cascade is None:
            options: dict[str, Any] = {
                "padding": padding,
                "out": out,
                "out_dtype": out_dtype,
                "workers": workers,
            }
            return outputs_of(conversion, signal, 0, count, **options)
        # By position, since keywords would add a tenth to a short call.
        result = resample_outputs(cascade, signal, axis, 0, count, workers, padding, out, out_dtype)
    if taps is not None:  # last, as borrowed taps are checked when they are prepared
        doubt_taps(conversion, 2)
    return result


@functools.lru_cache(maxsize=16, typed=True)
def _remembered(
    up: Any,
    down: Any,
    quality: str | None,
    phase: str,
    method: str | None,
    mode: str,
    axis: int,
    dtype: np.dtype[Any],
    out_dtype: Any,
    instruction_set: str,
) -> tuple[Conversion, Cascade | None]:
    """A call without taps, and its cascade if that suits any signal and is small enough to keep.

    Checking the arguments and finding the design would take half the time of a short call.
    """
    conversion = checked_conversion(
        up, down, None, quality=quality, phase=phase, method=method, mode=mode, axis=axis
    )
    if isinstance(conversion, ByTaps) and not conversion.is_shared():
        return conversion, None
    return conversion, conversion.leg(types_for(conversion, dtype, out_dtype)[0], 0)[0]


@explains(resample)
def _explain(
    x: Any, up: Rate, down: Rate, taps: ArrayLike | None, method: str | None, **options: Any
) -> Explanation:
    if is_dask_array(x):
        from firlane._dask.chunks import largest_chunk

        return _explain(largest_chunk(x), up, down, taps, method, **options).over_chunks(x)
    shared = {name: options[name] for name in ("quality", "phase", "mode", "axis")}
    conversion = checked_conversion(up, down, taps, method=method, borrows_taps=True, **shared)
    axis, padding = conversion.axis, options["padding"]
    signal = _engine.checked_array(x, axis, "x")
    count = output_count(conversion, signal.shape[axis])
    _engine.check_padding(padding)
    _engine.worker_count(options["workers"])
    work, dtype = types_for(conversion, signal.dtype, options["out_dtype"])
    shape = _engine.broadcast_shape(signal, conversion.channel_taps, axis, count)
    _engine.check_result(shape, dtype, options["out"])
    rows = math.prod(shape) // max(count, 1) * (2 if work.kind == "c" else 1)

    def by(method: str) -> Estimate:
        each = conversion._replace(method=method)
        nanoseconds, transforms = estimate(each, signal, work, count, padding == "zeros")
        return Estimate("polyphase-fft" if transforms else "polyphase", nanoseconds * rows)

    chosen, own = conversion.method, by(conversion.method)
    if chosen == "auto":
        chosen = "overlap-save" if own.route == "polyphase-fft" else "direct"
    estimates = {name: own if name == chosen else by(name) for name in ("direct", "overlap-save")}
    job = f"{signal.shape[axis]:,} samples to {count:,} by {conversion}, in {work}"
    return Explanation.of(chosen, estimates, job)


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
    return resample_outputs(
        cascade, x, axis, 0, count, workers, padding, None, None, keep_subnormals
    )
