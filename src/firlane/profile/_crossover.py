"""The profiler: time a grid of tap counts by block sizes, then search between its cells."""

import platform
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import firlane as fl
from firlane._support.extras import require

from . import _search
from ._records import RIVALS, Cell, Crossover, Machine, RealTimeLimit
from ._result import Profile
from ._settings import MAX_EFFORT, Settings, checked_settings, positive
from ._streams import METHODS, NUMPY, RESAMPLING_METHODS, SCIPY
from ._timing import alternate, time_each_call

_SECONDS_PER_CONTENDER = 0.008
_PASSES = 5
_GRID_PASSES = (0, 2)
# Stands for the lead over a direct form that was skipped as hopeless.
_HOPELESS_LEAD = 100.0

ProgressCallback = Callable[[float, str], None]


def crossover(
    taps: int | Iterable[int] | None = None,
    blocks: int | Iterable[int] | None = None,
    *,
    dtype: DTypeLike = "float32",
    channels: int = 1,
    matrix: tuple[int, int] | None = None,
    resample: tuple[int, int] | None = None,
    scipy: bool = False,
    fs: float | None = None,
    effort: float = 1.0,
    progress: ProgressCallback | None = None,
) -> Profile:
    """Time each method on streams, and find where FFT overtakes the direct form.

    Parameters
    ----------
    taps, blocks : int or iterable of int, optional
        The tap counts and block sizes to time. By default, 4 to 65,536 taps in steps of two times,
        and blocks of 16, 64, 256, 1024, 4096 and 65,536.
    dtype : data-type
        The type of the signal and the taps: float32, float64, complex64 or complex128.
    channels : int
        How many channels each block holds.
    matrix : (int, int), optional
        Time a `~firlane.MatrixFilter` with these counts of inputs and outputs, in place of one
        filter. The tap counts are those of each of its filters.
    resample : (int, int), optional
        Time a `~firlane.Resampler` with this `up` and `down` and given taps, in place of one
        filter. The block sizes count inputs, and are rounded up to multiples of `down`.
    scipy : bool
        Also time SciPy's ``lfilter`` and ``oaconvolve``.
    fs : float, optional
        A sample rate. Adds the real-time load, and the longest filter that keeps up.
    effort : float
        Time everything this many times as long. Raise it on a busy machine.
    progress : callable, optional
        Called before each step with the share done, from 0 to 1, and a few words on the step.

    Returns
    -------
    Profile
        What was measured. Ctrl-C ends the run early and returns it too, with `interrupted` set.

    Raises
    ------
    TypeError
        If a count is not a whole number, or `dtype` is another type.
    ValueError
        If a value is out of range, options conflict, or the sizes would need too much memory.

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover(taps=[4, 4096], blocks=[1024], effort=0.01)
    >>> 4 < profile.crossover(1024).taps <= 4096
    True
    """
    settings = checked_settings(taps, blocks, dtype, channels, matrix, resample)
    if scipy and (settings.matrix or settings.resample):
        raise ValueError("scipy times one filter only: leave it out for a matrix or resampling")
    fs = None if fs is None else positive("fs", fs, 1e12)
    run = _Run(settings, fs, positive("effort", effort, MAX_EFFORT), scipy)
    steps = run.steps()
    total = sum(weight for weight, _, _ in steps)
    done = 0
    try:
        for weight, note, step in steps:
            if progress is not None:
                progress(done / total, note)
            step()
            done += weight
    except KeyboardInterrupt:
        return run.result(interrupted=True)
    return run.result(interrupted=False)


