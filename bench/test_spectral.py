"""`brickwall` against the three lines that people write by hand."""

from functools import partial

import numpy as np
from cases import each
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

BRICKWALL = Measure("brickwall: gain over rfft, a slice assignment and irfft", at_least=1)


def by_hand(x, fs, high):
    spectrum = np.fft.rfft(x)
    spectrum[high * x.size // fs + 1 :] = 0
    return np.fft.irfft(spectrum, x.size)


@each("samples", [1024, 48_000, 441_000, 2**20])
@each("dtype", ["float32", "float64"])
def test_brickwall(race, report, dtype, samples):
    x = noise(samples, dtype)
    functions = {"firlane": fl.spectral.brickwall, "by hand": by_hand}
    times = race({name: partial(f, x, fs=48_000, high=4000) for name, f in functions.items()})
    gain = times["by hand"] / times["firlane"]
    report(BRICKWALL, f"{dtype}, {samples} samples", gain, describe(times))
