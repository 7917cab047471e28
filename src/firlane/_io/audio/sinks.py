"""Where samples go: a WAV stream written here, or a file encoded by libsndfile."""

import contextlib
import dataclasses
import errno
import io
import os
import select
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO

import numpy as np

from firlane._io.audio import chunks, flac, speakers, tags, wav
from firlane._io.audio.encoding import Samples, pack
from firlane._io.audio.formats import AudioFormat
from firlane._io.audio.sources import explain, open_sequential
from firlane._io.audio.speakers import B_FORMAT, Order, Speakers
from firlane._support.extras import require

# One packet of ALAC, whose encoder overruns its buffer if it gets more after failing to store one.
# The Vorbis encoder, for its part, puts a whole call's samples on the stack.
_FRAMES_PER_CALL = 4096
_WRITE_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO)
# Past these, the Vorbis encoder fails to start, and libsndfile then crashes.
_VORBIS_HIGHEST_RATE, _VORBIS_MOST_CHANNELS = 200_000, 255
_ONE_BYTE = ("PCM_S8", "PCM_U8", "ULAW", "ALAW")
_SIZES_IN_32_BITS = frozenset({"WAV", "WAVEX", "AIFF", "SVX", "AVR", "HTK", "MAT5"})
# Commands of libsndfile's that soundfile does not wrap.
_UPDATE_HEADER_NOW, _SET_OGG_PAGE_MILLISECONDS = 0x1060, 0x1302


def write_all(file: BinaryIO, data: Any) -> None:
    """One write to an unbuffered file may take only part of the data."""
    view = memoryview(data)
    while view:
        written: int | None = file.write(view)
        if written is None:  # a full pipe that was left non-blocking
            select.select([], [file], [])
        view = view[written:]


