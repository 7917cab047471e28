import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons, options, patch

scipy_ndimage = pytest.importorskip("scipy.ndimage")
scipy_signal = pytest.importorskip("scipy.signal")
ndimage = pytest.importorskip("firlane.compat.ndimage")
signal = pytest.importorskip("firlane.compat.signal")

MODES = ["reflect", "constant", "nearest", "mirror", "wrap"]
MODES += ["grid-mirror", "grid-constant", "grid-wrap"]


def noise(shape, dtype=float, seed=0):
    return (50 + 20 * np.random.default_rng(seed).standard_normal(shape)).clip(0).astype(dtype)


@pytest.fixture
def both(referee):
    """Our result and SciPy's, where firlane must have done all the work."""

    def call(name, *args, **kwargs):
        with referee.taken():
            ours = getattr(ndimage, name)(*args, **kwargs)
        theirs = getattr(scipy_ndimage, name)(*args, **kwargs)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        return ours, theirs

    return call


@pytest.fixture
def same_bits(referee):
    """Skips where SciPy's compiler has fused its multiply-adds."""
    if referee.call(ndimage.gaussian_filter1d, noise(9000, "u1"), 2)[1]:
        pytest.skip("this build of SciPy rounds its sums in another way")


@pytest.fixture(params=[False, True], ids=["fast", "exact"])
def exact(request):
    if request.param:
        request.getfixturevalue("same_bits")
    with options(exact=request.param):
        yield request.param


def random_layout(rng, x):
    kind = rng.integers(5)
    if kind == 0:
        return np.asfortranarray(x)
    if kind == 1:
        return np.flip(np.flip(x).copy())
    return np.repeat(x, 2, -1)[..., ::2] if kind == 2 else x


