"""`save_taps`: one small writer per format, each returning the file's bytes."""

import io
import math
import numbers
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from firlane._io.taps.account import lone_section
from firlane._io.taps.load import LoadedTaps
from firlane._io.taps.options import Options, file_name, parse_format
from firlane._io.taps.unnamed import header_rows
from firlane._io.taps.values import (
    MAX_BYTES,
    MAX_TEXT_BYTES,
    MAX_TEXT_VALUES,
    MAX_VALUES,
    Array,
    check_count,
)
from firlane._support.atomic import replacing
from firlane._support.extras import require

_EXTENSIONS = {
    ".txt": "text",
    ".csv": "csv",
    ".npy": "npy",
    ".wav": "wav",
    ".h": "c",
    ".hpp": "c",
    ".coe": "coe",
    ".dbl": "f64le",
}
_RAW_FLOATS = ("f32le", "f32be", "f64le", "f64be")
_TEXT_KINDS = ("text", "csv", "c", "coe")
_FIELDS = {
    "text": ["bare"],
    "csv": ["bare"],
    "wav": ["bits"],
    "c": ["bits", "array"],
    "coe": ["bits"],
}
_MAX_WAV_CHANNELS = 1024
# The keywords of C and C++, and the names that belong to the compiler or to <stdint.h>.
_RESERVED_IN_C = (
    r"_[_A-Z]\w*|(?:u?int|char|wchar|size)\w*_t|(?:U?INT|SIZE|PTRDIFF|WCHAR|WINT|SIG_)\w*_(?:MAX|"
    r"MIN|WIDTH)|(?:const|dynamic|reinterpret|static)_cast|co_(?:await|return|yield)|(?:and|not|"
    r"or|xor)(?:_eq)?|alignas|alignof|asm|auto|bitand|bitor|bool|break|case|catch|char|class|compl|"
    r"concept|const(?:eval|expr|init)?|continue|decltype|default|delete|do|double|else|enum|"
    r"explicit|export|extern|false|float|for|friend|goto|if|inline|int|linux|long|main|mutable|"
    r"namespace|new|noexcept|NULL|nullptr|operator|private|protected|public|register|requires|"
    r"restrict|return|short|signed|sizeof|static(?:_assert)?|std|struct|switch|template|this|"
    r"thread_local|throw|true|try|typedef|typeid|typename|typeof(?:_unqual)?|union|unix|unsigned|"
    r"using|virtual|void|volatile|while"
)


def save_taps(
    path: str | os.PathLike[str],
    taps: ArrayLike,
    *,
    fs: float | None = None,
    format: str | None = None,
) -> None:
    """Write taps to a coefficient file. An existing one is replaced once the new one is whole.

    Parameters
    ----------
    path : str or path-like
        Its extension chooses the type: .txt, .csv, .npy, .wav, .h, .coe or .dbl.
    taps : array_like
        Of shape (taps,) or (channels, taps), or a result of `load_taps`.
    fs : float, optional
        The sample rate in hertz. WAV needs it; .npy and raw files have no place for it.
    format : str, optional
        A comma-separated list of any of these:

        - a type: text, csv, npy, wav, c, coe, f32le, f64le, f32be or f64be;
        - bare: text or CSV with no comment lines, for programs that take none;
        - bits=32 or bits=64: the floating-point type of a WAV file or C array;
        - bits=N: a .coe file of N-bit integers, scaled by a power of two that a comment states;
        - array=NAME: the name of the C array.

    Raises
    ------
    ValueError
        If the type cannot hold these taps, or `format` does not apply to it.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.save_taps("average.h", [0.5, 0.5], fs=8000, format="bits=32,array=average")
    >>> fl.load_taps("average.h").taps
    array([0.5, 0.5])
    """
    (name, extension), options = file_name(path), parse_format(format)
    fs = taps.fs if fs is None and isinstance(taps, LoadedTaps) else fs
    kind = options.kind or _EXTENSIONS.get(extension, "")
    if kind not in _WRITERS:
        asked = f"format {kind!r}" if kind else f"{name!r}, whose extension names no format"
        raise ValueError(
            f"cannot save taps as {asked}: use one of {', '.join(_EXTENSIONS)}, "
            f'or give a type such as format="text" (one of {", ".join(_WRITERS)})'
        )
    options.allow_only(_FIELDS.get(kind, ()), f"saving as {kind}")
    if kind == "c" and not options.array:
        stem = re.sub(r"\W", "_", Path(name).stem, flags=re.ASCII)
        # The suffix keeps the name clear of C's keywords and library.
        stem = stem if stem[:1].isalpha() else f"fir_{stem}"
        options = replace(
            options, array=f"array={stem if stem.endswith('taps') else stem + '_taps'}"
        )
    data = _WRITERS[kind](_checked_taps(taps, kind), _checked_rate(fs), replace(options, kind=kind))
    limit = MAX_TEXT_BYTES if kind in _TEXT_KINDS else MAX_BYTES
    if len(data) > limit:
        raise ValueError(f"taps would exceed the limit of {limit >> 20} MiB for {kind}: use fewer")
    with replacing(name) as temporary:
        temporary.write_bytes(data)


