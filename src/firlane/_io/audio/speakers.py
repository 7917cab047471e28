"""Which speaker each channel feeds: one notion that every reader gives and every writer takes.

Between reader and writer, channels stand in WAV's order, which is that of the bits of its channel
mask. A format with another order is rearranged on the way in, and again on the way out.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

Order = list[int] | None  # the column to take for each channel; None leaves them as they are

B_FORMAT = "Ambisonic B-format"


def _layouts(text: str) -> list[list[str]]:
    return [layout.split() for layout in text.split(",")]


# Front, back, side and top; left, right and centre. In the order of the mask's bits.
(_NAMES,) = _layouts("FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR")
# A lone pair of surround speakers is "back" to some formats and "side" to others.
_OTHER_SURROUND = {"BL": "SL", "BR": "SR", "SL": "BL", "SR": "BR"}

# The layout for 1 to 8 channels: where a file does not say, and in codecs that fix it.
_USUAL = _layouts(
    "FC, FL FR, FL FR FC, FL FR BL BR, FL FR FC SL SR, FL FR FC LFE SL SR,"
    "FL FR FC LFE BC SL SR, FL FR FC LFE BL BR SL SR"
)
_VORBIS = _layouts(
    "FC, FL FR, FL FC FR, FL FR BL BR, FL FC FR BL BR, FL FC FR BL BR LFE,"
    "FL FC FR SL SR BC LFE, FL FC FR SL SR BL BR LFE"
)
_ALAC = _layouts(
    "FC, FL FR, FC FL FR, FC FL FR BC, FC FL FR BL BR, FC FL FR BL BR LFE,"
    "FC FL FR BL BR BC LFE, FC FLC FRC FL FR BL BR LFE"
)
_FIXED_BY_CODEC = {"VORBIS": _VORBIS, "OPUS": _VORBIS, "ALAC": _ALAC}

# Core Audio's layout tags, which AIFF and CAF use, in runs from the first tag of each.
_BY_LABELS, _BY_MASK, _B_FORMAT_TAG = 0, 1, 107
_PLAIN_TAGS = (100, 101, 102, 147, 0xFFFF)  # mono, stereo, headphones, discrete, unknown
_TAG_RUNS = {
    108: "FL FR BL BR, FL FR BL BR FC, FL FR BL BR FC BC, FL FR BL BR FC BC SL SR,"
    "FL FR BL BR TFL TFR TBL TBR, FL FR FC, FC FL FR, FL FR FC BC, FC FL FR BC,"
    "FL FR FC SL SR, FL FR SL SR FC, FL FC FR SL SR, FC FL FR SL SR, FL FR FC LFE SL SR,"
    "FL FR SL SR FC LFE, FL FC FR SL SR LFE, FC FL FR SL SR LFE, FL FR FC LFE SL SR BC,"
    "FL FR FC LFE SL SR FLC FRC, FC FLC FRC FL FR SL SR LFE, FL FR FC LFE SL SR BL BR,"
    "FL FR SL SR FC LFE FLC FRC",
    131: "FL FR BC, FL FR SL SR, FL FR LFE, FL FR LFE BC, FL FR LFE SL SR, FL FR FC LFE,"
    "FL FR FC LFE BC, FL FR SL SR LFE, FL FR SL SR FC BC, FL FR SL SR FC BL BR,"
    "FC FL FR SL SR BC, FC FL FR SL SR BC LFE, FC FL FR SL SR BL BR, FC FL FR SL SR BL BR BC",
    148: "FL FR SL SR FC FLC FRC, FC LFE, FL FC FR, FL FC FR BC, FL FC FR LFE, FL FR BC LFE,"
    "FL FC FR BC LFE",
}
_TAGGED = {
    first + step: names
    for first, run in _TAG_RUNS.items()
    for step, names in enumerate(_layouts(run))
}


@dataclass(frozen=True)
class Speakers:
    """A layout. A file that states none has None instead."""

    mask: int = 0  # as in WAV
    scheme: str = ""  # what the channels are, if no mask describes them
    core_audio: bytes = b""  # the AIFF or CAF chunk that said so, for those formats to get back

    def __str__(self) -> str:
        return self.scheme or " ".join(self.names)

    @property
    def names(self) -> list[str]:
        return [name for bit, name in enumerate(_NAMES) if self.mask >> bit & 1]

    def goes_without_saying(self, channels: int) -> bool:
        """Whether nothing is lost in a format that cannot state a layout."""
        plain = not self.names or (channels <= 2 and self.names == _USUAL[channels - 1])
        return plain and not self.scheme


def from_names(names: Sequence[str]) -> tuple[Speakers | None, Order]:
    """The layout of a file whose channels feed `names`, and the order to read them in."""
    if not set(names) & set(_NAMES) or list(names) in _USUAL[:2]:
        return None, None
    if len(set(names) & set(_NAMES)) < len(names):
        return Speakers(scheme=" ".join(names)), None
    bits = [_NAMES.index(name) for name in names]
    order = sorted(range(len(bits)), key=bits.__getitem__)
    return Speakers(sum(1 << bit for bit in bits)), _unless_unchanged(order)


def usual(channels: int) -> Speakers | None:
    """What FLAC means when it gives only a count."""
    return from_names(_USUAL[channels - 1])[0] if channels <= len(_USUAL) else None


def fixed_by_codec(subtype: str, channels: int) -> list[str] | None:
    """The speakers, in the file's order, if the codec leaves no choice."""
    layouts = _FIXED_BY_CODEC.get(subtype.partition("_")[0], [])
    return layouts[channels - 1] if channels <= len(layouts) else None


