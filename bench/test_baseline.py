"""This firlane against an earlier one, both in one process: `--baseline WHEEL`.

The cases are those of the other benchmarks. Details are times per call.
"""

import importlib.util
import os
import subprocess
import sys
import time
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision
from ratios import Measure, describe

import firlane as fl
from firlane.profile._streams import noise
from firlane.profile._timing import Contender


@pytest.fixture(scope="session")
def baseline_folder(request, tmp_path_factory):
    wheel = request.config.getoption("--baseline")
    if wheel is None:
        pytest.skip("no --baseline was given")
    folder = tmp_path_factory.mktemp("baseline")
    zipfile.ZipFile(wheel).extractall(folder)
    return folder


@pytest.fixture(scope="session")
def packages(baseline_folder):
    source = baseline_folder / "firlane" / "__init__.py"
    spec = importlib.util.spec_from_file_location("firlane_baseline", source)
    sys.modules[spec.name] = baseline = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(baseline)
    return {"this": fl, "baseline": baseline}


@pytest.fixture
def compare(race, report, packages):
    """`compare(kind, case, make)` races the calls that `make(package)` gives."""

    def run(kind, case, make, period=1):
        calls = {name: make(package) for name, package in packages.items()}
        ours, theirs = (np.array(call()) for call in calls.values())
        assert np.linalg.norm(ours - theirs) <= 1e-4 * np.linalg.norm(theirs)
        contenders = {name: Contender(call, period) for name, call in calls.items()}
        times = race(contenders, seconds=0.06, min_rounds=15, paired=True)
        measure = Measure(f"{kind}: time over the baseline's", at_most=1.05)
        report(measure, case, times["this"] / times["baseline"], describe(times))

    return run


def compare_streams(compare, kind, case, x, taps, axis=-1, method="auto"):
    block, channels = x.shape[axis], x.size // x.shape[axis]

    def make(package):
        options = {"axis": axis, "method": method, "channels": channels, "dtype": x.dtype}
        stream = package.FIRFilter(taps, block_size=block, **options)
        call = partial(stream.process, x, np.empty_like(x))
        for _ in range(len(taps) // block + 1):  # until every tap is in play
            call()
        return call

    period = max(min(1 << max(len(taps).bit_length() - 3, 0), 1 << 16) // block, 1)
    compare(kind, case, make, period)


@each("taps", [4, 16, 64, 256, 1024, 4096, 16384, 65536])
@each("block", [16, 64, 256, 1024, 4096, 65536])
@each_precision
def test_grid(compare, dtype, block, taps):
    x, h = noise(block, dtype), noise(taps, dtype, 1)
    compare_streams(compare, f"Streams, {dtype}", f"{taps} taps by {block}", x, h)


@each("taps", [16, 64, 1024])
@each("block", [16, 256, 4096])
@pytest.mark.parametrize("method", ["direct", "overlap-add"])
def test_forced(compare, method, block, taps):
    x, h = noise(block, "float32"), noise(taps, "float32", 1)
    compare_streams(compare, f"Streams, {method}", f"{taps} taps by {block}", x, h, method=method)


@each("taps", [32, 255, 1024, 4096, 65536, 480000])
@each("block", [441, 480, 512])
def test_odd_blocks(compare, block, taps):
    x, h = noise(block, "float32"), noise(taps, "float32", 1)
    compare_streams(compare, "Streams, float32", f"{taps} taps by {block}", x, h)


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_long_signal(compare, dtype, taps):
    x, h = noise(SAMPLES, dtype), noise(taps, dtype, 1)
    compare_streams(compare, f"Prepared, {dtype}", f"{taps} taps", x, h)
    compare(f"convolve, {dtype}", f"{taps} taps", lambda package: partial(package.convolve, x, h))


@each("taps", [8, 33, 90, 280])
@each("samples", [100, 3000, 30_000])
def test_short_signal(compare, samples, taps):
    x, h = noise(samples, "float32"), noise(taps, "float32", 1)
    case = f"{samples} samples, {taps} taps"
    compare("convolve, float32", case, lambda package: partial(package.convolve, x, h))


@each("taps", [32, 255, 4096])
@each("channels", [2, 8, 64, 384])
@each("axis", [0, 1])
def test_channels(compare, axis, channels, taps):
    def signal(frames):
        return noise((channels, frames) if axis else (frames, channels), "float32")

    x, h = signal(2 * SAMPLES // channels), noise(taps, "float32", 1)
    case = f"{channels} channels, axis {axis}, {taps} taps"
    options = {"axis": axis, "out": np.empty_like(x)}
    compare("Channels", case, lambda package: partial(package.convolve, x, h, "causal", **options))
    compare_streams(compare, "Channels in blocks of 512", case, signal(512), h, axis)


def test_import(report, baseline_folder):
    folders = {"this": Path(fl.__file__).parents[1], "baseline": baseline_folder}
    best = dict.fromkeys(folders, np.inf)
    for _ in range(12):
        for name, folder in folders.items():
            environment = {**os.environ, "PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", "import firlane"], env=environment, check=True)
            best[name] = min(best[name], time.perf_counter() - start)
    measure = Measure("import firlane: time over the baseline's", at_most=1.1)
    report(measure, "with Python's own start", best["this"] / best["baseline"], describe(best))
