from firlane._support.types import Array

from .cascade import Cascade

def resample_outputs(
    cascade: Cascade,
    x: Array,
    axis: int,
    first: int,
    count: int,
    workers: int,
    padding: str = "zeros",
    origin: int = 0,
    keep_subnormals: bool = False,
) -> Array: ...
