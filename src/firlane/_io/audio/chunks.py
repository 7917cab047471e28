"""Finding things in a file's bytes: tags, signatures, and the chunks of WAV and AIFF.

A chunk is a four-byte name, a 32-bit size, and a body padded to an even length.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO, Literal

from firlane._io.audio import id3

ByteOrder = Literal["little", "big"]
Chunk = tuple[bytes, bytes]  # name, body

MAX_METADATA_BYTES = 32 << 20
_MAX_CHUNKS = 10_000
_SCAN_BYTES = 1 << 20


def read_up_to(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or fewer only at the end. One read of a pipe may return less."""
    parts = []
    while size > 0 and (part := file.read(min(size, 1 << 20))):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return read_up_to(file, size)


def search(file: BinaryIO, signature: re.Pattern[bytes], start: int, end: int) -> int | None:
    """Where `signature`, of at most 16 bytes, first stands between `start` and `end`."""
    for base in range(start, end, _SCAN_BYTES):
        if found := signature.search(read_at(file, base, min(_SCAN_BYTES + 16, end - base))):
            return base + found.start()
    return None


def skip_tags(file: BinaryIO, offset: int, end: int) -> int:
    """Past the tags at `offset` that programs add to any kind of file: ID3 and APE."""
    while offset < end:
        head = read_at(file, offset, 32)
        if head.startswith(b"APETAGEX") and len(head) == 32:
            size, _, flags = struct.unpack_from("<III", head, 12)
            offset += 32 + (size if flags >> 29 & 1 else 0)  # a header counts what follows it
        elif head.startswith(b"TAG"):
            offset += 128
        elif id3.size(head):
            offset += id3.size(head)
        else:
            break
    return min(offset, end)


def is_chunk_header(head: bytes) -> bool:
    return len(head) == 8 and all(32 <= byte < 127 for byte in head[:4])


def walk(file: BinaryIO, offset: int, order: ByteOrder) -> Iterator[tuple[bytes, int, int]]:
    """The name, body offset and size of each chunk of a seekable file, from `offset` on."""
    end = file.seek(0, 2)
    for _ in range(_MAX_CHUNKS):
        if offset >= end:
            return
        file.seek(offset)
        head = file.read(9)
        if head[:1] == b"\0":  # the pad after an odd body, which some writers leave out
            offset, head = offset + 1, head[1:]
        if not is_chunk_header(head[:8]):
            return
        size = int.from_bytes(head[4:8], order)
        yield head[:4], offset + 8, size
        offset += 8 + size


def walk_caf(file: BinaryIO, start: int) -> Iterator[tuple[bytes, int, int]]:
    """As `walk`, for the CAF file at `start`: 64-bit sizes, where -1 means "to the end"."""
    offset, end = start + 8, file.seek(0, 2)
    for _ in range(_MAX_CHUNKS):
        head = read_at(file, min(offset, end), 12)
        if len(head) < 12 or not is_chunk_header(head[:8]) or head[:4] == b"caff":
            return
        size = int.from_bytes(head[4:], "big", signed=True)
        yield head[:4], offset + 12, size
        if size < 0:
            return
        offset += 12 + size


def join(chunks: Iterable[Chunk], order: ByteOrder) -> bytes:
    return b"".join(
        name + len(body).to_bytes(4, order) + body + bytes(len(body) % 2) for name, body in chunks
    )
