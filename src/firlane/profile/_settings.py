"""What a profile is to measure, checked against the limits before anything is timed."""

import numbers
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ._jobs import MatrixWorkload, ResampleWorkload
from ._streams import DTYPES, Workload

DEFAULT_TAPS = tuple(4 << power for power in range(15))
DEFAULT_BLOCKS = (16, 64, 256, 1024, 4096, 65536)

MAX_TAPS = 1 << 22
MAX_BLOCK = 1 << 24
MAX_CHANNELS = 4096
MAX_VALUES = 256
MAX_EFFORT = 1000
MAX_FACTOR = 1024
# (taps + block) * filters, which the contenders' memory follows.
MAX_SAMPLES = 1 << 25


@dataclass(frozen=True)
class Settings:
    taps: list[int]
    blocks: list[int]
    dtype: str
    channels: int
    matrix: tuple[int, int] | None
    resample: tuple[int, int] | None

    def workload(self, block: int, taps: int) -> Workload:
        if self.matrix:
            return MatrixWorkload(taps, block, self.dtype, *self.matrix)
        if self.resample:
            return ResampleWorkload(taps, block, self.dtype, self.channels, *self.resample)
        return Workload(taps, block, self.dtype, self.channels)

    def most_taps(self, block: int) -> int:
        """The longest filter whose contenders fit the limit on memory."""
        inputs, outputs = self.matrix or (1, 1)
        up, _ = self.resample or (1, 1)
        return min(MAX_TAPS, MAX_SAMPLES // (self.channels * inputs * outputs) - block * up)


def checked_settings(
    taps: Any, blocks: Any, dtype: DTypeLike, channels: Any, matrix: Any, resample: Any
) -> Settings:
    """`crossover`'s arguments, with the defaults filled in."""
    matrix = _pair("matrix", matrix, "(inputs, outputs)")
    resample = _pair("resample", resample, "(up, down)")
    channels = _count("channels", channels, MAX_CHANNELS)
    if matrix and (resample or channels != 1):
        raise ValueError(f"matrix cannot be combined with {'resample' if resample else 'channels'}")
    # Whole periods, so that every call of a resampler does the same work.
    down = resample[1] if resample else 1
    blocks = _counts("blocks", DEFAULT_BLOCKS if blocks is None else blocks, MAX_BLOCK)
    blocks = sorted({-(-block // down) * down for block in blocks})
    taps = _counts("taps", DEFAULT_TAPS if taps is None else taps, MAX_TAPS)
    settings = Settings(taps, blocks, _dtype_name(dtype), channels, matrix, resample)
    if taps[-1] > settings.most_taps(blocks[-1]):
        size = "(taps + block * up)" if resample else "(taps + block)"
        raise ValueError(
            f"{taps[-1]:,} taps and blocks of {blocks[-1]:,} would need too much memory: keep "
            f"{size} * {'inputs * outputs' if matrix else 'channels'} within {MAX_SAMPLES:,}"
        )
    return settings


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


def _dtype_name(dtype: DTypeLike) -> str:
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = ""
    if name not in DTYPES:
        raise TypeError(f"dtype={dtype!r} cannot be profiled: use one of {', '.join(DTYPES)}")
    return name
