"""ID3v2 tags, which stand before MP3 audio and in a chunk of WAV and AIFF files."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_CODECS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_COMMENTS = (b"COM", b"COMM")


class Frame(NamedTuple):
    name: bytes
    raw: bytes  # with its header
    texts: list[str]  # a description, if the frame has one, and then its values


def size(head: bytes) -> int:
    """The length of the tag that starts with the ten bytes `head`, or 0 if none does."""
    if len(head) < 10 or head[:3] != b"ID3" or head[3] not in (2, 3, 4):
        return 0
    return 10 + _seven_bit(head[6:10]) + (10 if head[5] & _FOOTER else 0)


def frames(tag: bytes) -> Iterator[Frame]:
    if not size(tag):
        return
    version, flags = tag[3], tag[5]
    body = tag[10 : 10 + _seven_bit(tag[6:10])]
    if flags & _UNSYNCHRONISED and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    offset = 0
    if flags & _EXTENDED:
        offset = _seven_bit(body[:4]) if version == 4 else 4 + int.from_bytes(body[:4], "big")
    width, head_size = (3, 6) if version == 2 else (4, 10)
    while len(head := body[offset : offset + head_size]) == head_size and head[0]:
        digits = head[width : 2 * width]
        length = _seven_bit(digits) if version == 4 else int.from_bytes(digits, "big")
        raw = body[offset : offset + head_size + length]
        offset += head_size + length
        is_packed = any(head[9:])  # compressed, encrypted or the like
        yield Frame(head[:width], raw, [] if is_packed else _texts(head[:width], raw[head_size:]))


def without(tag: bytes, is_unwanted: Callable[[Frame], bool]) -> bytes:
    """`tag` less some frames. It is the same bytes if none is unwanted."""
    found = list(frames(tag))
    if not any(map(is_unwanted, found)):
        return tag
    body = b"".join(frame.raw for frame in found if not is_unwanted(frame))
    flags = tag[5] & _UNSYNCHRONISED if tag[3] == 4 else 0
    length = bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return tag[:5] + bytes([flags]) + length + body


def _texts(name: bytes, body: bytes) -> list[str]:
    if not (name.startswith(b"T") or name in _COMMENTS) or not body or body[0] >= len(_CODECS):
        return []
    text = body[4 if name in _COMMENTS else 1 :]  # a comment names its language first
    return [part.lstrip("\ufeff") for part in text.decode(_CODECS[body[0]], "replace").split("\0")]


def _seven_bit(digits: bytes) -> int:
    return sum((digit & 0x7F) << 7 * place for place, digit in enumerate(reversed(digits)))
