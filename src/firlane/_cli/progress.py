"""A one-line progress bar on standard error. It needs no library and costs no start-up time."""

import os
import sys
import time
from typing import Self

_REDRAW_SECONDS = 0.1
_WIDEST_BAR = 40


def say(line: str) -> None:
    """Print a line on standard error, in place of the bar if one is showing."""
    Progress.erase()
    print(line, file=sys.stderr, flush=True)


def clock(seconds: float) -> str:
    """`seconds` as 0:07 or 1:02:03."""
    minutes, whole = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes}:{whole:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"


class Progress:
    """Shows on a terminal only, and leaves nothing behind.

        with Progress("timing", total=len(cases)) as bar:
            for case in cases:
                bar.advance(note=case.name)

    With `total=None` it shows the time spent instead of a bar.
    """

    _drawn_width = 0  # of the line now on the terminal, whichever bar drew it

    def __init__(self, label: str, total: float | None = None, *, enabled: bool = True) -> None:
        self._label = label
        self._total = total
        self._done = 0.0
        self._enabled = enabled and sys.stderr.isatty()
        self._started = time.monotonic()
        self._next_draw = self._started

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.erase()

    def advance(self, amount: float = 1, *, note: str = "") -> None:
        """Count `amount` more units of work as done."""
        self.update(self._done + amount, note=note)

    def update(self, done: float, total: float | None = None, *, note: str = "") -> None:
        """Set the work done so far, and the total if it has become known."""
        self._done = done
        if total is not None:
            self._total = total
        now = time.monotonic()
        if self._enabled and now >= self._next_draw:
            self._next_draw = now + _REDRAW_SECONDS
            line = self._line(now - self._started, note)
            sys.stderr.write("\r" + line.ljust(Progress._drawn_width))
            sys.stderr.flush()
            Progress._drawn_width = len(line)

    @staticmethod
    def erase() -> None:
        """Blank the bar's line. The next update draws it again."""
        if Progress._drawn_width:
            sys.stderr.write("\r" + " " * Progress._drawn_width + "\r")
            sys.stderr.flush()
            Progress._drawn_width = 0

    def _line(self, elapsed: float, note: str) -> str:
        try:
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        except (OSError, ValueError):
            columns = 80
        if not self._total:
            return f"{self._label} {clock(elapsed)} {note}"[: columns - 1]
        share = min(self._done / self._total, 1.0)
        left = clock(elapsed * (1 - share) / share) if share else "-:--"
        width = max(10, min(_WIDEST_BAR, columns // 3))
        bar = ("#" * round(share * width)).ljust(width, "-")
        return f"{self._label} [{bar}] {share:4.0%} {left} left {note}"[: columns - 1]
