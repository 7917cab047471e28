"""`minimum_phase` keeps the gain and moves every zero inside the unit circle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl
from firlane.design import _minimum_phase, minimum_phase


def level(taps):
    return 20 * np.log10(np.abs(np.fft.rfft(taps, 2**18)) + 1e-30)


@pytest.mark.parametrize("attenuation", [40, 80, 180])
@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "bandstop"])
def test_the_gain_stays_and_the_delay_goes(kind, attenuation):
    cutoffs = [0.1, 0.13][: 1 + kind.startswith("band")]
    linear = getattr(fl.design, kind)(*cutoffs, fs=1, transition=0.004, attenuation=attenuation)
    early = minimum_phase(linear)
    assert early.shape == linear.shape
    before, after = level(linear), level(early)
    assert np.abs(after - before)[before > -6].max() < 0.02
    clear = np.abs(np.linspace(0, 0.5, len(before))[:, None] - cutoffs).min(axis=1) >= 0.002
    stopped = clear & (before < -6)
    assert after[stopped].max() == pytest.approx(before[stopped].max(), abs=3)
    assert np.all(np.cumsum(early**2) >= np.cumsum(linear**2) - 1e-4)
    assert np.abs(early).argmax() < len(linear) / 5


@pytest.mark.parametrize("is_complex", [False, True])
def test_zeros_outside_the_circle_are_reflected(is_complex):
    rng = np.random.default_rng(3)
    taps = rng.normal(size=12) + (1j * rng.normal(size=12) if is_complex else 0)
    zeros = np.roots(taps)
    outside = np.abs(zeros) > 1
    expected = np.poly(np.where(outside, 1 / zeros.conj(), zeros))
    got = minimum_phase(taps)
    assert_allclose(got / got[0], expected, atol=1e-9)
    assert abs(got[0]) == pytest.approx(abs(taps[0] * zeros[outside].prod()))


@pytest.mark.parametrize(
    ("taps", "expected"),
    [
        ([3], [3]),
        ([0, 0, -2, 0], [-2, 0, 0, 0]),
        ([0, 0], [0, 0]),
        ([1, -1], [1, -1]),
        ([-1, 0.5], [-1, 0.5]),
        ([0, -1, 0.5], [-1, 0.5, 0]),
        ([0.5, -1], [-1, 0.5]),
        ([-1, 0, 0.5], [-1, 0, 0.5]),
        ([1j, -0.5j], [1j, -0.5j]),
        ([1j, 0.5], [1j, 0.5]),
        ([1] * 64, [1] * 64),  # Its zeros fall on the transform's points.
        ([1e-300, 2e-300], [2e-300, 1e-300]),
        ([-1e300, -2e300], [-2e300, -1e300]),
    ],
)
def test_exact_cases(taps, expected):
    assert_allclose(minimum_phase(taps), expected, rtol=1e-4)


@pytest.mark.parametrize("count", [101, 102, 103, 104])
@pytest.mark.parametrize("centre", [0, 0.07, 0.2, 0.33, 0.44, 0.5])
def test_the_pass_band_keeps_its_polarity_wherever_it_lies(centre, count):
    times = np.arange(count) - (count - 1) / 2
    if centre == 0.5 and count % 2 == 0:
        centre = 0.41  # An even length has no gain at half the rate.
    upright = np.sinc(0.1 * times) * np.kaiser(count, 6) * np.cos(2 * np.pi * centre * times)
    early = minimum_phase(upright)
    assert early[0] > 0
    assert_array_equal(minimum_phase(-upright), -early)
    assert_allclose(minimum_phase(np.r_[0, -early])[:-1], -early, atol=2e-3)


def test_a_long_filter_that_would_miss_is_refused_after_a_short_trial(monkeypatch):
    sizes, attempt = [], _minimum_phase._attempt
    monkeypatch.setattr(_minimum_phase, "_MOST_TAPS_UNTRIED", 1000)
    monkeypatch.setattr(_minimum_phase, "_LONGEST_FFT", 2**17)
    monkeypatch.setattr(
        _minimum_phase, "_attempt", lambda taps, size: sizes.append(size) or attempt(taps, size)
    )
    with pytest.raises(ValueError, match="within the limit of"):
        minimum_phase(np.hanning(4000))
    assert sizes == [12_288]
    assert minimum_phase(np.hamming(4000)).shape == (4000,)


def test_each_filter_of_a_bank_is_converted():
    bank = np.random.default_rng(0).normal(size=(9, 2)).astype(np.float32)
    assert_array_equal(minimum_phase(bank, axis=0).T, [minimum_phase(h) for h in bank.T])


def test_a_result_that_misses_is_not_returned(monkeypatch):
    for name, value in (("_POINTS_PER_TAP", 2), ("_SHORTEST_FFT", 2), ("_LONGEST_FFT", 1024)):
        monkeypatch.setattr(_minimum_phase, name, value)
    with pytest.raises(ValueError, match="cannot be given minimum phase"):
        minimum_phase(fl.design.lowpass(0.1, fs=1, transition=0.01))


@pytest.mark.parametrize(
    ("taps", "cause"), [([], "empty"), ([1, np.nan], "finite"), (np.ones(2**20 + 1), "limit")]
)
def test_refusals(taps, cause):
    with pytest.raises(ValueError, match=cause):
        minimum_phase(taps)
