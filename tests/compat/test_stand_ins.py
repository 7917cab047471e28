"""Whatever worked with the original works with our replacement, during the patch and after it."""

import copy
import functools
import inspect
import os
import pickle
import sys
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose

from firlane.compat import _reasons, patch
from firlane.compat import numpy as fast_numpy
from firlane.compat._adapters import adapter_for

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")
ndimage = pytest.importorskip("firlane.compat.ndimage")

X, TAPS = np.random.default_rng(0).standard_normal(5000), np.hanning(64)
OURS = {"numpy": fast_numpy, "scipy.signal": signal, "scipy.ndimage": ndimage}
NAMES = [(module, name) for module in OURS for name in adapter_for(module).reaches.split()]


@pytest.fixture(params=["ours", "during the patch", "after the patch"])
def pairs(request):
    """Each replacement, with its original."""
    originals = [getattr(sys.modules[module], name) for module, name in NAMES]
    with patch() as layer:
        homes = OURS if request.param == "ours" else sys.modules
        found = zip(
            [getattr(homes[module], name) for module, name in NAMES], originals, strict=True
        )
        replaced = [(ours, theirs) for ours, theirs in found if ours is not theirs]
        assert len(replaced) == (len(NAMES) if request.param == "ours" else 14)
        if request.param != "during the patch":
            layer.__exit__()
        yield replaced


def test_they_bind_as_the_originals_do(pairs):
    for ours, theirs in pairs:
        holder = type("Holder", (), {"ours": ours, "theirs": theirs})()
        assert inspect.ismethod(holder.ours) == inspect.ismethod(holder.theirs)
        assert type(holder).ours is ours


def test_a_bound_replacement_gets_its_instance(referee):
    with patch():
        for function in np.convolve, scipy_signal.convolve, signal.convolve, fast_numpy.convolve:
            samples = type("Samples", (list,), {"filtered": function})(X)
            assert_allclose(referee.ours(samples.filtered, TAPS), function(X, TAPS))


def test_inspect_finds_their_source(pairs):
    for ours, theirs in pairs:
        assert os.path.exists(inspect.getfile(ours))
        assert f"def {theirs.__name__}(" in inspect.getsource(ours)
        assert list(inspect.signature(ours).parameters) == [*inspect.signature(theirs).parameters]
        if inspect.isfunction(theirs):
            assert inspect.getfullargspec(ours).args == inspect.getfullargspec(theirs).args


def test_they_have_weak_references_if_the_originals_do(pairs):
    for ours, theirs in pairs:
        if inspect.isfunction(theirs):
            assert weakref.WeakKeyDictionary({theirs: 1})[ours] == 1


@pytest.mark.parametrize("pickler", ["pickle", "cloudpickle"])
def test_they_and_the_originals_pickle_by_name(pairs, pickler):
    dumps = pytest.importorskip(pickler).dumps
    for ours, theirs in pairs:
        assert copy.copy(ours) is copy.deepcopy(ours) is ours
        assert pickle.loads(dumps(ours)) == ours and len(dumps(ours)) < 150
        assert pickle.loads(dumps(theirs)) is theirs


def test_an_original_pickled_in_the_patch_is_read_without_firlane():
    convolve = np.convolve
    with patch():
        pickled = pickle.dumps([convolve, np.sum])
    assert b"firlane" not in pickled
    assert pickle.loads(pickled) == [convolve, np.sum]
    assert b"__call__" not in pickle.dumps(convolve)


@pytest.mark.parametrize("order", ["plain patched plain", "patched plain patched"])
def test_numba_compiles_in_any_order(run_python, order):
    pytest.importorskip("numba")
    program = """
        import contextlib, os, sys
        import numpy as np
        from firlane.compat import patch

        os.environ["NUMBA_OPT"] = "0"  # It compiles sooner.
        x = np.arange(4.0)
        for step in sys.argv[1].split():
            with patch() if step == "patched" else contextlib.nullcontext():
                import numba

                first = numba.njit(lambda x: np.convolve(x, x)[2])
                assert first(x) == 1
                if step == "patched":
                    kept = np.convolve
        assert numba.njit(lambda x: kept(x, x)[3])(x) == 4
    """
    run_python(program, order)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("is_stuck", [False, True])
def test_a_child_forked_while_another_thread_patches_can_patch(run_python, is_stuck):
    program = """
        import os, signal, sys, threading, time, warnings
        import numpy as np
        from firlane.compat import _patch, patch

        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        inside, forked = threading.Event(), threading.Event()
        is_stuck, parent = sys.argv[1] == "True", os.getpid()

        class Slow:
            "Holds the patching thread inside the import of an adapter."

            def find_spec(self, name, *_):
                if name.endswith("_convolution_rules") and os.getpid() == parent:
                    inside.set()
                    time.sleep(0.2)

        def hold_the_lock():
            with _patch._lock:
                inside.set()
                forked.wait()

        sys.meta_path.insert(0, Slow())
        _patch._FORK_PATIENCE = 0.01 if is_stuck else 60
        threading.Thread(target=hold_the_lock if is_stuck else patch).start()
        assert inside.wait(60)
        if not (child := os.fork()):
            signal.alarm(60)
            with patch():
                os._exit("stand-in" not in repr(np.convolve))
        forked.set()
        assert os.waitpid(child, 0)[1] == 0
    """
    run_python(program, str(is_stuck))


