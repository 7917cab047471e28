"""The chunks of WAV and AIFF files: a four-byte name, a 32-bit size, a body padded to even."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO, Literal

ByteOrder = Literal["little", "big"]
Chunk = tuple[bytes, bytes]  # name, body

MAX_METADATA_BYTES = 32 << 20
_MAX_CHUNKS = 10_000


def read_up_to(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or fewer only at the end. One read of a pipe may return less."""
    parts = []
    while size > 0 and (part := file.read(min(size, 1 << 20))):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def is_chunk_header(head: bytes) -> bool:
    return len(head) == 8 and all(32 <= byte < 127 for byte in head[:4])


def walk(file: BinaryIO, offset: int, order: ByteOrder) -> Iterator[tuple[bytes, int, int]]:
    """The name, body offset and size of each chunk of a seekable file, from `offset` on."""
    for _ in range(_MAX_CHUNKS):
        file.seek(offset)
        head = file.read(9)
        if head[:1] == b"\0":  # the pad after an odd body, which some writers leave out
            offset, head = offset + 1, head[1:]
        if not is_chunk_header(head[:8]):
            return
        size = int.from_bytes(head[4:8], order)
        yield head[:4], offset + 8, size
        offset += 8 + size


def join(chunks: Iterable[Chunk], order: ByteOrder) -> bytes:
    return b"".join(
        name + len(body).to_bytes(4, order) + body + bytes(len(body) % 2) for name, body in chunks
    )
