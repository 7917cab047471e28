import copy
import inspect
import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons, _state, patch, unpatch
from firlane.compat._adapters import ADAPTERS, adapter_for

scipy_signal = pytest.importorskip("scipy.signal")

NAMES = {module: adapter_for(module).reaches.split() for module in ("numpy", "scipy.signal")}
X, TAPS = np.random.default_rng(0).standard_normal(5000), np.hanning(64)


def functions():
    return [getattr(sys.modules[module], name) for module in NAMES for name in NAMES[module]]


ORIGINALS = functions()


def replaced():
    return {now is not before for now, before in zip(functions(), ORIGINALS, strict=True)}


def test_patch_and_unpatch(referee):
    expected = scipy_signal.lfilter(TAPS, 1, X)
    patch()
    try:
        assert replaced() == {True}
        assert_allclose(referee.ours(scipy_signal.lfilter, TAPS, 1, X), expected, atol=1e-13)
        assert_allclose(referee.ours(np.convolve, X, TAPS)[:5000], expected, atol=1e-13)
    finally:
        unpatch()
    assert replaced() == {False}
    unpatch()
    assert replaced() == {False}


def test_patches_nest_and_an_inner_one_cannot_loosen_exact():
    with patch():
        with patch(exact=True):
            with patch():
                assert _state.current().exact
            assert _state.current().exact
        assert (replaced(), _state.current().exact) == ({True}, False)
    assert replaced() == {False}


def test_blocks_may_end_in_any_order_and_undo_only_their_own_patch():
    first, second = patch(exact=True), patch()
    first.__exit__(None, None, None)
    assert (replaced(), _state.current().exact) == ({True}, False)
    with patch():
        unpatch()
    assert replaced() == {True}
    second.__exit__(None, None, None)
    assert replaced() == {False}


def test_an_exception_ends_the_patch():
    with pytest.raises(KeyError), patch():
        raise KeyError
    assert replaced() == {False}


def test_exact_must_be_a_boolean():
    with pytest.raises(TypeError, match="exact must be True or False, not 'no'"):
        patch(exact="no")
    assert replaced() == {False}


def test_a_function_kept_from_the_patch_is_the_original_until_the_next(referee):
    with patch():
        kept = np.convolve
        kept(X, TAPS)
    referee.tally.calls.clear()
    assert_array_equal(kept(X, TAPS), np.convolve(X, TAPS))
    assert not referee.tally.calls
    with patch():
        referee.ours(kept, X, TAPS)


def test_stand_ins_look_like_the_originals():
    with patch():
        for stand_in, original in zip(functions(), ORIGINALS, strict=True):
            assert (stand_in.__name__, stand_in.__doc__) == (original.__name__, original.__doc__)
            assert inspect.signature(stand_in) == inspect.signature(original)
            assert pickle.loads(pickle.dumps(stand_in)) is stand_in
            assert copy.deepcopy(stand_in) is stand_in
            assert {original: 1}[stand_in] == {stand_in: 1}[original]
        pickled = pickle.dumps(scipy_signal.lfilter)
    assert b"firlane" not in pickled
    assert pickle.loads(pickled) is scipy_signal.lfilter


@pytest.mark.parametrize("registered", ["before", "during"])
def test_array_function_handlers_still_match(registered):
    class Quantity:
        def __array_function__(self, function, types, args, kwargs):
            return handlers.get(function, NotImplemented)

    handlers = {np.convolve: "handled"} if registered == "before" else {}
    with patch():
        if registered == "during":
            handlers[np.convolve] = "handled"
        assert np.convolve(Quantity(), [1, 2]) == "handled"


def test_a_call_passed_on_does_not_come_back(referee):
    image = np.arange(1000.0, dtype="g").reshape(10, 10, 10)
    expected = scipy_signal.correlate(image, image, method="fft")
    with patch():
        result, reason = referee.call(scipy_signal.correlate, image, image, method="fft")
    assert reason == _reasons.RESULT_TYPE
    assert_array_equal(result, expected)


def test_non_finite_values_in_both_inputs(referee):
    x, taps = X.copy(), TAPS.copy()
    x[10], taps[10] = np.nan, np.nan
    expected = np.convolve(x, taps)
    with patch():
        assert_allclose(referee.ours(np.convolve, x, taps), expected, atol=1e-13)


def test_threads_patch_and_filter_at_once(referee):
    expected = np.convolve(X, TAPS)

    def work(_):
        with patch():
            return scipy_signal.fftconvolve(X, TAPS)

    with referee.taken(), ThreadPoolExecutor(4) as pool:
        for result in pool.map(work, range(100)):
            assert_allclose(result, expected, atol=1e-13)
    assert replaced() == {False}


def test_scipy_is_patched_as_it_loads_and_no_trace_is_left(run_python):
    run_python("""
        import sys
        import numpy as np
        from firlane.compat import patch

        finders, convolve = list(sys.meta_path), np.convolve
        with patch():
            assert "scipy" not in sys.modules
            import scipy.signal
            assert "stand-in" in repr(scipy.signal.lfilter)

            # A wrapper of the stand-in, made before its first call, must not be called back.
            stand_in = scipy.signal.lfilter
            scipy.signal.lfilter = lambda b, a, x, axis=-1, zi=None: stand_in(b, a, x, axis, zi)
            assert scipy.signal.lfilter([1], [1, -1], [1.0, 1.0]).tolist() == [1, 2]
            scipy.signal.lfilter = stand_in

        assert sys.meta_path == finders and np.convolve is convolve
        assert "stand-in" not in repr(scipy.signal.lfilter)
        assert type(scipy.signal.__loader__) is type(scipy.__loader__)
        assert scipy.signal.__spec__.loader is scipy.signal.__loader__
    """)


def test_our_module_may_be_what_loads_scipy(run_python):
    run_python("""
        from firlane.compat import patch
        patch()
        from firlane.compat import signal
        import scipy.signal
        for module in signal, scipy.signal:
            assert module.lfilter([1], [1, -1], [1.0, 1.0]).tolist() == [1, 2]
    """)


def test_without_scipy(run_python):
    run_python("""
        import sys
        sys.modules["scipy"] = None
        import numpy as np
        import firlane.compat

        with firlane.compat.patch():
            assert np.convolve(np.ones(5000), np.ones(100)).max() == 100
        try:
            from firlane.compat import signal
        except ImportError as error:
            assert "pip install scipy" in str(error), error
        else:
            raise AssertionError
    """)


def test_the_manual_lists_the_table_of_adapters():
    page = (Path(__file__).resolve().parents[2] / "docs" / "drop-in.md").read_text(encoding="utf-8")
    table = page.partition("| Library | Calls | Needs |\n|---|---|---|\n")[2].partition("\n\n")[0]
    assert [re.findall("`(.*?)`", row) for row in table.splitlines()] == [
        [each.module, *each.reaches.split(), *["approximate"] * each.needs_approximate]
        for each in ADAPTERS
    ]
