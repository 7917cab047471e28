"""Counting which calls firlane took, and why it passed the others on."""

import os
import sys
import threading
from collections import Counter
from typing import NamedTuple

_HERE = os.path.dirname(__file__)


class Call(NamedTuple):
    function: str
    reason: str  # Empty for a call that firlane took.
    file: str
    line: int


class Tally:
    """Calls by function, outcome and calling line, so its size is bounded by the program's."""

    def __init__(self) -> None:
        self.calls: Counter[Call] = Counter()
        self._lock = threading.Lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self) -> None:
        # The parent reports its own calls, and one of its threads may have held the lock.
        self.calls = Counter()
        self._lock = threading.Lock()

    def add(self, function: str, outcome: object) -> None:
        """Count a call whose `outcome` is a result, or the reason for passing it on."""
        frame = sys._getframe()
        while frame.f_back and os.path.dirname(frame.f_code.co_filename) == _HERE:
            frame = frame.f_back
        reason = outcome if isinstance(outcome, str) else ""
        with self._lock:
            self.calls[Call(function, reason, frame.f_code.co_filename, frame.f_lineno)] += 1

    def report(self, *, lines: bool = True) -> str:
        """A table for people, with a row for each calling line or else for each outcome."""
        groups: Counter[tuple[str, str, str]] = Counter()
        with self._lock:
            for call, count in self.calls.items():
                place = f"{_short_path(call.file)}:{call.line}" if lines else ""
                groups[call.function, call.reason, place] += count
        if not groups:
            return "firlane saw no calls of the functions that it replaces"

        taken = sum(count for (_, reason, _), count in groups.items() if not reason)
        rows = [("calls", "function", "from" if lines else "", "outcome")]
        for (function, reason, place), count in sorted(
            groups.items(), key=lambda item: (bool(item[0][1]), -item[1], item[0])
        ):
            outcome = f"passed on: {reason}" if reason else "sped up"
            rows.append((f"{count:,}", function, place, outcome))
        widths = [max(len(row[column]) for row in rows) for column in range(3)]
        table = [
            f"  {count:>{widths[0]}}  {function:{widths[1]}}  {place:{widths[2]}}  {outcome}"
            for count, function, place, outcome in rows
        ]
        return "\n".join([f"firlane sped up {taken:,} of {groups.total():,} calls", *table])


def _short_path(file: str) -> str:
    """`file` relative to the nearest folder on the import path."""
    folders = [os.path.join(os.path.abspath(folder), "") for folder in sys.path]
    holders = [folder for folder in folders if file.startswith(folder)]
    return file.removeprefix(max(holders, key=len, default=""))
