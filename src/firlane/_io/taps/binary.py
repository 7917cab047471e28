"""Binary coefficient files: .npy, raw samples and audio."""

import errno
import io
import math
import os
import warnings
from pathlib import Path

import numpy as np

from firlane._io.taps.options import Options
from firlane._io.taps.values import MAX_VALUES, Reading, check_count, time_last


def read_npy(data: bytes, options: Options) -> Reading:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(stream) == (1, 0):
                shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(stream)
    # NumPy evaluates the header as a Python literal, and lets many kinds of error through.
    except Exception as error:
        raise ValueError("the .npy header is damaged: write the file again with np.save") from error
    if dtype.kind not in "biufc":
        raise ValueError(
            "the array holds pickled objects, text or records, which are never loaded: "
            "save a plain array of numbers"
        )
    if len(shape) > 2 or min(shape, default=1) < 1:
        raise ValueError(f"the array has shape {shape}: it must be (taps,) or (channels, taps)")
    count = math.prod(shape)
    check_count(count, MAX_VALUES)
    if count * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(
            f"the .npy header promises {count * dtype.itemsize} bytes of taps but "
            f"{len(data) - stream.tell()} follow: write the file again, with one array"
        )
    array = np.frombuffer(data, dtype, count, stream.tell())
    array = array.reshape(tuple(map(int, shape)), order="F" if fortran_order else "C")
    return time_last(array, options), None


def read_raw(data: bytes, options: Options) -> Reading:
    size, order = int(options.kind[1:3]) // 8, "<" if options.kind.endswith("le") else ">"
    if len(data) % size:
        raise ValueError(
            f"{len(data)} bytes is not a whole number of {options.kind} samples: "
            "check format, and that the file is complete"
        )
    check_count(len(data) // size, MAX_VALUES)
    if options.kind.startswith("f"):
        return np.frombuffer(data, f"{order}f{size}"), None
    # In the top bytes of 32 bits, every width has the same full scale.
    samples = np.frombuffer(data, np.uint8).reshape(-1, size)
    padded = np.zeros((len(samples), 4), np.uint8)
    padded[:, :size] = samples[:, ::-1] if order == "<" else samples
    return padded.view(">i4")[:, 0] / 2.0**31, None


def read_audio(name: str, data: bytes) -> Reading:
    """Read the audio file `name`, whose contents are `data`."""
    if os.path.isfile(name):
        return _read_audio_file(os.path.abspath(name))
    # A pipe cannot be read a second time.
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "taps")
        copy.write_bytes(data)
        return _read_audio_file(str(copy))


def _read_audio_file(name: str) -> Reading:
    from firlane._io import audio

    try:
        # Part of a recording is still of use, but part of a filter is another filter.
        with warnings.catch_warnings(action="error", category=audio.TruncatedAudioWarning):
            samples, rate = audio.read_audio(name, max_samples=MAX_VALUES)
    except audio.TruncatedAudioWarning as warning:
        raise ValueError(f"{str(warning).replace(name, 'it')}: export it again") from None
    except ValueError as error:
        raise ValueError(str(error).removeprefix(f"{name}: ").replace(name, "it")) from None
    except (OSError, OverflowError) as error:
        # These come from seeking to an absurd length. Any other is a true failure to read.
        if isinstance(error, OSError) and error.errno != errno.EINVAL:
            raise
        raise ValueError("a length in the audio header is impossible: export it again") from None
    return samples.T, float(rate)
