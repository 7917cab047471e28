import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons
from firlane.compat import numpy as ours

NAMES = ["convolve", "correlate"]
MODES = ["full", "same", "valid"]
TYPES = ["f4", "f8", "c8", "c16", ">f8", "f2", "i1", "i8", "u2", "?", "g"]


@settings(max_examples=300)
@given(
    name=st.sampled_from(NAMES),
    mode=st.sampled_from(MODES),
    sizes=st.tuples(st.integers(0, 150), st.integers(0, 150)),
    types=st.tuples(st.sampled_from(TYPES), st.sampled_from(TYPES)),
    step=st.sampled_from([1, -1, 2]),
)
def test_equals_numpy(referee, any_size, name, mode, sizes, types, step):
    a, v = referee.noise(sizes[0], types[0])[::step], referee.noise(sizes[1], types[1], seed=1)
    reason = referee.compare(getattr(ours, name), getattr(np, name), a, v, mode)
    if reason is not None:
        assert (reason == "") == (np.result_type(a, v).char in "fdFD")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("mode", MODES)
def test_long_calls_are_ours_and_tiny_ones_are_not(referee, name, mode):
    pair = getattr(ours, name), getattr(np, name)
    x, taps = referee.noise(5000), referee.noise(64, seed=1)
    assert referee.compare(*pair, x, taps, mode) == ""
    assert referee.compare(*pair, taps.tolist(), tuple(x), mode=mode) == ""
    assert referee.compare(*pair, x[:5], taps[:3], mode) == _reasons.NO_FASTER


def test_same_has_the_length_of_the_longer_input(referee, any_size):
    result = referee.ours(ours.convolve, [1.0, 2, 3], [0, 1, 0, 0, 0], "same")
    assert_array_equal(result, [1, 2, 3, 0, 0])
    assert_array_equal(ours.convolve([1, 2, 3], [0, 1, 0, 0, 0], "same"), [1, 2, 3, 0, 0])


@pytest.mark.parametrize("name", NAMES)
def test_zeros_stay_zeros(referee, name):
    x = np.zeros(20_000)
    x[5000] = 1e12
    y = referee.ours(getattr(ours, name), x, np.linspace(1, 2, 3000), "full")
    assert_array_equal(np.flatnonzero(y), np.arange(5000, 8000))


@pytest.mark.parametrize(("dtype", "coins"), [(np.float64, 535), (np.float32, 73)])
def test_tiny_probabilities_stay_positive(referee, any_size, dtype, coins):
    def heads(n):
        return np.array([math.comb(n, k) / 2**n for k in range(n + 1)], dtype)

    total = referee.ours(ours.convolve, heads(coins), heads(coins))
    assert 0 < total[0] < np.finfo(dtype).tiny
    assert total[0] == total[-1] == 2.0 ** (-2 * coins)
    assert_allclose(total, heads(2 * coins), rtol=20 * np.finfo(dtype).eps)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("spoilt", [0, 1])
def test_non_finite_values_reach_what_they_do_in_numpy(referee, name, mode, bad, spoilt):
    inputs = [referee.noise(2000), referee.noise(70, seed=1)]
    inputs[spoilt][41] = bad
    result = referee.ours(getattr(ours, name), *inputs, mode)
    assert_allclose(result, getattr(np, name)(*inputs, mode), atol=1e-12)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "args",
    [
        (np.ones((100, 100)), np.ones(100)),
        (np.ones(5000), np.ones(100), "middle"),
        (np.ones(5000), np.ones(100), 2),
        (np.ones(5000), np.ones(100), None),
        (np.ones(5000), []),
        (np.ones(5000), 2.0),
        (np.ones(5000), None),
        (np.ones(5000), [[1], [2, 3]]),
        (np.ones(5000), ["a"] * 100),
        (np.ma.masked_greater(np.arange(5000.0), 10), np.ones(100)),
        (np.arange(500).astype(object), np.ones(50)),
    ],
)
def test_unusual_calls_get_numpys_answer(referee, name, args):
    assert referee.compare(getattr(ours, name), getattr(np, name), *args) != ""
