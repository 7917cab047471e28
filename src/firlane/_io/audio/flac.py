"""FLAC's metadata blocks, and the Vorbis comments that FLAC shares with Ogg."""

import re
import struct
from typing import BinaryIO

from firlane._io.audio.chunks import read_at

# A block's kind, as one byte.
STREAM_INFO, PADDING, COMMENTS, CUE_SHEET, PICTURE = (bytes([kind]) for kind in (0, 1, 4, 5, 6))
MASK_FIELD = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_LAST = 0x80
_MAX_BLOCKS = 10_000
_TAIL_BYTES = 1 << 18  # two frames of eight 24-bit channels


def blocks(file: BinaryIO, offset: int) -> list[tuple[bytes, int, int]]:
    """The kind, body offset and size of each block after the `fLaC` at `offset`."""
    found: list[tuple[bytes, int, int]] = []
    offset += 4
    while len(head := read_at(file, offset, 4)) == 4 and len(found) < _MAX_BLOCKS:
        size = int.from_bytes(head[1:], "big")
        found.append((bytes([head[0] & ~_LAST]), offset + 4, size))
        if head[0] & _LAST:
            break
        offset += 4 + size
    return found


def header(parts: list[tuple[bytes, bytes]], size: int) -> bytes:
    """A header of `size` bytes: the blocks `parts`, and padding."""
    head = b"fLaC" + b"".join(kind + len(body).to_bytes(3, "big") + body for kind, body in parts)
    gap = size - len(head) - 4
    return head + bytes([_LAST | PADDING[0]]) + gap.to_bytes(3, "big") + bytes(gap)


def split_comments(body: bytes) -> tuple[bytes, list[bytes]]:
    """The encoder's name, and the `NAME=value` fields that are there whole."""
    offset = 4 + int.from_bytes(body[:4], "little")
    vendor, count = body[4:offset], int.from_bytes(body[offset : offset + 4], "little")
    offset += 4
    fields: list[bytes] = []
    while len(fields) < count:
        end = offset + 4 + int.from_bytes(body[offset : offset + 4], "little")
        if end > len(body):
            break
        fields.append(body[offset + 4 : end])
        offset = end
    return vendor, fields


def join_comments(vendor: bytes, fields: list[bytes]) -> bytes:
    def counted(text: bytes) -> bytes:
        return struct.pack("<I", len(text)) + text

    return counted(vendor) + struct.pack("<I", len(fields)) + b"".join(map(counted, fields))


def field_name(field: bytes) -> bytes:
    return field.partition(b"=")[0].upper()


def stated_mask(file: BinaryIO, offset: int) -> int | None:
    """The speakers of the stream at `offset`, if they are not the usual ones for its channels."""
    for kind, start, size in blocks(file, offset):
        if kind == COMMENTS:
            for field in split_comments(read_at(file, start, size))[1]:
                if found := re.fullmatch(
                    MASK_FIELD + rb"=0x0*([0-9a-f]{1,8})", field, re.IGNORECASE
                ):
                    return int(found[1], 16)
    return None


def outruns_its_length(file: BinaryIO, start: int, end: int) -> bool:
    """Whether the last frame lies past the stated length, where libsndfile stops.

    A frame's header is a sync code, two bytes of format, its number in UTF-8's coding, up to four
    more bytes of format, and a checksum.
    """
    found = blocks(file, start)
    info = read_at(file, found[0][1], 18) if found else b""
    stated = int.from_bytes(info[13:], "big") % (1 << 36)
    audio = found[-1][1] + found[-1][2] if found else end
    first = read_at(file, audio, 4)
    if not stated or first[:2] != b"\xff\xf8" or len(first) < 4:
        return False
    tail = read_at(file, max(audio, end - _TAIL_BYTES), min(end - audio, _TAIL_BYTES))
    frame_length = int.from_bytes(info[2:4], "big")
    numbers = set()
    for sync in re.finditer(rb"(?s)\xff\xf8(?=(.{4,14}))", tail):
        head = sync[0] + sync[1]
        width = max(8 - (head[4] ^ 0xFF).bit_length(), 1)
        extra = {6: 1, 7: 2}.get(head[2] >> 4, 0) + {12: 1, 13: 2, 14: 2}.get(head[2] & 15, 0)
        is_alike = (head[2] & 15, head[3] & 15) == (first[2] & 15, first[3] & 15)
        if is_alike and _crc8(head[: 5 + width + extra]) == 0:
            number = head[4] & 0xFF >> width + (width > 1)
            for byte in head[5 : 4 + width]:
                number = number << 6 | byte & 0x3F
            numbers.add(number)
    # Two in a row are not chance.
    return any(number * frame_length >= stated and number - 1 in numbers for number in numbers)


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc


def state_length_so_far(file: BinaryIO, frames: int) -> None:
    """Count, in an unfinished file, the whole blocks that its encoder has made of `frames`."""
    info = read_at(file, 8, 18)
    block = int.from_bytes(info[2:4], "big")
    if block and frames:
        rest = int.from_bytes(info[10:], "big") >> 36 << 36
        file.seek(18)
        file.write((rest | (frames - 1) // block * block).to_bytes(8, "big"))
