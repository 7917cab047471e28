"""What libsndfile cannot decode whole, through PyAV (FFmpeg's libraries)."""

import io
import re
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from firlane._io.audio import chunks, gaps, tags
from firlane._io.audio.encoding import OTHER_LOSSY, Encoding, Samples
from firlane._support.extras import require

# Formats that hold their own audio. FFmpeg also opens playlists, which name other files and hosts.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,eac3,flac,flv,loas,matroska,mlp,mov,mp3,"
    "mpc,mpc8,mpeg,mpegts,mxf,nut,ogg,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wv"
)
_OPTIONS = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
_LOSSY_NAMES = {"vorbis": "VORBIS", "opus": "OPUS", "mp3": "MPEG_LAYER_III"}
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "flt": "f4", "dbl": "f8"}
_PLAIN_NAMES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "flt": "FLOAT", "dbl": "DOUBLE"}
_TAG_NAMES = {"track": "tracknumber", "description": "comment"}
_COMMON_TAGS = ("title", "artist", "album", "date", "tracknumber", "genre", "comment", "copyright")
# A stated duration may count an encoder's delay and padding, which are not decoded.
_DURATION_SLACK_SECONDS = 0.1
_MOST_FRAMES_IN_A_PAGE = 255 * 4096


class NotMediaError(ValueError):
    """FFmpeg does not know the format."""


class _Shape(NamedTuple):
    """What must not change in the course of a file."""

    rate: int
    speakers: tuple[str, ...]
    sample_type: str

    def __str__(self) -> str:
        count = len(self.speakers)
        layout = f" ({' '.join(self.speakers)})" if count > 2 else ""
        return f"{count} channel{'s' * (count > 1)}{layout} at {self.rate} Hz"


