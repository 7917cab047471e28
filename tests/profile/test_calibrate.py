import json
import os
import subprocess
import sys

import numpy as np
import pytest

import firlane as fl
from firlane._engine import COST_TERMS
from firlane._engine.terms import completed_costs
from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration
from firlane.profile import _calibrate
from firlane.profile._array_trials import ArrayJob
from firlane.profile._fit import Trial
from firlane.profile._peer_trials import peer_jobs
from firlane.profile._trials import Size

FEW_SIZES = [Size(40, 512), Size(3000, 64, 2, outputs=3), Size(300, 5, is_complex=True)]
FEW_SIZES += [ArrayJob("convolve", (20, 400), (40,), ("int16", "real"), {}), peer_jobs()[0]]


@pytest.fixture
def file(tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIRLANE_CALIBRATION", str(tmp_path / "new" / "costs.json"))
        patch.setattr(_calibrate, "sizes", lambda: FEW_SIZES)
        yield tmp_path / "new" / "costs.json"
    fl._runtime.use_instruction_set(fl.info().instruction_set)


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def test_saving_writes_a_file_that_this_process_and_the_next_use(file):
    result = fl.profile.save_calibration(effort=0.1)
    info = fl.info()
    assert result.path == info.calibration == str(file)
    assert str(file) in str(result)
    costs = json.loads(file.read_text())["cpus"][info.cpu][info.instruction_set]
    assert tuple(costs["float32"]) == tuple(costs["float64"]) == COST_TERMS
    assert costs != _built_in_costs.COSTS[info.instruction_set]
    child = run_python("import firlane; print(firlane.info().calibration)")
    assert (child.stdout, child.stderr) == (f"{file}\n", "")


def test_the_planner_obeys_the_saved_costs(file):
    info = fl.info()
    built_in = _built_in_costs.COSTS[info.instruction_set]
    dear_ffts = {precision: {**costs, "block": 1e8} for precision, costs in built_in.items()}
    code = "import firlane; print(firlane.FIRFilter([1.0] * 5000, block_size=65536).plan.method)"
    assert run_python(code).stdout != "direct\n"
    _calibration.save(str(file), info.cpu, info.instruction_set, dear_ffts)
    assert run_python(code).stdout == "direct\n"


def test_a_damaged_file_costs_one_warning_and_no_result(file):
    file.parent.mkdir()
    file.write_text('{"format": "firlane-calibration", "vers')
    child = run_python("import firlane as fl; fl.info(); print(fl.convolve([1, 2], [1, 1]))")
    assert child.stdout == "[1. 3. 2.]\n"
    assert child.stderr.count("is damaged") == 1


def test_an_interrupted_calibration_changes_nothing(file):
    def progress(done, note):
        if note == "float64":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fl.profile.save_calibration(effort=0.1, progress=progress)
    assert list(file.parent.iterdir()) == []
    assert fl.info().calibration != str(file)


@pytest.mark.parametrize("place", ["folder", "null"])
def test_a_place_that_cannot_hold_the_file_is_refused_before_timing(place, tmp_path, monkeypatch):
    monkeypatch.setenv("FIRLANE_CALIBRATION", os.devnull if place == "null" else str(tmp_path))
    with pytest.raises(ValueError, match="FIRLANE_CALIBRATION"):
        fl.profile.save_calibration(progress=lambda *_: pytest.fail("timing began"))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_rival_plans_are_right_and_differ_in_their_terms(instruction_set, dtype):
    for job in _calibrate.sizes()[::23]:
        plans = job.plans(dtype).values()
        for plan in plans:
            plan.contender()  # It checks the plan's output.
        assert len({str(plan.terms) for plan in plans}) == len(plans) > 0


def test_the_originals_are_not_timed_while_they_are_patched():
    job = peer_jobs()[0]
    assert job.plans("float64")
    with fl.compat.patch():
        assert not job.plans("float64")


def test_an_overhead_of_the_drop_in_follows_the_call_that_was_timed():
    prior = completed_costs(_built_in_costs.COSTS["avx2"]["float64"])
    factors = {"numpy_call": 3, "call": 1, "track": 1}
    workloads = [[Trial({term: 1}, factor * prior[term])] for term, factor in factors.items()]
    costs = _calibrate.fit_terms(workloads, prior)
    assert costs["drop_in_call"] == pytest.approx(3 * prior["drop_in_call"], rel=0.02)
    assert costs["upfirdn_call"] == pytest.approx(prior["upfirdn_call"], rel=0.02)


def test_built_in_costs_cover_every_term_and_grow_with_the_transform():
    for tables in _built_in_costs.COSTS.values():
        for costs in tables.values():
            assert tuple(costs) == COST_TERMS
            assert min(costs.values()) >= 0
            transforms = [costs[f"transform_{1 << power}"] for power in range(14, 27, 3)]
            assert np.all(np.diff(transforms) > 0)
