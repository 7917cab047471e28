"""What the profiler measured."""

import os
from dataclasses import dataclass

from ._streams import FORCED_METHODS, NUMPY

FFT = "fft"
RIVALS = {FFT: ("overlap-add", "partitioned"), NUMPY: (NUMPY,)}


@dataclass(frozen=True)
class Machine:
    """The CPU, the instruction set in use, and the versions of what was timed."""

    cpu: str
    instruction_set: str
    system: str
    versions: dict[str, str]


@dataclass(frozen=True)
class Cell:
    """The times for one block size and tap count.

    `seconds` gives each contender's time for one block of all channels, or None if it was
    skipped as hopeless. `chosen` is the method that `auto` picked.
    """

    block: int
    taps: int
    seconds: dict[str, float | None]
    chosen: str

    @property
    def timed(self) -> dict[str, float]:
        """`seconds` without the skipped contenders."""
        return {name: time for name, time in self.seconds.items() if time is not None}

    @property
    def winner(self) -> str:
        """The fastest forced method."""
        timed = self.timed
        return min((name for name in FORCED_METHODS if name in timed), key=timed.__getitem__)

    def gain(self, method: str = "auto") -> float | None:
        """How many times faster `method` is than the NumPy FFT path; None if it was skipped."""
        seconds = self.seconds[method]
        return None if seconds is None else self.timed[NUMPY] / seconds

    def load(self, fs: float, method: str = "auto") -> float | None:
        """The share of one core that `method` needs at sample rate `fs`; None if it was skipped."""
        seconds = self.seconds[method]
        return None if seconds is None else seconds * fs / self.block


@dataclass(frozen=True)
class Crossover:
    """The tap count from which `rival` beats the direct form, for one block size.

    `rival` is "fft" (the better of overlap-add and partitioned) or "numpy-fft". `low` and `high`
    bound `taps`, given the noise. If there is no crossover among the tap counts asked for, those
    three are None, and `always` names the winner: "direct" or the rival.
    """

    block: int
    rival: str
    taps: int | None = None
    low: int | None = None
    high: int | None = None
    always: str | None = None


@dataclass(frozen=True)
class RealTimeLimit:
    """The longest filter whose slowest call under `auto` takes less time than its block lasts.

    `taps` is 0 if no filter keeps up. With `at_least`, the search ended there without a failure.
    """

    block: int
    taps: int
    at_least: bool


@dataclass(frozen=True, repr=False)
class Profile:
    """The result of `crossover`. It prints as a table.

    `interrupted` is true if Ctrl-C ended the run; it then holds what had been measured.
    """

    machine: Machine
    dtype: str
    channels: int
    fs: float | None
    cells: tuple[Cell, ...]
    crossovers: tuple[Crossover, ...]
    real_time_limits: tuple[RealTimeLimit, ...]
    interrupted: bool

    @property
    def blocks(self) -> tuple[int, ...]:
        """The block sizes measured, in rising order."""
        return tuple(sorted({cell.block for cell in self.cells}))

    @property
    def taps(self) -> tuple[int, ...]:
        """The tap counts measured, in rising order."""
        return tuple(sorted({cell.taps for cell in self.cells}))

    def cell(self, *, block: int, taps: int) -> Cell:
        """The times for one block size and tap count."""
        for cell in self.cells:
            if (cell.block, cell.taps) == (block, taps):
                return cell
        raise ValueError(
            f"block={block!r} with taps={taps!r} was not measured: "
            f"the blocks are {self.blocks} and the taps are {self.taps}"
        )

    def crossover(self, block: int, rival: str = FFT) -> Crossover:
        """Where `rival`, "fft" or "numpy-fft", overtakes the direct form for one block size."""
        if rival not in RIVALS:
            raise ValueError(f"rival={rival!r} is unknown: use {FFT!r} or {NUMPY!r}")
        found = {c.block: c for c in self.crossovers if c.rival == rival}
        if block not in found:
            raise ValueError(f"block={block!r} was not searched: the blocks are {tuple(found)}")
        return found[block]

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a file that `firlane.profile.load` reads back."""
        from ._files import write_json

        write_json(self, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the cells, with a row for each block size, tap count and contender."""
        from ._files import write_csv

        write_csv(self, path)

    def __str__(self) -> str:
        from ._text import describe

        return describe(self)

    def __repr__(self) -> str:
        return f"<Profile of {len(self.cells)} cells: {self.dtype}, blocks {self.blocks}>"
