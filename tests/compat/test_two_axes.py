import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons, options

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

MODES = ["full", "same", "valid"]
TYPES = ["f8", "f8", "f4", "f4", "c8", "c16", ">f4", "u1", "i8", "f2"]


def pair(name):
    return getattr(signal, name), getattr(scipy_signal, name)


def random_inputs(referee, rng, *shapes):
    arrays = [referee.noise(shape, rng.choice(TYPES), rng.integers(99)) for shape in shapes]
    arrays = [np.asfortranarray(x) if rng.random() < 0.3 else x for x in arrays]
    return arrays, np.prod([np.linalg.norm(x.astype(complex)) for x in arrays]) / 10 + 1


@pytest.mark.usefixtures("instruction_set", "any_size")
def test_convolve2d_and_correlate2d_equal_scipy(referee):
    rng, reasons = np.random.default_rng(0), []
    for _ in range(150):
        shapes = rng.choice([1, 2, 5, 12, 40, 90], 2), rng.choice([1, 2, 3, 4, 9], 2)
        inputs, scale = random_inputs(referee, rng, *shapes[:: rng.choice([1, 1, -1])])
        edges = rng.choice(MODES), rng.choice(["fill", "wrap", "symm"]), rng.choice([0, 2])
        functions = pair(rng.choice(["convolve2d", "correlate2d"]))
        reasons.append(referee.compare(*functions, *inputs, *edges, scale=3 * scale))
    assert set(reasons) <= {"", None, _reasons.RESULT_TYPE}
    assert reasons.count("") > 100


@pytest.mark.usefixtures("any_size")
@pytest.mark.parametrize("name", ["convolve", "correlate", "fftconvolve", "oaconvolve"])
def test_two_or_more_axes_among_others_equal_scipy(referee, name):
    rng, reasons = np.random.default_rng(0), []
    for _ in range(120):
        count = rng.choice([2, 2, 3, 4])
        choices = ([2, 5, 12, 30], [2, 3, 4, 9]) if count == 2 else ([3, 4, 6], [2, 3])
        sizes = [tuple(map(rng.choice, choices)) for _ in range(count)]
        axes = list(range(count))
        if rng.random() < 0.6:
            other = rng.integers(count + 1)
            sizes.insert(other, [(3, 1), (1, 3), (1, 4), (2, 2)][rng.integers(4)])
            axes = [axis for axis in range(count + 1) if axis != other][:: rng.choice([1, -1])]
        shapes = list(zip(*sizes, strict=True))[:: rng.choice([1, 1, -1])]
        inputs, scale = random_inputs(referee, rng, *shapes)
        last = rng.choice(["auto", "direct", "fft"]) if name in ("convolve", "correlate") else axes
        reasons.append(referee.compare(*pair(name), *inputs, rng.choice(MODES), last, scale=scale))
    assert set(reasons) <= {"", None, _reasons.RESULT_TYPE}
    assert reasons.count("") > 70


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
@pytest.mark.parametrize(
    ("image", "kernel", "mode"),
    [
        ((150, 700), (30, 31), "full"),
        ((700, 90), (201, 12), "same"),
        ((40, 2500), (5, 400), "valid"),
        ((120, 130, 3), (25, 25, 1), "same"),
        ((30, 40, 50), (11, 12, 13), "full"),
    ],
)
def test_large_kernels(referee, any_size, dtype, image, kernel, mode):
    args = referee.noise(image, dtype), referee.noise(kernel, dtype, seed=1), mode
    assert referee.compare(*pair("fftconvolve"), *args) == ""


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("name", ["convolve2d", "correlate2d"])
def test_zeros_stay_zero_and_flat_stays_flat(referee, name, dtype):
    x, kernel = np.zeros((70, 1100), dtype), referee.noise((21, 21), dtype)
    x[35, 500] = 1e12
    assert np.count_nonzero(referee.ours(getattr(signal, name), x, kernel)) == kernel.size
    flat = np.full_like(x, 0.7)
    assert np.ptp(referee.ours(getattr(signal, name), flat, kernel, "same", "symm")) == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e306])
@pytest.mark.parametrize("size", [3, 30])
def test_an_outlier_reaches_only_as_far_as_the_kernel(referee, bad, size):
    x, kernel = referee.noise((100, 300)), 1 + referee.noise((size, size)) ** 2
    x[40, 200] = x[0, 0] = bad
    result = referee.ours(signal.fftconvolve, x, kernel)
    assert_allclose(result, scipy_signal.convolve2d(x, kernel), atol=1e-10)


@pytest.mark.parametrize(("dtype", "large", "small"), [("f4", 1e20, 1e-35), ("f8", 1e200, 1e-305)])
def test_extreme_scales(referee, dtype, large, small):
    x, kernel = referee.noise((100, 300), dtype), referee.noise((30, 30), dtype)
    expected = scipy_signal.fftconvolve(x.astype(float), kernel.astype(float))
    for first, second in (large, small), (small, large):
        result = referee.ours(signal.fftconvolve, x * first, kernel * second) / (large * small)
        assert_allclose(result, expected, atol=50 * np.finfo(dtype).eps * np.abs(expected).max())


def test_the_images_of_a_stack_do_not_share_their_rounding(referee):
    x, kernel = referee.noise((2, 150, 333)), referee.noise((1, 30, 30))
    x[0] *= 1e30
    expected = scipy_signal.fftconvolve(x[1], kernel[0])
    assert_allclose(referee.ours(signal.fftconvolve, x, kernel)[1], expected, atol=1e-11)


def test_approximate_lets_convolve2d_go_by_fft(referee, routes_run):
    args = referee.noise((70, 200)), referee.noise((31, 31)), "same", "symm"
    referee.agrees(*pair("convolve2d"), *args)
    assert not routes_run & {"layer-spectra", "tile-spectra"}
    with options(approximate=True, workers=2):
        referee.agrees(*pair("convolve2d"), *args)
    assert routes_run & {"layer-spectra", "tile-spectra"}


def test_method_fft_warns_of_nan(referee):
    x = np.ones((50, 50))
    x[30, 30] = np.nan
    with pytest.warns(RuntimeWarning, match="^Use of fft convolution on input with NAN"):
        referee.ours(signal.convolve, x, np.ones((4, 4)), method="fft")


@pytest.mark.parametrize("name", ["convolve2d", "correlate2d"])
@pytest.mark.parametrize(
    "change",
    [
        {"in2": np.ones(3)},
        {"in2": np.ones((0, 3))},
        {"in2": np.ones((3, 99)), "mode": "valid"},
        {"in2": np.full((3, 3), np.inf)},
        {"mode": "SAME"},
        {"boundary": "reflect"},
        {"boundary": []},
        {"fillvalue": 1j},
        {"fillvalue": [1, 2]},
    ],
)
def test_unusual_calls_get_scipys_answer(referee, name, change):
    arguments = {"in1": referee.noise((50, 50)), "in2": np.ones((3, 3))} | change
    assert referee.compare(*pair(name), **arguments) != ""


def test_a_large_kernel_is_ours_unless_it_is_as_large_as_the_image(referee):
    x = referee.noise((900, 300))
    assert referee.compare(*pair("fftconvolve"), x, x[:30, :30]) == ""
    result, reason = referee.call(signal.fftconvolve, x, x)
    assert reason == _reasons.NO_FASTER
    assert_array_equal(result, scipy_signal.fftconvolve(x, x))
