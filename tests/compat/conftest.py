import contextlib
import subprocess
import sys
import textwrap
import warnings

import numpy as np
import pytest

from firlane.compat import _rules, _state
from firlane.compat._tally import Tally


class Referee:
    """Calls a replacement and its original alike, and knows which of them did the work."""

    def __init__(self, tally):
        self.tally = tally

    @staticmethod
    def noise(shape, dtype=np.float64, seed=0):
        rng = np.random.default_rng(seed)
        kind = np.dtype(dtype).kind
        if kind in "iub":
            return rng.integers(-20 * (kind == "i"), 2 if kind == "b" else 20, shape).astype(dtype)
        x = rng.standard_normal(shape)
        return (x + 1j * rng.standard_normal(shape) if kind == "c" else x).astype(dtype)

    def call(self, function, *args, **kwargs):
        """The result, and why the call was passed on: "" if it was ours."""
        self.tally.calls.clear()
        result = function(*args, **kwargs)
        (call,) = self.tally.calls
        return result, call.reason

    def ours(self, function, *args, **kwargs):
        result, reason = self.call(function, *args, **kwargs)
        assert reason == ""
        return result

    @contextlib.contextmanager
    def passed_on(self, reason):
        """Assert that the block makes calls, and that each is passed on for `reason`."""
        self.tally.calls.clear()
        yield
        assert {call.reason for call in self.tally.calls} == {reason}

    def taken(self):
        """Assert that the block makes calls, and that firlane takes each."""
        return self.passed_on("")

    def agrees(self, ours, original, *args, reason="", **kwargs):
        """`compare`, and assert the outcome: by default, that firlane took the call."""
        assert self.compare(ours, original, *args, **kwargs) == reason

    def follows(self, ours, original, *args, taken, **kwargs):
        """`compare`, and assert that a valid call is firlane's if and only if `taken()` is true."""
        reason = self.compare(ours, original, *args, **kwargs)
        assert reason is None or (reason == "") == bool(taken()), reason

    def compare(self, ours, original, *args, scale=None, **kwargs):
        """Assert equal results or equal errors; return the reason, or None after an error.

        The tolerance is 100 epsilons of the least precise array times `scale`, by default the
        largest finite output. Sums here have at most a few hundred terms.
        """
        arrays = [value for value in (*args, *kwargs.values()) if isinstance(value, np.ndarray)]
        before = [array.copy() for array in arrays]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                expected = original(*args, **kwargs)
            except Exception as error:
                with pytest.raises(type(error)) as caught:
                    ours(*args, **kwargs)
                assert str(caught.value) == str(error)
                return None
            result, reason = self.call(ours, *args, **kwargs)

        assert type(result) is type(expected)
        several = isinstance(expected, tuple)
        for got, wanted in zip(
            *((result, expected) if several else ([result], [expected])), strict=True
        ):
            got, wanted = np.asarray(got), np.asarray(wanted)
            assert (got.shape, got.dtype) == (wanted.shape, wanted.dtype)
            if reason:
                np.testing.assert_array_equal(got, wanted)
                continue
            assert got.flags.writeable
            assert not any(np.shares_memory(got, array) for array in arrays)
            # SciPy transforms half precision as single.
            types = [np.result_type(a, np.float32) for a in (got, *arrays) if a.dtype.kind in "fc"]
            largest = np.abs(wanted).max(initial=1, where=np.isfinite(wanted))
            size = largest if scale is None else scale
            tolerance = 100 * max(np.finfo(dtype).eps for dtype in types) * size
            np.testing.assert_allclose(got, wanted, rtol=0, atol=tolerance)
        for array, copy in zip(arrays, before, strict=True):
            np.testing.assert_array_equal(array, copy)
        return reason


@pytest.fixture(scope="session")
def tally():
    return Tally()


@pytest.fixture
def referee(tally, monkeypatch):
    monkeypatch.setattr(_state, "tally", tally)
    return Referee(tally)


@pytest.fixture
def any_size():
    """Take calls even where the original is as fast, so that small cases test our code."""
    _rules.take_any_size(True)
    yield
    _rules.take_any_size(False)


@pytest.fixture
def run_python(tmp_path):
    """Run a program in a fresh Python, where warnings are errors. Returns what it printed."""

    def run(program, *arguments):
        command = [sys.executable, "-W", "error", "-c", textwrap.dedent(program), *arguments]
        process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert process.returncode == 0, process.stderr
        return process.stdout

    return run
