"""The workloads whose filters share transforms: a matrix, and resampling with given taps."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl

from ._numpy_fft import NumpyResampler
from ._streams import NUMPY, Paths, Workload, defining_sum, noise
from ._timing import Contender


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


class ResampleWorkload(Workload):
    """Resampling by `up / down` with given taps, in blocks of a multiple of `down` inputs."""

    def __init__(
        self, taps: int, block: int, dtype: DTypeLike, channels: int, up: int, down: int
    ) -> None:
        super().__init__(taps, block, dtype, channels, reach=-(-taps // up))
        self.up, self.down = up, down
        # With fewer taps than `up`, a stream would hold back a block's last outputs, all zeros.
        self.taps = np.pad(self.taps, (0, max(up - taps, 0)))
        self.out = np.empty((*self.channels, block // down * up), dtype)
        self.paths = Paths(channels, down, up, taps / (up * down), block // down)

    def stream(self, method: Any) -> Any:
        return fl.Resampler(self.up, self.down, self.taps, mode="full", method=method)

    def firlane(self, stream: Any) -> Contender:
        # One long call fills the history far sooner than many short ones.
        known = len(self._blocks) - 2
        if known:
            stream.process(self._joined(self._blocks[:known]))
        return self.checked(
            stream.plan.method, lambda block, _out: stream.process(block), first_block=known
        )

    def numpy_fft(self) -> Contender:
        return self.checked(
            NUMPY, NumpyResampler(self.taps, self.up, self.down, self.block).process
        )

    def expected(self, x: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
        latest, phases = np.divmod(positions * self.down, self.up)
        sums = [
            defining_sum(x, self.taps[phase :: self.up], position[None])
            for position, phase in zip(latest, phases, strict=True)
        ]
        return np.concatenate(sums, axis=-1)
