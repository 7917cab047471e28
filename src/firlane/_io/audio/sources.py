"""Where samples come from: libsndfile, or plain bytes for the streams that it cannot take."""

import contextlib
import os
import re
import struct
import sys
import threading
from typing import Any, BinaryIO, Self

import numpy as np

from firlane._io.audio import chunks, survey, wav
from firlane._io.audio.encoding import Encoding, Samples, unpack
from firlane._support.extras import require

# On Windows, libsndfile may have a C runtime of its own, and leaks the descriptors that it gets.
SHARES_DESCRIPTORS = sys.platform != "win32"

# libsndfile shortens a cut file without an error, and says so only in its log.
_SHORTFALL = re.compile(
    r"^\s*(?:data|SSND|BODY|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE
)
_CUT_OFF = re.compile(r"truncated|ended unexpectedly|lacks an end-of-stream", re.IGNORECASE)


class LibrarySource:
    """A seekable file, decoded by libsndfile."""

    def __init__(self, file: BinaryIO, path: str | None, feed: "Feed | None" = None) -> None:
        """`feed`, if given, delivers the part of the file to decode."""
        soundfile = require("soundfile", "cli")
        self._error = soundfile.LibsndfileError
        self._file = file
        self._feed = feed
        self._ended = False
        try:
            if feed is None:
                file.seek(0)
            # A copy of the descriptor, because a failed open closes it.
            descriptor = file.fileno() if feed is None else feed.outlet
            self._sound = open_sequential(os.dup(descriptor) if SHARES_DESCRIPTORS else file)
        except self._error as error:
            if path is None or not path.lower().endswith((".sd2", ".vox", ".gsm")):
                raise ValueError(f"not audio that can be read ({explain(error)})") from None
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
        self.stops_at = sys.maxsize  # the frame, if the decoder would run on past the sound
        self._position = 0

    def read(self, frames: int) -> Samples:
        frames = 0 if self._ended else min(frames, self.stops_at - self._position)
        block = np.empty((frames, self.channels), self.encoding.dtype)
        if not frames:
            return block
        count = 0
        try:
            count = len(self._sound.read(out=block))
        except self._error as error:
            if self._feed is not None or self._file.tell() < os.fstat(self._file.fileno()).st_size:
                raise ValueError(
                    f"damaged after {self._position / self.rate:.1f} s ({explain(error)})"
                ) from None
            self._ended = True
            with contextlib.suppress(self._error):
                count = min(max(self._sound.tell() - self._position, 0), frames)
            self.cut_short = self._position + count != self.frames  # or it met a tag at the end
        self._position += count
        self._ended |= count == 0
        if self._ended and self._feed is not None and self._feed.failure is not None:
            raise self._feed.failure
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

    def __init__(self, file: BinaryIO, layout: wav.Layout, least_frames: int = 0) -> None:
        assert layout.subtype is not None
        self._file = file
        self._layout = layout
        self._pending = layout.first_bytes  # read, but not yet returned
        self._left = layout.data_size
        self._owed = least_frames * layout.frame_size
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
            more = self._take(wanted - len(data))
            data += more
            if not more or len(data) >= frame_size:
                break
        size = min(len(data), wanted) // frame_size * frame_size
        self._pending = data[size:]
        if size == 0:  # the end; one zero byte is the pad after an odd length
            self.cut_short = data not in (b"", b"\0") or self._owed > 0
        self._owed -= size
        if self._left is not None:
            self._left -= size
        raw = np.frombuffer(data, np.uint8, size)
        flat = _unpad(raw) if self._layout.padded else unpack(raw, self.encoding)
        return flat.reshape(-1, self.channels)

    def _take(self, size: int) -> bytes:
        return self._file.read(size)


