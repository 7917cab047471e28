"""Profiles as tables of text: one alone, or two side by side."""

import os
from collections.abc import Sequence
from statistics import geometric_mean

from ._files import load
from ._result import FFT, RIVALS, Cell, Crossover, Profile, RealTimeLimit
from ._streams import NUMPY

RIVAL_NAMES = {FFT: "our FFT methods", NUMPY: "NumPy's FFT path"}


def figure(value: float) -> str:
    """Three significant digits, or a whole number; never an exponent."""
    if value >= 99.95:
        return f"{value:,.0f}"
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{decimals}f}"


def workload(profile: Profile) -> str:
    """The type, channels and sample rate in a few words."""
    parts = [profile.dtype, f"{profile.channels} channel{'s' * (profile.channels != 1)}"]
    return ", ".join(parts if profile.fs is None else [*parts, f"{profile.fs:,.10g} Hz"])


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]


def _heading(profile: Profile) -> list[str]:
    machine = profile.machine
    versions = ", ".join(f"{name} {version}" for name, version in machine.versions.items())
    stopped = "; interrupted, so incomplete" * profile.interrupted
    return [
        f"{machine.cpu}, {machine.instruction_set}, {machine.system}",
        f"{versions}; {workload(profile)}{stopped}",
    ]


def _nanoseconds(profile: Profile, cell: Cell, method: str) -> str:
    seconds = cell.seconds.get(method)
    return "skipped" if seconds is None else figure(seconds * 1e9 / cell.block / profile.channels)


def _crossover(profile: Profile, found: Crossover | None) -> str:
    if found is None:
        return "not searched"
    if found.taps is not None:
        return f"{found.taps:,} taps ({found.low:,} to {found.high:,})"
    taps = [cell.taps for cell in profile.cells if cell.block == found.block]
    if found.always == "direct":
        return f"none up to {max(taps):,} taps"
    return f"none: ahead at {min(taps):,} taps"


def _limit(limit: RealTimeLimit | None) -> str:
    if limit is None:
        return "not searched"
    return f"{'at least ' * limit.at_least}{limit.taps:,} taps" if limit.taps else "none"


def _findings(profile: Profile, block: int) -> dict[str, str]:
    """The answers for one block size, by their column titles."""
    found = {c.rival: c for c in profile.crossovers if c.block == block}
    answers = {RIVAL_NAMES[rival]: _crossover(profile, found.get(rival)) for rival in RIVALS}
    if profile.fs is not None:
        limits = {limit.block: limit for limit in profile.real_time_limits}
        answers["longest in real time"] = _limit(limits.get(block))
    return answers


def _block_table(profile: Profile, block: int) -> list[str]:
    cells = [cell for cell in profile.cells if cell.block == block]
    methods = list(cells[0].seconds)
    rows = [["taps", *methods, "auto picks", "gain", *["load"] * (profile.fs is not None)]]
    for cell in cells:
        auto = cell.timed["auto"]
        row = [f"{cell.taps:,}", *(_nanoseconds(profile, cell, method) for method in methods)]
        row += [cell.chosen, f"{figure(cell.timed[NUMPY] / auto)}x"]
        if profile.fs is not None:
            row.append(f"{figure(100 * (cell.load(profile.fs) or 0))}%")
        rows.append(row)
    return ["", f"Blocks of {block:,}: nanoseconds per sample", *_columns(rows)]


def describe(profile: Profile) -> str:
    lines = _heading(profile)
    if not profile.cells:
        return "\n".join([*lines, "", "Nothing was measured."])
    for block in profile.blocks:
        lines += _block_table(profile, block)
    lines += ["", "gain: how many times faster auto is than NumPy's FFT path (numpy-fft)"]
    if profile.fs is not None:
        lines.append("load: the share of one core that auto needs in real time")
    if any(None in cell.seconds.values() for cell in profile.cells):
        lines.append("skipped: hopelessly slow, or (partitioned) too few taps to partition")
    findings = {block: _findings(profile, block) for block in profile.blocks}
    rows = [["block", *findings[profile.blocks[0]]]]
    rows += [[f"{block:,}", *answers.values()] for block, answers in findings.items()]
    return "\n".join([*lines, "", "Crossovers: where direct form is overtaken by", *_columns(rows)])


def compare(a: Profile | str | os.PathLike[str], b: Profile | str | os.PathLike[str]) -> str:
    """Two profiles, or their JSON files, side by side as a table."""
    first, second = (p if isinstance(p, Profile) else load(p) for p in (a, b))
    others = {(cell.block, cell.taps): cell for cell in second.cells}
    pairs = [
        (cell, others[key]) for cell in first.cells if (key := (cell.block, cell.taps)) in others
    ]
    if not pairs:
        raise ValueError(
            "the profiles have no block size and tap count in common: "
            "measure both with the same --blocks and --taps"
        )
    lines = []
    for label, profile in (("A", first), ("B", second)):
        machine, details = _heading(profile)
        lines += [f"{label}: {machine}", f"   {details}"]

    speed_ups = []
    for block in sorted({cell.block for cell, _ in pairs}):
        rows = [["taps", "A", "B", "A / B", "A picks", "B picks", "A's gain", "B's gain"]]
        for left, right in (pair for pair in pairs if pair[0].block == block):
            ratio = (left.timed["auto"] / first.channels) / (right.timed["auto"] / second.channels)
            speed_ups.append(ratio)
            times = _nanoseconds(first, left, "auto"), _nanoseconds(second, right, "auto")
            gains = (f"{figure(cell.gain() or 0)}x" for cell in (left, right))
            rows.append(
                [f"{left.taps:,}", *times, figure(ratio), left.chosen, right.chosen, *gains]
            )
        lines += ["", f"Blocks of {block:,}: nanoseconds per sample under auto", *_columns(rows)]
        ours, theirs = _findings(first, block), _findings(second, block)
        lines += [
            f"  {'direct against ' * (title in RIVAL_NAMES.values())}{title}: "
            f"A {ours[title]}; B {theirs[title]}"
            for title in ours
            if title in theirs
        ]
    lines += [
        "",
        "gain: how many times faster auto is than NumPy's FFT path on the same machine",
        f"B runs at {figure(geometric_mean(speed_ups))} times the speed of A "
        f"(geometric mean of the {len(pairs)} cells in common).",
    ]
    return "\n".join(lines)
