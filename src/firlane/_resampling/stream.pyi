from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firlane._streams.life_cycle import Stream
from firlane._support.types import Array

from .conversion import Conversion, Rate

class ResamplingStream(Stream):
    def __init__(self, conversion: Conversion, doubts_axis: bool = False) -> None: ...
    @property
    def _conversion(self) -> Conversion: ...
    @property
    def _dtype(self) -> np.dtype[Any]: ...
    def process(self, block: ArrayLike) -> Array: ...
    def _set_ratio(self, up: Rate, down: Rate) -> None: ...
