from .polyphase import Polyphase
from .stage import Stage

def quickest(direct: Polyphase, outputs: int = 0, rows: int = 1, forced: bool = False) -> Stage: ...
