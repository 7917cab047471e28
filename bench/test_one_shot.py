"""Whole calls, with planning and allocation, against NumPy's and SciPy's."""

from functools import partial

import numpy as np
from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision, scipy_signal
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

CONVOLVE = {
    dtype: Measure(f"convolve, {dtype}: gain over the best of NumPy and SciPy", at_least=target)
    for dtype, target in (("float32", 4), ("float64", 3))
}
TINY = Measure("convolve of 100 samples by 8 taps: gain over np.convolve", at_least=1)


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_convolve(race, report, dtype, taps):
    signal = scipy_signal()
    x, h = noise(SAMPLES, dtype), noise(taps, dtype, seed=1)
    rivals = {"oaconvolve": signal.oaconvolve, "fftconvolve": signal.fftconvolve}
    if taps <= 512:  # It falls behind oaconvolve near 16 taps, and takes seconds at the far end.
        rivals["np.convolve"] = np.convolve
    calls = {name: partial(f, x, h) for name, f in {"firlane": fl.convolve, **rivals}.items()}
    times = race(calls, min_rounds=4)
    gain = min(times[name] for name in rivals) / times["firlane"]
    report(CONVOLVE[dtype], f"{taps} taps", gain, describe(times, SAMPLES))


@each_precision
def test_tiny(race, report, dtype):
    x, h = noise(100, dtype), noise(8, dtype, seed=1)
    times = race({"firlane": partial(fl.convolve, x, h), "np.convolve": partial(np.convolve, x, h)})
    report(TINY, dtype, times["np.convolve"] / times["firlane"], describe(times))
