"""The whole-array calls that costs are fitted to: each method that `explain` offers for each."""

import math
import random
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import firlane as fl

from ._fit import Plan
from ._samples import Samples, noise
from ._timing import Contender

# A method that is predicted to be this many times slower than the best is never in question.
_WORTH_TIMING = 4.0
_MOST_SAMPLES = 1 << 20
# What is filtered, as (signal, taps), and how often. "real" and "complex" have the fit's precision.
_KINDS = {
    ("real", "real"): 12,
    ("complex", "real"): 2,
    ("complex", "complex"): 3,
    ("int16", "real"): 3,
}

_ARGUMENTS = {
    "convolve_nd": {"image_arguments": 1},
    "convolve_separable": {"image_arguments": 1},
    "correlate": {"correlation_arguments": 1},
}

Shape = tuple[int, ...]


class ArrayJob(NamedTuple):
    """A call of `function` on a signal of `shape`, with taps or a second signal of `kernel`."""

    function: str
    shape: Shape
    kernel: Shape
    kinds: tuple[str, str]
    options: dict[str, Any]

    def call(self, precision: str) -> "partial[Any]":
        """The call, which works in that precision."""
        types = {"real": precision, "complex": np.result_type(precision, np.complex64).name}
        signal, taps = (types.get(kind, kind) for kind in self.kinds)
        # From integers, the work is in single precision only if the result needs no more.
        narrow = {"out_dtype": signal} if (signal, precision) == ("int16", "float32") else {}
        x = _signal(signal)[: math.prod(self.shape)].reshape(self.shape)
        kernel: Any
        if self.function == "convolve_separable":
            kernel = [noise(side, taps, seed=1) / math.sqrt(side) for side in self.kernel]
        else:
            kernel = noise(self.kernel, taps, seed=1) / math.sqrt(math.prod(self.kernel))
        return partial(getattr(fl, self.function), x, kernel, **self.options, **narrow)

    def plans(self, precision: str) -> dict[str, Plan]:
        """Each method worth timing, and `auto` where it takes a way of its own."""
        call = self.call(precision)
        explain = partial(fl.explain, call.func, *call.args, **call.keywords)
        seconds, plans = explain().seconds, dict[str, Plan]()
        worthy = [
            name for name in seconds if seconds[name] <= _WORTH_TIMING * min(seconds.values())
        ]
        for method in [*worthy, "auto"]:
            answer = explain(method=method)
            estimate = answer._estimates[answer.method]
            terms = {**estimate.terms, **_ARGUMENTS.get(self.function, {})}
            if estimate.terms and terms not in [plan.terms for plan in plans.values()]:
                label = f"{method} by {estimate.route} {estimate.detail}".strip()
                plans[label] = Plan(terms, partial(_checked, call, method))
        return plans


@cache
def _signal(dtype: str) -> NDArray[Any]:
    """Every signal of one type is a view of this."""
    return Samples(dtype).signal((2 * _MOST_SAMPLES,))


def forget_signals() -> None:
    _signal.cache_clear()


