"""What every replacement reads as it runs: its options, and the tally if calls are counted."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import NamedTuple

from firlane._engine import worker_count
from firlane.compat import _reasons
from firlane.compat._tally import Tally


class Options(NamedTuple):
    exact: bool = False
    approximate: bool = False
    workers: int = 1  # A count: -1 has been resolved.


class _Block(NamedTuple):
    options: Options
    outer: "_Block | None"


# Those of all the patches in force, joined.
patched = Options()
# The innermost `with options(...)` of this thread or task.
_block: ContextVar[_Block | None] = ContextVar("firlane.compat.options", default=None)

# Set by whoever wants the calls counted.
tally: Tally | None = None


def current() -> Options:
    block = _block.get()
    return patched if block is None else block.options


def checked(exact: bool, approximate: bool, workers: int) -> Options:
    for name, value in ("exact", exact), ("approximate", approximate):
        if not isinstance(value, bool):
            raise TypeError(f"{name} must be True or False, not {value!r}")
    if exact and approximate:
        raise ValueError("exact and approximate contradict each other: give one of them")
    return Options(exact, approximate, worker_count(workers))


def sums_directly(seconds: Callable[[], Mapping[str, float]]) -> bool:
    """Whether a call that the original sums directly must be summed so, or may use any method.

    `seconds` estimates each method, as `explain` does. Only the report needs it, to say what
    `approximate` has changed, or would gain.
    """
    options = current()
    if tally is not None and not options.exact:
        with tally.muted():
            estimates = seconds()
        share = min(estimates.values()) / estimates["direct"] if estimates.get("direct") else 1.0
        if share < 1 and options.approximate:
            tally.remark(_reasons.BY_FFT)
        elif share < _WORTH_A_HINT:
            tally.remark(_reasons.COULD_GO_BY_FFT, share)
    return not options.approximate


# The estimates can be a quarter out, so a smaller gain might be none.
_WORTH_A_HINT = 0.75


class LocalOptions:
    """What `options` returns. It holds no state, so threads may share one, and it may nest."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def __enter__(self) -> None:
        _block.set(_Block(self._options, _block.get()))

    def __exit__(self, *exception: object) -> None:
        block = _block.get()
        _block.set(block and block.outer)


def options(*, exact: bool = False, approximate: bool = False, workers: int = 1) -> LocalOptions:
    """Set the options of firlane's replacements for one `with` block, in this thread or task alone.

    All three hold over those of any patch, and of any outer block. Nothing is patched, so a library
    can use it around calls of `firlane.compat.signal` and the like, without touching its host.

    Parameters
    ----------
    exact, approximate : bool
        As for `patch`.
    workers : int
        The most threads that a large call may use, or -1 for all cores.

    Returns
    -------
    context manager
        The options hold inside its block.

    Raises
    ------
    TypeError
        If `exact` or `approximate` is not True or False, or `workers` is not a whole number.
    ValueError
        If both `exact` and `approximate` are set, or `workers` is neither positive nor -1.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import options, signal
    >>> impulse = np.eye(1, 100_000)[0]
    >>> with options(exact=True):
    ...     response = signal.lfilter(np.ones(1000), 1.0, impulse)
    >>> int(np.count_nonzero(response))
    1000
    """
    return LocalOptions(checked(exact, approximate, workers))
