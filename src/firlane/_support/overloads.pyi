# What the overloads of the public functions are written in. Only type checkers import it.
#
# Each function has one overload for each type of result, narrowest first, and a last one for
# arguments that do not tell. tests/typing/sample.py checks them against what the functions return.
from collections.abc import Sequence
from typing import Any, TypeAlias, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from firlane._resampling.conversion import Phase, ResampleMethod, ResampleMode

from .types import Array, Method, Padding, Quality

_T = TypeVar("_T")
_Lists: TypeAlias = Sequence[_T] | Sequence[Sequence[_T]] | Sequence[Sequence[Sequence[_T]]]

Scalar = TypeVar("Scalar", bound=np.generic)
DType: TypeAlias = type[Scalar] | np.dtype[Scalar]

# Results.
F32: TypeAlias = NDArray[np.float32]
F64: TypeAlias = NDArray[np.float64]
C64: TypeAlias = NDArray[np.complex64]
C128: TypeAlias = NDArray[np.complex128]

_Single: TypeAlias = NDArray[np.float32 | np.float16]
_Double: TypeAlias = NDArray[np.float64 | np.integer[Any] | np.bool_] | _Lists[float]
_Real: TypeAlias = NDArray[np.floating[Any] | np.integer[Any] | np.bool_] | _Lists[float]

# Arguments are variables, not plain types. mypy would infer an argument such as `np.pad(x, 1)` to
# suit a plain type, find an overload of `pad` that returns any dtype, and so take our first.

# Signals, by the precision in which they are filtered. "Any" is real or complex.
Single = TypeVar("Single", bound=_Single)
Double = TypeVar("Double", bound=_Double)
AnySingle = TypeVar("AnySingle", bound=_Single | C64)
AnyDouble = TypeVar("AnyDouble", bound=_Double | C128 | _Lists[complex])
OtherSingle = TypeVar("OtherSingle", bound=_Single)
OtherAnySingle = TypeVar("OtherAnySingle", bound=_Single | C64)

# Taps, whose precision does not matter.
Real = TypeVar("Real", bound=_Real)
Numbers = TypeVar("Numbers", bound=_Real | NDArray[np.complexfloating[Any, Any]] | _Lists[complex])

class Work(TypedDict, total=False):
    method: Method
    workers: int

class ZeroPhase(Work, total=False):
    axis: int
    out: Array | None

class Convolve(ZeroPhase, total=False):
    padding: Padding

class Correlate(Work, total=False):
    lags: int | range | None
    axis: int

class ConvolveND(Work, total=False):
    axes: int | Sequence[int] | None
    padding: Padding
    out: Array | None

class Resample(TypedDict, total=False):
    quality: Quality | None
    phase: Phase
    method: ResampleMethod | None
    padding: Padding
    mode: ResampleMode
    axis: int
    out: Array | None
    workers: int

class Spectral(TypedDict, total=False):
    axis: int
    out: Array | None

class Brickwall(Spectral, total=False):
    low: float | None
    high: float | None

class Mask(Spectral, total=False):
    overlap: int
