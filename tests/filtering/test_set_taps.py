import copy

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, cut, defining_sum, noise, run_stream

import firlane as fl


def test_a_fade_is_a_straight_ramp():
    stream = fl.FIRFilter([1])
    stream.process(np.ones(5))
    stream.set_taps([0.5], fade=16)
    y = np.concatenate([stream.process(np.ones(n)) for n in (3, 0, 17)])
    assert y.tolist() == [max(1 - i / 32, 0.5) for i in range(20)]
    assert stream.taps.tolist() == [0.5]


def test_a_second_change_in_mid_fade_stays_continuous():
    stream = fl.FIRFilter([1])
    stream.process(np.ones(5))
    stream.set_taps([0.5], fade=16)
    assert stream.process(np.ones(8))[-1] == 1 - 7 / 32
    stream.set_taps([0, 0, 0], fade=3)
    np.testing.assert_allclose(stream.process(np.ones(5)), [0.75, 0.5, 0.25, 0, 0], rtol=1e-15)


@pytest.mark.parametrize("declared", [{}, {"channels": 1, "dtype": "d", "block_size": 4}])
def test_a_fade_before_any_input(declared):
    stream = fl.FIRFilter([1], **declared)
    stream.set_taps([0], fade=4)
    assert stream.process(np.ones(5)).tolist() == [1, 0.75, 0.5, 0.25, 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fade", [0, 777])
@pytest.mark.parametrize(
    ("old_shape", "new_shape", "dtype"),
    [((900,), (900,), "f"), ((3000,), (20, 2), "d"), ((20, 2), (3000,), "f"), ((50,), (70,), "F")],
)
def test_both_filters_see_the_same_history(old_shape, new_shape, dtype, fade, method):
    x, change = noise((9000, 2), dtype), 4000
    old, new = noise(old_shape, np.float32), noise(new_shape, dtype, seed=1)
    stream = fl.FIRFilter(old, axis=0, method=method)
    for block in cut(x[:change], [500], axis=0):
        stream.process(block)
    stream.set_taps(new, fade)
    y = run_stream(stream, cut(x[change:], [500], axis=0), axis=0)

    remembered = x.copy()
    remembered[: change - len(old) + 1] = 0
    expected = defining_sum(remembered, new, axis=0)[change:]
    weights = np.arange(fade)[:, None] / max(fade, 1)
    outgoing = defining_sum(x, old, axis=0)[change : change + fade]
    expected[:fade] = weights * expected[:fade] + (1 - weights) * outgoing
    assert_accurate(y, expected, 3000, method)


def test_flush_in_mid_fade_lets_the_old_filter_ring():
    stream = fl.FIRFilter(np.ones(6))
    stream.process([1])
    stream.set_taps([0], fade=4)
    assert stream.flush().tolist() == [1, 0.75, 0.5, 0.25]
    assert stream.process([1]).tolist() == [0]


@pytest.mark.parametrize(
    ("taps", "fade", "error", "message"),
    [
        ([1j], 0, TypeError, "taps is complex128, but the stream is float64"),
        (np.ones((2, 3)), 0, ValueError, "would change the output's channels"),
        ([np.inf], 0, ValueError, "finite"),
        ([1], -1, ValueError, "fade=-1"),
    ],
)
def test_refused_taps_leave_the_stream_alone(taps, fade, error, message):
    stream = fl.FIRFilter([1, 2])
    stream.process([1])
    with pytest.raises(error, match=message):
        stream.set_taps(taps, fade)
    assert stream.process([1]).tolist() == [3]


def test_a_pickle_in_a_fade_from_complex_taps_before_any_block():
    stream = fl.FIRFilter([1j], channels=1, dtype=float)
    stream.set_taps([1], fade=2)
    assert copy.copy(stream).process([2, 2, 2]).tolist() == [2j, 1 + 1j, 2]