class MediaSource:
    """The first sound track of each of `parts`, which are ranges of a seekable file, in turn.

    FFmpeg reads by calling back into Python, where Ctrl-C would be taken for the end of the file.
    So it runs on a thread of its own, which gets no signals. Gaps are reported in `doubts`.
    """

    frames = None  # the stated lengths are estimates

    def __init__(self, file: BinaryIO, parts: list[tuple[int, int]], doubts: list[str]) -> None:
        self._av = require("av", "media")
        self._file, self._doubts = file, doubts
        self._shape: _Shape | None = None
        self._pending: list[Samples] = []
        self._position = 0
        self.cut_short = False
        self.container = ""
        self.encoding = Encoding(OTHER_LOSSY)
        self.common_tags: dict[str, str] = {}
        self.estimated_frames = 0
        self.sound_tracks = 1
        self.has_video = False
        self._decoded = self._decode_parts(parts)
        self._thread = ThreadPoolExecutor(1)
        try:
            shape = self._thread.submit(self._inspect, parts).result()
        except BaseException:
            self.close()
            raise
        self.rate, self.speaker_names, _ = shape
        self.channels = len(shape.speakers)

    def read(self, frames: int) -> Samples:
        return self._thread.submit(self._gather, frames).result()

    def close(self) -> None:
        self._thread.submit(self._decoded.close)
        self._thread.shutdown()

    def _open(self, part: tuple[int, int]) -> Any:
        # From version 19, PyAV always escapes the bytes of a tag that are not UTF-8. Before, it
        # fails on them unless it is told to do so.
        is_old = int(self._av.__version__.partition(".")[0]) < 19
        escaping = {"metadata_errors": "surrogateescape"} if is_old else {}
        try:
            container = self._av.open(
                _Range(self._file, *part), container_options=_OPTIONS, **escaping
            )
        except self._av.FFmpegError as error:
            if part[0] == 0:
                raise NotMediaError(error.strerror) from None
            raise ValueError(f"damaged at byte {part[0]:,} ({error.strerror})") from None
        if not container.streams.audio or container.streams.audio[0].codec_context is None:
            container.close()
            raise ValueError("it holds no sound that can be decoded")
        return container

    def _inspect(self, parts: list[tuple[int, int]]) -> _Shape:
        """Look at the start of every part, so that a mismatch is refused before any output."""
        for part in parts:
            with self._open(part) as container:
                stream = container.streams.audio[0]
                frame = next(self._decode(container), None)
                if frame is None:
                    continue
                encoding = _encoding(stream.codec_context, frame.format.packed.name)
                if self._shape is None:
                    self._shape, self.encoding = _shape_of(frame), encoding
                    self.container = container.format.name.partition(",")[0].upper()
                    self.common_tags = _common_tags(container.metadata | stream.metadata)
                self._check(frame, "its parts differ: {} and then {}")
                self.encoding = max(self.encoding, encoding, key=lambda each: each.bits or 0)
                self.estimated_frames += (container.duration or 0) * frame.rate // 1_000_000
                self.sound_tracks = max(self.sound_tracks, len(container.streams.audio))
                self.has_video |= len(container.streams.video) > 0
        if self._shape is None:
            raise ValueError("it holds no sound that can be decoded")
        return self._shape

    def _check(self, frame: Any, complaint: str) -> None:
        first, shape = self._shape, _shape_of(frame)
        if first is None or shape == first:
            return
        if str(shape) != str(first):
            difference = complaint.format(first, shape)
        elif shape.sample_type != first.sample_type:
            difference = complaint.format(*(_PLAIN_NAMES[s.sample_type] for s in (first, shape)))
        else:
            return
        raise ValueError(f"{difference}. Split it, or convert it to one format with ffmpeg")

    def _decode_parts(self, parts: list[tuple[int, int]]) -> Generator[Samples, None, None]:
        filled = []
        for part in parts:
            with self._open(part) as container:
                start, length = self._position, _short_vorbis_length(container)
                for gap, frame in gaps.find(self._decode(container)):
                    self._check(frame, f"after {self._seconds:.1f} s it changes from {{}} to {{}}")
                    samples = _samples_of(frame)
                    if gap:
                        filled.append((gap / self.rate, self._seconds))
                        yield from gaps.silence(gap, samples, self.rate, self._position)
                        self._position += gap
                    if length is not None:
                        samples = samples[: start + length - self._position]
                    self._position += len(samples)
                    yield samples
                missing = _stated_seconds(container) - (self._position - start) / self.rate
                is_exact = container.format.name == "flac"
                self.cut_short |= missing > (1e-7 if is_exact else _DURATION_SLACK_SECONDS)
        if filled:
            total = sum(seconds for seconds, _ in filled)
            self._doubts.append(
                f"its timestamps leave {total:.3g} s with no sound, first at {filled[0][1]:.2f} s: "
                "filling that with silence"
            )

    def _decode(self, container: Any) -> Iterator[Any]:
        """A packet that fails is a cut if it is the last, and otherwise damage."""
        stream = container.streams.audio[0]
        stream.codec_context.options = (
            {"err_detect": "crccheck+explode"} if _has_sums(stream) else {}
        )
        failure = None
        ignores_trimming = _short_vorbis_length(container) is not None
        try:
            for packet in container.demux(stream):
                if failure is not None and packet.size:
                    raise failure
                try:
                    if ignores_trimming and packet.size:
                        packet = self._av.Packet(bytes(packet))
                    yield from stream.codec_context.decode(packet)
                except self._av.FFmpegError as error:
                    failure, self.cut_short = error, True
        except self._av.FFmpegError as error:
            raise ValueError(f"damaged after {self._seconds:.1f} s ({error.strerror})") from None

    @property
    def _seconds(self) -> float:
        return self._position / self._shape.rate if self._shape else 0.0

    def _gather(self, frames: int) -> Samples:
        held = sum(map(len, self._pending))
        while held < frames and (more := next(self._decoded, None)) is not None:
            self._pending.append(more)
            held += len(more)
        if not held:
            return np.empty((0, self.channels), self.encoding.dtype)
        joined = np.concatenate(self._pending) if len(self._pending) > 1 else self._pending[0]
        self._pending = [joined[frames:]]
        return np.ascontiguousarray(joined[:frames])


