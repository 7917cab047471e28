"""Walking the frames of MPEG audio (MP3), to find where one recording ends.

libsndfile stops at the length that the first frame states or implies, whatever follows it.
"""

import functools
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from firlane._io.audio import chunks

_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
# Kilobits a second for the indices 1 to 14: by layer for MPEG-1, then for the later versions.
_FIRST_BIT_RATES = {
    1: tuple(range(32, 449, 32)),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_LATER_BIT_RATES = {
    1: (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    2: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_READ_SIZE = 1 << 16
_LONGEST_FRAME = 2881
_MISCOUNT = 2  # frames by which encoders disagree about what a stated count includes


class _Frame(NamedTuple):
    size: int
    bit_rate: int
    stream: tuple[int, int, bool]  # what no recording changes: layer, rate, whether it is mono
    marker_at: int  # where a frame that describes the recording, instead of sounding, says so


@dataclass
class Run:
    """Consecutive frames of one recording, with nothing but tags between them."""

    start: int
    end: int
    states_length: bool
    frames: int = 0  # that hold sound
    is_variable: bool = False  # in bit rate
    cut_at: int | None = None  # where a last frame that is not whole breaks off


@functools.lru_cache(maxsize=1024)
def _frame(head: bytes) -> _Frame | None:
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)
    index, rate_index, padding = head[2] >> 4, head[2] >> 2 & 3, head[2] >> 1 & 1
    if version not in _RATES or layer == 4 or index in (0, 15) or rate_index == 3:
        return None
    is_first, is_mono, rate = version == 3, head[3] >> 6 == 3, _RATES[version][rate_index]
    table = _FIRST_BIT_RATES[layer] if is_first else _LATER_BIT_RATES[min(layer, 2)]
    bit_rate = 1000 * table[index - 1]
    if layer == 1:
        size = (12 * bit_rate // rate + padding) * 4
    else:
        size = (144 if is_first or layer == 2 else 72) * bit_rate // rate + padding
    side_information = ((17, 9), (32, 17))[is_first][is_mono]
    return _Frame(size, bit_rate, (layer, rate, is_mono), 4 + side_information)


def _stated_count(data: bytes, at: int, frame: _Frame) -> int | None:
    """The count in a frame that opens a recording, 0 if it has none, and None for other frames."""
    marker = at + frame.marker_at
    if data.startswith((b"Xing", b"Info"), marker):
        has_count = int.from_bytes(data[marker + 4 : marker + 8], "big") & 1
        return int.from_bytes(data[marker + 8 : marker + 12], "big") if has_count else 0
    return 0 if data.startswith(b"VBRI", at + 36) else None


def starts_at(file: BinaryIO, offset: int, end: int) -> bool:
    """Whether frames start here. One header alone could be chance."""
    streams: set[tuple[int, int, bool]] = set()
    for _ in range(4):
        frame = _frame(chunks.read_at(file, offset, 4))
        if frame is None:
            return len(streams) == 1 and chunks.skip_tags(file, offset, end) >= end
        streams.add(frame.stream)
        offset += frame.size
    return len(streams) == 1


def find(file: BinaryIO, offset: int, end: int) -> int | None:
    """Where the next frames start."""
    for base in range(offset, end, _READ_SIZE):
        data = chunks.read_at(file, base, min(_READ_SIZE + 3, end - base))
        at = -1
        while (at := data.find(b"\xff", at + 1, _READ_SIZE)) >= 0:
            if _frame(data[at : at + 4]) and starts_at(file, base + at, end):
                return base + at
    return None


def follow(file: BinaryIO, start: int, end: int) -> Run:
    """The run whose first frame is at `start`."""
    base, data = start, chunks.read_at(file, start, _READ_SIZE)
    first = _frame(data[:4])
    assert first is not None
    stated = _stated_count(data, 0, first)
    run = Run(start, start, states_length=bool(stated))
    offset = last = stated_end = start
    run.frames = -1 if stated is not None else 0
    while offset < end:
        if offset + _LONGEST_FRAME > base + len(data) and base + len(data) < end:
            base, data = offset, chunks.read_at(file, offset, _READ_SIZE)
        at = offset - base
        frame = _frame(data[at : at + 4])
        if frame is None:
            after_tags = chunks.skip_tags(file, offset, end)
            if after_tags > offset:
                offset = after_tags
                continue
            # A recording that was cut inside its last frame has the next one start early.
            following = find(file, last + 4, min(offset + _LONGEST_FRAME, end))
            if following is not None and following < run.end:
                run.end, run.cut_at = last, following
            break
        if frame.stream != first.stream:
            break
        if offset > start and _stated_count(data, at, frame) is not None:
            break
        if offset + frame.size > end:
            run.cut_at = end
            break
        run.is_variable |= frame.bit_rate != first.bit_rate
        last, offset = offset, offset + frame.size
        run.end = offset
        run.frames += 1
        if run.frames == stated:
            stated_end = offset
    if stated and run.frames > stated + _MISCOUNT:
        run.end, run.cut_at = stated_end, None
    return run
