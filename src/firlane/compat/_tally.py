"""Counting and timing the calls that firlane took, and those that it passed on.

It uses the standard library alone, so that `firlane run` can report on a program whose main process
never loads NumPy.
"""

import contextlib
import json
import os
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

_HERE = os.path.join(os.path.dirname(__file__), "")
# The user calls these modules, and they make the call that we see. The adapters name them.
go_betweens: tuple[str, ...] = ()


class Call(NamedTuple):
    function: str
    reason: str  # Empty for a call that firlane took.
    file: str
    line: int
    remark: str = ""  # On what `approximate` changed, or would.


class _Running:
    def __init__(self) -> None:
        self.start = time.perf_counter()
        self.elsewhere = 0.0  # Seconds inside this call that have their own rows, or were counting.
        self.remark, self.share = "", 0.0


class _Stack(threading.local):
    def __init__(self) -> None:
        self.running: list[_Running] = []
        self.muted = False


class Tally:
    """Calls by function, outcome and calling line, so its size is bounded by the program's.

    No time is counted twice. What an original passes on in turn is part of its own call, and what
    firlane takes inside it is listed apart.

    With a `folder`, each child process keeps its counts in a file there, for `gather`. It writes
    them at every call, since pools kill their workers. A line of the file is one row as JSON, with
    numbers of a fixed width first, so that they can be rewritten in place.
    """

    def __init__(self, folder: str = "", is_child: bool = False) -> None:
        self._folder, self._stack = folder, _Stack()
        self._start_afresh(is_child)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    def _start_afresh(self, is_child: bool = True) -> None:
        # The parent reports its own calls, and one of its threads may have held the lock.
        self.calls: Counter[Call] = Counter()
        self.seconds: defaultdict[Call, float] = defaultdict(float)
        self.seconds_if_approximate: defaultdict[Call, float] = defaultdict(float)
        self.notes: set[str] = set()
        self._lock = threading.RLock()
        self._offsets: dict[Call, int] = {}
        is_shared = is_child and self._folder
        self._file = os.path.join(self._folder, os.urandom(8).hex()) if is_shared else ""

    def begin(self) -> None:
        self._stack.running.append(_Running())

    def remark(self, text: str, share: float = 0.0) -> None:
        """Add to this thread's latest call. `share` is of its time, that `approximate` leaves."""
        if running := self._stack.running:
            running[-1].remark, running[-1].share = text, share

    @contextlib.contextmanager
    def muted(self) -> Iterator[None]:
        """Count neither this thread's calls nor its time."""
        stack, start = self._stack, time.perf_counter()
        running, was_muted = stack.running, stack.muted
        stack.running, stack.muted = [], True
        try:
            yield
        finally:
            stack.running, stack.muted = running, was_muted
            if running:
                running[-1].elsewhere += time.perf_counter() - start

    def end(self, function: str, reason: str) -> None:
        """Count this thread's latest call. `reason` says why it was passed on, if it was."""
        now, running = time.perf_counter(), self._stack.running
        this = running.pop()
        seconds = now - this.start - this.elsewhere
        if self._stack.muted:
            return
        if running and reason:
            running[-1].elsewhere += this.elsewhere + time.perf_counter() - now
            return
        call = _from_caller(function, reason, this.remark)
        with self._lock:
            self._add(call, 1, seconds, seconds * this.share)
            if self._file:
                with contextlib.suppress(OSError):  # The report is not worth the program's failure.
                    self._write(call)
        if running:
            running[-1].elsewhere += time.perf_counter() - this.start

    def _add(self, call: Call, count: int, seconds: float, if_approximate: float) -> None:
        self.calls[call] += count
        self.seconds[call] += seconds
        self.seconds_if_approximate[call] += if_approximate

    def _write(self, call: Call) -> None:
        row = f"[{self.calls[call]:20},{self.seconds[call]:20.9f},"
        row += f"{self.seconds_if_approximate[call]:20.9f},"
        if call in self._offsets:
            with open(self._file, "r+b", buffering=0) as file:
                file.seek(self._offsets[call])
                file.write(row.encode())
            return
        os.makedirs(self._folder, 0o700, exist_ok=True)
        with open(self._file, "ab", buffering=0) as file:
            self._offsets[call] = file.tell()
            file.write(f"{row}{json.dumps(call)}]\n".encode())

    def gather(self) -> None:
        """Take in the children's counts, and remove their folder."""
        with contextlib.suppress(OSError), self._lock:
            for entry in list(os.scandir(self._folder)):
                with open(entry, "rb") as file, contextlib.suppress(ValueError):  # a row cut short
                    for *numbers, call in map(json.loads, file):
                        self._add(Call(*call), *numbers)
                os.remove(entry)
            os.rmdir(self._folder)

    def report(self, *, lines: bool = True) -> str:
        """A table for people, longest first: a row for each calling line, or else each outcome."""
        rows: defaultdict[tuple[str, str, str, str], list[Call]] = defaultdict(list)
        with self._lock:
            for call in self.calls:
                place = f"{_short_path(call.file)}:{call.line}" if lines else ""
                rows[call.function, place, call.reason, call.remark].append(call)
            if not rows:
                title = "firlane saw no calls of the functions that it replaces"
                return "\n".join([title, *sorted(self.notes)])

            table = [("time", "calls", "function", "from" if lines else "", "outcome")]
            times = {key: sum(self.seconds[call] for call in rows[key]) for key in rows}
            for key in sorted(rows, key=lambda key: (-times[key], key)):
                function, place, reason, remark = key
                outcome = f"passed on: {reason}" if reason else "sped up"
                outcome += f"; {remark}" if remark else ""
                if left := sum(self.seconds_if_approximate[call] for call in rows[key]):
                    outcome += f", about {float(f'{times[key] / left:.2g}'):g} times faster"
                count = sum(self.calls[call] for call in rows[key])
                table.append((_duration(times[key]), f"{count:,}", function, place, outcome))
            taken = sum(count for call, count in self.calls.items() if not call.reason)
            title = f"firlane sped up {taken:,} of {self.calls.total():,} calls"
        widths = [max(len(row[column]) for row in table) for column in range(4)]
        body = [
            f"  {took:>{widths[0]}}  {number:>{widths[1]}}  {function:{widths[2]}}  "
            f"{place:{widths[3]}}  {outcome}"
            for took, number, function, place, outcome in table
        ]
        return "\n".join([title, *body, *sorted(self.notes)])


def _from_caller(function: str, reason: str, remark: str) -> Call:
    """The call, placed at the nearest line that is neither ours nor a go-between's."""
    frame, entry = sys._getframe(), function
    while frame.f_back:
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        if module.startswith(go_betweens) and ".tests." not in module:
            entry = _public_name(module, code.co_qualname, code.co_filename) or entry
        elif not code.co_filename.startswith((_HERE, "<decorator-gen")):
            break
        frame = frame.f_back
    name = function if entry == function else f"{entry} ({function.rpartition('.')[2]})"
    return Call(name, reason, frame.f_code.co_filename, frame.f_lineno, remark)


def _public_name(module: str, function: str, file: str) -> str:
    """What a user would call a go-between's function, or nothing if it only wraps another."""
    library, *inner = module.split(".")
    if "<" in function or file.startswith("<") or library in ("numpy", "torch"):
        return ""
    return f"{inner[0] if library == 'scipy' else library}.{function.removesuffix('.forward')}"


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
