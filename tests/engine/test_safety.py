"""Threads, fork, interrupts and failure to allocate."""

import os
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, cut, defining_sum, noise, run_stream
from scipy import signal

import firlane as fl

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and interval timers")


def run_program(code):
    program = "import numpy as np, firlane as fl\n" + textwrap.dedent(code)
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout.decode().split()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shape", "axis"), [((300_000,), 0), ((5, 60_000), 1), ((100_000, 3), 0)])
def test_workers_split_channels_and_time(shape, axis, method):
    x, taps = noise(shape, np.float32), noise(333, np.float32)
    expected = signal.oaconvolve(
        np.moveaxis(x, axis, -1).astype(float),
        taps[(None,) * (x.ndim - 1)].astype(float),
        "same",
        axes=-1,
    )
    expected = np.moveaxis(expected, -1, axis)
    for workers, out in ((3, None), (-1, None), (3, x)):
        y = fl.convolve(x, taps, "same", axis=axis, method=method, workers=workers, out=out)
        assert_accurate(y, expected, 333, method)


def test_workers_in_resample_and_zero_phase():
    x, taps = noise(400_000), signal.firwin(31, 0.5)
    for ratio in ((3, 2), (160, 147)):
        assert_accurate(fl.resample(x, *ratio, workers=3), signal.resample_poly(x, *ratio))
    assert_accurate(fl.zero_phase(x, taps, workers=3), signal.filtfilt(taps, 1, x))


def test_many_threads_on_separate_streams():
    x = noise(30_000, np.float32)

    def work(index):
        taps = noise(100 + 700 * index, np.float32)
        expected = defining_sum(x, taps)
        assert_accurate(run_stream(fl.FIRFilter(taps), cut(x, [1000])), expected)
        assert_accurate(fl.convolve(x, taps, workers=2), expected)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(16)))


@pytest.mark.parametrize("kind", ["filter", "resampler"])
def test_many_threads_on_one_stream_are_refused_and_corrupt_nothing(kind):
    taps, block = np.ones(4000), np.ones(1000)
    stream = (
        fl.FIRFilter(taps, method="direct")
        if kind == "filter"
        else fl.Resampler(1, 1, taps, mode="full")
    )
    outputs, refusals, enough = [], [], threading.Event()

    def work(_):
        for _ in range(2000):
            try:
                outputs.append(stream.process(block))
            except RuntimeError as error:
                refusals.append(str(error))
            if refusals and len(outputs) > 8:
                enough.set()
            if enough.wait(1e-4):
                return

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert "in use by another thread" in refusals[0]
    y = np.sort(np.concatenate(outputs))
    np.testing.assert_array_equal(y, np.minimum(np.arange(1, y.size + 1), 4000))


@posix_only
def test_fork_after_a_threaded_call():
    assert run_program("""
        import os, threading
        x, taps = np.ones(1_000_000), np.ones(100)
        fl.convolve(x, taps, workers=2)
        if os.fork() == 0:
            y = fl.convolve(x, taps, "valid", workers=2)
            os._exit(0 if np.allclose(y, 100) and threading.active_count() == 2 else 1)
        print(os.wait()[1])
    """) == ["0"]


@posix_only
def test_ctrl_c_stops_a_long_call_and_leaves_a_stream_as_it_was():
    # Left alone, each call would take many minutes.
    assert run_program("""
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        x, taps = np.broadcast_to(1.0, 30_000_000), np.ones(1_000_000)
        stream = fl.FIRFilter(taps, method="direct")
        stream.process([1, 1])
        resampler = fl.Resampler(1, 1, taps, mode="full")
        resampler.process([1, 1])
        for call in (
            lambda: fl.convolve(x, taps, method="direct"),
            lambda: fl.convolve(x, taps, method="direct", workers=2),
            lambda: stream.process(x),
            lambda: resampler.process(x),
        ):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            try:
                call()
            except KeyboardInterrupt:
                print("stopped")
        print(*stream.process([1]), *resampler.process([1]), np.float32(1e-40) * np.float32(2) > 0)
    """) == ["stopped"] * 4 + ["3.0", "3.0", "True"]


def test_ctrl_c_while_a_worker_starts_does_not_hang_the_exit():
    assert run_program("""
        import threading
        start = threading.Thread.start
        def interrupted(thread):
            start(thread)
            raise KeyboardInterrupt
        threading.Thread.start = interrupted
        try:
            fl.convolve(np.ones(1_000_000), np.ones(100), workers=2)
        except KeyboardInterrupt:
            print("stopped")
    """) == ["stopped"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
@pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer maps terabytes"
)
def test_failure_to_allocate_leaves_the_object_working():
    assert run_program("""
        import resource
        long_taps, long_block = np.ones(4_000_000), np.broadcast_to(1.0, 100_000_000)
        stream, fresh = fl.FIRFilter([1, 1]), fl.FIRFilter(long_taps)
        resampler = fl.Resampler(1, 1, [1, 1])
        stream.process([1]), resampler.process([1])
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000, -1))
        for call in (
            lambda: stream.process(long_block),
            lambda: stream.set_taps(long_taps, fade=9),
            lambda: resampler.process(long_block),
            lambda: fresh.process(np.ones(64)),
            lambda: fl.convolve(long_block[:4_000_000], long_taps, "same", workers=2),
        ):
            try:
                call()
            except MemoryError:
                print("refused")
        print(*stream.process([2]), *resampler.process([2]))
        resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
        print(*fresh.process([1, 1]).round(9))
    """) == ["refused"] * 5 + ["3.0", "3.0", "1.0", "2.0"]
