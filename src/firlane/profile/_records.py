"""What the profiler measured, as plain records."""

from dataclasses import dataclass

from ._one_shot import NP_CONVOLVE, SCIPY_CALLS
from ._streams import METHODS, NUMPY, RESAMPLING_METHODS, SCIPY

FFT, SCIPY_FFT = "fft", "scipy-fft"
# Rivals that stand for the fastest of several contenders.
GROUPS = {
    FFT: ("overlap-add", "overlap-save", "partitioned"),
    SCIPY_FFT: ("fftconvolve", "oaconvolve"),
}
# The crossovers that are searched for wherever both were timed, as {rival: whom it overtakes}.
SEARCHES = {FFT: "direct", NUMPY: "direct", SCIPY_FFT: NP_CONVOLVE}
OUR_NAMES = {*METHODS, *RESAMPLING_METHODS, NUMPY, *SCIPY, *SCIPY_CALLS, *GROUPS}


def members(name: str) -> tuple[str, ...]:
    return GROUPS.get(name, (name,))


@dataclass(frozen=True)
class Machine:
    """Where a profile was measured.

    Attributes
    ----------
    cpu : str
        The processor's name.
    instruction_set : str
        The kernels in use: "baseline", "avx2", "avx512" or "neon".
    system : str
        The operating system and architecture.
    versions : dict of str
        The versions of firlane, Python, NumPy and, if it was timed, SciPy.

    Examples
    --------
    >>> import firlane as fl
    >>> machine = fl.profile.crossover(8, 64, effort=0.01).machine
    >>> sorted(machine.versions)
    ['firlane', 'numpy', 'python']
    """

    cpu: str
    instruction_set: str
    system: str
    versions: dict[str, str]


@dataclass(frozen=True)
class Cell:
    """The times for one block size and tap count.

    Attributes
    ----------
    block, taps : int
        The block size, or in a one-shot profile the signal's length, and the tap count.
    seconds : dict of float or None
        Each contender's time for one block of all channels, or None if it was skipped.
    chosen : str
        The method that ``method="auto"`` picked.

    Examples
    --------
    >>> import firlane as fl
    >>> times = {"direct": 1e-6, "overlap-add": 2e-6, "auto": 1e-6, "numpy-fft": 8e-6}
    >>> cell = fl.profile.Cell(block=480, taps=32, seconds=times, chosen="direct")
    >>> cell.winner, cell.gain()
    ('direct', 8.0)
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
        return min(
            (name for name in ("direct", *GROUPS[FFT]) if name in timed), key=timed.__getitem__
        )

    def gain(self, method: str = "auto") -> float | None:
        """How many times faster a contender is than the NumPy FFT path.

        Parameters
        ----------
        method : str
            A key of `seconds`.

        Returns
        -------
        float or None
            NumPy's time over the contender's, or None if it was skipped.

        Raises
        ------
        KeyError
            If there is no such contender.

        Examples
        --------
        >>> import firlane as fl
        >>> fl.profile.Cell(480, 32, {"auto": 1e-6, "numpy-fft": 8e-6}, "direct").gain()
        8.0
        """
        seconds = self.seconds[method]
        return None if seconds is None else self.timed[NUMPY] / seconds

    def load(self, fs: float, method: str = "auto") -> float | None:
        """The share of one core that a contender needs to keep up in real time.

        Parameters
        ----------
        fs : float
            The input's sample rate, in Hz.
        method : str
            A key of `seconds`.

        Returns
        -------
        float or None
            The time of a call over the time that its block lasts, or None if it was skipped.

        Raises
        ------
        KeyError
            If there is no such contender.

        Examples
        --------
        >>> import firlane as fl
        >>> fl.profile.Cell(480, 32, {"auto": 0.001}, "direct").load(48_000)
        0.1
        """
        seconds = self.seconds[method]
        return None if seconds is None else seconds * fs / self.block


@dataclass(frozen=True)
class Crossover:
    """The tap count from which a rival beats another contender, for one block size.

    Attributes
    ----------
    block : int
        The block size.
    rival : str
        The contender that overtakes, as `Profile.crossover` names them.
    taps, low, high : int or None
        The crossover, and the range in which the timings' noise leaves it. All are None if there
        is no crossover among the tap counts that were asked for.
    always : str or None
        In that case, the winner throughout. It is None if there is none, as where the rival starts
        ahead and falls behind.
    of : str
        The contender that is overtaken.

        .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> found = fl.profile.crossover([2, 4], 64, effort=0.01).crossover(64, "numpy-fft")
    >>> found.taps, found.always
    (None, 'direct')
    """

    block: int
    rival: str
    taps: int | None = None
    low: int | None = None
    high: int | None = None
    always: str | None = None
    of: str = "direct"


@dataclass(frozen=True)
class RealTimeLimit:
    """The longest filter whose slowest call under ``auto`` takes less time than its block lasts.

    Attributes
    ----------
    block : int
        The block size.
    taps : int
        The filter's length, or 0 if no filter keeps up.
    at_least : bool
        True if the search ended at `taps` without finding a filter that falls behind.

    Examples
    --------
    No filter keeps up with a terahertz in blocks of 16:

    >>> import firlane as fl
    >>> fl.profile.crossover(8, 16, fs=1e12, effort=0.01).real_time_limits
    (RealTimeLimit(block=16, taps=0, at_least=False),)
    """

    block: int
    taps: int
    at_least: bool


@dataclass(frozen=True, repr=False)
class Measurements:
    """The data of a `Profile`, which is all that its files and tables need."""

    machine: Machine
    dtype: str
    channels: int
    fs: float | None
    cells: tuple[Cell, ...]
    crossovers: tuple[Crossover, ...]
    real_time_limits: tuple[RealTimeLimit, ...]
    interrupted: bool
    matrix: tuple[int, int] | None = None
    resample: tuple[int, int] | None = None
    one_shot: bool = False
    interleaved: bool = False
    out_dtype: str | None = None
    contenders: tuple[str, ...] = ()

    @property
    def blocks(self) -> tuple[int, ...]:
        """The block sizes measured, in rising order."""
        return tuple(sorted({cell.block for cell in self.cells}))

    @property
    def taps(self) -> tuple[int, ...]:
        """The tap counts measured, in rising order."""
        return tuple(sorted({cell.taps for cell in self.cells}))


def cells_of(profile: Measurements, block: int) -> list[Cell]:
    """One block size's cells, by rising taps."""
    return sorted((cell for cell in profile.cells if cell.block == block), key=lambda c: c.taps)


def searched(profile: Measurements, block: int, rival: str) -> Crossover | None:
    """What the search for one of `SEARCHES` found, if it was made."""
    return next((c for c in profile.crossovers if (c.block, c.rival) == (block, rival)), None)
