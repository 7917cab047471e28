"""A profile's answer on one screen: each block size's crossover and fastest methods."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Sequence

from ._one_shot import NP_CONVOLVE, SCIPY_AUTO, SCIPY_CALLS
from ._records import FFT, GROUPS, SCIPY_FFT, Cell, Crossover, Measurements, cells_of, searched
from ._search import interpolate
from ._streams import NUMPY
from ._text import columns, crossover_text, figure, heading, limit_text, size_title

_WIDTH = 80
# Of 40 lines, this leaves some for the command line's own.
_HEIGHT = 35
# The function to go to is the faster one from the crossover up to this many times its taps.
_JUST_BEYOND = 4


def summary(profile: Measurements) -> str:
    lines = [part for line in heading(profile) for part in textwrap.wrap(line, _WIDTH)]
    if not profile.cells:
        return "\n".join([*lines, "", "Nothing was measured."])
    lines += _answer(profile)
    if SCIPY_AUTO in profile.cells[0].seconds:
        lines += _for_scipy(profile)
    if profile.contenders:
        each = [line for name in profile.contenders for line in _against(profile, name)]
        lines += each if len(lines) + len(each) <= _HEIGHT else _against_all(profile)
    for table in _further_tables(profile):
        if len(lines) + len(table) <= _HEIGHT:
            lines += table
    return "\n".join(lines)


def _table(
    profile: Measurements, title: str, titles: Sequence[str], rows: Iterable[Sequence[str]]
) -> list[str]:
    """A blank line and a table, from a row for each block size."""
    table = [[size_title(profile), *titles]]
    table += [[f"{block:,}", *row] for block, row in zip(profile.blocks, rows, strict=True)]
    if max(map(len, columns(table))) > _WIDTH:
        table = [[text.partition(" (")[0] for text in row] for row in table]  # without the ranges
    return ["", *textwrap.wrap(title, _WIDTH), *columns(table, left=range(1, len(titles) + 1))]


def _span(ratios: Sequence[float]) -> str:
    ends = (min(ratios), max(ratios)) if ratios else ()
    return " to ".join(dict.fromkeys(f"{figure(ratio)}x" for ratio in ends))


def _gains(cells: Iterable[Cell], over: str) -> str:
    return _span([cell.timed[over] / cell.timed["auto"] for cell in cells if over in cell.timed])


def _answer(profile: Measurements) -> list[str]:
    rows = []
    for block in profile.blocks:
        found = searched(profile, block, FFT)
        methods = _fastest_beyond(found, cells_of(profile, block))
        rows.append([crossover_text(profile, found, unit=""), methods])
    title = "The direct form is fastest below the crossover, in taps"
    return _table(profile, title, ["crossover (range)", "fastest from there on"], rows)


def _fastest_beyond(found: Crossover | None, cells: Sequence[Cell]) -> str:
    """The FFT methods that win past the crossover, in a few words.

    Overlap-add hands over to partitioned at the tap count that loses least time overall, so a
    near tie that noise has flipped does not add a change of method.
    """
    if found is None or found.always == "direct":
        return "direct throughout" if found else ""
    if "overlap-save" in cells[0].seconds:  # a resampler's only FFT method
        return "overlap-save"
    beyond = _beyond(found, cells)
    leads = (cell.timed["overlap-add"] / cell.timed.get("partitioned", 1e30) for cell in beyond)
    losses = list(itertools.accumulate(map(math.log, leads), initial=0.0))
    split = losses.index(min(losses))
    if split in (0, len(beyond)):
        return "overlap-add" if split else "partitioned"
    return f"overlap-add; partitioned from {beyond[split].taps:,}"


def _beyond(found: Crossover, cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell.taps >= (found.taps or 0)] or list(cells[-1:])


def _for_scipy(profile: Measurements) -> list[str]:
    rows = []
    for block in profile.blocks:
        found, cells = searched(profile, block, SCIPY_FFT), cells_of(profile, block)
        times = [{n: t for n, t in cell.timed.items() if n in SCIPY_CALLS} for cell in cells]
        best = [min(peers.values()) for peers in times]
        loss = max(peers[SCIPY_AUTO] / least for peers, least in zip(times, best, strict=True))
        gains = [least / cell.timed["auto"] for cell, least in zip(cells, best, strict=True)]
        threshold = crossover_text(profile, found, unit="")
        rows.append(
            [threshold, _function_beyond(found, cells), f"up to {figure(loss)}x", _span(gains)]
        )
    titles = ["leave at (range)", "go to", "SciPy loses", "firlane gains"]
    return [
        *_table(profile, "On NumPy and SciPy: when to leave np.convolve, in taps", titles, rows),
        "  SciPy loses by its own choice, scipy-auto. Ratios are to the best of four.",
    ]


def _function_beyond(found: Crossover | None, cells: Sequence[Cell]) -> str:
    if found is None or found.always == NP_CONVOLVE:
        return "stay" if found else ""
    beyond = _beyond(found, cells)
    near = [cell for cell in beyond if cell.taps <= _JUST_BEYOND * beyond[0].taps]
    return min(GROUPS[SCIPY_FFT], key=lambda name: sum(math.log(c.timed[name]) for c in near))


def _against(profile: Measurements, name: str) -> list[str]:
    rows = []
    for block in profile.blocks:
        cells = cells_of(profile, block)
        found = interpolate(cells, "auto", name)
        always = {"auto": "ahead throughout", name: "behind throughout", None: "the lead changes"}
        overtakes = crossover_text(profile, found) if found.taps else always[found.always]
        rows.append([overtakes, _gains(cells, name)])
    return _table(profile, f"Against {name}", ["auto overtakes it from", "auto is faster by"], rows)


def _against_all(profile: Measurements) -> list[str]:
    rows = [[name, _gains(profile.cells, name)] for name in profile.contenders]
    return ["", *columns([["contender", "auto is faster by"], *rows], left=(0, 1))]


def _further_tables(profile: Measurements) -> list[list[str]]:
    """The tables that follow if there is room, the most wanted first."""
    rows = [
        [crossover_text(profile, searched(profile, b, NUMPY)), _gains(cells_of(profile, b), NUMPY)]
        for b in profile.blocks
    ]
    titles = ["beats our direct form from", "auto is faster by"]
    tables = [_table(profile, "NumPy's FFT path", titles, rows)]
    if profile.fs is not None:
        limits = ([limit_text(profile, block)] for block in profile.blocks)
        tables.insert(0, _table(profile, "Real time, on one core", ["longest filter"], limits))
    if not (profile.one_shot or profile.matrix or profile.resample):
        tables.append(["", "Whole arrays have other crossovers: see --one-shot."])
    return tables
