import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firlane import design, spectral


@pytest.mark.parametrize("numtaps", [31, 64, 501])
@pytest.mark.parametrize("window", ["hamming", "blackman", ("kaiser", 5)], ids=str)
def test_agrees_with_firwin2_on_a_fine_grid(numtaps, window):
    curve = [0, 300, 1234, 3000, 4000], [1, 2, 0.25, 1, 0]
    expected = signal.firwin2(numtaps, *curve, fs=8000, window=window, nfreqs=2**17 + 1)
    taps = design.from_response(*curve, fs=8000, numtaps=numtaps, window=window)
    assert_allclose(taps, expected, rtol=0, atol=1e-8)
    assert_array_equal(taps, taps[::-1])


def test_follows_the_points_and_holds_the_ends():
    freqs, gains = [500, 2000, 8000], [2, 0.5, 1]
    taps = design.from_response(freqs, gains, fs=48000, numtaps=4095)
    grid, measured = signal.freqz(taps, worN=8192, fs=48000)
    assert_allclose(np.abs(measured), np.interp(grid, freqs, gains), atol=0.01)


def test_a_flat_curve_is_a_pure_delay():
    taps = design.from_response([1000], [0.5], fs=48000, numtaps=5)
    assert_allclose(taps, [0, 0, 0.5, 0, 0], atol=1e-16)


def test_a_repeated_frequency_is_a_step():
    taps = design.from_response([6000, 6000], [1, 0], fs=48000, numtaps=101)
    assert_allclose(taps, signal.firwin(101, 6000, fs=48000, scale=False), rtol=0, atol=1e-7)


def test_a_mask_becomes_a_band_pass():
    mask = spectral.band_mask(fs=44100, low=1000, high=4000)
    taps = design.from_response(np.fft.rfftfreq(2048, 1 / 44100), mask, fs=44100, numtaps=2047)
    grid, measured = signal.freqz(taps, worN=2**15, fs=44100)
    assert np.abs(np.abs(measured[(grid > 1060) & (grid < 3940)]) - 1).max() < 0.003
    assert np.abs(measured[(grid < 940) | (grid > 4060)]).max() < 0.003


@pytest.mark.parametrize(
    ("freqs", "gains", "numtaps", "message"),
    [
        ([1, 2], [1], 9, "one gain per frequency"),
        ([2, 1], [1, 1], 9, "falls from 2 to 1: sort"),
        ([1, 6], [1, 1], 9, "within 0 to fs/2 = 5"),
        ([-1, 2], [1, 1], 9, "within 0 to fs/2"),
        ([1, 2], [0, -6], 9, r"not dB: convert with 10 \*\* \(db / 20\)"),
        ([1, 2], [1, np.nan], 9, r"gains\[1\] is nan"),
        ([], [], 9, "freqs is empty"),
        ([1, 2], [1, 1], 8, "numtaps=8 is even.*such as 9"),
        ([1, 2], [1, 1], 10**10, "past the limit"),
    ],
)
def test_mistakes(freqs, gains, numtaps, message):
    with pytest.raises(ValueError, match=message):
        design.from_response(freqs, gains, fs=10, numtaps=numtaps)
