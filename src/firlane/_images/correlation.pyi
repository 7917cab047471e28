from firlane._support.types import Array

def correlate(
    x: Array,
    y: Array,
    weights: Array,
    axes: tuple[int, ...],
    before: tuple[int, ...],
    padding: str,
    fill: float,
    double_precision: bool,
    method: str,
    order: Array | None = None,
    fold: int = 0,
    zero: float = 0.0,
) -> None: ...
