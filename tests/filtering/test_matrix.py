import pickle
import tracemalloc

import numpy as np
import pytest
from oracle import METHODS, MODES, TYPES, assert_accurate, cut, defining_sum, noise, run_stream

import firlane as fl


def matrix_sum(x, taps, mode="full"):
    """Inputs by time in, outputs by time out. A filter of zeros is no path."""
    silence = np.zeros_like(defining_sum(np.zeros_like(x[0]), taps[0, 0], mode))
    with np.errstate(invalid="ignore"):
        return np.stack(
            [
                sum((defining_sum(x[i], h, mode) for i, h in enumerate(row) if h.any()), silence)
                for row in taps
            ]
        )


def sparse_matrix(dtype, count):
    """Three outputs of four inputs. Input 3 is unheard, and output 2 hears nothing."""
    taps = noise((3, 4, count), dtype, seed=1)
    taps[0, 1] = taps[:, 3] = taps[2] = 0
    return taps


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("dtype", "taps_type"), ["ff", "dd", "FF", "DD", "Ff", "fF", "hd"])
def test_whole_arrays_and_streams(dtype, taps_type, method, instruction_set):
    x = (100 * noise((3, 2500), dtype.replace("h", "d"))).astype(dtype)
    taps = noise((2, 3, 700), taps_type, seed=1)
    expected = matrix_sum(x, taps)
    for axis, signal, wanted in ((-1, x, expected), (0, x.T.copy(), expected.T)):
        y = fl.convolve_matrix(signal, taps, axis=axis, method=method)
        assert y.dtype == fl.convolve(x, taps[0]).dtype
        assert_accurate(y, wanted, 2100, method)
        stream = fl.MatrixFilter(taps, axis=axis, method=method, block_size=96)
        blocks = cut(signal, [96, 96, 1, 300, 0, 95], axis)
        assert_accurate(run_stream(stream, blocks, axis), wanted, 2100, method)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("length", [0, 5, 300])
def test_modes(mode, length):
    x, taps = noise((2, length)), noise((3, 2, 40))
    y = fl.convolve_matrix(x, taps, mode)
    assert y.shape == (3, fl.convolve(x[0], taps[0, 0], mode).size)
    if y.size:
        assert_accurate(y, matrix_sum(x, taps, mode), 80)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", TYPES)
def test_a_filter_of_zeros_is_no_path(dtype, method):
    x, taps = noise((4, 6000), dtype), sparse_matrix(dtype, 1500)
    x[1, 2000], x[3, 100], x[0, 5800] = np.nan, np.nan, np.nan
    expected = matrix_sum(x, taps)
    assert np.isfinite(expected[0, :5800]).all() and np.isnan(expected[1, 2000:3500]).all()
    stream = fl.MatrixFilter(taps, method=method, block_size=64)
    for y in (fl.convolve_matrix(x, taps, method=method), run_stream(stream, cut(x, [64]))):
        assert not y[2].any()
        assert_accurate(y, expected, 4500, method)


def test_taps_that_are_not_finite_follow_the_defining_sum():
    x, taps = noise((4, 50)), sparse_matrix(float, 7)
    taps[1, 0, 2], x[3, 4] = np.inf, np.nan
    assert_accurate(fl.convolve_matrix(x, taps), matrix_sum(x, taps), 21)
    with pytest.raises(ValueError, match="finite"):
        fl.MatrixFilter(taps)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axis", [0, 1])
