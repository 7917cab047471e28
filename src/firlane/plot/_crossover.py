"""The picture of a profile: cost against taps for each block size, and a map of the winners."""

from __future__ import annotations

import itertools
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from firlane._support.extras import require

from ._axes import as_text, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from firlane.profile import Profile

# The Okabe-Ito colours, which colour-blind readers can tell apart.
_COLOURS = {
    "direct": "#E69F00",
    "overlap-add": "#0072B2",
    "overlap-save": "#0072B2",
    "partitioned": "#009E73",
    "auto": "black",
    "numpy-fft": "#777777",
    "lfilter": "#CC79A7",
    "oaconvolve": "#56B4E9",
    "np.convolve": "#CC79A7",
    "fftconvolve": "#332288",
    "scipy-auto": "#882255",
}
# The user's contenders are dashed and marked, each with another pair of these.
_GUEST_COLOURS, _GUEST_MARKERS = ("#D00000", "#7A5C00", "#6A00D0", "#005A50"), "sD^"
_RIVALS = {
    "fft": ("#D55E00", "our FFT overtakes direct"),
    "numpy-fft": ("#555555", "NumPy's FFT path overtakes direct"),
    "scipy-fft": ("#AA4499", "SciPy's FFT overtakes np.convolve"),
}
# The crossovers' figures stand above the frame, at least this share of its width apart.
_FIGURE_GAP = 0.19
_LEGEND_CHARACTERS = 165  # in a row across the whole picture
_MOST_LABELLED_COLUMNS = 24


def crossover(profile: Profile, *, block: int | None = None, ax: Axes | None = None) -> Any:
    """Draw the result of `firlane.profile.crossover`.

    By default a new figure gets a panel for each block size, with every method's cost against the
    tap count and the crossovers marked, above a map of the fastest method and its gain over
    NumPy's FFT path.

    Parameters
    ----------
    profile : Profile
        What was measured.
    block : int, optional
        Draw only this block size's panel.
    ax : matplotlib.axes.Axes, optional
        Draw here: that panel, or without `block` the map.

    Returns
    -------
    matplotlib.axes.Axes, or an array of them
        What was drawn on. For the whole picture it is an array, with the map last.

    Raises
    ------
    TypeError
        If `profile` is not a Profile.
    ValueError
        If it has no cells, or `block` was not measured.

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover([8, 64], 256, effort=0.01)
    >>> fl.plot.crossover(profile, block=256).get_title()
    'Blocks of 256'
    """
    from firlane.profile import Profile

    if not isinstance(profile, Profile):
        raise TypeError(
            f"profile must be a Profile, not {type(profile).__name__}: "
            "get one from firlane.profile.crossover() or firlane.profile.load(path)"
        )
    if not profile.cells:
        raise ValueError("profile has no cells to draw: let it run for longer")
    if block is not None and block not in profile.blocks:
        raise ValueError(f"block={block!r} was not measured: use one of {profile.blocks}")
    if ax is None and block is None:
        figure = require("matplotlib.pyplot", "cli").figure(layout="constrained")
        return np.array(draw_all(profile, figure), dtype=object)
    (panel,) = panels(ax, 1)
    if block is None:
        _draw_map(profile, panel)
    else:
        _draw_costs(profile, block, panel)
        _legend_beside(panel)
    return panel


def draw_all(profile: Profile, figure: Figure) -> list[Axes]:
    """Fill an empty figure that has constrained layout, and size it to fit."""
    from firlane.profile._text import job_line

    blocks = profile.blocks
    columns = 2 if len(blocks) == 4 else min(len(blocks), 3)
    rows = math.ceil(len(blocks) / columns)
    heights = 2.2 * rows, 0.27 * len(blocks) + 0.2
    machine = profile.machine
    title = f"{job_line(profile)}\n{machine.cpu}, {machine.instruction_set}"
    parts = figure.add_gridspec(2, height_ratios=heights)
    grid = parts[0].subgridspec(rows, columns)

    legend: dict[str, Any] = {}
    axes: list[Axes] = []
    for index, block in enumerate(blocks):
        ax = figure.add_subplot(grid[index], sharey=axes[0] if axes else None)
        axes.append(ax)
        _draw_costs(profile, block, ax)
        if index % columns:
            ax.set_ylabel("")
        handles, labels = ax.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    across = max(_LEGEND_CHARACTERS // (max(map(len, legend)) // 2 + 14), 1)
    legend_rows = math.ceil(len(legend) / across)
    figure.set_size_inches(11, sum(heights) + 0.75 * rows + 1.1 + 0.2 * legend_rows)
    # The title heads the legend, because the layout would put a suptitle in the legend's place.
    heading = figure.legend(
        legend.values(),
        legend.keys(),
        loc="outside upper center",
        ncols=math.ceil(len(legend) / legend_rows),
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        title=title + " (interrupted)" * profile.interrupted,
        title_fontsize="large",
    )
    heading.get_title().set(parse_math=False, multialignment="center")
    axes.append(figure.add_subplot(parts[1]))
    _draw_map(profile, axes[-1])
    return axes


def _legend_beside(ax: Axes, **options: Any) -> None:
    """Outside the frame, where no curve can run through it."""
    ax.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small", **options
    )


