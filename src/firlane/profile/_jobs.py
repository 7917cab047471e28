"""The workloads whose filters share transforms: a matrix, and resampling with given taps."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl

from ._streams import Paths, Workload, defining_sum, noise


class MatrixWorkload(Workload):
    """A filter from each input to each output."""

    def __init__(self, taps: int, block: int, dtype: DTypeLike, inputs: int, outputs: int) -> None:
        super().__init__(taps, block, dtype, (inputs,))
        self.taps = noise((outputs, inputs, taps), dtype, seed=1) / math.sqrt(inputs * taps)
        self.out = np.empty((outputs, block), dtype)
        self.paths = Paths(1, inputs, outputs, taps, block)

    def stream(self, method: Any) -> Any:
        return fl.MatrixFilter(
            self.taps, method=method, block_size=self.block_size, dtype=self.dtype
        )

    def expected(self, x: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
        return np.array(
            [
                sum(defining_sum(*path, positions) for path in zip(x, row, strict=True))
                for row in self.taps
            ]
        )
