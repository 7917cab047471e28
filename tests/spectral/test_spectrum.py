import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firlane.spectral import spectrum


@pytest.mark.parametrize("length", [480, 4801, 48000, 200_000])
@pytest.mark.parametrize("frequency", [1000, 1234.5, 9999.99, 21000.3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_full_scale_sine_reads_0_db_wherever_it_falls(length, frequency, dtype):
    x = np.sin(2 * np.pi * frequency / 48000 * np.arange(length) + 0.3).astype(dtype)
    freqs, level = spectrum(x, fs=48000)
    assert level.dtype == dtype
    assert abs(level.max()) < 0.01
    assert abs(freqs[level.argmax()] - frequency) <= freqs[1]
    # Side lobes are at -116.8 dB. The mirror tone may double one, and taking out DC again.
    assert level[np.abs(freqs - frequency) > 7 * freqs[1]].max() < -116.8 + 12


@pytest.mark.parametrize("window", ["flattop", "hann", "rectangular"])
def test_dc_and_nyquist_are_not_doubled(window):
    level = spectrum(0.5 + 0.25 * (-1) ** np.arange(100), fs=1, window=window).level_db
    assert_allclose(level[[0, -1]], 20 * np.log10([0.5, 0.25]))
    assert level[1:-1].max() < -250


@pytest.mark.parametrize("length", [100, 101])
def test_complex_signals_have_two_sides(length):
    freqs, level = spectrum(0.1 * np.exp(-2j * np.pi * 20 * np.arange(length) / length), fs=length)
    assert_allclose(freqs, np.fft.fftshift(np.fft.fftfreq(length, 1 / length)))
    assert freqs[level.argmax()] == -20
    assert level.max() == pytest.approx(-20)


@pytest.mark.parametrize("window", ["hann", "hamming", "blackman", "boxcar"])
def test_averaging_equals_welch(window):
    x = np.random.default_rng(0).normal(size=(256 + 64 * 700, 3))
    freqs, power = signal.welch(
        x, 8000, window, 256, 192, detrend=False, scaling="spectrum", axis=0
    )
    result = spectrum(x, fs=8000, axis=0, fft_size=256, window=window)
    assert_allclose(result.freqs, freqs)
    assert_allclose(result.level_db[3:-3], 10 * np.log10(2 * power[3:-3]), atol=1e-9)


def test_the_end_of_a_long_signal_counts():
    x = np.zeros(1024 + 250)
    x[-200:] = 1
    assert spectrum(x, fs=1, fft_size=1024, window="rectangular").level_db[0] > -20


@pytest.mark.parametrize("length", [1, 2, 3, 23, 24])
def test_very_short_signals(length):
    assert spectrum(np.ones(length), fs=1).level_db[0] == pytest.approx(0, abs=1e-12)


def test_silence_has_a_floor():
    assert_array_equal(spectrum(np.zeros(64, np.float32), fs=1).level_db, -400)


def test_integers_are_not_scaled():
    assert spectrum(np.full(64, 1000, np.int16), fs=1).level_db[0] == pytest.approx(60)


def test_working_memory_is_bounded():
    x = np.ones(2**22, np.int16)
    tracemalloc.start()
    spectrum(x, fs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": []}, "no samples"),
        ({"fs": 0}, "fs=0 is not positive"),
        ({"fft_size": 0}, "fft_size=0 is too small"),
        ({"window": "flat"}, "window='flat' is unknown: use one of 'flattop'.*'hann'"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        spectrum(**{"x": np.ones(8), "fs": 1, **options})
