"""The C interface, as an extension sees it that was built against the first released header.

tests/data/api-1 is that header. It is never edited: a new version of the table gets a new folder.
"""

import copy
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, defining_sum, noise

import firlane as fl

FROZEN = Path(__file__).parents[1] / "data" / "api-1"
TYPES = {"f": 1, "d": 2, "F": 3, "D": 4}
NOT_IMPORTED, POINTER, RANGE, TYPE, OVERLAP, TAPS, BUSY, STALE, MEMORY, INTERRUPTED = range(1, 11)

# The class, the taps' shape with m for their length, a block's with n for its own, and options.
KINDS = {
    "mono": (fl.FIRFilter, "m", "n", {"channels": 1}),
    "planar": (fl.FIRFilter, "m", "3n", {"channels": 3}),
    "interleaved": (fl.FIRFilter, "m2", "n2", {"channels": 2, "axis": 0}),
    "time in the middle": (fl.FIRFilter, "m", "2n3", {"channels": (2, 3), "axis": 1}),
    "bank": (fl.FIRFilter, "3m", "n", {"channels": 1}),
    "interleaved bank": (fl.FIRFilter, "m3", "n", {"channels": 1, "axis": 0}),
    "matrix": (fl.MatrixFilter, "32m", "2n", {}),
    "interleaved matrix": (fl.MatrixFilter, "22m", "n2", {"axis": 0}),
}


def shaped(pattern, length):
    return tuple(int(size) if size.isdigit() else length for size in pattern)


def mono(taps, dtype="f", **options):
    return fl.FIRFilter(taps, channels=1, dtype=dtype, block_size=64, **options)


@pytest.fixture(scope="module")
def c(build_probe):
    probe = build_probe(FROZEN)
    assert probe.load() == 0
    return probe


def constants(include):
    text = Path(include, "firlane", "api.h").read_text(encoding="ascii")
    return dict(re.findall(r"(FIRLANE_\w+) = (\d+)", text))


def test_todays_header_keeps_every_number_and_cython_has_them_all():
    today = constants(fl.get_include())
    assert len(constants(FROZEN)) == 15 and constants(FROZEN).items() <= today.items()
    declared = Path(fl.__file__).with_name("api.pxd").read_text(encoding="ascii")
    assert set(today) <= set(re.findall(r"\w+", declared))


@pytest.mark.parametrize("language", [["-xc", "-std=c99"], ["-xc++", "-std=c++11"]])
def test_todays_header_is_strict_c_and_cpp_under_the_limited_api(c_compiler, language):
    options = ["-pedantic", "-fsyntax-only", "-DPy_LIMITED_API=0x030b0000", f"-I{fl.get_include()}"]
    if not getattr(sys, "_is_gil_enabled", lambda: True)():
        del options[2]
    source = Path(__file__).with_name("probe_import.c")
    subprocess.run([*c_compiler, *language, *options, source], check=True)


def test_a_newer_header_is_refused_and_nothing_runs_before_the_import(build_probe, tmp_path):
    header = Path(shutil.copytree(fl.get_include(), tmp_path / "newer"), "firlane", "api.h")
    text, count = re.subn(r"(?<=define FIRLANE_API_VERSION )\d+", "99", header.read_text())
    header.write_text(text)
    newer, x = build_probe(tmp_path / "newer"), np.ones(4)
    assert count == 1
    for call in (newer.load, lambda: newer.borrow(mono([1]))):
        with pytest.raises(ImportError, match=rf"version 99 .*{fl.__version__} has version \d"):
            call()
    codes = newer.process(8, x, x, 4), newer.set_taps(8, x, 0), newer.reset(8)
    assert {*codes, newer.convolve(2, x, 4, x, 4, x, 0, 4)} == {NOT_IMPORTED}
    assert b"firlane_import" in newer.message(NOT_IMPORTED)


