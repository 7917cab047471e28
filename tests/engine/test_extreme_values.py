"""NaN, infinity, huge and subnormal values."""

import numpy as np
import pytest
from oracle import (
    METHODS,
    REAL_TYPES,
    TYPES,
    assert_accurate,
    cut,
    defining_sum,
    noise,
    run_stream,
)

import firlane as fl
from firlane._filtering.convolution import convolve_window

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_nan_reaches_only_its_outputs(self, method):
        x = noise(1000)
        x[100] = np.nan
        y = fl.convolve(x, noise(200), "same", method=method)
        np.testing.assert_array_equal(np.flatnonzero(np.isnan(y)), np.arange(1, 201))

    def test_infinity_stays_infinity(self, method):
        y = fl.convolve([1, np.inf, 1], [1, 1], method=method)
        np.testing.assert_allclose(y, [1, np.inf, np.inf, 1], rtol=1e-15)

    @pytest.mark.parametrize("dtype", TYPES)
    @pytest.mark.parametrize("m", [3, 37, 700])
    def test_scattered_outliers_in_arrays_and_streams(self, method, dtype, m):
        x, taps = noise(6000, dtype), noise(m, dtype if m == 37 else np.finfo(dtype).dtype)
        taps[1] = 0
        x[[0, 1500, 1510, 1511, 3100, 3400, 5999]] = [
            *(np.inf, np.nan, -np.inf, np.nan),
            *(np.inf, -np.inf, np.nan),
        ]
        expected = defining_sum(x, taps)
        assert_accurate(fl.convolve(x, taps, method=method), expected, m, method)
        stream = fl.FIRFilter(taps, method=method, block_size=64)
        assert_accurate(run_stream(stream, cut(x, [64, 1, 700, 33])), expected, m, method)

    @pytest.mark.parametrize("lengths", [(500, 20), (20, 500), (30, 30)])
    @pytest.mark.parametrize("in_signal", [False, True])
    def test_outliers_among_the_taps(self, method, lengths, in_signal):
        x, taps = noise(lengths[0]), noise(lengths[1], seed=1)
        taps[[3, 11]] = np.inf, np.nan
        if in_signal:
            x[2] = -np.inf
        assert_accurate(fl.convolve(x, taps, method=method), defining_sum(x, taps))

    @pytest.mark.parametrize(
        ("dtype", "signal_scale", "taps_scale"),
        [
            (np.float32, 1e22, 1),
            (np.float32, 1e36, 1),
            (np.float32, 1e-30, 1),
            (np.float32, 1e-20, 1e30),
            (np.float32, 1e-10, 1e37),
            (np.float64, 1e200, 1),
            (np.float64, 1e305, 1),
        ],
    )
    def test_no_overflow_where_the_sum_has_none(self, method, dtype, signal_scale, taps_scale):
        x, taps = noise(3000, dtype) * dtype(signal_scale), noise(200, dtype) * dtype(taps_scale)
        assert_accurate(fl.convolve(x, taps, method=method), defining_sum(x, taps), 200, method)

    @pytest.mark.parametrize("axis", [0, 1])
    def test_a_loud_channel_does_not_disturb_a_quiet_one(self, method, axis):
        x, taps = noise((3, 5000), np.float32), noise(300, np.float32)
        x[0] *= 1e9
        x[2, 77] = np.nan
        y = fl.convolve(np.moveaxis(x, 1, axis).copy(), taps, axis=axis, method=method)
        assert_accurate(np.moveaxis(y, axis, 1)[1], defining_sum(x[1], taps), 300, method)


def test_a_long_partitioned_stream_recovers():
    x, taps = noise(40_000, np.float32), noise(9000, np.float32)
    expected = defining_sum(x, taps)
    x[[5000, 25_000]] = np.nan, np.inf
    expected[5000:14_000], expected[25_000:34_000] = np.nan, np.inf * taps
    stream = fl.FIRFilter(taps, method="partitioned")
    assert_accurate(run_stream(stream, cut(x, [100])), expected, method="partitioned")


@pytest.mark.parametrize("dtype", REAL_TYPES)
def test_subnormals_are_flushed_and_the_callers_mode_is_kept(dtype):
    tiny = np.finfo(dtype).smallest_normal / 4
    x = np.full(100, tiny, dtype)
    assert not fl.convolve(x, [1, 1]).any()
    assert not fl.FIRFilter([1, 1]).process(x).any()
    assert (x * dtype(2)).all()
    kept = convolve_window(x, [1, 1], 1, 99, -1, "direct", 1, None, True)
    np.testing.assert_array_equal(kept, x[1:] * 2)


def test_direct_form_keeps_zeros_exact():
    x = np.zeros(3000)
    x[1000] = 1e30
    assert np.count_nonzero(fl.convolve(x, noise(90), method="direct")) == 90
