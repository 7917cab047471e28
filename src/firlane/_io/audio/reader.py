"""Reading an audio file or a pipe, block by block."""

import contextlib
import errno
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from firlane._io.audio import chunks, sources, tags, wav
from firlane._io.audio.encoding import Samples
from firlane._io.audio.sources import LibrarySource, PlainSource

_BLOCK_SAMPLES = 1 << 17
_HARMLESS_TRAILER = 1024  # bytes; an ID3v1 tag or padding


class TruncatedAudioWarning(UserWarning):
    """The input ends before its header says it should."""


class AudioReader:
    """An open audio file; the path `-` is standard input.

    Blocks are (frames, channels) in `encoding.dtype`, where `encoding.carrier_scale` is full
    scale. `frames` is the promised length, which is never exceeded, or None if it is unknown.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = None if path == "-" else os.fspath(path)
        self.name = "standard input" if self._path is None else self._path
        self.frames_read = 0
        self.channel_mask: int | None = None
        self.tags = tags.Tags()
        self._promised: int | None = None
        self._warned = False
        with contextlib.ExitStack() as self._resources, self._named_errors():
            self._source = self._open()
            self._resources = self._resources.pop_all()
        self.rate = self._source.rate
        self.channels = self._source.channels
        self.container = self._source.container
        self.encoding = self._source.encoding
        self.frames = self._source.frames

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
        if not len(block) and not self._warned:
            self._warned = True
            self._warn_if_truncated()
        return block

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

    def _open(self) -> LibrarySource | PlainSource:
        if self._path is None and sys.stdin.isatty():
            raise ValueError("it is a terminal: pipe audio in, or name a file")
        target = sys.stdin.fileno() if self._path is None else self._path
        file: BinaryIO = self._resources.enter_context(
            open(target, "rb", buffering=0, closefd=self._path is not None)  # noqa: SIM115
        )
        status = os.fstat(file.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) and file.tell() == 0 else None
        if stat.S_ISFIFO(status.st_mode):
            _widen_pipe(file)
        magic = chunks.read_up_to(file, 12)
        if not magic:
            raise ValueError("it is empty")
        if magic[:4] == b".SoX":
            return PlainSource(file, sources.read_sox_layout(file, magic))
        if wav.is_wav(magic):
            return self._open_wav(file, wav.read_layout(file, magic, size), size)
        if size is None:
            if stat.S_ISCHR(status.st_mode):
                raise ValueError("it is a device, not an audio file")
            file = self._spool(magic, file)
        source = self._open_library(file)
        position = file.tell()  # shared with libsndfile
        self.tags = tags.read_tags(file, source.container, source.common_tags)
        start = tags.id3_size(magic)
        if source.container == "MP3" and not sources.mp3_states_its_length(file, start):
            file.seek(start)
            if file.read(1) == b"\xff":  # on a pipe, nothing may precede the first frame
                source.close()
                pipe = self._resources.enter_context(sources.as_pipe(file, start))
                return self._open_library(file, pipe)
            warnings.warn(f"{self.name} states no length, and may be read short", stacklevel=3)
        file.seek(position)
        return source

    def _open_wav(
        self, file: BinaryIO, layout: wav.Layout, size: int | None
    ) -> LibrarySource | PlainSource:
        self.channel_mask = layout.channel_mask
        found = layout.other_chunks
        start = len(layout.header)
        whole_file = size is not None and layout.data_size is not None
        if size is not None and layout.data_size is not None:
            end = min(start + layout.data_size, size)
            if layout.subtype is not None:
                self._promised = layout.data_size // layout.frame_size
            if size - end > _HARMLESS_TRAILER and not any(chunks.walk(file, end, "little")):
                warnings.warn(
                    f"{self.name}: ignoring {size - end:,} bytes after the length in its header",
                    stacklevel=4,
                )
            found = found + tags.read_chunks(file, end, "little")
            file.seek(start + len(layout.first_bytes))
        self.tags = tags.from_chunks("WAV", found, {})

        if layout.subtype is None:
            if not whole_file:
                header = layout.header
                if layout.data_size is None:
                    header = header[:-4] + wav.UNKNOWN_SIZE.to_bytes(4, "little")
                file = self._spool(header + layout.first_bytes, file)
            return self._open_library(file)
        if whole_file and not layout.padded:
            with contextlib.suppress(ValueError):
                source = self._open_library(file)
                # libsndfile guesses at odd headers; it is trusted where it agrees with them.
                if (source.frames, source.encoding.name) == (self._promised, layout.subtype):
                    return source
            file.seek(start + len(layout.first_bytes))
        if size is not None and (layout.data_size is None or layout.data_size > size - start):
            layout.data_size = size - start
        return PlainSource(file, layout)

    def _open_library(self, file: BinaryIO, pipe: int | None = None) -> LibrarySource:
        source = LibrarySource(file, self._path, pipe)
        self._resources.callback(source.close)
        return source

    def _spool(self, head: bytes, stream: BinaryIO) -> BinaryIO:
        """Copy a pipe to a nameless temporary file, as most decoders need to seek."""
        import shutil
        import tempfile

        spool = self._resources.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        try:
            with open(spool.fileno(), "wb", closefd=False) as buffered:
                buffered.write(head)
                shutil.copyfileobj(stream, buffered)
        except OSError as error:
            if error.errno == errno.ENOSPC:
                error.filename = tempfile.gettempdir()
            raise
        return spool

    def _warn_if_truncated(self) -> None:
        promised = self._promised or self.frames or 0
        if self.frames_read < promised:
            extent = f"{self.frames_read:,} of the {promised:,} frames that its header promises"
        elif self._source.cut_short:
            extent = f"{self.frames_read:,} frames"
        else:
            return
        warnings.warn(
            f"{self.name} is truncated: it ends after {extent}", TruncatedAudioWarning, stacklevel=3
        )


def _widen_pipe(file: BinaryIO) -> None:
    """Let the program upstream run a whole block ahead, instead of 64 KiB."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)


def read_audio(
    path: str | os.PathLike[str], *, max_samples: int | None = None
) -> tuple[NDArray[np.float64], int]:
    """A whole file as (frames, channels) with full scale at 1, and its sample rate."""
    with AudioReader(path) as reader:
        return reader.read_all(max_samples), reader.rate