def test_a_release_without_the_interface_is_refused(c, monkeypatch):
    monkeypatch.setitem(sys.modules, "firlane._c_api", None)
    with pytest.raises(ImportError, match=r"version 1 .* has version 0"):
        c.load()


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("method", METHODS)
def test_blocks_join_into_the_defining_sum(c, dtype, method):
    x, taps = noise(3000, dtype), noise(300, dtype, 1)
    stream, y = mono(taps, dtype, method=method), np.empty_like(x)
    handle = c.borrow(stream)
    for start, end in [(0, 64), (64, 128), (128, 128), (128, 129), (129, 3000)]:
        assert c.process(handle, x[start:], y[start:], end - start) == 0
    assert_accurate(np.concatenate([y, stream.flush()]), defining_sum(x, taps))


@pytest.mark.parametrize("dtype", "fD")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_any_mix_of_c_and_python_calls_gives_what_python_alone_does(c, kind, method, dtype):
    make, taps_pattern, block_pattern, options = KINDS[kind]
    rng, length = np.random.default_rng([*f"{kind}{method}{dtype}".encode()]), 200
    taps = noise(shaped(taps_pattern, length), dtype)
    stream, twin = (make(taps, method=method, dtype=dtype, block_size=64, **options) for _ in "ab")
    handle = c.borrow(stream)
    for seed in range(80):
        action, from_c = rng.choice(["block", "taps", "reset"], p=[0.6, 0.36, 0.04]), seed % 3
        if action == "block":
            frames = int(rng.choice([1, 37, 64, 64, 64, 700]))
            x = noise(shaped(block_pattern, frames), dtype, seed)
            expected = twin.process(x)
            y = x if x.shape == expected.shape and seed % 2 else np.full_like(expected, np.nan)
            assert c.process(handle, x, y, frames) == 0 if from_c else stream.process(x, y) is y
            np.testing.assert_allclose(y, expected, atol=2000 * np.finfo(dtype).eps, rtol=0)
        elif action == "taps":
            length = length if from_c else int(rng.choice([length, 200, 30]))
            taps = noise(shaped(taps_pattern, length), dtype, seed)
            if make is fl.MatrixFilter and seed % 4 == 0:
                taps[0, 1] = 0  # other paths
            fade = int(rng.choice([0, 50, 300]))
            twin.set_taps(taps, fade)
            assert not (c.set_taps(handle, taps, fade) if from_c else stream.set_taps(taps, fade))
            assert np.array_equal(stream.taps, taps)
        else:
            twin.reset()
            assert not (c.reset(handle) if from_c else stream.reset())


def test_taps_come_in_the_streams_type_and_real_ones_stay_real(c):
    stream, x = mono([1.0, 2.0], "F"), np.array([1j, 0], "F")
    handle = c.borrow(stream)
    for taps, kind in [([3, 4], "f"), ([5, 6j], "c")]:
        assert c.set_taps(handle, np.array(taps, "F"), 0) == 0
        y = np.empty_like(x)
        assert c.process(handle, x, y, 2) == 0
        assert y.tolist() == [1j * tap for tap in taps] and stream.taps.dtype.kind == kind


def test_a_copy_goes_on_from_c_calls_with_a_handle_of_its_own(c):
    stream, x = mono([0, 1]), np.array([7], "f")
    c.process(c.borrow(stream), x, x, 1)
    twin = copy.deepcopy(stream)
    assert c.borrow(stream) == c.borrow(stream) != c.borrow(twin)
    assert twin.flush().tolist() == [7]


@pytest.mark.parametrize("method", METHODS)
def test_a_block_needs_no_gil_or_memory_even_to_change_the_taps(c, method):
    stream, twin = (mono(noise(900, "f"), method=method) for _ in "ab")
    handle, x, y = c.borrow(stream), noise(64, "f"), np.empty(64, "f")
    changes = [(900, 0), (900, 200), (900, 200), (900, 10), (40, 64), (40, 99), (40, 9), (900, 0)]
    tracemalloc.start()  # which takes the GIL for every allocation of the engine's
    try:
        for seed, (length, fade) in enumerate(changes):
            for each in (stream, twin):
                each.set_taps(noise(length, "f", seed), fade)
            assert c.process_elsewhere(handle, x, y, 64) == 0
            assert np.array_equal(y, twin.process(x))
    finally:
        tracemalloc.stop()


