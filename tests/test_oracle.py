"""The oracle that the other tests trust, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from oracle import assert_accurate, defining_sum, noise


@pytest.mark.parametrize(("n", "m"), [(1, 1), (300, 40), (5000, 900)])
@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (50, 1), (0, 1e305), (0, 1e-290)])
def test_the_sum_is_rounded_once(n, m, offset, scale):
    x, taps = (noise(n) + offset) * scale, noise(m, seed=1) + offset
    y = defining_sum(x, taps)
    for j in np.linspace(0, y.size - 1, 7).astype(int):
        ks = range(max(j - n + 1, 0), min(j + 1, m))
        exact = sum(Fraction(taps[k]) * Fraction(x[j - k]) for k in ks)
        allowed = np.spacing(abs(y[j])) / 2 + np.spacing(np.abs(y).max()) / 1000
        assert abs(Fraction(y[j]) - exact) <= allowed


def test_nan_and_infinity_land_where_the_sum_puts_them():
    y = defining_sum([1, np.inf, 2, 3, 4, 5, np.nan], [1, 0, -2])
    np.testing.assert_array_equal(y, [1, np.inf, np.nan, -np.inf, 0, -1, *[np.nan] * 3])


@pytest.mark.parametrize("scale", [1, 1e305, 1e-290])
def test_an_error_is_seen_at_any_scale(scale):
    expected, epsilon = noise(100) * scale, np.finfo(float).eps
    assert_accurate(expected * (1 + 4 * epsilon), expected)
    with pytest.raises(AssertionError):
        assert_accurate(expected * (1 + 16 * epsilon), expected)
