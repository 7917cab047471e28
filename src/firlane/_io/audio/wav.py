"""WAV, RF64 and Wave64 headers, for what libsndfile misreads or cannot do.

It takes a piped length of 0 for an empty file, misreads 24 bits stored in 4 bytes, cannot write
WAV to a pipe, must choose between WAV and RF64 before it knows the length, and takes FFmpeg's
floating-point Wave64 for integers.
"""

import re
import struct
from dataclasses import dataclass, field
from functools import cached_property
from typing import BinaryIO

from firlane._io.audio import chunks
from firlane._io.audio.encoding import LINEAR_WIDTHS, Encoding
from firlane._io.audio.speakers import B_FORMAT, Speakers

SIGNATURE = re.compile(rb"(?s)(?:RIFF|RF64|BW64)....WAVE")
HEADER_MIDDLE = re.compile(rb"WAVE(?:fmt |JUNK|ds64)")  # 8 bytes in; quicker to search for
WAVE64_MAGIC = bytes.fromhex("726966662e91cf11a5d628db")
UNKNOWN_SIZE = 0xFFFFFFFF
MAX_RIFF_SIZE = 0xFFFFFFFE

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_B_FORMAT_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")
_MPEG_CODES = (0x50, 0x55)
_BLOCK_CODES = (0x02, 0x11, 0x31)  # MS ADPCM, IMA ADPCM and GSM
_LONGEST_UNSTATED_BLOCK = 160  # frames, of G.721 and NMS ADPCM
_SUBTYPES = {
    (_PCM if name.startswith("PCM") else _FLOAT, width): name
    for name, width in LINEAR_WIDTHS.items()
}
# Lengths that ffmpeg, SoX, GStreamer and arecord write when they cannot seek back.
_PLACEHOLDERS = (UNKNOWN_SIZE, 0x7FFFF000, 0x7FFF0000, 0x7FFFFFFF, 0x80000000)


@dataclass
class Layout:
    """How the samples of a stream lie in its bytes."""

    rate: int
    channels: int
    subtype: str | None  # None where a codec is needed
    frame_size: int
    data_size: int | None = None  # None: to the end of the input
    container: str = "WAV"
    speakers: Speakers | None = None
    is_mpeg: bool = False
    declared_frames: int = 0  # by the `fact` chunk
    block_frames: int = 0  # in each `frame_size` bytes of a codec, if the header says
    riff_size: int = 0
    header: bytes = b""  # everything before the samples
    first_bytes: bytes = b""  # of the samples, where the parser had to look ahead
    other_chunks: list[chunks.Chunk] = field(default_factory=list)

    @property
    def padded(self) -> bool:
        """Whether 24-bit samples take four bytes each."""
        return self.subtype == "PCM_24" and self.frame_size == 4 * self.channels

    def true_frames(self, decoded: int) -> int:
        """Of the `decoded` frames, those before what only fills a codec's last block."""
        if self.block_frames and self.data_size:  # libsndfile takes a pad byte for a block
            blocks = (self.data_size + self.frame_size - 2) // self.frame_size
            decoded = min(decoded, blocks * self.block_frames)
        spare = decoded - self.declared_frames
        # libsndfile writes IMA ADPCM's length divided by the channels.
        is_mistaken = not self.declared_frames or self.declared_frames * self.channels == decoded
        is_in_last_block = 0 <= spare < (self.block_frames or _LONGEST_UNSTATED_BLOCK)
        return self.declared_frames if is_in_last_block and not is_mistaken else decoded


def is_wav(magic: bytes) -> bool:
    return SIGNATURE.match(magic) is not None


