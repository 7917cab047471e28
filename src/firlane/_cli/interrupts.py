"""Ctrl-C, `kill` and a closed terminal: the first stops the work, and the rest wait for that."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from firlane._cli.progress import say

EXIT_CODE = 130  # 128 plus SIGINT's number, as shells report it
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_PATIENCE_SECONDS = 5


class Interrupts:
    """Raises one KeyboardInterrupt. A second would land in the cleaning up, and close a file
    under the encoder's thread. If that cleaning up hangs, a later signal ends the process.

    `is_final` says that the process ends after this, so that signals stay ignored until it does.
    """

    # A command may put a function here that returns True if it has dealt with the signal.
    intercept: Callable[[int], bool] | None = None
    _raised_at: float | None = None

    def __init__(self, prefix: str, *, is_final: bool) -> None:
        self._prefix, self._is_final = prefix, is_final
        self._earlier: dict[int, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        is_ending = self._is_final and self._raised_at is not None
        for number, handler in self._earlier.items():
            signal.signal(number, signal.SIG_IGN if is_ending else handler)
        Interrupts._raised_at = None

    @classmethod
    def check(cls) -> None:
        """Raise it again if it was swallowed, as by libsndfile's callbacks on Windows."""
        if cls._raised_at is not None:
            raise KeyboardInterrupt

    def listen(self) -> None:
        """Take over the signals that nobody has chosen to ignore or to handle."""
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._earlier[number] = signal.signal(number, self._handle)

    def report(self) -> int:
        say(f"{self._prefix}: interrupted")
        return EXIT_CODE

    def _handle(self, number: int, _: object) -> None:
        if self._raised_at is not None:
            if time.monotonic() > self._raised_at + _PATIENCE_SECONDS:
                os._exit(self.report())
        elif not (Interrupts.intercept and Interrupts.intercept(number)):
            Interrupts._raised_at = time.monotonic()
            raise KeyboardInterrupt
