"""How a job's samples are stored, which every contender must follow, and how outputs are judged.

The profiler's own arrays are planar: time runs along the last axis.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._timing import check_output, tolerance_for

FLOAT_DTYPES = ("float32", "float64", "complex64", "complex128")
DTYPES = (*FLOAT_DTYPES, *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def noise(shape: int | tuple[int, ...], dtype: DTypeLike, seed: int = 0) -> NDArray[Any]:
    """Seeded white noise between -1 and 1."""
    values = np.empty(shape, dtype)
    parts = values.reshape(-1).view(values.real.dtype)
    np.random.default_rng(seed).random(out=parts, dtype=parts.dtype)
    parts *= 2
    parts -= 1
    return values


@dataclass(frozen=True)
class Samples:
    """The signal's type, the `out_dtype` that firlane is given, and whether time runs first."""

    dtype: str
    out_dtype: str | None = None
    interleaved: bool = False

    @classmethod
    def of(cls, samples: "Samples | DTypeLike") -> "Samples":
        return samples if isinstance(samples, Samples) else cls(np.dtype(samples).name)

    @property
    def work(self) -> np.dtype[Any]:
        """The type that firlane filters in, which the taps are given."""
        plain = self.dtype if self.dtype in FLOAT_DTYPES else "float64"
        return np.result_type(self.dtype, self.out_dtype or plain, np.float32)

    @property
    def result(self) -> np.dtype[Any]:
        return np.dtype(self.out_dtype or self.work)

    @property
    def axis(self) -> int:
        return 0 if self.interleaved else -1

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that give firlane this job."""
        return {"axis": self.axis} | ({"out_dtype": self.out_dtype} if self.out_dtype else {})

    def signal(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """Noise of the signal's type. Where integers are involved, it fills a quarter of them."""
        dtype = np.dtype(self.dtype)
        tops = [np.iinfo(t).max for t in (dtype, self.result) if t.kind in "iu"]
        level = min(*tops, 1 << 30) // 4 if tops else 1
        if dtype.kind in "iu":
            least = -level if dtype.kind == "i" else 0
            return np.random.default_rng(0).integers(least, level, shape, dtype)
        return noise(shape, dtype) * level if tops else noise(shape, dtype)

    def turned(self, array: NDArray[Any]) -> NDArray[Any]:
        """A view of a planar array as the job has it, or the other way round."""
        return array.T if self.interleaved else array

    def laid_out(self, planar: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(self.turned(planar))

    def store(self, values: NDArray[Any], out: NDArray[Any] | None = None) -> NDArray[Any]:
        """What `out_dtype` does, by NumPy. It may overwrite `values`."""
        if self.result.kind in "iu":
            limits = np.iinfo(self.result)
            np.clip(np.rint(values, out=values), limits.min, limits.max, out=values)
        if out is None:
            return values.astype(self.result, copy=False)
        out[...] = values
        return out

    def check(self, name: str, output: NDArray[Any], expected: NDArray[Any]) -> None:
        """Raise unless `output` is `expected`, but for the rounding that the job allows."""
        # From integers, a contender may give integers or single precision whatever firlane gives.
        given = output.dtype if self.dtype not in FLOAT_DTYPES else self.result
        types = np.dtype(self.dtype), self.work, self.result, given
        floats = [t for t in types if t.kind in "fc"]
        tolerance = max(map(tolerance_for, floats))
        if whole := [np.iinfo(t) for t in (self.result, given) if t.kind in "iu"]:
            least, most = max(t.min for t in whole), min(t.max for t in whole)
            output, expected = (np.clip(a.astype(float), least, most) for a in (output, expected))
            # A step in each sample, which covers rounding and truncation alike.
            tolerance += math.sqrt(expected.size) / max(float(np.linalg.norm(expected)), 1)
        check_output(name, output, expected, tolerance)