def read_layout(file: BinaryIO, magic: bytes, file_size: int | None) -> Layout:
    """Parse from after the 12 bytes of `magic` to the first sample, without seeking."""
    header = bytearray(magic)
    found: list[chunks.Chunk] = []
    while True:
        head = chunks.read_up_to(file, 8)
        if head[:1] == b"\0" and found and len(found[-1][1]) % 2:
            header += b"\0"
            head = head[1:] + file.read(1)
        if len(head) < 8:
            raise ValueError("the WAV header ends before any audio")
        header += head
        size = int.from_bytes(head[4:], "little")
        if head[:4] == b"data":
            break
        if len(header) + size > chunks.MAX_METADATA_BYTES or not any(head):
            raise ValueError("the WAV header is damaged, or longer than the limit of 32 MiB")
        found.append((head[:4], chunks.read_up_to(file, size)))
        header += found[-1][1]

    bodies = dict(found)
    layout = _parse_format(bodies.get(b"fmt ", b""))
    layout.header, layout.other_chunks = bytes(header), found
    layout.declared_frames = int.from_bytes(bodies.get(b"fact", b"")[:4], "little")
    riff_size = int.from_bytes(magic[4:8], "little")
    if magic[:4] != b"RIFF" and len(bodies.get(b"ds64", b"")) >= 16:
        layout.container = "RF64"
        riff_size, size = struct.unpack_from("<QQ", bodies[b"ds64"])
    layout.riff_size = riff_size
    if size == 0:
        # An empty recording may have tags after it; anything else there is audio.
        after = layout.first_bytes = chunks.read_up_to(file, 8)
        end = len(header) + int.from_bytes(after[4:], "little")
        if chunks.is_chunk_header(after) and end <= riff_size < _PLACEHOLDERS[2]:
            layout.data_size, layout.first_bytes = 0, b""
    elif size < riff_size == (file_size or 0) - 8 or not _is_placeholder(size, layout.frame_size):
        layout.data_size = size
        if file_size is not None and layout.container != "RF64":
            # Some programs write on past 4 GiB and let the length wrap round.
            layout.data_size += max(file_size - len(header) - size, 0) >> 32 << 32
    return layout


def read_wave64_layout(file: BinaryIO, file_size: int) -> tuple[Layout, int, int]:
    """The layout, and where the samples start and end.

    A chunk has a 16-byte name and a 64-bit size that counts both, and is padded to 8 bytes.
    """
    bodies = {}
    offset = 40
    while len(head := chunks.read_at(file, min(offset, file_size), 24)) == 24:
        size = int.from_bytes(head[16:], "little") - 24
        if head[:4] == b"data":
            break
        if size < 0:
            raise ValueError("the Wave64 header is damaged")
        bodies[head[:4]] = chunks.read_up_to(file, min(size, 40))
        offset += 24 + (size + 7) // 8 * 8
    else:
        raise ValueError("the Wave64 header ends before any audio")
    layout = _parse_format(bodies.get(b"fmt ", b""))
    layout.container = "W64"
    layout.declared_frames = int.from_bytes(bodies.get(b"fact", b""), "little")
    start = header_size = offset + 24
    if 0 < size < 1 << 62:
        # FFmpeg counts the padding as audio. Its count of frames, if it gives one, does not.
        counted = layout.declared_frames * layout.frame_size
        layout.data_size = counted if size - 8 < counted <= size else size
        return layout, start, min(start + layout.data_size, file_size)
    # Unable to go back on a pipe, SoX writes its header again, before and after the samples.
    end = file_size
    if chunks.read_at(file, start, 12) == WAVE64_MAGIC:
        start += header_size
    if end - header_size >= start and chunks.read_at(file, end - header_size, 12) == WAVE64_MAGIC:
        end -= header_size
    return layout, start, max(start, end)


def _is_placeholder(size: int, frame_size: int) -> bool:
    return size >= 1 << 62 or any(size in (n, n - n % frame_size) for n in _PLACEHOLDERS)


