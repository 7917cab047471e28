from firlane._engine import Taps
from firlane._support.types import Array

class Polyphase:
    def __init__(self, taps: Taps, up: int, down: int, start: int) -> None: ...
    @property
    def depth(self) -> int: ...

def resample_outputs(
    polyphase: Polyphase,
    x: Array,
    axis: int,
    first: int,
    count: int,
    workers: int,
    history: Array | None = None,
    origin: int = 0,
    keep_subnormals: bool = False,
) -> Array: ...
