"""Each kind of crossover against a plain timing loop that shares no code with the profiler.

The contender that is overtaken must win at half the profiler's figure, and lose at twice it.
"""

import timeit
from functools import partial

import numpy as np
import pytest
from cases import scipy_signal
from ratios import Measure, describe

import firlane as fl

WINS = Measure("At half the crossover: the rival's time over the direct form's", at_least=1)
LOSES = Measure("At twice the crossover: the direct form's time over the rival's", at_least=1)
TAPS = [4, 16, 64, 256, 1024, 4096]
RANDOM = np.random.default_rng(0)


def signal(shape, dtype="float32"):
    return (1000 * RANDOM.uniform(-1, 1, shape)).astype(dtype)


def taps_for(x, *shape):
    return RANDOM.uniform(-0.01, 0.01, shape).astype("f4" if x.dtype == "float32" else "f8")


def plain_times(calls):
    count = {name: max(int(0.002 / timeit.timeit(f, number=2)), 1) for name, f in calls.items()}
    rounds = [
        {name: timeit.timeit(f, number=count[name]) / count[name] for name, f in calls.items()}
        for _ in range(15)
    ]
    return {name: min(one[name] for one in rounds) for name in calls}


@pytest.fixture
def check(report):
    """`check(case, found, calls)`: `calls(taps)` names the direct form first, then its rivals."""

    def run(case, found, calls):
        assert found.taps, f"no crossover was found: {found}"
        for measure, taps in ((WINS, found.taps // 2), (LOSES, found.taps * 2)):
            times = plain_times(calls(taps))
            direct, *rivals = times.values()
            ratio = min(rivals) / direct if measure is WINS else direct / min(rivals)
            report(measure, f"{case}: {found.taps} taps", ratio, describe(times))

    return run


def profile(block, taps=TAPS, **job):
    return fl.profile.crossover(taps, block, effort=0.3, **job)


def streams(x, make, methods=("direct", "overlap-add", "partitioned")):
    calls = {}
    for method in methods:
        stream = make(method=method)
        if method != "partitioned" or stream.plan.partitions:
            calls[method] = partial(stream.process, x, out=stream.process(x))
    return calls


@pytest.mark.parametrize(
    ("shape", "axis", "dtype"),
    [
        ((256,), 0, "float32"),
        ((4, 4096), 1, "float64"),
        ((480, 8), 0, "float32"),
        ((960, 2), 0, "int16"),
    ],
    ids=str,
)
def test_stream(check, shape, axis, dtype):
    x, block = signal(shape, dtype), shape[axis]
    job = {"dtype": dtype, "channels": x.size // block, "interleaved": axis == 0}

    def calls(taps):
        h = taps_for(x, taps)
        options = {"channels": job["channels"], "dtype": h.dtype, "block_size": block}
        return streams(x, partial(fl.FIRFilter, h, axis=axis, **options))

    check(f"stream {shape}, axis {axis}, {dtype}", profile(block, **job).crossover(block), calls)


def test_matrix(check):
    x = signal((2, 256))

    def calls(taps):
        make = partial(fl.MatrixFilter, taps_for(x, 3, 2, taps), block_size=256, dtype=x.dtype)
        return streams(x, make)

    check("matrix from 2 to 3", profile(256, matrix=(2, 3)).crossover(256), calls)


def test_resampling(check):
    x = signal(4096)

    def calls(taps):
        make = partial(fl.Resampler, 1, 4, taps_for(x, taps), mode="full")
        return {m: partial(make(method=m).process, x) for m in ("direct", "overlap-save")}

    check("resampling by 1/4", profile(4096, resample=(1, 4)).crossover(4096), calls)


@pytest.mark.parametrize(
    ("shape", "axis", "dtype"),
    [
        ((1000,), 0, "float32"),
        ((100_000,), 0, "float64"),
        ((30_000,), 0, "int16"),
        ((10_000, 8), 0, "float32"),
        ((300, 400), 1, "float32"),
    ],
    ids=str,
)
def test_one_shot(check, shape, axis, dtype):
    x, length = signal(shape, dtype), shape[axis]
    job = {"dtype": dtype, "channels": x.size // length, "interleaved": axis == 0}

    def calls(taps):
        call = partial(fl.convolve, x, taps_for(x, taps), axis=axis)
        return {method: partial(call, method=method) for method in ("direct", "overlap-add")}

    found = profile(length, TAPS[:-1], one_shot=True, **job).crossover(length)
    check(f"one-shot {shape}, axis {axis}, {dtype}", found, calls)


@pytest.mark.parametrize("length", [3000, 100_000])
def test_leaving_np_convolve(check, length):
    scipy, x = scipy_signal(), signal(length, "float64")
    measured = profile(length, dtype="float64", one_shot=True, scipy=True)
    named = [name for name in ("fftconvolve", "oaconvolve") if name in str(measured)]

    def calls(taps):
        functions = {"np.convolve": np.convolve, named[0]: getattr(scipy, named[0])}
        return {name: partial(f, x, taps_for(x, taps)) for name, f in functions.items()}

    found = measured.crossover(length, "scipy-fft", of="np.convolve")
    check(f"np.convolve on {length}", found, calls)


def by_one_transform(x, taps):
    length = len(x) + len(taps) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(x, size) * np.fft.rfft(taps, size), size)[:length]


@pytest.mark.parametrize("rival", ["numpy-fft", "mine"])
def test_numpy_and_a_users_contender(check, rival):
    """The user's is interpolated. At this length, the NumPy FFT path is much the same code."""
    x, contenders = signal(6000, "float64"), {"mine": by_one_transform}

    def calls(taps):
        h = taps_for(x, taps)
        direct = partial(fl.convolve, x, h, method="direct")
        return {"direct": direct, rival: partial(by_one_transform, x, h)}

    measured = profile(len(x), dtype="float64", one_shot=True, contenders=contenders)
    check(f"{rival} on {len(x)}", measured.crossover(len(x), rival), calls)