def _parse_format(body: bytes) -> Layout:
    if len(body) < 16:
        raise ValueError("the WAV header has no format chunk before the audio")
    code, channels, rate, _, frame_size, bits = struct.unpack_from("<HHIIHH", body)
    check_shape(rate, channels)
    layout = Layout(rate, channels, None, max(frame_size, 1))
    if code == _EXTENSIBLE and len(body) >= 40:
        layout.container = "WAVEX"
        mask, code = struct.unpack_from("<IH", body, 20)
        layout.speakers = Speakers(mask, B_FORMAT if body[26:40] == _B_FORMAT_GUID_TAIL else "")
    layout.is_mpeg = code in _MPEG_CODES
    if code in _BLOCK_CODES:
        layout.block_frames = int.from_bytes(body[18:20], "little")
    width = (bits + 7) // 8
    layout.subtype = _SUBTYPES.get((code, width))
    if layout.subtype is not None:
        layout.frame_size = max(frame_size, width * channels)
        if layout.frame_size != width * channels and not layout.padded:
            raise ValueError(
                f"the WAV header puts {channels} x {bits} bits in {frame_size} bytes, and does "
                "not say where: export it again as plain PCM"
            )
    return layout


def check_shape(rate: float, channels: int) -> None:
    if not (1 <= channels <= 1024 and 1 <= rate < 2**31):
        raise ValueError(
            f"{channels} channels at {rate:g} Hz is not audio that can be stored: "
            "the limits are 1 to 1024 channels and 1 Hz to 2 GHz"
        )


@dataclass(frozen=True)
class Header:
    """Builds a header whose size does not depend on the length, so it can be rewritten."""

    rate: int
    channels: int
    encoding: Encoding
    speakers: Speakers | None = None  # None leaves them unsaid
    metadata: bytes = b""
    room_for_rf64: bool = False
    always_rf64: bool = False

    @property
    def frame_size(self) -> int:
        return self.channels * LINEAR_WIDTHS[self.encoding.name]

    def fits_riff(self, frames: int) -> bool:
        return self._size - 8 + frames * self.frame_size + 1 <= MAX_RIFF_SIZE

    @cached_property
    def _size(self) -> int:
        return len(self.build(None))

    def build(self, frames: int | None) -> bytes:
        """The bytes before the samples. An unknown length is marked as ffmpeg marks it."""
        data_size = (frames or 0) * self.frame_size
        rf64 = frames is not None and (self.always_rf64 or not self.fits_riff(frames))
        elsewhere = rf64 or frames is None

        def size_field(size: int) -> bytes:
            return struct.pack("<I", UNKNOWN_SIZE if elsewhere else size)

        parts = [(b"fmt ", self._format_chunk())]
        if self.encoding.bits is None:
            parts.append((b"fact", size_field(frames or 0)))
        rest = chunks.join(parts, "little") + self.metadata + b"data" + size_field(data_size)
        riff_size = 4 + 36 * self.room_for_rf64 + len(rest) + data_size + data_size % 2
        if rf64:
            if not self.room_for_rf64:
                raise ValueError(
                    "the audio is longer than announced, and outgrew WAV: give --type rf64"
                )
            rest = b"ds64" + struct.pack("<IQQQI", 28, riff_size, data_size, frames, 0) + rest
        elif self.room_for_rf64:
            rest = chunks.join([(b"JUNK", bytes(28))], "little") + rest
        return (b"RF64" if rf64 else b"RIFF") + size_field(riff_size) + b"WAVE" + rest

    def _format_chunk(self) -> bytes:
        code = _FLOAT if self.encoding.bits is None else _PCM
        bits = 8 * LINEAR_WIDTHS[self.encoding.name]
        byte_rate = min(self.rate * self.frame_size, UNKNOWN_SIZE)
        common = struct.pack("<HIIHH", self.channels, self.rate, byte_rate, self.frame_size, bits)
        if self.speakers is None:
            return struct.pack("<H", code) + common + (b"" if code == _PCM else bytes(2))
        guid_tail = _B_FORMAT_GUID_TAIL if self.speakers.scheme == B_FORMAT else _GUID_TAIL
        extension = struct.pack("<HHIH", 22, bits, self.speakers.mask, code) + guid_tail
        return struct.pack("<H", _EXTENSIBLE) + common + extension
