"""`approximate` puts `firlane.compat.soxr` in soxr's place. A plain patch only reports on it."""

import functools
import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from firlane.compat import _reasons, options, patch
from firlane.compat import soxr as ours

soxr = pytest.importorskip("soxr")

X = np.random.default_rng(0).standard_normal(5000).astype(np.float32)
ORIGINALS = soxr.resample, soxr.ResampleStream


def one_call(module):
    return module.resample(X, 44_100, 16_000, quality="VHQ")


def streamed(module):
    stream = module.ResampleStream(44_100, out_rate=16_000, num_channels=1)
    return np.concatenate([stream.resample_chunk(X[:99]), stream.resample_chunk(X[99:], last=True)])


def is_untouched():
    return soxr.resample is ORIGINALS[0] and soxr.ResampleStream is ORIGINALS[1]


def test_only_approximate_touches_soxr():
    with patch():
        assert is_untouched()
        with patch(approximate=True):
            assert not is_untouched()
            with patch(exact=True):
                assert is_untouched()
        assert is_untouched()


@pytest.mark.parametrize("call", [one_call, streamed])
def test_the_report_says_what_approximate_would_reach_and_has_changed(referee, call):
    theirs = call(soxr)
    with patch(), options(approximate=True), referee.passed_on(_reasons.NOT_APPROXIMATE):
        assert_array_equal(call(soxr), theirs)
    with patch(approximate=True):
        with referee.taken():
            assert_array_equal(call(soxr), call(ours))
        assert {each.remark for each in referee.tally.calls} == {_reasons.IMITATED}
        with options(exact=True):
            assert_array_equal(call(soxr), theirs)
    assert not np.array_equal(call(ours), theirs)


@pytest.mark.parametrize("call", [one_call, streamed])
def test_names_kept_from_the_patch_are_soxrs_after_it(call):
    with patch(approximate=True):
        kept = type("Kept", (), {name: staticmethod(vars(soxr)[name]) for name in NAMES})
        assert_array_equal(call(kept), call(ours))
    assert_array_equal(call(kept), call(soxr))


NAMES = "resample", "ResampleStream"


@pytest.mark.parametrize(
    "call",
    [
        lambda: soxr.resample(X, 0, 1),
        lambda: soxr.resample(X.astype("f2"), 2, 1),
        lambda: soxr.resample(X, 2, 1, "best"),
        lambda: soxr.ResampleStream(2, 1, 0),
        lambda: soxr.ResampleStream(2, 1),
    ],
)
def test_errors_are_soxrs_own(call):
    with pytest.raises((TypeError, ValueError)) as theirs:
        call()
    with patch(approximate=True), pytest.raises(theirs.type) as caught:
        call()
    assert str(caught.value) == str(theirs.value)


def test_the_stream_class_still_serves_as_a_class():
    original, earlier = soxr.ResampleStream, soxr.ResampleStream(2, 1, 1)
    with patch(approximate=True):

        class Own(soxr.ResampleStream):
            def __init__(self):
                super().__init__(2, 1, 1)

        stream = soxr.ResampleStream(2, 1, 1)
        assert isinstance(stream, ours.ResampleStream) and not isinstance(stream, Own)
        for each in stream, earlier, Own():
            assert isinstance(each, original) and isinstance(each, soxr.ResampleStream)
            assert len(each.resample_chunk(X, True)) == 2500
        assert issubclass(original, soxr.ResampleStream)
        assert inspect.signature(soxr.ResampleStream) == inspect.signature(original)
        assert inspect.getfile(soxr.ResampleStream) == soxr.__file__


def test_the_originals_and_their_stand_ins_pickle(run_python):
    with patch(approximate=True):
        everything = [*ORIGINALS, soxr.resample, soxr.ResampleStream]
        pickled = pickle.dumps(everything)
        assert list(map(id, pickle.loads(pickled))) == list(map(id, everything))
    assert {each.__module__ for each in ORIGINALS} == {"soxr"}
    run_python(f"""
        import pickle
        loaded = pickle.loads({pickled!r})
        import soxr
        assert loaded == [soxr.resample, soxr.ResampleStream] * 2
    """)


def test_it_stands_aside_when_soxr_has_changed(referee, monkeypatch):
    resample, stream = ORIGINALS

    @functools.wraps(resample)
    def duller(x, in_rate, out_rate, quality="HQ"):
        return resample(x, in_rate, out_rate, "LQ")

    class Louder(stream):
        def resample_chunk(self, x, last=False):
            return 1.05 * super().resample_chunk(x, last)

    monkeypatch.setattr(soxr, "resample", duller)
    monkeypatch.setattr(soxr, "ResampleStream", Louder)
    expected = one_call(soxr), streamed(soxr)
    with patch(approximate=True), referee.passed_on(_reasons.CHANGED):
        assert_array_equal(one_call(soxr), expected[0])
        assert_array_equal(streamed(soxr), expected[1])


def test_firlane_run_reaches_soxr_though_it_is_what_imports_numpy(run_python, tmp_path):
    (tmp_path / "program.py").write_text("from soxr import resample; print(resample)")
    command = "[sys.executable, '-m', 'firlane', 'run', '--approximate', 'program.py']"
    assert "stand-in" in run_python(f"import subprocess, sys; subprocess.run({command})")
