from fractions import Fraction
from typing import Any

import numpy as np

from firlane._support.types import Array

from .stage import Stage

LONGEST_BEND: int

class Curve:
    def __init__(self, polynomials: Array, dtype: np.dtype[Any]) -> None: ...

class Interpolator(Stage):
    def __init__(
        self,
        curve: Curve,
        first: int,
        time: Fraction,
        step: Fraction,
        bend: Fraction = ...,
        count: int = 0,
    ) -> None: ...
