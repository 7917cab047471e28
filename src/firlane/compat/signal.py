"""`scipy.signal`, with its FIR filtering done by firlane. Every other name is SciPy's own."""

from typing import Any

from numpy.typing import ArrayLike

from firlane._support.extras import require

_scipy = require("scipy.signal", "scipy")

# These come after the hint on how to install SciPy, since they import it.
from firlane.compat import _adapters, _hooks, _savgol  # noqa: E402
from firlane.compat import ndimage as _fast_ndimage  # noqa: E402

_replaces = _adapters.adapter_for("scipy.signal").declare

__all__ = list(_scipy.__all__)


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # With SciPy's `__path__`, this module would pass for a package.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_scipy, name)


def __dir__() -> list[str]:
    return __all__


@_replaces
def convolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """As `scipy.signal.convolve`, by the direct form wherever SciPy would use it.

    Parameters
    ----------
    in1, in2 : array_like
        The two inputs, with the same number of axes.
    mode, method : str
        As in SciPy.

    Returns
    -------
    ndarray
        The convolution.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.convolve([1.0, 2.0, 3.0], [1.0, 1.0]).tolist()
    [1.0, 3.0, 5.0, 3.0]
    """


@_replaces
def correlate(in1: ArrayLike, in2: ArrayLike, mode: str = "full", method: str = "auto") -> Any:
    """As `scipy.signal.correlate`, by the direct form wherever SciPy would use it.

    Parameters
    ----------
    in1, in2 : array_like
        The two inputs, with the same number of axes.
    mode, method : str
        As in SciPy.

    Returns
    -------
    ndarray
        The cross-correlation.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.correlate([1.0, 2.0, 3.0], [1.0, 1.0]).tolist()
    [1.0, 3.0, 5.0, 3.0]
    """


@_replaces
def fftconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """As `scipy.signal.fftconvolve`, by whichever method is fastest.

    Parameters
    ----------
    in1, in2 : array_like
        The two inputs, with the same number of axes.
    mode, axes
        As in SciPy.

    Returns
    -------
    ndarray
        The convolution.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.fftconvolve([1.0, 2.0, 3.0], [1.0, 1.0], "valid").tolist()
    [3.0, 5.0]
    """


@_replaces
def oaconvolve(in1: ArrayLike, in2: ArrayLike, mode: str = "full", axes: Any = None) -> Any:
    """As `scipy.signal.oaconvolve`, by whichever method is fastest.

    Parameters
    ----------
    in1, in2 : array_like
        The two inputs, with the same number of axes.
    mode, axes
        As in SciPy.

    Returns
    -------
    ndarray
        The convolution.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.oaconvolve([1.0, 2.0, 3.0], [1.0, 1.0], "valid").tolist()
    [3.0, 5.0]
    """


@_replaces
def convolve2d(
    in1: ArrayLike, in2: ArrayLike, mode: str = "full", boundary: str = "fill", fillvalue: float = 0
) -> Any:
    """As `scipy.signal.convolve2d`, by the direct form.

    Parameters
    ----------
    in1, in2 : array_like
        The image and the kernel, of two axes each.
    mode, boundary, fillvalue
        As in SciPy.

    Returns
    -------
    ndarray
        The convolution.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.convolve2d([[1.0, 2.0], [3.0, 4.0]], [[1.0, 3.0]], "same").tolist()
    [[1.0, 5.0], [3.0, 13.0]]
    """


@_replaces
def correlate2d(
    in1: ArrayLike, in2: ArrayLike, mode: str = "full", boundary: str = "fill", fillvalue: float = 0
) -> Any:
    """As `scipy.signal.correlate2d`, by the direct form.

    Parameters
    ----------
    in1, in2 : array_like
        The image and the kernel, of two axes each.
    mode, boundary, fillvalue
        As in SciPy.

    Returns
    -------
    ndarray
        The cross-correlation.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.correlate2d([[1.0, 2.0], [3.0, 4.0]], [[1.0, 3.0]], "same").tolist()
    [[7.0, 2.0], [15.0, 4.0]]
    """


@_replaces
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike | None = None
) -> Any:
    """As `scipy.signal.lfilter`; faster when `a` is a single coefficient.

    Parameters
    ----------
    b, a, x : array_like
        The numerator, the denominator and the signal.
    axis, zi
        As in SciPy.

    Returns
    -------
    ndarray
        The filtered signal. With `zi`, a tuple of that and the final state.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.lfilter([0.5, 0.5], 1.0, [2.0, 4.0, 8.0]).tolist()
    [1.0, 3.0, 6.0]
    """


@_replaces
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
    """As `scipy.signal.filtfilt`; faster when `a` is a single coefficient and `method="pad"`.

    Parameters
    ----------
    b, a, x : array_like
        The numerator, the denominator and the signal.
    axis, padtype, padlen, method, irlen
        As in SciPy.

    Returns
    -------
    ndarray
        The signal filtered forward and backward.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.filtfilt([0.5, 0.5], 1.0, [0.0, 0.0, 4.0, 0.0, 0.0], padlen=1).tolist()
    [0.0, 1.0, 2.0, 1.0, 0.0]
    """


@_replaces
def upfirdn(
    h: ArrayLike,
    x: ArrayLike,
    up: int = 1,
    down: int = 1,
    axis: int = -1,
    mode: str = "constant",
    cval: float = 0,
) -> Any:
    """As `scipy.signal.upfirdn`.

    Parameters
    ----------
    h, x : array_like
        The taps and the signal.
    up, down, axis, mode, cval
        As in SciPy.

    Returns
    -------
    ndarray
        The signal upsampled, filtered and downsampled.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.upfirdn([1.0, 1.0], [1.0, 2.0], up=2).tolist()
    [1.0, 1.0, 2.0, 2.0]
    """


@_replaces
def resample_poly(
    x: ArrayLike,
    up: int,
    down: int,
    axis: int = 0,
    window: Any = ("kaiser", 5.0),
    padtype: str = "constant",
    cval: float | None = None,
) -> Any:
    """As `scipy.signal.resample_poly`.

    Parameters
    ----------
    x : array_like
        The signal.
    up, down, axis, window, padtype, cval
        As in SciPy.

    Returns
    -------
    ndarray
        The signal at `up / down` times its rate.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.resample_poly([2.0, 4.0], 2, 1, window=[0.25, 0.5, 0.25]).tolist()
    [2.0, 3.0, 4.0, 2.0]
    """


@_replaces
def decimate(
    x: ArrayLike,
    q: int,
    n: int | None = None,
    ftype: Any = "iir",
    axis: int = -1,
    zero_phase: bool = True,
) -> Any:
    """As `scipy.signal.decimate`; faster with `ftype="fir"`.

    Parameters
    ----------
    x : array_like
        The signal.
    q, n, ftype, axis, zero_phase
        As in SciPy.

    Returns
    -------
    ndarray
        One in every `q` samples of the low-passed signal.

    Raises
    ------
    ValueError
        SciPy's own, like every other error.

    Examples
    --------
    >>> from firlane.compat import signal
    >>> signal.decimate([1.0, 3.0, 5.0, 7.0], 2, 1, "fir").round(9).tolist()
    [0.5, 4.0]
    """


globals().update(
    _hooks.hooked_copies(
        _scipy,
        ["savgol_filter"],
        convolve1d=lambda _: _savgol.without_zeroing(_fast_ndimage.convolve1d),
        savgol_coeffs=_savgol.remembering,
    )
)
