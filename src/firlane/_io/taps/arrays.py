"""Files that store arrays as they are: NumPy's, MATLAB's, JSON and audio."""

import errno
import io
import math
import os
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from firlane._io.taps.account import (
    AS_SAVED,
    Entry,
    Reading,
    account,
    lone_section,
    query_bank,
    role_of,
    time_last,
)
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_BYTES,
    MAX_VALUES,
    Array,
    check_count,
    finite_numbers,
    stated_rate,
    to_number,
)
from firlane._support.extras import require


def read_npy(data: bytes, options: Options) -> Reading:
    array = _npy_array(data)
    is_bank = array.ndim == 2 and len(array) > 1 and array.size and array.flags.c_contiguous
    if not is_bank or options.layout not in ("", "rows") or options.index:
        taps = time_last(array, options)
        return Reading(taps, None, lone_section(taps, options))
    try:  # `save_taps` may have written it, so a doubt is only a warning.
        query_bank(array, options)
    except ValueError as query:
        return Reading(array, None, f"{AS_SAVED} {query}")
    return Reading(array)


def _npy_array(data: bytes) -> Array:
    """NumPy's own reader evaluates the header, warns of old ones, and allocates what they claim."""
    size_bytes = 2 if data[6:7] == b"\1" else 4
    start = 8 + size_bytes + int.from_bytes(data[8 : 8 + size_bytes], "little")
    header = data[:start].decode("latin-1").replace('"', "'").replace(" ", "")
    sizes = re.search(r"'shape':\(((?:[0-9]{1,20}L?,?){0,64}+)\)", header)
    if not (data.startswith(b"\x93NUMPY") and sizes and start <= len(data)):
        raise ValueError("the .npy header is damaged: write the file again with np.save")
    code = re.search(r"'descr':'([<>|=]?(?:b1|[iu][1248]|f[248]|f16|c8|c16|c32))'", header)
    if not code:
        raise ValueError("pickled objects, text and records are never loaded: save plain numbers")
    shape, dtype = [int(size) for size in re.findall("[0-9]+", sizes[1])], np.dtype(code[1])
    check_count(max([math.prod(shape), *shape]), MAX_VALUES)
    if (promised := math.prod(shape) * dtype.itemsize) != len(data) - start:
        raise ValueError(
            f"the .npy header promises {promised} bytes of taps but {len(data) - start} follow: "
            "write the file again, with one array"
        )
    array = np.frombuffer(data[start:], dtype)
    return array.reshape(shape, order="F" if "'fortran_order':True" in header else "C")


def read_npz(data: bytes, options: Options) -> Reading:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
            size = sum(member.file_size for member in members)
            files = {m.filename[:-4]: archive.read(m) for m in members if size <= MAX_BYTES}
    except Exception:  # Each decompressor has errors of its own.
        members, size = [], 0
    if not members:
        raise ValueError("this is a spreadsheet or a damaged .npz: save the taps as CSV or .npy")
    check_count(0 if size <= MAX_BYTES else size, MAX_VALUES)
    files = {k: v for k, v in files.items() if not re.search(rb"'descr': '.[US]", v[:64])}  # Text.
    return account([Entry.attempt(k, partial(_npy_array, v)) for k, v in files.items()], options)


def read_mat(data: bytes, options: Options) -> Reading:
    matlab = require("scipy.io", "scipy")
    try:
        count = sum(math.prod(shape) for _, shape, _ in matlab.whosmat(io.BytesIO(data)))
        found = matlab.loadmat(io.BytesIO(data), simplify_cells=True) if count <= MAX_VALUES else {}
    except Exception:  # SciPy lets many kinds of error through.
        raise ValueError("the .mat file is damaged or of version 7.3: save it with -v7") from None
    check_count(count, MAX_VALUES)
    return account([*_entries({k: v for k, v in found.items() if k[:2] != "__"})], options)


def read_json(text: str, options: Options) -> Reading:
    import json

    check_count(text.count(",") - 1000)
    text = re.sub(r"(?m)^[ \t]*+(?://|#).*", "", text)
    # Numbers stay text, and objects tuples of pairs, so that a repeated key loses nothing.
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple
    )
    try:
        return account([*_entries(decoder.decode(text))], options)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is damaged ({error}): correct it, or export it again") from None


def _entries(value: Any, key: str = "", parent: str = "") -> Iterator[Entry]:
    """The numbers in nested objects, structures, lists and cells. Text is passed over."""
    if isinstance(value, str):
        rate = stated_rate([f"fs={value}"]) if role_of(key) == "rate" else None
        if (number := rate or to_number(value)) is not None:
            yield Entry(key, np.array(number), parent)
    elif isinstance(value, dict | tuple):
        for inner_key, inner in value.items() if isinstance(value, dict) else value:
            yield from _entries(inner, inner_key, f"{parent}{key}." if key else parent)
    elif isinstance(value, list):
        rows = value if value and all(isinstance(row, list) for row in value) else [value]
        cells = [cell for row in rows for cell in row]
        if len({*map(len, rows)}) > 1 or not all(isinstance(c, str | bool | None) for c in cells):
            yield from _entries({str(place): v for place, v in enumerate(value)}, key, parent)
        elif any(to_number(str(cell)) is not None for cell in cells):
            shape = (len(rows), -1) if rows is value else (-1,)
            read = partial(finite_numbers, [*map(str, cells)], repr(key[:40] or "the list"))
            yield Entry.attempt(key, lambda: read().reshape(shape), parent)
    elif value is not None and not isinstance(value, bool):
        array = np.asarray(value)
        if array.dtype.kind in "biufc":
            yield Entry(key, array, parent)
        elif array.dtype.kind == "O" and array.ndim:
            yield from _entries({str(n): v for n, v in enumerate(array.flat)}, key, parent)
        elif array.dtype.kind != "U":
            yield Entry(key, np.full(2, np.nan), parent, "it holds an object: save plain numbers")


def read_audio(name: str, data: bytes) -> Reading:
    """Read the audio file `name`, whose contents are `data`."""
    import tempfile

    from firlane._io import audio

    if not os.path.isfile(name):  # A pipe cannot be read a second time.
        with tempfile.TemporaryDirectory() as folder:
            with open(copy := os.path.join(folder, "taps"), "wb") as file:
                file.write(data)
            return read_audio(copy, data)
    name = os.path.abspath(name)
    try:
        # Part of a recording is still of use, but part of a filter is another filter.
        samples, rate = audio.read_audio(name, max_samples=MAX_VALUES, whole=True)
    except ValueError as error:
        mend = ": export it again" * isinstance(error, audio.IncompleteAudioError)
        raise ValueError(str(error).removeprefix(f"{name}: ").replace(name, "it") + mend) from None
    except (OSError, OverflowError) as error:
        # These come from seeking to an absurd length. Any other is a true failure to read.
        if isinstance(error, OSError) and error.errno != errno.EINVAL:
            raise
        raise ValueError("a length in the audio header is impossible: export it again") from None
    return Reading(samples.T, float(rate))
