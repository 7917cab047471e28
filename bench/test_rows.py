"""Batches, many short rows, and images along each axis. Details are times per sample."""

from functools import partial

import numpy as np
import pytest
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

OPENCV = Measure("convolve, float32: gain over OpenCV's filter2D", at_least=1.2)
LOOP = Measure("A batch with its own taps: gain over a loop", at_least=1.0)
NOT_FINITE = Measure("A batch of 64 with one NaN tap: time over that without", at_most=1.25)
# (shape, axis, taps)
CASES = [
    ((100_000, 32), 1, 5),
    ((10_000, 200), 1, 21),
    ((2048, 2048), 0, 9),
    ((50_000, 75), 1, 9),
    ((1080, 1920), 1, 15),
    ((1080, 1920), 0, 25),
]


@pytest.mark.parametrize(("shape", "axis", "taps"), CASES)
def test_against_opencv(race, report, shape, axis, taps):
    cv2 = pytest.importorskip("cv2", reason="OpenCV is not installed")
    cv2.setNumThreads(1)
    x, h = noise(shape, "float32"), noise(taps, "float32", 1)
    kernel = np.expand_dims(h[::-1], 1 - axis).copy()
    calls = {
        "firlane": partial(fl.convolve, x, h, "same", axis=axis, out=np.empty_like(x)),
        "OpenCV": partial(
            cv2.filter2D, x, -1, kernel, np.empty_like(x), borderType=cv2.BORDER_CONSTANT
        ),
    }
    times = race(calls)
    case = f"{shape[0]} by {shape[1]}, axis {axis}, {taps} taps"
    report(OPENCV, case, times["OpenCV"] / times["firlane"], describe(times, x.size))


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize(
    ("signals", "samples", "taps"),
    [(16, 64_000, 8000), (16, 64_000, 64_000), (64, 16_000, 255), (8, 200_000, 31), (999, 400, 40)],
)
def test_a_batch_against_a_loop(race, report, signals, samples, taps, dtype):
    x, h = noise((signals, samples), dtype), noise((signals, taps), dtype, 1)
    out = np.empty((signals, samples + taps - 1), dtype)

    def loop():
        for signal, kernel, row in zip(x, h, out, strict=True):
            fl.convolve(signal, kernel, out=row)
        return out

    times = race({"batch": partial(fl.convolve, x, h, out=out), "loop": loop}, seconds=0.15)
    case = f"{signals} of {samples} by {taps} taps, {dtype}"
    report(LOOP, case, times["loop"] / times["batch"], describe(times, x.size))


@pytest.mark.parametrize("taps", [255, 8000])
def test_one_tap_that_is_not_finite(race, report, taps):
    x, h = noise((64, 64_000), "float32"), noise((64, taps), "float32", 1)
    spoilt = h.copy()
    spoilt[-1, 9] = np.nan
    calls = {
        name: lambda filters=filters: fl.convolve(x, filters)[:-1]
        for name, filters in (("finite", h), ("NaN", spoilt))
    }
    times = race(calls, seconds=0.15)
    report(NOT_FINITE, f"{taps} taps", times["NaN"] / times["finite"], describe(times, x.size))
