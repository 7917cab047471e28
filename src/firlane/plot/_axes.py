"""Making and dressing the axes that the plots share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from firlane._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Array = NDArray[Any]

_WIDTH_INCHES = 7.0  # 700 pixels by default, so a README shows the text at its full size
_MOST_POINTS = 2**16


def panels(ax: Any, count: int) -> list[Axes]:
    """The caller's `count` axes, or that many stacked on a new figure."""
    if ax is None:
        _, grid = require("matplotlib.pyplot", "cli").subplots(
            count,
            sharex=True,
            squeeze=False,
            figsize=(_WIDTH_INCHES, 2.2 + 1.4 * count),
            height_ratios=[1.6] + [1] * (count - 1),
            layout="constrained",
        )
        return list(grid.flat)
    given = list(np.ravel(ax))
    if not all(isinstance(one, require("matplotlib.axes", "cli").Axes) for one in given):
        raise TypeError(f"ax is a {type(ax).__name__}: give matplotlib Axes, as plt.subplots makes")
    if len(given) != count:
        raise ValueError(f"ax holds {len(given)} Axes for {count} panel(s): give one per panel")
    return given


def checked_labels(labels: str | Sequence[str], count: int) -> list[str]:
    names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    if len(names) != count:
        raise ValueError(f"labels has {len(names)} name(s) for {count} curve(s): give one each")
    return names


def as_text(label: str) -> str:
    """Keep matplotlib from reading `$...$` as a formula, or hiding a label that starts with `_`."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def legend(ax: Axes) -> None:
    """Name the labelled curves above the frame, where the names can hide no data."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    columns = min(len(labels), max(1, 76 // (max(map(len, labels)) + 7)))
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        handlelength=1.4,
        columnspacing=1.2,
    )
    if title := ax.get_title():
        ax.set_title(title, pad=10 + 15 * -(-len(labels) // columns))


def thinned(x: Array, y: Array, log: bool = False) -> tuple[Array, Array]:
    """A curve with far more points than pixels, cut to each stretch's lowest and highest value."""
    if len(x) <= _MOST_POINTS:
        return x, y
    spacing = np.geomspace if log else np.linspace
    starts = np.unique(spacing(1, len(x), _MOST_POINTS // 4).astype(np.intp)) - 1
    extremes = np.stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)], axis=1)
    return np.repeat(x[starts], 2), extremes.ravel()


def draw_against_frequency(ax: Axes, freqs: Array, values: Array, log: bool, **style: Any) -> None:
    shown = freqs > 0 if log else slice(None)
    ax.plot(*thinned(freqs[shown], values[shown], log), **style)


def _short_frequency(value: float, _position: int | None) -> str:
    scale, prefix = next(
        (
            (10**power, prefix)
            for power, prefix in ((9, "G"), (6, "M"), (3, "k"))
            if abs(value) >= 10**power
        ),
        (1, ""),
    )
    return f"{value / scale:.9g}{prefix}".replace("-", "\N{MINUS SIGN}")


def frequency_axis(ax: Axes, lowest: float, highest: float, log: bool) -> None:
    ticker = require("matplotlib.ticker", "cli")
    if log:
        ax.set_xscale("log")
        decades = ticker.LogLocator(subs=(1, 2, 5) if highest < 3e3 * lowest else (1,))
        ax.xaxis.set_major_locator(decades if highest > 10 * lowest else ticker.AutoLocator())
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.grid(True, axis="x", which="minor", alpha=0.12)
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(_short_frequency))
    ax.set_xlim(lowest, highest)
    ax.set_xlabel("Frequency (Hz)")
    ax.grid(True, alpha=0.3)


def set_level_range(ax: Axes, bottom: float, top: float, had_data: bool) -> None:
    """Set the vertical range, without cutting off what an earlier call drew."""
    if had_data:
        bottom, top = min(bottom, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
    ax.set_ylim(bottom, top)


def decibel_range(curves: Sequence[Array], ripples: Sequence[int]) -> tuple[float, float]:
    """A range that shows each curve's peak and its quietest stretch, but not the depth of nulls.

    `ripples` has, for each curve, how many points are sure to hold more than a null.
    """
    peaks, floors = [], []
    for curve, ripple in zip(curves, ripples, strict=True):
        step = max(1, min(ripple, len(curve) // 16))
        peaks.append(float(curve.max()))
        floors.append(np.maximum.reduceat(curve, range(0, len(curve) - step + 1, step)).min())
    top = max(peaks)
    depth = top - float(min(floors))
    deepest = top - min(float(curve.min()) for curve in curves)
    span = max(6.0, min(depth + 20, deepest * 1.1, 140.0 if depth > 220 else 240.0))
    return top - span, top + max(1.0, span / 16)
