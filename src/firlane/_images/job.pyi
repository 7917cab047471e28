from firlane._support.types import Array

class Job:
    method: str
    workers: int

def job_for(
    x: Array,
    y: Array,
    weights: Array | tuple[Array, ...] | int,
    axes: tuple[int, ...],
    before: tuple[int, ...],
    *,
    padding: str,
    double_precision: bool,
    fill: float = 0,
    flush_subnormals: bool = False,
    guarded: bool = False,
) -> Job: ...
