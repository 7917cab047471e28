"""What a profile is to measure, checked against the limits before anything is timed."""

import contextlib
import math
import numbers
import operator
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ._jobs import MatrixWorkload, ResampleWorkload
from ._one_shot import OneShot
from ._records import OUR_NAMES
from ._samples import DTYPES, Samples
from ._streams import Workload

DEFAULT_TAPS = tuple(4 << power for power in range(15))
DEFAULT_BLOCKS = (16, 64, 256, 1024, 4096, 65536)
DEFAULT_LENGTHS = (100, 1000, 10_000, 100_000, 1_000_000)
DEFAULT_ONE_SHOT_TAPS = (4, 16, 64, 256, 1024, 4096, 16384)
# The one-shot defaults stop where all channels together would pass so many samples.
_DEFAULT_ONE_SHOT_SAMPLES = 1 << 21
_SHORT_ROW = 16

MAX_TAPS = 1 << 22
MAX_BLOCK = 1 << 24
MAX_CHANNELS = 4096
MAX_LENGTH = 1 << 30
MAX_ROWS = 1 << 20
MAX_VALUES = 256
MAX_EFFORT = 1000
MAX_FACTOR = 1024
MAX_CONTENDERS, MAX_NAME = 12, 200
# (taps + block) * filters, which the memory of streams follows.
MAX_SAMPLES = 1 << 25


