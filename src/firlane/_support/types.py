"""Type names shared by the array and stream functions."""

from typing import Any, Literal, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Method: TypeAlias = Literal["auto", "direct", "overlap-add", "partitioned"]
Mode: TypeAlias = Literal["full", "same", "valid", "causal"]
Padding: TypeAlias = Literal["zeros", "edge", "reflect", "symmetric", "wrap", "odd"]
Quality: TypeAlias = Literal["fast", "high", "best"]
