"""Timing contenders against each other, for the profiler and for bench/.

Whatever else the machine does can only add time, and it comes in spells. So the contenders take
turns, each turn is cut into short batches, and the fastest batch counts.
"""

import gc
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import repeat
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Long enough to hide the clock, short enough to fit between two interruptions.
_BATCH_SECONDS = 3e-4


class WrongOutputError(RuntimeError):
    """A contender gave the wrong result, so its time would mean nothing."""


@dataclass(frozen=True)
class Contender:
    """A call to time. One whose cost repeats every `period` calls is timed in whole periods."""

    call: Callable[[], object]
    period: int = 1


def failure_of(name: str, error: BaseException) -> str:
    """What to say of a contender that raised."""
    return f"the contender {name} raised {type(error).__name__}" + f" ({error})" * bool(str(error))


def check_shape(name: str, output: NDArray[Any], shape: tuple[int, ...]) -> None:
    if output.dtype.kind not in "iufc":
        given = "None" if output.shape == () and output.item() is None else "what is not numbers"
        raise WrongOutputError(f"{name} gave {given} instead of an array")
    if output.shape != shape:
        raise WrongOutputError(f"{name} gave shape {output.shape} instead of {shape}")


def check_output(name: str, output: ArrayLike, expected: ArrayLike, tolerance: float) -> None:
    """Raise unless `output` has the shape of `expected` and is within a relative L2 error of it."""
    output, expected = np.asarray(output), np.asarray(expected)
    check_shape(name, output, expected.shape)
    precise = expected.astype(np.result_type(expected, np.float64))
    error, size = np.linalg.norm(output - precise), np.linalg.norm(precise)
    if not error <= tolerance * size:
        raise WrongOutputError(
            f"{name} gave a wrong result: an error of {error:.3g} in an output of norm {size:.3g}"
        )


def tolerance_for(dtype: np.dtype[Any]) -> float:
    """A relative error far above any contender's rounding, and below that of a misplaced tap."""
    return 1e-4 if np.finfo(dtype).eps > 1e-10 else 1e-11


@contextmanager
def _no_collection() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _time_batch(call: Callable[[], object], count: int) -> float:
    calls = repeat(None, count)
    start = perf_counter()
    for _ in calls:
        call()
    return perf_counter() - start


class _Runner:
    """One contender's batch size, and the best time per call in each of its turns so far."""

    def __init__(self, contender: Contender) -> None:
        self.contender = contender
        self.count = contender.period
        self.spent = 0.0
        self.turns: list[float] = []

    def take_turn(self, seconds: float) -> None:
        period = self.contender.period
        best = math.inf
        end = self.spent + seconds
        while self.spent < end or best == math.inf:
            elapsed = _time_batch(self.contender.call, self.count)
            self.spent += elapsed
            if elapsed >= _BATCH_SECONDS / 2:
                best = min(best, elapsed / self.count)
            else:
                growth = _BATCH_SECONDS / max(elapsed, _BATCH_SECONDS / 100)
                self.count = period * math.ceil(self.count * growth / period)
        self.turns.append(best)


def alternate(
    contenders: Mapping[str, Contender], *, seconds: float, rounds: int = 8, min_rounds: int = 3
) -> dict[str, list[float]]:
    """Time the contenders in turns, for about `seconds` in all.

    Returns each one's seconds per call in each round; the least is its time. One whose calls are
    too long for its share of the time drops out after `min_rounds`.
    """
    runners = {name: _Runner(contender) for name, contender in contenders.items()}
    share = seconds / max(len(runners), 1)
    with _no_collection():
        for index in range(rounds):
            for name, runner in runners.items():
                try:
                    if index < min_rounds or runner.spent < 2 * share:
                        runner.take_turn(share / rounds)
                except Exception as error:
                    raise ValueError(f"{failure_of(name, error)} while it was timed") from error
    return {name: runner.turns for name, runner in runners.items()}


def best_times(
    contenders: Mapping[str, Contender], *, seconds: float, rounds: int = 8, min_rounds: int = 3
) -> dict[str, float]:
    """Each contender's best seconds per call under `alternate`."""
    turns = alternate(contenders, seconds=seconds, rounds=rounds, min_rounds=min_rounds)
    return {name: min(times) for name, times in turns.items()}


def time_each_call(contender: Contender, repeats: int) -> NDArray[np.float64]:
    """The seconds of single calls: a row per repeat, a column per position in the period."""
    with _no_collection():
        times = [_time_batch(contender.call, 1) for _ in range(repeats * contender.period)]
    return np.reshape(times, (repeats, contender.period))
