import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firlane import design


@pytest.mark.parametrize("points", [None, 2, 7, 512, [-300.0, 0, 12.5, 3999]], ids=str)
@pytest.mark.parametrize("numtaps", [1, 2, 37, 300])
@pytest.mark.parametrize("is_complex", [False, True])
def test_equals_the_defining_sum(points, numtaps, is_complex):
    rng = np.random.default_rng(numtaps)
    taps = rng.normal(size=numtaps) + (1j * rng.normal(size=numtaps) if is_complex else 0)
    result = design.response(taps, fs=8000, points=points)
    terms = taps * np.exp(-2j * np.pi * np.outer(result.freqs / 8000, np.arange(numtaps)))
    expected = terms.sum(axis=1)
    assert_allclose(result.gain * np.exp(1j * result.phase), expected, rtol=0, atol=1e-10)
    assert_allclose(result.gain_db, 20 * np.log10(np.abs(expected)), rtol=0, atol=1e-8)
    delay = ((terms * np.arange(numtaps)).sum(axis=1) / expected).real
    assert_allclose(result.group_delay, delay, rtol=1e-7, atol=1e-7)


def test_grids_include_both_ends():
    assert_array_equal(design.response([1, 2], fs=8, points=5).freqs, [0, 1, 2, 3, 4])
    assert_array_equal(design.response([1, 2j], fs=8, points=5).freqs, [-4, -2, 0, 2, 4])


def test_default_grid_resolves_a_long_filter():
    assert len(design.response(np.ones(20000), fs=1).freqs) > 4 * 20000


@pytest.mark.parametrize("taps", [signal.firwin(64, 0.3), [1, 0, -1], [1, -1], [1, 2, 1]])
def test_linear_phase_has_one_delay_even_at_its_nulls(taps):
    result = design.response(taps, fs=1)
    assert_array_equal(result.group_delay, (len(taps) - 1) / 2)
    expected = signal.freqz(taps, worN=result.freqs, fs=1)[1]
    assert_allclose(result.gain * np.exp(1j * result.phase), expected, atol=1e-12)


def test_phase_of_a_long_delay_unwraps_on_a_coarse_grid():
    result = design.response(np.eye(1000)[900], fs=1, points=9)
    assert_allclose(result.phase, -2 * np.pi * 900 * result.freqs, atol=1e-9)


def test_nulls_are_quiet():
    result = design.response([2, 3, 1], fs=2, points=3)
    assert result.gain_db[-1] == -400
    assert_array_equal(np.isnan(result.group_delay), [False, False, True])
    assert_array_equal(design.response([0, 0], fs=1).gain_db, -400)


@pytest.mark.parametrize("points", [3, 64, [0.1, 0.2]], ids=str)
def test_a_bank_equals_its_filters(points):
    bank = np.stack([signal.firwin(21, 0.3), np.random.default_rng(0).normal(size=21)], axis=1)
    together = design.response(bank, fs=1, points=points, axis=0)
    for column in range(2):
        alone = design.response(bank[:, column], fs=1, points=points)
        for name in ("gain", "phase", "group_delay"):
            assert_allclose(getattr(together, name)[:, column], getattr(alone, name), atol=1e-10)


@pytest.mark.parametrize(
    ("taps", "options", "error", "message"),
    [
        ([], {}, ValueError, "taps is empty"),
        (1.0, {}, ValueError, "single number"),
        ([[1], [1, 2]], {}, ValueError, "taps is ragged"),
        ([1, np.inf], {}, ValueError, r"taps\[1\] is inf"),
        (["a"], {}, TypeError, "taps has dtype"),
        ([1], {"points": 1}, ValueError, "points=1 is too small"),
        ([1], {"points": 10**10}, ValueError, "past the limit"),
        ([1], {"points": 100.0}, TypeError, "points=100.0"),
        ([1], {"axis": 1}, ValueError, "axis=1 is out of range"),
    ],
)
def test_mistakes(taps, options, error, message):
    with pytest.raises(error, match=message):
        design.response(taps, fs=1, **options)
