from numpy.typing import DTypeLike

from firlane._support.types import Array

from .cascade import Cascade

def resample_outputs(
    cascade: Cascade,
    x: Array,
    axis: int,
    first: int,
    count: int,
    workers: int = 1,
    padding: str = "zeros",
    out: Array | None = None,
    out_dtype: DTypeLike | None = None,
    keep_subnormals: bool = False,
    origin: int = 0,
) -> Array: ...
