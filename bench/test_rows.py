"""Many short rows, and images along each axis, against OpenCV. Details are times per sample."""

from functools import partial

import numpy as np
import pytest
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

OPENCV = Measure("convolve, float32: gain over OpenCV's filter2D", at_least=1.2)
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
