"""Check that the patch changes nothing for libraries that call SciPy and NumPy.

Runs ObsPy's installed offline signal tests without and with the patch, and compares the results of
the calls in client_jobs.py. Fails on a broken test, a different result, or a call of which firlane
took no part. Other arguments go to pytest, as in `python tools/client_suite.py -k correlate`.
"""

import argparse
import sys

import numpy as np
from client_jobs import jobs
from scipy_suite import compare

from firlane.compat import _state, patch
from firlane.compat._tally import Tally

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


def compare_jobs():
    failures = 0
    with patch():  # Some modules import SciPy's functions by name.
        calls = jobs()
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


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--no-tests", action="store_true", help="only compare the calls")
    args, pytest_arguments = parser.parse_known_args()
    same = compare_jobs()
    if args.no_tests:
        return 0 if same else 1
    # ObsPy's own conftest.py leaves out the tests that need a network.
    unbroken, taken = compare("obspy", ["signal/tests"], pytest_arguments)
    if not (taken or pytest_arguments):
        print("firlane took no call, so the tests prove nothing")
        return 1
    return 0 if same and unbroken else 1


if __name__ == "__main__":
    sys.exit(main())
