"""Calibration: time rival plans on this machine, fit the planner's costs, and save them."""

from dataclasses import dataclass
from statistics import geometric_mean

import firlane as fl
from firlane import _runtime
from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration

from ._crossover import ProgressCallback
from ._fit import Trial, fit, regrets
from ._settings import MAX_EFFORT, positive
from ._trials import Contest, sizes

_VISITS = 8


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


def measure(dtype: str, effort: float, progress: ProgressCallback) -> list[list[Trial]]:
    """Each workload's trials, with the instruction set in use."""
    workloads = sizes()
    visits = max(round(_VISITS * effort), 1)
    contests = []
    # Visits to one workload lie far apart, so that some of them find the machine quiet.
    for visit in range(visits):
        for index, size in enumerate(workloads):
            progress((visit + index / len(workloads)) / visits, dtype)
            if visit == 0:
                contests.append(Contest(size, dtype))
            contests[index].visit()
    return [contest.trials() for contest in contests]


def save_calibration(
    *, effort: float = 1.0, progress: ProgressCallback | None = None
) -> Calibration:
    """Fit the planner behind `method="auto"` to this machine, save the fit, and start using it.

    It covers both precisions of the instruction set in use, and goes to FIRLANE_CALIBRATION or
    else to the user's cache folder. If it is interrupted, nothing changes.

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

    for dtype, prior in built_in.items():
        workloads = measure(dtype, effort, report)
        costs[dtype] = fit(workloads, prior)
        before += regrets(workloads, prior)
        after += regrets(workloads, costs[dtype])
        plans += sum(map(len, workloads))
    _calibration.save(path, info.cpu, info.instruction_set, costs)
    _runtime.use_instruction_set(info.instruction_set)
    means = geometric_mean(before), geometric_mean(after)
    return Calibration(path, info.cpu, info.instruction_set, plans, *means)
