"""Metadata that counts in samples (cue points, loops, time codes), moved to a new sample rate."""

import io
import re
import struct
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

from firlane._io.audio import chunks, flac
from firlane._io.audio.tags import Tags

_Move = Callable[[int], int]

_LOOP_FIELD = re.compile(rb"(LOOP_?(?:START|END|LENGTH))=(\d{1,18})", re.IGNORECASE)


def at_rate(tags: Tags, old: int, new: int) -> Tags:
    """`tags` with every position at the sample that is nearest to it in time."""
    if old == new:
        return tags
    mover = _Mover(old, new)
    return replace(tags, native=tuple((name, mover(name, body)) for name, body in tags.native))


def loops(found: dict[bytes, bytes]) -> Iterator[tuple[int, int]]:
    """The first frame of each loop in these chunks, and the frame after its last."""
    sampler = found.get(b"smpl", b"")
    for place in range(min(int.from_bytes(sampler[28:32], "little"), (len(sampler) - 36) // 24)):
        start, last = struct.unpack_from("<II", sampler, 44 + 24 * place)
        yield start, last + 1
    body = found.get(b"MARK", b"")
    markers = {body[at : at + 2]: int.from_bytes(body[at + 2 : at + 6]) for at in _markers(body)}
    for loop in (found.get(b"INST", b"")[at : at + 6] for at in (8, 14)):  # a mode, two markers
        if any(loop[:2]) and loop[2:4] in markers and loop[4:] in markers:
            yield markers[loop[2:4]], markers[loop[4:]]
    fields = map(_LOOP_FIELD.fullmatch, flac.split_comments(found.get(flac.COMMENTS, b""))[1])
    named = {field[1][4:].lstrip(b"_").upper(): int(field[2]) for field in fields if field}
    if (start := named.get(b"START")) is not None:  # with no end, it runs to the file's
        yield start, named.get(b"END", start + named.get(b"LENGTH", sys.maxsize))


def _markers(body: bytes) -> Iterator[int]:
    """Where AIFF's markers start. Each is a number, a position and a counted, padded name."""
    offset = 2
    for _ in range(int.from_bytes(body[:2])):
        yield offset
        offset += 6 + (sum(body[offset + 6 : offset + 7]) + 2) // 2 * 2


class _Mover:
    """Rewrites chunks in a copy. A field that a short chunk lacks is passed over."""

    def __init__(self, old: int, new: int) -> None:
        self._old, self._new = old, new
        self._body = bytearray()

    def __call__(self, name: bytes, body: bytes) -> bytes:
        self._body = bytearray(body)
        if name in _REWRITERS:
            _REWRITERS[name](self)
        return bytes(self._body)

    def _moved(self, position: int) -> int:
        return (2 * position * self._new + self._old) // (2 * self._old)

    def _get(self, code: str, offset: int) -> int:
        fits = offset + struct.calcsize(code) <= len(self._body)
        return int(struct.unpack_from(code, self._body, offset)[0]) if fits else 0

    def _change(self, code: str, offset: int, move: _Move | None = None) -> None:
        width = struct.calcsize(code)
        if offset + width <= len(self._body):
            value = (move or self._moved)(self._get(code, offset))
            struct.pack_into(code, self._body, offset, min(max(value, 0), 256**width - 1))

    def _records(self, first: int, size: int, count: int) -> range:
        return range(first, min(first + size * count, len(self._body)), size)

    def cue_points(self) -> None:
        for record in self._records(4, 24, self._get("<I", 0)):
            self._change("<I", record + 4)  # in playing order
            self._change("<I", record + 20)  # in the data chunk

    def sampler(self) -> None:
        self._change("<I", 8, lambda _: round(1e9 / self._new))  # a sample's period
        for loop in self._records(36, 24, self._get("<I", 28)):
            self._change("<I", loop + 8)
            # A loop includes its last sample, so it is the one after that which marks a time.
            self._change("<I", loop + 12, lambda last: self._moved(last + 1) - 1)

    def playlist(self) -> None:
        for segment in self._records(4, 12, self._get("<I", 0)):
            self._change("<I", segment + 4)

    def regions(self) -> None:
        if self._body.startswith(b"adtl"):
            for name, start, _ in chunks.walk(io.BytesIO(self._body), 4, "little"):
                if name == b"ltxt":
                    self._change("<I", start + 4)

    def broadcast(self) -> None:
        self._change("<Q", 338)  # samples since midnight

    def radio_timers(self) -> None:
        for timer in self._records(684, 8, 8):
            if self._get("<I", timer):
                self._change("<I", timer + 4)

    def production_notes(self) -> None:
        """iXML. Its time stamp names its own rate, so that stays true as it is."""
        text = re.sub(rb"(?<=<FILE_SAMPLE_RATE>)\d+", b"%d" % self._new, self._body)
        for stem in (b"BWF_TIME_REFERENCE", b"SYNC_POINT"):  # each in two halves of 32 bits
            pair = rb"(<%b_LOW>)(\d{1,10})(</%b_LOW>\s*<%b_HIGH>)(\d{1,10})" % (stem, stem, stem)
            text = re.sub(pair, self._moved_halves, text)
        duration = rb"(?<=<SYNC_POINT_EVENT_DURATION>)\d{1,18}"
        self._body[:] = re.sub(duration, lambda found: b"%d" % self._moved(int(found[0])), text)

    def _moved_halves(self, found: re.Match[bytes]) -> bytes:
        high, low = divmod(self._moved(int(found[4]) << 32 | int(found[2])), 1 << 32)
        return b"%b%d%b%d" % (found[1], low, found[3], high)

    def aiff_markers(self) -> None:
        for marker in _markers(bytes(self._body)):
            self._change(">I", marker + 2)

    def flac_loops(self) -> None:
        vendor, fields = flac.split_comments(bytes(self._body))
        for place, field in enumerate(fields):
            if found := _LOOP_FIELD.fullmatch(field):
                fields[place] = b"%b=%d" % (found[1], self._moved(int(found[2])))
        self._body[:] = flac.join_comments(vendor, fields)

    def flac_cue_sheet(self) -> None:
        self._change(">Q", 128)  # the lead-in
        self._change("B", 136, lambda flags: flags & 0x7F)  # at this rate, it is not a CD
        offset = 396
        for _ in range(self._get("B", 395)):
            self._change(">Q", offset)
            points = self._get("B", offset + 35)
            for point in self._records(offset + 36, 12, points):
                self._change(">Q", point)
            offset += 36 + 12 * points


_REWRITERS = {
    b"cue ": _Mover.cue_points,
    b"smpl": _Mover.sampler,
    b"plst": _Mover.playlist,
    b"LIST": _Mover.regions,
    b"bext": _Mover.broadcast,
    b"cart": _Mover.radio_timers,
    b"iXML": _Mover.production_notes,
    b"MARK": _Mover.aiff_markers,
    flac.COMMENTS: _Mover.flac_loops,
    flac.CUE_SHEET: _Mover.flac_cue_sheet,
}
