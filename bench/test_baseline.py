"""This firlane against an earlier one: `--baseline WHEEL`, or the folder that one was unpacked in.

Each version runs in a process of its own (baseline_worker.py), and they take turns on one core.
Select with -k, as in `-k "resampl or image"`. Details are times per call.
"""

import os
import pickle
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from cases import LONG_SIGNAL_TAPS, SAMPLES, each, each_precision
from ratios import Measure, describe

import firlane as fl

AT_MOST = 1.05
ROUNDS, LEAST_ROUNDS = 15, 7
TURN_SECONDS, RACE_SECONDS = 0.0015, 0.12
# Where a process's memory lies can cost it several percent for its whole life. So a case that
# seems slower is raced again in this many pairs of processes, and the median counts.
PAIRS = 3
ENVIRONMENT = {**os.environ, "FIRLANE_CALIBRATION": os.devnull, "PYTHONDONTWRITEBYTECODE": ""}


class Worker:
    """A process with the firlane in `folder`. `ask` calls a method of its `Timer`."""

    def __init__(self, folder, stack):
        self.folder = folder
        command = [sys.executable, Path(__file__).with_name("baseline_worker.py"), folder]
        self.process = stack.enter_context(
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=ENVIRONMENT,
            )
        )

    def ask(self, name, *arguments):
        pickle.dump((name, arguments), self.process.stdin)
        self.process.stdin.flush()
        reply, failure = pickle.load(self.process.stdout)
        assert failure is None, f"the firlane in {self.folder} failed:\n{failure}"
        return reply


@pytest.fixture(scope="module")
def folders(request, tmp_path_factory):
    given = request.config.getoption("--baseline")
    if given is None:
        pytest.skip("no --baseline was given")
    folder = Path(given).resolve()
    if not folder.is_dir():
        folder = tmp_path_factory.mktemp("baseline")
        zipfile.ZipFile(given).extractall(folder)
    if not (folder / "firlane" / "__init__.py").exists():
        pytest.exit(f"--baseline {given} holds no firlane package", pytest.ExitCode.USAGE_ERROR)
    return {"this": Path(fl.__file__).parents[1], "baseline": folder}


@pytest.fixture(scope="module")
def pairs(folders):
    with ExitStack() as stack:
        yield [{name: Worker(f, stack) for name, f in folders.items()} for _ in range(PAIRS)]


def need_scipy():
    if find_spec("scipy") is None:  # Only the workers import it.
        pytest.skip("SciPy is not installed")


def share_a_core(workers):
    """Cores differ, so on Linux put the workers on this process's, which is likely a free one."""
    if sys.platform == "linux":
        core = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[36])
        for worker in workers:
            os.sched_setaffinity(worker.process.pid, [core])


def race_pair(pair, job, effort):
    """Each version's time in every round, after a check of their results."""
    (shape, ours), (old_shape, theirs) = (worker.ask("prepare", *job) for worker in pair.values())
    assert shape == old_shape
    assert np.linalg.norm(ours - theirs) <= 1e-4 * np.linalg.norm(theirs)
    share_a_core(pair.values())
    rounds, end = [], time.perf_counter() + RACE_SECONDS * effort
    while len(rounds) < LEAST_ROUNDS or (
        len(rounds) < ROUNDS * effort and time.perf_counter() < end
    ):
        order = reversed(pair) if len(rounds) % 2 else pair
        times = {name: pair[name].ask("take_turn", TURN_SECONDS) for name in order}
        rounds.append({name: times[name] for name in pair})
    return rounds


def slowdown(times):
    return times["this"] / times["baseline"]