def _checked_taps(taps: ArrayLike, kind: str) -> Array:
    try:
        array = np.asarray(taps)
    except ValueError:
        raise ValueError("taps has channels of different lengths: pad them with zeros") from None
    if array.dtype.kind not in "biufc" or not np.can_cast(array.dtype, np.complex128):
        raise TypeError(
            f"taps must be numbers of at most double precision, not {type(taps).__name__} "
            f"of {array.dtype}: convert them to float64"
        )
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            f"taps has shape {array.shape}: give (taps,) or (channels, taps), not empty"
        )
    check_count(array.size, MAX_TEXT_VALUES if kind in _TEXT_KINDS else MAX_VALUES)
    if not np.isfinite(array).all():
        raise ValueError(f"taps holds {array[~np.isfinite(array)][0]}: all taps must be finite")
    if array.dtype.kind in "iu" and max(int(array.max()), -int(array.min())) > 2**53:
        raise ValueError("taps holds integers past 2**53, which would not read back: scale them")
    if array.dtype.kind == "c" and kind not in ("text", "csv", "npy"):
        raise ValueError(f"taps is complex, which {kind} cannot hold: save as text, CSV or .npy")
    if array.ndim == 2 and len(array) == 1:
        array = array[0]
    if array.ndim == 2 and kind in ("coe", *_RAW_FLOATS):
        raise ValueError(
            f"taps has {len(array)} channels but {kind} holds one: save a file for each"
        )
    return array


def _checked_rate(fs: object) -> float | None:
    if fs is None:
        return None
    if isinstance(fs, bool) or not isinstance(fs, numbers.Real):
        raise TypeError(f"fs must be a number of hertz or None, not {fs!r}")
    if not 0 < float(fs) < math.inf:
        raise ValueError(f"fs must be positive and finite, not {fs!r}")
    return float(fs)


def _rate_comment(fs: float | None, template: str) -> list[str]:
    return [] if fs is None else [template.format(f"fs = {repr(fs).removesuffix('.0')} Hz")]


