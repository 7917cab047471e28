from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firlane._plan import Scheme
from firlane._support.types import Array

from .filter_stream import FilterStream
from .stream_setup import PreparedTaps

process_method: object

class ControlledStream(FilterStream):
    def process(self, block: ArrayLike, out: Array | None = None) -> Array: ...
    def prepare(self, taps: ArrayLike | PreparedTaps) -> PreparedTaps: ...
    def set_taps(self, taps: ArrayLike | PreparedTaps, fade: int = 0) -> None: ...
    @property
    def taps(self) -> Array: ...
    def _planned(self) -> tuple[int, tuple[int, ...], np.dtype[Any], int, Scheme, str]: ...
