"""The plot of a signal's spectrum before and after filtering."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..design import _checks
from ..spectral import Spectrum, spectrum
from . import _axes
from ._axes import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_SAMPLES = 16
_LOBE_BINS = 4  # a dip that is narrower than this is chance, not a stop band


def _checked_signal(name: str, x: ArrayLike, axis: int) -> Array:
    """The signal with time as its last axis."""
    signal = _checks.number_array(name, x)
    index = _checks.axis_index(axis, signal.ndim, name)
    if signal.shape[index] < _FEWEST_SAMPLES or signal.size == 0:
        raise ValueError(
            f"{name} has shape {signal.shape}, too few samples along axis={axis}: give at least "
            f"{_FEWEST_SAMPLES}, or axis=0 for audio with a channel in each column"
        )
    return signal.swapaxes(index, -1)


def _one_curve(name: str, measured: Spectrum, axis: int) -> Spectrum:
    """The mean power of all channels."""
    levels = np.moveaxis(np.asarray(measured.level_db, np.float64), axis, -1)
    if not np.isfinite(np.maximum(levels, 0)).all():
        raise ValueError(f"{name} holds NaN or inf: replace them, for example with np.nan_to_num")
    power = np.mean(10 ** (levels.reshape(-1, levels.shape[-1]) / 10), axis=0)
    return Spectrum(measured.freqs, 10 * np.log10(np.maximum(power, 1e-40)))


def spectra(
    before: ArrayLike | Spectrum,
    after: ArrayLike | Spectrum | None = None,
    *,
    fs: float,
    axis: int = -1,
    log: bool = False,
    fft_size: int | None = None,
    labels: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the spectrum of a signal, or of two to compare.

    Parameters
    ----------
    before, after : array_like or Spectrum
        Signals, or results of `firlane.spectral.spectrum`. Channels are averaged by power.
    fs : float
        The sample rate in Hz.
    axis : int
        The time axis of the signals.
    log : bool
        Use a logarithmic frequency axis, which shows positive frequencies only.
    fft_size : int, optional
        The frame length, the same for both signals so that their noise reads alike. By default
        4096 (16384 with `log`), or a quarter of a short signal.
    labels : str or sequence of str, optional
        A name for each curve, instead of "before" and "after".
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ValueError
        If a signal has under 16 samples along `axis`, or is not finite.

    Examples
    --------
    >>> import numpy as np
    >>> import firlane as fl
    >>> noise = np.random.default_rng(0).normal(size=48000)
    >>> filtered = fl.convolve(noise, fl.design.lowpass(4000, fs=48000), "same")
    >>> ax = fl.plot.spectra(noise, filtered, fs=48000, log=True)
    >>> [line.get_label() for line in ax.lines]
    ['before', 'after']
    """
    fs = _checks.positive_number("fs", fs)
    given = {"before": before} if after is None else {"before": before, "after": after}
    if labels is None and after is not None:
        labels = list(given)
    names = [""] if labels is None else _axes.checked_labels(labels, len(given))
    signals = {
        name: _checked_signal(name, x, axis)
        for name, x in given.items()
        if not isinstance(x, Spectrum)
    }
    shortest = min((signal.shape[-1] for signal in signals.values()), default=1)
    if fft_size is None:
        fft_size = min(16384 if log else 4096, max(256, shortest // 4))
    fft_size = min(
        shortest, _checks.count("fft_size", fft_size, _FEWEST_SAMPLES, _checks.MAX_FFT_SIZE)
    )
    curves = [
        _one_curve(name, x, axis)
        if isinstance(x, Spectrum)
        else _one_curve(name, spectrum(signals[name], fs=fs, fft_size=fft_size), -1)
        for name, x in given.items()
    ]

    (ax,) = _axes.panels(ax, 1)
    had_data = ax.has_data()
    for index, (name, curve) in enumerate(zip(names, curves, strict=True)):
        # A wide grey "before" stays visible where "after" lies on top of it.
        backdrop = index == 0 and after is not None
        style = {"color": "0.68", "linewidth": 2.2} if backdrop else {"linewidth": 1.1}
        _axes.draw_against_frequency(ax, *curve, log, label=_axes.as_text(name), **style)
    if log:
        spacing = min(curve.freqs[-1] / np.count_nonzero(curve.freqs > 0) for curve in curves)
        lowest = max(spacing, fs / 4800)
    else:
        lowest = min(curve.freqs[0] for curve in curves)
    _axes.frequency_axis(ax, lowest, fs / 2, log)
    levels = _axes.decibel_range([curve.level_db for curve in curves], [_LOBE_BINS] * len(curves))
    _axes.set_level_range(ax, *levels, had_data)
    ax.set_ylabel("Level (dBFS)")
    _axes.legend(ax)
    return ax
