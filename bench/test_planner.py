"""`auto` against the best forced method, on sizes that the fit does not see.

Each instruction set is run with the built-in model, and with one calibrated on the spot into a
temporary file. Select with -k, as in `-k "built_in and avx2"`.
"""

import os
from functools import partial

import pytest
from cases import auto_overhead, each, each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile import _trials
from firlane.profile._streams import METHODS, Workload, noise

# Each block size gets tap counts on both sides of its crossovers, and far from them.
SIZES = {
    1: (4, 300, 900, 2500, 100_000),
    7: (45, 220, 1300),
    32: (100, 330, 700, 20_000),
    64: (20, 150, 400, 3000, 100_000),
    200: (60, 125, 270, 1100),
    480: (35, 85, 190, 750, 9000),
    1024: (28, 55, 110, 1700, 50_000),
    5000: (12, 42, 75, 4500, 15_000),
    50_000: (24, 50, 95, 30_000, 100_000),
    1 << 20: (4, 30, 70, 100_000),
}
TARGETS = {"built-in": (1.04, 1.20), "calibrated": (1.05, 1.20)}
ONE_SHOT = Measure(
    "convolve: time of auto over that of the best forced method", at_most=1.35, mean_at_most=1.1
)
AGREEMENT = Measure("Crossover: the greater of two runs over the lesser", at_most=1.2)

each_instruction_set = pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])


@pytest.fixture
def use_calibration(use_instruction_set):
    """`use_calibration(path, isa)` plans with that file until the test ends."""
    with pytest.MonkeyPatch.context() as patch:

        def use(path, isa):
            patch.setenv("FIRLANE_CALIBRATION", str(path))
            use_instruction_set(isa)

        yield use


def typical_races(race, cases, make):
    """For each case, the median by auto's overhead of five short races of `make(case)`.

    These ratios lie near 1. On a busy machine a best time over all races would hand one contender
    a quiet moment that the others never had, and show the same plan 1.5 times apart from itself.
    Where a stream's memory lies matters too, so each race has new ones.
    """
    passes = [
        {case: race(make(case), seconds=0.016, min_rounds=2) for case in cases} for _ in range(5)
    ]
    return {case: sorted((one[case] for one in passes), key=auto_overhead)[2] for case in cases}


def race_all(race, report, model, isa, dtype):
    mean, worst = TARGETS[model]
    title = f"Planner, {model}, {isa}, {dtype}: time of auto over that of the best forced method"
    measure = Measure(title, at_most=worst, mean_at_most=mean)
    sizes = [(taps, block) for block, counts in SIZES.items() for taps in counts]
    assert not set(sizes) & {size[:2] for size in _trials.stream_sizes()}
    works = {size: Workload(*size, dtype) for size in sizes}
    races = typical_races(race, sizes, lambda size: works[size].contenders(METHODS))
    for size, times in races.items():
        detail = f"{describe(times)}; {works[size].stream('auto').plan.method}"
        report(measure, "{} taps by {}".format(*size), auto_overhead(times), detail)


@each_precision
@each_instruction_set
def test_built_in(race, report, use_calibration, isa, dtype):
    use_calibration(os.devnull, isa)
    race_all(race, report, "built-in", isa, dtype)


@each_precision
@each_instruction_set
def test_calibrated(race, report, use_calibration, tmp_path_factory, isa, dtype):
    file = tmp_path_factory.getbasetemp() / f"calibration-{isa}.json"
    use_calibration(file, isa)
    if not file.exists():
        fl.profile.save_calibration()
    assert fl.info().calibration == str(file)
    race_all(race, report, "calibrated", isa, dtype)


@each("samples", [300, 3000, 30_000, 1 << 20])
@each_precision
def test_one_shot(race, report, dtype, samples):
    x = noise(samples, dtype)
    filters = {taps: noise(taps, dtype, seed=1) for taps in (16, 33, 50, 90, 150, 280)}
    cases = {
        taps: {method: partial(fl.convolve, x, h, method=method) for method in METHODS}
        for taps, h in filters.items()
    }
    for taps, times in typical_races(race, cases, cases.get).items():
        case = f"{dtype}, {taps} taps, {samples} samples"
        report(ONE_SHOT, case, auto_overhead(times), describe(times))


@each("block", [64, 1024, 65536])
def test_two_runs_agree(report, block):
    runs = [fl.profile.crossover([4, 16, 64, 256, 1024, 4096], block) for _ in range(2)]
    for rival in ("fft", "numpy-fft"):
        first, second = (run.crossover(block, rival) for run in runs)
        if first.taps or second.taps:
            # A run that found none counts as the end of its range.
            ends = {"direct": 4096, rival: 4}
            low, high = sorted(found.taps or ends[found.always] for found in (first, second))
            detail = " and ".join(f"{c.taps} ({c.low} to {c.high})" for c in (first, second))
            report(AGREEMENT, f"blocks of {block}, {rival}", high / low, detail)
