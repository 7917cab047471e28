"""`load_taps`: telling what kind of file this is, and checking what its reader returns."""

import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from firlane._io.taps import arrays, exports
from firlane._io.taps.account import Reading
from firlane._io.taps.coe import COE_KEYWORD, read_coe
from firlane._io.taps.decode import decode, read_bytes
from firlane._io.taps.grid import STARTS_LIKE_A_VALUE
from firlane._io.taps.header import read_header
from firlane._io.taps.options import RAW_TYPES, Options, file_name, parse_format
from firlane._io.taps.raw import read_raw
from firlane._io.taps.table import read_table
from firlane._io.taps.values import Array

_BINARY_SIGNS = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04",
    "mat": rb"MATLAB [57]\.\d MAT|[\0\n\x14\x1e(2]\0\0\0(?s:..\0\0..\0\0)[\0\1]\0\0\0",
    "wav": rb"RIFF|RIFX|RF64|BW64|riff\.|fLaC|FORM\0|caff\0",
}
_FOREIGN_SIGNS = {
    "an Excel workbook": rb"\A\xd0\xcf\x11\xe0",
    "a SOFA or other HDF5 file": rb"\A\x89HDF",
    "rich text": rb"\A\{\\rtf",
    "a seismometer's RESP file": rb"(?m)^B05\dF\d\d ",
    "an Intel memory file": rb"(?im)^ *+content\s++begin\b",
}
_STORED = {"npy": arrays.read_npy, "npz": arrays.read_npz, "mat": arrays.read_mat}
# Each text format's reader, the options it takes, and the sign by which it is recognised.
_TEXT_FORMATS: dict[str, tuple[Callable[[str, Options], Reading], str, str]] = {
    "rew": (
        exports.read_rew,
        "decimal",
        r'(?im)^[ \t"]*+\*[ \t]*+(?:data start|impulse response data saved by|freq ?\(hz\))',
    ),
    "coe": (read_coe, "decimal bits sets", COE_KEYWORD),
    "json": (
        arrays.read_json,
        "layout index array",
        r'\A(?:\s|(?://|#).*+)*+(?:\{\s*+"|\[\s*+[\[{"])',
    ),
    "octave": (exports.read_octave, "decimal layout index array", exports.OCTAVE_VARIABLE),
    "c": (
        read_header,
        "decimal layout index bits array",
        r"(?m)^(?![ \t]*+[%*;])(?:[^#/{\n]++|/(?!/))*+\{",
    ),
    "fcf": (exports.read_fcf, "decimal layout", exports.FCF_SECTION),
    "gnuradio": (
        exports.read_gnuradio,
        "decimal",
        exports.GNURADIO_TAPS + r'|^[ \t"]*+restype[ "]*+[,;\t]',
    ),
    "minidsp": (exports.read_statements, "decimal layout array", exports.STATEMENT),
    "text": (read_table, "decimal radix bits skip layout index array", ""),
}


@dataclass(frozen=True, eq=False)
class LoadedTaps:
    """What `load_taps` found in a file. It can be given wherever taps can.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.save_taps("pair.npy", [[1, 2, 1], [1, 0, -1]])
    >>> fl.load_taps("pair.npy").taps.shape
    (2, 3)
    """

    taps: Array
    """float64 or complex128, of shape (taps,) for one channel and (channels, taps) for more."""
    fs: float | None
    """The sample rate in hertz, or None if the file has none."""

    # Tells the filters that time is the last axis of these taps, whichever it is in the signal.
    _time_is_last: ClassVar[bool] = True

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.taps, dtype) if copy else np.asarray(self.taps, dtype)