def random_case(rng, long_axes):
    """An input, and the axes to filter. Some sizes span several blocks and strips."""
    shape = list(rng.choice([1, 2, 3, 7, 33, 70], rng.integers(long_axes, 4)))
    if rng.random() < 0.4:
        shape[rng.integers(len(shape))] = min(rng.integers(100, 3000), 30_000 // np.prod(shape) + 1)
    dtype = rng.choice(["f8", "f8", "f4", "f4", ">f8", "u1", "i2", "i8", "?"])
    x = random_layout(rng, noise(shape, dtype, rng.integers(99)))
    return x, sorted(rng.choice(x.ndim, long_axes, replace=False).tolist())


def check_close(ours, theirs, x, weights, cval):
    step = np.finfo(ours.dtype).eps * np.abs(weights).sum() * max(np.abs(x).max(), abs(cval))
    assert_allclose(ours, theirs, rtol=0, atol=8 * step)


@pytest.mark.usefixtures("instruction_set", "any_size")
def test_one_axis_equals_scipy(both, referee, exact):
    rng = np.random.default_rng(int(exact))
    for _ in range(150):
        x, (axis,) = random_case(rng, 1)
        weights = rng.random(rng.choice([1, 2, 3, 4, 9, 20, 33, 65, 151])) - rng.choice([0, 0.5])
        weights += rng.choice([0, 1, -1]) * weights[::-1]
        options = {"mode": rng.choice(MODES), "cval": rng.choice([0, -3.5]), "axis": axis - x.ndim}
        options["origin"] = rng.integers(len(weights)) - len(weights) // 2
        output = x.dtype.char if x.dtype.kind == "f" else rng.choice(["f4", "f8"])
        name = rng.choice(["correlate1d", "convolve1d"])
        ours, theirs = both(name, x, weights, output=np.dtype(output), **options)
        check_close(ours, theirs, x, weights, options["cval"])
        assert not exact or ours.tobytes() == theirs.tobytes()
        if x.dtype == ours.dtype:
            assert referee.ours(getattr(ndimage, name), x, weights, output=x, **options) is x
            check_close(x, theirs, theirs + 200, weights, 0)


@pytest.mark.usefixtures("instruction_set", "any_size")
def test_kernels_equal_scipy(both, exact):
    rng = np.random.default_rng(2 + exact)
    for _ in range(100):
        x, axes = random_case(rng, rng.choice([1, 2, 2, 2, 3]))
        shape = [
            rng.integers(2, min(2 * n, 4 if len(axes) > 2 else 9) + 1) if i in axes else 1
            for i, n in enumerate(x.shape)
        ]
        weights = (rng.random(shape) - rng.choice([0, 0.5])) * (
            rng.random(shape) < rng.choice([0.7, 1])
        )
        weights.flat[0] = 0.3
        options = {"mode": rng.choice(MODES), "cval": rng.choice([0, -3.5])}
        options["origin"] = [rng.integers(n) - n // 2 for n in shape]
        output = np.dtype(x.dtype.char if x.dtype.kind == "f" else float)
        ours, theirs = both(rng.choice(["correlate", "convolve"]), x, weights, output, **options)
        check_close(ours, theirs, x, weights, options["cval"])
        assert not exact or ours.tobytes() == theirs.tobytes()


@pytest.mark.usefixtures("instruction_set", "any_size")
def test_running_means_have_scipys_bits(both, referee):
    rng = np.random.default_rng(4)
    for _ in range(120):
        x, (axis,) = random_case(rng, 1)
        if x.dtype.kind == "f" and rng.random() < 0.2:
            x.flat[rng.integers(x.size)] = rng.choice([np.nan, np.inf])
        size = rng.choice([1, 2, 3, 7, 20, 151])
        where = {"axis": axis, "mode": rng.choice(MODES), "cval": rng.choice([0, -3.5])}
        where["origin"] = rng.integers(size) - size // 2
        output = np.dtype(x.dtype.char if x.dtype.kind == "f" else rng.choice(["f4", "f8"]))
        ours, theirs = both("uniform_filter1d", x, size, output=output, **where)
        assert_array_equal(ours, theirs)
        if x.dtype == ours.dtype:
            referee.ours(ndimage.uniform_filter1d, x, size, output=x, **where)
            assert_array_equal(x, theirs)


@pytest.mark.parametrize("name", ["gaussian_filter", "uniform_filter", "convolve"])
def test_workers_change_no_bit(both, name):
    x, argument = noise((300, 2100)), np.full((3, 5), 0.1) if name == "convolve" else 3
    with options(workers=3):
        shared = both(name, x, argument)[0]
    assert_array_equal(shared, both(name, x, argument)[0])


def test_approximate_lets_a_large_kernel_go_by_fft(both, routes_run):
    x, disk = noise((90, 100)), np.hypot(*np.ogrid[-15:16, -15:16]) < 15
    assert_allclose(*both("convolve", x, disk), rtol=1e-13)
    assert not routes_run & {"layer-spectra", "tile-spectra"}
    with options(approximate=True):
        assert_allclose(*both("convolve", x, disk), rtol=1e-13)
        assert routes_run & {"layer-spectra", "tile-spectra"}
        x[40, 50] = np.nan  # It must not pass through the zeros in the kernel's corners.
        assert_allclose(*both("convolve", x, disk), rtol=1e-13)


FILTERS = {
    "uniform_filter": ((5, 8),),
    "uniform_filter1d": (7,),
    "gaussian_filter": (2.5,),
    "gaussian_filter1d": (3, 0, 1),
    "gaussian_laplace": (1.5,),
    "gaussian_gradient_magnitude": (1.5,),
    "sobel": (),
    "prewitt": (0,),
    "laplace": (),
    "convolve1d": ([0.1, 0.7, 0.2],),
    "correlate1d": ([0.5, 0.5],),
    "convolve": (np.ones((3, 3)) / 9,),
    "correlate": ([[0, -1, 0], [-1, 5, -1], [0, -1, 0]],),
}


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_is_reached_by_the_import_and_by_the_patch(referee, both, name):
    x, imported_before = noise((60, 70)), getattr(scipy_ndimage, name)
    ours, theirs = both(name, x, *FILTERS[name])
    assert_allclose(ours, theirs, atol=1e-12)
    referee.tally.calls.clear()
    with patch():
        assert_array_equal(imported_before(x, *FILTERS[name]), ours)
    for call in list(referee.tally.calls):
        assert (call.function.split()[0], call.reason, call.file) == (
            f"ndimage.{name}",
            "",
            __file__,
        )
    assert referee.tally.calls
    referee.tally.calls.clear()
    imported_before(x, *FILTERS[name])
    assert not referee.tally.calls

    function = getattr(ndimage, name)
    assert inspect.signature(function) == inspect.signature(imported_before)
    assert pickle.loads(pickle.dumps(function)) is function


def test_other_names_are_scipys():
    assert ndimage.median_filter is scipy_ndimage.median_filter
    assert dir(ndimage) == sorted(scipy_ndimage.__all__)


@pytest.mark.usefixtures("same_bits")
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2"])
def test_integer_outputs_are_identical(both, name, dtype):
    x = np.random.default_rng(0).integers(np.iinfo(dtype).min, np.iinfo(dtype).max, (60, 70), dtype)
    x[:30, :30] = 100  # Where the sum is 99.999..., the last bit decides the cut.
    with np.errstate(invalid="ignore"):
        assert_array_equal(*both(name, x, *FILTERS[name]))


@pytest.mark.parametrize("mode", ["interp", "mirror", "constant", "nearest", "wrap"])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
def test_savgol_filter(referee, mode, dtype):
    args = noise((20, 300), dtype), 21, 3, 1
    expected = scipy_signal.savgol_filter(*args, mode=mode)
    result = referee.ours(signal.savgol_filter, *args, mode=mode)
    assert_allclose(result, expected, rtol=np.finfo(result.dtype).eps, atol=1e-13)
    with patch():
        assert_array_equal(referee.ours(scipy_signal.savgol_filter, *args, mode=mode), result)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize(
    "design", [(9, 1, 1), (8, 1, 0), (9, 2, 2, 0.1), (10, 2, 0), (21, 4, 1, 3), (3, 2, 3)]
)
def test_the_ends_of_savgol_filter(referee, dtype, axis, design):
    x = noise((21, 25, 30), dtype)
    result = referee.ours(signal.savgol_filter, x, *design, axis=axis)
    expected = scipy_signal.savgol_filter(x, *design, axis=axis)
    assert result.dtype == expected.dtype
    steps = 8 if dtype == "f4" else 2000  # The fit's condition number is about 700 at order 4.
    assert_allclose(result, expected, atol=steps * np.finfo(dtype).eps * x.max(), rtol=0)


def test_savgol_filter_treats_nan_at_an_end_as_scipy_does(referee):
    """Newer versions of SciPy refuse it, and older ones spread it."""
    x = noise(9000)
    x[-3] = np.nan
    assert referee.compare(signal.savgol_filter, scipy_signal.savgol_filter, x, 9, 2) in ("", None)


@pytest.mark.parametrize(("name", "weights"), [("convolve1d", (7,)), ("correlate", (3, 4))])
def test_complex_values(both, name, weights):
    x, kernel = noise((60, 70)) + 1j * noise((60, 70), seed=1), noise(weights) * (1 - 2j)
    assert_allclose(*both(name, x, kernel, mode="constant", cval=1j), rtol=1e-13)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("sigma", [1, 4, 25])
@pytest.mark.parametrize("axis", [0, 1])
def test_zeros_stay_zero_and_flat_stays_flat(both, dtype, sigma, axis):
    x = noise((6, 5000), dtype)
    x[:, 1000:1300], x[:, 2000:2300], x[:, 3000:3600] = 0, 0.7, 0
    x[:, 3300] = 1e-25
    x = np.ascontiguousarray(np.moveaxis(x, 1, axis))
    ours, theirs = (np.moveaxis(y, axis, 1) for y in both("gaussian_filter1d", x, sigma, axis))
    assert_allclose(ours, theirs, rtol=4 * np.finfo("f4").eps if dtype == "f4" else 1e-11)
    assert not ours[:, 1100:1200].any()
    assert np.ptp(ours[:, 2100:2200]) == 0
    slope = np.moveaxis(both("gaussian_filter1d", x, sigma, axis, order=1)[0], axis, 1)
    assert not slope[:, 2100:2200].any()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("shape", [(20_000,), (9000, 3), (3000, 45)])
@pytest.mark.parametrize("mode", ["reflect", "wrap"])
def test_long_filters_keep_each_outputs_own_digits_in_place_too(both, referee, shape, mode):
    x = noise(shape) + 1
    x[700], x[1500:1900], x[2500] = 1e15, x[1500:1900] * 1e-20, 1e306
    weights = np.linspace(0.1, 1, 300)
    ours, theirs = both("convolve1d", x, weights, 0, mode=mode, origin=70)
    assert_allclose(ours, theirs, rtol=1e-11)
    referee.ours(ndimage.convolve1d, x, weights, 0, x, mode, origin=70)
    assert_allclose(x, theirs, rtol=1e-11)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("sigma", [9, 25, 60])
def test_quiet_stretches_keep_11_digits_at_every_level(both, sigma):
    """The worst outputs are those just large enough to be left as the FFT made them."""
    is_loud = np.arange(20_000) // (16 * sigma) % 2 == 0
    quiet_levels = np.geomspace(2.0**-16, 2.0**-12, 60)[:, None]
    x = noise((60, 20_000)) * np.where(is_loud, 1, quiet_levels)
    assert_allclose(*both("gaussian_filter1d", x, sigma), rtol=1e-11)


def test_long_filters_keep_whole_numbers_whole(both):
    counts = np.floor(noise((3, 9000)))
    assert_array_equal(*both("convolve1d", counts, np.ones(301)))


@pytest.mark.parametrize("sigma", [1, 4, 25])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_float32_stays_within_a_few_steps_of_a_small_result(both, sigma, order):
    ours, theirs = both("gaussian_filter1d", noise((9, 3000), "f4") + 10_000, sigma, order=order)
    assert_allclose(ours, theirs, rtol=4 * np.finfo("f4").eps, atol=1e-11)


@pytest.mark.usefixtures("instruction_set", "any_size")
@pytest.mark.parametrize("shape", [(70, 90), (300, 70), (200, 3), (99, 6)])
def test_a_float32_image_from_zero_to_one_stays_in_that_range(both, shape):
    """scikit-image refuses to convert an image with a sample of 1.0000001."""
    x = (noise(shape) / 20).clip(0, 1).astype("f4")
    x[-60:] = 1
    calls = [("gaussian_filter", sigma) for sigma in np.arange(1.2, 8.1, 0.2)]
    calls += [("convolve1d", np.ones(n) / n, 0) for n in range(6, 34)]
    for kernel in np.ones((3, 3)), noise((5, 5)), 1 - np.eye(5):
        calls.append(("convolve", kernel / kernel.sum()))
    for name, *args in calls:
        ours, theirs = both(name, x, *args)
        assert_array_equal(ours[-20:], theirs[-20:])
        assert ours.max() == 1
        assert_allclose(ours, theirs, rtol=4 * np.finfo("f4").eps)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_blur_stays_within_the_range_of_the_image(both, dtype):
    """Wherever SciPy's does. The images are flat, or are all but saturated at one end."""
    steps = np.random.default_rng(0).integers(-300, 5, (50, 60)).clip(0) * np.finfo(dtype).eps
    images = [np.full((50, 60), level) for level in (1, 0.7, 255, -1)]
    images += [1 - steps, np.pad(np.ones((50, 50)), [(0, 0), (10, 0)])]
    calls = [("gaussian_filter", sigma) for sigma in (0.4, 0.9, 1.7, 2.3, 3.1, 5.5, 7.9, 11, 30)]
    calls += [("uniform_filter", 7), ("convolve", np.full((5, 7), 1 / 35))]
    held = 0
    for x in (image.astype(dtype) for image in images):
        for name, argument in calls:
            ours, theirs = both(name, x, argument)
            if x.min() <= theirs.min() and theirs.max() <= x.max():
                assert x.min() <= ours.min() <= ours.max() <= x.max(), (name, argument, x.max())
                held += 1
    assert held > 30


@pytest.mark.parametrize("sigma", [12, 40])
def test_a_blur_by_fft_stays_within_range(both, routes_run, sigma):
    x = np.ones((4, 9000)) - (np.arange(9000) % 1000 == 0) * np.geomspace(1e-13, 1e-6, 4)[:, None]
    assert both("gaussian_filter1d", x, sigma, truncate=8)[0].max() == 1
    assert "tile-spectra" in routes_run


@pytest.mark.parametrize("name", ["gaussian_filter", "convolve"])
def test_float32_at_its_limit_does_not_overflow(both, name):
    x = noise((60, 70), "f4")
    x[:30, :30] = np.finfo("f4").min
    assert_allclose(*both(name, x, *FILTERS[name]), rtol=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_non_finite_values_reach_what_they_do_in_scipy(both, bad, dtype):
    x = noise((40, 3000), dtype)
    x[20, 1500] = bad
    ring = 1 - np.eye(7)  # SciPy skips the zeros of a kernel, but not those of a line.
    for name, *args in ("correlate", ring), ("sobel",), ("gaussian_filter1d", 25):
        assert_allclose(*both(name, x, *args, mode="constant", cval=bad), rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"input": noise(20)}, _reasons.NO_FASTER),
        ({"input": noise(9000, "i8")}, _reasons.RESULT_TYPE),
        ({"input": noise(9000, "?")}, _reasons.RESULT_TYPE),
        ({"output": np.uint8}, _reasons.RESULT_TYPE),
        ({"input": noise(9000, "i2"), "weights": [1e9, 1]}, _reasons.RESULT_TYPE),
        ({"weights": [1, np.nan, 2]}, _reasons.BEYOND_LIMITS),
        ({"input": noise(9000, "f2")}, None),
        ({"weights": []}, None),
        ({"weights": [[1.0]]}, None),
        ({"axis": 1}, None),
        ({"mode": "odd"}, None),
        ({"origin": 2}, None),
        ({"origin": 0.5}, None),
        ({"cval": "one"}, None),
        ({"output": np.empty(5)}, None),
        ({"output": np.broadcast_to(0.0, 9000)}, None),
    ],
)
def test_the_rest_gets_scipys_answer(referee, change, reason):
    arguments = {"input": noise(9000), "weights": [1.0, 2.0, 3.0]} | change
    assert referee.compare(ndimage.correlate1d, scipy_ndimage.correlate1d, **arguments) == reason


