"""The route for filters that hold NaN or infinity.

The kernels multiply taps by the zeros around a signal, which would spread those too far. So the
outputs of such filters are made here, and the rest of a batch goes by its usual route.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from firlane import _engine
from firlane._support.types import Array

# Each infinite tap costs a pass over the signal. With more, NumPy's own sum is as quick.
_MOST_INFINITE_TAPS = 32


@dataclass(frozen=True)
class DefiningSum:
    """`count` outputs from sample `start` of the full convolution, in the working type `dtype`."""

    convolve_window: Callable[..., Array]
    method: str
    start: int
    count: int
    padding: str
    fill: float
    dtype: np.dtype[Any]

    def mends(
        self, x: Array, taps: Array, axis: int, numbers: list[int], result: Array, matrix: bool
    ) -> list[tuple[Array, Array]]:
        """Each channel of `result` that the filters with these numbers reach, and its values.

        Nothing is written yet, since the result may lie on x.
        """
        _engine.route_ran("defining-sum")
        rows = np.moveaxis(result, axis, -1)
        signals = np.moveaxis(x, axis if x.ndim > 1 else 0, -1)
        if matrix:
            outputs = {number // len(signals) for number in numbers}
            sums = ((output, self._mixed(signals, taps[output])) for output in outputs)
            return [(rows[output], _engine.converted(y, rows.dtype)) for output, y in sums]
        filters = np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1)
        marked = np.zeros(filters.shape[:-1], bool)
        marked.flat[numbers] = True
        signals, filters = (
            np.broadcast_to(a, (*rows.shape[:-1], a.shape[-1])) for a in (signals, filters)
        )
        return [
            (rows[at], _engine.converted(self._path(signals[at], filters[at]), rows.dtype))
            for at in map(tuple, np.argwhere(np.broadcast_to(marked, rows.shape[:-1])))
        ]

    def _mixed(self, signals: Array, filters: Array) -> Array:
        total = np.zeros(self.count, self.dtype)
        with np.errstate(all="ignore"):
            for source in np.flatnonzero(filters.any(axis=-1)):
                total += self._path(signals[source], filters[source])
        return total

    def _path(self, x: Array, taps: Array) -> Array:
        start, y = self.start, np.zeros(self.count, self.dtype)
        if self.padding != "zeros":
            first, end = start - len(taps) + 1, start + self.count
            x, start = _engine.padded(x, first, end, 0, self.padding, self.fill), start - first
        targets = list(_planes(y))
        with np.errstate(all="ignore"):
            for i, signal in enumerate(_planes(x)):
                for j, kernel in enumerate(_planes(taps)):
                    pair = signal.astype(y.real.dtype), kernel.astype(y.real.dtype)
                    window = self._full(*pair)[start:][: self.count]
                    targets[(i + j) % 2][: len(window)] += -window if i + j == 2 else window
        return y

    def _full(self, x: Array, taps: Array) -> Array:
        """The finite taps go by a fast route, and the others are added one by one."""
        tame, infinite = np.where(np.isfinite(taps), taps, 0), np.flatnonzero(np.isinf(taps))
        # An infinite sample must not meet the zeros that stand for the others.
        if (
            len(infinite) > _MOST_INFINITE_TAPS
            or np.isinf(x).any()
            or np.abs(tame).sum(dtype=float) > 1e300
        ):
            exact: Array = inspect.unwrap(np.convolve)(x, taps)  # NumPy's own, even if patched
            return exact
        y = self.convolve_window(x, tame, 0, len(x) + len(taps) - 1, 0, self.method, 1, None, False)
        for k in infinite:
            y[k : k + len(x)] += taps[k] * x
        lost = np.flatnonzero(np.isnan(taps))
        for run in np.split(lost, np.flatnonzero(np.diff(lost) > len(x)) + 1) if lost.size else ():
            y[run[0] : run[-1] + len(x)] = np.nan
        return y


def _planes(array: Array) -> Iterator[Array]:
    yield array.real
    if np.iscomplexobj(array):
        yield array.imag