def _checked(call: "partial[Any]", method: str) -> Contender:
    samples = Samples(call.args[0].dtype.name, call.keywords.get("out_dtype"))
    results = call(method=method), call()
    samples.check(method, *(each.flat[:: each.size // 5003 + 1] for each in results))
    return Contender(partial(call, method=method))


class _Dice(random.Random):
    def between(self, low: float, high: float) -> int:
        """A whole number, evenly likely in its logarithm."""
        return round(low * math.pow(high / low, self.random()))

    def weighted(self, weights: dict[Any, int]) -> Any:
        return self.choices(list(weights), list(weights.values()))[0]

    def edges(self, **more_modes: int) -> dict[str, Any]:
        mode = self.weighted({"full": 4, "same": 4, "valid": 1, **more_modes})
        return {"mode": mode, "padding": self.weighted({"zeros": 5, "reflect": 1})}


def _convolution(dice: _Dice) -> ArrayJob:
    # Most filters lie where the methods are close.
    taps = dice.between(*dice.weighted({(2, 16): 2, (16, 130): 10, (130, 500): 4, (500, 9000): 2}))
    layout = dice.weighted({"one": 5, "rows": 6, "frames": 3, "columns": 3, "middle": 1, "own": 2})
    total, options = dice.between(4000, _MOST_SAMPLES), dice.edges(causal=1)
    shortest = 2 * taps if options["mode"] == "valid" else max(taps // 2, 16)
    length = dice.between(shortest, max(shortest, total // 4))
    if layout in ("frames", "columns"):
        channels = dice.between(2, 16) if layout == "frames" else dice.between(16, 1500)
        channels = min(channels, _MOST_SAMPLES // shortest)
        length = max(total // channels, shortest)
    else:
        channels = max(total // length, 2)
    shape, axis = {
        "one": ((dice.between(max(shortest, 60), _MOST_SAMPLES),), 0),
        "frames": ((length, channels), 0),
        "columns": ((length, channels), 0),
        "middle": ((max(channels // 3, 1), length, 3), 1),
    }.get(layout, ((channels, length), 1))
    kernel: Shape = (taps,)
    if layout == "own":  # a filter for each channel, or a bank of them for one
        kernel = (min(channels, 64), taps)
        shape = (dice.choice([1, kernel[0]]), length)
    return ArrayJob("convolve", shape, kernel, dice.weighted(_KINDS), options | {"axis": axis})


def _matrix(dice: _Dice) -> ArrayJob:
    inputs, outputs, axis = dice.between(1, 8), dice.between(2, 8), dice.choice([0, 1])
    shape = inputs, dice.between(300, _MOST_SAMPLES // 4 // max(inputs, outputs))
    kernel, options = (outputs, inputs, dice.between(4, 200)), {"axis": axis}
    return ArrayJob("convolve_matrix", shape[:: 2 * axis - 1], kernel, ("real", "real"), options)


def _image(dice: _Dice) -> ArrayJob:
    function = dice.weighted({"convolve_nd": 3, "convolve_separable": 1})
    layout, options = dice.weighted({"grey": 6, "colour": 1, "batch": 1, "volume": 2}), dice.edges()
    axes = 3 if layout == "volume" else 2
    widest = {2: 33, 3: 11}[axes] * (1 if function == "convolve_nd" else 4)
    side = dice.between(3, widest)
    kernel = tuple(max(dice.between(0.7 * side, 1.4 * side), 2) for _ in range(axes))
    most = {"grey": 800, "colour": 400, "batch": 64, "volume": 70}[layout]
    shape = tuple(dice.between(n + 12, max(most, n + 12)) for n in kernel)
    if layout == "colour":
        shape, options = (*shape, 3), options | {"axes": (0, 1)}
    elif layout == "batch":
        shape = (dice.between(4, 40), *shape)
    return ArrayJob(function, shape, kernel, dice.weighted(_KINDS), options)


def _correlation(dice: _Dice) -> ArrayJob:
    length = dice.between(200, _MOST_SAMPLES // 2)
    channels = min(dice.weighted({1: 3, 100: 1}), _MOST_SAMPLES // 2 // length)
    shape = (channels, length) if channels > 1 else (length,)
    kind, options = dice.weighted({"real": 3, "complex": 1}), {"lags": dice.between(2, 400)}
    return ArrayJob("correlate", shape, shape, (kind, kind), options)


# How each kind of job is drawn, and how many a fit has.
_DRAWS: dict[str, tuple[Callable[[_Dice], ArrayJob], int]] = {
    "convolution": (_convolution, 200),
    "matrices": (_matrix, 16),
    "images": (_image, 70),
    "correlation": (_correlation, 30),
}


def array_jobs(kind: str, seed: str = "fit") -> list[ArrayJob]:
    """The jobs of one kind. Another `seed` gives others like them, which the fit has not seen."""
    draw, count = _DRAWS[kind]
    return [draw(_Dice(f"{seed} {kind} {index}")) for index in range(count)]


ARRAY_KINDS = tuple(_DRAWS)
