"""`Profile`, the measurements with their look-ups, text and files; and `load` and `compare`."""

import os

from . import _files, _text
from ._records import FFT, RIVALS, Cell, Crossover, Machine, Measurements, RealTimeLimit
from ._streams import NUMPY
from ._summary import summary

# Released pickles name the records in this module.
__all__ = ["Cell", "Crossover", "Machine", "Profile", "RealTimeLimit", "compare", "load"]


class Profile(Measurements):
    """The result of `crossover`. Printing it gives the answer on one screen.

    Attributes
    ----------
    machine : Machine
        Where it was measured.
    dtype : str
        The type of the signal and the taps.
    channels : int
        How many channels each block held.
    fs : float or None
        The sample rate, if one was given.
    cells : tuple of Cell
        The times, for each block size and tap count.
    crossovers : tuple of Crossover
        One for each block size and rival.
    real_time_limits : tuple of RealTimeLimit
        One for each block size, if there is a sample rate.
    interrupted : bool
        True if Ctrl-C ended the run. The profile then holds what had been measured.
    matrix : tuple of int, or None
        The counts of inputs and outputs, if a matrix was timed.
    resample : tuple of int, or None
        `up` and `down`, if resampling was timed.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.profile.crossover([8, 512], 256, effort=0.01)
    <Profile of 2 cells: float32, blocks (256,)>
    """

    def cell(self, *, block: int, taps: int) -> Cell:
        """Look up the times for one block size and tap count.

        Parameters
        ----------
        block, taps : int
            One of `blocks`, and one of `taps`.

        Returns
        -------
        Cell
            Each contender's time.

        Raises
        ------
        ValueError
            If that pair was not measured.

        Examples
        --------
        >>> import firlane as fl
        >>> fl.profile.crossover(4, 64, effort=0.01).cell(block=64, taps=4).chosen
        'direct'
        """
        for cell in self.cells:
            if (cell.block, cell.taps) == (block, taps):
                return cell
        raise ValueError(
            f"block={block!r} with taps={taps!r} was not measured: "
            f"the blocks are {self.blocks} and the taps are {self.taps}"
        )

    def crossover(self, block: int, rival: str = FFT) -> Crossover:
        """Look up where a rival overtakes the direct form, for one block size.

        Parameters
        ----------
        block : int
            One of `blocks`.
        rival : {"fft", "numpy-fft"}
            firlane's FFT methods, or the NumPy FFT path.

        Returns
        -------
        Crossover
            The tap count, with its range.

        Raises
        ------
        ValueError
            If the rival is unknown, or that block size was not searched.

        Examples
        --------
        >>> import firlane as fl
        >>> profile = fl.profile.crossover([4, 4096], 1024, effort=0.01)
        >>> 4 < profile.crossover(1024).taps <= 4096
        True
        """
        if rival not in RIVALS:
            raise ValueError(f"rival={rival!r} is unknown: use {FFT!r} or {NUMPY!r}")
        found = {c.block: c for c in self.crossovers if c.rival == rival}
        if block not in found:
            raise ValueError(f"block={block!r} was not searched: the blocks are {tuple(found)}")
        return found[block]

    def tables(self) -> str:
        """Give every time that was measured, as a table for each block size.

        Returns
        -------
        str
            The tables, as ``firlane profile --full`` prints them.

        Examples
        --------
        >>> import firlane as fl
        >>> fl.profile.crossover(8, 64, effort=0.01).tables().splitlines()[0]
        'Blocks of 64: nanoseconds per sample'
        """
        return _text.tables(self)

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a JSON file, which `load` reads back.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced, atomically.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import firlane as fl
        >>> fl.profile.crossover(8, 64, effort=0.01).to_json("here.json")
        """
        _files.write_json(self, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each block size, tap count and contender.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced, atomically.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> from pathlib import Path
        >>> import firlane as fl
        >>> fl.profile.crossover(8, 64, effort=0.01).to_csv("here.csv")
        >>> Path("here.csv").read_text().split(",")[:5]
        ['block', 'taps', 'dtype', 'channels', 'method']
        """
        _files.write_csv(self, path)

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return f"<Profile of {len(self.cells)} cells: {self.dtype}, blocks {self.blocks}>"


def load(path: str | os.PathLike[str]) -> Profile:
    """Read a profile from its JSON file.

    Parameters
    ----------
    path : str or path-like
        A file written by `Profile.to_json` or ``firlane profile --json``.

    Returns
    -------
    Profile
        Equal to the one that was written.

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If it is not a profile, is damaged, or is from a newer firlane.

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover(8, 64, effort=0.01)
    >>> profile.to_json("here.json")
    >>> fl.profile.load("here.json") == profile
    True
    """
    return Profile(**vars(_files.read_json(path)))


def compare(a: Profile | str | os.PathLike[str], b: Profile | str | os.PathLike[str]) -> str:
    """Set two profiles side by side, such as those of two machines or two instruction sets.

    Parameters
    ----------
    a, b : Profile, str or path-like
        The profiles, or their JSON files.

    Returns
    -------
    str
        A table for each block size that they share, and how much faster `b` is overall.

    Raises
    ------
    ValueError
        If they are of different jobs, share no block size and tap count, or `load` refuses a file.

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover([8, 16], 64, effort=0.01)
    >>> print(fl.profile.compare(profile, profile).splitlines()[-1])
    B runs at 1.00 times the speed of A (geometric mean of the 2 cells in common).
    """
    first, second = (p if isinstance(p, Profile) else load(p) for p in (a, b))
    return _text.side_by_side(first, second)
