"""A call that fails leaves its stream as it was, and other threads may look on meanwhile."""

import copy
import sys
import threading

import numpy as np
import pytest
from oracle import noise

import firlane as fl
from firlane._filtering import playing


def in_mid_fade(started):
    """A stream that is fading between two lengths, so that cutting it short makes a new filter."""
    stream = fl.FIRFilter(noise(40))
    stream.set_taps(noise(70), fade=500)
    if started:
        stream.process(noise(100))
    copy.copy(stream)  # any call takes in the waiting taps
    return stream


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("started", [True, False])
@pytest.mark.parametrize("then", [None, (noise(30), 0), (noise(20), 60)])
@pytest.mark.parametrize("call", [lambda s: s.process(noise(9)), fl.FIRFilter.flush, copy.copy])
def test_new_taps_outlast_a_failed_call(call, then, started, error, monkeypatch):
    def fail(*_):
        raise error

    stream, twin = in_mid_fade(started), in_mid_fade(started)
    for each in (stream, twin):
        each.set_taps(noise(55), fade=30)
    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(playing, "add_taps", fail)
        call(stream)
    for each in (stream, twin) if then else ():
        each.set_taps(*then)
    np.testing.assert_allclose(stream.process(noise(300)), twin.process(noise(300)), atol=1e-12)


def test_every_member_that_a_second_thread_may_use():
    """Only where there is no GIL could this crash. The plan changes as the blocks do."""
    stream, done, errors = fl.FIRFilter(np.ones(64)), threading.Event(), []
    lengths = (64, 200, 1000)

    def repeat(action):
        try:
            for turn in range(10**9):
                action(np.ones(lengths[turn % 3]), turn)
                if done.is_set():
                    return
        except BaseException as error:
            errors.append(error)

    def look(*_):
        assert stream.taps.sum() in lengths
        assert stream.plan.numtaps in lengths

    actions = (
        look,
        lambda taps, turn: stream.set_taps(taps, fade=turn % 2 * 50),
        lambda taps, turn: stream.set_taps(stream.prepare(taps)),
    )
    threads = [threading.Thread(target=repeat, args=(action,)) for action in actions]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for thread in threads:
            thread.start()
        for turn in range(600):
            assert np.isfinite(stream.process(np.ones(16 << turn // 10 % 2 * 7))).all()
            if turn % 50 == 49:
                stream.reset()
    finally:
        done.set()
        for thread in threads:
            thread.join()
        sys.setswitchinterval(interval)
    assert not errors


@pytest.mark.parametrize(
    "make",
    [
        lambda: fl.FIRFilter(np.ones(4096), channels=2**19),
        lambda: fl.FIRFilter(np.ones(4096), channels=(2**10, 2**9)),
        lambda: fl.FIRFilter([1], channels=2**19).set_taps(np.ones(4096)),
        lambda: fl.FIRFilter(np.ones((2**20 + 1, 1))),
    ],
)
def test_a_stream_past_the_limits_is_refused_at_once(make):
    with pytest.raises(ValueError, match=r"1,073,741,824|1,048,576"):
        make()
