from firlane._images.job import Job
from firlane._support.types import Array
from firlane.compat._gate import Rule

correlate1d: Rule
correlate: Rule
uniform_filter1d: Rule

def trust(modes: dict[int, str], same_bits: bool, same_means: bool) -> None: ...
def probe(
    x: Array,
    y: Array,
    weights: Array | int,
    axes: tuple[int, ...],
    before: tuple[int, ...],
    padding: str,
    fill: float,
    fold: int = 0,
) -> Job: ...
