"""Accounting for every byte of a file before it is decoded.

Decoders stop at the end of the first recording, without a word. So the file is divided here, by
its formats' own framing, into recordings, tags and whatever is left.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

from firlane._io.audio import chunks, flac, mpeg, wav
from firlane._io.audio.chunks import read_at

HARMLESS_TRAILER = 1024  # bytes of padding or of an unknown tag
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4


@dataclass
class Survey:
    parts: list[tuple[int, int]] = field(default_factory=list)  # each recording's start and end
    first_run: mpeg.Run | None = None  # if the first is MPEG audio
    cut_at: int = 0  # where the last frame or page that is not whole breaks off, if any does
    skipped: int = 0  # bytes between recordings that are neither audio nor tags
    trailer: int = 0  # such bytes after the last
    streams: int = 1  # the most that run side by side in one part of an Ogg file
    is_uneven: bool = False  # an Opus page lasts longer for its packets than another: maybe a gap


def survey(file: BinaryIO, size: int) -> Survey:
    """A file of a format that is not known here counts as one recording."""
    found = Survey()
    offset = _first_recording(file, size)
    while offset < size and (find_end := _framing(file, offset, size)):
        end = min(find_end(file, offset, size, found), size)
        if end > offset:
            found.parts.append((offset, end))
        offset = chunks.skip_tags(file, max(end, found.cut_at, offset + 1), size)
        if offset < size and _framing(file, offset, size) is None:
            following = _resume(file, offset, size, find_end)
            if following is None:
                break
            found.skipped += _unexplained(file, offset, following)
            offset = following
    if not found.parts:
        return Survey([(0, size)])
    if _unexplained(file, offset, size) > HARMLESS_TRAILER:
        found.trailer = size - offset
    return found


def _first_recording(file: BinaryIO, size: int) -> int:
    """MP3 may start after padding, or inside a frame if it was recorded from a stream."""
    offset = chunks.skip_tags(file, 0, size)
    if _framing(file, offset, size) is None:
        start = mpeg.find(file, offset, min(offset + (1 << 16 if offset else 1 << 12), size))
        run = None if start is None else mpeg.follow(file, start, size)
        # Containers hold such frames too, and other bytes look like them, but only a few in a row.
        if run and run.frames >= 8 and run.end - run.start > min(1 << 15, size // 4):
            return run.start
    return offset


def _unexplained(file: BinaryIO, start: int, end: int) -> int:
    """How many bytes of a range are left after its padding and tags."""
    while (start := chunks.search(file, _NOT_ZERO, start, end) or end) < end:
        after_tags = chunks.skip_tags(file, start, end)
        if after_tags == start:
            break
        start = after_tags
    return end - start


_FindEnd = Callable[[BinaryIO, int, int, Survey], int]


def _framing(file: BinaryIO, offset: int, size: int) -> _FindEnd | None:
    """The function that finds the end of the recording at `offset`, if one starts there."""
    head = read_at(file, offset, 16)
    for signature, find_end in _SIGNATURES:
        if signature.match(head):
            return find_end
    return _mpeg_end if mpeg.starts_at(file, offset, size) else None


def starts_recording(head: bytes) -> bool:
    return any(signature.match(head) for signature, _ in _SIGNATURES)


def _resume(file: BinaryIO, offset: int, size: int, before: _FindEnd) -> int | None:
    """Where audio goes on after bytes that are not audio."""
    if before is _mpeg_end:
        return mpeg.find(file, offset, size)
    if before is _ogg_end:
        return chunks.search(file, _OGG_PAGE, offset, size)
    return offset + 1 if starts_recording(read_at(file, offset + 1, 16)) else None  # after a pad


def _mpeg_end(file: BinaryIO, start: int, size: int, found: Survey) -> int:
    run = mpeg.follow(file, start, size)
    found.cut_at = run.cut_at or found.cut_at
    if not found.parts:
        found.first_run = run
    return run.end


def _ogg_end(file: BinaryIO, start: int, size: int, found: Survey) -> int:
    """A recording opens with one first page for each of its streams."""
    offset = last = start
    streams = clock = 0
    is_opening, is_opus = True, read_at(file, start + 28, 8) == b"OpusHead"
    paces: set[float] = set()  # frames to a packet
    while offset < size:
        head = read_at(file, offset, 27 + 255)
        if not _OGG_PAGE.match(head):
            following = chunks.search(file, _OGG_PAGE, last + 1, size)
            if following is None:
                return offset
            if not read_at(file, following + 5, 1)[0] & _OGG_FIRST_PAGE:
                raise ValueError(f"damaged at byte {offset:,}, where an Ogg page should start")
            if following > offset:
                return offset
            found.cut_at = following
            return last
        if head[5] & _OGG_FIRST_PAGE:
            if not is_opening:
                return offset
            streams += head[28:36] != b"fishead\0"  # an index, which holds nothing of its own
            found.streams = max(found.streams, streams)
        else:
            is_opening = False
        segments = head[26] if len(head) > 26 else 0
        lengths = head[27 : 27 + segments]  # one of under 255 ends a packet
        if is_opus and (packets := len(lengths) - lengths.count(255)):
            earlier, clock = clock, int.from_bytes(head[6:14], "little")
            pace = (clock - earlier) / packets
            if earlier and not (head[5] & _OGG_LAST_PAGE and pace <= min(paces, default=pace)):
                paces.add(pace)
                found.is_uneven |= len(paces) > 1
        last, offset = offset, offset + 27 + segments + sum(lengths)
    if offset > size:
        following = chunks.search(file, _OGG_PAGE, last + 1, size)
        found.cut_at = following or size
        return size if following is None else last
    return size


def _flac_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    """FLAC's frames state no sizes, so only the next header shows the end."""
    audio = max((at + length for _, at, length in flac.blocks(file, start)), default=size)
    return chunks.search(file, _FLAC_HEADER, audio, size) or size


