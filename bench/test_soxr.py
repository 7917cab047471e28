"""Resampling against soxr, in our own interface and in its, and the cost of the options."""

import itertools
from functools import partial

import numpy as np
import pytest
from cases import SAMPLES
from ratios import Measure, describe

import firlane as fl
from firlane.compat import soxr as imitation
from firlane.profile._streams import noise

HIGH = Measure("high against soxr HQ, float32, 2^20 samples", at_least=1.5, mean_at_least=3)
BEST = Measure("best against soxr VHQ, float64, 2^20 samples", at_least=1.2, mean_at_least=2)
CLIPS = Measure("high against soxr HQ, one-second clips", at_least=1.5)
STREAMS = Measure("high against soxr HQ, stereo in blocks of 480", at_least=1.5)
GIVEN = Measure("given taps, method auto: gain over convolve and a slice", at_least=1.1)
FACE_LONG = Measure("compat.soxr against soxr, HQ, float32, 2^20 samples", mean_at_least=4)
FACE_FRAMES = Measure("compat.soxr against soxr, HQ, 20 ms frames of int16", mean_at_least=2)
FACE_FRESH = Measure("compat.soxr against soxr, HQ, a short clip at a new ratio", at_least=1.5)
INT16 = Measure("resample: int16 in and out, over the time of float32", at_most=1.25)

AUDIO_RATES = [
    (44_100, 48_000),
    (48_000, 44_100),
    (48_000, 16_000),
    (44_100, 16_000),
    (44_100, 22_050),
    (16_000, 48_000),
    (8_000, 16_000),
    (24_000, 16_000),
]
each_audio_rate = pytest.mark.parametrize(("source", "target"), AUDIO_RATES)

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


@each_audio_rate
def test_face_long(race, report, soxr, source, target):
    x = noise(SAMPLES, "float32")
    modules = {"soxr": soxr, "firlane": imitation}
    calls = {name: partial(each.resample, x, source, target) for name, each in modules.items()}
    times = race(calls, tolerance=10 ** (-55 / 20), seconds=0.2)
    gain = times["soxr"] / times["firlane"]
    report(FACE_LONG, f"{source} to {target}", gain, describe(times, SAMPLES))


@each_audio_rate
@pytest.mark.parametrize("channels", [1, 2])
def test_face_frames(race, report, soxr, source, target, channels):
    count = 200
    mono = np.rint(30_000 * chord(count * source // 50, source, source, target)).astype("int16")
    frames = np.split(np.stack([mono] * channels, axis=1) if channels > 1 else mono, count)
    calls = {}
    for name, module in ("soxr", soxr), ("firlane", imitation):
        process = module.ResampleStream(source, target, channels, "int16").resample_chunk
        calls[name] = lambda process=process: list(map(process, frames))

    def check(name, pieces):
        check_chord(source, target, name, np.concatenate(pieces) / 30_000)

    times = race(calls, check=check, seconds=0.1)
    gain = times["soxr"] / times["firlane"]
    report(FACE_FRAMES, f"{source} to {target}, {channels} ch", gain, describe(times, count))


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "float"])
@pytest.mark.parametrize(("source", "seconds"), [(16_000, 1), (16_000, 4), (44_100, 1)])
def test_face_fresh_ratio(race, report, soxr, source, seconds, whole):
    """Each call takes the next 20 rates within 10% of the source's, and none comes twice."""
    x, batch = noise(source * seconds, "float32"), 20
    rates = np.random.default_rng([source, seconds]).permutation(source // 5) + source * 9 // 10
    rates = (rates if whole else rates * (1 + np.pi * 1e-6)).tolist()

    def augment(module, rates):
        batch_rates = itertools.islice(rates, batch)
        return np.concatenate([module.resample(x, source, rate) for rate in batch_rates])

    modules = {"soxr": soxr, "firlane": imitation}
    calls = {name: partial(augment, each, itertools.cycle(rates)) for name, each in modules.items()}
    times = race(calls, tolerance=10 ** (-55 / 20), seconds=0.3, paired=True)
    case = f"{seconds} s at {source}, {'whole' if whole else 'float'} rates"
    report(FACE_FRESH, case, times["soxr"] / times["firlane"], describe(times, batch))


@pytest.mark.parametrize("channels", [1, 2, 384])
@pytest.mark.parametrize(
    ("up", "down", "quality"), [(1, 3, "high"), (160, 147, "high"), (1, 12, None), (2, 1, None)]
)
def test_int16(race, report, up, down, quality, channels):
    whole = np.rint(3000 * noise(2 * SAMPLES // channels * channels, "float32"))
    x = whole.reshape(-1, channels)
    call = partial(fl.resample, up=up, down=down, quality=quality, axis=0)
    calls = {"float32": partial(call, x), "int16": partial(call, x.astype("h"), out_dtype="h")}
    times = race(calls, tolerance=1e-3, seconds=0.15, paired=True)
    case = f"{up}/{down}, {quality or 'default'}, {channels} ch"
    report(INT16, case, times["int16"] / times["float32"], describe(times, x.size))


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
