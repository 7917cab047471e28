import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A developer's own calibration, which is read at import, must not steer the planner here.
os.environ["FIRLANE_CALIBRATION"] = os.devnull

from firlane import _engine, _runtime
from firlane._engine import memory, runner

# Every work area and every new result starts as NaN, so an output that nothing wrote shows.
memory.poison_fresh_memory(True)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of third-party test files beside the checkout, which is optional."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test files are not present")
    return folder


@pytest.fixture(params=_engine.instruction_sets())
def instruction_set(request):
    """Forces each instruction set that this CPU has, in turn."""
    previous = _engine.instruction_set()
    _runtime.use_instruction_set(request.param)
    yield request.param
    _runtime.use_instruction_set(previous)


@pytest.fixture
def routes_run():
    """The set of the names of the routes that have run."""
    runner.watch_routes(seen := set())
    yield seen
    runner.watch_routes(None)
