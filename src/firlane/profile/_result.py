"""`Profile`, the measurements with their look-ups, text and files; and what takes their files."""

import os

from . import _comparison, _files, _search, _text
from ._records import (
    FFT,
    GROUPS,
    Cell,
    Crossover,
    Machine,
    Measurements,
    RealTimeLimit,
    cells_of,
    searched,
)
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
        The signal's type.
    channels : int
        How many channels each block held.
    fs : float or None
        The sample rate, if one was given.
    cells : tuple of Cell
        The times, for each block size and tap count.
    crossovers : tuple of Crossover
        Those that were searched for, for each block size. `crossover` gives any other too.
    real_time_limits : tuple of RealTimeLimit
        One for each block size, if there is a sample rate.
    interrupted : bool
        True if Ctrl-C ended the run. The profile then holds what had been measured.
    matrix : tuple of int, or None
        The counts of inputs and outputs, if a matrix was timed.
    resample : tuple of int, or None
        `up` and `down`, if resampling was timed.
    one_shot : bool
        True if whole calls were timed. Block sizes are then the signal's lengths.

        .. versionadded:: 0.2.0
    interleaved : bool
        True if the samples lay as frames by channels.

        .. versionadded:: 0.2.0
    out_dtype : str or None
        The result's type, if another than the usual one was asked for.

        .. versionadded:: 0.2.0
    contenders : tuple of str
        The names of the user's own contenders.

        .. versionadded:: 0.2.0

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

    def crossover(self, block: int, rival: str = FFT, *, of: str = "direct") -> Crossover:
        """Find where one contender overtakes another, for one block size.

        The profiler searches for where "fft" and "numpy-fft" overtake "direct", and "scipy-fft"
        overtakes "np.convolve". Any other crossover is interpolated, and its range is the two tap
        counts around it.

        Parameters
        ----------
        block : int
            One of `blocks`.
        rival : str
            Any contender that was timed. "fft" is the best of firlane's FFT methods, and
            "scipy-fft" the better of "fftconvolve" and "oaconvolve".
        of : str
            The contender that it overtakes, named in the same way.

            .. versionadded:: 0.2.0

        Returns
        -------
        Crossover
            The tap count, with its range.

        Raises
        ------
        ValueError
            If a contender or that block size was not timed, or the two are the same.

        Examples
        --------
        >>> import firlane as fl
        >>> profile = fl.profile.crossover([4, 4096], 1024, effort=0.01)
        >>> 4 < profile.crossover(1024).taps <= 4096
        True
        """
        cells = cells_of(self, block)
        if not cells:
            raise ValueError(f"block={block!r} was not measured: the blocks are {self.blocks}")
        names = [*cells[0].seconds]
        names += [group for group, (first, *_) in GROUPS.items() if group == FFT or first in names]
        for argument, name in (("rival", rival), ("of", of)):
            if name not in names:
                listed = ", ".join(map(repr, names))
                raise ValueError(f"{argument}={name!r} was not timed: use one of {listed}")
        if rival == of:
            raise ValueError(f"rival and of are both {of!r}: name two contenders")
        found = searched(self, block, rival)
        return found if found and found.of == of else _search.interpolate(cells, rival, of)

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
    return _comparison.side_by_side(_loaded(a), _loaded(b))


def regressions(
    old: Profile | str | os.PathLike[str],
    new: Profile | str | os.PathLike[str],
    *,
    tolerance: float = 0.2,
) -> list[Cell]:
    """List the cells in which ``auto``'s gain over the NumPy FFT path has fallen.

    Each gain is a ratio of two times from one run, so a host that is slower throughout is no
    regression.

    Parameters
    ----------
    old, new : Profile, str or path-like
        Two profiles of the same job, or their JSON files. Only the cells in both are compared.
    tolerance : float
        The share of its old gain that a cell may lose, from 0 up to but not including 1.

    Returns
    -------
    list of Cell
        The cells of `new` that have lost more.

    Raises
    ------
    ValueError
        If the profiles are of different jobs or share no cell, `tolerance` is out of range, or
        `load` refuses a file.
    TypeError
        If `tolerance` is not a number.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import firlane as fl
    >>> profile = fl.profile.crossover([8, 16], 64, effort=0.01)
    >>> fl.profile.regressions(profile, profile)
    []
    """
    return [cell for _, cell in _comparison.regressed(_loaded(old), _loaded(new), tolerance)]


def _loaded(profile: Profile | str | os.PathLike[str]) -> Profile:
    return profile if isinstance(profile, Profile) else load(profile)
