from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from firlane._streams.life_cycle import Stream
from firlane._support.types import Array

from .conversion import Conversion, Rate

class ResamplingStream(Stream):
    def __init__(
        self,
        conversion: Conversion,
        padding: str = "zeros",
        out_dtype: DTypeLike | None = None,
        doubts_axis: bool = False,
    ) -> None: ...
    @property
    def _conversion(self) -> Conversion: ...
    @property
    def _dtype(self) -> np.dtype[Any]: ...
    @property
    def _out_dtype(self) -> np.dtype[Any] | None: ...
    @property
    def _counts(self) -> tuple[int, int]: ...
    def process(self, block: ArrayLike) -> Array: ...
    def _set_ratio(self, up: Rate, down: Rate, glide: int) -> None: ...

def count_at_limits(samples: Array) -> int: ...