def load_taps(path: str | os.PathLike[str], *, format: str | None = None) -> LoadedTaps:
    """Read FIR taps, and their sample rate if there is one, from a coefficient file.

    Integer samples in audio and raw files are scaled to -1..1. Nothing else is scaled.

    Parameters
    ----------
    path : str or path-like
        Text, CSV, JSON, C, WAV, FLAC, .npy, .npz, .mat, or an export of MATLAB, Octave, REW,
        miniDSP, GNU Radio or Xilinx's tools. The content tells which; only .dbl goes by name.
    format : str, optional
        Settles a file that can be read in two ways. A comma-separated list of any of these:

        - a type, such as csv, or for raw samples f32le, f64le, s16le, s24le, s32le, or s24in32le
          for 24 bits in the low three of four bytes (each also with be);
        - decimal-comma or decimal-point: what `1,5` means;
        - columns, rows or flat: a channel per column, a channel per row, or all one filter;
        - index or no-index: whether the first column is an index or time, to be skipped;
        - skip=N: how many lines of numbers (or numbers, in a single line) precede the taps;
        - binary, hex or decimal, and bits=N: the radix and width of two's-complement words;
        - sets=N: how many filters follow one another in a .coe file;
        - array=NAME: which array, key, variable or titled column to read.

    Returns
    -------
    LoadedTaps
        With the attributes `taps` and `fs`. It can be given wherever taps can.

    Raises
    ------
    ValueError
        If the file is damaged, holds an IIR filter, decibels or a frequency response, or has two
        readings. The message then names the `format` for each.

    Warns
    -----
    UserWarning
        If the taps were read as they are written, but look like something else.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.save_taps("average.csv", [0.5, 0.5], fs=8000)
    >>> loaded = fl.load_taps("average.csv")
    >>> loaded.fs, fl.convolve([2.0, 4.0], loaded)
    (8000.0, array([1., 3., 2.]))
    """
    (name, extension), options = file_name(path), parse_format(format)
    try:
        # Huge values may overflow in the layout checks, and are harmless there.
        with np.errstate(all="ignore"):
            taps, fs, warning = _read(name, extension, options)
            taps = np.array(taps, np.complex128 if taps.dtype.kind == "c" else float, order="C")
        if taps.size == 0:
            raise ValueError("the file holds no taps: export them again")
        for place in np.argwhere(~np.isfinite(taps))[:1]:
            raise ValueError(
                f"tap {place[-1]} is {taps[tuple(place)]}, but taps must be finite: "
                "check format, or export the taps again"
            )
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if warning:
        warnings.warn(f"{name}: {warning}", stacklevel=2)
    return LoadedTaps(taps[0] if taps.ndim == 2 and len(taps) == 1 else taps, fs)


def _read(name: str, extension: str, options: Options) -> Reading:
    data = read_bytes(name)
    kind = options.kind or _binary_kind(data, extension)
    if kind in _STORED:
        options.allow_only(("layout", "index", *["array"] * (kind != "npy")), f".{kind} files")
        return _STORED[kind](data, options)
    if kind in ("wav", "flac"):
        options.allow_only((), "audio files")
        return arrays.read_audio(name, data)
    if kind in RAW_TYPES:
        options.allow_only((), "raw samples")
        reading = read_raw(data, kind)
        return reading if options.kind else reading._replace(warning="")  # .dbl says its type.

    text = decode(data)
    # Even when told "text", look: read as a plain table, an export's header would become taps.
    if kind in ("", "text", "csv"):
        # No sign lies in the long run of bare numbers that most files end with.
        head = text[: len(text.rstrip("0123456789.eE+- \n")) + 100]
        kind = next(kind for kind, (*_, sign) in _TEXT_FORMATS.items() if re.search(sign, head))
        kind = "text" if kind == "minidsp" and _is_table(head) else kind
    reader, fields, _ = _TEXT_FORMATS[kind]
    options.allow_only(fields.split(), f"a {kind} file")
    return reader(text, options)


def _is_table(text: str) -> bool:
    """Whether any statements are only a heading, above bare numbers or a single list."""
    if re.search(r"(?im)^[ \t]*+(?:a|den|denominator) *+[=:][ \[]*+1[.0]*+[ ,;]++[+-]?[\d.]", text):
        return False
    if text.count("[") == 1 and text.rstrip().rstrip(";)").endswith("]"):
        return True
    lines = re.finditer(r"(?m)^[ \t]*+[^#%/*\s].*", re.sub(r"\[[^\[\]]*+\]", "[0]", text))
    return any(STARTS_LIKE_A_VALUE.match(line[0]) and line[0].strip(' \t,;"') for line in lines)


def _binary_kind(data: bytes, extension: str) -> str:
    kind = next((kind for kind, sign in _BINARY_SIGNS.items() if re.match(sign, data)), "")
    if extension == ".dbl" and kind not in ("npy", "wav"):  # Samples can mimic a shorter sign.
        return "f64le"
    # MATLAB's version 4 starts with nothing but a few small numbers.
    if kind and (kind != "mat" or extension == ".mat" or data.startswith(b"MATLAB")):
        return kind
    if data.startswith(b"ID3") and extension == ".flac":
        return "flac"
    if extension in (".pcm", ".raw", ".bin"):
        raise ValueError(
            f"a {extension} file does not say what its samples are: give their type, such as "
            f'format="f32le" (one of {", ".join(RAW_TYPES)}, text)'
        )
    for description, sign in _FOREIGN_SIGNS.items():
        if re.search(sign, data[: 2**16]):
            raise ValueError(f"this is {description}: save the taps as plain text, CSV or .npy")
    return ""