class _Run:
    """One profile's settings, and what has been measured so far."""

    def __init__(self, settings: Settings, fs: float | None, effort: float, scipy: bool) -> None:
        self.settings, self.fs = settings, fs
        self.taps, self.blocks, self.workload = settings.taps, settings.blocks, settings.workload
        self.seconds = _SECONDS_PER_CONTENDER * effort
        methods = RESAMPLING_METHODS if settings.resample else METHODS
        self.names = (*methods, NUMPY, *(SCIPY if scipy else ()))
        info = fl.info()
        versions = {
            "firlane": info.version,
            "python": platform.python_version(),
            "numpy": np.__version__,
        }
        if scipy:
            versions["scipy"] = require("scipy", "scipy").__version__
        system = f"{platform.system()} {platform.machine()}"
        self.machine = Machine(info.cpu, info.instruction_set, system, versions)
        # By (block, taps, rival), on the grid or between its cells: both times in each round.
        self.pairs: dict[tuple[int, int, str], list[tuple[float, float]]] = {}
        self.cells: dict[tuple[int, int], Cell] = {}
        # By (block, rival): each bisection's last bounds, and each probe's noise.
        self.brackets: dict[tuple[int, str], list[tuple[int, int]]] = {}
        self.noises: dict[tuple[int, str], list[float]] = {}
        self.crossovers: dict[tuple[int, str], Crossover] = {}
        self.limits: list[RealTimeLimit] = []

    def steps(self) -> list[tuple[int, str, Callable[[], None]]]:
        """(rough cost, description, call) for all the work, in order."""
        steps: list[tuple[int, str, Callable[[], None]]] = []

        def add(weight: int, note: str, step: Callable[..., None], block: int, *rest: Any) -> None:
            steps.append((weight, f"blocks of {block}, {note}", lambda: step(block, *rest)))

        # Everything is timed in several passes, so that one busy spell cannot sway a figure.
        for index in range(_PASSES):
            for block in self.blocks:
                for taps in self.taps if index in _GRID_PASSES else ():
                    add(1, f"{taps} taps", self.time_cell, block, taps)
                for rival in RIVALS:
                    add(2, f"crossover with {rival}", self.bisect, block, rival)
        if self.fs is not None:
            for block in self.blocks:
                add(8, "longest filter", self.find_real_time_limit, block, block / self.fs)
        return steps

    def result(self, interrupted: bool) -> Profile:
        found = tuple(self.cells.values()), tuple(self.crossovers.values()), tuple(self.limits)
        of = self.settings
        return Profile(
            self.machine,
            of.dtype,
            of.channels,
            self.fs,
            *found,
            interrupted,
            of.matrix,
            of.resample,
        )

    def race(self, block: int, taps: int, names: Sequence[str]) -> dict[str, list[float]]:
        """Time some contenders once more, and pair each round's times with the direct form's."""
        contenders = self.workload(block, taps).contenders(names)
        seconds = self.seconds * len(contenders)
        turns = alternate(contenders, seconds=seconds, rounds=5, min_rounds=2)
        for rival, members in RIVALS.items():
            if rounds := [turns[name] for name in members if name in turns]:
                pairs = self.pairs.setdefault((block, taps, rival), [])
                if "direct" in turns:
                    paired = zip(turns["direct"], *rounds, strict=False)
                    pairs.extend((direct, min(others)) for direct, *others in paired)
        return turns

    def lead(self, block: int, taps: int, rival: str) -> float:
        """The direct form's time over the rival's.

        Near a crossover, one quiet moment that only one of them had would decide between best
        times. So neighbouring turns are compared, and the median counts. Only the quieter half
        does, because a busy machine slows NumPy more than it slows us.
        """
        pairs = sorted(self.pairs[block, taps, rival], key=sum)
        leads = [direct / other for direct, other in pairs[: len(pairs) // 2 + 1]]
        return statistics.median(leads or [_HOPELESS_LEAD])

    def time_cell(self, block: int, taps: int) -> None:
        best = {name: min(times) for name, times in self.race(block, taps, self.names).items()}
        if earlier := self.cells.get((block, taps)):
            best = {name: min(time, earlier.timed[name]) for name, time in best.items()}
        seconds = {name: best.get(name) for name in self.names}
        chosen = self.workload(block, taps).stream("auto").plan.method
        self.cells[block, taps] = Cell(block, taps, seconds, chosen)

    def bisect(self, block: int, rival: str) -> None:
        """Search once more for where `rival` overtakes the direct form, and update the estimate."""
        key = block, rival
        split = _search.split_point([self.lead(block, n, rival) for n in self.taps])
        if split in (0, len(self.taps)):
            self.crossovers[key] = Crossover(block, rival, always="direct" if split else rival)
            return
        noises = self.noises.setdefault(key, [0.0])
        names = ["direct", *(name for name in RIVALS[rival] if name in self.names)]

        def rival_wins(taps: int) -> bool:
            turns = self.race(block, taps, names)
            noises.extend(sorted(times)[1] / min(times) - 1 for times in turns.values())
            return self.lead(block, taps, rival) > 1

        # The search reaches past the two cells around the split, in case noise misjudged one.
        low = max(self.taps[split - 1] * 2 // 3, self.taps[0])
        high = min(self.taps[split] * 3 // 2, self.taps[-1])
        brackets = self.brackets.setdefault(key, [])
        brackets.append(_search.bisect(low, high, rival_wins))
        found = _search.combine(brackets, statistics.median(noises))
        self.crossovers[key] = Crossover(block, rival, *found)

    def find_real_time_limit(self, block: int, deadline: float) -> None:
        def falls_behind(taps: int) -> bool:
            work = self.workload(block, taps)
            calls = time_each_call(work.firlane(work.stream("auto")), repeats=5)
            return bool(calls.min(axis=0).max() > deadline)

        longest = self.settings.most_taps(block)
        if not falls_behind(longest):
            self.limits.append(RealTimeLimit(block, longest, at_least=True))
        else:
            taps = 0 if falls_behind(1) else _search.bisect(1, longest, falls_behind)[0]
            self.limits.append(RealTimeLimit(block, taps, at_least=False))
