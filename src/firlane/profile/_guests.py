"""The user's own code as contenders, called guests here."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from ._one_shot import OneShot
from ._settings import Settings
from ._streams import Workload
from ._timing import Contender, WrongOutputError, failure_of

# A guest is not tried on longer filters once a call takes this long, and this many times ours.
_SLOW_SECONDS = 0.1
_FAR_BEHIND = 10


class Guests:
    """The guests of one run, and the most taps at which each is timed, by block size."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._functions: Mapping[str, Callable[..., Any]] = settings.contenders
        self._most_taps: dict[tuple[str, int], int] = {}

    def check_all(self) -> None:
        """Try each guest wherever it is to be timed. Raises ValueError for the first that fails."""
        for block in self._settings.blocks:
            for taps in self._settings.taps:
                if names := self._still_in(block, taps):
                    work = self._settings.workload(block, taps)
                for name in names:
                    start = perf_counter()
                    with self._blaming(name, block, taps):
                        guest = work.guest(name, self._functions[name], thorough=True)
                        # The first call may compile, so a second one says whether it is slow.
                        seconds = _once(guest) if perf_counter() - start > _SLOW_SECONDS else 0
                    if seconds > _SLOW_SECONDS and seconds > _FAR_BEHIND * _once(
                        work.contenders(["auto"])["auto"]
                    ):
                        self._most_taps[name, block] = taps

    def contenders(self, work: Workload | OneShot, block: int, taps: int) -> dict[str, Contender]:
        found = {}
        for name in self._still_in(block, taps):
            with self._blaming(name, block, taps):
                found[name] = work.guest(name, self._functions[name], thorough=False)
        return found

    def _still_in(self, block: int, taps: int) -> list[str]:
        return [n for n in self._functions if taps <= self._most_taps.get((n, block), taps)]

    @contextmanager
    def _blaming(self, name: str, block: int, taps: int) -> Iterator[None]:
        of = self._settings
        channels = of.matrix[0] if of.matrix else of.channels
        shape = (channels, block) if of.matrix or channels > 1 else (block,)
        given = f"{of.samples.dtype} of shape {shape[:: -1 if of.samples.interleaved else 1]}"
        form = "function(x, taps)" if of.one_shot else "make(taps), which returns process(block)"
        case = f", with {taps:,} taps on {given}. It is called as {form}"
        try:
            yield
        except WrongOutputError as error:
            raise ValueError(f"the contender {error}{case}") from None
        except (Exception, SystemExit) as error:
            raise ValueError(failure_of(name, error) + case) from error


def _once(contender: Contender) -> float:
    start = perf_counter()
    contender.call()
    return perf_counter() - start
