"""The PortAudio stream of `firlane live`, kept going through the ways in which it fails."""

import atexit
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from firlane._cli.live_stream import LiveStream

_CLOSE_SECONDS = 2
_MOST_SILENT_RESTARTS = 3


class Card:
    """Runs the streams that `open_stream` makes, which raises `refusal` if the device will not."""

    def __init__(
        self,
        open_stream: Callable[[], Any],
        refusal: type[Exception],
        live: LiveStream,
        block_seconds: float,
    ) -> None:
        self._open_stream, self._refusal = open_stream, refusal
        self._live, self._block_seconds = live, block_seconds
        self._stream: Any = None
        self._hung = False
        self._frames_at_start = self._silent_restarts = 0
        self.latency = 0.0

    def start(self) -> None:
        self._stream = self._open_stream()
        self.latency = float(np.sum(self._stream.latency))
        self._frames_at_start = self._live.frames
        self._live.watch_clock(self.latency + self._block_seconds)
        self._stream.start()

    def keep_going(self) -> bool:
        """Restart the stream if it has died, as on ALSA after some underruns. False if in vain."""
        if self._stream.active:
            return True
        was_silent = self._live.frames == self._frames_at_start
        self._silent_restarts = self._silent_restarts + 1 if was_silent else 0
        if self._silent_restarts > _MOST_SILENT_RESTARTS or not self.close():
            return False
        self._live.count_dropout()
        try:
            self.start()
        except self._refusal:
            return False
        return True

    def close(self) -> bool:
        """Play out what is buffered and close. False if that hangs, as when the device has gone."""
        stream, self._stream = self._stream, None

        def finish() -> None:
            stream.stop()
            stream.close()

        if stream is not None:
            closer = threading.Thread(target=finish, daemon=True)
            closer.start()
            closer.join(_CLOSE_SECONDS + 2 * self.latency)
            self._hung = closer.is_alive()
            if self._hung:
                atexit.register(os._exit, 1)  # runs before sounddevice's handler, which would hang
        return not self._hung
