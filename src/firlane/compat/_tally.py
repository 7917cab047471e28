"""Counting and timing the calls that firlane took, and those that it passed on."""

import os
import sys
import threading
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

_HERE = os.path.dirname(__file__)
# The user calls these modules, and they make the call that we see.
_GO_BETWEENS = ("scipy.ndimage.", "scipy.signal._savitzky_golay")


class Call(NamedTuple):
    function: str
    reason: str  # Empty for a call that firlane took.
    file: str
    line: int


@dataclass
class _Running:
    start: float
    elsewhere: float = 0.0  # Seconds inside this call that have their own rows, or were counting.


class _Stack(threading.local):
    def __init__(self) -> None:
        self.running: list[_Running] = []


class Tally:
    """Calls by function, outcome and calling line, so its size is bounded by the program's.

    No time is counted twice. What an original passes on in turn is part of its own call, and what
    firlane takes inside it is listed apart.
    """

    def __init__(self) -> None:
        self._start_afresh()
        self._stack = _Stack()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        # The parent reports its own calls, and one of its threads may have held the lock.
        self.calls: Counter[Call] = Counter()
        self.seconds: defaultdict[Call, float] = defaultdict(float)
        self._lock = threading.RLock()

    def begin(self) -> None:
        self._stack.running.append(_Running(time.perf_counter()))

    def end(self, function: str, reason: str) -> None:
        """Count this thread's latest call. `reason` says why it was passed on, if it was."""
        now, running = time.perf_counter(), self._stack.running
        this = running.pop()
        seconds = now - this.start - this.elsewhere
        if running and reason:
            running[-1].elsewhere += this.elsewhere + time.perf_counter() - now
            return
        call = _from_caller(function, reason)
        with self._lock:
            self.calls[call] += 1
            self.seconds[call] += seconds
        if running:
            running[-1].elsewhere += time.perf_counter() - this.start

    def report(self, *, lines: bool = True) -> str:
        """A table for people, longest first: a row for each calling line, or else each outcome."""
        counts: Counter[tuple[str, str, str]] = Counter()
        times: defaultdict[tuple[str, str, str], float] = defaultdict(float)
        with self._lock:
            for call, count in self.calls.items():
                place = f"{_short_path(call.file)}:{call.line}" if lines else ""
                counts[call.function, place, call.reason] += count
                times[call.function, place, call.reason] += self.seconds[call]
        if not counts:
            return "firlane saw no calls of the functions that it replaces"

        rows = [("time", "calls", "function", "from" if lines else "", "outcome")]
        for key in sorted(counts, key=lambda key: (-times[key], key)):
            function, place, reason = key
            outcome = f"passed on: {reason}" if reason else "sped up"
            rows.append((_duration(times[key]), f"{counts[key]:,}", function, place, outcome))
        widths = [max(len(row[column]) for row in rows) for column in range(4)]
        table = [
            f"  {took:>{widths[0]}}  {count:>{widths[1]}}  {function:{widths[2]}}  "
            f"{place:{widths[3]}}  {outcome}"
            for took, count, function, place, outcome in rows
        ]
        taken = sum(count for (_, _, reason), count in counts.items() if not reason)
        return "\n".join([f"firlane sped up {taken:,} of {counts.total():,} calls", *table])


def _from_caller(function: str, reason: str) -> Call:
    """The call, placed at the nearest line that is neither ours nor a go-between's."""
    frame, entry = sys._getframe(), function
    while frame.f_back:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_GO_BETWEENS) and ".tests." not in module:
            if frame.f_code.co_name != "wrapper":  # SciPy's array API layer
                entry = f"{module.split('.')[1]}.{frame.f_code.co_name}"
        elif os.path.dirname(frame.f_code.co_filename) != _HERE:
            break
        frame = frame.f_back
    name = function if entry == function else f"{entry} ({function.rpartition('.')[2]})"
    return Call(name, reason, frame.f_code.co_filename, frame.f_lineno)


def _duration(seconds: float) -> str:
    for unit, size in ("s", 1), ("ms", 1e-3):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.{3 if seconds < 999.5 else 6}g} {unit}"
    return f"{seconds * 1e6:.3g} us"


def _short_path(file: str) -> str:
    """`file` relative to the nearest folder on the import path."""
    folders = [os.path.join(os.path.abspath(folder), "") for folder in sys.path]
    holders = [folder for folder in folders if file.startswith(folder)]
    return file.removeprefix(max(holders, key=len, default=""))
