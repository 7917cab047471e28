from collections.abc import Iterable

from firlane._engine import Taps

from .stage import Stage

class Cascade:
    def __init__(self, stages: Iterable[Stage], taps: Taps | None = None) -> None: ...
    @property
    def stages(self) -> tuple[Stage, ...]: ...
    def inputs_used(self, first: int, end: int) -> tuple[int, int]: ...