def _wav_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    file.seek(start)
    layout = wav.read_layout(file, chunks.read_up_to(file, 12), size - start)
    if layout.data_size is None:
        following = chunks.search(file, wav.HEADER_MIDDLE, start + len(layout.header), size)
        is_header = following is not None and wav.is_wav(read_at(file, following - 8, 12))
        return following - 8 if following and is_header else size
    audio_end = start + len(layout.header) + layout.data_size
    return _chunks_end(file, audio_end, size, "little", stop_at=b"data")


def _aiff_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    for name, body, length in chunks.walk(file, start + 12, "big"):
        if name == b"SSND" and length:  # a pipe leaves the length at 0
            return _chunks_end(file, body + length, size, "big", stop_at=name)
    return size


def _chunks_end(
    file: BinaryIO, offset: int, size: int, order: chunks.ByteOrder, stop_at: bytes
) -> int:
    """The end of the whole chunks that follow the audio at `offset`."""
    for name, body, length in chunks.walk(file, offset, order):
        if name == stop_at or starts_recording(read_at(file, body - 8, 16)):
            return body - 8
        if body + length > size:
            return size if name in (b"LIST", b"id3 ", b"ID3 ") else offset
        offset = body + length
    return offset + (read_at(file, min(offset, size), 1) == b"\0")


def _big_endian_wav_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    end = min(start + 8 + int.from_bytes(read_at(file, start + 4, 4), "big"), size)
    return end if starts_recording(read_at(file, end, 16)) else size


def _wave64_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    stated = int.from_bytes(read_at(file, start + 16, 8), "little")
    return start + stated if stated > 104 else size


def _au_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    header, data = struct.unpack(">II", read_at(file, start + 4, 8))
    return start + header + data if 0 < data < 0x7FFFFFFF else size


def _sox_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    """The stated length may be an estimate, so it counts only where another recording follows."""
    header, samples = struct.unpack("<IQ", read_at(file, start + 4, 12))
    end = min(start + (header + 7) // 8 * 8 + 4 * samples, size)
    return end if starts_recording(read_at(file, end, 16)) else size


def _caf_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    end = start + 8
    for _name, body, length in chunks.walk_caf(file, start):
        end = body + length if length >= 0 else size
    return end


def _mp4_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    offset = start
    while offset < size and len(head := read_at(file, offset, 16)) == 16:
        if head[4:8] == b"ftyp" and offset > start:
            return offset
        length = int.from_bytes(head[:4], "big")
        length = int.from_bytes(head[8:], "big") if length == 1 else length
        if length < 8:
            break
        offset += length
    return size


def _matroska_end(file: BinaryIO, start: int, size: int, _: Survey) -> int:
    """Two elements, a header and a segment. The first 1 bit of a length gives its width."""
    offset = start
    for _element in range(2):
        digits = read_at(file, min(offset + 4, size), 8).ljust(8, b"\xff")
        width = min(9 - digits[0].bit_length(), 8)
        offset += 4 + width + int.from_bytes(digits[:width], "big") % (1 << 7 * width)
    if offset > size:  # as when it was written to a pipe, and states no length
        return chunks.search(file, _MATROSKA_HEADER, start + 1, size) or size
    return offset if starts_recording(read_at(file, offset, 16)) else size


_NOT_ZERO = re.compile(rb"[^\0]")
_OGG_PAGE = re.compile(rb"OggS\x00[\x00-\x07]")
_FLAC_HEADER = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22")
_MATROSKA_HEADER = re.compile(rb"(?s)\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81\x01")
_SIGNATURES: list[tuple[re.Pattern[bytes], _FindEnd]] = [
    (wav.SIGNATURE, _wav_end),
    (re.compile(rb"(?s)RIFX....WAVE"), _big_endian_wav_end),
    (_OGG_PAGE, _ogg_end),
    (_FLAC_HEADER, _flac_end),
    (re.compile(rb"(?s)FORM....AIF[FC]"), _aiff_end),
    (re.compile(re.escape(wav.WAVE64_MAGIC)), _wave64_end),
    (re.compile(rb"(?s)\.snd\x00.{7}"), _au_end),
    (re.compile(rb"(?s)\.SoX.{12}"), _sox_end),
    (re.compile(rb"caff\x00\x01"), _caf_end),
    (re.compile(rb"(?s)\x00...ftyp"), _mp4_end),
    (re.compile(rb"\x1a\x45\xdf\xa3"), _matroska_end),
]
