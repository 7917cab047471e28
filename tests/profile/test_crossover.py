"""The profiler, mostly on made-up times, whose crossovers are known."""

import numpy as np
import pytest

import firlane as fl
from firlane.profile import _crossover, _settings, _streams, crossover
from firlane.profile._timing import Contender, WrongOutputError


@pytest.fixture
def made_up_times(monkeypatch):
    """Direct form takes 1 us a tap; our FFT 100 us, or 1 us in blocks of 8; NumPy 700 us."""

    def contenders(work, names):
        fft = 1e-6 if work.block_size == 8 else 1e-4
        times = {"direct": 1e-6 * len(work.taps), "numpy-fft": 7e-4}
        return {name: Contender(lambda name=name: times.get(name, fft)) for name in names}

    def alternate(contenders, **_):
        return {name: [c.call() * 1.05, c.call(), c.call() * 1.2] for name, c in contenders.items()}

    monkeypatch.setattr(_streams.Workload, "contenders", contenders)
    monkeypatch.setattr(_crossover, "alternate", alternate)
    monkeypatch.setattr(_crossover._Run, "revisit", lambda _: None)


def test_crossovers_are_found_between_the_cells(made_up_times):
    profile = crossover([4, 64, 4096], [8, 64])
    for rival, taps in (("fft", 100), ("numpy-fft", 700)):
        found = profile.crossover(64, rival)
        assert found.taps == pytest.approx(taps, rel=0.04)
        assert 0.9 * taps < found.low < 0.96 * taps
        assert 1.04 * taps < found.high < 1.1 * taps
    assert profile.crossover(8) == fl.profile.Crossover(8, "fft", always="fft")
    assert crossover([4, 64], 64).crossover(64) == fl.profile.Crossover(64, "fft", always="direct")


def test_one_lucky_turn_does_not_move_a_crossover(made_up_times, monkeypatch):
    def alternate(contenders, **_):
        turns = {name: [contender.call()] * 5 for name, contender in contenders.items()}
        if "direct" in turns:
            turns["direct"][2] /= 2
        return turns

    monkeypatch.setattr(_crossover, "alternate", alternate)
    assert crossover([4, 64, 4096], 64).crossover(64).taps == pytest.approx(100, rel=0.04)


def test_the_longest_filter_is_set_by_the_slowest_call(made_up_times, monkeypatch):
    monkeypatch.setattr(_settings, "MAX_TAPS", 5000)
    monkeypatch.setattr(_streams.Workload, "firlane", lambda work, _: len(work.taps))
    # Two repeats of two calls. The second call takes 2 us a tap, and one repeat is disturbed.
    calls = lambda taps, repeats: taps * np.array([[1e-7, 2e-6], [1, 2e-6]])  # noqa: E731
    monkeypatch.setattr(_crossover, "time_each_call", calls)
    none, some, all_ = crossover(4, [1, 2000, 20_000], fs=1e6).real_time_limits
    assert (none.taps, none.at_least) == (0, False)
    assert 970 <= some.taps <= 1000
    assert (some.at_least, all_.taps, all_.at_least) == (False, 5000, True)


def test_ctrl_c_keeps_what_was_measured(made_up_times):
    shares = []

    def progress(done, note):
        shares.append(done)
        if note == "blocks of 64, 16 taps":
            raise KeyboardInterrupt

    profile = crossover([4, 16], [8, 64], progress=progress)
    assert profile.interrupted
    assert [(cell.block, cell.taps) for cell in profile.cells] == [(8, 4), (8, 16), (64, 4)]
    assert {found.block for found in profile.crossovers} == {8}
    assert shares == sorted(set(shares))
    assert 0 == shares[0] < shares[-1] < 1


def test_a_real_run_describes_itself_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("FIRLANE_CALIBRATION", str(tmp_path / "calibration.json"))
    monkeypatch.chdir(tmp_path)
    profile = crossover(
        np.array([600, 4, 4]), 64, dtype=complex, channels=2, scipy=True, effort=0.02
    )
    assert (profile.taps, profile.blocks, profile.dtype) == ((4, 600), (64,), "complex128")
    assert profile.machine.instruction_set == fl.info().instruction_set
    assert set(profile.machine.versions) == {"firlane", "python", "numpy", "scipy"}
    cell = profile.cell(block=64, taps=600)
    assert list(cell.timed) == [*_streams.METHODS, "numpy-fft", "lfilter", "oaconvolve"]
    assert len(profile.crossovers) == 2
    assert not profile.interrupted
    assert list(tmp_path.iterdir()) == []


def test_a_wrong_contender_is_never_timed(monkeypatch):
    monkeypatch.setattr(_streams.NumpyOverlapAdd, "process", lambda _, block, out: block)
    with pytest.raises(WrongOutputError, match="numpy-fft"):
        crossover(8, 64, effort=0.02)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"taps": []}, ValueError, "taps is empty"),
        ({"taps": [0]}, ValueError, "taps must be from 1"),
        ({"taps": [10**12]}, ValueError, "4,194,304"),
        ({"taps": range(1, 10**15)}, ValueError, "over 256 values"),
        ({"taps": "4,8"}, TypeError, "'4,8'"),
        ({"blocks": [64.5]}, TypeError, "blocks takes whole numbers"),
        ({"channels": True}, TypeError, "channels"),
        ({"channels": 4000}, ValueError, "too much memory"),
        ({"dtype": "float16"}, TypeError, "float16.*float32"),
        ({"dtype": "nonsense"}, TypeError, "dtype='nonsense'"),
        ({"fs": 0}, ValueError, "fs must be"),
        ({"fs": "48k"}, TypeError, "fs must be a number"),
        ({"effort": float("nan")}, ValueError, "effort"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        crossover(**options)
