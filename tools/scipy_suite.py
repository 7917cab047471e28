"""Run SciPy's own installed tests of the replaced functions, without and with the patch.

Fails if a test passes without the patch and not with it, or if a replaced function took no call.
Most of the tests are too small to be worth taking, so a third run takes calls of any size.
Arguments go to pytest, as in `python tools/scipy_suite.py -k lfilter`.
"""

import argparse
import importlib.metadata
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

SIGNAL_TESTS = ("signaltools", "upfirdn", "result_type", "savitzky_golay")
TEST_FILES = [f"signal/tests/test_{name}.py" for name in SIGNAL_TESTS]
TEST_FILES += ["ndimage/tests/test_filters.py", "ndimage/tests/test_datatypes.py"]
RUNS = {"plain": "without the patch", "patched": "with the patch", "any-size": "at any size"}


class Outcomes:
    """A pytest plugin that keeps each test's outcome, and the text of each failure."""

    def __init__(self):
        self.by_test = {}
        self.failures = {}

    def pytest_collection_modifyitems(self, items):
        # SciPy's convolves 2 GB of integers, which are passed on, and takes a minute.
        items[:] = [item for item in items if not item.name.startswith("test_large_array")]

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failures[report.nodeid] = report.longreprtext
        if report.when == "call" or not report.passed:
            self.by_test[report.nodeid] = report.outcome


def run_here(run, package, files, pytest_arguments, result_file):
    import pytest

    from firlane.compat import _rules, _state, patch
    from firlane.compat._tally import Tally

    tally = _state.tally = Tally()
    _rules.take_any_size(run == "any-size")
    if run != "plain":
        patch()  # Before collection, since the test files import the functions by name.
    folder = Path(importlib.util.find_spec(package).origin).parent
    files = [str(folder / name) for name in files]
    options = ["-q", "--tb=short", "-p", "no:cacheprovider", "-c", os.devnull]
    outcomes = Outcomes()
    status = pytest.main(
        [*files, *options, f"--rootdir={folder}", *pytest_arguments], plugins=[outcomes]
    )
    result = {
        "finished": status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED),
        "outcomes": outcomes.by_test,
        "failures": outcomes.failures,
        "taken": sorted({call.function for call in tally.calls if not call.reason}),
        "report": tally.report(lines=False),
    }
    Path(result_file).write_text(json.dumps(result))


def run_apart(run, package, files, pytest_arguments):
    """The result of one run, in a fresh process and an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        result_file = Path(folder, "result.json")
        job = json.dumps([run, package, files, pytest_arguments, str(result_file)])
        command = [sys.executable, Path(__file__).resolve(), f"--job={job}"]
        process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        result = json.loads(result_file.read_text()) if result_file.exists() else None
    if result is None or not result["finished"]:
        sys.exit(f"{process.stdout}{process.stderr}\npytest did not finish ({process.returncode})")
    counts = Counter(result["outcomes"].values())
    summary = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(counts.items()))
    print(f"{RUNS[run]}: {summary}", flush=True)
    return result


def compare(package, files, pytest_arguments, runs=("patched",)):
    """Whether the patch breaks no test, and the functions of which firlane took a call."""
    print(f"{package} {importlib.metadata.version(package)}: {', '.join(files)}", flush=True)
    plain = run_apart("plain", package, files, pytest_arguments)
    passing = [test for test, outcome in plain["outcomes"].items() if outcome == "passed"]
    broken, taken = set(), set()
    for run in runs:
        patched = run_apart(run, package, files, pytest_arguments)
        print(patched["report"].splitlines()[0])
        taken.update(patched["taken"])
        for test in passing:
            if patched["outcomes"].get(test) != "passed":
                print(f"\nBROKEN {test}\n{patched['failures'].get(test, 'It did not run.')}")
                broken.add(test)
    print(patched["report"].partition("\n")[2])
    print(f"{len(broken)} of {len(passing):,} passing tests broken by the patch", flush=True)
    return bool(passing) and not broken, taken


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--job", type=json.loads, help=argparse.SUPPRESS)
    args, pytest_arguments = parser.parse_known_args()
    if args.job:
        return run_here(*args.job)

    from firlane.compat._adapters import adapter_for

    unbroken, taken = compare("scipy", TEST_FILES, pytest_arguments, ("patched", "any-size"))
    expected = [f"signal.{name}" for name in adapter_for("scipy.signal").reaches.split()]
    expected += [
        f"ndimage.{name}" for name in ("correlate1d", "convolve1d", "correlate", "convolve")
    ]
    idle = sorted(set(expected) - {function.split()[0] for function in taken})
    if idle and not pytest_arguments:
        print(f"firlane took no call of {', '.join(idle)}, so their tests prove nothing")
        return 1
    return 0 if unbroken else 1


if __name__ == "__main__":
    sys.exit(main())