class WavSink:
    """Uncompressed WAV, which turns into RF64 if it outgrows 4 GiB."""

    order: Order = None

    def __init__(self, file: BinaryIO, form: AudioFormat, *, seekable: bool) -> None:
        self._file = file
        self._start = file.tell() if seekable else None
        metadata = form.tags.native_for("WAV") or tags.info_chunks(form.tags.common)
        layout = form.speakers
        self.keeps_speakers = layout is None or layout.scheme in ("", B_FORMAT)
        if form.container == "WAVEX" or form.channels > 2:
            layout = layout or Speakers()
        elif layout is not None and layout.goes_without_saying(form.channels):
            layout = layout if form.container == "RF64" else None
        header = wav.Header(
            form.rate, form.channels, form.encoding, layout, chunks.join(metadata, "little")
        )
        if form.container == "RF64":
            header = dataclasses.replace(header, room_for_rf64=True, always_rf64=True)
        elif seekable if form.frames is None else not header.fits_riff(form.frames):
            header = dataclasses.replace(header, room_for_rf64=True)
        self._header = header
        self._stated_frames = form.frames
        self._data_size = 0
        write_all(file, header.build(form.frames))

    def write(self, samples: Samples) -> None:
        data = pack(samples, self._header.encoding)
        write_all(self._file, data)
        self._data_size += data.size

    def checkpoint(self) -> None:
        """Make the file valid as it stands."""
        frames = self._data_size // self._header.frame_size
        if self._start is not None:
            self._stated_frames = None
            self._file.seek(self._start)
            write_all(self._file, self._header.build(frames))
            self._file.seek(self._data_size, os.SEEK_CUR)

    def finish(self) -> None:
        """Complete the file, with the blocks that were written whole."""
        pad = bytes(self._data_size % 2)
        is_as_stated = self._data_size == (self._stated_frames or -1) * self._header.frame_size
        if self._start is None or is_as_stated:
            if self._stated_frames is not None:  # otherwise the pad would be taken for a sample
                write_all(self._file, pad)
            return
        self.checkpoint()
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
        elif form.encoding.name == "VORBIS" and (
            form.rate > _VORBIS_HIGHEST_RATE or form.channels > _VORBIS_MOST_CHANNELS
        ):
            limits = f"{_VORBIS_MOST_CHANNELS} channels and {_VORBIS_HIGHEST_RATE} Hz"
            raise _unwritable(form, f"its limits are {limits}")
        self._native, self.order, self.keeps_speakers = _metadata_and_order(form)
        self._window = _Window(file, tags.room_before(form.container, self._native))
        self._frames = 0
        self._sound: Any = None
        self._thread = ThreadPoolExecutor(1)
        self._pending: Future[None] = self._thread.submit(self._open)

    def write(self, samples: Samples) -> None:
        self.wait()
        self._check_size(self._window.size)
        self._pending = self._thread.submit(self._write, samples, self._frames)
        self._frames += len(samples)

    def checkpoint(self) -> None:
        """Make the file valid as it stands, less what the encoder holds back."""
        self.wait()
        self._pending = self._thread.submit(self._catch_up)
        self.wait()
        if self._container == "FLAC" and not self._native:
            with open(self._file.fileno(), "r+b", closefd=False) as buffered:
                flac.state_length_so_far(buffered, self._frames)

    def finish(self) -> None:
        self.wait()
        self._pending = self._thread.submit(self._finish)
        self.wait()
        self._check_size(self._window.size + sum(len(body) + 10 for _, body in self._native))
        with open(self._file.fileno(), "r+b", closefd=False) as buffered:
            if self._container == "AIFF" and self._form.encoding.name in _ONE_BYTE:
                _set_aiff_length(buffered, self._frames, self._form.channels)
            if self._container in ("WAV", "W64") and "ADPCM" in self._form.encoding.name:
                _set_wav_length(buffered, self._frames)
            if self._container == "WAVEX":
                _set_wav_mask(buffered, self._form.speakers or Speakers())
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
            raise _unwritable(self._form, explain(error))
        self._pending.result()

    def _open(self) -> None:
        form = self._form
        self._sound = open_sequential(
            self._window, "w", form.rate, form.channels, form.encoding.name, None, self._container
        )
        if not form.tags.native_for(form.container):
            for name, text in form.tags.common.items():
                # Not every container has a place for every tag.
                with contextlib.suppress(require("soundfile", "cli").LibsndfileError):
                    setattr(self._sound, name, text)

    def _write(self, samples: Samples, start: int) -> None:
        # Calls end where packets do, so that none goes on past a failure.
        for part in np.split(
            samples, range(-start % _FRAMES_PER_CALL, len(samples), _FRAMES_PER_CALL)
        ):
            with _watching_errno():
                self._sound.write(part)

    def _finish(self) -> None:
        """Close the encoder, and read the length back: it does not report all its failures."""
        with _watching_errno():
            self._close_sound()
        if self._frames and self._container != "RAW" and self._window.error is None:
            self._window.seek(0)
            with open_sequential(self._window, "r") as result:
                if result.frames < self._frames:
                    count = f"{result.frames:,} of its {self._frames:,} frames"
                    raise OSError(errno.EIO, f"only {count} were written: check for a full disk")

    def _catch_up(self) -> None:
        _command(self._sound, _UPDATE_HEADER_NOW)
        if self._form.encoding.name == "OPUS":  # whose pages are otherwise a second long
            _command(self._sound, _SET_OGG_PAGE_MILLISECONDS, 250)

    def _close_sound(self) -> None:
        sound, self._sound = self._sound, None
        if sound is not None:
            if self._container == "FLAC" and self._window.size == 0:
                _command(sound, _UPDATE_HEADER_NOW)  # libsndfile leaves it to the first sample
            sound.close()

    def _check_size(self, size: int) -> None:
        if self._container in _SIZES_IN_32_BITS and size > wav.MAX_RIFF_SIZE:
            raise ValueError(
                f"{self._container} {self._form.encoding.name} cannot hold more than 4 GiB: "
                "write FLAC, or uncompressed WAV, which becomes RF64"
            )


