from firlane._support.types import Array

class PreparedTaps:
    @property
    def taps(self) -> Array: ...