def from_core_audio(chunk: bytes, channels: int) -> tuple[Speakers | None, Order]:
    """As `from_names`, for the body of AIFF's `CHAN` or CAF's `chan`."""
    if len(chunk) < 12:
        return None, None
    tag, _, mask, count = struct.unpack_from(">HHII", chunk)
    names = _TAGGED.get(tag, [])
    if tag == _BY_MASK:
        return Speakers(mask, core_audio=chunk), None
    if tag == _BY_LABELS and count == channels and len(chunk) >= 12 + 20 * count:
        names = _labelled(
            [label for (label,) in struct.iter_unpack(">I16x", chunk[12:][: 20 * count])]
        )
    if len(names) == channels:
        speakers, order = from_names(names)
    elif tag == _B_FORMAT_TAG:
        speakers, order = Speakers(scheme=B_FORMAT), None
    else:
        scheme = "" if tag in (_BY_LABELS, *_PLAIN_TAGS) else f"Core Audio layout {tag}"
        speakers, order = Speakers(scheme=scheme), None
    return replace(speakers or Speakers(), core_audio=chunk), order


def _labelled(labels: list[int]) -> list[str]:
    """Labels 1 to 18 follow the mask's bits. With a rear pair, "surround" means the sides."""
    known = dict(enumerate(_NAMES, 1))
    if 33 in labels:
        known |= {5: "SL", 6: "SR", 33: "BL", 34: "BR"}
    return [known.get(label, f"#{label}") for label in labels]


def to_core_audio(speakers: Speakers, channels: int) -> tuple[bytes, Order]:
    """The chunk that states `speakers`, empty if none can, and the order to write them in."""
    if speakers.core_audio:
        read = from_core_audio(speakers.core_audio, channels)[1]
        return speakers.core_audio, read and [read.index(place) for place in range(channels)]
    if speakers.scheme == B_FORMAT and channels == 4:
        return struct.pack(">HHII", _B_FORMAT_TAG, channels, 0, 0), None
    if speakers.scheme or speakers.goes_without_saying(channels):
        return b"", None
    return struct.pack(">HHII", _BY_MASK, 0, speakers.mask, 0), None


def seat(speakers: Speakers | None, places: list[str]) -> tuple[Order, bool]:
    """The order that fills a codec's fixed `places`, and whether each channel got its own.

    Channels whose speaker the codec lacks take the places that are left.
    """
    if speakers is not None and speakers.scheme:
        return None, False
    stated = speakers.names[: len(places)] if speakers else []
    names = stated or _USUAL[len(places) - 1]
    columns = {}
    for column, name in enumerate(names):
        other = _OTHER_SURROUND.get(name)
        columns[name if name in places or other is None or other in names else other] = column
    spare = iter(sorted(set(range(len(places))) - {columns.get(place) for place in places}))
    order = [columns[place] if place in columns else next(spare) for place in places]
    return _unless_unchanged(order), not stated or set(places) == set(columns)


def _unless_unchanged(order: list[int]) -> Order:
    return None if order == sorted(order) else order
