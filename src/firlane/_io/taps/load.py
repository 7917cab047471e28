"""`load_taps`: telling what kind of file this is, and checking what its reader returns."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from firlane._io.taps.binary import read_audio, read_npy, read_raw
from firlane._io.taps.coe import COE_KEYWORD, read_coe
from firlane._io.taps.decode import decode
from firlane._io.taps.exports import FCF_SECTION, GNURADIO_TAPS, read_fcf, read_gnuradio, read_rew
from firlane._io.taps.header import read_header
from firlane._io.taps.options import RAW_TYPES, Options, extension, file_name, parse_format
from firlane._io.taps.table import read_table
from firlane._io.taps.values import MAX_BYTES, Array, Reading

_AUDIO_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff.", b"fLaC", b"FORM\0", b"caff\0")
_FOREIGN_MARKS = {
    b"PK\x03\x04": "a spreadsheet, .npz or other zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file",
    b"{\\rtf": "rich text",
}
# Each text format's reader, the options it takes, and the sign by which it is recognised.
_TEXT_FORMATS: dict[str, tuple[Callable[[str, Options], Reading], tuple[str, ...], str]] = {
    "rew": (
        read_rew,
        ("decimal",),
        r'(?im)^[ \t"]*+\*[ \t]*+(?:data start|impulse response data saved by|freq ?\(hz\))',
    ),
    "coe": (read_coe, ("decimal", "bits"), COE_KEYWORD),
    "c": (
        read_header,
        ("decimal", "layout", "bits", "array"),
        r"(?m)^(?![ \t]*+[%*;])(?:[^#/{\n]++|/(?!/))*+\{",
    ),
    "fcf": (read_fcf, ("decimal", "layout"), FCF_SECTION),
    "gnuradio": (read_gnuradio, ("decimal",), GNURADIO_TAPS + r'|^[ \t"]*+restype[ "]*+[,;\t]'),
    "text": (read_table, ("decimal", "layout", "index"), ""),
}


@dataclass(frozen=True, eq=False)
class LoadedTaps:
    """What `load_taps` found in a file.

    `taps` is float64 or complex128, of shape (taps,) for one channel and (channels, taps) for
    more. `fs` is the sample rate in hertz, or None if the file has none.
    """

    taps: Array
    fs: float | None


def load_taps(path: str | os.PathLike[str], *, format: str | None = None) -> LoadedTaps:
    """Read FIR taps, and their sample rate if there is one, from a coefficient file.

    Text and CSV tables, MATLAB .fcf, REW impulse responses, Xilinx .coe, GNU Radio filters,
    C headers, WAV, FLAC and .npy are recognised by their content, and raw .dbl by its name.
    Integer samples in audio and raw files are scaled to -1..1. Nothing else is scaled.

    A file that can be read in two ways raises a ValueError that names the `format` to give.
    `format` is a comma-separated list of any of these:

    - a type: text, csv, fcf, rew, coe, gnuradio, c, npy, wav, flac, or for raw samples
      f32le, f64le, s16le, s24le, s32le and the same with be;
    - decimal-comma or decimal-point: what `1,5` means;
    - columns, rows or flat: a channel per column, a channel per row, or all one filter;
    - index or no-index: whether the first column is an index or time, to be skipped;
    - bits=N: the width of two's-complement values in a .coe file or C header;
    - array=NAME: which array of a C header to read.
    """
    name, options = file_name(path), parse_format(format)
    try:
        # Huge values may overflow in the layout checks, and are harmless there.
        with np.errstate(all="ignore"):
            return _checked(*_read(name, options))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _checked(taps: Array, fs: float | None) -> LoadedTaps:
    taps = np.array(taps, np.complex128 if taps.dtype.kind == "c" else np.float64, order="C")
    if taps.size == 0:
        raise ValueError("the file holds no taps: export them again")
    if taps.ndim == 2 and len(taps) == 1:
        taps = taps[0]
    if not np.isfinite(taps).all():
        place = tuple(np.argwhere(~np.isfinite(taps))[0])
        raise ValueError(
            f"tap {place[-1]} is {taps[place]}, but taps must be finite: "
            "check format, or export the taps again"
        )
    return LoadedTaps(taps, fs)


def _read_bytes(name: str) -> bytes:
    with open(name, "rb") as file:
        # A pipe has no size, so the limit is watched while reading too.
        size, pieces = os.fstat(file.fileno()).st_size, []
        while size <= MAX_BYTES and (piece := file.read(2**20)):
            pieces.append(piece)
            size = max(size, (len(pieces) - 1) * 2**20 + len(piece))
    if size > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES >> 20} MiB: shorten the filter")
    return b"".join(pieces)


def _read(name: str, options: Options) -> Reading:
    data = _read_bytes(name)
    if not data:
        raise ValueError("the file is empty: export the taps again")
    kind = options.kind or _binary_kind(data, extension(name))
    if kind == "npy":
        options.allow_only(("layout",), ".npy files")
        return read_npy(data, options)
    if kind in ("wav", "flac"):
        options.allow_only((), "audio files")
        return read_audio(name, data)
    if kind in RAW_TYPES:
        options.allow_only((), "raw samples")
        return read_raw(data, replace(options, kind=kind))

    text = decode(data)
    # Even when told "text", look: read as a plain table, an export's header would become taps.
    if kind in ("", "text", "csv"):
        # No sign lies in the long run of bare numbers that most files end with.
        head = text[: len(text.rstrip("0123456789.eE+- \n")) + 100]
        kind = next(kind for kind, (*_, sign) in _TEXT_FORMATS.items() if re.search(sign, head))
    reader, fields, _ = _TEXT_FORMATS[kind]
    options.allow_only(fields, f"a {kind} file")
    return reader(text, options)


def _binary_kind(data: bytes, suffix: str) -> str:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(_AUDIO_MARKS) or (data.startswith(b"ID3") and suffix == ".flac"):
        return "wav"
    if suffix == ".dbl":
        return "f64le"
    if suffix in (".pcm", ".raw", ".bin"):
        raise ValueError(
            f"a {suffix} file does not say what its samples are: give their type, such as "
            f'format="f32le" (one of {", ".join(RAW_TYPES)}, text)'
        )
    for mark, description in _FOREIGN_MARKS.items():
        if data.startswith(mark):
            raise ValueError(f"this is {description}: save the taps as plain text, CSV or .npy")
    return ""
