"""Standard error: one-line messages, and a progress bar that costs no start-up time."""

import contextlib
import os
import re
import sys
import threading
import time
from typing import Self, TextIO

# What a user can cause, and so gets one line instead of a traceback.
USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)

_REDRAW_SECONDS = 0.1
_WIDEST_BAR = 40
_screen = threading.RLock()


def say(line: str) -> None:
    """Print a line on standard error, in place of the bar if one is showing."""
    with _screen:
        Progress.erase()
        _show(line + "\n")


def _show(text: str) -> None:
    """A terminal that has closed must not end the work, nor fail Python's last flush."""
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Send the rest of a stream whose reader has gone to nowhere."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def one_line(text: str) -> str:
    return re.sub(r"\s*[\r\n]\s*", " ", text.strip())


def describe_error(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        place = "" if error.filename is None else f"{error.filename}: "
        return one_line(place + error.strerror)
    if isinstance(error, MemoryError):
        return one_line(f"out of memory. {error}")
    return one_line(str(error)) or type(error).__name__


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
            with _screen:
                _show("\r" + line.ljust(Progress._drawn_width))
                Progress._drawn_width = len(line)

    @staticmethod
    def erase() -> None:
        """Blank the bar's line. The next update draws it again."""
        if Progress._drawn_width:
            _show("\r" + " " * Progress._drawn_width + "\r")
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
