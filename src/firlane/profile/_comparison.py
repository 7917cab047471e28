"""Two profiles against each other: side by side, or as a list of what has regressed."""

import numbers
from collections.abc import Callable
from statistics import geometric_mean

from ._records import Cell, Measurements
from ._text import (
    block_title,
    columns,
    counted,
    figure,
    findings,
    heading,
    job,
    nanoseconds,
    size_title,
    time_unit,
    workload,
)


def _shared_cells(
    first: Measurements, second: Measurements, describe: Callable[[Measurements], str]
) -> list[tuple[Cell, Cell]]:
    """The cells of both, of two profiles whose jobs `describe` must find the same."""
    if describe(first) != describe(second):
        raise ValueError(
            f"the profiles are of different jobs, one of {describe(first)} and the other of "
            f"{describe(second)}. Measure both with the same options"
        )
    others = {(cell.block, cell.taps): cell for cell in second.cells}
    pairs = [(one, others[key]) for one in first.cells if (key := (one.block, one.taps)) in others]
    if not pairs:
        raise ValueError(
            "the profiles have no block size and tap count in common: "
            "measure both with the same --blocks and --taps"
        )
    return pairs


def _headings(**profiles: Measurements) -> list[str]:
    return [
        f"{'' if index else label + ':':<{len(label) + 1}} {line}"
        for label, profile in profiles.items()
        for index, line in enumerate(heading(profile))
    ]


def side_by_side(first: Measurements, second: Measurements) -> str:
    pairs = _shared_cells(first, second, job)
    lines, speed_ups = _headings(A=first, B=second), []
    for block in sorted({cell.block for cell, _ in pairs}):
        rows = [["taps", "A", "B", "A / B", "A picks", "B picks", "A's gain", "B's gain"]]
        for left, right in (pair for pair in pairs if pair[0].block == block):
            ratio = (left.timed["auto"] / first.channels) / (right.timed["auto"] / second.channels)
            speed_ups.append(ratio)
            times = nanoseconds(first, left, "auto"), nanoseconds(second, right, "auto")
            gains = (f"{figure(cell.gain() or 0)}x" for cell in (left, right))
            rows.append(
                [f"{left.taps:,}", *times, figure(ratio), left.chosen, right.chosen, *gains]
            )
        title = f"{block_title(first, block)}: nanoseconds per {time_unit(first)} under auto"
        lines += ["", title, *columns(rows)]
        ours, theirs = findings(first, block), findings(second, block)
        lines += [f"  {name}: A {ours[name]}; B {theirs[name]}" for name in ours if name in theirs]
    lines += [
        "",
        "gain: how many times faster auto is than NumPy's FFT path on the same machine",
        f"B runs at {figure(geometric_mean(speed_ups))} times the speed of A "
        f"(geometric mean of the {len(pairs)} cells in common).",
    ]
    return "\n".join(lines)


def _fall(old: Cell, new: Cell) -> float:
    """The share of its gain that a cell has lost."""
    return 1 - (new.gain() or 0) / (old.gain() or 1)


def regressed(old: Measurements, new: Measurements, tolerance: float) -> list[tuple[Cell, Cell]]:
    if isinstance(tolerance, bool) or not isinstance(tolerance, numbers.Real):
        raise TypeError(f"tolerance must be a number, not {tolerance!r}")
    if not 0 <= tolerance < 1:
        raise ValueError(f"tolerance is a share from 0 to under 1, as 0.2 for 20%, not {tolerance}")
    # The margin keeps rounding from turning an equal gain, or a fall of just that share, into more.
    return [pair for pair in _shared_cells(old, new, workload) if _fall(*pair) > tolerance + 1e-9]


def regression_report(old: Measurements, new: Measurements, tolerance: float) -> str:
    found, shared = regressed(old, new, tolerance), _shared_cells(old, new, workload)
    lines = [*_headings(old=old, new=new), ""]
    if found:
        rows = [[size_title(new), "taps", "old gain", "new gain", "fall", "old picks", "new picks"]]
        for before, after in found:
            gains = (f"{figure(cell.gain() or 0)}x" for cell in (before, after))
            fall, picks = f"{_fall(before, after):.1%}", (before.chosen, after.chosen)
            rows.append([f"{after.block:,}", f"{after.taps:,}", *gains, fall, *picks])
        lines += [*columns(rows), ""]
    if missing := len(old.cells) - len(shared):
        lines.append(f"Not compared: {counted(missing, 'cell')} that the new profile lacks.")
    lines += [
        "gain: how many times faster auto is than NumPy's FFT path in the same run",
        f"{len(found) or 'None'} of {counted(len(shared), 'cell')} regressed by more than "
        f"{100 * tolerance:g}%.",
    ]
    return "\n".join(lines)
