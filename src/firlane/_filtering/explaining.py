"""The router's answers for a convolution, in the form that `explain` reports."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from firlane import _engine
from firlane._engine.explanation import Estimate, Explanation
from firlane._support.types import Array

from .convolution import convolve_window

_METHODS = ("direct", "overlap-add", "partitioned")


def explain_window(
    x: Array,
    taps: Array,
    start: int,
    count: int,
    axis: int,
    method: str,
    workers: int,
    out: Array | None,
    keep_subnormals: bool,
    padding: str = "zeros",
    fill: float = 0,
    matrix: bool = False,
    out_dtype: DTypeLike | None = None,
) -> Explanation:
    """What `convolve_window` would do with the same arguments."""

    def ask(name: str) -> Any:
        window = x, taps, start, count, axis, name, workers, out, keep_subnormals
        return convolve_window(*window, padding, fill, matrix, out_dtype, only_explain=True)

    answer = ask(method)
    chosen = answer["scheme"][0] if "scheme" in answer else method.replace("auto", "direct")
    estimates = {chosen: _estimate(answer)}
    estimates.update((name, _estimate(ask(name))) for name in _METHODS if name != chosen)

    work, result = _engine.result_types(x.dtype, taps.dtype.kind == "c", out_dtype)
    channels = math.prod(np.delete(answer["shape"], axis))
    length = taps.shape[axis if taps.ndim > 1 and not matrix else -1]
    job = f"{_counted(x.shape[axis], 'sample')} by {_counted(length, 'tap')}"
    job += f", {_counted(channels, 'channel')} out" if channels != 1 else ""
    job += f", in {work}" + (f", stored as {result}" if result != work else "")
    return Explanation.of(chosen, estimates, job)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _estimate(answer: dict[str, Any]) -> Estimate:
    if "route" not in answer:
        return Estimate("empty", _engine.price({"whole_call": 1}, np.float64), {"whole_call": 1})
    _, _, span, levels = answer["scheme"]
    details = [f"FFT of {span:,}"] if span else [f"{n:,} x {size:,}" for size, n in levels]
    route = answer["route"]
    if answer["swapped"]:
        details.append("with the signal as the filter")
    if answer["not_finite"] == answer["filters"]:
        route = "defining-sum"
    elif answer["not_finite"]:
        details.append(f"{_counted(answer['not_finite'], 'filter')} by the defining sum")
    return Estimate(route, answer["nanoseconds"], answer["terms"], ", ".join(details))


def in_turn(first: Explanation, second: Explanation) -> Explanation:
    """Two passes, named after the second."""
    estimates = {}
    for name, last in second._estimates.items():
        before = first._estimates[first.method if name == second.method else name]
        terms = {
            term: before.terms.get(term, 0) + last.terms.get(term, 0)
            for term in {*before.terms, *last.terms}
        }
        estimates[name] = last._replace(
            nanoseconds=before.nanoseconds + last.nanoseconds, terms=terms
        )
    return Explanation.of(second.method, estimates, f"two passes of {first._job}")
