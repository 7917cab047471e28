"""Dask arrays give lazily what NumPy arrays give at once, however they are chunked."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl

da = pytest.importorskip("dask.array")
signal = pytest.importorskip("scipy.signal")

TYPES = [np.float32, np.float64, np.complex64, np.complex128, np.int16]


def noise(shape, dtype=np.float64, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        x = x + 1j * rng.standard_normal(shape)
    return (x * (1000 if np.dtype(dtype).kind == "i" else 1)).astype(dtype)


@st.composite
def chunked(draw):
    """An array, the same as a Dask array with ragged chunks (empty ones too), taps and an axis."""
    time_chunks = tuple(draw(st.lists(st.integers(0, 30), min_size=1, max_size=8)))
    chunks = draw(st.lists(st.sampled_from([(1,), (3,), (2, 1)]), max_size=2))
    axis = draw(st.integers(0, len(chunks)))
    chunks.insert(axis, time_chunks)
    x = noise([sum(sizes) for sizes in chunks], draw(st.sampled_from(TYPES)))
    shape = [draw(st.integers(1, 12) | st.integers(1, 70))]
    if draw(st.booleans()):  # A filter per channel, or a bank.
        size, shape = shape[0], [draw(st.sampled_from([1, 3])) for _ in chunks]
        shape[axis] = size
    taps = noise(shape, draw(st.sampled_from([np.float64, np.complex128])), seed=1)
    return x, da.from_array(x, chunks=tuple(chunks)), taps, axis - draw(st.booleans()) * x.ndim


def assert_same(lazy, eager, x, taps, passes=1):
    assert isinstance(lazy, da.Array)
    assert (lazy.shape, lazy.dtype) == (eager.shape, eager.dtype)
    computed = lazy.compute(scheduler="sync")
    assert (computed.shape, computed.dtype) == (eager.shape, eager.dtype)
    scale = np.abs(x).max(initial=0) * np.linalg.norm(taps) ** passes
    assert_allclose(computed, eager, rtol=0, atol=50 * np.finfo(eager.dtype).eps * scale)
    # Slicing trusts the declared chunk sizes.
    last = (slice(-1, None),) * eager.ndim
    assert_array_equal(lazy[last].compute(scheduler="sync"), computed[last])


@settings(max_examples=120)
@given(chunked(), st.sampled_from(["full", "causal", "same", "valid"]))
def test_convolve_equals_the_eager_result(case, mode):
    x, lazy, taps, axis = case
    expected = fl.convolve(x, taps, mode, axis=axis)
    assert_same(fl.convolve(lazy, taps, mode, axis=axis), expected, x, taps)


@settings(max_examples=80)
@given(chunked())
def test_zero_phase_equals_the_eager_result(case):
    x, lazy, taps, axis = case
    expected = fl.zero_phase(x, taps, axis=axis)
    assert_same(fl.zero_phase(lazy, taps, axis=axis), expected, x, taps, passes=2)


@pytest.mark.filterwarnings("ignore:.*leaves phases empty")
@settings(max_examples=120)
@given(chunked(), st.integers(1, 9), st.integers(1, 9), st.sampled_from(["same", "full"]))
def test_resample_equals_the_eager_result(case, up, down, mode):
    x, lazy, taps, axis = case
    expected = fl.resample(x, up, down, taps, mode=mode, axis=axis)
    assert_same(fl.resample(lazy, up, down, taps, mode=mode, axis=axis), expected, x, taps)


@pytest.mark.parametrize(("up", "down"), [(160, 147), (1, 50), (6, 4), (3, 3)])
def test_default_taps_give_resample_poly(up, down):
    x = noise(5000)
    result = fl.resample(da.from_array(x, chunks=333), up, down)
    assert_allclose(result.compute(), signal.resample_poly(x, up, down), atol=1e-13)


@pytest.mark.parametrize(
    ("shape", "taps_shape", "axis"),
    [
        ((200,), (3, 21), -1),
        ((200,), (21, 3), 0),
        ((200, 2), (21, 3, 1), 0),
        ((200, 4, 3), (21, 3), 0),
        ((4, 200, 3), (21, 3), -2),
    ],
)
def test_taps_of_another_rank_broadcast_as_they_do_eagerly(shape, taps_shape, axis):
    x, taps = noise(shape), noise(taps_shape, seed=1)
    result = fl.convolve(da.from_array(x, chunks=50), taps, axis=axis)
    assert_same(result, fl.convolve(x, taps, axis=axis), x, taps)


@pytest.mark.parametrize("method", ["auto", "direct", "overlap-add", "partitioned"])
def test_nan_crosses_chunks_only_as_far_as_the_taps(method):
    x = np.ones(1000)
    x[100] = np.nan
    y = fl.convolve(da.from_array(x, chunks=64), np.ones(200), "same", method=method)
    assert_array_equal(np.flatnonzero(np.isnan(y.compute())), np.arange(1, 201))


def test_a_result_of_the_same_length_keeps_the_chunks():
    x = da.ones((4, 1000), chunks=(2, 30))
    assert fl.convolve(x, np.ones(101), "same").chunks == x.chunks
    assert fl.zero_phase(x, np.ones(101)).chunks == x.chunks


def test_only_the_chunks_that_a_slice_needs_are_read():
    read = []

    def source(block_id=None):
        read.append(block_id[0])
        return np.ones(100)

    x = da.map_blocks(source, chunks=((100,) * 50,), meta=np.empty(0))
    results = [fl.convolve(x, np.ones(11), "same"), fl.zero_phase(x, [1, 1]), fl.resample(x, 1, 1)]
    assert read == []
    for result in results:
        result[2010:2020].compute(scheduler="sync")
    assert set(read) == {19, 20, 21}


def test_a_signal_larger_than_memory():
    x = da.ones(2**38, chunks=2**26, dtype=np.float32)
    y = fl.convolve(x, [1, 2, 3])
    assert y.shape == (2**38 + 2,)
    assert fl.resample(x, 3, 2).shape == (3 * 2**37,)


def test_results_with_other_arguments_do_not_share_tasks():
    x = noise(100)
    lazy = da.from_array(x, chunks=25)
    calls = [
        lambda x: fl.convolve(x, [1, 2, 3], "same"),
        lambda x: fl.convolve(x, [1, 2, 4], "same"),
        lambda x: fl.convolve(x, [1, 2, 3], "causal"),
        lambda x: fl.resample(x, 1, 1, [1, 2, 3]),
        lambda x: fl.resample(x, 2, 2, [1, 2, 3]),
        lambda x: fl.zero_phase(x, [1, 2, 3]),
    ]
    for call, result in zip(calls, da.compute(*(call(lazy) for call in calls)), strict=True):
        assert_allclose(result, call(x), atol=1e-13)
    assert calls[0](lazy).name == calls[0](lazy).name


def test_taps_changed_before_computing_have_no_effect():
    taps = np.array([1.0, 2.0])
    y = fl.convolve(da.ones(4, chunks=2), taps)
    taps[:] = 0
    assert_array_equal(y.compute(), [1, 3, 3, 3, 2])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda x: fl.convolve(x, [1], "middle"), ValueError, "mode"),
        (lambda x: fl.convolve(x, [1], axis=2), ValueError, "axis"),
        (lambda x: fl.convolve(x, [1], method="magic"), ValueError, "method"),
        (lambda x: fl.convolve(x, np.ma.masked_less([1, 5], 2)), TypeError, "taps has masked"),
        (lambda x: fl.convolve(x, []), ValueError, "taps"),
        (lambda x: fl.convolve(x, np.ones((3, 5))), ValueError, r"\(3, 5\).*\(2, 40\)"),
        (lambda x: fl.convolve(x.astype(object), [1]), TypeError, "object"),
        (lambda x: fl.convolve(x, [1], out=np.empty((2, 40))), (TypeError, ValueError), "out"),
        (lambda x: fl.convolve(x[0][x[0] > 0], [1]), ValueError, "compute_chunk_sizes"),
        (lambda x: fl.zero_phase(x, [1], workers=0), ValueError, "workers"),
        (lambda x: fl.resample(x, 0, 1), ValueError, "up"),
        (lambda x: fl.resample(x, 2, 1, mode="valid"), ValueError, "mode"),
    ],
)
def test_bad_arguments_are_refused_before_computing(call, error, words):
    with pytest.raises(error, match=words):
        call(da.ones((2, 40), chunks=10))


@pytest.mark.parametrize("call", [fl.convolve, fl.zero_phase, lambda x, h: fl.resample(x, 2, 1, h)])
def test_a_mask_is_never_dropped_silently(call):
    x = da.ma.masked_less(da.arange(30.0, chunks=10), 2)
    with pytest.raises(TypeError, match="masked"):
        call(x, [1, 1]).compute()


def test_xarray_keeps_labels_and_laziness():
    xr = pytest.importorskip("xarray")
    x, taps = noise((300, 2)), noise(41, seed=1)
    data = xr.DataArray(x, dims=("time", "sensor"), coords={"sensor": ["a", "b"]}).chunk(time=25)
    result = xr.apply_ufunc(
        fl.zero_phase,
        data,
        kwargs={"taps": taps},
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        dask="allowed",
    )
    assert isinstance(result.data, da.Array)
    assert_allclose(result.sel(sensor="b"), signal.filtfilt(taps, 1, x[:, 1]), atol=1e-11)


def test_two_worker_processes():
    distributed = pytest.importorskip("distributed")
    x, taps = noise((2, 20_000)), noise(1001, seed=1) / 30
    lazy = da.from_array(x, chunks=(1, 700))
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        results = [fl.convolve(lazy, taps), fl.zero_phase(lazy, taps), fl.resample(lazy, 3, 2)]
        results = client.persist(results)
        distributed.wait(results)
        holders = {worker for workers in client.who_has(results).values() for worker in workers}
        processes = set(client.run(os.getpid, workers=list(holders)).values())
        convolved, zero_phase, resampled = (result.compute() for result in results)

    assert len(processes - {os.getpid()}) == 2
    assert_allclose(convolved, [np.convolve(row, taps) for row in x], atol=1e-12)
    assert_allclose(zero_phase, signal.filtfilt(taps, 1, x), atol=1e-11)
    assert_allclose(resampled, signal.resample_poly(x, 3, 2, axis=1), atol=1e-12)


@pytest.mark.parametrize("padding", ["edge", "reflect", "symmetric", "wrap", "odd"])
@pytest.mark.parametrize("mode", ["full", "same", "valid", "causal"])
@pytest.mark.parametrize(("length", "chunk"), [(200, 31), (200, 3), (9, 4)])
def test_padding_equals_the_eager_result(length, chunk, mode, padding):
    x, taps = noise((length, 2)), noise(20)
    options = {"axis": 0, "padding": padding, "method": "direct"}
    lazy = fl.convolve(da.from_array(x, (chunk, 1)), taps, mode, **options)
    np.testing.assert_array_equal(lazy.compute(), fl.convolve(x, taps, mode, **options))


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(("mode", "padding"), [("full", "zeros"), ("same", "wrap")])
def test_a_matrix_equals_the_eager_result(mode, padding, axis):
    x, taps = np.moveaxis(noise((3, 500)), -1, axis), noise((2, 3, 40))
    options = {"axis": axis, "padding": padding, "method": "direct"}
    lazy = fl.convolve_matrix(
        da.from_array(x, (70, 1) if axis == 0 else (1, 70)), taps, mode, **options
    )
    expected = fl.convolve_matrix(x, taps, mode, **options)
    assert lazy.shape == expected.shape
    np.testing.assert_array_equal(lazy.compute(), expected)
    with pytest.raises(ValueError, match="give x the shape"):
        fl.convolve_matrix(da.from_array(x.T), taps, **options)


def test_with_query_planning():
    """Dask reads that setting when it is imported, so this needs a process of its own."""
    program = """
import dask, numpy as np, firlane as fl
dask.config.set({"array.query-planning": True})
import dask.array as da
x, taps = np.random.default_rng(0).random((2, 900)), np.random.default_rng(1).random((3, 2, 21))
for call in (
    lambda x: fl.convolve(x, taps[0, 0]),
    lambda x: fl.convolve(x, taps, "same", padding="wrap"),
    lambda x: fl.convolve(x[0], taps[:, 0].T, axis=0),
    lambda x: fl.convolve_matrix(x, taps),
    lambda x: fl.zero_phase(x, taps[0]),
    lambda x: fl.resample(x, 3, 2),
):
    np.testing.assert_allclose(call(da.from_array(x, (1, 100))).compute(), call(x), atol=1e-12)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