def test_an_output_that_overlaps_the_input_is_scipys(referee):
    x = noise(9000)
    assert referee.call(ndimage.convolve1d, x[1:], [1, 2], output=x[:-1])[1] == _reasons.OVERLAP


@pytest.mark.parametrize("shape", [(3, 3, 3), (2, 3, 1, 4), (2, 2, 3, 2)])
def test_kernels_of_three_and_more_axes(referee, shape):
    x = noise((9, 10, 11, 40)[-len(shape) :])
    referee.agrees(ndimage.convolve, scipy_ndimage.convolve, x, noise(shape))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"input": noise(20)}, _reasons.NO_FASTER),
        ({"input": noise((2, 9000))}, _reasons.NO_FASTER),
        ({"input": noise((8, 9000))}, ""),
        ({"input": noise(9000, "i8")}, _reasons.RESULT_TYPE),
        ({"size": 20_000}, _reasons.SHORT_SIGNAL),
        ({"size": 0}, None),
        ({"size": 2.5}, None),
        ({"origin": 3}, None),
    ],
)
def test_unusual_running_means_get_scipys_answer(referee, change, reason):
    arguments = {"input": noise(9000), "size": 5} | change
    functions = ndimage.uniform_filter1d, scipy_ndimage.uniform_filter1d
    referee.agrees(*functions, **arguments, reason=reason)