def _lines(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode("ascii")


def _floats(taps: Array, bits: int) -> Array:
    """The taps as floats of `bits`, or by default of the width that holds them exactly."""
    if bits not in (0, 32, 64):
        raise ValueError(f"format has bits={bits}, but floating point is bits=32 or bits=64")
    single = bits == 32 or (not bits and taps.dtype.kind == "f" and taps.itemsize <= 4)
    with np.errstate(all="ignore"):
        floats = taps.astype(np.float32 if single else np.float64)
    if not np.isfinite(floats).all():
        raise ValueError(f"taps reaches {np.abs(taps).max():g}, too large for 32 bits: use 64")
    return floats


def _write_table(taps: Array, fs: float | None, options: Options) -> bytes:
    lines, taps = [], taps.astype(np.complex128 if taps.dtype.kind == "c" else np.float64)
    if not options.bare:
        lines += _rate_comment(fs, "# {}")
        # This tells a reader that every number is a tap, and which way round the table is.
        widths = [1] * len(taps)
        has_header = taps.ndim == 1 and any(header_rows(taps[::way], widths) for way in (1, -1))
        if taps.ndim == 2 or has_header or lone_section(taps, Options()):
            lines.append(f"# channels = {len(np.atleast_2d(taps))}")
    rows = np.atleast_2d(taps).T
    separator = "," if options.kind == "csv" else " "
    return _lines(lines + [separator.join(map(repr, row.tolist())) for row in rows])


def _write_npy(taps: Array, fs: float | None, options: Options) -> bytes:
    stream = io.BytesIO()
    np.save(stream, np.ascontiguousarray(taps), allow_pickle=False)
    return stream.getvalue()


def _write_raw(taps: Array, fs: float | None, options: Options) -> bytes:
    floats = _floats(taps, int(options.kind[1:3]))
    return floats.astype(floats.dtype.newbyteorder("<" if "le" in options.kind else ">")).tobytes()


def _write_wav(taps: Array, fs: float | None, options: Options) -> bytes:
    if fs is None or not fs.is_integer() or fs >= 2**31:
        raise ValueError(f"fs is {fs}, but WAV needs a whole number of hertz, such as fs=48000")
    if taps.ndim == 2 and len(taps) > _MAX_WAV_CHANNELS:
        raise ValueError(
            f"taps has {len(taps)} channels but WAV holds {_MAX_WAV_CHANNELS}: "
            "check that its shape is (channels, taps), or save as .npy"
        )
    floats, stream = _floats(taps, options.number("bits")), io.BytesIO()
    subtype = "FLOAT" if floats.itemsize == 4 else "DOUBLE"
    require("soundfile", "cli").write(stream, floats.T, int(fs), subtype, format="WAV")
    return stream.getvalue()


def _write_header(taps: Array, fs: float | None, options: Options) -> bytes:
    name = options.array_name
    if not (name.isascii() and name.isidentifier()):
        raise ValueError(f"format has array={name!r}: use only letters, digits and underscores")
    if re.fullmatch(_RESERVED_IN_C, name):
        raise ValueError(f"format has array={name}, which C or C++ reserves: use array={name}_taps")
    lines = [
        *_rate_comment(fs, "/* {} */"),
        f"#ifndef {name.upper()}_H",
        f"#define {name.upper()}_H",
        "",
    ]
    if taps.dtype.kind in "iu" and not options.bits:
        element, suffix = f"{taps.dtype.name}_t", "u" if taps.dtype.kind == "u" else ""
        lines += ["#include <stdint.h>", ""]
    else:
        taps = _floats(taps, options.number("bits"))
        element, suffix = ("float", "f") if taps.itemsize == 4 else ("double", "")

    macros = [f"{name.upper()}_{size}" for size in ("CHANNELS", "LENGTH")][-taps.ndim :]
    lines += [f"#define {macro} {size}" for macro, size in zip(macros, taps.shape, strict=True)]
    lines += ["", f"static const {element} {name}[{']['.join(macros)}] = {{"]
    if taps.ndim == 1:
        lines += [f"    {value!r}{suffix}," for value in taps.tolist()]
    else:
        for row in taps.tolist():
            lines += ["    {", *(f"        {value!r}{suffix}," for value in row), "    },"]
    return _lines([*lines, "};", "", "#endif"])


def _write_coe(taps: Array, fs: float | None, options: Options) -> bytes:
    lines, width = _rate_comment(fs, "; {}"), options.number("bits")
    if width:
        shift = 0 if taps.dtype.kind in "iu" else _largest_shift(taps.astype(np.float64), width)
        if shift:
            lines.append(f"; Each value is a tap times 2^{shift}, rounded.")
        values = [round(math.ldexp(tap, shift)) if shift else round(tap) for tap in taps.tolist()]
    elif taps.dtype.kind in "iu":
        values = taps.tolist()
    else:
        # Real values need a decimal point, and the format describes no exponents.
        cells = [np.format_float_positional(tap, trim="0") for tap in taps.astype(np.float64)]
        return _lines([*lines, "Radix = 10;", "CoefData =", ",\n".join(cells) + ";"])
    needed = max(max(values), ~min(values), 1).bit_length() + 1
    if width and needed > width:
        raise ValueError(f"taps needs {needed} bits, but format has bits={width}: raise that")
    lines += ["Radix = 10;", f"Coefficient_Width = {width or needed};", "CoefData ="]
    return _lines([*lines, ",\n".join(map(str, values)) + ";"])


def _largest_shift(taps: Array, width: int) -> int:
    """The largest power of two by which the taps, once rounded, still fit in `width` bits."""
    low, high = float(taps.min()), float(taps.max())
    shift = width - math.frexp(max(high, -low))[1]
    top = 1 << (width - 1)
    while round(math.ldexp(high, shift)) >= top or round(math.ldexp(low, shift)) < -top:
        shift -= 1
    return shift


_WRITERS: dict[str, Callable[[Array, float | None, Options], bytes]] = {
    "text": _write_table,
    "csv": _write_table,
    "npy": _write_npy,
    "wav": _write_wav,
    "c": _write_header,
    "coe": _write_coe,
    **dict.fromkeys(_RAW_FLOATS, _write_raw),
}
