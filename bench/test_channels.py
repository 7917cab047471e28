"""Interleaved channels, int16 and threads. Details are times per sample."""

import os
from functools import partial

import numpy as np
import pytest
from cases import SAMPLES, each
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import defining_sum, noise
from firlane.profile._timing import check_output

INTERLEAVED = Measure("convolve: time on interleaved over planar channels", at_most=1.4)
INTERLEAVED_STREAM = Measure("Blocks of 512: time on interleaved over planar channels", at_most=1.5)
PCM = Measure("int16 in and out: time over that of float32", at_most=1.25)
WORKERS = Measure("convolve, 1024 taps: gain from workers=2", at_least=1.7)


def checker(planar, taps):
    """A check of planar or (by its name) interleaved causal output against the defining sum."""
    positions = np.linspace(0, planar.shape[-1] - 1, 40).astype(int)
    expected = defining_sum(planar, taps, positions)

    def check(name, result):
        result = result.T if name == "interleaved" else result
        check_output(name, result[..., positions], expected, 1e-5)

    return check


@each("taps", [8, 32, 255, 4096])
@each("channels", [2, 3, 5, 8, 13, 33, 64, 127, 384])
def test_interleaved(race, report, channels, taps):
    planar, h = noise((channels, 2 * SAMPLES // channels), "float32"), noise(taps, "float32", 1)
    layouts = {"planar": (planar, 1), "interleaved": (planar.T.copy(), 0)}
    calls = {
        name: partial(fl.convolve, x, h, "causal", axis=axis, out=np.empty_like(x))
        for name, (x, axis) in layouts.items()
    }
    times = race(calls, check=checker(planar, h), seconds=0.15)
    ratio = times["interleaved"] / times["planar"]
    report(INTERLEAVED, f"{channels} channels, {taps} taps", ratio, describe(times, planar.size))


@each("taps", [32, 255, 4096])
@each("channels", [2, 8, 64, 384])
def test_interleaved_stream(race, report, channels, taps):
    planar, h = noise((channels, 512), "float32"), noise(taps, "float32", 1)
    calls = {}
    for name, x, axis in (("planar", planar, 1), ("interleaved", planar.T.copy(), 0)):
        stream = fl.FIRFilter(h, axis=axis, block_size=512, channels=channels, dtype="float32")
        calls[name] = partial(stream.process, x, np.empty_like(x))
    times = race(calls, check=checker(planar, h), seconds=0.2)
    ratio = times["interleaved"] / times["planar"]
    case = f"{channels} channels, {taps} taps"
    report(INTERLEAVED_STREAM, case, ratio, describe(times, planar.size))


@each("taps", [8, 32, 255])
@each("layout", ["mono", "stereo", "probe", "stream"])
def test_pcm(race, report, layout, taps):
    shape = {"stereo": (SAMPLES // 2, 2), "probe": (SAMPLES // 128, 384)}.get(layout, (SAMPLES,))
    pcm, h = (
        (3000 * noise(shape, "float32")).astype(np.int16),
        noise(taps, "float32", 1) / taps**0.5,
    )
    calls = {}
    for x in (pcm.astype(np.float32), pcm):
        options = {"axis": 0, "out_dtype": x.dtype}
        call = partial(fl.convolve, x, h, "causal", out=np.empty_like(x), **options)
        if layout == "stream":  # 20 ms at 48 kHz
            call = partial(fl.FIRFilter(h, **options).process, x[:960])
        calls[x.dtype.name] = call
    times = race(calls, tolerance=2e-3, seconds=0.15)
    detail = describe(times, 960 if layout == "stream" else pcm.size)
    report(PCM, f"{layout}, {taps} taps", times["int16"] / times["float32"], detail)


@each("channels", [1, 2, 16])
def test_workers(race, report, channels):
    if (os.cpu_count() or 1) < 2:
        pytest.skip("this machine has one core")
    x, h = noise((channels, 4 * SAMPLES // channels), "float32"), noise(1024, "float32", 1)
    convolve = partial(fl.convolve, x, h, "causal", out=np.empty_like(x))
    calls = {"one": partial(convolve, workers=1), "two": partial(convolve, workers=2)}
    times = race(calls, check=checker(x, h), seconds=1)
    report(WORKERS, f"{channels} channels", times["one"] / times["two"], describe(times, x.size))
