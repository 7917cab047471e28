"""`resample` and `zero_phase` against SciPy. Details are times per input sample."""

from functools import partial

import pytest
from cases import SAMPLES, scipy_signal
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

RESAMPLE = Measure("resample, float32: gain over resample_poly", at_least=8)
ZERO_PHASE = Measure("zero_phase, float64: gain over filtfilt", at_least=20)


@pytest.mark.parametrize(("up", "down"), [(160, 147), (1, 3), (2, 1)])
def test_resample(race, report, up, down):
    x = noise(SAMPLES, "float32")
    functions = {"firlane": fl.resample, "resample_poly": scipy_signal().resample_poly}
    times = race({name: partial(f, x, up, down) for name, f in functions.items()}, seconds=1)
    gain = times["resample_poly"] / times["firlane"]
    report(RESAMPLE, f"{up}/{down}", gain, describe(times, SAMPLES))


def test_zero_phase(race, report):
    signal = scipy_signal()
    x, h = noise(SAMPLES, "float64"), signal.firwin(255, 0.2)
    calls = {"firlane": partial(fl.zero_phase, x, h), "filtfilt": partial(signal.filtfilt, h, 1, x)}
    times = race(calls, seconds=1.5)
    report(ZERO_PHASE, "255 taps", times["filtfilt"] / times["firlane"], describe(times, SAMPLES))
