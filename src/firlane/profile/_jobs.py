"""The workloads whose filters share transforms: a matrix, and resampling with given taps."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import firlane as fl

from ._numpy_fft import NumpyResampler
from ._samples import Samples, noise
from ._streams import NUMPY, Paths, Workload, defining_sum
from ._timing import Contender


class MatrixWorkload(Workload):
    """A filter from each input to each output."""

    def __init__(
        self, taps: int, block: int, samples: Samples | DTypeLike, inputs: int, outputs: int
    ) -> None:
        super().__init__(taps, block, samples, (inputs,))
        self.taps = noise((outputs, inputs, taps), self.dtype, seed=1) / math.sqrt(inputs * taps)
        self.out = self.new_output(outputs, block)
        self.paths = Paths(1, inputs, outputs, taps, block)

    def stream(self, method: Any) -> Any:
        return fl.MatrixFilter(
            self.taps,
            method=method,
            block_size=self.block_size,
            dtype=self.dtype,
            **self.samples.options,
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
        self, taps: int, block: int, samples: Samples | DTypeLike, channels: int, up: int, down: int
    ) -> None:
        super().__init__(taps, block, samples, channels, reach=-(-taps // up))
        self.up, self.down = up, down
        # With fewer taps than `up`, a stream would hold back a block's last outputs, all zeros.
        self.taps = np.pad(self.taps, (0, max(up - taps, 0)))
        self.out = self.new_output(*self.channels, block // down * up)
        self.paths = Paths(channels, down, up, taps / (up * down), block // down)

    def stream(self, method: Any) -> Any:
        return fl.Resampler(
            self.up, self.down, self.taps, mode="full", method=method, **self.samples.options
        )

    def firlane(self, stream: Any) -> Contender:
        # One long call fills the history far sooner than many short ones.
        known = len(self._blocks) - 2
        if known:
            stream.process(self.samples.turned(self._joined(self._blocks[:known])))
        return self.checked(
            stream.plan.method, lambda block, _out: stream.process(block), first_block=known
        )

    def numpy_fft(self) -> Contender:
        stream = NumpyResampler(self.taps, self.up, self.down, self.samples.turned(self.block))
        return self.checked(NUMPY, self.adapted(stream.process))

    def expected(self, x: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
        latest, phases = np.divmod(positions * self.down, self.up)
        sums = [
            defining_sum(x, self.taps[phase :: self.up], position[None])
            for position, phase in zip(latest, phases, strict=True)
        ]
        return np.concatenate(sums, axis=-1)
