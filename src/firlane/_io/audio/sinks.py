"""Where samples go: a WAV stream written here, or a file encoded by libsndfile."""

import contextlib
import dataclasses
import io
import os
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO

from firlane._io.audio import chunks, tags, wav
from firlane._io.audio.encoding import Samples, pack
from firlane._io.audio.formats import AudioFormat
from firlane._io.audio.sources import explain, open_sequential
from firlane._support.extras import require

# The Vorbis encoder puts a whole call's samples on the stack.
_FRAMES_PER_CALL = 16384
_ONE_BYTE = ("PCM_S8", "PCM_U8", "ULAW", "ALAW")
_SIZES_IN_32_BITS = frozenset({"WAV", "WAVEX", "AIFF", "SVX", "AVR", "HTK", "MAT5"})


def write_all(file: BinaryIO, data: Any) -> None:
    """One write to an unbuffered file may take only part of the data."""
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]


class WavSink:
    """Uncompressed WAV, which turns into RF64 if it outgrows 4 GiB."""

    def __init__(self, file: BinaryIO, form: AudioFormat, *, seekable: bool) -> None:
        self._file = file
        self._start = file.tell() if seekable else None
        metadata = form.tags.native_for("WAV") or tags.info_chunks(form.tags.common)
        mask = form.channel_mask
        if mask is None and (form.container == "WAVEX" or form.channels > 2):
            mask = 0
        header = wav.Header(
            form.rate, form.channels, form.encoding, mask, chunks.join(metadata, "little")
        )
        if form.container == "RF64":
            header = dataclasses.replace(header, room_for_rf64=True, always_rf64=True)
        elif seekable if form.frames is None else not header.fits_riff(form.frames):
            header = dataclasses.replace(header, room_for_rf64=True)
        self._header = header
        self._length_is_stated = form.frames is not None
        self._data_size = 0
        write_all(file, header.build(form.frames))

    def write(self, samples: Samples) -> None:
        data = pack(samples, self._header.encoding)
        write_all(self._file, data)
        self._data_size += data.size

    def finish(self) -> None:
        """Complete the file, with the blocks that were written whole."""
        pad = bytes(self._data_size % 2)
        if self._start is None:
            if self._length_is_stated:  # otherwise the pad would be taken for a sample
                write_all(self._file, pad)
            return
        header = self._header.build(self._data_size // self._header.frame_size)
        self._file.seek(self._start)
        write_all(self._file, header)
        self._file.seek(self._data_size, os.SEEK_CUR)
        write_all(self._file, pad)
        self._file.truncate()

    def close(self) -> None:
        """The file is the caller's to close."""


class LibrarySink:
    """Any other format, encoded into a seekable file.

    libsndfile drops some write errors, so it writes through `_Window`. That calls back into
    Python, where Ctrl-C would be swallowed, so it runs on a thread of its own: one block behind,
    which also lets decoding overlap encoding.
    """

    def __init__(self, file: BinaryIO, form: AudioFormat) -> None:
        self._file = file
        self._form = form
        self._container = form.container
        if form.encoding.name in ("ULAW", "ALAW") and tags.family_of(form.container) == "WAV":
            if (form.frames or 0) * form.channels > wav.MAX_RIFF_SIZE - (64 << 20):
                self._container = "RF64"
        elif form.encoding.name.startswith(("PCM", "FLOAT", "DOUBLE")):
            self._check_size((form.frames or 0) * form.channels * _bytes_per_sample(form))
        self._native = form.tags.native_for(form.container)
        self._window = _Window(file, tags.room_before(form.container, self._native))
        self._frames = 0
        self._sound: Any = None
        self._thread = ThreadPoolExecutor(1)
        self._pending: Future[None] = self._thread.submit(self._open)

    def write(self, samples: Samples) -> None:
        self.wait()
        self._check_size(self._window.size)
        self._frames += len(samples)
        self._pending = self._thread.submit(self._write, samples)

    def finish(self) -> None:
        self.wait()
        self._pending = self._thread.submit(self._close_sound)
        self.wait()
        self._check_size(self._window.size + sum(len(body) + 10 for _, body in self._native))
        with open(self._file.fileno(), "r+b", closefd=False) as buffered:
            if self._container == "AIFF" and self._form.encoding.name in _ONE_BYTE:
                _set_aiff_length(buffered, self._frames, self._form.channels)
            if self._native:
                tags.insert(buffered, self._container, self._native)

    def close(self) -> None:
        self._thread.submit(self._close_sound)
        self._thread.shutdown()

    def wait(self) -> None:
        """Wait for the work handed over, and raise what went wrong with it."""
        error = self._pending.exception()
        if self._window.error is not None:
            raise self._window.error
        if isinstance(error, require("soundfile", "cli").LibsndfileError):
            form = self._form
            raise ValueError(
                f"cannot write {form.channels} channels at {form.rate} Hz as {form.container} "
                f"{form.encoding.name} ({explain(error)}): choose another format, such as WAV"
            )
        self._pending.result()

    def _open(self) -> None:
        form = self._form
        self._sound = open_sequential(
            self._window, "w", form.rate, form.channels, form.encoding.name, None, self._container
        )
        if not self._native:
            for name, text in form.tags.common.items():
                # Not every container has a place for every tag.
                with contextlib.suppress(require("soundfile", "cli").LibsndfileError):
                    setattr(self._sound, name, text)

    def _write(self, samples: Samples) -> None:
        for start in range(0, len(samples), _FRAMES_PER_CALL):
            self._sound.write(samples[start : start + _FRAMES_PER_CALL])

    def _close_sound(self) -> None:
        sound, self._sound = self._sound, None
        if sound is not None:
            if self._container == "FLAC" and self._window.size == 0:
                _start_flac(sound)
            sound.close()

    def _check_size(self, size: int) -> None:
        if self._container in _SIZES_IN_32_BITS and size > wav.MAX_RIFF_SIZE:
            raise ValueError(
                f"{self._container} {self._form.encoding.name} cannot hold more than 4 GiB: "
                "write FLAC, or uncompressed WAV, which becomes RF64"
            )


def _bytes_per_sample(form: AudioFormat) -> int:
    return (form.encoding.bits or 8 * form.encoding.dtype.itemsize) // 8


def _set_aiff_length(file: BinaryIO, frames: int, channels: int) -> None:
    """libsndfile counts the pad after an odd number of bytes as a sample."""
    fields = {b"COMM": (2, frames), b"SSND": (-4, 8 + frames * channels)}
    for name, start, _ in list(chunks.walk(file, 12, "big")):
        if name in fields:
            file.seek(start + fields[name][0])
            file.write(fields[name][1].to_bytes(4, "big"))


def _start_flac(sound: Any) -> None:
    """Have the header written, which libsndfile otherwise leaves to the first sample."""
    soundfile = require("soundfile", "cli")
    update_header_now = 0x1060
    soundfile._snd.sf_command(sound._file, update_header_now, soundfile._ffi.NULL, 0)


class _Window:
    """The part of a file from `offset` on. It keeps a write's error, which C code cannot carry."""

    def __init__(self, file: BinaryIO, offset: int) -> None:
        self._file = file
        self._offset = offset
        self._position = 0
        self.size = 0
        self.error: OSError | None = None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self.size)[whence], 0)
        return self._position

    def write(self, data: bytes) -> int:
        if self.error is None:
            try:
                self._file.seek(self._offset + self._position)
                write_all(self._file, data)
            except OSError as error:
                self.error = error
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)
