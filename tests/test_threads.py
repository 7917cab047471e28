"""Threads that share streams, prepared filters and the patch. With no GIL, they truly overlap."""

import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import noise
from scipy import ndimage, signal

import firlane as fl
from firlane import compat

FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
ROUNDS = 1500 if FREE_THREADED else 100


def together(*jobs, rounds=ROUNDS):
    """Repeat each job in a thread of its own, all from the same moment."""
    start = threading.Barrier(len(jobs))

    def repeat(job):
        start.wait()
        for count in range(rounds):
            job(count)

    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(repeat, jobs))


@pytest.mark.skipif(not FREE_THREADED, reason="needs a free-threaded Python")
def test_the_gil_stays_off():
    program = """if True:
        import importlib, pathlib, sys, firlane
        root = pathlib.Path(firlane.__file__).parent
        extensions = [path for path in root.rglob("*") if path.suffix in (".so", ".pyd")]
        for path in extensions:
            parts = *path.relative_to(root.parent).parent.parts, path.name.partition(".")[0]
            importlib.import_module(".".join(parts))
        assert extensions and not sys._is_gil_enabled()
    """
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("numtaps", [8, 3000])
def test_streams_share_prepared_taps_that_other_threads_change(numtaps):
    """Every filter has a gain of 1, so ones come out however the changes fall."""
    filters = [np.abs(noise(numtaps, seed=seed)) for seed in range(3)]
    filters = [taps / taps.sum() for taps in filters]
    streams = [fl.FIRFilter(filters[0], dtype=float, block_size=64) for _ in range(2)]
    for stream in streams:
        stream.process(np.ones(numtaps))
    prepared = [streams[0].prepare(taps) for taps in filters]

    def play(stream):
        return lambda _: assert_allclose(stream.process(np.ones(64)), 1, rtol=1e-9)

    def change(count):
        for stream in streams:
            stream.set_taps((prepared + filters)[count % 6], fade=count % 3 * 100)

    def look(count):
        stream = streams[count % 2]
        assert any(np.array_equal(seen, taps) for seen in [stream.taps] for taps in filters)
        assert stream.plan.numtaps == numtaps
        stream.prepare(filters[count % 3])

    together(*map(play, streams), change, change, look)


@pytest.mark.parametrize(
    "make", [lambda: fl.FIRFilter([1.0] * 50), lambda: fl.Resampler(3, 2, [1.0] * 50)]
)
def test_a_stream_takes_each_block_whole_or_refuses_it(make):
    stream, outputs = make(), []

    def feed(_):
        try:
            outputs.append(stream.process(np.ones(500)))
        except RuntimeError as error:
            assert "thread" in str(error)

    together(feed, feed, feed)
    alone = make()
    expected = np.concatenate([alone.process(np.ones(500)) for _ in outputs])
    assert_allclose(np.sort(np.concatenate(outputs)), np.sort(expected))


def test_threads_patch_and_filter_at_once():
    x, taps, image = noise(3000), noise(40), noise((60, 70))
    original = np.convolve
    calls = [
        lambda: np.convolve(x, taps),
        lambda: signal.lfilter(taps, 1, x),
        lambda: signal.resample_poly(x, 3, 2),
        lambda: ndimage.gaussian_filter(image, 2),
        lambda: fl.convolve(x, taps, method="overlap-add"),
        lambda: fl.resample(x, 160, 147, quality="high"),
        lambda: fl.correlate(x, x, lags=200),
        lambda: fl.convolve_nd(image, image[:9, :9]),
    ]
    expected = [call() for call in calls]

    def check(count):
        assert_allclose(calls[count % len(calls)](), expected[count % len(calls)], atol=1e-10)

    def check_patched(count):
        with compat.patch():
            check(count)

    together(check, check_patched, check_patched, rounds=ROUNDS // 4)
    assert np.convolve is original
