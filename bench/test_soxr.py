"""Resampling at a quality against soxr, and long given taps by FFT against `convolve`."""

from functools import partial

import numpy as np
import pytest
from cases import SAMPLES
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise

HIGH = Measure("high against soxr HQ, float32, 2^20 samples", at_least=1.5, mean_at_least=3)
BEST = Measure("best against soxr VHQ, float64, 2^20 samples", at_least=1.2, mean_at_least=2)
CLIPS = Measure("high against soxr HQ, one-second clips", at_least=1.5)
STREAMS = Measure("high against soxr HQ, stereo in blocks of 480", at_least=1.5)
GIVEN = Measure("given taps, method auto: gain over convolve and a slice", at_least=1.1)

RATES = [
    (44_100, 48_000),
    (48_000, 44_100),
    (48_000, 16_000),
    (44_100, 16_000),
    (48_000, 96_000),
    (96_000, 48_000),
    (2_400_000, 48_000),
    (44_100, 44_101),
]
each_rate = pytest.mark.parametrize(("source", "target"), RATES)


@pytest.fixture(scope="module")
def soxr():
    return pytest.importorskip("soxr", reason="soxr is not installed")


def chord(count, rate, source, target):
    """Tones in the band that both contenders keep, sampled at `rate`."""
    cycles = np.arange(count) * (min(source, target) / rate)
    return sum(np.sin(2 * np.pi * share * cycles) for share in (0.011, 0.13, 0.37)) / 3


def check_chord(source, target, name, result):
    expected = chord(len(result), target, source, target)
    assert len(result) > 2000, name
    assert np.abs(result.T - expected)[..., 600:-600].max() < 2e-3, name


def race_calls(race, soxr, count, source, target, quality):
    dtype, peer = {"high": ("float32", "HQ"), "best": ("float64", "VHQ")}[quality]
    x = chord(count, source, source, target).astype(dtype)
    calls = {
        "firlane": partial(fl.resample, x, target, source, quality=quality),
        "soxr": partial(soxr.resample, x, source, target, peer),
    }
    return race(calls, check=partial(check_chord, source, target), seconds=0.3)


@each_rate
@pytest.mark.parametrize(
    ("quality", "measure"), [("high", HIGH), ("best", BEST)], ids=["high", "best"]
)
def test_long(race, report, soxr, quality, measure, source, target):
    times = race_calls(race, soxr, SAMPLES, source, target, quality)
    gain = times["soxr"] / times["firlane"]
    report(measure, f"{source} to {target}", gain, describe(times, SAMPLES))


@each_rate
def test_clip(race, report, soxr, source, target):
    times = race_calls(race, soxr, source, source, target, "high")
    report(CLIPS, f"{source} to {target}", times["soxr"] / times["firlane"], describe(times))


@each_rate
def test_stream(race, report, soxr, source, target):
    count = 400
    mono = chord(count * 480, source, source, target).astype("float32")
    blocks = np.split(np.stack([mono, mono], axis=1), count)
    streams = {
        "firlane": fl.Resampler(target, source, quality="high", axis=0).process,
        "soxr": soxr.ResampleStream(source, target, 2, quality="HQ").resample_chunk,
    }
    times = race(
        {
            name: lambda process=process: list(map(process, blocks))
            for name, process in streams.items()
        },
        check=lambda name, pieces: check_chord(source, target, name, np.concatenate(pieces)),
        seconds=0.2,
    )
    gain = times["soxr"] / times["firlane"]
    report(STREAMS, f"{source} to {target}", gain, describe(times, count))


@pytest.mark.parametrize(("down", "count"), [(2, 2001), (3, 3001)])
def test_given_taps(race, report, down, count):
    x, taps = noise(SAMPLES, "float32"), noise(count, "float32")
    times = race(
        {
            "resample": partial(fl.resample, x, 1, down, taps, method="auto"),
            "convolve": lambda: fl.convolve(x, taps, "same")[::down],
        }
    )
    gain = times["convolve"] / times["resample"]
    report(GIVEN, f"1/{down}, {count} taps", gain, describe(times, SAMPLES))
