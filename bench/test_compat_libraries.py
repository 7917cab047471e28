"""MNE, torchaudio and librosa without and with the patch, and the patch's options.

PyTorch is no part of the `bench` extra. To time it, run this file in the environment that
`make test-clients` leaves in build/clients/torch-newest, with pytest-benchmark added.
"""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from ratios import Measure, describe

from firlane.compat import options, patch

SMALL = Measure("Adapters, the smallest calls: speed-up", at_least=0.9)
RATES = [(44_100, 16_000), (48_000, 16_000), (22_050, 16_000), (16_000, 8000), (8000, 16_000)]
RATES += [(44_100, 48_000), (48_000, 44_100), (44_100, 22_050), (16_000, 24_000)]


def noise(shape, dtype=np.float64, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


@pytest.fixture
def gain(race, report):
    """Reports the speed-up of `call` under a patch, whose own cost is part of our time."""

    def run(measure, case, call, *, times=1, tolerance=None, rounds=5, seconds=0.3, **asked):
        def repeated():
            for _ in range(times):
                result = call()
            return np.asarray(result)

        def patched():
            with patch(**asked):
                return repeated()

        contenders = {"original": repeated, "firlane": patched}
        found = race(contenders, tolerance=tolerance, min_rounds=rounds, seconds=seconds)
        report(measure, case, found["original"] / found["firlane"], describe(found, per=times))

    return run


@pytest.fixture
def mne():
    mne = pytest.importorskip("mne")
    with mne.use_log_level("error"):
        yield mne


@pytest.mark.parametrize(("band", "phase"), [((1, 40), "zero"), ((None, 40), "minimum")])
def test_mne(gain, mne, band, phase):
    call = partial(mne.filter.filter_data, noise((64, 200_000)), 1000, *band, phase=phase)
    measure = Measure("MNE's filter_data, 64 channels by 200,000: speed-up", at_least=5)
    gain(measure, f"{band} Hz, {phase} phase", call, rounds=3)


def test_mne_objects(gain, mne):
    raw = mne.io.RawArray(noise((64, 50_000)), mne.create_info(64, 1000, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    measure = Measure("MNE, 64 channels by 50,000, with the copy: speed-up")
    gain(measure, "Raw.filter", lambda: raw.copy().filter(1, 40)._data, rounds=3)
    gain(measure, "Epochs.filter", lambda: epochs.copy().filter(None, 40)._data, rounds=3)
    call = partial(mne.filter.filter_data, noise(50), 100, None, 30)
    gain(SMALL, "filter_data of 50 samples", call, times=20)


@pytest.fixture
def torchaudio():
    pytest.importorskip("torch").set_num_threads(1)
    return pytest.importorskip("torchaudio")


def tensor(*shape, seed=0):
    return sys.modules["torch"].tensor(noise(shape, np.float32, seed))


@pytest.mark.parametrize(("old", "new"), RATES)
def test_torchaudio_resample(gain, torchaudio, old, new):
    x, transform = tensor(16, 4 * old), torchaudio.transforms.Resample(old, new)
    measure = Measure("torchaudio's resample, 16 clips of 4 s: speed-up", mean_at_least=6)
    gain(measure, f"{old} to {new}", lambda: torchaudio.functional.resample(x, old, new))
    if old == 44_100:
        gain(Measure("torchaudio's Resample, the same"), f"{old} to {new}", lambda: transform(x))


def test_torchaudio_awkward_ratio(report, torchaudio):
    """The original takes many seconds and some GB, so it runs once. So does ours, with no cache."""
    x, times = tensor(16_000), {}
    with patch():
        torchaudio.functional.resample(x, 3, 2)  # the check on first use
        start = time.perf_counter()
        ours = torchaudio.functional.resample(x, 16_000, 15_101)
        times["firlane"] = time.perf_counter() - start
    start = time.perf_counter()
    theirs = torchaudio.functional.resample(x, 16_000, 15_101)
    times["original"] = time.perf_counter() - start
    assert (ours - theirs).abs().max() < 1e-5
    measure = Measure("torchaudio's resample, 1 s from 16,000 to 15,101 Hz", at_least=100)
    report(
        measure, "speed-up of the first call", times["original"] / times["firlane"], describe(times)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_torchaudio_awkward_ratio_memory(report, torchaudio):
    program = """
import re, torch, torchaudio, firlane.compat
def megabytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
x, before = torch.randn(16_000), megabytes("VmRSS")
with firlane.compat.patch():
    torchaudio.functional.resample(x, 16_000, 15_101)
print(megabytes("VmHWM") - before)
"""
    grown = float(subprocess.check_output([sys.executable, "-c", program]))
    report(
        Measure("The same: the process's growth in MB", at_most=50), "with the patch's own", grown
    )


@pytest.mark.parametrize("taps", [4000, 16_000])
def test_torchaudio_fftconvolve(gain, torchaudio, taps):
    x, responses = tensor(16, 64_000), tensor(16, taps, seed=1)
    measure = Measure("torchaudio's fftconvolve, 16 clips of 4 s: speed-up", at_least=10)
    gain(measure, f"responses of {taps}", lambda: torchaudio.functional.fftconvolve(x, responses))


def test_torchaudio_others(gain, torchaudio):
    functional, x, taps = torchaudio.functional, tensor(16, 64_000), tensor(16, 255)
    measure = Measure("torchaudio, 16 clips of 4 s: speed-up")
    gain(measure, "convolve, 255 taps", lambda: functional.convolve(x, taps), rounds=3)
    gain(measure, "speed by 1.1", lambda: functional.speed(x, 16_000, 1.1)[0])
    x, taps, transform = tensor(1, 64), tensor(1, 8), torchaudio.transforms.Resample(3, 2)
    gain(SMALL, "resample of 64 samples", lambda: functional.resample(x, 3, 2), times=100)
    gain(SMALL, "Resample", lambda: transform(x), times=100)
    gain(SMALL, "fftconvolve", lambda: functional.fftconvolve(x, taps), times=100)
    gain(SMALL, "convolve", lambda: functional.convolve(x, taps), times=100)


@pytest.mark.parametrize(("old", "new"), [(44_100, 22_050), (48_000, 22_050), *RATES[:3], RATES[5]])
def test_librosa(gain, old, new):
    call = partial(
        pytest.importorskip("librosa").resample, noise(20 * old, "f4"), orig_sr=old, target_sr=new
    )
    measure = Measure("librosa.resample of 20 s, approximate: speed-up", mean_at_least=3)
    gain(measure, f"{old} to {new}", call, times=4, tolerance=10 ** (-55 / 20), approximate=True)


def test_approximate_convolve(race, report):
    x, taps, original = noise(400_000), noise(8000, seed=1), np.convolve
    with patch(approximate=True):
        contenders = {
            "original": lambda: original(x, taps),
            "firlane": lambda: np.convolve(x, taps),
        }
        times = race(contenders, min_rounds=3)
    measure = Measure("np.convolve, approximate: speed-up", at_least=100)
    report(measure, "400,000 by 8,000", times["original"] / times["firlane"], describe(times))


LARGE = {
    "np.convolve": lambda: partial(np.convolve, noise(1 << 20), noise(1000)),
    "lfilter": lambda: partial(library("scipy.signal").lfilter, noise(255), 1, noise((8, 1 << 19))),
    "fftconvolve": lambda: partial(
        library("scipy.signal").fftconvolve, noise(1 << 22), noise(4000)
    ),
    "resample_poly": lambda: partial(
        library("scipy.signal").resample_poly, noise(1 << 22), 147, 160
    ),
    "filter_data": lambda: partial(
        library("mne.filter").filter_data, noise((64, 200_000)), 1000, 1, 40, verbose="error"
    ),
}
library = pytest.importorskip


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
@pytest.mark.parametrize("name", LARGE)
def test_workers(race, report, name):
    def on(workers):
        with options(workers=workers):
            return call()

    with patch():
        call = LARGE[name]()
        times = race({"one": lambda: on(1), "two": lambda: on(2)})
    measure = Measure("The patch with two workers: speed-up over one", at_least=1.5)
    report(measure, name, times["one"] / times["two"], describe(times))
