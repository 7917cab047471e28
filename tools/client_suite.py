"""Check that the patch changes nothing for the installed libraries that it reaches.

Compares the results of the calls in client_jobs.py without and with the patch, runs our tests of
the adapters, and runs ObsPy's offline signal tests both ways. Fails on a broken or skipped test,
a different result, or a call of which firlane took no part. Other arguments go to pytest, as in
`python tools/client_suite.py --library mne -k random`.
"""

import argparse
import importlib.metadata
import sys
from pathlib import Path

import numpy as np
import pytest
from client_jobs import JOBS, jobs
from scipy_suite import Outcomes, compare

from firlane.compat import _state, patch
from firlane.compat._tally import Tally

TESTS = Path(__file__).resolve().parents[1] / "tests" / "compat"
TESTED = ("librosa", "mne", "torchaudio")

# How far results may differ, in epsilons of their type times their largest value. Whole numbers,
# such as masks, labels and peaks, must be equal.
EPSILONS = 200


def difference(ours, theirs):
    """In the units of EPSILONS."""
    if isinstance(theirs, (tuple, list)):
        return max(difference(*pair) for pair in zip(ours, theirs, strict=True))
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if (ours.shape, ours.dtype) != (theirs.shape, theirs.dtype):
        return np.inf
    if np.array_equal(ours, theirs):
        return 0.0
    if theirs.dtype.kind not in "fc":
        return np.inf
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max() / np.finfo(theirs.dtype).eps)


def compare_jobs(libraries):
    failures = 0
    with patch():  # Some modules import SciPy's functions by name.
        calls = jobs(libraries)
    for name, job in calls.items():
        theirs = job()
        tally = _state.tally = Tally()
        with patch():
            ours = job()
        _state.tally = None
        taken = sum(count for call, count in tally.calls.items() if not call.reason)
        error = difference(ours, theirs)
        verdict = "DIFFERENT" if not error <= EPSILONS else "" if taken else "NOT REACHED"
        failures += bool(verdict)
        print(f"  {name:48} {taken:4} calls taken  {error:6.1f} epsilons  {verdict}".rstrip())
    print(f"{failures} of the calls failed", flush=True)
    return not failures


def run_tests(libraries, pytest_arguments):
    files = [str(TESTS / f"test_{name}.py") for name in libraries]
    outcomes = Outcomes()
    options = ["-q", "--tb=short", "-p", "no:cacheprovider", *pytest_arguments]
    status = pytest.main([*files, *options], plugins=[outcomes])
    # A library that fails to import would have its whole file skipped.
    ran = {Path(test.partition("::")[0]).stem for test in outcomes.by_test}
    has_all = bool(pytest_arguments) or len(ran) == len(files)
    return status == 0 and has_all and "skipped" not in outcomes.by_test.values()


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    everything = list(dict.fromkeys([*JOBS, *TESTED]))
    parser.add_argument("--library", action="append", choices=everything, help="default: all")
    parser.add_argument("--quick", action="store_true", help="leave out ObsPy's own tests")
    args, pytest_arguments = parser.parse_known_args()
    libraries = args.library or everything
    print(", ".join(f"{name} {importlib.metadata.version(name)}" for name in libraries), flush=True)

    passed = True
    if tested := [name for name in libraries if name in TESTED]:
        passed &= run_tests(tested, pytest_arguments)
    if JOBS.keys() & set(libraries):
        passed &= compare_jobs(libraries)
    if "obspy" in libraries and not args.quick:
        # ObsPy's own conftest.py leaves out the tests that need a network.
        unbroken, taken = compare("obspy", ["signal/tests"], pytest_arguments)
        if not (taken or pytest_arguments):
            print("firlane took no call, so the tests prove nothing")
        passed &= unbroken and bool(taken or pytest_arguments)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
