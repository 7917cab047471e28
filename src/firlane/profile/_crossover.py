"""The profiler: time a grid of tap counts by block sizes, then search between its cells."""

import platform
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

import firlane as fl
from firlane._support.extras import require

from . import _search
from ._guests import Guests
from ._one_shot import SCIPY_CALLS
from ._records import SEARCHES, Cell, Crossover, Machine, RealTimeLimit, members
from ._result import Profile
from ._revisits import PAIR, Revisits
from ._settings import MAX_EFFORT, Settings, checked_samples, checked_settings, positive
from ._streams import METHODS, NUMPY, RESAMPLING_METHODS, SCIPY
from ._timing import alternate, time_each_call

_SECONDS_PER_CONTENDER = 0.008
_PASSES = 5
# The passes that time the grid: with all the contenders, or with the two that make the gain.
_FULL_PASSES, _GAIN_PASS = (0, 2), 3
# A step is left out of later passes once it has had this many seconds for each unit of its weight.
# Calls that slow outlast the spells that passes guard against.
_ALLOWANCE = 0.4
# Where checking the contenders alone takes this many seconds, each is timed once.
_VERY_SLOW = 1.0

ProgressCallback = Callable[[float, str], None]


def crossover(
    taps: int | Iterable[int] | None = None,
    blocks: int | Iterable[int] | None = None,
    *,
    dtype: DTypeLike = "float32",
    channels: int = 1,
    matrix: tuple[int, int] | None = None,
    resample: tuple[int, int] | None = None,
    one_shot: bool = False,
    interleaved: bool = False,
    out_dtype: DTypeLike | None = None,
    contenders: Mapping[str, Callable[..., Any]] | None = None,
    scipy: bool = False,
    fs: float | None = None,
    effort: float = 1.0,
    progress: ProgressCallback | None = None,
) -> Profile:
    """Time each method on streams or whole arrays, and find where FFT overtakes the direct form.

    Parameters
    ----------
    taps, blocks : int or iterable of int, optional
        The tap counts and block sizes to time. By default, 4 to 65,536 taps in steps of two times,
        and blocks of 16, 64, 256, 1024, 4096 and 65,536. With `one_shot`, `blocks` are the signal's
        lengths: by default 100 to a million, with 4 to 16,384 taps in steps of four times.
    dtype : data-type
        The signal's type: float32, float64, complex64, complex128 or any integer. The taps have
        the type that firlane works in.
    channels : int
        How many channels each block holds: up to 4096, or with `one_shot` 1,048,576 rows.
    matrix : (int, int), optional
        Time a `~firlane.MatrixFilter` with these counts of inputs and outputs, in place of one
        filter. The tap counts are those of each of its filters.
    resample : (int, int), optional
        Time a `~firlane.Resampler` with this `up` and `down` and given taps, in place of one
        filter. The block sizes count inputs, and are rounded up to multiples of `down`.
    one_shot : bool
        Time whole calls of `~firlane.convolve` in "full" mode, with their planning and their new
        result, in place of a prepared stream.

        .. versionadded:: 0.2.0
    interleaved : bool
        Lay the samples out as frames by channels, with time along axis 0.

        .. versionadded:: 0.2.0
    out_dtype : data-type, optional
        The result's type, as for `~firlane.convolve`. Without it, integers give float64.

        .. versionadded:: 0.2.0
    contenders : dict of callable, optional
        Your own code to time as well, by name. With `one_shot`, each is ``function(x, taps)``, like
        `numpy.convolve`. For streams, each is ``make(taps)``, which returns ``process(block)``.
        It gets all channels at once, in the job's type and layout.

        .. versionadded:: 0.2.0
    scipy : bool
        Also time SciPy's ``lfilter`` and ``oaconvolve``. With `one_shot`, time "np.convolve",
        "fftconvolve", "oaconvolve" and "scipy-auto", which is `scipy.signal.convolve`.
    fs : float, optional
        A stream's sample rate. Adds the real-time load, and the longest filter that keeps up.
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
        If a count is not a whole number, `dtype` is another type, or a contender is no function.
    ValueError
        If a value is out of range, options conflict, or the sizes would need too much memory.
        Also, before anything is timed, if a contender raises or gives a wrong result.

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover(taps=[4, 4096], blocks=[1024], effort=0.01)
    >>> 4 < profile.crossover(1024).taps <= 4096
    True
    """
    settings = checked_settings(
        taps,
        blocks,
        checked_samples(dtype, out_dtype, interleaved),
        channels=channels,
        matrix=matrix,
        resample=resample,
        one_shot=bool(one_shot),
        scipy=bool(scipy),
        contenders=contenders,
    )
    if fs is not None and one_shot:
        raise ValueError("fs gives a stream's real-time load: leave it out of a one-shot profile")
    fs = None if fs is None else positive("fs", fs, 1e12)
    effort = positive("effort", effort, MAX_EFFORT)
    run = _Run(settings, fs, effort)
    steps = run.steps()
    total = sum(step.weight for step in steps)
    done = 0
    spent = dict.fromkeys((step.note for step in steps), 0.0)
    try:
        run.guests.check_all()
        for weight, note, call in steps:
            if progress is not None:
                progress(done / total, note)
            if spent[note] < _ALLOWANCE * weight * max(effort, 1):
                start = perf_counter()
                call()
                spent[note] += perf_counter() - start
            done += weight
    except KeyboardInterrupt:
        return run.result(interrupted=True)
    return run.result(interrupted=False)


