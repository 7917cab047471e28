from numpy.typing import ArrayLike, DTypeLike

from firlane._support.types import Array

MAX_TAPS: int
MAX_BANK: int
MAX_MATRIX_SIDE: int

class Taps:
    @property
    def finite(self) -> bool: ...
    @property
    def instruction_set_name(self) -> str: ...

def checked_taps(taps: ArrayLike, axis: int, stacklevel: int = 2) -> Array: ...
def checked_matrix(taps: ArrayLike) -> Array: ...
def prepare_taps(taps: Array, axis: int, dtype: DTypeLike) -> Taps: ...
