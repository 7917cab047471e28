"""Tags. libsndfile knows ten; the rest (cover art, markers, ID3...) are carried as raw bytes."""

import io
import re
import warnings
from dataclasses import dataclass, field, replace
from typing import BinaryIO

from firlane._io.audio import chunks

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

# Chunks that describe the file's layout, or samples that filtering changes (peaks, overviews).
_NOT_CARRIED = frozenset(
    b"fmt ,data,fact,ds64,JUNK,junk,PAD ,FLLR,COMM,SSND,FVER,wave,"
    b"PEAK,levl,MD5 ,LGWV,ovwf,minf,elm1".split(b",")
)
_FLAC_PADDING, _FLAC_COMMENTS, _FLAC_PICTURE = 1, 4, 6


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
        layouts = (b"CHAN", b"chna")
        return replace(self, native=tuple(part for part in self.native if part[0] not in layouts))


def family_of(container: str) -> str:
    return "WAV" if container in ("WAVEX", "RF64") else container


def from_chunks(family: str, found: list[chunks.Chunk], common: dict[str, str]) -> Tags:
    """The tags in a WAV or AIFF file's chunks, over those that libsndfile saw."""
    common = dict(common)
    for name, body in found:
        if name == b"LIST" and body[:4] == b"INFO":
            for code, start, size in chunks.walk(io.BytesIO(body), 4, "little"):
                if code in _TAG_OF:
                    common[_TAG_OF[code]] = _decode(body[start : start + size].partition(b"\0")[0])
        elif name.upper() == b"ID3 ":
            common = _parse_id3(body) | common
    return Tags(common, family, tuple(chunk for chunk in found if chunk[0] not in _NOT_CARRIED))


def read_chunks(file: BinaryIO, offset: int, order: chunks.ByteOrder) -> list[chunks.Chunk]:
    """The whole metadata chunks from `offset` on."""
    found = []
    room = chunks.MAX_METADATA_BYTES
    file_size = file.seek(0, io.SEEK_END)
    for name, start, size in chunks.walk(file, offset, order):
        if name in _NOT_CARRIED or start + size > file_size:
            continue
        if size > room:
            warnings.warn(f"the {name.decode()!r} tags exceed 32 MiB and are dropped", stacklevel=2)
            continue
        room -= size
        file.seek(start)
        found.append((name, chunks.read_up_to(file, size)))
    return found


def read_tags(file: BinaryIO, container: str, common: dict[str, str]) -> Tags:
    """The tags of a seekable file that is not a little-endian WAV."""
    if container == "AIFF":
        return from_chunks(container, read_chunks(file, 12, "big"), common)
    file.seek(0)
    tag_size = id3_size(file.read(10))
    if container == "FLAC":
        kept = []
        room = chunks.MAX_METADATA_BYTES
        for kind, start, size in _flac_blocks(file, tag_size):
            if kind in (_FLAC_COMMENTS, _FLAC_PICTURE) and size <= room:
                room -= size
                file.seek(start)
                kept.append((bytes([kind]), chunks.read_up_to(file, size)))
        return Tags(common, container, tuple(kept))
    file.seek(0)
    if container == "MP3" and 0 < tag_size <= chunks.MAX_METADATA_BYTES:
        return Tags(common, container, ((b"ID3 ", chunks.read_up_to(file, tag_size)),))
    if container == "OGG":
        return Tags(common, container, (), max(_count_ogg_tags(file.read(4096)) - len(common), 0))
    return Tags(common)


def info_chunks(common: dict[str, str]) -> list[chunks.Chunk]:
    """The common tags as a WAV file's INFO list."""
    fields = [
        (_NAMES[tag][0], text.encode() + b"\0") for tag, text in common.items() if tag in _NAMES
    ]
    return [(b"LIST", b"INFO" + chunks.join(fields, "little"))] if fields else []


def room_before(container: str, native: tuple[chunks.Chunk, ...]) -> int:
    """The bytes to leave free before libsndfile's output, for `insert` to fill."""
    if container == "FLAC" and native:
        return sum(4 + len(body) for _, body in native) + 4
    return len(native[0][1]) if container == "MP3" and native else 0


def insert(file: BinaryIO, container: str, native: tuple[chunks.Chunk, ...]) -> None:
    """Add `native` to a file that libsndfile has finished, without moving the audio."""
    if container == "FLAC":
        blocks = list(_flac_blocks(file, room_before(container, native)))
        file.seek(blocks[0][1])
        parts = [(b"\0", file.read(blocks[0][2])), *native]
        head = b"fLaC" + b"".join(kind + len(b).to_bytes(3, "big") + b for kind, b in parts)
        gap = blocks[-1][1] + blocks[-1][2] - len(head) - 4
        file.seek(0)
        file.write(head + bytes([0x80 | _FLAC_PADDING]) + gap.to_bytes(3, "big") + bytes(gap))
    elif container == "MP3":
        file.seek(0)
        file.write(native[0][1])
    else:
        order: chunks.ByteOrder = "big" if container == "AIFF" else "little"
        file.write(bytes(file.seek(0, io.SEEK_END) % 2) + chunks.join(native, order))
        size = file.tell() - 8
        offset, width = (20, 8) if container == "RF64" else (4, 4)
        file.seek(offset)
        file.write(size.to_bytes(width, order))


def _flac_blocks(file: BinaryIO, offset: int) -> list[tuple[int, int, int]]:
    """The kind, body offset and size of each block after the `fLaC` at `offset`."""
    blocks = []
    file.seek(offset + 4)
    while len(head := file.read(4)) == 4:
        size = int.from_bytes(head[1:], "big")
        blocks.append((head[0] & 0x7F, file.tell(), size))
        if head[0] & 0x80:
            break
        file.seek(size, io.SEEK_CUR)
    return blocks


def _count_ogg_tags(head: bytes) -> int:
    found = re.search(rb"(?:\x03vorbis|OpusTags)(.{4})", head, re.DOTALL)
    if found is None:
        return 0
    start = found.end() + int.from_bytes(found[1], "little")  # past the encoder's name
    count = int.from_bytes(head[start : start + 4], "little")
    return count - (b"encoder=" in head[start:].lower())


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _seven_bit(digits: bytes) -> int:
    return sum((digit & 0x7F) << 7 * place for place, digit in enumerate(reversed(digits)))


def id3_size(head: bytes) -> int:
    if len(head) < 10 or head[:3] != b"ID3":
        return 0
    return 10 + _seven_bit(head[6:10]) + (10 if head[5] & 0x10 else 0)


def _parse_id3(tag: bytes) -> dict[str, str]:
    """The common text frames of an ID3v2 tag, unless it is unsynchronised or extended."""
    found: dict[str, str] = {}
    if not id3_size(tag) or tag[5] & 0xC0:
        return found
    width, head_size = (3, 6) if tag[3] == 2 else (4, 10)
    offset = 10
    while len(head := tag[offset : offset + head_size]) == head_size and head[0]:
        digits = head[width : 2 * width]
        size = _seven_bit(digits) if tag[3] >= 4 else int.from_bytes(digits, "big")
        body = tag[offset + head_size : offset + head_size + size]
        offset += head_size + size
        name = _TAG_OF.get(head[:width])
        if name is None or not body or body[0] > 3 or any(head[9:]):
            continue
        codec = ("latin-1", "utf-16", "utf-16-be", "utf-8")[body[0]]
        if name == "comment":  # a language and a description come first
            text = body[4:].decode(codec, "replace").partition("\0")[2]
        else:
            text = body[1:].decode(codec, "replace")
        found.setdefault(name, text.lstrip("\ufeff").partition("\0")[0])
    return found