class _Step(NamedTuple):
    weight: int  # its rough cost
    note: str  # Steps with the same note share an allowance.
    call: Callable[[], None]


class _Run:
    """One profile's settings, and what has been measured so far."""

    def __init__(self, settings: Settings, fs: float | None, effort: float) -> None:
        self.settings, self.fs, self.guests = settings, fs, Guests(settings)
        self.taps, self.blocks = settings.taps, settings.blocks
        self.effort, self.revisits = effort, Revisits()
        methods = RESAMPLING_METHODS if settings.resample else METHODS
        peers = (SCIPY_CALLS if settings.one_shot else SCIPY) if settings.scipy else ()
        self.names = (*methods, NUMPY, *peers)
        self.searches = {rival: of for rival, of in SEARCHES.items() if of in self.names}
        info = fl.info()
        versions = {
            "firlane": info.version,
            "python": platform.python_version(),
            "numpy": np.__version__,
        }
        if settings.scipy:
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

    def steps(self) -> list[_Step]:
        """All the work, in order."""
        steps = []
        size = "length" if self.settings.one_shot else "blocks of"

        def add(weight: int, note: str, step: Callable[..., None], block: int, *rest: Any) -> None:
            steps.append(_Step(weight, f"{size} {block}, {note}", lambda: step(block, *rest)))

        # Everything is timed in several passes, so that one busy spell cannot sway a figure.
        for index in range(_PASSES):
            for block in self.blocks:
                for taps in self.taps if index in _FULL_PASSES else ():
                    add(1, f"{taps} taps", self.time_cell, block, taps, True)
                for taps in self.taps if index == _GAIN_PASS else ():
                    add(1, f"gain at {taps} taps", self.time_cell, block, taps, False)
                for rival in self.searches:
                    add(3, f"crossover with {rival}", self.bisect, block, rival)
            weight = len(self.blocks) * len(self.taps) // 2 + 1
            steps.append(_Step(weight, f"gains, pass {index + 1}", self.revisit))
        if self.fs is not None:
            for block in self.blocks:
                add(8, "longest filter", self.find_real_time_limit, block, block / self.fs)
        return steps

    def result(self, interrupted: bool) -> Profile:
        of = self.settings
        return Profile(
            machine=self.machine,
            dtype=of.samples.dtype,
            channels=of.channels,
            fs=self.fs,
            cells=tuple(map(self.settled, self.cells.values())),
            crossovers=tuple(self.crossovers.values()),
            real_time_limits=tuple(self.limits),
            interrupted=interrupted,
            matrix=of.matrix,
            resample=of.resample,
            one_shot=of.one_shot,
            interleaved=of.samples.interleaved,
            out_dtype=of.samples.out_dtype,
            contenders=tuple(of.contenders),
        )

    def race(
        self, block: int, taps: int, names: Sequence[str], *, guests: bool = False
    ) -> dict[str, list[float]]:
        """Time some contenders once more, and pair the rounds of those that are searched for."""
        start, work = perf_counter(), self.settings.workload(block, taps)
        contenders = work.contenders(names)
        if guests:
            contenders |= self.guests.contenders(work, block, taps)
        least = 1 if perf_counter() - start > _VERY_SLOW else 2
        seconds = _SECONDS_PER_CONTENDER * self.effort * len(contenders)
        turns = alternate(contenders, seconds=seconds, rounds=5, min_rounds=least)
        if "auto" in names:
            size = self.settings.bytes_held(block, taps)
            self.revisits.add((block, taps), contenders, turns, size)
        for rival, of in self.searches.items():
            if rounds := [turns[name] for name in members(rival) if name in turns]:
                pairs = self.pairs.setdefault((block, taps, rival), [])
                if of in turns:
                    paired = zip(turns[of], *rounds, strict=False)
                    pairs.extend((own, min(others)) for own, *others in paired)
        return turns

    def lead(self, block: int, taps: int, rival: str) -> float:
        """The time of the contender that `rival` is to overtake, over the rival's.

        Near a crossover, one quiet moment that only one of them had would decide between best
        times. So neighbouring turns are compared, and the median counts. Only the quieter half
        does, because a busy machine slows NumPy more than it slows us.
        """
        pairs = sorted(self.pairs[block, taps, rival], key=sum)
        leads = [own / other for own, other in pairs[: len(pairs) // 2 + 1]]
        return statistics.median(leads or [_search.HOPELESS_LEAD])

    def time_cell(self, block: int, taps: int, full: bool) -> None:
        turns = self.race(block, taps, self.names if full else PAIR, guests=full)
        earlier = self.cells.get((block, taps))
        best = earlier.timed if earlier else {}
        for name, times in turns.items():
            best[name] = min(*times, best.get(name, times[0]))
        seconds = {name: best.get(name) for name in (*self.names, *self.settings.contenders)}
        chosen = earlier.chosen if earlier else self.settings.workload(block, taps).chosen()
        self.cells[block, taps] = Cell(block, taps, seconds, chosen)

    def revisit(self) -> None:
        self.revisits.sweep(self.effort)

    def settled(self, cell: Cell) -> Cell:
        """The cell with NumPy's time set by the gain, which is steadier than its own best."""
        seconds = cell.timed["auto"] * self.revisits.gain((cell.block, cell.taps))
        return replace(cell, seconds=cell.seconds | {NUMPY: seconds})

    def bisect(self, block: int, rival: str) -> None:
        """Search once more for where `rival` overtakes, and update the estimate."""
        key, of = (block, rival), self.searches[rival]
        split = _search.split_point([self.lead(block, n, rival) for n in self.taps])
        if split in (0, len(self.taps)):
            self.crossovers[key] = Crossover(block, rival, always=of if split else rival, of=of)
            return
        noises = self.noises.setdefault(key, [0.0])
        names = [of, *(name for name in members(rival) if name in self.names)]

        def rival_wins(taps: int) -> bool:
            turns = self.race(block, taps, names)
            noises.extend(sorted(t)[1] / min(t) - 1 for t in turns.values() if len(t) > 1)
            return self.lead(block, taps, rival) > 1

        # The search reaches past the two cells around the split, in case noise misjudged one.
        low = max(self.taps[split - 1] * 2 // 3, self.taps[0])
        high = min(self.taps[split] * 3 // 2, self.taps[-1])
        brackets = self.brackets.setdefault(key, [])
        brackets.append(_search.bisect(low, high, rival_wins))
        found = _search.combine(brackets, statistics.median(noises))
        self.crossovers[key] = Crossover(block, rival, *found, of=of)

    def find_real_time_limit(self, block: int, deadline: float) -> None:
        def falls_behind(taps: int) -> bool:
            work = self.settings.stream_workload(block, taps)
            calls = time_each_call(work.firlane(work.stream("auto")), repeats=5)
            return bool(calls.min(axis=0).max() > deadline)

        longest = self.settings.most_taps(block)
        if not falls_behind(longest):
            self.limits.append(RealTimeLimit(block, longest, at_least=True))
        else:
            taps = 0 if falls_behind(1) else _search.bisect(1, longest, falls_behind)[0]
            self.limits.append(RealTimeLimit(block, taps, at_least=False))