def _draw_costs(profile: Profile, block: int, ax: Axes) -> None:
    from firlane.profile._records import cells_of
    from firlane.profile._text import block_title, time_unit

    cells = cells_of(profile, block)
    taps = [cell.taps for cell in cells]
    scale = 1e9 / (block * profile.channels)
    guest_styles = zip(itertools.cycle(_GUEST_COLOURS), itertools.cycle(_GUEST_MARKERS))
    for name in cells[0].seconds:
        costs = [cell.timed.get(name, math.nan) * scale for cell in cells]
        if name == "auto":
            ax.plot(taps, costs, "o", color="black", fillstyle="none", ms=5, mew=0.8, label=name)
        elif name in _COLOURS:
            style = ".:" if name == "scipy-auto" else ".-"  # It lies on one of the others.
            ax.plot(taps, costs, style, color=_COLOURS[name], ms=3, label=name)
        else:
            colour, marker = next(guest_styles)
            label = as_text(textwrap.fill(name, 40))
            ax.plot(taps, costs, f"{marker}--", color=colour, ms=3.5, linewidth=1.2, label=label)
    if profile.fs is not None:
        budget = 1e9 / (profile.fs * profile.channels)
        ax.axhline(budget, color="#AA0000", linestyle=":", linewidth=1, label="real time")

    ax.set_xscale("log")
    ax.set_yscale("log")
    _mark_crossovers(profile, block, ax)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda n, _: f"{n / 1000:g}k" if n >= 1000 else f"{n:g}")
    ax.grid(alpha=0.25)
    ax.set_title(block_title(profile, block), fontsize="medium", pad=17)
    ax.set_xlabel("taps")
    ax.set_ylabel(f"ns per {time_unit(profile)}")


def _mark_crossovers(profile: Profile, block: int, ax: Axes) -> None:
    marks = []
    for found in profile.crossovers:
        if found.block == block and found.taps and found.low and found.high:
            colour, label = _RIVALS[found.rival]
            ax.axvspan(found.low, found.high, color=colour, alpha=0.15, linewidth=0)
            ax.axvline(found.taps, color=colour, linestyle="--", linewidth=1, label=label)
            marks.append((found.taps, colour))
    marks.sort()
    left, right = ax.get_xlim()
    places = [math.log(taps / left) / math.log(right / left) for taps, _ in marks]
    spread = list(itertools.accumulate(places, lambda last, own: max(own, last + _FIGURE_GAP)))
    shift = (sum(spread) - sum(places)) / max(len(places), 1)  # to keep them centred on their lines
    for (taps, colour), place in zip(marks, spread, strict=True):
        ax.annotate(
            f"{taps:,}",
            (place - shift, 1),
            xycoords="axes fraction",
            xytext=(0, 2),
            textcoords="offset points",
            ha="center",
            va="bottom",
            color=colour,
            fontweight="bold",
            annotation_clip=False,
        )


def _draw_map(profile: Profile, ax: Axes) -> None:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    blocks, taps = profile.blocks, profile.taps
    step = math.ceil(len(taps) / _MOST_LABELLED_COLUMNS)
    image = np.zeros((len(blocks), len(taps), 4))
    tints = {}
    for cell in profile.cells:
        row, column = blocks.index(cell.block), taps.index(cell.taps)
        image[row, column] = tints[cell.winner] = to_rgba(_COLOURS[cell.winner], 0.45)
        gain = cell.gain(cell.winner) or 0
        if column % step == 0:
            text = f"{gain:.{0 if gain >= 9.95 else 1}f}\N{MULTIPLICATION SIGN}"
            ax.text(column, row, text, ha="center", va="center", fontsize="small")
    edges = (np.arange(len(values) + 1) - 0.5 for values in (taps, blocks))
    ax.pcolormesh(*edges, image, edgecolors="white", linewidth=1)
    ax.set_xticks(range(0, len(taps), step), [f"{n:,}" for n in taps[::step]], fontsize="small")
    ax.set_yticks(range(len(blocks)), [f"{n:,}" for n in blocks], fontsize="small")
    ax.set_title("The fastest method, and its gain over NumPy's FFT path", fontsize="medium")
    ax.set_xlabel("taps")
    ax.set_ylabel("length" if profile.one_shot else "block size")
    patches = [Patch(color=tints[name], label=name) for name in _COLOURS if name in tints]
    _legend_beside(ax, handles=patches)
