"""How long the slow designs take. Each is to take seconds at most."""

from functools import partial

import numpy as np
import pytest
from ratios import Measure, describe

import firlane as fl

SECONDS = Measure("design: seconds", at_most=5)
SHORTER = Measure("equiripple: its length over a Kaiser design's, at 0.1 dB of ripple", at_most=0.7)


def test_equiripple(race, report):
    pytest.importorskip("pm_remez")
    design = partial(fl.design.lowpass, 4000, fs=48000, method="equiripple")
    lengths = {}
    times = race(
        {
            "by length": partial(design, numtaps=2000, transition=80),
            "by specification": partial(design, transition=78),
        },
        check=lambda name, taps: lengths.update({name: len(taps)}),
        seconds=0.01,
        min_rounds=1,
    )
    for name, seconds in times.items():
        report(SECONDS, f"equiripple {name}, {lengths[name]} taps", seconds)
    kaiser = len(fl.design.lowpass(4000, fs=48000, transition=78))
    report(SHORTER, "80 dB", lengths["by specification"] / kaiser, f"Kaiser: {kaiser} taps")


def test_minimum_phase(race, report):
    notch = fl.design.bandstop(45, 55, fs=48000)

    def check(_, taps):
        level = fl.design.response(taps, fs=48000, points=np.linspace(46, 54, 200)).gain_db
        assert level.max() < -77

    convert = {"firlane": partial(fl.design.minimum_phase, notch)}
    times = race(convert, check=check, seconds=0.01, min_rounds=2)
    report(SECONDS, f"minimum_phase, {len(notch)} taps", times["firlane"], describe(times))
