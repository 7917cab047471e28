"""`scipy.ndimage`, Savitzky-Golay and kernels of several axes against their originals."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from ratios import Measure, describe

from firlane.compat import _state, patch
from firlane.compat._tally import Tally

scipy = pytest.importorskip("scipy")
ndimage = pytest.importorskip("firlane.compat.ndimage")
signal = pytest.importorskip("firlane.compat.signal")

TITLE = "Drop-in image filters: speed-up"
TAKEN = Measure("Drop-in image filters that firlane takes, at any size: speed-up", at_least=1)
PASSED_ON = Measure(
    "Drop-in image filters passed on: added time, as a share of 3% or half a microsecond", at_most=1
)


def noise(shape, dtype="f8"):
    return (100 * np.random.default_rng(0).random(shape)).astype(dtype)


def contenders(path, *arguments):
    module, name = path.split(".")
    ours, original = getattr(globals()[module], name), getattr(getattr(scipy, module), name)
    return {"original": lambda: original(*arguments), "firlane": lambda: ours(*arguments)}


def patched(call):
    def run():
        with patch():
            return call()

    return run


LARGE = {
    "gaussian_filter1d": (15, "ndimage.gaussian_filter1d", (100, 40_000), "f8", 25),
    "gaussian_filter": (8, "ndimage.gaussian_filter", (2000, 2000), "f4", 4),
    "savgol_filter": (4, "signal.savgol_filter", (5000, 700), "f8", 21, 3),
    "savgol_filter, order 2": (4, "signal.savgol_filter", (5000, 700), "f8", 21, 2),
    "convolve2d": (20, "signal.convolve2d", (1000, 1000), "f8", noise((9, 9))),
    "fftconvolve": (3, "signal.fftconvolve", (1500, 1500), "f4", noise((48, 48), "f4")),
    "gaussian_filter, sigma 1": (1, "ndimage.gaussian_filter", (2000, 2000), "f4", 1),
    "gaussian_filter of a photo": (1, "ndimage.gaussian_filter", (1000, 1000, 3), "u1", (2, 2, 0)),
    "gaussian_filter of a volume": (1, "ndimage.gaussian_filter", (128, 128, 128), "f8", 2),
    "sobel": (1, "ndimage.sobel", (2000, 2000), "f4"),
    "ndimage.convolve": (1, "ndimage.convolve", (1000, 1000), "f8", noise((9, 9))),
    "ndimage.convolve, 5 a side": (8, "ndimage.convolve", (80, 80, 80), "f8", noise((5, 5, 5))),
}
VOLUMES = Measure("fftconvolve of a volume under the patch: speed-up", mean_at_least=2.5)
BOXES = Measure("uniform_filter under the patch: speed-up", mean_at_least=5)
SSIM = Measure("scikit-image's SSIM under the patch: speed-up", mean_at_least=2)


@pytest.mark.parametrize("case", LARGE)
def test_large(race, report, case):
    target, path, shape, dtype, *arguments = LARGE[case]
    times = race(contenders(path, noise(shape, dtype), *arguments), seconds=1)
    title = f"{case}, {'x'.join(map(str, shape))} {np.dtype(dtype)}"
    ratio = times["original"] / times["firlane"]
    report(Measure(TITLE, at_least=target), title, ratio, describe(times))


def gain_by_patch(race, report, measure, case, call, **options):
    times = race({"original": call, "firlane": patched(call)}, min_rounds=3, **options)
    report(measure, case, times["original"] / times["firlane"], describe(times))


@pytest.mark.parametrize(("side", "dtype"), [(9, "f8"), (17, "f4"), (33, "f4")])
def test_volumes(race, report, side, dtype):
    x, kernel = noise((100, 110, 120), dtype), noise((side,) * 3, dtype)
    case = f"100x110x120 {x.dtype}, {side} a side"
    gain_by_patch(race, report, VOLUMES, case, lambda: scipy.signal.fftconvolve(x, kernel, "same"))


@pytest.mark.parametrize(
    ("shape", "dtype", "size"),
    [
        ((1024, 1024), "f8", 7),
        ((2000, 2000), "f4", 3),
        ((1500, 1700), "f8", 51),
        ((4000, 4000), "f4", 15),
        ((1500, 1700), "u1", 9),
        ((900, 1200, 3), "f4", (7, 7, 1)),
    ],
    ids=str,
)
def test_uniform_filter(race, report, shape, dtype, size):
    x = noise(shape, dtype)
    case = f"{'x'.join(map(str, shape))} {x.dtype}, size {size}"
    gain_by_patch(race, report, BOXES, case, lambda: scipy.ndimage.uniform_filter(x, size))


@pytest.mark.parametrize(
    ("shape", "dtype"), [((1024, 1024), "u1"), ((1500, 1700), "f4"), ((900, 1200), "f8")], ids=str
)
def test_ssim(race, report, shape, dtype):
    ssim = pytest.importorskip("skimage.metrics").structural_similarity
    x = noise(shape, dtype)
    y, case = x[::-1] // 4 + x, f"{'x'.join(map(str, shape))} {x.dtype}"
    gain_by_patch(race, report, SSIM, case, lambda: ssim(x, y, data_range=255))


def test_opencv(race, report):
    cv2 = pytest.importorskip("cv2")
    cv2.setNumThreads(1)
    image = noise((2000, 2000), "f4")
    times = race(
        {
            "firlane": lambda: ndimage.gaussian_filter(image, 4),
            "OpenCV": lambda: cv2.GaussianBlur(image, (33, 33), 4, borderType=cv2.BORDER_REFLECT),
        }
    )
    measure = Measure("gaussian_filter against OpenCV's GaussianBlur: speed-up", at_least=1)
    report(measure, "2000x2000 float32", times["OpenCV"] / times["firlane"], describe(times))


def test_librosa_delta(race, report):
    delta, features = pytest.importorskip("librosa").feature.delta, noise((128, 8600), "f4")
    times = race({"original": lambda: delta(features), "firlane": patched(lambda: delta(features))})
    ratio = times["original"] / times["firlane"]
    report(Measure(TITLE, at_least=3), "librosa.feature.delta, 128x8600", ratio, describe(times))


@pytest.mark.parametrize("library", ["librosa", "scikit-image", "ObsPy"])
def test_libraries(race, report, library):
    for module in "librosa", "skimage", "obspy":
        pytest.importorskip(module)
    make_jobs = runpy.run_path(Path(__file__).parents[1] / "tools" / "client_jobs.py")["jobs"]
    for name, job in patched(make_jobs)().items():
        if name.startswith(library):  # `make test-clients` checks the results.
            calls = {"original": job, "firlane": patched(job)}
            times = race(calls, check=lambda *_: None, seconds=0.1, min_rounds=3)
            ratio = times["original"] / times["firlane"]
            report(Measure("Libraries under the patch: speed-up"), name, ratio, describe(times))


LINES = [((8,), 3), ((40,), 301), ((2000,), 3), ((500,), 21), ((2, 3000), 9), ((3000, 2), 9)]
LINES += [((300, 70), 3), ((20, 3, 50), 5), ((100_000,), 4), ((4, 4000), 1001)]
KERNELS = [((8, 8), (3, 3)), ((32, 32), (3, 3)), ((3000, 2), (2, 2)), ((2, 3000), (2, 5))]
KERNELS += [((20, 20), (15, 15)), ((300, 300), (2, 2)), ((60, 60), (31, 3))]
WIDE = [((300, 300), (60, 60)), ((300, 300), (150, 150)), ((128, 128), (128, 128))]
WIDE += [((500, 500), (500, 500)), ((40, 40, 40), (40, 40, 40))]
KERNELS += [((6, 6, 6), (3, 3, 3)), ((12, 12, 12), (3, 3, 3)), ((200, 3, 3), (2, 2, 2))]
WINDOWS = [(shape, None) for shape in ((40,), (3000,), (60, 60), (2, 3000), (3000, 2), (99_000,))]


@pytest.mark.parametrize(
    ("path", "shapes", "options"),
    [
        ("ndimage.correlate1d", LINES, (-1,)),
        ("ndimage.correlate1d", LINES, (0,)),
        ("ndimage.uniform_filter1d", WINDOWS, (5, -1)),
        ("ndimage.uniform_filter1d", WINDOWS, (5, 0)),
        ("ndimage.convolve", KERNELS, ()),
        ("signal.convolve2d", KERNELS, ("full",)),
        ("signal.correlate2d", KERNELS, ("valid",)),
        ("signal.convolve", KERNELS, ("same",)),
        ("signal.fftconvolve", KERNELS + WIDE, ("full",)),
        ("signal.oaconvolve", KERNELS + WIDE, ("valid",)),
    ],
    ids=lambda value: "" if type(value) is list else str(value),
)
def test_any_size(race, report, monkeypatch, path, shapes, options):
    """Reports the worst of the sizes that firlane takes, and of those that it passes on."""
    taken, passed_on = [], []
    for shape, kernel in shapes:
        calls = contenders(path, noise(shape), *([noise(kernel)] if kernel else []), *options)
        with monkeypatch.context() as change:
            change.setattr(_state, "tally", tally := Tally())
            calls["firlane"]()
        times = race(calls, seconds=0.05, paired=True)
        case = f"{path}{options}, worst at {shape} by {kernel}"
        if next(iter(tally.calls)).reason:
            added = (times["firlane"] - times["original"]) / max(0.03 * times["original"], 0.5e-6)
            passed_on.append((added, case, describe(times)))
        else:
            taken.append((times["original"] / times["firlane"], case, describe(times)))
    for measure, worst, results in (TAKEN, min, taken), (PASSED_ON, max, passed_on):
        if results:
            ratio, case, detail = worst(results)
            report(measure, case, ratio, detail)