def test_a_long_block_does_not_stop_to_look_for_ctrl_c(c):
    stream, x = mono(np.ones(20_000), method="direct"), np.ones(400_000, "f")
    assert c.process_elsewhere(c.borrow(stream), x, x, len(x)) == 0
    assert x[-1] == 20_000


def test_a_change_that_needs_memory_waits_for_the_fade_to_end(c):
    stream, x, y = mono([0]), np.ones(2, "f"), np.empty((4, 2), "f")
    handle = c.borrow(stream)
    stream.set_taps([4, 0], fade=4)
    assert c.process_elsewhere(handle, x, y[0], 2) == 0
    stream.set_taps([8, 0, 0], fade=2)
    assert [c.process_elsewhere(handle, x, block, 2) for block in y[1:]] == [0, 0, 0]
    assert y.ravel().tolist() == [0, 1, 2, 3, 4, 6, 8, 8]


def test_a_control_thread_never_gets_in_the_way(c):
    """Each filter sums to its own number, so a block of ones shows which was playing."""
    stream = mono(np.full(500, 1 / 500))
    handle, x, levels = c.borrow(stream), np.ones(640, "f"), []
    stream.process(x)

    def control():
        for gain in range(2, 400):
            taps = np.zeros(500 + gain % 7 // 5, "f")
            taps[:500] = gain / 500
            if taps.shape == stream.taps.shape:
                assert c.set_taps(handle, taps, gain % 3 * 500) == 0
            else:
                stream.set_taps(taps, gain % 3 * 500)

    def play():
        levels.append(np.empty_like(x))
        assert c.process(handle, x, levels[-1], len(x)) == 0

    thread = threading.Thread(target=control)
    thread.start()
    while thread.is_alive():
        play()
    for _ in range(5):
        play()
    assert (np.diff(np.concatenate(levels)) > -1e-2).all()
    assert levels[-1] == pytest.approx(399, rel=1e-5)


def test_a_busy_stream_is_a_code(c):
    stream, x, y = mono(np.ones(5000), method="direct"), np.ones(400_000, "f"), np.ones(1, "f")
    handle, stop, codes = c.borrow(stream), threading.Event(), set()

    def occupy():
        while not stop.is_set():
            c.process(handle, x, np.empty_like(x), len(x))

    thread = threading.Thread(target=occupy)
    thread.start()
    try:
        deadline = time.monotonic() + 60
        while not {("process", BUSY), ("reset", BUSY)} <= codes:
            codes |= {("process", c.process(handle, y, y, 1)), ("reset", c.reset(handle))}
            assert time.monotonic() < deadline
    finally:
        stop.set()
        thread.join()
    assert {code for _, code in codes} <= {0, BUSY}


@pytest.mark.parametrize(
    ("stream", "error"),
    [
        (None, TypeError),
        (fl.Resampler(1, 2), TypeError),
        (fl.FIRFilter.__new__(fl.FIRFilter), ValueError),
        (fl.FIRFilter([1], dtype="f", block_size=8), ValueError),
        (fl.FIRFilter([1], channels=1, block_size=8), ValueError),
        (fl.MatrixFilter([[[1]]], dtype="f"), ValueError),
        (mono([1], out_dtype=np.int16), ValueError),
    ],
    ids=range(7),
)
def test_only_a_fixed_filter_is_lent(c, stream, error):
    with pytest.raises(error, match="compiled code needs"):
        c.borrow(stream)


def test_a_bad_argument_is_a_code_and_leaves_the_stream_as_it_was(c):
    stream, bank = mono([0, 1]), mono([[1], [2]])
    handle, x, y = c.borrow(stream), np.array([5, 6, 7, 8], "f"), np.zeros(4, "f")
    assert c.process(handle, x, np.empty(1, "f"), 1) == 0
    for wrong in (None, id(stream), handle + 1):
        assert c.process(wrong, x, y, 4) == c.set_taps(wrong, x, 0) == c.reset(wrong) == POINTER
    for wrong in (None, x.ctypes.data + 1):
        assert c.process(handle, wrong, y, 2) == c.process(handle, y, wrong, 2) == POINTER
        assert c.set_taps(handle, wrong, 0) == POINTER
    for wrong in (-1, -sys.maxsize - 1, sys.maxsize, sys.maxsize // 4 + 1):
        assert c.process(handle, x, y, wrong) == c.set_taps(handle, x, wrong) == RANGE
    assert c.process(handle, x, x[1:], 2) == c.process(handle, x[1:], x, 2) == OVERLAP
    assert c.process(c.borrow(bank), y, y, 2) == OVERLAP
    assert c.set_taps(handle, np.array([1, np.nan], "f"), 0) == TAPS
    assert c.process(handle, None, None, 0) == 0
    assert not y.any()
    assert c.process(handle, x, x[2:], 2) == 0 and x.tolist() == [5, 6, 5, 5]


def test_a_handle_goes_stale_when_its_blocks_would_change_size(c):
    stream, x = fl.FIRFilter([[1], [2]], channels=2, dtype="f", block_size=8), np.ones(64, "f")
    handle = c.borrow(stream)
    assert stream.process(np.ones((2, 1, 8))).shape == (2, 2, 8)
    assert c.process(handle, x, x, 8) == STALE
    stream.__init__([3], channels=1, dtype="d", block_size=8)
    assert c.process(handle, x, x, 8) == c.set_taps(handle, x, 0) == c.reset(handle) == STALE
    x = np.ones(2)
    assert c.process(c.borrow(stream), x, x, 2) == 0 and x.tolist() == [3, 3]


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (50, 7), (7, 50), (5000, 400)])
def test_convolve_gives_any_window(c, dtype, n, m):
    x, taps = noise(n, dtype), noise(m, dtype, 1)
    full = defining_sum(x, taps)
    for call in (c.convolve, c.convolve_with_gil):
        for first, count in [(0, n + m - 1), (m // 2, n), (m - 1, n)]:
            y = np.full(count + 1, 99, dtype)
            assert call(TYPES[dtype], x, n, taps, m, y, first, count) == 0
            assert_accurate(y[:-1], full[first : first + count])
            assert y[-1] == 99
    assert c.convolve(TYPES[dtype], x, n, taps, m, x, 0, n) == 0
    assert_accurate(x, full[:n])


def test_convolve_refuses_bad_arguments(c):
    x, y = np.ones(4), np.zeros(8)
    good = {"type": 2, "x": x, "n": 4, "taps": x, "m": 3, "y": y, "first": 0, "count": 6}
    for code, changes in {
        TYPE: [{"type": 0}, {"type": 5}, {"type": -1}],
        POINTER: [{name: bad} for name in ("x", "taps", "y") for bad in (None, y.ctypes.data + 4)],
        RANGE: [
            *({name: bad} for name in ("n", "m", "first", "count") for bad in (-1, sys.maxsize)),
            *({"count": 7}, {"first": 1}, {"n": 0}, {"first": sys.maxsize, "count": sys.maxsize}),
        ],
        TAPS: [{"m": 0}, {"m": 1 << 26}],
        0: [{"n": 0, "x": None, "y": None, "count": 0}, {"first": 6, "count": 0}],
    }.items():
        for change in changes:
            assert c.convolve(*(good | change).values()) == code, change
    assert not y.any()


def test_an_interrupt_ends_convolve_and_is_raised_afterwards(c):
    x, codes = np.ones(1 << 22), []

    def handler(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGUSR1, handler)
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGUSR1)).start()
    calls = [[2], [x], [len(x)], [x], [len(x) // 2], [np.empty_like(x)], [0], [len(x)]]
    try:
        with pytest.raises(TimeoutError):
            for _ in range(50):
                codes.extend(map(c.convolve, *calls))
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert set(codes) <= {0, INTERRUPTED}


def test_every_code_has_a_message_of_its_own(c):
    assert len({c.message(code) for code in range(INTERRUPTED + 2)}) == INTERRUPTED + 2
    assert c.message(-5) == c.message(1 << 30) == b"unknown error code"
    assert b"another thread" in c.message(BUSY) and b"memory" in c.message(MEMORY)
