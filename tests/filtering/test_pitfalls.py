"""Inputs on which a fast filter can go wrong without a word."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from oracle import METHODS, assert_accurate, cut, defining_sum, noise, run_stream
from scipy import signal

import firlane as fl


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(
    ("dtype", "signal_size", "taps_size"),
    [
        ("f", 1e20, 1e-35),
        ("F", 1e20, 1e-35),
        ("f", 1e-20, 1e35),
        ("f", 1, 1e-30),
        ("d", 1e200, 1e-304),
        ("d", 1e-200, 1e304),
    ],
)
def test_taps_near_the_ends_of_the_range(dtype, signal_size, taps_size, method):
    x = noise(6000, dtype) * signal_size
    bank = noise((2, 500), dtype, seed=1)
    bank += np.sign(bank.real)  # no tap is subnormal
    bank[0] *= taps_size
    expected = defining_sum(x, bank)
    stream = fl.FIRFilter(bank, method=method)
    for y in (fl.convolve(x, bank, method=method), run_stream(stream, cut(x, [128]))):
        for row, wanted in zip(y, expected, strict=True):
            assert_accurate(row, wanted, 500, method)
    assert_accurate(fl.convolve(x, bank[0], method=method), expected[0], 500, method)
    assert_accurate(fl.convolve(bank[0, :99], x, method=method), defining_sum(x, bank[0, :99]), 99)
    mixed = fl.convolve_matrix([x, x], bank[[[0, 0]]], method=method)
    assert_accurate(mixed[0], 2 * expected[0], 1000, method)


def test_a_fade_between_tiny_taps():
    x, filters = noise(3000, "f") * 1e20, (noise((3, 500), "f") + 9) * 1e-35
    stream = fl.FIRFilter(filters[0], block_size=128, channels=1, dtype="f")
    stream.process(x[:1000])
    stream.set_taps(filters[1], fade=1000)
    stream.process(x[1000:1500])
    stream.set_taps(filters[2], fade=10**9)
    halfway = defining_sum(x, filters[:2].astype(float).mean(axis=0), "causal")[1500:1510]
    assert_accurate(stream.process(x[1500:1510]), halfway, 500)


@pytest.mark.parametrize(("signal_size", "taps_size"), [(1e20, 1e-20), (1e-30, 1e20)])
def test_zero_phase_with_extreme_taps(signal_size, taps_size):
    x, taps = noise(2000, "f") * signal_size, np.full(31, taps_size, "f")
    assert_accurate(fl.zero_phase(x, taps), signal.filtfilt(taps.astype(float), 1, x.astype(float)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [1, -1])
def test_rows_that_overlap_each_other_and_out(order, method):
    buffer, taps = noise(1050), noise(51)
    x = sliding_window_view(buffer, 100)[::50][::order]
    expected = defining_sum(x, taps, "valid")
    out = buffer[:1000].reshape(-1, 50)[::order]
    assert_accurate(fl.convolve(x, taps, "valid", method=method, out=out), expected, 51, method)


def test_a_longer_out_that_runs_into_the_next_row():
    buffer, taps = noise((6, 5000)), noise(9)
    x = sliding_window_view(buffer.ravel(), 5008)[::5000]
    expected = defining_sum(x, taps, "valid")
    assert_accurate(fl.convolve(x[::-1], taps, "valid", out=buffer[:5][::-1])[::-1], expected, 9)


def test_a_reset_frees_the_type_for_a_fade():
    stream = fl.FIRFilter([1.0])
    stream.process([1.0])
    stream.reset()
    stream.set_taps([1j], fade=4)
    assert stream.process([4, 4]).tolist() == [4, 3 + 1j]


@pytest.mark.parametrize(
    "call", [fl.convolve, fl.zero_phase, lambda x, h, **axis: fl.FIRFilter(h, **axis).process(x)]
)
def test_frames_by_channels_without_an_axis_are_queried(call):
    x, taps = np.ones((4800, 2)), np.ones(101)
    with pytest.warns(UserWarning, match="pass axis=0") as caught:
        y = call(x, taps)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(y, call(x, taps, axis=-1))
    call(x.T, taps)
    call(np.ones((4800, 32)), taps[:5])


def after_set_taps(taps):
    stream = fl.FIRFilter([1.0])
    stream.set_taps(taps)
    return stream.taps


@pytest.mark.parametrize(
    "call",
    [
        lambda taps: fl.convolve(np.ones(9), taps),
        lambda taps: fl.FIRFilter(taps).taps,
        after_set_taps,
    ],
)
def test_an_iir_filter_given_as_taps_is_recognised(call):
    b, a = signal.butter(2, 0.3)
    for pair in ((b, a), [b, a]):
        with pytest.warns(UserWarning, match=r"\(b, a\) pair") as caught:
            np.testing.assert_array_equal(call(pair), call(np.stack(pair)))
        assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="pass b alone"):
        call((b, 1))
    call((b, b))


@pytest.mark.parametrize(
    "call",
    [
        lambda x: fl.convolve(x, [1]),
        lambda x: fl.zero_phase(x, [1]),
        lambda x: fl.FIRFilter([1]).process(x),
        lambda x: fl.resample(x, 1, 1),
        lambda x: fl.Resampler(1, 1, [1]).process(x),
    ],
)
def test_raw_bytes_are_told_of_frombuffer(call):
    pcm = np.array([1, 2], "<i2").tobytes()
    with pytest.raises(TypeError, match=r"np\.frombuffer"):
        call(pcm)
    for raw in (bytearray(pcm), memoryview(pcm)):
        with pytest.warns(UserWarning, match=r"np\.frombuffer") as caught:
            assert call(raw).tolist() == [1, 0, 2, 0]
        assert [warning.filename for warning in caught] == [__file__]
    assert len(call(memoryview(pcm).cast("h"))) == 2