@dataclass(frozen=True)
class Settings:
    taps: list[int]
    blocks: list[int]
    samples: Samples
    channels: int
    matrix: tuple[int, int] | None
    resample: tuple[int, int] | None
    one_shot: bool
    scipy: bool
    contenders: Mapping[str, Callable[..., Any]]

    def workload(self, block: int, taps: int) -> Workload | OneShot:
        if self.one_shot:
            return OneShot(taps, block, self.samples, self.channels)
        return self.stream_workload(block, taps)

    def stream_workload(self, block: int, taps: int) -> Workload:
        if self.matrix:
            return MatrixWorkload(taps, block, self.samples, *self.matrix)
        if self.resample:
            return ResampleWorkload(taps, block, self.samples, self.channels, *self.resample)
        return Workload(taps, block, self.samples, self.channels)

    def bytes_held(self, block: int, taps: int) -> int:
        """Roughly what `auto` and the NumPy FFT path keep: a dozen times their samples and taps."""
        filters = self.channels * math.prod(self.matrix or (1, 1))
        up, _ = self.resample or (1, 1)
        return 12 * (taps + block * up) * filters * self.samples.work.itemsize

    def most_taps(self, block: int) -> int:
        """The longest filter whose streams fit the limit on memory."""
        inputs, outputs = self.matrix or (1, 1)
        up, _ = self.resample or (1, 1)
        return min(MAX_TAPS, MAX_SAMPLES // (self.channels * inputs * outputs) - block * up)


def checked_settings(
    taps: Any,
    blocks: Any,
    samples: Samples,
    *,
    channels: Any,
    matrix: Any,
    resample: Any,
    one_shot: bool,
    scipy: bool,
    contenders: Any,
) -> Settings:
    """`crossover`'s arguments, with the defaults filled in."""
    matrix = _pair("matrix", matrix, "(inputs, outputs)")
    resample = _pair("resample", resample, "(up, down)")
    channels = _count("channels", channels, MAX_ROWS if one_shot else MAX_CHANNELS)
    if matrix and (resample or channels != 1):
        raise ValueError(f"matrix cannot be combined with {'resample' if resample else 'channels'}")
    if (matrix or resample) and (scipy or one_shot):
        option = "scipy" if scipy else "a one-shot profile"
        raise ValueError(f"{option} times one filter only: leave it out for a matrix or resampling")
    if blocks is None:
        blocks = _default_lengths(channels) if one_shot else DEFAULT_BLOCKS
    blocks = _counts("blocks", blocks, MAX_LENGTH if one_shot else MAX_BLOCK)
    # Whole periods, so that every call of a resampler does the same work.
    down = resample[1] if resample else 1
    blocks = sorted({-(-block // down) * down for block in blocks})
    if taps is None:
        taps = _default_one_shot_taps(channels, blocks[-1]) if one_shot else DEFAULT_TAPS
    taps = _counts("taps", taps, MAX_TAPS)
    guests = _contenders(contenders)
    settings = Settings(taps, blocks, samples, channels, matrix, resample, one_shot, scipy, guests)
    (_check_arrays_fit if one_shot else _check_streams_fit)(settings)
    return settings


def checked_samples(dtype: DTypeLike, out_dtype: DTypeLike | None, interleaved: bool) -> Samples:
    name = _dtype_name("dtype", dtype)
    result = None if out_dtype is None else _dtype_name("out_dtype", out_dtype)
    if result and ("complex" in name) != ("complex" in result):
        raise TypeError(f"dtype {name} and out_dtype {result} must both be real, or both complex")
    return Samples(name, None if result == Samples(name).result else result, bool(interleaved))


def _default_lengths(channels: int) -> list[int]:
    return [n for n in DEFAULT_LENGTHS if n * channels <= _DEFAULT_ONE_SHOT_SAMPLES] or [_SHORT_ROW]


def _default_one_shot_taps(channels: int, longest: int) -> list[int]:
    most = max(_DEFAULT_ONE_SHOT_SAMPLES // channels, longest, _SHORT_ROW)
    return [taps for taps in DEFAULT_ONE_SHOT_TAPS if taps <= most]


def _check_streams_fit(of: Settings) -> None:
    if of.taps[-1] > of.most_taps(of.blocks[-1]):
        size = "(taps + block * up)" if of.resample else "(taps + block)"
        filters = "inputs * outputs" if of.matrix else "channels"
        raise ValueError(
            f"{of.taps[-1]:,} taps and blocks of {of.blocks[-1]:,} would need too much memory: "
            f"keep {size} * {filters} within {MAX_SAMPLES:,}"
        )


def _check_arrays_fit(of: Settings) -> None:
    # In results: the signal, a result and its conversion; SciPy's padded copies and spectra, which
    # are in double precision for integers; and each guest's own signal, with an output to check.
    results = 3 + 9 * of.scipy + len(of.contenders) + 2 * bool(of.contenders)
    taps, length = of.taps[-1], of.blocks[-1]
    # Transforms of a long filter take some 40 times its length, whatever the channels.
    needed = (results * of.channels * (length + taps) + 40 * taps) * of.samples.work.itemsize
    if needed > (usable := usable_memory()):
        raise ValueError(
            f"{taps:,} taps on {of.channels:,} by {length:,} samples would need too much memory, "
            f"about {needed / 1e9:,.1f} GB of the {usable / 1e9:,.1f} GB that may be used: "
            "give fewer channels, or shorter signals or filters"
        )


def usable_memory() -> int:
    """Three quarters of the machine's or the container's memory, or of 8 GB if that is unknown."""
    sizes = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(sizes, default=8 << 30) * 3 // 4


def _contenders(given: Any) -> dict[str, Callable[..., Any]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            f"contenders is a {type(given).__name__}: give names and functions, as {{'mine': f}}"
        )
    if len(given) > MAX_CONTENDERS:
        raise ValueError(f"contenders has over {MAX_CONTENDERS} entries: give fewer")
    for name, function in given.items():
        if not isinstance(name, str):
            raise TypeError(f"a contender's name must be a string, not {name!r}")
        if not name.strip() or not name.isprintable() or len(name) > MAX_NAME:
            raise ValueError(
                f"a contender's name takes 1 to {MAX_NAME} printable characters: {name[:60]!r}"
            )
        if name in OUR_NAMES:
            raise ValueError(f"the name {name!r} is the profiler's own: give the contender another")
        if not callable(function):
            raise TypeError(f"the contender {name} must be a function, not {function!r:.60}")
    return dict(given)


def _pair(name: str, value: Any, form: str) -> tuple[int, int] | None:
    if value is None:
        return None
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(f"{name} must be a pair {form}, not {value!r}")
    return _count(name, value[0], MAX_FACTOR), _count(name, value[1], MAX_FACTOR)


def _count(name: str, value: Any, limit: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} takes whole numbers, not {value!r}")
    if not 1 <= int(value) <= limit:
        raise ValueError(f"{name} must be from 1 to {limit:,}, not {value}")
    return operator.index(value)


def _counts(name: str, values: Any, limit: int) -> list[int]:
    if isinstance(values, str | bytes) or not np.iterable(values):
        values = [values]
    counts = []
    for value in values:
        counts.append(_count(name, value, limit))
        if len(counts) > MAX_VALUES:
            raise ValueError(f"{name} has over {MAX_VALUES} values: give fewer")
    if not counts:
        raise ValueError(f"{name} is empty: give at least one value, or None for the default")
    return sorted(set(counts))


def positive(name: str, value: Any, limit: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 1 / limit <= float(value) <= limit:
        raise ValueError(f"{name} must be from {1 / limit:g} to {limit:g}, not {value}")
    return float(value)


def _dtype_name(argument: str, dtype: DTypeLike) -> str:
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = ""
    if name not in DTYPES:
        raise TypeError(f"{argument}={dtype!r} cannot be profiled: use one of {', '.join(DTYPES)}")
    return name
