"""`convolve_nd` and `convolve_separable` against OpenCV and SciPy. Details are times per sample.

OpenCV has one thread, an output made once, and the same kernel size and border.
"""

from functools import partial

import numpy as np
import pytest
from ratios import Measure, describe

import firlane as fl

GAUSSIAN = {
    "float32": Measure("Gaussian, float32: gain over OpenCV", at_least=1.3, mean_at_least=3),
    "uint8": Measure("Gaussian, uint8 to uint8: gain over OpenCV", at_least=0.8, mean_at_least=1.2),
}
DENSE = Measure("Dense kernels, float32: gain over OpenCV", at_least=1.2, mean_at_least=2)
DOWN = Measure("convolve along axis 0 of an image: gain over OpenCV", at_least=1.2)
VOLUME = Measure("Volumes: gain over fftconvolve", at_least=3, mean_at_least=4)

SMALL, MIDDLE, LARGE = (1024, 1024), (1500, 1700), (4000, 4000)
COLOUR, LARGE_COLOUR = (900, 1200, 3), (3000, 4000, 3)
# The slowest calls of the peers are kept to the smaller images.
SIGMAS = [(SMALL, 0.5), (SMALL, 1.5), (SMALL, 5), (SMALL, 10), (MIDDLE, 0.8), (MIDDLE, 3)]
SIGMAS += [(LARGE, 0.5), (LARGE, 2), (COLOUR, 0.5), (COLOUR, 2), (COLOUR, 7), (LARGE_COLOUR, 1)]
SIDES = [(SMALL, 3), (SMALL, 7), (SMALL, 21), (SMALL, 63), (MIDDLE, 4), (MIDDLE, 11), (MIDDLE, 31)]
SIDES += [(LARGE, 3), (LARGE, 5), (COLOUR, 3), (COLOUR, 9), (COLOUR, 15), (COLOUR, 45)]


@pytest.fixture(scope="module")
def cv2():
    cv2 = pytest.importorskip("cv2", reason="OpenCV is not installed")
    cv2.setNumThreads(1)
    return cv2


def noise(shape, dtype="float32"):
    values = np.random.default_rng(0).random(shape, np.float32)
    return values if dtype == "float32" else (256 * values).astype(dtype)


def name(shape):
    return " by ".join(map(str, shape))


def agreement(tolerance):
    """A check of each result against the first, which is quick on a large image."""
    first = []

    def check(_name, result):
        first.append(result[::7].astype(np.float32))
        assert np.abs(first[-1] - first[0]).max() <= tolerance

    return check


@pytest.mark.parametrize("dtype", GAUSSIAN)
@pytest.mark.parametrize(("shape", "sigma"), SIGMAS, ids=str)
def test_gaussian(race, report, cv2, shape, sigma, dtype):
    x, taps = noise(shape, dtype), fl.design.gaussian(sigma)
    options = {"axes": (0, 1), "padding": "reflect", "out": np.empty_like(x), "out_dtype": dtype}
    calls = {
        "firlane": partial(fl.convolve_separable, x, [taps, taps], "same", **options),
        "OpenCV": partial(cv2.GaussianBlur, x, (len(taps),) * 2, sigma, np.empty_like(x)),
    }
    # OpenCV's integer kernels have 8 bits.
    check = agreement(3 if dtype == "uint8" else 1e-5)
    times = race(calls, check=check, seconds=0.2, min_rounds=3)
    case = f"{name(shape)}, sigma {sigma}"
    report(GAUSSIAN[dtype], case, times["OpenCV"] / times["firlane"], describe(times, x.size))


@pytest.mark.parametrize(("shape", "side"), SIDES, ids=str)
def test_dense(race, report, cv2, shape, side):
    x, kernel = noise(shape), noise((side, side)) / side**2
    options = {"axes": (0, 1), "padding": "reflect", "out": np.empty_like(x)}
    calls = {
        "firlane": partial(fl.convolve_nd, x, kernel, "same", **options),
        "OpenCV": partial(cv2.filter2D, x, -1, kernel[::-1, ::-1].copy(), np.empty_like(x)),
    }
    times = race(calls, check=agreement(1e-5), seconds=0.2, min_rounds=3)
    case = f"{name(shape)}, {side} a side"
    report(DENSE, case, times["OpenCV"] / times["firlane"], describe(times, x.size))


@pytest.mark.parametrize("count", [5, 11, 31])
@pytest.mark.parametrize("shape", [SMALL, MIDDLE, LARGE, COLOUR], ids=str)
def test_along_axis_0(race, report, cv2, shape, count):
    x, taps = noise(shape), noise(count) / count
    options = {"axis": 0, "padding": "reflect", "out": np.empty_like(x)}
    calls = {
        "firlane": partial(fl.convolve, x, taps, "same", **options),
        "OpenCV": partial(cv2.filter2D, x, -1, taps[::-1, None].copy(), np.empty_like(x)),
    }
    times = race(calls, check=agreement(1e-5), seconds=0.2, min_rounds=3)
    case = f"{name(shape)}, {count} taps"
    report(DOWN, case, times["OpenCV"] / times["firlane"], describe(times, x.size))


@pytest.mark.parametrize(
    ("shape", "side", "dtype", "mode"),
    [
        ((128, 128, 128), 9, "float32", "same"),
        ((128, 128, 128), 17, "float32", "same"),
        ((128, 128, 128), 33, "float32", "same"),
        ((60, 200, 150), 13, "float32", "full"),
        ((100, 100, 100), 25, "float32", "full"),
        ((100, 100, 100), 9, "float64", "full"),
        ((60, 200, 150), 21, "float64", "same"),
        ((100, 100, 100), 33, "float64", "same"),
    ],
    ids=str,
)
def test_volume(race, report, shape, side, dtype, mode):
    signal = pytest.importorskip("scipy.signal")
    x, kernel = noise(shape).astype(dtype), noise((side,) * 3).astype(dtype) / side**3
    calls = {
        "firlane": partial(fl.convolve_nd, x, kernel, mode),
        "SciPy": partial(signal.fftconvolve, x, kernel, mode),
    }
    times = race(calls, check=agreement(1e-5), seconds=0.2, min_rounds=3)
    case = f"{name(shape)} {dtype}, {side} a side, {mode}"
    report(VOLUME, case, times["SciPy"] / times["firlane"], describe(times, x.size))
