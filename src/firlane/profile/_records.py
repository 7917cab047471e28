"""What the profiler measured, as plain records."""

from dataclasses import dataclass

from ._streams import NUMPY

FFT = "fft"
RIVALS = {FFT: ("overlap-add", "overlap-save", "partitioned"), NUMPY: (NUMPY,)}


@dataclass(frozen=True)
class Machine:
    """Where a profile was measured.

    Attributes
    ----------
    cpu : str
        The processor's name.
    instruction_set : str
        The kernels in use: "baseline", "avx2" or "avx512".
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
        The block size and the tap count.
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
            (name for name in ("direct", *RIVALS[FFT]) if name in timed), key=timed.__getitem__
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
    """The tap count from which a rival beats the direct form, for one block size.

    Attributes
    ----------
    block : int
        The block size.
    rival : str
        "fft", the best of firlane's FFT methods, or "numpy-fft".
    taps, low, high : int or None
        The crossover, and the range in which the timings' noise leaves it. All are None if there
        is no crossover among the tap counts that were asked for.
    always : str or None
        In that case, the winner throughout: "direct" or the rival.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.profile.crossover([2, 4], 64, effort=0.01).crossover(64, "numpy-fft")
    Crossover(block=64, rival='numpy-fft', taps=None, low=None, high=None, always='direct')
    """

    block: int
    rival: str
    taps: int | None = None
    low: int | None = None
    high: int | None = None
    always: str | None = None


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

    @property
    def blocks(self) -> tuple[int, ...]:
        """The block sizes measured, in rising order."""
        return tuple(sorted({cell.block for cell in self.cells}))

    @property
    def taps(self) -> tuple[int, ...]:
        """The tap counts measured, in rising order."""
        return tuple(sorted({cell.taps for cell in self.cells}))
