"""Where samples come from: libsndfile, or plain bytes for the streams that it cannot take."""

import contextlib
import os
import re
import struct
import threading
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from firlane._io.audio import chunks, wav
from firlane._io.audio.encoding import Encoding, Samples, unpack
from firlane._support.extras import require

# libsndfile shortens a cut file without an error, and says so only in its log.
_SHORTFALL = re.compile(
    r"^\s*(?:data|SSND|BODY|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE
)
_CUT_OFF = re.compile(r"truncated|ended unexpectedly|lacks an end-of-stream", re.IGNORECASE)


class LibrarySource:
    """A seekable file, decoded by libsndfile."""

    def __init__(self, file: BinaryIO, path: str | None, pipe: int | None = None) -> None:
        """`pipe`, if given, is a descriptor that delivers the file, to decode instead."""
        soundfile = require("soundfile", "cli")
        self._error = soundfile.LibsndfileError
        self._file = file
        self._piped = pipe is not None
        self._ended = False
        try:
            if pipe is None:
                file.seek(0)
            # A copy of the descriptor, because a failed open closes it.
            self._sound = open_sequential(os.dup(file.fileno() if pipe is None else pipe))
        except self._error as error:
            if path is None or not path.lower().endswith((".sd2", ".vox", ".gsm")):
                raise ValueError(
                    f"not audio that can be read ({explain(error)}): "
                    "convert it to WAV, for instance with ffmpeg"
                ) from None
            try:  # these have no header, and are known by their names
                self._sound = open_sequential(path)
            except self._error as second:
                raise ValueError(f"not audio that can be read ({explain(second)})") from None
        self.rate: int = self._sound.samplerate
        self.channels: int = self._sound.channels
        self.container: str = self._sound.format
        self.encoding = Encoding(self._sound.subtype)
        self.frames: int | None = self._sound.frames if self._sound.frames < 1 << 62 else None
        self.common_tags: dict[str, str] = self._sound.copy_metadata()
        self.cut_short = self._log_shows_a_cut()  # now, as reading to the end adds false alarms
        self._position = 0

    def read(self, frames: int) -> Samples:
        block = np.empty((0 if self._ended else frames, self.channels), self.encoding.dtype)
        if self._ended:
            return block
        if self._piped:
            block.fill(np.nan)  # on a pipe, the only way to tell how far a failed read got
        count = 0
        try:
            count = len(self._sound.read(out=block))
        except self._error as error:
            if self._file.tell() < os.fstat(self._file.fileno()).st_size:
                raise ValueError(
                    f"damaged after {self._position / self.rate:.1f} s ({explain(error)})"
                ) from None
            self._ended = self.cut_short = True
            if self._piped:
                count = int(np.count_nonzero(~np.isnan(block[:, -1])))
            else:
                with contextlib.suppress(self._error):
                    count = min(max(self._sound.tell() - self._position, 0), frames)
        self._position += count
        self._ended |= count == 0
        return block[:count]

    def _log_shows_a_cut(self) -> bool:
        log = self._sound.extra_info
        return bool(_CUT_OFF.search(log)) or any(
            int(present) + 1 < int(promised) < 0x7F000000
            for promised, present in _SHORTFALL.findall(log)
        )

    def close(self) -> None:
        self._sound.close()


class PlainSource:
    """Uncompressed samples, read as they arrive. `file` stands at the first of them."""

    def __init__(self, file: BinaryIO, layout: wav.Layout) -> None:
        assert layout.subtype is not None
        self._file = file
        self._layout = layout
        self._pending = layout.first_bytes  # read, but not yet returned
        self._left = layout.data_size
        self.cut_short = False
        self.rate = layout.rate
        self.channels = layout.channels
        self.container = layout.container
        self.encoding = Encoding(layout.subtype)
        self.frames = None if self._left is None else self._left // layout.frame_size
        self.common_tags: dict[str, str] = {}

    def read(self, frames: int) -> Samples:
        frame_size = self._layout.frame_size
        wanted = frames * frame_size if self._left is None else min(frames * frame_size, self._left)
        data = self._pending
        while len(data) < wanted:
            more = self._file.read(wanted - len(data))
            data += more
            if not more or len(data) >= frame_size:
                break
        size = min(len(data), wanted) // frame_size * frame_size
        self._pending = data[size:]
        if size == 0:  # the end; one zero byte is the pad after an odd length
            self.cut_short = data not in (b"", b"\0")
        if self._left is not None:
            self._left -= size
        raw = np.frombuffer(data, np.uint8, size)
        flat = _unpad(raw) if self._layout.padded else unpack(raw, self.encoding)
        return flat.reshape(-1, self.channels)

    def close(self) -> None:
        """The file is the caller's to close."""


def mp3_states_its_length(file: BinaryIO, start: int) -> bool:
    """Without this, libsndfile guesses from the first frame's bit rate, and stops at its guess."""
    file.seek(start)
    first_frame = file.read(64)
    return b"Xing" in first_frame or b"Info" in first_frame


@contextlib.contextmanager
def as_pipe(file: BinaryIO, start: int) -> Iterator[int]:
    """A pipe that delivers `file` from `start`. On a pipe, libsndfile guesses no length."""
    outlet, inlet = os.pipe()
    stop = threading.Event()
    failures: list[OSError] = []

    def feed() -> None:
        try:
            with open(inlet, "wb") as pipe:
                file.seek(start)
                while not stop.is_set() and (data := file.read(1 << 16)):
                    pipe.write(data)
        except OSError as error:
            failures.append(error)

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    try:
        yield outlet
    finally:
        stop.set()
        while os.read(outlet, 1 << 16):  # frees the feeder, if the decoder left early
            pass
        os.close(outlet)
        feeder.join()
    if failures:
        raise failures[0]


def _unpad(raw: Samples) -> Samples:
    """24 bits in the low three of four bytes, as ALSA records them."""
    words = raw.view("<i4")
    samples: Samples = words << 8
    top = words >> 24
    if np.any((top != 0) & (top != samples >> 31)):
        raise ValueError(
            "the WAV header puts 24 bits in 4 bytes, but the samples are not in the low three: "
            "export it again as plain 24-bit or 32-bit PCM"
        )
    return samples.astype(np.int32, copy=False)


def read_sox_layout(file: BinaryIO, magic: bytes) -> wav.Layout:
    """SoX's own format, as `sox -p` sends it. Its length is only an estimate there."""
    head = magic + chunks.read_up_to(file, 32 - len(magic))
    if len(head) < 32:
        raise ValueError("the SoX header ends before any audio")
    header_size, _, rate, channels, _ = struct.unpack_from("<IQdII", head, 4)
    wav.check_shape(rate, channels)
    if header_size > chunks.MAX_METADATA_BYTES:
        raise ValueError("the SoX header is damaged")
    # ffmpeg leaves the four bytes of the magic out of the size; both pad to a multiple of 8.
    chunks.read_up_to(file, (header_size + 7) // 8 * 8 - 32)
    return wav.Layout(round(rate), channels, "PCM_32", 4 * channels)


def open_sequential(*args: Any, **kwargs: Any) -> Any:
    """A SoundFile that does not seek after every block.

    That seek makes MP3 decoding click, and fails in a FLAC stream of unknown length.
    """
    base = require("soundfile", "cli").SoundFile
    return type("Sequential", (base,), {"seekable": lambda _: False})(*args, **kwargs)


def explain(error: Any) -> str:
    """libsndfile's reason, without its decoration."""
    return str(error.error_string).removeprefix("Error : ").strip().rstrip(".")