def typical(rounds):
    return sorted(rounds, key=slowdown)[len(rounds) // 2]


@pytest.fixture
def compare(request, pairs, record, report):
    """`compare(kind, case, job, ...)` races a job of baseline_worker.py, with its arguments."""
    effort = request.config.getoption("--effort")

    def run(kind, case, job, *arguments, **options):
        races = [race_pair(pairs[0], (job, arguments, options), effort)]
        if slowdown(typical(races[0])) > AT_MOST:
            races = [race_pair(pair, (job, arguments, options), 2 * effort) for pair in pairs]
        times = typical([typical(rounds) for rounds in races])
        record({name: [one[name] for rounds in races for one in rounds] for name in times})
        measure = Measure(f"{kind}: time over the baseline's", at_most=AT_MOST)
        report(measure, case, slowdown(times), describe(times))

    yield run
    for worker in pairs[0].values():  # An editable install could answer in the folder's place.
        assert worker.ask("folders") == {worker.folder}


@each("taps", [4, 16, 64, 256, 1024, 4096, 16384, 65536])
@each("block", [16, 64, 256, 1024, 4096, 65536])
@each_precision
def test_stream_grid(compare, dtype, block, taps):
    compare(f"Streams, {dtype}", f"{taps} taps by {block}", "stream", block, taps, dtype)


@each("taps", [16, 64, 1024])
@each("block", [16, 256, 4096])
@pytest.mark.parametrize("method", ["direct", "overlap-add"])
def test_stream_forced(compare, method, block, taps):
    compare(f"Streams, {method}", f"{taps} taps by {block}", "stream", block, taps, method=method)


@each("taps", [32, 255, 1024, 4096, 65536, 480000])
@each("block", [441, 480, 512])
def test_stream_odd_blocks(compare, block, taps):
    compare("Streams, float32", f"{taps} taps by {block}", "stream", block, taps)


@each("taps", [8, 40, 300, 5000])
@each("block", [256, 16384])
def test_stream_complex(compare, block, taps):
    compare("Streams, complex64", f"{taps} taps by {block}", "stream", block, taps, "complex64")


@each("taps", LONG_SIGNAL_TAPS)
@each_precision
def test_long_signal(compare, dtype, taps):
    compare(f"Prepared, {dtype}", f"{taps} taps", "stream", SAMPLES, taps, dtype)
    compare(f"convolve, {dtype}", f"{taps} taps", "whole", "convolve", SAMPLES, taps, dtype)


@each("taps", [8, 33, 90, 280])
@each("samples", [100, 3000, 30_000])
@each_precision
def test_short_signal(compare, dtype, samples, taps):
    case = f"{samples} samples, {taps} taps"
    compare(f"convolve, {dtype}", case, "whole", "convolve", samples, taps, dtype)


@pytest.mark.parametrize("function", ["compat.numpy.convolve", "compat.signal.fftconvolve"])
@pytest.mark.parametrize(("samples", "taps"), [(100, 8), (3000, 90), (100_000, 31)])
def test_drop_in(compare, function, samples, taps):
    if "signal" in function:
        need_scipy()
    case = f"{function}, {samples} samples, {taps} taps"
    compare("Drop-in", case, "whole", function, samples, taps, "float64")


@pytest.mark.parametrize(
    ("function", "shape", "taps", "dtype", "options"),
    [
        ("convolve", SAMPLES, 32, "int16", {"taps_dtype": "float32"}),
        ("convolve", SAMPLES // 2, 9, "complex64", {}),
        ("convolve", SAMPLES // 2, 255, "complex64", {"taps_dtype": "float32"}),
        ("convolve", SAMPLES, 101, "float32", {"mode": "same", "padding": "reflect"}),
        ("convolve", (30_000, 32), 5, "float32", {"mode": "same"}),
        ("convolve", (2500, 400), 40, "float32", {}),
        ("convolve", (1000, 1000), 300, "float32", {}),
        ("convolve", (1, 100_000), (16, 255), "float32", {}),
        ("zero_phase", (4, SAMPLES // 4), 101, "float32", {}),
    ],
    ids=str,
)
def test_other_arrays(compare, function, shape, taps, dtype, options):
    case = ", ".join(map(str, [f"{function} {shape} by {taps}", dtype, *options.values()]))
    compare("Other arrays", case, "whole", function, shape, taps, dtype, **options)


@each("taps", [32, 255, 4096])
@each("channels", [2, 8, 64, 384])
@each("axis", [0, 1])
def test_channels(compare, axis, channels, taps):
    def shape(frames):
        return (channels, frames) if axis else (frames, channels)

    case = f"{channels} channels, axis {axis}, {taps} taps"
    options = {"mode": "causal", "axis": axis, "into_out": True}
    compare("Channels", case, "whole", "convolve", shape(2 * SAMPLES // channels), taps, **options)
    compare("Channels in blocks of 512", case, "stream", shape(512), taps, axis=axis)


@each("taps", [15, 255])
@pytest.mark.parametrize(
    ("shape", "axis"), [((SAMPLES,), 0), ((SAMPLES // 8, 8), 0), ((1000, 1000), 1)], ids=str
)
def test_in_place(compare, shape, axis, taps):
    case = f"{shape}, axis {axis}, {taps} taps"
    for mode in ("causal", "same"):
        compare("In place", f"{case}, {mode}", "in_place", shape, taps, axis, mode)
    block = (*shape[:axis], 256, *shape[axis + 1 :])
    compare("In place", f"{case}, stream", "stream", block, taps, axis=axis, in_place=True)


@pytest.mark.parametrize(
    ("inputs", "outputs", "taps", "block"),
    [(2, 2, 16, 256), (2, 2, 48_000, 128), (16, 2, 512, 128), (1, 8, 255, 1024), (8, 8, 2048, 256)],
)
def test_matrix(compare, inputs, outputs, taps, block):
    case = f"{inputs} to {outputs}, {taps} taps"
    compare("Matrices", f"{case} by {block}", "matrix_stream", inputs, outputs, taps, block)
    shapes = (inputs, SAMPLES // max(inputs, outputs)), (outputs, inputs, taps)
    compare("Matrices", f"{case}, whole", "whole", "convolve_matrix", *shapes)


@pytest.mark.parametrize("quality", [None, "high", "best"])
@pytest.mark.parametrize(("up", "down"), [(160, 147), (1, 3), (2, 1), (15_101, 16_000)])
def test_resampling(compare, up, down, quality):
    if quality is None and up > 1000:
        up, down = 7, 5  # The default filter of so awkward a ratio is no use to anybody.
    case = f"{up}/{down}, {quality or 'default taps'}"
    for shape, axis in (((SAMPLES // 4,), 0), ((SAMPLES // 8, 2), 0), ((2000,), 0)):
        options = {"quality": quality, "axis": axis}
        compare("Resampling", f"{case}, {shape}", "unary", "resample", shape, up, down, **options)
    compare("Resampling", f"{case}, stream", "resampler", up, down, (2, 480), quality=quality)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_images(compare, dtype):
    need_scipy()
    shape, kind = (600, 800), f"Images, {dtype}"
    for sigma in (0.8, 4):
        blur = "compat.ndimage.gaussian_filter"
        compare(kind, f"gaussian_filter {sigma}", "unary", blur, shape, sigma, dtype=dtype)
    compare(kind, "sobel", "unary", "compat.ndimage.sobel", shape, dtype=dtype)
    for function, sides in (
        ("ndimage.correlate", (3, 7)),
        ("signal.convolve2d", (5,)),
        ("signal.fftconvolve", (5, 15, 63)),
    ):
        for side in sides:
            arguments = f"compat.{function}", shape, (side, side), dtype
            compare(kind, f"{function} {side} by {side}", "whole", *arguments)


def test_import(report, folders):
    best = dict.fromkeys(folders, np.inf)
    for _ in range(8):
        for name, folder in folders.items():
            environment = {**ENVIRONMENT, "PYTHONPATH": str(folder)}
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", "import firlane"], env=environment, check=True)
            best[name] = min(best[name], time.perf_counter() - start)
    measure = Measure("import firlane: time over the baseline's", at_most=1.1)
    report(measure, "with Python's own start", slowdown(best), describe(best))
