"""The direct form as "auto" runs it: a fast FIR, larger groups, and complex sums kept apart.

Its bits are free, but its accuracy, and where NaN and infinity land, are the defining sum's.
"""

import numpy as np
import pytest
from oracle import assert_accurate, cut, defining_sum, noise, run_stream

import firlane as fl
from firlane import _engine

LENGTH = 12_000
CASES = [
    *[(np.float32, count) for count in (25, 31, 32, 33, 40, 41, 48)],
    *[(np.float64, count) for count in (13, 32, 47)],
    *[(dtype, count) for dtype in (np.complex64, np.complex128) for count in (3, 5, 9, 16, 23)],
]
each_case = pytest.mark.parametrize(("dtype", "count"), CASES)


@pytest.fixture(autouse=True)
def transforms_are_dear(instruction_set):
    """So that "auto" takes the direct form on every processor."""
    usual = {dtype: _engine.get_costs(instruction_set, dtype) for dtype in ("float32", "float64")}
    for dtype, costs in usual.items():
        _engine.set_costs(instruction_set, dtype, costs | {"block": 1e8})
    yield
    for dtype, costs in usual.items():
        _engine.set_costs(instruction_set, dtype, costs)


def both_ways(x, taps, method="auto"):
    stream = fl.FIRFilter(taps, method=method, block_size=5000, dtype=x.dtype)
    assert stream.plan.method == "direct"
    return fl.convolve(x, taps, method=method), run_stream(stream, cut(x, [5000, 1, 999]))


@each_case
def test_it_is_accurate_and_keeps_outliers_to_their_outputs(dtype, count):
    x, taps = noise(LENGTH, dtype), noise(count, dtype, seed=1)
    x[[0, 1500, 4999, 7000, 7003, LENGTH - 1]] = np.inf, np.nan, -np.inf, np.inf, np.inf, np.nan
    for y in both_ways(x, taps):
        assert_accurate(y, defining_sum(x, taps), count)


@each_case
def test_rounding_reaches_at_most_a_vector_into_silence(instruction_set, dtype, count):
    reach = count + (8 if (instruction_set, dtype) == ("avx2", np.float32) else 0)
    x = noise(LENGTH, dtype)
    x[3001:4003] = 0
    for y in both_ways(x, noise(count, dtype, seed=1)):
        assert not y[3000 + reach : 4003].any()


@pytest.mark.parametrize(
    ("signal_size", "tap_size"), [(3e38, 1e-3), (1e-3, 3e38), (2e-38, 1e9), (1e9, 2e-38)]
)
def test_sums_and_differences_leave_the_range_no_sooner_than_the_result(signal_size, tap_size):
    def signs_of(size, count):
        values = noise(count)
        return (size * np.sign(values) * (0.8 + 0.2 * np.cos(values))).astype(np.float32)

    x, taps = signs_of(signal_size, LENGTH), signs_of(tap_size, 32)
    for y in both_ways(x, taps):
        assert_accurate(y, defining_sum(x, taps), 32)


# From 32 real taps, AVX-512 has an order of its own for a stream's small blocks.
@pytest.mark.parametrize(("dtype", "count"), [(np.float32, 31), (np.complex64, 12)])
def test_only_auto_leaves_the_fixed_order(instruction_set, dtype, count):
    x, taps = noise(LENGTH, dtype), noise(count, dtype, seed=1)
    fixed, fixed_stream = both_ways(x, taps, "direct")
    np.testing.assert_array_equal(fixed, fixed_stream)
    has_kernel = dtype == np.complex64 or instruction_set == "avx2"
    for y in both_ways(x, taps):
        assert np.array_equal(y, fixed) != has_kernel

    stream = fl.FIRFilter(taps, method="direct", block_size=5000, dtype=dtype)
    stream.set_taps(fl.FIRFilter(taps, block_size=5000, dtype=dtype).prepare(taps))
    np.testing.assert_array_equal(run_stream(stream, [x]), fixed)
