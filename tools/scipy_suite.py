"""Run SciPy's own installed tests of the replaced functions, without and with the patch.

Fails if a test passes without the patch and not with it, or if a replaced function took no call.
Arguments go to pytest, as in `python tools/scipy_suite.py -k lfilter`.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

TEST_FILES = ("test_signaltools.py", "test_upfirdn.py", "test_result_type.py")


class Outcomes:
    """A pytest plugin that keeps each test's outcome, and the text of each failure."""

    def __init__(self):
        self.by_test = {}
        self.failures = {}

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failures[report.nodeid] = report.longreprtext
        if report.when == "call" or not report.passed:
            self.by_test[report.nodeid] = report.outcome


def run_here(patched, result_file, pytest_arguments):
    import pytest

    from firlane.compat import _state, patch
    from firlane.compat._tally import Tally

    tally = _state.tally = Tally()
    if patched:
        patch()  # Before collection, since the test files import the functions by name.
    scipy_folder = Path(importlib.util.find_spec("scipy").origin).parent
    files = [str(scipy_folder / "signal" / "tests" / name) for name in TEST_FILES]
    options = ["-q", "--tb=short", "-p", "no:cacheprovider", "-c", os.devnull]
    outcomes = Outcomes()
    status = pytest.main(
        [*files, *options, f"--rootdir={scipy_folder}", *pytest_arguments], plugins=[outcomes]
    )
    result = {
        "finished": status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED),
        "outcomes": outcomes.by_test,
        "failures": outcomes.failures,
        "taken": sorted({call.function for call in tally.calls if not call.reason}),
        "report": tally.report(lines=False),
    }
    result_file.write_text(json.dumps(result))


def run_apart(patched, pytest_arguments):
    """The result of one run, in a fresh process and an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        result_file = Path(folder, "result.json")
        command = [sys.executable, Path(__file__).resolve(), f"--result-file={result_file}"]
        command += ["--patched"] * patched + pytest_arguments
        process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        result = json.loads(result_file.read_text()) if result_file.exists() else None
    if result is None or not result["finished"]:
        sys.exit(f"{process.stdout}{process.stderr}\npytest did not finish ({process.returncode})")
    counts = Counter(result["outcomes"].values())
    summary = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(counts.items()))
    print(f"{'with' if patched else 'without'} the patch: {summary}", flush=True)
    return result


def compare(pytest_arguments):
    import scipy

    from firlane.compat._originals import NAMES

    print(f"SciPy {scipy.__version__}: {', '.join(TEST_FILES)}", flush=True)
    plain = run_apart(False, pytest_arguments)
    patched = run_apart(True, pytest_arguments)
    print(patched["report"])

    passing = [test for test, outcome in plain["outcomes"].items() if outcome == "passed"]
    broken = [test for test in passing if patched["outcomes"].get(test) != "passed"]
    for test in broken:
        print(f"\nBROKEN {test}\n{patched['failures'].get(test, 'It did not run.')}")
    idle = [name for name in NAMES["scipy.signal"] if f"signal.{name}" not in patched["taken"]]
    if idle and not pytest_arguments:
        print(f"firlane took no call of {', '.join(idle)}, so their tests prove nothing")
        return 1
    print(f"{len(broken)} of {len(passing):,} passing tests broken by the patch")
    return 1 if broken or not passing else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--result-file", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--patched", action="store_true", help=argparse.SUPPRESS)
    args, pytest_arguments = parser.parse_known_args()
    if args.result_file:
        return run_here(args.patched, args.result_file, pytest_arguments)
    return compare(pytest_arguments)


if __name__ == "__main__":
    sys.exit(main())