def test_in_place_and_workers(axis, method):
    x, taps = noise((2, 60_000), np.float32), noise((2, 2, 200), np.float32)
    expected = np.moveaxis(matrix_sum(x, taps, "causal"), 1, axis)
    x = np.ascontiguousarray(np.moveaxis(x, 1, axis))
    options = {"axis": axis, "method": method}
    assert_accurate(fl.convolve_matrix(x, taps, "causal", workers=3, **options), expected, 400)
    for run in (
        lambda y: fl.convolve_matrix(y, taps, "causal", out=y, workers=2, **options),
        lambda y: fl.MatrixFilter(taps, **options).process(y, y),
    ):
        y = x.copy()
        assert run(y) is y
        assert_accurate(y, expected, 400, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("new_count", [900, 333])
def test_a_fade_to_other_paths_and_a_second_in_its_middle(new_count, method):
    x, first = noise((4, 4000)), sparse_matrix(float, 900)
    second, third = noise((3, 4, new_count), seed=2), noise((3, 4, new_count), seed=3)
    stream = fl.MatrixFilter(first, method=method, block_size=100, dtype=float)
    pieces = [stream.process(x[:, :2000])]
    stream.set_taps(stream.prepare(second), fade=1000)
    pieces += map(stream.process, cut(x[:, 2000:2400], [100]))
    stream.set_taps(third, fade=500)
    stream = pickle.loads(pickle.dumps(stream))
    pieces += map(stream.process, cut(x[:, 2400:], [100]))
    a, b, c = (matrix_sum(x, taps, "causal") for taps in (first, second, third))
    time = np.arange(4000)
    before = a + (b - a) * np.clip((time - 2000) / 1000, 0, 0.4)
    expected = before + (c - before) * np.clip((time - 2400) / 500, 0, 1)
    assert_accurate(np.concatenate(pieces, axis=1), expected, 3600, method)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fl.convolve_matrix(np.ones((2, 9)), np.ones((2, 5))), r"\(outputs, inputs, numt"),
        (lambda: fl.convolve_matrix(np.ones((9, 2)), np.ones((3, 2, 5))), r"the shape \(2, n\)"),
        (lambda: fl.convolve_matrix(np.ones(9), np.ones((3, 1, 5)), axis=0), r"shape \(n, 1\)"),
        (lambda: fl.MatrixFilter(np.ones((3, 2, 5))).process(np.ones((3, 9))), r"shape \(2, n\)"),
        (lambda: fl.MatrixFilter(np.ones((3, 2, 5)), axis=2), "axis=2 is out of range"),
        (lambda: fl.MatrixFilter(np.ones((3, 2, 5))).set_taps(np.ones((2, 3, 5))), r"\(3, 2, numt"),
        (lambda: fl.MatrixFilter(np.broadcast_to(1.0, (5000, 2, 5))), "at most 4,096 outputs"),
        (lambda: fl.MatrixFilter(np.broadcast_to(1.0, (999, 999, 9999))), "at most 1,073,741,824"),
    ],
)
def test_a_wrong_shape_is_told_the_right_one(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_memory_beyond_the_filters_grows_with_the_sides_alone():
    def held(side):
        taps = noise((side, side, 2048), np.float32)
        tracemalloc.start()
        stream = fl.MatrixFilter(taps, block_size=128, dtype=np.float32)
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        # The taps as given and as rows, and spectra, which are twice as long as their partitions.
        spectra = 2 * sum(length * count for length, count in stream.plan.partitions)
        return size - side * side * (2 * 2048 + spectra) * 4

    assert held(32) < 5 * held(8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("signal_shape", "taps_shape"),
    [((), (5,)), ((3, 1), (4,)), ((3, 1), (3, 4)), ((1, 2), (6, 1)), ((), (2, 3)), ((), (514,))],
)
def test_banks_share_their_input(signal_shape, taps_shape, method):
    length, count = (40, 70) if 514 in taps_shape else (1500, 300)
    x, taps = noise((*signal_shape, length), np.float32), noise((*taps_shape, count), np.float32)
    x[..., length - 10] = np.nan
    expected = defining_sum(x, taps)
    assert_accurate(fl.convolve(x, taps, method=method, workers=2), expected, count, method)
    stream = fl.FIRFilter(taps, method=method, block_size=64)
    first = stream.process(x[..., :25])
    rest = run_stream(pickle.loads(pickle.dumps(stream)), cut(x[..., 25:], [64]))
    assert_accurate(np.concatenate([first, rest], axis=-1), expected, count, method)
