"""The built-in costs are what tools/fit_built_in_costs.py makes of the recorded timings."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from firlane._engine.terms import COST_TERMS
from firlane._tuning.built_in_costs import COSTS
from firlane.profile._calibrate import KINDS


@pytest.fixture(scope="module")
def tool():
    with mock.patch.dict(os.environ):
        file = Path(__file__).parents[2] / "tools" / "fit_built_in_costs.py"
        return SimpleNamespace(**runpy.run_path(str(file)))


def test_the_tool_reproduces_them(tool):
    fitted = tool.fitted_costs()
    assert len(fitted) >= 6
    for column, costs in fitted.items():
        instruction_set, precision = column.split()
        # They are written with four digits.
        assert COSTS[instruction_set][precision] == pytest.approx(costs, rel=1e-3, abs=1e-6)


def test_the_timings_reach_every_job_and_nearly_every_term(tool):
    # These keep the ratios of terms.py, which were measured apart.
    untimed = ("drop_in_", "ndimage_rule", "signal_kernel", "fast_tap", "row_end_tap")
    wanted = {term for term in COST_TERMS if not term.startswith(("transform_", *untimed))}
    charged = set()
    for file in tool.TIMINGS.glob("*.json.gz"):
        for kinds in tool.read(file).values():
            assert {*kinds} == {*KINDS}
            jobs = [plans for piece in kinds.values() for plans in piece["jobs"].values()]
            charged.update(term for plans in jobs for terms, _ in plans.values() for term in terms)
    assert wanted - charged == set()
