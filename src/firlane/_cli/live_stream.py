"""The audio callback of `firlane live`. It takes no lock, and touches no file or terminal."""

import math
from collections import deque
from time import monotonic
from typing import Any

import numpy as np

from firlane._io.audio.encoding import Samples

BACKLOG_SECONDS = 60  # of sound waiting for a slow disk, before some is given up
_JITTER_SECONDS = 0.05  # that a sound server may absorb beyond the latency that it states
_NOTHING = np.empty((0, 1), np.float32)  # fits any number of output channels


class LiveStream:
    """Filters each block, and with `keep` queues it in `blocks` for another thread to save.

    `channels` is how many `fir` takes. A single input channel is repeated to that many.
    """

    def __init__(
        self, fir: Any, channels: int, rate: int, frames: int | None, *, keep: bool
    ) -> None:
        self._fir = fir
        self._channels = channels
        self._limit = frames
        self._backlog_frames = BACKLOG_SECONDS * rate if keep else None
        self._longest_wait = self._deadline = math.inf
        self.blocks: deque[Samples] = deque()
        self.frames = 0
        self.dropouts = 0
        self.first_dropout = 0
        self.unsaved_frames = 0
        self.failure: Exception | None = None

    @property
    def finished(self) -> bool:
        return self.frames == self._limit

    def watch_clock(self, buffered_seconds: float) -> None:
        """Count a wait that the buffers cannot cover as a drop-out: PortAudio flags only some."""
        self._longest_wait = 2 * buffered_seconds + _JITTER_SECONDS
        self._deadline = math.inf

    def count_dropout(self) -> None:
        self.first_dropout = self.first_dropout if self.dropouts else self.frames
        self.dropouts += 1

    def play(self, heard: Samples, played: Samples, _: int, __: Any, status: Any) -> None:
        filtered = self._filter(heard, status)
        np.clip(filtered, -1, 1, out=played[: len(filtered)])
        played[len(filtered) :] = 0

    def record(self, heard: Samples, _: int, __: Any, status: Any) -> None:
        self._filter(heard, status)

    def _filter(self, heard: Samples, status: Any) -> Samples:
        block_frames = len(heard)
        if self._limit is not None:
            heard = heard[: self._limit - self.frames]
        if heard.shape[1] != self._channels:
            heard = np.broadcast_to(heard, (len(heard), self._channels))
        if not len(heard):
            return _NOTHING
        now = monotonic()
        is_late, self._deadline = now > self._deadline, now + self._longest_wait
        if is_late or (status and not status.priming_output):
            self.count_dropout()
        try:
            filtered: Samples = self._fir.process(heard)
        except Exception as error:  # raised from here, it would only be printed
            self.failure = error
            return _NOTHING
        if self._backlog_frames is not None:
            if len(self.blocks) * block_frames < self._backlog_frames:
                self.blocks.append(filtered)
            else:
                self.unsaved_frames += len(filtered)
        self.frames += len(filtered)
        return filtered
