"""`exact`, `approximate` and `workers`, from a patch and from `options`."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firlane._engine import threads
from firlane.compat import _reasons, _state, options, patch
from firlane.compat import numpy as fast_numpy

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

IMPULSE, TAPS = np.eye(1, 40_000)[0], np.linspace(1, 2, 2000)


def is_direct():
    return not signal.lfilter(TAPS, 1, IMPULSE)[len(TAPS) :].any()


@pytest.mark.parametrize("function", [patch, options])
@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"approximate": 1}, TypeError, "approximate must be True or False, not 1"),
        ({"exact": True, "approximate": True}, ValueError, "contradict"),
        ({"workers": 0}, ValueError, "workers=0"),
        ({"workers": 1.5}, TypeError, "workers|integer"),
    ],
)
def test_bad_options_are_refused_at_once(function, given, error, message):
    with pytest.raises(error, match=message):
        function(**given)
    assert "stand-in" not in repr(np.convolve)


def test_options_patch_nothing_nest_and_hold_over_a_patch(referee):
    with referee.taken():
        with options(exact=True):
            assert is_direct() and "stand-in" not in repr(np.convolve)
            with options(workers=2):
                assert not is_direct()
            assert is_direct()
        with patch(exact=True):
            with pytest.raises(KeyError), options():
                assert not is_direct()
                raise KeyError
            assert is_direct()
        assert not is_direct()


def test_options_hold_in_one_thread_or_task_alone():
    async def exact(inside, checked):
        with options(exact=True):
            inside.set()
            await checked.wait()
            return is_direct()

    async def other(inside, checked):
        await inside.wait()
        checked.set()
        return is_direct()

    async def both():
        events = asyncio.Event(), asyncio.Event()
        return await asyncio.gather(exact(*events), other(*events))

    assert asyncio.run(both()) == [True, False]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()  # Some Pythons give a new thread a copy of its maker's context.
        with options(exact=True):
            assert (is_direct(), pool.submit(is_direct).result()) == (True, False)


def test_the_options_of_nested_patches_are_joined():
    with patch(approximate=True, workers=3):
        with patch(workers=2):
            assert _state.current() == (False, True, 3)
        with patch(exact=True):
            assert _state.current() == (True, False, 3)
        assert _state.current() == (False, True, 3)
    assert _state.current() == (False, False, 1)


def image(x):
    return x.reshape(200, -1)


DIRECT_SUMS = {
    "np.convolve": lambda x: np.convolve(x, TAPS),
    "np.correlate": lambda x: np.correlate(TAPS, x, "full"),
    "convolve": lambda x: scipy_signal.convolve(x, TAPS, method="direct"),
    "correlate": lambda x: scipy_signal.correlate(x, TAPS, "same", "direct"),
    "upfirdn": lambda x: scipy_signal.upfirdn(TAPS, x, 1, 2),
    "resample_poly": lambda x: scipy_signal.resample_poly(x, 2, 1, window=TAPS),
    "decimate": lambda x: scipy_signal.decimate(x, 2, 2000, "fir"),
    "convolve2d": lambda x: scipy_signal.convolve2d(image(x), TAPS.reshape(40, 50)),
    "convolve, 2-D": lambda x: scipy_signal.convolve(
        image(x), TAPS.reshape(40, 50), method="direct"
    ),
}


@pytest.mark.parametrize("name", DIRECT_SUMS)
def test_approximate_lets_a_direct_sum_go_by_fft_and_the_report_says_so(referee, name):
    def outcome(**asked):
        with patch(**asked), referee.taken():
            result = DIRECT_SUMS[name](IMPULSE)
        return result, referee.tally.report().splitlines()[-1].partition("sped up")[2]

    (plain, hint), (exact, nothing) = outcome(), outcome(exact=True)
    assert_array_equal(plain, exact)
    assert np.count_nonzero(plain) <= len(TAPS) and nothing == ""
    assert re.fullmatch(rf"; {_reasons.COULD_GO_BY_FFT}, about [\d.]+ times faster", hint)

    result, remark = outcome(approximate=True)
    assert remark == f"; {_reasons.BY_FFT}"
    assert np.count_nonzero(result) > np.count_nonzero(plain)
    assert_allclose(result, plain, rtol=0, atol=1e-13)


@pytest.mark.parametrize("approximate", [False, True])
def test_a_short_sum_stays_direct_and_gets_no_remark(referee, approximate):
    with options(approximate=approximate), referee.taken():
        assert np.count_nonzero(fast_numpy.convolve(IMPULSE, TAPS[:12])) == 12
    assert referee.tally.report().endswith("sped up")


LARGE = DIRECT_SUMS | {
    "fftconvolve": lambda x: scipy_signal.fftconvolve(np.tile(x, 30), TAPS),
    "lfilter": lambda x: scipy_signal.lfilter(TAPS, 1, np.tile(x, 30)),
    "filtfilt": lambda x: scipy_signal.filtfilt(TAPS, 1, np.tile(x, 30)),
}


@pytest.mark.parametrize("name", LARGE)
def test_workers_share_a_large_call(referee, monkeypatch, name):
    x, helpers, submit = referee.noise(len(IMPULSE)), [], threads._submit
    monkeypatch.setattr(threads, "_submit", lambda job: helpers.append(job) or submit(job))
    with patch(), referee.taken():
        expected = LARGE[name](x)
    assert not helpers
    with patch(workers=2), referee.taken():
        assert_allclose(LARGE[name](x), expected, rtol=0, atol=1e-12 * np.abs(expected).max())
    assert helpers


def test_importing_and_patching_load_no_library(run_python):
    libraries = "scipy", "mne", "torch", "torchaudio", "soxr", "librosa"
    program = "import sys, firlane.compat as c; c.patch(approximate=True); print(*sys.modules)"
    assert not set(run_python(program).split()).intersection(libraries)
