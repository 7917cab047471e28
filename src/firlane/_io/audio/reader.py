"""Reading an audio file or a pipe, block by block."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firlane._io.audio.encoding import Samples
from firlane._io.audio.opening import Opener

_BLOCK_SAMPLES = 1 << 17


class TruncatedAudioWarning(UserWarning):
    """The input ends before its header says it should."""


class IncompleteAudioError(ValueError):
    """A file was wanted whole, but is cut short or holds more than can be read."""


class AudioReader:
    """An open audio file; the path `-` is standard input.

    Blocks are (frames, channels) in `encoding.dtype`, where `encoding.carrier_scale` is full
    scale, with the channels in WAV's order. They may be read-only. `frames` is the promised
    length, or None if it is unknown; only a pipe with a stale header can exceed it.

    Whatever keeps the samples from being the whole file gives a warning, or with `whole` an
    `IncompleteAudioError`.
    """

    def __init__(self, path: str | os.PathLike[str], *, whole: bool = False) -> None:
        self.name = "standard input" if path == "-" else os.fspath(path)
        self.frames_read = 0
        self._whole = whole
        self._ended = False
        with contextlib.ExitStack() as resources:
            opener = Opener(None if path == "-" else self.name, resources)
            with self._named_errors():
                self._source = opener.open()
            self._facts = opener.facts
            self._report_doubts()
            self._resources = resources.pop_all()
        self.rate = self._source.rate
        self.channels = self._source.channels
        self.container = self._source.container
        self.encoding = self._source.encoding
        self.frames = self._source.frames
        self.estimated_frames = self.frames or self._facts.estimated_frames
        self.speakers = self._facts.speakers
        self.tags = self._facts.tags
        self.has_video = self._facts.has_video

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def read(self, frames: int) -> Samples:
        """Up to `frames` frames: what has arrived, on a pipe, and none only at the end."""
        with self._named_errors():
            block = self._source.read(frames)
        self.frames_read += len(block)
        if not len(block) and not self._ended:
            self._ended = True
            self._report_doubts()
            self._report_truncation()
        return block if self._facts.order is None else block.take(self._facts.order, axis=1)

    def blocks(self, frames: int | None = None) -> Iterator[Samples]:
        while len(block := self.read(frames or max(_BLOCK_SAMPLES // self.channels, 1))):
            yield block

    def read_all(self, max_samples: int | None = None) -> NDArray[np.float64]:
        """The rest, with full scale at 1. More than `max_samples` in all channels is refused."""

        def check(frames: int) -> None:
            if max_samples is not None and frames * self.channels > max_samples:
                raise ValueError(
                    f"{self.name} holds more than the limit of {max_samples:,} samples"
                )

        check(self.frames or 0)
        parts = [np.empty((0, self.channels), self.encoding.dtype)]
        for block in self.blocks():
            check(self.frames_read)
            parts.append(block)
        samples: NDArray[np.float64] = np.concatenate(parts, dtype=np.float64)
        if self.encoding.bits is not None:
            samples /= self.encoding.carrier_scale
        return samples

    @contextlib.contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def _report(self, message: str, category: type[Warning]) -> None:
        if self._whole:
            raise IncompleteAudioError(message)
        warnings.warn(message, category, stacklevel=4)

    def _report_doubts(self) -> None:
        while self._facts.doubts:
            self._report(f"{self.name}: {self._facts.doubts.pop(0)}", UserWarning)

    def _report_truncation(self) -> None:
        promised = self._facts.promised_frames or self.frames or 0
        if self.frames_read < promised:
            extent = f"{self.frames_read:,} of the {promised:,} frames that its header promises"
        elif self._source.cut_short or self._facts.is_cut:
            extent = f"{self.frames_read:,} frames"
        else:
            return
        self._report(f"{self.name} is truncated: it ends after {extent}", TruncatedAudioWarning)


def read_audio(
    path: str | os.PathLike[str], *, max_samples: int | None = None, whole: bool = False
) -> tuple[NDArray[np.float64], int]:
    """A whole file as (frames, channels) with full scale at 1, and its sample rate."""
    with AudioReader(path, whole=whole) as reader:
        return reader.read_all(max_samples), reader.rate
