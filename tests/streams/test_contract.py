"""What every stream promises, whatever its maths."""

import copy
import pickle
import signal
import threading
from typing import Any, NamedTuple

import numpy as np
import pytest
from oracle import cut, noise, run_stream

import firlane as fl

TAPS, MATRIX, MASK = noise(3001) / 55, noise((3, 2, 1500)) / 55, np.abs(noise(257))


class Kind(NamedTuple):
    """A stream of two channels, and the one call that it must equal."""

    make: Any
    whole: Any


KINDS = {
    "FIRFilter": Kind(lambda: fl.FIRFilter(TAPS), lambda x: fl.convolve(x, TAPS)),
    "FIRFilter by partitions": Kind(
        lambda: fl.FIRFilter(TAPS, block_size=64), lambda x: fl.convolve(x, TAPS)
    ),
    "MatrixFilter": Kind(lambda: fl.MatrixFilter(MATRIX), lambda x: fl.convolve_matrix(x, MATRIX)),
    "Resampler": Kind(lambda: fl.Resampler(3, 2, TAPS), lambda x: fl.resample(x, 3, 2, TAPS)),
    "Resampler at a quality": Kind(
        lambda: fl.Resampler(1, 2.7183), lambda x: fl.resample(x, 1, 2.7183)
    ),
    "MaskFilter": Kind(
        lambda: fl.spectral.MaskFilter(MASK, overlap=100),
        lambda x: fl.spectral.mask_filter(x, MASK, overlap=100),
    ),
}
X = noise((2, 9000))
pytestmark = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def assert_continues(kind, stream, first, x=X, done=4000):
    """That a stream which gave `first` for the start of x gives the rest."""
    y = np.concatenate([first, run_stream(stream, cut(x[:, done:], [700]))], axis=1)
    np.testing.assert_allclose(y, kind.whole(x), rtol=0, atol=1e-13)


@pytest.mark.parametrize("lengths", [[9000], [1, 0, 64, 2, 3000], [441]])
def test_any_block_lengths(kind, lengths):
    y = run_stream(kind.make(), cut(X, lengths))
    np.testing.assert_allclose(y, kind.whole(X), rtol=0, atol=1e-13)


def test_a_refused_block_changes_nothing(kind):
    stream = kind.make()
    with pytest.raises(TypeError):
        stream.process([["a"], ["b"]])
    first = stream.process(X[:, :4000])
    with pytest.raises(ValueError, match=r"blocks of shape \(2, n\)"):
        stream.process(np.ones((3, 10)))
    with pytest.raises(TypeError, match="complex128, but the stream is float64"):
        stream.process(np.ones((2, 10), complex))
    assert_continues(kind, stream, first)


def test_flush_and_reset_free_the_type(kind):
    stream = kind.make()
    assert stream.flush().size == 0
    for end in (stream.flush, stream.reset):
        stream.process(X.astype(np.float32))
        end()
        x = X * (1 + 1j)
        assert_continues(kind, stream, stream.process(x[:, :4000]), x)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda stream: pickle.loads(pickle.dumps(stream, 1))]
)
def test_a_copy_goes_its_own_way(kind, clone):
    stream = kind.make()
    stream.label = "kept"
    first = clone(stream).process(X[:, :4000])
    stream.process(X[:, :4000])
    twin = clone(stream)
    assert twin.label == "kept"
    assert_continues(kind, twin, first)
    assert_continues(kind, stream, first)


def test_a_pickle_from_the_future_is_refused(kind):
    stream = kind.make()
    with pytest.raises(ValueError, match="upgrade firlane"):
        stream.__setstate__({**stream.__getstate__(), "version": 99})


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("done", [0, 4000])
def test_an_interrupt_loses_nothing(kind, done):
    """The signal comes early in a call that is too short to pause for it."""
    stream, long = kind.make(), np.ones((2, 2_000_000), np.float32)
    first = stream.process(X[:, :done]) if done else kind.whole(X)[:, :0]
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.0005)
            stream.process(long)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert_continues(kind, stream, first, done=done)


def test_a_second_thread_is_refused(kind):
    stream, long = kind.make(), np.zeros((2, 200_000))
    refusals, enough = [], threading.Event()

    def work():
        while not enough.is_set():
            try:
                stream.process(long)
            except RuntimeError as error:
                refusals.append(str(error))
                enough.set()

    threads = [threading.Thread(target=work) for _ in range(2)]
    for thread in threads:
        thread.start()
    enough.wait(60)
    enough.set()
    for thread in threads:
        thread.join()
    assert f"this {type(stream).__name__} is in use by another thread" in refusals[0]
    stream.reset()
    assert_continues(kind, stream, stream.process(X[:, :4000]))
