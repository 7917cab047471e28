"""Profiles as tables of text: one alone, or two side by side."""

from collections.abc import Container, Sequence
from statistics import geometric_mean

from ._records import FFT, RIVALS, Cell, Crossover, Measurements
from ._streams import NUMPY

RIVAL_NAMES = {FFT: "our FFT methods", NUMPY: "NumPy's FFT path"}


def figure(value: float) -> str:
    """Three significant digits, or a whole number; never an exponent."""
    if value >= 99.95:
        return f"{value:,.0f}"
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{decimals}f}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def job(profile: Measurements) -> str:
    """What the streams did, in a few words."""
    if profile.matrix:
        inputs, outputs = profile.matrix
        return f"a matrix from {_counted(inputs, 'input')} to {_counted(outputs, 'output')}"
    return "resampling by {}/{}".format(*profile.resample) if profile.resample else "one filter"


def time_unit(profile: Measurements) -> str:
    """What each time is divided by."""
    return "frame" if profile.matrix else "input sample" if profile.resample else "sample"


def workload(profile: Measurements) -> str:
    """The job, type, channels and sample rate in a few words."""
    parts = [job(profile)] if profile.matrix or profile.resample else []
    parts.append(profile.dtype)
    if not profile.matrix:
        parts.append(_counted(profile.channels, "channel"))
    return ", ".join(parts if profile.fs is None else [*parts, f"{profile.fs:,.10g} Hz"])


def cells_of(profile: Measurements, block: int) -> list[Cell]:
    return [cell for cell in profile.cells if cell.block == block]


def crossover_of(profile: Measurements, block: int, rival: str) -> Crossover | None:
    return next((c for c in profile.crossovers if (c.block, c.rival) == (block, rival)), None)


def columns(rows: Sequence[Sequence[str]], left: Container[int] = ()) -> list[str]:
    """Rows as lines, aligned to the right but for the columns in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "".join(f"  {{:{'<' if i in left else '>'}{w}}}" for i, w in enumerate(widths))
    return [layout.format(*row).rstrip() for row in rows]


def heading(profile: Measurements) -> list[str]:
    machine = profile.machine
    versions = ", ".join(f"{name} {version}" for name, version in machine.versions.items())
    stopped = "; interrupted, so incomplete" * profile.interrupted
    return [
        f"{machine.cpu}, {machine.instruction_set}, {machine.system}",
        f"{versions}; {workload(profile)}{stopped}",
    ]


def _nanoseconds(profile: Measurements, cell: Cell, method: str) -> str:
    seconds = cell.seconds.get(method)
    return "skipped" if seconds is None else figure(seconds * 1e9 / cell.block / profile.channels)


def crossover_text(profile: Measurements, found: Crossover | None, unit: str = " taps") -> str:
    if found is None:
        return "not searched"
    if found.taps is not None:
        return f"{found.taps:,}{unit} ({found.low:,} to {found.high:,})"
    taps = [cell.taps for cell in cells_of(profile, found.block)]
    if found.always == "direct":
        return f"none up to {max(taps):,}{unit}"
    return f"none: ahead at {min(taps):,}{unit}"


def limit_text(profile: Measurements, block: int) -> str:
    for limit in profile.real_time_limits:
        if limit.block == block:
            return f"{'at least ' * limit.at_least}{limit.taps:,} taps" if limit.taps else "none"
    return "not searched"


def _findings(profile: Measurements, block: int) -> dict[str, str]:
    """The answers for one block size, by their column titles."""
    answers = {
        RIVAL_NAMES[r]: crossover_text(profile, crossover_of(profile, block, r)) for r in RIVALS
    }
    if profile.fs is not None:
        answers["longest in real time"] = limit_text(profile, block)
    return answers


def _block_table(profile: Measurements, block: int) -> list[str]:
    cells = cells_of(profile, block)
    methods = list(cells[0].seconds)
    rows = [["taps", *methods, "auto picks", "gain", *["load"] * (profile.fs is not None)]]
    for cell in cells:
        auto = cell.timed["auto"]
        row = [f"{cell.taps:,}", *(_nanoseconds(profile, cell, method) for method in methods)]
        row += [cell.chosen, f"{figure(cell.timed[NUMPY] / auto)}x"]
        if profile.fs is not None:
            row.append(f"{figure(100 * (cell.load(profile.fs) or 0))}%")
        rows.append(row)
    return [f"Blocks of {block:,}: nanoseconds per {time_unit(profile)}", *columns(rows), ""]


def tables(profile: Measurements) -> str:
    """Every time and finding."""
    if not profile.cells:
        return ""
    lines = [line for block in profile.blocks for line in _block_table(profile, block)]
    lines += ["gain: how many times faster auto is than NumPy's FFT path (numpy-fft)"]
    if profile.fs is not None:
        lines.append("load: the share of one core that auto needs in real time")
    if any(None in cell.seconds.values() for cell in profile.cells):
        lines.append("skipped: hopelessly slow, or (partitioned) too few taps to partition")
    findings = {block: _findings(profile, block) for block in profile.blocks}
    rows = [["block", *findings[profile.blocks[0]]]]
    rows += [[f"{block:,}", *answers.values()] for block, answers in findings.items()]
    return "\n".join([*lines, "", "Crossovers: where direct form is overtaken by", *columns(rows)])


def side_by_side(first: Measurements, second: Measurements) -> str:
    if job(first) != job(second):
        raise ValueError(
            f"one profile is of {job(first)} and the other of {job(second)}: "
            "measure both with the same --matrix or --resample"
        )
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
        machine, details = heading(profile)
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
        lines += [
            "",
            f"Blocks of {block:,}: nanoseconds per {time_unit(first)} under auto",
            *columns(rows),
        ]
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
