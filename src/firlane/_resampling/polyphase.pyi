from firlane._engine import Taps

from .stage import Stage

class Polyphase(Stage):
    def __init__(
        self,
        taps: Taps,
        up: int,
        down: int,
        start: int,
        length: int = 0,
        wait: int = 0,
        banded: bool = True,
    ) -> None: ...