def _short_vorbis_length(container: Any) -> int | None:
    """FFmpeg trims too much from a Vorbis stream that fits one Ogg page, so that is done here."""
    stream = container.streams.audio[0]
    is_vorbis = (container.format.name, stream.codec_context.name) == ("ogg", "vorbis")
    is_short = 0 < (stream.duration or 0) <= _MOST_FRAMES_IN_A_PAGE and not stream.start_time
    return int(stream.duration) if is_vorbis and is_short else None


def _has_sums(stream: Any) -> bool:
    return bool(stream.codec_context.codec.lossless)


def _shape_of(frame: Any) -> _Shape:
    names = tuple(channel.name for channel in frame.layout.channels)
    return _Shape(frame.rate, names, frame.format.packed.name)


def _samples_of(frame: Any) -> Samples:
    dtype, channels = _SAMPLE_TYPES[frame.format.packed.name], frame.layout.nb_channels
    block = np.empty((frame.samples, channels), dtype)
    if frame.format.is_planar:
        for channel, plane in zip(block.T, frame.planes, strict=False):
            channel[:] = np.frombuffer(plane, dtype, frame.samples)
    else:
        block.ravel()[:] = np.frombuffer(frame.planes[0], dtype, block.size)
    return (block.astype(np.int16) - 128) << 8 if dtype == "u1" else block


def _encoding(context: Any, sample_type: str) -> Encoding:
    """The nearest of libsndfile's. Decoders left-justify integers, as it does."""
    if sample_type not in _PLAIN_NAMES:
        raise ValueError("its samples are 64-bit integers: convert them to floating point")
    name, setup = context.codec.name, context.extradata or b""
    if sample_type == "flt" and not context.codec.lossless:
        return Encoding(_LOSSY_NAMES.get(re.sub("^lib|float$", "", name), OTHER_LOSSY))
    bits = 24 if name.startswith(("pcm_s24", "pcm_dvd", "pcm_bluray", "truehd", "mlp")) else 32
    if name == "flac" and len(setup) >= 34:
        bits = (int.from_bytes(setup[12:14], "big") >> 4 & 31) + 1
    elif name == "alac" and len(setup) >= 36:
        bits = setup[17]
    return Encoding("PCM_24" if sample_type == "s32" and bits <= 24 else _PLAIN_NAMES[sample_type])


def _stated_seconds(container: Any) -> float:
    """The sound track's length, in the formats that state it. Others guess from the bit rate."""
    stream, name = container.streams.audio[0], container.format.name.partition(",")[0]
    if name == "matroska":
        stated = re.fullmatch(r"(\d+):(\d+):(\d+\.\d+)", stream.metadata.get("DURATION", ""))
        end = sum(float(stated[place]) * 60 ** (3 - place) for place in (1, 2, 3)) if stated else 0
        return end - float((stream.start_time or 0) * stream.time_base)
    if name in ("flac", "mov", "wv", "tta", "ape", "ogg"):
        return float((stream.duration or 0) * stream.time_base)
    return 0.0


def _common_tags(metadata: dict[str, str]) -> dict[str, str]:
    named = {_TAG_NAMES.get(key.lower(), key.lower()): text for key, text in metadata.items()}
    return {
        name: tags.decode_text(named[name].encode(errors="surrogateescape"))
        for name in _COMMON_TAGS
        if name in named
    }


class _Range:
    """Bytes `start` to `end` of a file, as a file."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._start, self._size = file, start, end - start
        self._position = 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def read(self, size: int) -> bytes:
        size = min(size, self._size - self._position)
        data = chunks.read_at(self._file, self._start + self._position, size) if size > 0 else b""
        self._position += len(data)
        return data
