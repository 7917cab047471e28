from numpy.typing import ArrayLike, DTypeLike

from firlane._support.types import Array

ROUTES: tuple[str, ...]

def convolve(
    x: ArrayLike,
    taps: ArrayLike,
    mode: str,
    axis: int,
    method: str,
    workers: int,
    out: Array | None,
    padding: str,
    out_dtype: DTypeLike | None,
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
    out_dtype: DTypeLike | None = None,
    only_explain: bool = False,
) -> Array: ...
