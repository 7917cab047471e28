"""Tags. libsndfile knows ten; the rest (cover art, markers, ID3...) are carried as raw bytes."""

import io
import re
import struct
import warnings
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from firlane._io.audio import chunks, flac, id3

# libsndfile's name for each tag, and its names in a WAV INFO list, ID3v2.2 and later ID3.
_NAMES = {
    "title": (b"INAM", b"TT2", b"TIT2"),
    "artist": (b"IART", b"TP1", b"TPE1"),
    "album": (b"IPRD", b"TAL", b"TALB"),
    "date": (b"ICRD", b"TYE", b"TYER", b"TDRC"),
    "tracknumber": (b"ITRK", b"IPRT", b"TRK", b"TRCK"),
    "genre": (b"IGNR", b"TCO", b"TCON"),
    "comment": (b"ICMT", b"COM", b"COMM"),
    "copyright": (b"ICOP", b"TCR", b"TCOP"),
    "software": (b"ISFT", b"TSS", b"TSSE"),
}
_TAG_OF = {code: tag for tag, codes in _NAMES.items() for code in codes}

# Chunks that describe the file's layout, or samples that filtering changes (peaks, overviews,
# loudness). `CHAN` is carried as the speaker layout.
_NOT_CARRIED = frozenset(
    b"fmt ,data,fact,ds64,JUNK,junk,PAD ,FLLR,COMM,SSND,FVER,wave,"
    b"PEAK,levl,MD5 ,LGWV,ovwf,minf,elm1,rgad,CHAN".split(b",")
)
# Tags that measure the samples: ReplayGain, R128, iTunes's Sound Check and MP3Gain.
_MEASURED = re.compile(r"replaygain_|r128_|itunnorm|mp3gain_", re.IGNORECASE)
_MEASURED_FRAMES = (b"RVA", b"RVAD", b"RVA2", b"RGAD", b"XRVA")
_BEXT_VERSION, _BEXT_LOUDNESS = 346, slice(412, 422)  # five values, of which 0x7FFF is "not set"


@dataclass(frozen=True)
class Tags:
    """`common` suits any container. `native` is all the metadata, for the same `family` only."""

    common: dict[str, str] = field(default_factory=dict)
    family: str = ""
    native: tuple[chunks.Chunk, ...] = ()
    uncommon: int = 0  # tags known to be in neither

    def native_for(self, container: str) -> tuple[chunks.Chunk, ...]:
        return self.native if family_of(container) == self.family else ()

    def without_speakers(self) -> "Tags":
        """For an output with other channels than the input's."""
        return replace(self, native=tuple(part for part in self.native if part[0] != b"chna"))


def family_of(container: str) -> str:
    return "WAV" if container in ("WAVEX", "RF64") else container


def from_chunks(family: str, found: list[chunks.Chunk], common: dict[str, str]) -> Tags:
    """The tags in a WAV or AIFF file's chunks, over those that libsndfile saw."""
    common = dict(common)
    for name, body in found:
        if name == b"LIST" and body[:4] == b"INFO":
            for code, start, size in chunks.walk(io.BytesIO(body), 4, "little"):
                if code in _TAG_OF:
                    text = body[start : start + size].partition(b"\0")[0]
                    common[_TAG_OF[code]] = decode_text(text)
        elif name.upper() == b"ID3 ":
            common = _parse_id3(body) | common
    kept = ((name, _unmeasured(name, body)) for name, body in found if name not in _NOT_CARRIED)
    return Tags(common, family, tuple(kept))


def read_chunks(
    file: BinaryIO, offset: int, order: chunks.ByteOrder, end: int
) -> list[chunks.Chunk]:
    """The whole metadata chunks from `offset` to `end`."""
    found = []
    room = chunks.MAX_METADATA_BYTES
    for name, start, size in chunks.walk(file, offset, order):
        if start + size > end:
            break
        if name in _NOT_CARRIED:
            continue
        if size > room:
            warnings.warn(f"the {name.decode()!r} tags exceed 32 MiB and are dropped", stacklevel=2)
            continue
        room -= size
        file.seek(start)
        found.append((name, chunks.read_up_to(file, size)))
    return found


def read_tags(
    file: BinaryIO, container: str, common: dict[str, str], part: tuple[int, int]
) -> Tags:
    """The tags of a file that is not a little-endian WAV. `part` is its first recording's range."""
    start, end = part
    if container == "AIFF":
        return from_chunks(container, read_chunks(file, start + 12, "big", end), common)
    if container == "FLAC":
        kept = []
        room = chunks.MAX_METADATA_BYTES
        for kind, offset, size in flac.blocks(file, start):
            if kind in (flac.COMMENTS, flac.PICTURE, flac.CUE_SHEET) and size <= room:
                room -= size
                kept.append((kind, _unmeasured(kind, chunks.read_at(file, offset, size))))
        return Tags(common, container, tuple(kept))
    tag_size = id3.size(chunks.read_at(file, 0, 10))
    if container == "MP3" and 0 < tag_size <= chunks.MAX_METADATA_BYTES:
        tag = chunks.read_at(file, 0, tag_size)
        return Tags(_parse_id3(tag) | common, container, ((b"ID3 ", _unmeasured(b"ID3 ", tag)),))
    if container == "OGG":
        names = [flac.field_name(each).decode("latin-1") for each in _ogg_comments(file, start)]
        wanted = [n for n in names if n not in ("ENCODER", "SOFTWARE") and not _MEASURED.match(n)]
        return Tags(common, container, (), max(len(wanted) - len(set(common) - {"software"}), 0))
    return Tags(common)


