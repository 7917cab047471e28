"""Fitting the planner's costs to timings. These functions time nothing themselves."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._timing import Contender

# The planner only compares plans for the same work. So an error that all of a workload's plans
# share, as from a busy spell, weighs this much beside an error between them.
_SHARED_ERROR_WEIGHT = 0.3
# How strongly a cost is held to its prior value, where the timings leave it open.
_PRIOR_WEIGHT = 0.01
# Relative errors beyond this count in proportion, not squared.
_OUTLIER = 0.05
_LARGE_TRANSFORM = 1 << 14
_GROWTH_PER_DOUBLING = 1.15


class Plan(NamedTuple):
    """One way to do a workload: how often it is charged each term, and how to check and run it."""

    terms: Mapping[str, float]
    contender: Callable[[], Contender]


class Trial(NamedTuple):
    """One plan for one workload: how often a call is charged each term, and its time."""

    terms: Mapping[str, float]
    nanoseconds: float

    def predicted(self, costs: Mapping[str, float]) -> float:
        return sum(costs[term] * count for term, count in self.terms.items())


def fit(
    workloads: Sequence[Sequence[Trial]], prior: Mapping[str, float], *, floor: float = 0.0
) -> dict[str, float]:
    """The costs that best predict each workload's trials in relative terms.

    None is under `floor` times its prior value, at the trials' speed.
    """
    trials = [trial for trials in workloads for trial in trials]
    seen = [term for term in prior if any(trial.terms.get(term) for trial in trials)]
    speed = float(np.median([trial.nanoseconds / trial.predicted(prior) for trial in trials]))

    blocks, targets = [], []
    for group in workloads:
        shares = np.array([[t.terms.get(term, 0) / t.nanoseconds for term in seen] for t in group])
        blocks.append(shares - (1 - _SHARED_ERROR_WEIGHT) * shares.mean(axis=0))
        targets += [_SHARED_ERROR_WEIGHT] * len(group)
    matrix, target = np.concatenate(blocks), np.array(targets)
    norms = np.linalg.norm(matrix, axis=0)
    matrix /= norms
    expected = speed * norms * np.array([prior[term] for term in seen])
    # What is solved for is each cost's excess over its floor.
    least = floor * expected
    target, expected = target - matrix @ least, expected - least

    weights = np.ones(len(target))
    for _ in range(8):
        gram = matrix.T @ (weights[:, None] * matrix) + _PRIOR_WEIGHT**2 * np.eye(len(seen))
        solution = _solve_non_negative(
            gram, matrix.T @ (weights * target) + _PRIOR_WEIGHT**2 * expected
        )
        weights = _OUTLIER / np.maximum(np.abs(matrix @ solution - target), _OUTLIER)

    costs = dict(zip(seen, map(float, (solution + least) / norms), strict=True))
    # A term that no trial is charged keeps its prior proportion to the rest.
    costs = {term: costs.get(term, speed * cost) for term, cost in prior.items()}
    # Few trials reach the largest transforms, and none the very largest. But once a transform
    # has outgrown the caches, a larger one never costs less a point.
    large = [term for term in costs if _transform_points(term) >= _LARGE_TRANSFORM]
    for smaller, larger in itertools.pairwise(large):
        if larger in seen:
            costs[larger] = max(costs[larger], costs[smaller])
        else:
            costs[larger] = costs[smaller] * _GROWTH_PER_DOUBLING
    return costs


def _transform_points(term: str) -> int:
    return int(term.removeprefix("transform_")) if term.startswith("transform_") else 0


def _solve_non_negative(gram: NDArray[Any], moments: NDArray[Any]) -> NDArray[Any]:
    """The x >= 0 that minimises x @ gram @ x / 2 - moments @ x.

    It is principal pivoting by the least index, which ends for any positive definite matrix.
    """
    free = np.ones(len(moments), bool)
    while True:
        x = np.zeros(len(moments))
        x[free] = np.linalg.solve(gram[np.ix_(free, free)], moments[free])
        wrong = np.where(free, x, gram @ x - moments) < -1e-9
        if not wrong.any():
            return np.maximum(x, 0)
        free[wrong.argmax()] ^= True


def regrets(workloads: Sequence[Sequence[Trial]], costs: Mapping[str, float]) -> list[float]:
    """For each workload, the time of the plan that `costs` favour over that of the fastest."""
    return [
        min(trials, key=lambda trial: trial.predicted(costs)).nanoseconds
        / min(trial.nanoseconds for trial in trials)
        for trials in workloads
    ]
