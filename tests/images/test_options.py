"""The options of `convolve_nd` and `convolve_separable`, their limits, and their errors."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import noise
from oracle_nd import METHODS, MODES, PADDINGS, expected, outer

import firlane as fl
from firlane._images import slabs

LINES = [noise(5, "f4"), noise(4, "f4")]
BOTH = pytest.mark.parametrize(
    ("function", "kernel"),
    [(fl.convolve_nd, outer(LINES)), (fl.convolve_separable, LINES)],
    ids=["nd", "separable"],
)


@BOTH
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["u1", ">i2", "i8", "f2", "f8", "c8"])
def test_out_dtype_rounds_and_saturates_once(function, kernel, method, dtype):
    x = (noise((30, 70, 3)) * 60).clip(0, 255).astype("u1")
    y = function(x, kernel, "same", axes=(0, 1), method=method, out_dtype=dtype)
    wanted = expected(x, outer(LINES), "same", (0, 1))
    assert y.dtype == dtype
    assert wanted.min() < 0 < 255 < wanted.max()
    if y.dtype.kind in "iu":
        wanted = wanted.clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    assert_allclose(
        y, wanted, rtol=0, atol=0.501 if y.dtype.kind in "iu" or dtype == "f2" else 1e-3
    )


def test_halves_round_to_even_and_nan_is_zero():
    x = np.tile(np.float32([0.5, 1.5, 2.5, -3, 300, np.nan]), (2, 1))
    y = fl.convolve_nd(np.repeat(x, 2, 1), np.full((2, 2), 0.25), "valid", out_dtype="u1")
    assert y[0, ::2].tolist() == [0, 2, 2, 0, 255, 0]


@BOTH
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("padding", PADDINGS)
def test_out_may_be_x(monkeypatch, function, kernel, method, padding):
    monkeypatch.setattr(slabs, "SLAB_BYTES", 2000)
    for x, axes in (noise((46, 40)), (0, 1)), (noise((9, 8, 7)), (1, 2)), (noise((40, 30)).T, None):
        wanted = expected(x, outer(LINES), "same", axes, padding)
        assert function(x, kernel, "same", axes=axes, padding=padding, method=method, out=x) is x
        assert_allclose(x, wanted, atol=1e-5)


@BOTH
def test_out_may_lie_anywhere(function, kernel):
    memory = noise((60, 90))
    x, wanted = memory[:40, :50], expected(memory[:40, :50], outer(LINES))
    swapped = np.zeros((44, 106), ">f8")[::-1, ::2]
    for out in np.zeros((53, 44)).T, swapped, memory[3:47, 2:55]:
        assert function(x, kernel, out=out) is out
        assert_allclose(out, wanted, atol=1e-5)
    assert not swapped.base[:, 1::2].any()


@BOTH
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(900, 500), (5, 200, 400)])
def test_workers_give_the_same_result(function, kernel, method, shape):
    x = noise(shape, "f4")
    alone, shared = (function(x, kernel, method=method, workers=n) for n in (1, 3))
    assert_allclose(shared, alone, rtol=0, atol=0 if method == "direct" else 2e-5)


@BOTH
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("padding", PADDINGS)
def test_dask_arrays_are_chunked_along_every_axis(function, kernel, mode, padding):
    da = pytest.importorskip("dask.array")
    x = noise((19, 2, 14))
    lazy = function(
        da.from_array(x, ((7, 1, 9, 2), 1, 6)), kernel, mode, axes=(0, 2), padding=padding
    )
    assert lazy.npartitions > 4
    wanted = expected(x, outer(LINES), mode, (0, 2), padding)
    assert (lazy.shape, lazy.dtype) == (wanted.shape, wanted.dtype)
    assert_allclose(lazy.compute(scheduler="sync"), wanted, atol=1e-5)


@BOTH
def test_a_lazy_result_pickles_and_is_checked_at_once(function, kernel):
    da = pytest.importorskip("dask.array")
    x = (noise((20, 20)) * 9).astype("i2")
    lazy = function(da.from_array(x, 10), kernel, "same", out_dtype="i2")
    assert lazy.chunks == ((10, 10), (10, 10))
    made = pickle.loads(pickle.dumps(lazy)).compute(scheduler="sync")
    assert_array_equal(made, function(x, kernel, "same", out_dtype="i2"), strict=True)
    assert "4 chunks" in str(fl.explain(function, da.from_array(x, 10), kernel))
    with pytest.raises(ValueError, match="axes"):
        function(da.from_array(x, 10), kernel, axes=(0, 0))
    with pytest.raises(TypeError, match="out cannot"):
        function(da.from_array(x, 10), kernel, out=x)


ROUTES = [
    ("tile-sums", "direct", fl.convolve_nd, noise((3, 3)), "auto"),
    ("tile-spectra", "overlap-add", fl.convolve_nd, noise((41, 41)), "overlap-add"),
    ("layer-spectra", "partitioned", fl.convolve_nd, noise((41, 41)), "partitioned"),
    ("tile-spectra", "overlap-add", fl.convolve_nd, noise((3, 3)), "overlap-add"),
    ("tile-sums", "direct", fl.convolve_nd, noise((41, 41), "c8"), "direct"),
    ("kernel-defining-sum", "direct", fl.convolve_nd, np.full((2, 2), np.inf), "overlap-add"),
    ("tile-passes", "direct", fl.convolve_separable, LINES, "auto"),
    ("axis-by-axis", "direct", fl.convolve_separable, [[1, 1j], [1, 2]], "auto"),
    ("axis-by-axis", "overlap-add", fl.convolve_separable, [[1, 2], noise(3000)], "auto"),
    ("axis-by-axis", "partitioned", fl.convolve_separable, LINES, "partitioned"),
]


@pytest.mark.parametrize(("route", "method", "function", "kernel", "asked"), ROUTES)
def test_the_route_that_is_named_is_the_one_that_runs(
    routes_run, route, method, function, kernel, asked
):
    x = noise((200, 900), "f4")
    answer = fl.explain(function, x, kernel, "same", method=asked)
    assert (answer.route, answer.method, routes_run) == (route, method, set())
    assert asked != "auto" or answer.seconds[method] == min(answer.seconds.values()) > 0
    assert route in str(answer)
    y = function(x, kernel, "same", method=asked)
    assert routes_run & {row[0] for row in ROUTES} == {route}
    assert_array_equal(function(x, kernel, "same", method=method), y)


@pytest.mark.parametrize("kernel", [noise((1, 9)), noise((300, 1)), [[2.0]]])
def test_a_kernel_of_one_line_takes_a_route_of_convolve(routes_run, kernel):
    x = noise((400, 500))
    answer = fl.explain(fl.convolve_nd, x, kernel)
    fl.convolve_nd(x, kernel)
    axis = int(np.argmax(np.shape(kernel)))
    assert {
        answer.route,
        fl.explain(fl.convolve, x, np.ravel(kernel), axis=axis).route,
    } == routes_run


@pytest.mark.parametrize(
    ("function", "kernel", "method"),
    [
        *[(fl.convolve_nd, noise((5, 5, 5)), method) for method in METHODS],
        (fl.convolve_nd, noise((17, 17, 17)), "auto"),
        *[(fl.convolve_separable, [noise(9)] * 3, method) for method in METHODS[:2]],
    ],
)
def test_the_work_area_does_not_grow_with_the_volume(function, kernel, method):
    x = np.zeros((700, 100, 128), "f4")  # 36 MB
    for out in np.empty_like(x), x:
        tracemalloc.start()
        function(x, kernel, "same", method=method, out=out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < (17e6 if out is x else 9e6)


@BOTH
@pytest.mark.parametrize(
    ("shape", "mode", "result"),
    [((0, 9), "full", (0, 12)), ((3, 9), "valid", (0, 6)), ((0, 5, 5), "same", (0, 5, 5))],
)
def test_empty_results(function, kernel, shape, mode, result):
    assert function(np.zeros(shape), kernel, mode).shape == result
    assert fl.explain(function, np.zeros(shape), kernel, mode).route == "empty"


@BOTH
@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"mode": "causal"}, ValueError, "'causal' is for signals in time"),
        ({"mode": "SAME"}, ValueError, "full, same, valid$"),
        ({"axes": (0, 3)}, np.exceptions.AxisError, r"axis 3 is out of range .* \(6, 7, 8\)"),
        ({"axes": (0, -3)}, ValueError, r"axes=\(0, -3\) names an axis .* twice"),
        ({"axes": 0}, ValueError, r"2 axes, but axes=\(0,\) names 1"),
        ({"axes": (0, 1.0)}, TypeError, "axes must be an integer"),
        ({"x": np.ones(9)}, ValueError, r"2 axes, but x of shape \(9,\) has only 1"),
        ({"x": [["a"]]}, TypeError, "x has dtype"),
        ({"padding": "constant"}, ValueError, "unknown padding"),
        ({"method": "fft"}, ValueError, "unknown method"),
        ({"workers": 0}, ValueError, "workers=0"),
        ({"out": np.empty((6, 7, 8))}, ValueError, r"\(6, 11, 11\)"),
        ({"out": np.empty((6, 11, 11), "f4")}, TypeError, "out has dtype float32"),
        ({"x": np.ones((5, 5), "c8"), "out_dtype": "f4"}, TypeError, "complex"),
    ],
)
def test_bad_options_are_named(function, kernel, change, error, words):
    options = {"x": np.ones((6, 7, 8))} | change
    x = options.pop("x")
    for call in function, lambda *args, **options: fl.explain(function, *args, **options):
        with pytest.raises(error, match=words):
            call(x, kernel, **options)


@pytest.mark.parametrize(
    ("function", "kernel", "words"),
    [
        (fl.convolve_nd, np.ones((3, 0)), r"kernel of shape \(3, 0\) is empty"),
        (fl.convolve_nd, 2.0, "kernel is the single number"),
        (fl.convolve_nd, np.broadcast_to(1.0, (10**6, 10**6)), "at most 33,554,432"),
        (fl.convolve_separable, [1, 2, 1], r"as in \[taps, taps\]"),
        (fl.convolve_separable, np.ones(3), r"as in \[taps, taps\]"),
        (fl.convolve_separable, [], "taps is empty"),
        (fl.convolve_separable, [[1], []], r"taps\[1\] of shape \(0,\) is empty"),
        (fl.convolve_separable, [np.ones((3, 3))], r"taps\[0\] has shape \(3, 3\)"),
        (fl.convolve_separable, [np.broadcast_to(1.0, 10**12)], "at most 33,554,432"),
    ],
)
def test_bad_kernels_are_named(function, kernel, words):
    with pytest.raises(ValueError, match=words):
        function(np.ones((5, 5)), kernel)


@BOTH
def test_a_colour_image_without_axes_is_queried(function, kernel):
    x = noise((64, 80, 3))
    with pytest.warns(UserWarning, match=r"pass axes=\(0, 1\) if those are colours") as caught:
        y = function(x, kernel)
    assert caught[0].filename == __file__
    assert_array_equal(y, function(x, kernel, axes=(-2, -1)))


def test_auto_takes_a_large_kernel_by_the_transforms_that_it_names(routes_run):
    """Which of the two is cheaper depends on the processor."""
    x, kernel = noise((200, 900), "f4"), noise((41, 41))
    answer = fl.explain(fl.convolve_nd, x, kernel, "same")
    assert answer.route in ("tile-spectra", "layer-spectra")
    assert answer.seconds[answer.method] == min(answer.seconds.values())
    fl.convolve_nd(x, kernel, "same")
    assert routes_run == {answer.route}
