"""The routes of a correlation, and the choice between them."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firlane import _engine
from firlane._engine.explanation import Estimate, Explanation
from firlane._filtering.convolution import convolve_window
from firlane._filtering.explaining import explain_window
from firlane._support.types import Array

from . import lag_sums

_WIDEST_STEP = 8  # of lags that go by convolution, which also makes those between them


@dataclass(frozen=True)
class Pair:
    """Two signals, NumPy's or Dask's, with their time last and as many axes as the result."""

    x: Any
    y: Any
    lags: range
    axis: int  # of the lags in the result
    dtype: np.dtype[Any]

    @property
    def channels(self) -> tuple[int, ...]:
        sizes = zip(self.x.shape[:-1], self.y.shape[:-1], strict=True)
        return tuple(b if a == 1 else a for a, b in sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.channels[: self.axis], len(self.lags), *self.channels[self.axis :])

    def overlapping(self) -> slice:
        """Which lags have a sum to make, in rising order."""
        if not (self.x.size and self.y.size):
            return slice(0, 0)
        rising = self.lags if self.lags.step > 0 else self.lags[::-1]
        begin = bisect.bisect_right(rising, -self.y.shape[-1])
        end = bisect.bisect_left(rising, self.x.shape[-1])
        return slice(begin, end) if self.lags.step > 0 else slice(-1 - begin, -1 - end, -1)


def sum_pair(pair: Pair, method: str, workers: int) -> Array:
    """The correlation of signals that are in memory."""
    made = pair.overlapping()
    lags = pair.lags[made]
    result = _engine.new_result(pair.shape, pair.dtype, None)
    if len(lags) < len(pair.lags):
        result[...] = 0
    if not lags:
        return result
    out = time_last(result, pair.axis)[..., made]
    lags = _rising(lags)
    by_convolution = _suits_convolution(pair, lags)
    by_dots = not by_convolution and _chosen(pair, lags, method)[0] == "direct"
    sums, step = out, lags.step
    if step > 1 and not by_dots:  # the other routes make every lag from the first to the last
        lags = range(lags.start, lags.stop)
        sums = _engine.new_result((*out.shape[:-1], len(lags)), pair.dtype, None)

    if by_convolution:
        convolve_window(*_window(pair, lags), method, workers, sums, False, out_dtype=pair.dtype)
        if pair.x.shape[-1] < pair.y.shape[-1] and pair.dtype.kind == "c":
            np.conjugate(sums, out=sums)
    else:
        lag_sums.sum_lags(*_broadcast(pair), lags, by_dots, workers, np.atleast_2d(sums))
    if sums is not out:
        out[...] = sums[..., ::step]
    return result


def explain_pair(pair: Pair, method: str, workers: int) -> Explanation:
    """What `sum_pair` would do."""
    job = (
        f"{pair.x.shape[-1]:,} samples with {pair.y.shape[-1]:,} at {len(pair.lags):,} lags, in "
        f"{pair.dtype}"
    )
    if not (lags := pair.lags[pair.overlapping()]):
        return Explanation.of("direct", {"direct": Estimate("empty", 0)}, job)
    if _suits_convolution(pair, lags := _rising(lags)):
        window = _window(pair, lags)
        answer = explain_window(*window, method, workers, None, False, out_dtype=pair.dtype)
        return replace(answer, _job=job)
    return Explanation.of(*_chosen(pair, lags, method), job)


def time_last(signal: Any, axis: int) -> Any:
    """`numpy.moveaxis`, which Dask's query planning lacks."""
    order = list(range(signal.ndim))
    order.append(order.pop(axis))
    return signal.transpose(order)


def _rising(lags: range) -> range:
    """The same lags with numbers that fit a machine word, which a lone lag's step might not."""
    return range(lags[0], lags[-1] + 1, lags.step if len(lags) > 1 else 1)


def _suits_convolution(pair: Pair, lags: range) -> bool:
    """Whether the shorter signal will do as taps, in a work area that the lags justify."""
    shorter = pair.x if pair.x.shape[-1] < pair.y.shape[-1] else pair.y
    return bool(
        shorter.shape[-1] <= min(len(lags), _engine.MAX_TAPS)
        and shorter.size <= _engine.MAX_BANK
        and lags.step <= _WIDEST_STEP
        and np.isfinite(shorter).all()  # or it would go by the defining sum
    )


def _window(pair: Pair, lags: range) -> tuple[Array, Array, int, int, int]:
    """The signal, taps, start, count and axis of a convolution that gives the sums, or their
    conjugates if x is the taps."""
    x, y = pair.x, pair.y[..., ::-1]
    signal, taps = (y, x.conj()) if x.shape[-1] < y.shape[-1] else (x, y.conj())
    return signal, taps, lags.start + y.shape[-1] - 1, lags.stop - lags.start, -1


def _broadcast(pair: Pair) -> tuple[Array, Array]:
    if pair.x.shape[:-1] == pair.y.shape[:-1]:
        return (pair.x, pair.y) if pair.x.ndim > 1 else (pair.x[None], pair.y[None])
    channels = pair.channels
    x, y = (np.broadcast_to(each, (*channels, each.shape[-1])) for each in (pair.x, pair.y))
    return x, y


def _chosen(pair: Pair, lags: range, method: str) -> tuple[str, dict[str, Estimate]]:
    """The method of `lag_sums`, and what each would cost."""
    x, y, double = *_broadcast(pair), pair.dtype.char in "dD"
    by_fft = lag_sums.estimate(x, y, range(lags.start, lags.stop), double, False)
    estimates = {"direct": lag_sums.estimate(x, y, lags, double, True)}
    estimates |= {"overlap-add": by_fft, "partitioned": by_fft}
    cheapest = min(estimates, key=lambda name: estimates[name].nanoseconds)
    return cheapest if method == "auto" else method, estimates
