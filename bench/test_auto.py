"""`auto` on whole arrays against the best forced method, with no calibration.

The shapes, axes, types and modes are drawn as the fit's are, with another seed. Details are times
per call. This is the instruction set in use: set FIRLANE_ISA for another.
"""

import os
from functools import partial

import pytest
from cases import each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile._array_trials import array_jobs
from firlane.profile._timing import Contender

JOBS = {"convolution": 100, "matrices": 8, "images": 30, "correlation": 12}
# A method that is estimated at this many times the best, and at this many seconds, is not timed.
HOPELESS, SLOW = 8, 0.02
WORST = 1.25


@pytest.fixture(autouse=True)
def built_in_costs(monkeypatch, use_instruction_set):
    monkeypatch.setenv("FIRLANE_CALIBRATION", os.devnull)
    use_instruction_set(fl.info().instruction_set)


def overhead(times):
    return times["auto"] / min(seconds for name, seconds in times.items() if name != "auto")


@pytest.mark.parametrize("kind", JOBS)
@each_precision
def test_auto_on_whole_arrays(race, report, dtype, kind):
    title = f"auto on {kind}, {dtype}: time over that of the best forced method"
    measure = Measure(title, at_most=WORST, mean_at_most=1.04)
    jobs, contests, choices = array_jobs(kind, "bench")[: JOBS[kind]], [], []
    for job in jobs:
        call = job.call(dtype)
        answer = fl.explain(call.func, *call.args, **call.keywords)
        limit = max(HOPELESS * min(answer.seconds.values()), SLOW)
        methods = ["auto", *(name for name, time in answer.seconds.items() if time < limit)]
        contests.append({name: Contender(partial(call, method=name)) for name in methods})
        choices.append(f"{answer.method} by {answer.route}")
    # These ratios lie near 1, and a busy spell can last through a race. So there are three short
    # ones far apart, or for a seeming miss five, and the median counts.
    races = [[] for _ in jobs]
    for index in range(5):
        for contenders, done in zip(contests, races, strict=True):
            if index < 3 or overhead(sorted(done, key=overhead)[len(done) // 2]) > WORST:
                done.append(race(contenders, seconds=0.006, min_rounds=2))
    for job, choice, done in zip(jobs, choices, races, strict=True):
        times = sorted(done, key=overhead)[len(done) // 2]
        options = ", ".join(f"{name} {value}" for name, value in job.options.items())
        detail = f"{describe(times)}; {job.function}, {options}: {choice}"
        report(
            measure, f"{job.shape} by {job.kernel}, {'/'.join(job.kinds)}", overhead(times), detail
        )
