from numpy.typing import ArrayLike

from firlane._support.types import Array

def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: str,
    axis: int,
    method: str,
    workers: int,
    out: Array | None,
    padding: str,
) -> Array: ...
def convolve_window(
    x: ArrayLike,
    taps: ArrayLike,
    start: int,
    count: int,
    axis: int,
    method: str,
    workers: int,
    out: Array | None,
    keep_subnormals: bool,
    padding: str = "zeros",
    fill: float = 0,
    matrix: bool = False,
) -> Array: ...
