import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from oracle import cut, defining_sum, noise, run_stream

import firlane as fl

HALVES = np.array([0.5, -1.5, 1.0])  # whole samples give exact sums, and many ties


def stored(values, dtype):
    """The rule, in Python's exact integers."""
    if np.dtype(dtype).kind in "fc":
        with np.errstate(over="ignore"):
            return values.astype(dtype)
    limits = np.iinfo(dtype)
    whole = [
        round(v) if np.isfinite(v) else 0 if np.isnan(v) else v for v in values.ravel().tolist()
    ]
    clipped = [min(max(v, limits.min), limits.max) for v in whole]
    return np.array(clipped, dtype).reshape(values.shape)


def lazy_ones(count):
    return pytest.importorskip("dask.array").ones(count)


def pcm(shape):
    return np.random.default_rng(1).integers(-32768, 32768, shape).astype(np.int16)


@pytest.mark.parametrize("signal_type", "fd")
@pytest.mark.parametrize("code", [*"bBhHiIqQefdFD", ">i2", ">f4"])
def test_every_type_is_rounded_and_saturated(code, signal_type, instruction_set):
    powers = 2.0 ** np.array([-24, -14, 7, 8, 15, 16, 23, 31, 32, 52, 63, 64, 90])
    near = (powers[:, None] + np.arange(-2, 2, 0.25)).ravel()
    x = np.r_[near, -near, powers * 1.5, np.nan, np.inf, -np.inf, 65519, 65520, 2049, 2051]
    x = np.resize(x, 480).astype(signal_type)
    for view in (x, x[:7], x.reshape(-1, 2), x.reshape(-1, 5), x.reshape(-1, 80), x[::-1]):
        for taps in ([1.0], np.ones((1, *view.shape[1:]))):
            y = fl.convolve(view, taps, axis=0, out_dtype=code)
            assert y.dtype == code
            assert_array_equal(y, stored(view, code))


@pytest.mark.parametrize(
    ("signal", "result", "work"),
    [
        ("h", "h", "float32"),
        ("B", "f", "float32"),
        ("e", "e", "float32"),
        ("f", "F", "complex64"),
        ("h", "i", "float64"),
        ("i", "h", "float64"),
        ("d", "f", "float64"),
        ("f", "d", "float64"),
        ("F", "D", "complex128"),
    ],
)
def test_the_work_is_in_float32_where_neither_end_needs_more(signal, result, work):
    x, taps = np.array([100, 100], signal), [1 + 2.0**-30, -1]
    assert f"in {work}" in str(fl.explain(fl.convolve, x, taps, out_dtype=result))
    if np.dtype(result).kind in "fc" and result != "e":
        kept = 100 * 2.0**-30 if work in ("float64", "complex128") else 0
        assert fl.convolve(x, taps, out_dtype=result)[1] == kept
        assert fl.FIRFilter(taps, out_dtype=result).process(x)[1] == kept


@pytest.mark.parametrize("shape", [(9,), (9000,), (9000, 2), (3000, 3), (700, 17), (300, 384)])
@pytest.mark.parametrize("padding", ["zeros", "reflect"])
def test_pcm_in_every_layout_and_in_place(shape, padding, instruction_set):
    x = pcm(shape)
    wide = np.pad(x, [(1, 1)] + [(0, 0)] * (x.ndim - 1), padding.replace("zeros", "constant"))
    expected = stored(fl.convolve(wide, HALVES, "valid", axis=0), "h")
    options = {"padding": padding, "out_dtype": np.int16}
    assert_array_equal(fl.convolve(x, HALVES, "same", axis=0, **options), expected)
    assert_array_equal(fl.convolve(x.T.copy(), HALVES, "same", axis=-1, **options).T, expected)
    by_fft = fl.convolve(x, HALVES, "same", axis=0, method="overlap-add", **options)
    assert np.abs(by_fft - expected.astype(int)).max() <= 1
    assert fl.convolve(x, HALVES, "same", axis=0, out=x, workers=2, **options) is x
    assert_array_equal(x, expected)


