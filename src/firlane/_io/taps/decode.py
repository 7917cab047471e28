"""From a file to bytes and clean text: the one place that deals with encodings and line ends."""

import codecs
import os
import re

from firlane._io.taps.values import MAX_BYTES, MAX_TEXT_BYTES, MAX_TEXT_VALUES

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REPLACEMENTS = {
    "\r\n": "\n",
    "\r": "\n",
    "\f": "\n",
    "\x85": "\n",
    "\N{LINE SEPARATOR}": "\n",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
}
_FULL_WIDTH_OFFSET = 0xFEE0


def read_bytes(name: str) -> bytes:
    with open(name, "rb") as file:
        # A pipe has no size, so the limit is watched while reading too.
        size, pieces = os.fstat(file.fileno()).st_size, []
        while size <= MAX_BYTES and (piece := file.read(2**20)):
            pieces.append(piece)
            size = max(size, (len(pieces) - 1) * 2**20 + len(piece))
    if size > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES >> 20} MiB: shorten the filter")
    if not pieces:
        raise ValueError("the file is empty: export it again")
    return b"".join(pieces)


def decode(data: bytes) -> str:
    """Text whose lines end in \\n, with minus signs and full-width characters made plain."""
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"text is limited to {MAX_TEXT_BYTES >> 20} MiB: use .npy or WAV")
    # Numbers are ASCII in every code page, so a wrong one can only spoil comments and titles.
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise ValueError(
            "the file has control characters, so it is not text: remove them, or if it holds raw "
            'samples, give their type, such as format="f32le" or format="s16le"'
        )
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - _FULL_WIDTH_OFFSET), text)
    # A saved C header has two lines of braces for each channel.
    if text.count("\n") - 2 * text.count("\n    {\n") > MAX_TEXT_VALUES + 1000:
        raise ValueError(f"text is limited to {MAX_TEXT_VALUES:,} lines: use .npy or WAV")
    # A code fence comes along when a listing is copied from a web page.
    return re.sub(r"(?m)^```.*", "", text) if "```" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of mostly ASCII text is zero.
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low and low.isascii():
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"