@contextlib.contextmanager
def _watching_errno() -> Iterator[None]:
    """The ALAC encoder collects its packets in a temporary file, and ignores errors there."""
    ffi = require("soundfile", "cli")._ffi
    ffi.errno = 0
    yield
    if (code := ffi.errno) in _WRITE_ERRORS:
        raise OSError(code, os.strerror(code), "the encoder's temporary file in TMPDIR")


def _unwritable(form: AudioFormat, reason: str) -> ValueError:
    return ValueError(
        f"cannot write {form.channels} channels at {form.rate} Hz as {form.container} "
        f"{form.encoding.name} ({reason}): choose another format, such as WAV"
    )


def _metadata_and_order(form: AudioFormat) -> tuple[tuple[chunks.Chunk, ...], Order, bool]:
    """What to add to libsndfile's output, the order of channels, and if their speakers are kept."""
    native, layout = form.tags.native_for(form.container), form.speakers or Speakers()
    is_plain = layout.goes_without_saying(form.channels)
    places = speakers.fixed_by_codec(form.encoding.name, form.channels)
    if places is not None:
        return native, *speakers.seat(form.speakers, places)
    if form.container == "FLAC":
        usual = speakers.usual(form.channels) or Speakers()
        is_usual = layout.mask == usual.mask or (is_plain and form.channels <= 2)
        mask = None if form.speakers is None or is_usual else layout.mask
        return tags.flac_blocks(form.tags, mask), None, not layout.scheme
    if form.container in ("AIFF", "CAF"):
        chunk, order = speakers.to_core_audio(layout, form.channels)
        if chunk:
            return (*native, (b"CHAN" if form.container == "AIFF" else b"chan", chunk)), order, True
    return native, None, is_plain or (form.container == "WAVEX" and not layout.scheme)


def _bytes_per_sample(form: AudioFormat) -> int:
    return (form.encoding.bits or 8 * form.encoding.dtype.itemsize) // 8


def _set_wav_mask(file: BinaryIO, layout: Speakers) -> None:
    """libsndfile guesses the speakers from the number of channels."""
    start = next(start for name, start, _ in chunks.walk(file, 12, "little") if name == b"fmt ")
    file.seek(start + 20)
    file.write(layout.mask.to_bytes(4, "little"))


def _set_wav_length(file: BinaryIO, frames: int) -> None:
    """libsndfile counts the silence that fills the last block, or declares a wrong length."""
    head = chunks.read_at(file, 0, 256)
    is_wave64 = head.startswith(wav.WAVE64_MAGIC)
    file.seek(head.index(b"fact") + (24 if is_wave64 else 8))
    file.write(min(frames, wav.UNKNOWN_SIZE).to_bytes(8 if is_wave64 else 4, "little"))


def _set_aiff_length(file: BinaryIO, frames: int, channels: int) -> None:
    """libsndfile counts the pad after an odd number of bytes as a sample."""
    fields = {b"COMM": (2, frames), b"SSND": (-4, 8 + frames * channels)}
    for name, start, _ in list(chunks.walk(file, 12, "big")):
        if name in fields:
            file.seek(start + fields[name][0])
            file.write(fields[name][1].to_bytes(4, "big"))


def _command(sound: Any, command: int, value: float = 0) -> None:
    soundfile = require("soundfile", "cli")
    soundfile._snd.sf_command(sound._file, command, soundfile._ffi.new("double*", value), 8)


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

    def read(self, size: int) -> bytes:
        data = chunks.read_at(self._file, self._offset + self._position, size)
        self._position += len(data)
        return data

    def write(self, data: bytes) -> int:
        if self.error is None and not self._file.closed:
            try:
                self._file.seek(self._offset + self._position)
                write_all(self._file, data)
            except OSError as error:
                self.error = error
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)
