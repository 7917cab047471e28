"""`correlate` against the defining sum, on every route."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import METHODS, TYPES, noise
from scipy import signal

import firlane as fl


def defining_sum(x, y, lags):
    """In double precision, plane by plane, so that an infinity stays one where it can."""
    wide = np.result_type(x, y, np.float64)
    sums = np.zeros(len(lags), wide)
    for index, lag in enumerate(lags):
        begin, end = max(0, -lag), min(len(y), len(x) - lag)
        if begin < end:
            u, v = x[begin + lag : end + lag].astype(wide), y[begin:end].astype(wide)
            with np.errstate(all="ignore"):
                sums.real[index] = np.sum(u.real * v.real + u.imag * v.imag)
                if wide.kind == "c":
                    sums.imag[index] = np.sum(u.imag * v.real - u.real * v.imag)
    return sums


def assert_close(actual, x, y, lags):
    """Rounding goes with the size that a sum of noise has, not with each sum's own."""
    x, y, expected = np.asarray(x), np.asarray(y), defining_sum(x, y, lags)
    sizes = [np.abs(each[np.isfinite(each)].astype(complex)).max(initial=0) for each in (x, y)]
    share = 4 * np.finfo(actual.dtype).eps * np.sqrt(min(len(x), len(y)))
    for plane in (np.real, np.imag):
        assert_allclose(plane(actual), plane(expected), rtol=share, atol=share * np.prod(sizes))


ranges = st.builds(
    lambda first, count, step: range(first, first + count * step, step),
    st.integers(-700, 700),
    st.integers(0, 300),
    st.sampled_from([1, 1, 1, -1, 2, 3, -7]),
)
lengths = st.sampled_from([1, 2, 17, 300, 777, 9000])


@settings(max_examples=120)
@given(
    st.tuples(lengths, lengths),
    st.tuples(st.sampled_from(TYPES), st.sampled_from(TYPES)),
    ranges,
    st.sampled_from(METHODS),
)
def test_random_calls(instruction_set, sizes, types, lags, method):
    x, y = noise(sizes[0], types[0], 1), noise(sizes[1], types[1], 2)
    sums = fl.correlate(x, y, lags=lags, method=method)
    assert sums.dtype == np.result_type(*types)
    assert_close(sums, x, y, lags)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sizes", [(1, 1), (5, 300), (300, 5), (700, 700)])
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_all_lags_are_scipys(method, sizes, dtype):
    x, y = noise(sizes[0], dtype, 1), noise(sizes[1], dtype, 2)
    assert_allclose(fl.correlate(x, y, method=method), signal.correlate(x, y), atol=1e-11)


@pytest.mark.parametrize("method", ["direct", "overlap-add"])
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_long_signals_and_many_lags(method, workers, dtype):
    x, y = noise(150_001, dtype, 1), noise(140_000, dtype, 2)
    sums = fl.correlate(x, y, lags=600, method=method, workers=workers)
    assert_close(sums[::75], x, y, range(-600, 601, 75))


@pytest.mark.parametrize("method", ["direct", "overlap-add"])
@pytest.mark.parametrize("lags", [range(-9, 12), range(-500, 500)])
@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize(
    "channels", [((3, 19), (3, 19)), ((3, 1), (1, 4)), ((2, 3), ()), ((), (2, 3))]
)
def test_channels_broadcast(method, lags, axis, channels):
    x, y = noise((*channels[0], 400), seed=1), noise((*channels[1], 350), seed=2)
    laid = [np.moveaxis(each, -1, axis).copy() if each.ndim > 1 else each for each in (x, y)]
    sums = fl.correlate(*laid, lags=lags, axis=axis, method=method, workers=2)
    assert sums.flags.c_contiguous
    sums = np.moveaxis(sums, axis, -1)
    x, y = (np.broadcast_to(each, (*sums.shape[:-1], each.shape[-1])) for each in (x, y))
    for channel in np.ndindex(sums.shape[:-1]):
        assert_close(sums[channel][::10], x[channel], y[channel], lags[::10])


@pytest.mark.parametrize("lags", [range(-4, 5), range(-3000, 3000)])
@pytest.mark.parametrize("dtype", ["i2", ">i4", "u1", "?", "f2", ">f4"])
def test_any_type_and_stride(dtype, lags):
    x, y = (np.abs(20 * noise(2000, seed=seed)).astype(dtype)[::-2] for seed in (1, 2))
    sums = fl.correlate(x, y, lags=lags)
    assert sums.dtype == (np.float32 if "f" in dtype else np.float64)
    assert_allclose(sums, defining_sum(x, y, lags), atol=2e-6 * sums.max())


