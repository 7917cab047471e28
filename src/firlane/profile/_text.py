"""Profiles as tables of text, and the words that every account of them shares."""

from collections.abc import Container, Sequence

from ._records import FFT, SCIPY_FFT, SEARCHES, Cell, Crossover, Measurements, cells_of, searched
from ._samples import Samples
from ._streams import NUMPY

RIVAL_NAMES = {
    FFT: "our FFT methods",
    NUMPY: "NumPy's FFT path",
    SCIPY_FFT: "SciPy's FFT functions",
}


def figure(value: float) -> str:
    """Three significant digits, or a whole number; never an exponent."""
    if value >= 99.95:
        return f"{value:,.0f}"
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{decimals}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def job(profile: Measurements) -> str:
    """What was timed, in a few words."""
    if profile.one_shot:
        return "one-shot calls of convolve on whole arrays"
    if profile.matrix:
        inputs, outputs = profile.matrix
        ends = f"{counted(inputs, 'input')} to {counted(outputs, 'output')}"
        return f"a stream through a matrix from {ends}"
    if profile.resample:
        return "a stream resampling by {}/{}".format(*profile.resample)
    return "a stream through one filter"


def size_title(profile: Measurements) -> str:
    """What a cell's `block` counts."""
    return "length" if profile.one_shot else "block"


def block_title(profile: Measurements, block: int) -> str:
    return f"Length {block:,}" if profile.one_shot else f"Blocks of {block:,}"


def time_unit(profile: Measurements) -> str:
    """What each time is divided by."""
    return "frame" if profile.matrix else "input sample" if profile.resample else "sample"


def workload(profile: Measurements) -> str:
    """The job, with its types, channels and layout."""
    result = Samples(profile.dtype, profile.out_dtype).result.name
    parts = [profile.dtype if result == profile.dtype else f"{profile.dtype} to {result}"]
    if not profile.matrix:
        parts.append(counted(profile.channels, "channel"))
    if profile.matrix or profile.channels > 1 or profile.interleaved:
        parts.append("interleaved" if profile.interleaved else "planar")
    return f"{job(profile)}: {', '.join(parts)}"


def job_line(profile: Measurements) -> str:
    rate = "" if profile.fs is None else f", {profile.fs:,.10g} Hz"
    return f"For {workload(profile)}{rate}"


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
        job_line(profile),
        f"{machine.cpu}, {machine.instruction_set}, {machine.system}",
        f"{versions}{stopped}",
    ]


def nanoseconds(profile: Measurements, cell: Cell, method: str) -> str:
    seconds = cell.seconds.get(method)
    return "skipped" if seconds is None else figure(seconds * 1e9 / cell.block / profile.channels)


def crossover_text(profile: Measurements, found: Crossover | None, unit: str = " taps") -> str:
    if found is None:
        return "not searched"
    if found.taps is not None:
        return f"{found.taps:,}{unit} ({found.low:,} to {found.high:,})"
    taps = [cell.taps for cell in cells_of(profile, found.block)]
    if found.always is None:
        return "none: the lead changes"
    if found.always == found.of:
        return f"none up to {max(taps):,}{unit}"
    return f"none: ahead at {min(taps):,}{unit}"


def limit_text(profile: Measurements, block: int) -> str:
    for limit in profile.real_time_limits:
        if limit.block == block:
            return f"{'at least ' * limit.at_least}{limit.taps:,} taps" if limit.taps else "none"
    return "not searched"


def findings(profile: Measurements, block: int) -> dict[str, str]:
    """The answers for one block size, by their column titles."""
    answers = {
        f"{of} against {RIVAL_NAMES[rival]}": crossover_text(
            profile, searched(profile, block, rival)
        )
        for rival, of in SEARCHES.items()
        if of in profile.cells[0].seconds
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
        row = [f"{cell.taps:,}", *(nanoseconds(profile, cell, method) for method in methods)]
        row += [cell.chosen, f"{figure(cell.timed[NUMPY] / auto)}x"]
        if profile.fs is not None:
            row.append(f"{figure(100 * (cell.load(profile.fs) or 0))}%")
        rows.append(row)
    title = f"{block_title(profile, block)}: nanoseconds per {time_unit(profile)}"
    return [title, *columns(rows), ""]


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
    found = {block: findings(profile, block) for block in profile.blocks}
    rows = [[size_title(profile), *found[profile.blocks[0]]]]
    rows += [[f"{block:,}", *answers.values()] for block, answers in found.items()]
    return "\n".join([*lines, "", "Crossovers", *columns(rows)])
