from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from firlane._support.types import Array

def checked_out_dtype(out_dtype: DTypeLike | None) -> np.dtype[Any] | None: ...
def result_types(
    dtype: DTypeLike, complex_taps: bool, out_dtype: DTypeLike | None
) -> tuple[np.dtype[Any], np.dtype[Any]]: ...
def new_result(shape: Sequence[int], dtype: DTypeLike, out: Array | None = None) -> Array: ...
def check_result(shape: Sequence[int], dtype: DTypeLike, out: Array | None) -> None: ...
def broadcast_shape(x: Array, taps: Array, axis: int, length: int) -> tuple[int, ...]: ...
def result_array(
    x: Array,
    taps: Array,
    axis: int,
    length: int,
    out: Array | None,
    out_dtype: DTypeLike | None = None,
) -> Array: ...