def test_only_calls_that_use_a_new_keyword_are_passed_on(referee, monkeypatch):
    correlate, unset = np.correlate, object()

    def later(a, v, mode=unset, *, lags=None):
        return correlate(a, v, "valid" if mode is unset else mode)[:lags]

    monkeypatch.setattr(np, "correlate", later)
    with patch():
        referee.agrees(np.correlate, later, X, TAPS)
        referee.agrees(np.correlate, later, X.tolist(), TAPS, mode="same")
        reason = f"{_reasons.NEW_ARGUMENT} (lags)"
        referee.agrees(np.correlate, later, X, TAPS, lags=5, reason=reason)
        assert f"passed on: {reason}" in referee.tally.report()
        referee.agrees(np.correlate, later, X, TAPS, "same", 5, reason=None)


def test_a_new_parameter_between_the_known_ones(referee, monkeypatch):
    lfilter = scipy_signal.lfilter

    def later(b, a, x, gain=1, axis=-1, zi=None):
        return gain * lfilter(b, a, x, axis) if zi is None else lfilter(b, a, x, axis, zi)

    monkeypatch.setattr(scipy_signal, "lfilter", later)
    with patch():
        referee.agrees(scipy_signal.lfilter, later, TAPS, [1], X, axis=0)
        assert not scipy_signal.lfilter(TAPS, 1, X, 0).any()
        assert f"{_reasons.NEW_ARGUMENT} (gain)" in referee.tally.report()
        # A list must not be handed over in the places of the parameters that we know.
        result, reason = referee.call(scipy_signal.lfilter, [1], [1, 1], [1.0, 2.0])
        assert (result.tolist(), reason) == ([1, 1], _reasons.IIR)


def test_our_modules_follow_a_new_keyword_too(run_python):
    run_python("""
        import numpy as np
        correlate = np.correlate
        np.correlate = lambda a, v, mode="valid", lags=None: correlate(a, v, mode)[:lags]
        from firlane.compat import _state, _tally, numpy

        tally = _state.tally = _tally.Tally()
        assert len(numpy.correlate(np.ones(5000), np.ones(64))) == 4937
        assert len(numpy.correlate(np.ones(5000), np.ones(64), lags=3)) == 3
        assert tally.report().startswith("firlane sped up 1 of 2 calls")
    """)


def louder(function):
    @functools.wraps(function)
    def changed(*args, **kwargs):
        result = function(*args, **kwargs)
        return (result[0] * 1.000001, result[1]) if type(result) is tuple else result * 1.000001

    return changed


CALLS = {
    "convolve2d": (X.reshape(50, 100), TAPS.reshape(8, 8)),
    "correlate2d": (X.reshape(50, 100), TAPS.reshape(8, 8)),
    "lfilter": (TAPS, 1, X),
    "filtfilt": (TAPS, 1, X),
    "upfirdn": (TAPS, X),
    "resample_poly": (X, 2, 3),
    "decimate": (X, 2, None, "fir"),
}
GATED = [pair for pair in NAMES if pair[0] != "scipy.ndimage" and pair[1] != "savgol_filter"]


@pytest.mark.parametrize(("module", "name"), GATED)
def test_a_function_that_has_changed_stays_the_librarys(referee, monkeypatch, module, name):
    module, arguments = sys.modules[module], CALLS.get(name, (X, TAPS))
    with patch():
        referee.ours(getattr(module, name), *arguments)
    monkeypatch.setattr(module, name, louder(getattr(module, name)))
    expected = getattr(module, name)(*arguments)
    with patch():
        referee.tally.calls.clear()
        assert_allclose(getattr(module, name)(*arguments), expected, rtol=0, atol=1e-11)
    assert f"passed on: {_reasons.CHANGED}" in referee.tally.report()


@pytest.mark.parametrize(
    "later", [lambda x, y, mode="full": x, lambda a, v, order, mode="full": a, lambda *a: a[0]]
)
def test_other_parameters_leave_a_function_the_librarys(referee, monkeypatch, later):
    monkeypatch.setattr(np, "convolve", later)
    with patch():
        result, reason = referee.call(np.convolve, X, TAPS, "same")
    assert (result is X, reason) == (True, _reasons.CHANGED)


def test_a_private_name_that_has_gone_is_reported(referee, monkeypatch):
    monkeypatch.delattr("scipy.signal._savitzky_golay._fit_edges_polyfit")
    monkeypatch.setattr(referee.tally, "notes", set())
    with patch():
        referee.ours(scipy_signal.lfilter, TAPS, 1, X)
    assert referee.tally.report().endswith("_fit_edges_polyfit, which the library no longer has")