def _unmeasured(name: bytes, body: bytes) -> bytes:
    """A chunk or a FLAC block, less the levels that were measured from the old samples."""
    if name.upper() == b"ID3 ":
        return id3.without(body, _is_measured_frame)
    if name == flac.COMMENTS:
        vendor, fields = flac.split_comments(body)
        kept = [each for each in fields if not _MEASURED.match(each[:16].decode("latin-1"))]
        return flac.join_comments(vendor, kept)
    if name == b"bext" and len(body) >= _BEXT_LOUDNESS.stop and body[_BEXT_VERSION] >= 2:
        unset = struct.pack("<h", 0x7FFF) * 5
        return body[: _BEXT_LOUDNESS.start] + unset + body[_BEXT_LOUDNESS.stop :]
    if name == b"iXML":
        before, opening, rest = body.partition(b"<LOUDNESS>")
        _, closing, after = rest.partition(b"</LOUDNESS>")
        return before + after if opening and closing else body
    return body


def _is_measured_frame(frame: id3.Frame) -> bool:
    is_described = frame.name in (b"TXX", b"TXXX", b"COM", b"COMM") and frame.texts
    return frame.name in _MEASURED_FRAMES or bool(is_described and _MEASURED.match(frame.texts[0]))


def info_chunks(common: dict[str, str]) -> list[chunks.Chunk]:
    """The common tags as a WAV file's INFO list."""
    fields = [
        (_NAMES[tag][0], text.encode() + b"\0") for tag, text in common.items() if tag in _NAMES
    ]
    return [(b"LIST", b"INFO" + chunks.join(fields, "little"))] if fields else []


def flac_blocks(tags: Tags, mask: int | None) -> tuple[chunks.Chunk, ...]:
    """The blocks for a FLAC file, with `mask` as the only word on its speakers.

    None are needed where libsndfile can write it all.
    """
    blocks = tags.native_for("FLAC")
    if not blocks and mask is None:
        return ()
    common = [f"{name.upper()}={text}".encode() for name, text in tags.common.items()]
    comments = dict(blocks).get(flac.COMMENTS) or flac.join_comments(b"", common)
    vendor, fields = flac.split_comments(comments)
    fields = [each for each in fields if flac.field_name(each) != flac.MASK_FIELD]
    if mask is not None:
        fields.append(flac.MASK_FIELD + b"=0x%04X" % mask)
    others = (block for block in blocks if block[0] != flac.COMMENTS)
    return ((flac.COMMENTS, flac.join_comments(vendor, fields)), *others)


def room_before(container: str, native: tuple[chunks.Chunk, ...]) -> int:
    """The bytes to leave free before libsndfile's output, for `insert` to fill."""
    if container == "FLAC" and native:
        return sum(4 + len(body) for _, body in native) + 4
    return len(native[0][1]) if container == "MP3" and native else 0


def insert(file: BinaryIO, container: str, native: tuple[chunks.Chunk, ...]) -> None:
    """Add `native` to a file that libsndfile has finished, without moving the audio."""
    if container == "FLAC":
        blocks = flac.blocks(file, room_before(container, native))
        info = (flac.STREAM_INFO, chunks.read_at(file, *blocks[0][1:]))
        file.seek(0)
        file.write(flac.header([info, *native], blocks[-1][1] + blocks[-1][2]))
    elif container == "MP3":
        file.seek(0)
        file.write(native[0][1])
    elif container == "CAF":
        file.seek(max(start + size for _, start, size in chunks.walk_caf(file, 0)))
        file.write(b"".join(name + len(body).to_bytes(8, "big") + body for name, body in native))
    else:
        order: chunks.ByteOrder = "big" if container == "AIFF" else "little"
        file.write(bytes(file.seek(0, io.SEEK_END) % 2) + chunks.join(native, order))
        size = file.tell() - 8
        offset, width = (20, 8) if container == "RF64" else (4, 4)
        file.seek(offset)
        file.write(size.to_bytes(width, order))


def _ogg_comments(file: BinaryIO, offset: int) -> list[bytes]:
    """The fields of the stream's second packet, which starts its second page."""
    pages: list[bytes] = []
    while len(pages) < 512 and (head := chunks.read_at(file, offset, 27 + 255))[26:]:
        lengths = head[27 : 27 + head[26]]
        pages.append(chunks.read_at(file, offset + 27 + len(lengths), sum(lengths)))
        offset += 27 + len(lengths) + sum(lengths)
        if len(pages) > 1 and min(lengths, default=0) < 255:
            break
    packet = b"".join(pages[1:])
    marker = re.match(rb"(?s)\x03vorbis|OpusTags|[\x04\x84]...", packet)
    return flac.split_comments(packet[marker.end() :])[1] if marker else []


def decode_text(text: bytes) -> str:
    """A tag's text: UTF-8, or else the Windows code page that older programs wrote."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _parse_id3(tag: bytes) -> dict[str, str]:
    """The common text frames of an ID3v2 tag."""
    found: dict[str, str] = {}
    for frame in id3.frames(tag):
        name = _TAG_OF.get(frame.name)
        texts = frame.texts[1:] if name == "comment" else frame.texts
        if name is not None and texts and not _is_measured_frame(frame):
            found.setdefault(name, texts[0])
    return found
