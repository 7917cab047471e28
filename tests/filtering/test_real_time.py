"""Prepared taps, changes from another thread, and what the filtering thread never does."""

import copy
import pickle
import sys
import threading
import tracemalloc
from functools import partial
from itertools import cycle, repeat

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, cut, defining_sum, noise

import firlane as fl

FIXED = {"channels": 2, "dtype": np.float32, "block_size": 128}


def memory_change(call, times=3):
    """(most bytes allocated at once, bytes freed in the end) while `call` runs."""
    calls = repeat(None, times)
    # Python's cache of attribute names frees an old name when a new one takes its slot.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    before = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    for _ in calls:
        call()
    now, peak = tracemalloc.get_traced_memory()
    return peak - before, before - now


@pytest.fixture
def assert_untouched():
    """Asserts that a call allocates and frees no more than an empty one. Counts from here on.

    Give it a `partial`, or a function that has run before. Once Hypothesis has traced a failure,
    Python 3.12 and later allocate for each Python function when it first runs.
    """
    tracemalloc.start()
    nothing = partial(bool)

    def check(call):
        assert memory_change(call) == memory_change(nothing)

    for allocating in (partial(np.empty, 1), object):
        assert memory_change(allocating) != memory_change(nothing)
    yield check
    tracemalloc.stop()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["planar", "interleaved", "complex", "matrix"])
def test_no_block_length_allocates(kind, method, assert_untouched):
    dtype, axis = "F" if kind == "complex" else "f", int(kind != "interleaved")
    options = {"axis": axis, "method": method, "dtype": dtype, "block_size": 128}
    if kind == "matrix":
        stream = fl.MatrixFilter(noise((2, 2, 600), dtype), **options)
    else:
        stream = fl.FIRFilter(noise(600, dtype), channels=2, **options)
    for length in (128, 0, 1, 77, 5000, 200_000):
        x = noise((2, length) if axis else (length, 2), dtype)
        x[x.real > 3.5] = np.nan
        for out in (np.empty_like(x), x):
            assert_untouched(partial(stream.process, x, out))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("counts", "fade"), [((900, 900), 0), ((900, 900), 128), ((900, 900), 500), ((900, 50), 128)]
)
def test_a_prepared_change_allocates_nothing(counts, fade, method, assert_untouched):
    stream = fl.FIRFilter(noise((2, 900), "f"), method=method, **FIXED)
    turns = cycle(
        [stream.prepare(noise((2, count), "f", seed)) for seed, count in enumerate(counts)]
    )
    x, out = noise((2, 128), "f"), np.empty((2, 128), "f")

    def change():
        stream.set_taps(next(turns), fade)
        stream.process(x, out)

    for _ in range(8):  # The first filter is freed, and another length gets its convolvers.
        change()
    assert_untouched(change)


@pytest.mark.parametrize("count", [5000, 700])
def test_a_retired_filter_is_freed_by_the_next_change(count, assert_untouched):
    stream = fl.FIRFilter(noise((2, 5000), "f"), **FIXED)
    x, out = noise((2, 128), "f"), np.empty((2, 128), "f")
    held = []
    for seed in range(12):
        stream.set_taps(noise((2, count + seed % 2 * (5000 - count)), "f", seed), fade=200)
        assert_untouched(partial(stream.process, x, out))
        held.append(tracemalloc.get_traced_memory()[0])
    assert held[-1] < held[3] + 5000


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [3000, 400])
def test_prepared_taps_give_what_plain_ones_do(count, method):
    x, first, second = noise((2, 5120), "f"), noise(3000, "f"), noise((2, count), "f", seed=1)
    maker = fl.FIRFilter(first, method=method, **FIXED)
    ready = maker.prepare(second)
    foreign = fl.FIRFilter([1], channels=2, dtype=float, block_size=7).prepare(second)
    early = fl.FIRFilter([1]).prepare(second)
    results = []
    for taps in (second, ready, ready, pickle.loads(pickle.dumps(ready)), foreign, early):
        stream = fl.FIRFilter(first, method=method, **FIXED)
        pieces = [*map(stream.process, cut(x[:, :3328], [128]))]
        stream.set_taps(taps, fade=300)
        np.testing.assert_array_equal(stream.taps, second)
        results.append(np.concatenate([*pieces, *map(stream.process, cut(x[:, 3328:], [128]))], 1))
    for result in results[1:]:
        np.testing.assert_array_equal(result, results[0])
    assert_accurate(
        results[0][:, 3628:], defining_sum(x, second, "causal")[:, 3628:], count, method
    )


def test_prepared_taps_cannot_be_changed_or_misplaced():
    taps = np.ones((2, 3))
    ready = fl.FIRFilter(taps).prepare(taps)
    taps[...] = 0
    assert ready.taps.all() and not ready.taps.flags.writeable and copy.deepcopy(ready) is ready
    with pytest.raises(ValueError, match="another kind of stream, or for another axis"):
        fl.FIRFilter(taps.T, axis=0).set_taps(ready)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("block", [16, 100, 256])
def test_a_change_at_every_position_of_a_long_filter(block, method):
    x, filters = noise(12_000), noise((2, 5000), seed=1)
    outputs = defining_sum(x, filters, "causal")
    stream = fl.FIRFilter(filters[0], method=method, channels=1, dtype=float, block_size=block)
    ready, which, pieces, expected = [*map(stream.prepare, filters)], 0, [], []
    rng = np.random.default_rng(block)
    for start in range(0, len(x) - block, block):
        old = outputs[which, start : start + block]
        if rng.random() < 0.3:
            which = 1 - which
            stream.set_taps(ready[which], fade=block)
        pieces.append(stream.process(x[start : start + block]))
        expected.append(
            old + (outputs[which, start : start + block] - old) * np.arange(block) / block
        )
    assert_accurate(np.concatenate(pieces), np.concatenate(expected), 5000, method)


def test_changes_with_no_block_between_them_all_count():
    stream = fl.FIRFilter([0, 0, 0, 1])
    stream.process([1, 2, 3])
    stream.set_taps([5, 0])  # which keeps one input
    stream.set_taps([0, 1, 1, 1])
    stream.set_taps([7, 0, 0, 0], fade=9)
    stream.set_taps([0, 0, 0, 0], fade=2)
    assert stream.process([10, 0, 0]).tolist() == [3, 6.5, 0]


@pytest.mark.parametrize("declared", [FIXED, {}])
def test_a_control_thread_meets_no_error(declared):
    """Each filter sums to its own number, so a block of ones shows which was playing."""
    stream = fl.FIRFilter(np.full(2000, 1 / 2000), **declared)
    x, done, errors = np.ones((2, 128), np.float32), threading.Event(), []
    for _ in range(20):
        stream.process(x)

    def control():
        try:
            for gain in range(2, 300):
                taps = np.zeros(2000 + gain % 7 // 6)
                taps[:2000] = gain / 2000
                stream.set_taps(stream.prepare(taps) if gain % 2 else taps, fade=gain % 3 * 100)
        except Exception as error:
            errors.append(error)
        done.set()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    thread = threading.Thread(target=control)
    thread.start()
    levels = []
    while not done.is_set():
        levels.append(stream.process(x)[0])
    thread.join()
    sys.setswitchinterval(interval)
    levels = np.concatenate([*levels, *(stream.process(x)[0] for _ in range(3))])
    assert not errors
    assert (np.diff(levels) > -1e-2).all() and levels[-1] == pytest.approx(299, rel=1e-5)
