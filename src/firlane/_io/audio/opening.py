"""Choosing the decoder that reads a file whole, and finding its tags and speakers."""

import contextlib
import errno
import importlib.util
import io
import os
import select
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Protocol

from firlane._io.audio import chunks, flac, mpeg, sources, speakers, survey, tags, wav
from firlane._io.audio.encoding import Encoding, Samples
from firlane._io.audio.sources import LibrarySource, PlainSource
from firlane._io.audio.speakers import Order, Speakers
from firlane._io.audio.tags import Tags


class Source(Protocol):
    rate: int
    channels: int
    container: str
    encoding: Encoding
    common_tags: dict[str, str]
    cut_short: bool  # final once `read` has returned nothing

    @property
    def frames(self) -> int | None: ...

    def read(self, frames: int) -> Samples: ...


@dataclass
class Facts:
    """What is known of a file beside its samples."""

    tags: Tags = field(default_factory=Tags)
    speakers: Speakers | None = None
    order: Order = None
    promised_frames: int | None = None  # by the header, where the source may know better
    estimated_frames: int | None = None
    is_cut: bool = False
    has_video: bool = False
    doubts: list[str] = field(default_factory=list)  # why the samples may not be the whole file


class Opener:
    """Opens `path`, or standard input for None. What must be closed goes on `resources`."""

    def __init__(self, path: str | None, resources: contextlib.ExitStack) -> None:
        self._path = path
        self._resources = resources
        self.facts = Facts()

    def open(self) -> Source:
        if self._path is None and sys.stdin.isatty():
            raise ValueError("it is a terminal: pipe audio in, or name a file")
        target = sys.stdin.fileno() if self._path is None else self._path
        file: Any = self._resources.enter_context(_Waiting(target, closefd=self._path is not None))
        status = os.fstat(file.fileno())
        is_file = stat.S_ISREG(status.st_mode) and file.tell() == 0
        if stat.S_ISFIFO(status.st_mode):
            _widen_pipe(file)
        magic = chunks.read_up_to(file, 12)
        if not magic:
            raise ValueError("it is empty")
        if is_file:
            return self._open_file(file, magic)
        if magic[:4] == b".SoX":
            return self._open_sox(file, magic, None)
        if wav.is_wav(magic):
            return self._open_piped_wav(file, wav.read_layout(file, magic, None))
        if stat.S_ISCHR(status.st_mode):
            raise ValueError("it is a device, not an audio file")
        return self._open_file(self._spool(magic, file), magic)

    def _open_file(self, file: BinaryIO, magic: bytes) -> Source:
        size = file.seek(0, io.SEEK_END)
        file.seek(len(magic))
        layout = wav.read_layout(file, magic, size) if wav.is_wav(magic) else None
        if layout and layout.subtype and layout.data_size == size - len(layout.header):
            self._take_header(layout, [])  # the usual case: there is nothing but header and samples
            return self._open_plain(file, layout, len(layout.header), size)
        found = survey.survey(file, size)
        self.facts.is_cut = found.cut_at > 0
        if found.skipped:
            self.facts.doubts.append(f"skipping {found.skipped:,} damaged bytes in the audio")
        source: Source
        if layout is not None:
            source = self._open_wav(file, layout, found, size)
        elif len(found.parts) > 1:
            source = self._open_joined(file, found)
        elif magic[:4] == b".SoX":
            source = self._open_sox(file, chunks.read_at(file, 0, len(magic)), size)
        elif magic == wav.WAVE64_MAGIC:
            source = self._open_wave64(file, size)
        elif chunks.read_at(file, found.parts[0][0], 4) == b"fLaC" and flac.outruns_its_length(
            file, *found.parts[0]
        ):
            source = self._open_media(
                file, found.parts, "its header is out of date, and it cannot be read"
            )
        elif magic == b"Creative Voi" and _first_voc_block_end(file) < size - 16:
            source = self._open_media(
                file, found.parts, "it has several blocks, and cannot be read"
            )
        elif found.streams > 1:
            source = self._open_media(
                file, found.parts, "it holds several streams, and cannot be read"
            )
        elif found.is_uneven and importlib.util.find_spec("av"):  # libsndfile closes gaps up
            source = self._open_media(file, found.parts, "it may have gaps, and cannot be read")
        else:
            source = self._open_any(file, found.parts)
        if found.trailer:
            self.facts.doubts.append(f"ignoring {found.trailer:,} bytes after the end of the audio")
        if layout is None:
            with _keeping_position(file):
                common = source.common_tags
                self.facts.tags = tags.read_tags(file, source.container, common, found.parts[0])
                if isinstance(source, LibrarySource):
                    self.facts.speakers, self.facts.order = _speakers_in(file, source, found)
        run = found.first_run
        if isinstance(source, LibrarySource) and run is not None and not run.states_length:
            source.close()  # it has served to read the tags
            source = self._open_mpeg(file, run)
        return source

    def _open_wav(
        self, file: BinaryIO, layout: wav.Layout, found: survey.Survey, size: int
    ) -> Source:
        start = len(layout.header)
        end = size if layout.data_size is None else min(start + layout.data_size, size)
        later_chunks = tags.read_chunks(file, end, "little", found.parts[0][1])
        self._take_header(layout, later_chunks)
        if len(found.parts) > 1:
            return self._open_joined(file, found)
        if layout.is_mpeg:
            return self._open_mpeg_in_wav(file, start, end, size)
        if layout.subtype is None:
            file.seek(start + len(layout.first_bytes))
            if layout.data_size is None:
                file = self._spool_wav(file, layout)
            return self._open_codec(file, layout, end - start)
        if found.trailer and found.parts[0][1] <= end + 1 and layout.riff_size + 8 <= end + 1:
            # A recorder that was killed leaves the length of an earlier moment.
            self.facts.doubts.append(
                f"its header is out of date: taking the {size - end:,} bytes after the stated "
                "length for audio too"
            )
            found.trailer, end = 0, size
        return self._open_plain(file, layout, start, end)

    def _open_wave64(self, file: BinaryIO, size: int) -> Source:
        layout, start, end = wav.read_wave64_layout(file, size)
        self.facts.speakers = layout.speakers
        if layout.subtype is None:
            return self._open_codec(file, layout, end - start)
        return self._open_plain(file, layout, start, end)

    def _open_codec(self, file: BinaryIO, layout: wav.Layout, data_size: int) -> Source:
        source = self._open_any(file, [(0, file.seek(0, io.SEEK_END))])
        has_blocks = layout.frame_size > layout.channels and data_size == layout.data_size
        if isinstance(source, LibrarySource) and source.frames and has_blocks:
            source.frames, source.cut_short = layout.true_frames(source.frames), False
            source.stops_at = source.frames
        return source

    def _open_plain(self, file: BinaryIO, layout: wav.Layout, start: int, end: int) -> Source:
        if layout.data_size is not None:
            self.facts.promised_frames = layout.data_size // layout.frame_size
        if layout.data_size == end - start:  # whole, so part of a frame is only padding
            end -= (end - start) % layout.frame_size
        layout.data_size, layout.first_bytes = end - start, b""
        file.seek(start)
        return PlainSource(file, layout)

    def _open_piped_wav(self, file: BinaryIO, layout: wav.Layout) -> Source:
        if layout.subtype is None:
            return self._open_file(self._spool_wav(file, layout), layout.header[:12])
        self._take_header(layout, [])
        return sources.PipedSource(file, layout, self.facts.doubts)

    def _take_header(self, layout: wav.Layout, later_chunks: list[chunks.Chunk]) -> None:
        self.facts.speakers = layout.speakers
        self.facts.tags = tags.from_chunks("WAV", layout.other_chunks + later_chunks, {})

    def _open_sox(self, file: BinaryIO, magic: bytes, size: int | None) -> Source:
        layout, stated_frames = sources.read_sox_layout(file, magic)
        # On a pipe, SoX passes on the length of its own input, which for MP3 is an estimate.
        self.facts.promised_frames = stated_frames if size else None
        return PlainSource(file, layout, least_frames=stated_frames * 9 // 10)

    def _open_mpeg(self, file: BinaryIO, run: mpeg.Run) -> Source:
        """Frames that state no length. libsndfile would guess one, except on a pipe."""
        if not sources.SHARES_DESCRIPTORS:
            why = "it states no length, and cannot be read"
            return self._open_media(file, [(run.start, run.end)], why)
        feed = self._resources.enter_context(sources.Feed(file, run.start, run.end))
        source = LibrarySource(file, None, feed)
        self._resources.callback(source.close)
        return source

    def _open_mpeg_in_wav(self, file: BinaryIO, start: int, end: int, size: int) -> Source:
        if mpeg.starts_at(file, start, end):
            run = mpeg.follow(file, start, end)
            if not run.is_variable and run.end >= end - 1:
                source = self._open_mpeg(file, run)
                source.container = "WAV"
                return source
        return self._open_media(
            file, [(0, size)], "it is variable-rate MP3 inside WAV, and cannot be read"
        )

    def _open_joined(self, file: BinaryIO, found: survey.Survey) -> Source:
        why = f"it is {len(found.parts)} recordings joined, and cannot be read"
        return self._open_media(file, found.parts, why)

    def _open_any(self, file: BinaryIO, parts: list[tuple[int, int]]) -> Source:
        try:
            source = LibrarySource(file, self._path)
        except ValueError as refusal:
            return self._open_media(file, parts, str(refusal))
        self._resources.callback(source.close)
        return source

    def _open_media(self, file: BinaryIO, parts: list[tuple[int, int]], why: str) -> Source:
        from firlane._io.audio import media

        try:
            source = media.MediaSource(file, parts, self.facts.doubts)
        except ModuleNotFoundError as missing:
            raise ValueError(f"{why} without the media extra. {missing}") from None
        except media.NotMediaError as refusal:
            raise ValueError(f"not audio that can be read ({refusal})") from None
        self._resources.callback(source.close)
        facts = self.facts
        facts.estimated_frames, facts.has_video = source.estimated_frames, source.has_video
        if facts.speakers is None:
            facts.speakers, facts.order = speakers.from_names(source.speaker_names)
        if source.sound_tracks > 1:
            facts.doubts.append(f"reading only the first of its {source.sound_tracks} sound tracks")
        return source

    def _spool_wav(self, file: BinaryIO, layout: wav.Layout) -> BinaryIO:
        header = layout.header
        if layout.data_size is None:  # libsndfile takes a length of 0 at its word
            header = header[:-4] + wav.UNKNOWN_SIZE.to_bytes(4, "little")
        return self._spool(header + layout.first_bytes, file)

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


def _first_voc_block_end(file: BinaryIO) -> int:
    """libsndfile takes the headers of later blocks for sound."""
    head = chunks.read_at(file, 26, 4)
    return 30 + int.from_bytes(head[1:], "little") if head[:1] in (b"\1", b"\x09") else sys.maxsize


def _speakers_in(
    file: BinaryIO, source: LibrarySource, found: survey.Survey
) -> tuple[Speakers | None, Order]:
    """libsndfile hands over channels as the file has them, and says nothing of their speakers."""
    channels = source.channels
    if source.encoding.name == "OPUS":
        family = chunks.read_at(file, 46, 1)[0]  # of channel mapping, in the first page's header
        if family > 1:
            return Speakers(scheme="Ambisonic" if family < 4 else ""), None
    if names := speakers.fixed_by_codec(source.encoding.name, channels):
        return speakers.from_names(names)
    if source.container == "FLAC":
        mask = flac.stated_mask(file, found.parts[0][0])
        return speakers.usual(channels) if mask is None else Speakers(mask), None
    if source.container in ("AIFF", "CAF"):
        is_caf = source.container == "CAF"
        for name, start, size in (
            chunks.walk_caf(file, 0) if is_caf else chunks.walk(file, 12, "big")
        ):
            if name.upper() == b"CHAN" and 0 < size < 1 << 16:
                return speakers.from_core_audio(chunks.read_at(file, start, size), channels)
    return None, None


@contextlib.contextmanager
def _keeping_position(file: BinaryIO) -> Iterator[None]:
    """The position is shared with the decoder."""
    position = file.tell()
    yield
    file.seek(position)


class _Waiting(io.FileIO):
    """Waits for data even if the program that started this one left the descriptor non-blocking."""

    def read(self, size: int | None = -1, /) -> bytes:
        while (data := super().read(size)) is None:
            select.select([self], [], [])
        return data


def _widen_pipe(file: BinaryIO) -> None:
    """Let the program upstream run a whole block ahead, instead of 64 KiB."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)
