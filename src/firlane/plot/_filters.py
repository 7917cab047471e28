"""Plots of filters: their taps and their frequency response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import design
from ..design import _checks
from . import _axes
from ._axes import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Filters = ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike]

_MOST_FILTERS = 64
_MOST_STEMS = 128
_PANELS = {"gain": "Gain (dB)", "phase": "Phase (rad)", "group_delay": "Group delay (samples)"}


class _Filter(NamedTuple):
    label: str | None
    taps: Array


def _filters(taps: Any, labels: str | Sequence[str] | None) -> list[_Filter]:
    if isinstance(taps, Mapping):
        rows: Any = list(taps.values())
        labels = list(taps) if labels is None else labels
    elif isinstance(taps, list | tuple) and taps and np.ndim(taps[0]):
        rows = taps
    else:
        rows = np.atleast_2d(_checks.number_array("taps", taps))
    if not 1 <= len(rows) <= _MOST_FILTERS:
        raise ValueError(
            f"taps holds {len(rows)} filters: give 1 to {_MOST_FILTERS}, "
            "and transpose an array that has a filter in each column"
        )
    arrays = [_checks.finite_array("taps", row) for row in rows]
    for array in arrays:
        if array.ndim != 1:
            raise ValueError(f"taps holds a filter of shape {array.shape}: give 1-D filters")
    if labels is None and len(arrays) == 1:
        return [_Filter(None, arrays[0])]
    if labels is None:
        labels = [f"filter {number}" for number in range(1, len(arrays) + 1)]
    names = _axes.checked_labels(labels, len(arrays))
    return [_Filter(_axes.as_text(name), array) for name, array in zip(names, arrays, strict=True)]


def taps(
    taps: Filters,
    *,
    fs: float | None = None,
    labels: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the taps of one or several filters.

    Parameters
    ----------
    taps : array_like, sequence or dict
        One filter, or several as a list, the rows of an array, or a dict from label to taps.
        Complex taps show their real and imaginary parts.
    fs : float, optional
        The sample rate in Hz, which makes the axis time instead of samples.
    labels : str or sequence of str, optional
        A name for each filter.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    Raises
    ------
    ValueError
        If the taps are empty or not finite, or there are more than 64 filters.

    Examples
    --------
    >>> import firlane as fl
    >>> ax = fl.plot.taps(fl.design.lowpass(4000, fs=48000), fs=48000)
    >>> ax.get_xlabel()
    'Time (ms)'
    """
    curves = []
    for label, values in _filters(taps, labels):
        if values.dtype.kind == "c":
            prefix = f"{label}, " if label else ""
            curves += [
                _Filter(f"{prefix}real", values.real),
                _Filter(f"{prefix}imaginary", values.imag),
            ]
        else:
            curves.append(_Filter(label, values))
    longest = max(len(curve.taps) for curve in curves)
    step, unit = 1.0, "samples"
    if fs is not None:
        period = 1 / _checks.positive_number("fs", fs)
        units = ((1, "s"), (1e3, "ms"), (1e6, "\N{MICRO SIGN}s"))
        factor, unit = next((u for u in units if longest * period * u[0] >= 1), units[-1])
        step = period * factor

    (ax,) = _axes.panels(ax, 1)
    stems = longest <= _MOST_STEMS
    for label, values in curves:
        times = np.arange(len(values)) * step
        if stems:
            (dots,) = ax.plot(times, values, "o", markersize=3.5, label=label)
            ax.vlines(times, 0, values, color=dots.get_color(), linewidth=1)
        else:
            ax.plot(*_axes.thinned(times, values), linewidth=1.2, label=label)
    if fs is None:
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=f"Time ({unit})", ylabel="Tap value")
    ax.grid(True, alpha=0.3)
    _axes.legend(ax)
    return ax


def _checked_panels(show: str | Sequence[str] | None, ax: Any) -> list[str]:
    if show is None:
        return list(_PANELS)[: None if ax is None else max(1, np.size(ax))]
    names = [show] if isinstance(show, str) else list(show)
    if not names or any(name not in _PANELS for name in names):
        raise ValueError(f"show={show!r} is unknown: use any of {', '.join(map(repr, _PANELS))}")
    return names


def _lowest_on_log_axis(fs: float, longest: int) -> float:
    """Three decades, or more for a filter long enough to have detail further down."""
    return min(fs / 2400, max(fs / longest, fs / 240000))


