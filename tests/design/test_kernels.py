"""Each kernel is tested by what it is for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl
from firlane.design import fractional_delay, gaussian, hilbert, root_raised_cosine


def spectrum(taps, freqs, delay):
    """The response at fractions of fs, with a delay taken out."""
    return np.exp(-2j * np.pi * np.outer(freqs, np.arange(len(taps)) - delay)) @ taps


@pytest.mark.parametrize("order", [0, 1, 2, 3, 6])
@pytest.mark.parametrize("sigma", [0.1, 0.5, 1, 2.625, 40])
@pytest.mark.parametrize("truncate", [0, 2.5, 4.0])
def test_gaussian_has_the_weights_of_scipy(sigma, order, truncate):
    ndimage = pytest.importorskip("scipy.ndimage")
    taps = gaussian(sigma, order=order, truncate=truncate)
    impulse = np.zeros(len(taps) + 4)
    impulse[len(impulse) // 2] = 1
    expected = ndimage.gaussian_filter1d(
        impulse, sigma, order=order, truncate=truncate, mode="constant"
    )
    assert_allclose(np.pad(taps, 2), expected, rtol=1e-11, atol=1e-14 * np.abs(expected).max())


def test_a_gaussian_of_no_width_changes_nothing():
    assert gaussian(0).tolist() == [1]


@pytest.mark.parametrize("attenuation", [1, 20, 45, 80, 130, 190])
@pytest.mark.parametrize("transition", [300, 1700, 12_000, 23_000])
def test_hilbert_leaves_an_image_that_deep(transition, attenuation):
    taps = hilbert(fs=48_000, transition=transition, attenuation=attenuation)
    assert len(taps) % 2 == 1
    assert_array_equal(taps, -taps[::-1])
    assert (
        len(taps) < 1.15 * (attenuation - 2) / 14.36 * 48_000 / transition + 8 or attenuation < 21
    )
    freqs = np.linspace(transition / 2, 24_000 - transition / 2, 1500) / 48_000
    turned = 1j * spectrum(taps, freqs, len(taps) // 2)
    limit = 10 ** (-attenuation / 20)
    assert np.abs(turned - 1).max() <= limit
    assert np.abs((1 - turned) / (1 + turned)).max() <= limit


def test_hilbert_turns_a_cosine_into_a_sine():
    phase = 0.7 * np.arange(2000)
    y = fl.convolve(np.cos(phase), hilbert(fs=1, transition=0.02), "same")
    assert_allclose(y[300:-300], np.sin(phase)[300:-300], atol=1e-4)


@pytest.mark.parametrize(
    ("numtaps", "band", "error_db"),
    [(16, 0.4, -40), (17, 0.4, -40), (32, 0.4, -80), (65, 0.42, -110), (301, 0.48, -110)],
)
def test_a_fractional_delay_holds_across_the_band(numtaps, band, error_db):
    freqs = np.linspace(0, band, 400)
    for delay in np.linspace(-0.5, 0.5, 21):
        taps = fractional_delay(delay, numtaps=numtaps)
        error = np.abs(spectrum(taps, freqs, (numtaps - 1) / 2 + delay) - 1).max()
        assert error < 10 ** (error_db / 20), delay


@pytest.mark.parametrize("numtaps", [2, 3, 4, 5, 8, 31])
def test_every_fractional_delay_is_exact_on_a_ramp(numtaps):
    for whole_delay in [*np.linspace(0, numtaps - 1, 41), 1e-12, 1e-7, 1 - 1e-9]:
        taps = fractional_delay(whole_delay - (numtaps - 1) / 2, numtaps=numtaps)
        assert_allclose([taps.sum(), taps @ np.arange(numtaps)], [1, whole_delay], atol=1e-11)
        assert np.abs(taps).sum() < 2.5


def test_a_whole_delay_is_one_tap():
    assert fractional_delay(1, numtaps=5).tolist() == [0, 0, 0, 1, 0]
    assert fractional_delay(-0.5, numtaps=4).tolist() == [0, 1, 0, 0]
    assert fractional_delay(0, numtaps=1).tolist() == [1]


@pytest.mark.parametrize("rolloff", [0.1, 0.25, 0.35, 0.5, 1])
@pytest.mark.parametrize(("samples", "symbols"), [(2, 64), (4, 64), (5, 63)])
def test_matched_pulses_leave_no_interference(rolloff, samples, symbols):
    taps = root_raised_cosine(rolloff, samples, symbols)
    assert len(taps) == samples * symbols + 1
    assert_array_equal(taps, taps[::-1])
    at_symbols = np.convolve(taps, taps)[len(taps) - 1 :: samples]
    assert at_symbols[0] == pytest.approx(1, abs=1e-14)
    assert np.abs(at_symbols[1:]).max() < 1e-3


@pytest.mark.parametrize("rolloff", [0, 0.22, 0.25, 1])
def test_the_pulse_is_the_transform_of_its_spectrum(rolloff):
    freqs = (np.arange(200_000) + 0.5) / 200_000  # in symbol rates
    skirt = np.clip((freqs - (1 - rolloff) / 2) / max(rolloff, 1e-12), 0, 1)
    time = np.arange(-12, 13) / 4
    expected = np.cos(2 * np.pi * np.outer(time, freqs)) @ np.cos(np.pi / 2 * skirt)
    expected /= np.linalg.norm(expected)
    assert_allclose(root_raised_cosine(rolloff, 4, 6), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gaussian(-1), "sigma=-1 is negative"),
        (lambda: gaussian(np.nan), "sigma=nan"),
        (lambda: gaussian(1e300, truncate=1e300), "limit"),
        (lambda: gaussian(1, order=-1), "order=-1"),
        (lambda: gaussian(1, order=33), "order=33"),
        (lambda: gaussian(0, order=1), "too small for order=1"),
        (lambda: hilbert(fs=100, transition=60), "transition=60"),
        (lambda: hilbert(fs=100, transition=1e-9), "limit"),
        (lambda: hilbert(fs=100, transition=5, attenuation=195), "attenuation=195"),
        (lambda: fractional_delay(2.1, numtaps=5), "delay=2.1 lies outside"),
        (lambda: fractional_delay(0, numtaps=10**9), "limit"),
        (lambda: root_raised_cosine(1.5, 4, 8), "rolloff=1.5"),
        (lambda: root_raised_cosine(0.5, 0, 8), "samples_per_symbol=0"),
        (lambda: root_raised_cosine(0.5, 10**4, 10**4), "limit"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