def test_matrices_zero_phase_and_dask():
    da = pytest.importorskip("dask.array")
    x, matrix = pcm((2, 3000)), np.array([[HALVES, 0 * HALVES], [HALVES, -HALVES]])
    for function, taps in (
        (fl.convolve, HALVES),
        (fl.convolve_matrix, matrix),
        (fl.zero_phase, HALVES),
    ):
        expected = stored(function(x, taps), "h")
        out = np.empty_like(expected)
        assert function(x, taps, method="direct", out=out, out_dtype="h") is out
        assert_array_equal(out, expected)
        lazy = function(da.from_array(x, (1, 700)), taps, method="direct", out_dtype="h")
        assert lazy.dtype == lazy.compute().dtype == np.int16
        assert_array_equal(lazy.compute(), expected)


def test_two_passes_round_only_at_the_end():
    x, taps = pcm(6) // 100, noise(9) / 3
    assert_array_equal(fl.zero_phase(x, taps, out_dtype="h"), stored(fl.zero_phase(x, taps), "h"))


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("code", ["h", ">i2", "B", "d", "F"])
def test_streams_and_their_pickles(code, matrix):
    x, taps = pcm((2000, 2)), np.eye(2)[..., None] * HALVES if matrix else HALVES
    make = fl.MatrixFilter if matrix else fl.FIRFilter
    stream = make(taps, axis=0, method="direct", out_dtype=code)
    assert stream.flush().dtype == code
    first = [stream.process(block) for block in cut(x[:900], [300], axis=0)]
    rest = run_stream(pickle.loads(pickle.dumps(stream)), cut(x[900:], [1, 320], axis=0), 0)
    assert first[-1].dtype == stream.flush().dtype == code
    assert stream.plan.dtype == np.dtype(code).name
    expected = stored(defining_sum(x, HALVES, axis=0), code)
    assert_array_equal(np.concatenate([*first, rest]), expected)


def test_a_declared_stream_filters_pcm_in_place_and_fades():
    stream = fl.FIRFilter([1.0], channels=1, dtype=np.int16, block_size=4, out_dtype=np.int16)
    stream.set_taps([3.0], fade=4)
    block = np.array([1, 1, 10_001, 20_000], np.int16)
    assert stream.process(block, block) is block
    assert block.tolist() == [1, 2, 20_002, 32_767]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fl.convolve([1j], [1], out_dtype="f"), "is real.*signal is"),
        (lambda: fl.zero_phase([1], [1j], out_dtype="h"), "is real.*taps are"),
        (lambda: fl.convolve_matrix([[1j]], [[[1]]], out_dtype="d"), "is real"),
        (lambda: fl.convolve(lazy_ones(5) * 1j, [1], out_dtype="d"), "is real"),
        (lambda: fl.FIRFilter([1j], out_dtype="f"), "is real"),
        (lambda: fl.FIRFilter([1], dtype="F", out_dtype="f"), "is real"),
        (lambda: fl.FIRFilter([1], out_dtype="f").process([1j]), "is real"),
        (lambda: fl.FIRFilter([1], out_dtype="f").set_taps([1j]), "is real"),
        (lambda: fl.convolve([1], [1], out_dtype=bool), "bool cannot hold"),
        (lambda: fl.convolve([1], [1], out_dtype="U3"), "cannot hold"),
        (lambda: fl.MatrixFilter([[[1]]], out_dtype="pcm"), "not a NumPy type"),
        (lambda: fl.convolve([1], [1], out=np.ones(1, "h")), "with out_dtype"),
        (lambda: fl.convolve([1], [1], out=np.ones(1), out_dtype="h"), "make out int16"),
    ],
)
def test_a_type_that_cannot_hold_the_result_is_refused(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize(
    ("numtaps", "method"), [(31, "auto"), (501, "auto"), (9001, "auto"), (40_001, "partitioned")]
)
def test_from_one_memory_map_into_another(numtaps, method, tmp_path):
    x = np.memmap(tmp_path / "x", np.int16, "w+", shape=(24_000, 384))
    y = np.memmap(tmp_path / "y", np.int16, "w+", shape=x.shape)
    x[:, 383], taps = pcm(len(x)), noise(numtaps) / numtaps
    tracemalloc.start()
    try:
        assert fl.convolve(x, taps, "same", axis=0, method=method, out=y, out_dtype="h") is y
        assert tracemalloc.get_traced_memory()[1] < (32 << 20 if numtaps > 1000 else 4 << 20)
    finally:
        tracemalloc.stop()
    assert np.abs(y[:, 383] - defining_sum(x[:, 383], taps, "same")).max() < 0.51