class PipedSource(PlainSource):
    """WAV on a pipe, where what follows the stated length is seen only on getting there."""

    def __init__(self, file: BinaryIO, layout: wav.Layout, doubts: list[str]) -> None:
        super().__init__(file, layout)
        self._doubts = doubts
        self._last_bytes = b""
        self._is_stated = layout.data_size is not None

    def read(self, frames: int) -> Samples:
        if self._is_stated and self._left is not None and self._left < self._layout.frame_size:
            self._is_stated = False
            self._look_past_the_end(self._left)
        return super().read(frames)

    def _take(self, size: int) -> bytes:
        data = super()._take(size)
        if self._left is None:
            self._refuse_a_header_in(data)
        return data

    def _refuse_a_header_in(self, data: bytes) -> None:
        seam, self._last_bytes = self._last_bytes + data[:7], (self._last_bytes + data[-7:])[-7:]
        if wav.HEADER_MIDDLE.search(data) or wav.HEADER_MIDDLE.search(seam):
            raise ValueError(
                "several recordings are joined in it, which cannot be read from a pipe: "
                "save them to a file, and name that"
            )

    def _look_past_the_end(self, spare: int) -> None:
        layout = self._layout
        rest = self._pending + chunks.read_up_to(self._file, spare + survey.HARMLESS_TRAILER + 1)
        after = rest[spare:].removeprefix(b"\0")
        is_last = layout.riff_size + 8 <= len(layout.header) + (layout.data_size or 0) + 1
        is_tag = after.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 "))
        is_long = len(after) >= survey.HARMLESS_TRAILER and any(after)
        if is_last and is_long and not is_tag and not survey.starts_recording(after):
            self._doubts.append("its header is out of date: reading on past the stated length")
            self._pending, self._left = rest, None
            return
        self._pending, self._left = b"", 0
        while after:
            self._refuse_a_header_in(after)
            after = self._file.read(1 << 16)


class Feed:
    """A pipe, `outlet`, that delivers the bytes from `start` to `end` of `file`."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self.outlet, inlet = os.pipe()
        self.failure: OSError | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(file, start, end, inlet), daemon=True
        )
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        while os.read(self.outlet, 1 << 16):  # frees the thread, if the decoder left early
            pass
        os.close(self.outlet)
        self._thread.join()

    def _run(self, file: BinaryIO, start: int, end: int, inlet: int) -> None:
        with open(inlet, "wb") as pipe:
            try:
                for offset in range(start, end, 1 << 16):
                    if self._stop.is_set():
                        break
                    pipe.write(chunks.read_at(file, offset, min(1 << 16, end - offset)))
            except OSError as error:
                self.failure = error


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


def read_sox_layout(file: BinaryIO, magic: bytes) -> tuple[wav.Layout, int]:
    """SoX's own format, as `sox -p` sends it, and the frames that it states (0 if unknown)."""
    head = magic + chunks.read_up_to(file, 32 - len(magic))
    if len(head) < 32:
        raise ValueError("the SoX header ends before any audio")
    header_size, samples, rate, channels, _ = struct.unpack_from("<IQdII", head, 4)
    wav.check_shape(rate, channels)
    if header_size > chunks.MAX_METADATA_BYTES:
        raise ValueError("the SoX header is damaged")
    # ffmpeg leaves the four bytes of the magic out of the size; both pad to a multiple of 8.
    chunks.read_up_to(file, (header_size + 7) // 8 * 8 - 32)
    return wav.Layout(round(rate), channels, "PCM_32", 4 * channels), samples // channels


def open_sequential(*args: Any, **kwargs: Any) -> Any:
    """A SoundFile that does not seek after every block.

    That seek makes MP3 decoding click, and fails in a FLAC stream of unknown length.
    """
    base = require("soundfile", "cli").SoundFile
    return type("Sequential", (base,), {"seekable": lambda _: False})(*args, **kwargs)


def explain(error: Any) -> str:
    """libsndfile's reason, without its decoration."""
    return str(error.error_string).removeprefix("Error : ").strip().rstrip(".")