def _frequencies_within(limits: Any, fs: float, longest: int, log: bool) -> Array:
    ends = _checks.real_vector("limits", limits)
    if len(ends) != 2 or not -fs / 2 <= ends[0] < ends[1] <= fs / 2 or (log and ends[0] <= 0):
        raise ValueError(
            f"limits={ends.tolist()} is not a range of frequencies: give (low, high) "
            f"{'above 0 and ' * log}within fs/2 = {fs / 2:.12g}"
        )
    count = 16 * longest * (ends[1] - ends[0]) / fs
    return np.linspace(ends[0], ends[1], int(min(max(count, 2048), 2**15)))


def _curve(one: design.Response, panel: str) -> Array:
    if panel != "group_delay":
        return one.gain_db if panel == "gain" else one.phase
    # The delay of what is stopped means little, and spikes at every null.
    return np.where(one.gain >= one.gain.max() / 100, one.group_delay, np.nan)


def _delay_range(responses: Sequence[design.Response]) -> tuple[float, float]:
    """From no delay to all but the rarest ones."""
    ends = [0.0]
    for one in responses:
        delays = _curve(one, "group_delay")
        ends += np.nanpercentile(delays, [0.5, 99.5]).tolist()
    margin = max(0.5, (max(ends) - min(ends)) / 8)
    return min(ends) - margin, max(ends) + margin


def response(
    taps: Filters,
    *,
    fs: float,
    log: bool = False,
    limits: tuple[float, float] | None = None,
    show: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
    ax: Any = None,
) -> Any:
    """Draw the gain, phase and group delay of one or several filters.

    Parameters
    ----------
    taps : array_like, sequence or dict
        One filter, or several as a list, the rows of an array, or a dict from label to taps.
    fs : float
        The sample rate in Hz.
    log : bool
        Use a logarithmic frequency axis, which shows positive frequencies only.
    limits : (float, float), optional
        The lowest and highest frequency to draw, for a close look at a narrow band.
    show : str or sequence of str, optional
        The panels: any of "gain", "phase" and "group_delay". By default all three, or as many of
        them as `ax` holds. Group delay is drawn where the gain is within 40 dB of its peak.
    labels : str or sequence of str, optional
        A name for each filter.
    ax : matplotlib.axes.Axes or sequence of them, optional
        One Axes for each panel. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes or ndarray
        The Axes of a single panel, or an array of them for several, as `plt.subplots` gives.

    Raises
    ------
    ValueError
        If the taps are empty or not finite, or `show`, `limits`, `labels` or `ax` does not fit.

    Examples
    --------
    >>> import firlane as fl
    >>> notch = fl.design.bandstop(45, 55, fs=1000)
    >>> ax = fl.plot.response(notch, fs=1000, show="gain", limits=(30, 70))
    >>> ax.get_ylabel()
    'Gain (dB)'
    """
    filters = _filters(taps, labels)
    fs = _checks.positive_number("fs", fs)
    names = _checked_panels(show, ax)
    longest = max(len(one.taps) for one in filters)
    points: Any = 2**15 + 1 if log and longest <= 2**13 else None
    if limits is not None:
        points = _frequencies_within(limits, fs, longest, log)
    responses = [design.response(one.taps, fs=fs, points=points) for one in filters]
    lowest = _lowest_on_log_axis(fs, longest) if log else min(one.freqs[0] for one in responses)
    lowest, highest = (lowest, fs / 2) if limits is None else points[[0, -1]]
    # Nulls lie about fs / numtaps apart, so twice that holds the peak of a ripple.
    ripples = [
        int(2 * fs / len(taps) / (one.freqs[1] - one.freqs[0]))
        for (_, taps), one in zip(filters, responses, strict=True)
    ]

    axes = _axes.panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        had_data = panel.has_data()
        for (label, _), one in zip(filters, responses, strict=True):
            values = _curve(one, name)
            _axes.draw_against_frequency(panel, one.freqs, values, log, linewidth=1.2, label=label)
        _axes.frequency_axis(panel, lowest, highest, log)
        panel.set_ylabel(_PANELS[name])
        if name == "gain":
            levels = _axes.decibel_range([one.gain_db for one in responses], ripples)
            _axes.set_level_range(panel, *levels, had_data)
        elif name == "group_delay":
            _axes.set_level_range(panel, *_delay_range(responses), had_data)
        if ax is None:
            panel.label_outer()
    if ax is None:
        axes[0].figure.align_ylabels()
    _axes.legend(axes[0])
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)
