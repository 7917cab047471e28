"""The fixtures of every benchmark: `race` times contenders, `report` adds a ratio to the table.

    from ratios import Measure, describe

    GAIN = Measure("sort against sorted", at_least=2, mean_at_least=3)

    def test_sort(race, report):
        times = race({"ours": ours, "peer": peer}, expected=peer())
        report(GAIN, "1000 items", times["peer"] / times["ours"], describe(times))

Skip a missing peer with `pytest.importorskip`. A missed target is marked in the table, and fails
the run only under --fail-on-miss.
"""

import os

# Every contender gets one thread. OpenBLAS reads these when NumPy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import platform
import time
from importlib import metadata

import numpy as np
import pytest
from ratios import Table, as_json

import firlane as fl
from firlane.profile._timing import Contender, alternate, check_output, tolerance_for

TABLE = Table()


def pytest_addoption(parser):
    parser.addoption(
        "--effort", type=float, default=1.0, help="time each case this many times as long"
    )
    parser.addoption(
        "--baseline", help="a wheel of an earlier firlane, or one unpacked, for test_baseline.py"
    )
    parser.addoption("--fail-on-miss", action="store_true", help="fail if a target is missed")


@pytest.fixture
def race(record, request):
    """`race(contenders, ...)` checks and times them in turns; returns {name: seconds per call}.

    `contenders` maps names to calls without arguments. Each is first called once, and its result
    is compared with `expected` (by default the first one's result) to a relative L2 `tolerance`,
    or handed to `check(name, result)` if that is given. A `Contender`, as made by
    `firlane.profile._streams.Workload`, has been checked already.

    The race takes about `seconds`, but a slow contender still runs `min_rounds` times. Each one's
    best time counts. A ratio near 1 would be swamped by a quiet moment that only one of them had,
    so `paired=True` gives the times of the round in which the first two have their median ratio.
    """
    effort = request.config.getoption("--effort")

    def run(
        contenders,
        *,
        expected=None,
        tolerance=None,
        check=None,
        seconds=0.4,
        min_rounds=5,
        paired=False,
    ):
        ready = {}
        for name, call in contenders.items():
            ready[name] = call if isinstance(call, Contender) else Contender(call)
            if isinstance(call, Contender):
                continue
            result = call()
            if check is not None:
                check(name, result)
                continue
            result = np.array(result)
            expected = result if expected is None else expected
            allowed = tolerance_for(np.result_type(result, 1.0)) if tolerance is None else tolerance
            check_output(name, result, expected, allowed)
        turns = alternate(
            ready,
            seconds=seconds * effort,
            rounds=max(round(min(16, seconds / 0.008) * effort), min_rounds),
            min_rounds=max(round(min_rounds * effort), 1),
        )
        record(turns)
        if paired:
            by_ratio = sorted(zip(*turns.values(), strict=False), key=lambda one: one[0] / one[1])
            return dict(zip(turns, by_ratio[len(by_ratio) // 2], strict=True))
        return {name: min(times) for name, times in turns.items()}

    return run


@pytest.fixture
def record(benchmark):
    """`record({contender: [seconds, ...]})` hands rounds to pytest-benchmark, for its JSON.

    A test that reports ratios and records no rounds gets one entry, of its whole duration.
    """
    rounds, start = {}, time.perf_counter()

    def add(turns):
        for name, times in turns.items():
            rounds.setdefault(name, []).extend(times)

    yield add
    benchmark.skipped = True  # Silences the warning that pytest-benchmark's own loop is unused.
    if benchmark.extra_info and not rounds:
        rounds["whole test"] = [time.perf_counter() - start]
    for contender, times in rounds.items():
        # Its public calls time one function alone, and so cannot alternate.
        stats = benchmark._make_stats(1)
        stats.group = benchmark.name
        stats.name += f" {contender}"
        stats.fullname += f" {contender}"
        for seconds in times:
            stats.update(seconds)


@pytest.fixture
def report(benchmark, record):
    """`report(measure, case, ratio, detail="")` adds a row to the table, and to `extra_info`."""

    def add(measure, case, ratio, detail=""):
        TABLE.add(measure, case, ratio, detail)
        benchmark.extra_info["instruction_set"] = fl.info().instruction_set
        benchmark.extra_info.setdefault("ratios", []).append(as_json(measure, case, ratio))

    return add


@pytest.fixture
def use_instruction_set():
    """A call that switches the instruction set until the test ends, or skips if there is none."""
    before = fl.info()

    def use(name):
        if name not in before.available:
            pytest.skip(f"this CPU has no {name}")
        fl._runtime.use_instruction_set(name)

    yield use
    fl._runtime.use_instruction_set(before.instruction_set)


def pytest_sessionfinish(session):
    if session.config.getoption("--fail-on-miss") and TABLE.misses():
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def _version(package):
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} not installed"


def pytest_terminal_summary(terminalreporter):
    if not TABLE.cases:
        return
    terminalreporter.section("ratios")
    info = fl.info()
    peers = ", ".join(map(_version, ("numpy", "scipy", "ipp", "pedalboard")))
    terminalreporter.line(f"firlane {info.version}, {info.instruction_set} on {info.cpu}")
    terminalreporter.line(f"Python {platform.python_version()}, {peers}")
    for text, missed in TABLE.lines():
        terminalreporter.line(text, red=missed)
    terminalreporter.line(f"Targets missed: {TABLE.misses()}", bold=True)
