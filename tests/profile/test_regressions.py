from dataclasses import replace

import pytest

from firlane.profile import compare, regressions
from firlane.profile._comparison import regression_report


def scaled(profile, factors):
    """With each cell's times multiplied by `factors(cell, contender)`."""
    cells = [
        replace(cell, seconds={n: t and t * factors(cell, n) for n, t in cell.seconds.items()})
        for cell in profile.cells
    ]
    return replace(profile, cells=tuple(cells))


def test_only_a_gain_that_falls_by_more_than_the_tolerance_counts(profile, tmp_path):
    slower = {(50, 8): 1.25, (50, 8192): 1.26, (5000, 8): 0.5, (5000, 8192): 2}
    new = scaled(profile, lambda c, name: slower[c.block, c.taps] if name == "auto" else 1)
    assert regressions(profile, new) == [new.cells[1], new.cells[3]]
    assert regressions(profile, new, tolerance=0.3) == [new.cells[3]]
    profile.to_json(tmp_path / "old.json")
    assert regressions(new, tmp_path / "old.json") == [profile.cells[2]]
    report = regression_report(profile, replace(new, cells=new.cells[2:]), 0.2)
    lines = [" ".join(line.split()) for line in report.splitlines()]
    assert "5,000 8,192 8.00x 4.00x 50.0% overlap-add overlap-add" in lines
    assert "Not compared: 2 cells that the new profile lacks." in lines
    assert lines[-1] == "1 of 2 cells regressed by more than 20%."


def test_a_slower_host_is_no_regression(profile):
    assert regressions(profile, scaled(profile, lambda *_: 3.3), tolerance=0) == []


@pytest.mark.parametrize(
    "change",
    [
        {"dtype": "float64"},
        {"channels": 3},
        {"interleaved": True},
        {"out_dtype": "int16"},
        {"one_shot": True},
        {"resample": (1, 2)},
    ],
)
def test_different_jobs_are_refused(profile, change):
    with pytest.raises(ValueError, match="different jobs"):
        regressions(profile, replace(profile, **change))


def test_what_does_not_change_the_job_is_allowed(profile):
    machine = replace(profile.machine, cpu="another", instruction_set="neon")
    assert regressions(profile, replace(profile, fs=None, machine=machine)) == []


def test_bad_arguments(profile):
    with pytest.raises(ValueError, match=r"0\.2 for 20%"):
        regressions(profile, profile, tolerance=20)
    with pytest.raises(TypeError, match="tolerance"):
        regressions(profile, profile, tolerance="20%")
    with pytest.raises(ValueError, match="in common"):
        regressions(profile, replace(profile, cells=()))
    with pytest.raises(ValueError, match="different jobs"):
        compare(profile, replace(profile, one_shot=True))
