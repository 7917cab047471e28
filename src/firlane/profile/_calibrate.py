"""Calibration: time rival plans on this machine, fit the cost model, and save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Protocol

import numpy as np

import firlane as fl
from firlane import _runtime
from firlane._engine.terms import TERMS, completed_costs
from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration

from ._array_trials import ARRAY_KINDS, array_jobs, forget_signals
from ._crossover import ProgressCallback
from ._fit import Plan, Trial, fit, regrets
from ._peer_trials import peer_jobs
from ._settings import MAX_EFFORT, positive
from ._timing import best_times
from ._trials import stream_sizes

KINDS = ("streams", *ARRAY_KINDS, "drop-in")
_VISITS = 5
# Terms that mostly come together can trade places, and one would end as free. That suits the trials
# and no other call, so each keeps this share of its prior cost.
_FLOOR = 0.4
_SECONDS_PER_VISIT = 0.002  # for each plan


class Job(Protocol):
    """A workload of the fit."""

    def plans(self, precision: str) -> dict[str, Plan]:
        """The ways of doing it that are worth comparing, by name."""


def jobs_of(kind: str) -> Sequence[Job]:
    if kind in ARRAY_KINDS:
        return array_jobs(kind)
    return stream_sizes() if kind == "streams" else peer_jobs()


def sizes() -> list[Job]:
    """The workloads of a calibration."""
    return [job for kind in KINDS for job in jobs_of(kind)]


@dataclass(frozen=True)
class Calibration:
    """What `save_calibration` did. It prints readably.

    Attributes
    ----------
    path : str
        The file that holds the fit.
    cpu, instruction_set : str
        What it applies to.
    plans : int
        How many plans were timed.
    before, after : float
        The time of the planner's choice over that of the fastest plan, with the built-in and with
        the fitted costs, as a geometric mean over the workloads of the fit.

    Examples
    --------
    >>> import firlane as fl
    >>> done = fl.profile.Calibration("costs.json", "a CPU", "avx2", 900, before=1.04, after=1.01)
    >>> print(str(done).splitlines()[1])
    On those, its choice takes 1.0% longer than the fastest on average;
    """

    path: str
    cpu: str
    instruction_set: str
    plans: int
    before: float
    after: float

    def __str__(self) -> str:
        return (
            f"Fitted the planner to {self.plans} plans, "
            f"timed with {self.instruction_set} on {self.cpu}.\n"
            f"On those, its choice takes {self.after - 1:.1%} longer than the fastest on average;\n"
            f"the built-in model's takes {self.before - 1:.1%} longer.\n"
            f"Saved in {self.path}"
        )


def measure(
    jobs: Sequence[Job], dtype: str, effort: float, progress: ProgressCallback
) -> list[dict[str, Trial]]:
    """Each workload's trials by name, with the instruction set in use."""
    visits = max(round(_VISITS * effort), 1)
    contests: list[_Contest] = []
    try:
        # Visits to one workload lie far apart, so that one busy spell spoils only one of them.
        for visit in range(visits):
            for index, job in enumerate(jobs):
                progress((visit + index / len(jobs)) / visits, dtype)
                if visit == 0:
                    contests.append(_Contest(job.plans(dtype)))
                contests[index].visit()
    finally:
        forget_signals()
    return [contest.trials() for contest in contests]


class _Contest:
    """One workload's plans, each checked and ready to be timed."""

    def __init__(self, plans: Mapping[str, Plan]) -> None:
        self._terms = {name: plan.terms for name, plan in plans.items()}
        self._contenders = {name: plan.contender() for name, plan in plans.items()}
        self._visits: list[list[float]] = []

    def visit(self) -> None:
        seconds = _SECONDS_PER_VISIT * len(self._contenders)
        times = best_times(self._contenders, seconds=seconds, rounds=2, min_rounds=2)
        self._visits.append(list(times.values()))

    def trials(self) -> dict[str, Trial]:
        """Each plan's typical time. Plans are compared within a visit, since a quiet moment that
        only one of them had would decide between best times."""
        if not self._terms:
            return {}
        logs = np.log(self._visits)
        levels = logs.mean(axis=1, keepdims=True)
        nanoseconds = 1e9 * np.exp(np.median(logs - levels, axis=0) + np.median(levels))
        return {
            name: Trial(terms, float(time))
            for (name, terms), time in zip(self._terms.items(), nanoseconds, strict=True)
        }


def fit_terms(workloads: Sequence[Sequence[Trial]], prior: Mapping[str, float]) -> dict[str, float]:
    """`fit`, but a term that was not timed keeps its ratio to the one it is guessed from."""
    costs = fit(workloads, prior, floor=_FLOOR)
    timed = {term for trials in workloads for trial in trials for term in trial.terms}
    for term, guess in TERMS.items():
        if guess and term not in timed and prior[guess[1]]:
            costs[term] = prior[term] * costs[guess[1]] / prior[guess[1]]
    return costs


def save_calibration(
    *, effort: float = 1.0, progress: ProgressCallback | None = None
) -> Calibration:
    """Fit the planner behind `method="auto"` to this machine, save the fit, and start using it.

    It covers streams, whole arrays, images, correlation and the drop-in, in both precisions of the
    instruction set in use. It goes to FIRLANE_CALIBRATION or else to the user's cache folder.
    If it is interrupted, nothing changes.

    Parameters
    ----------
    effort : float
        Time everything this many times as long. Raise it on a busy machine.
    progress : callable, optional
        Called before each step with the share done, from 0 to 1, and a few words on the step.

    Returns
    -------
    Calibration
        Where the fit went, and how much it helps.

    Raises
    ------
    ValueError
        If the file is from a newer firlane or is not a calibration. It is left alone.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import firlane as fl
    >>> done = fl.profile.save_calibration(effort=0.1)
    >>> fl.info().calibration == done.path
    True
    """
    effort = positive("effort", effort, MAX_EFFORT)
    info, path = fl.info(), _calibration.path()
    _calibration.prepare_to_save(path)
    built_in = _built_in_costs.COSTS[info.instruction_set]
    costs: dict[str, dict[str, float]] = {}
    before, after, plans = [], [], 0

    def report(done: float, note: str) -> None:
        if progress is not None:
            progress((len(costs) + done) / len(built_in), note)

    for dtype in built_in:
        prior = completed_costs(built_in[dtype])
        workloads = [[*one.values()] for one in measure(sizes(), dtype, effort, report) if one]
        costs[dtype] = fit_terms(workloads, prior)
        before += regrets(workloads, prior)
        after += regrets(workloads, costs[dtype])
        plans += sum(map(len, workloads))
    _calibration.save(path, info.cpu, info.instruction_set, costs)
    _runtime.use_instruction_set(info.instruction_set)
    means = geometric_mean(before), geometric_mean(after)
    return Calibration(path, info.cpu, info.instruction_set, plans, *means)