@settings(max_examples=150)
@given(
    st.tuples(lengths, lengths),
    st.sampled_from(TYPES),
    ranges,
    st.sampled_from(METHODS),
    st.lists(
        st.tuples(
            st.integers(0, 1), st.integers(-200, 200), st.sampled_from([np.nan, np.inf, -np.inf])
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_outliers_reach_only_their_own_lags(sizes, dtype, lags, method, outliers):
    signals = noise(sizes[0], dtype, 1), noise(sizes[1], dtype, 2)
    for which, place, value in outliers:
        signals[which][place % sizes[which]] = value
    assert_close(fl.correlate(*signals, lags=lags, method=method), *signals, lags)


def test_a_signal_full_of_nan():
    x, y = np.full(300_000, np.nan), noise(300_000)
    x[-2:] = 1
    sums = fl.correlate(x, y)
    assert np.isnan(sums[:-2]).all()
    assert_allclose(sums[-2:], [y[0] + y[1], y[0]], atol=1e-9)


@pytest.mark.parametrize(
    ("dtype", "x_scale", "y_scale"),
    [("f4", 1e30, 1e-30), ("f4", 1e-16, 1e-16), ("f4", 1e17, 1e17), ("f8", 1e-300, 1e305)],
)
def test_very_large_and_small_signals(dtype, x_scale, y_scale):
    x, y = ((noise(5000, seed=n) * s).astype(dtype) for n, s in enumerate((x_scale, y_scale)))
    assert_close(fl.correlate(x, y, lags=100, method="overlap-add"), x, y, range(-100, 101))


@pytest.mark.parametrize("method", ["direct", "overlap-add"])
def test_a_long_float32_sum_keeps_five_digits_in_little_memory(method):
    x = np.broadcast_to(np.float32(0.1), 10**8)
    tracemalloc.start()
    sums = fl.correlate(x, x, lags=1, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(sums, float(x[0]) ** 2 * 1e8, rtol=3e-6)
    assert peak < 2e6


def test_lags_without_overlap_give_zero():
    assert fl.correlate([1, 2], [3], lags=3).tolist() == [0, 0, 0, 3, 6, 0, 0]
    assert fl.correlate([1, 2], [3], lags=range(10**30, 10**30 + 2)).tolist() == [0, 0]
    assert fl.correlate([1, 2], [3], lags=range(1, 10**30, 10**40)).tolist() == [6]
    assert fl.correlate([], [3], lags=1).tolist() == [0, 0, 0]
    assert fl.correlate([], [3]).shape == (0,)
    assert fl.correlate(np.ones((0, 5)), [3], lags=1).shape == (0, 3)


@pytest.mark.parametrize(
    ("options", "route"),
    [
        ({"lags": 2}, "dot-products"),
        ({"lags": 2000}, "summed-spectra"),
        ({"lags": 2, "method": "overlap-add"}, "summed-spectra"),
        ({"lags": range(0, 40_000, 10_000)}, "dot-products"),
        ({}, None),
    ],
)
def test_the_route_that_is_named_runs(routes_run, options, route):
    x = noise(50_000, np.float32)
    named = fl.explain(fl.correlate, x, x, **options).route
    assert not routes_run
    fl.correlate(x, x, **options)
    assert set(routes_run) == {named} == {route or fl.explain(fl.convolve, x, x).route}


@pytest.mark.parametrize("lazy", ["x", "y", "xy"])
@pytest.mark.parametrize("lags", [None, 40, range(900, -900, -13), range(5000, 5002), range(0)])
def test_dask_adds_up_the_chunks(lazy, lags):
    da = pytest.importorskip("dask.array")
    x, y = noise((1000, 3), np.complex64), noise((700, 1), np.float32)
    x[3, 1] = np.nan
    sums = fl.correlate(
        da.from_array(x, (330, 2)) if "x" in lazy else x,
        da.from_array(y, (250, 1)) if "y" in lazy else y,
        lags=lags,
        axis=0,
    )
    expected = fl.correlate(x, y, lags=lags, axis=0)
    assert (type(sums), sums.shape, sums.dtype) == (da.Array, expected.shape, expected.dtype)
    assert_allclose(sums.compute(scheduler="sync"), expected, atol=1e-4)


def test_dask_keeps_a_long_result_in_chunks():
    da = pytest.importorskip("dask.array")
    x, y = noise(300_000), noise(50)
    sums = fl.correlate(da.from_array(x, 70_000), y)
    assert max(sums.chunks[0]) == 70_000
    assert_allclose(sums.compute(), signal.correlate(x, y), atol=1e-11)
    assert "chunk" in str(fl.explain(fl.correlate, da.from_array(x, 70_000), y, lags=3))


def test_frames_by_channels_get_a_warning():
    stereo = noise((1000, 2))
    with pytest.warns(UserWarning, match="axis=0") as caught:
        sums = fl.correlate(stereo, stereo, lags=5)
    assert caught[0].filename == __file__
    assert_array_equal(sums, fl.correlate(stereo, stereo, lags=5, axis=-1))
    fl.correlate(noise((1000, 32)), noise(32))  # short rows that have all their lags


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"lags": -3}, ValueError, "lags=-3"),
        ({"lags": 2.5}, TypeError, "lags=2.5"),
        ({"lags": [1, 2]}, TypeError, r"lags=\[1, 2\]"),
        ({"lags": 10**20}, ValueError, "limit"),
        ({"axis": 2}, ValueError, "axis=2"),
        ({"method": "fast"}, ValueError, "method"),
        ({"workers": 0}, ValueError, "workers"),
        ({"y": np.ones((3, 9))}, ValueError, r"\(2,\) do not broadcast with y's \(3,\)"),
        ({"y": "text"}, TypeError, "y has dtype"),
        ({"x": 1.0}, ValueError, "x is the single number"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    arguments = {"x": np.ones((2, 9)), "y": np.ones(9)} | arguments
    with pytest.raises(error, match=message):
        fl.correlate(**arguments)
    with pytest.raises(error, match=message):
        fl.explain(fl.correlate, **arguments)
