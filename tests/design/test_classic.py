"""Designs by tap count, and the Dirichlet low-pass."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firlane import design

EDGES = {"lowpass": [0.2], "highpass": [0.2], "bandpass": [0.1, 0.2], "bandstop": [0.1, 0.2]}
WINDOWS = ["rectangular", "boxcar", "hann", "hanning", "hamming", "blackman", ("kaiser", 8.6)]


def gain(taps, freqs):
    return np.abs(signal.freqz(taps, worN=np.atleast_1d(np.asarray(freqs, float)), fs=1)[1])


@pytest.mark.parametrize("kind", EDGES)
@pytest.mark.parametrize("window", WINDOWS, ids=str)
@pytest.mark.parametrize("scale", [True, False])
def test_equals_firwin(kind, window, scale):
    even = [] if kind in ("highpass", "bandstop") else [4, 64, 1000]
    edges = [edge * 44100 for edge in EDGES[kind]]
    theirs = "hann" if window == "hanning" else window
    for numtaps in [1, 3, 5, 101, 4097, *even]:
        taps = getattr(design, kind)(*edges, fs=44100, numtaps=numtaps, window=window, scale=scale)
        expected = signal.firwin(
            numtaps, edges, fs=44100, window=theirs, scale=scale, pass_zero=kind
        )
        assert taps.dtype == np.float64
        assert_allclose(taps, expected, rtol=0, atol=1e-14)
        assert_array_equal(taps, taps[::-1])


@given(
    kind=st.sampled_from(list(EDGES)),
    low=st.floats(0.001, 0.24),
    width=st.floats(0.01, 0.25),
    half=st.integers(5, 3000),
    fs=st.sampled_from([1, 2.0, 8000, 44100, 2.4e6]),
)
def test_equals_firwin_at_any_cutoff(kind, low, width, half, fs):
    edges = [low * fs, (low + width) * fs][-len(EDGES[kind]) :]
    expected = signal.firwin(2 * half + 1, edges, fs=fs, pass_zero=kind)
    taps = getattr(design, kind)(*edges, fs=fs, numtaps=2 * half + 1)
    assert_allclose(taps, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("kind", EDGES)
def test_pass_and_stop_bands(kind):
    taps = getattr(design, kind)(*EDGES[kind], fs=1, numtaps=201, window="blackman")
    freqs = np.linspace(0, 0.5, 4001)
    clear = np.abs(freqs[:, None] - EDGES[kind]).min(axis=1) > 0.015
    wanted = (np.searchsorted(EDGES[kind], freqs) + (kind in ("lowpass", "bandstop"))) % 2
    assert np.abs(gain(taps, freqs) - wanted)[clear].max() < 10 ** (-73 / 20)
    assert_allclose(gain(taps, EDGES[kind]), 0.5, atol=1e-3)


@pytest.mark.parametrize(
    ("window", "level"), [("rectangular", -21), ("hann", -44), ("hamming", -54), ("blackman", -75)]
)
def test_peak_stop_band_level(window, level):
    taps = design.lowpass(0.2, fs=1, numtaps=201, window=window)
    gains = gain(taps, np.linspace(0.2, 0.5, 20000))
    first_null = np.flatnonzero(np.diff(gains) > 0)[0]
    assert 20 * np.log10(gains[first_null:].max()) == pytest.approx(level, abs=0.7)


@pytest.mark.parametrize(
    ("kind", "unity"), [("lowpass", 0), ("highpass", 0.5), ("bandpass", 0.15), ("bandstop", 0)]
)
def test_scale_makes_the_gain_exactly_one(kind, unity):
    options = {"fs": 1, "numtaps": 21, "window": "rectangular"}
    assert abs(gain(getattr(design, kind)(*EDGES[kind], **options), unity) - 1) < 1e-14
    assert abs(gain(getattr(design, kind)(*EDGES[kind], scale=False, **options), unity) - 1) > 1e-3


def test_band_pass_has_no_stray_frequency_factors():
    """With them, it would pass 0.34 and leak 0.14."""
    taps = design.bandpass(0.1, 0.2, fs=1, numtaps=101, window="blackman", scale=False)
    assert abs(gain(taps, 0.15) - 1) < 1e-3
    assert gain(taps, [0, 0.05, 0.3, 0.5]).max() < 10 ** (-75 / 20)  # the window's level


def test_window_is_centred_on_the_centre_tap():
    """Indexed from 0, the gain at DC would be 0.02."""
    taps = design.lowpass(0.2, fs=1, numtaps=101, window="hann", scale=False)
    assert taps.sum() == pytest.approx(1, abs=1e-4)
    assert taps[50] == pytest.approx(0.4, abs=1e-15)


def test_array_window_is_used_as_given_and_sets_the_length():
    weights = signal.windows.tukey(51)
    expected = signal.firwin(51, 0.1, fs=1, window="tukey")
    assert_allclose(design.lowpass(0.1, fs=1, numtaps=51, window=weights), expected, atol=1e-14)
    assert_allclose(design.lowpass(0.1, fs=1, window=list(weights)), expected, atol=1e-14)
    assert_array_equal(weights, signal.windows.tukey(51))


def test_numpy_scalars_are_numbers():
    taps = design.lowpass(np.float32(1000), fs=np.array(48000), numtaps=np.uint8(255))
    assert_array_equal(taps, design.lowpass(1000, fs=48000, numtaps=255))


@pytest.mark.parametrize(
    ("kind", "edges", "options", "error", "message"),
    [
        ("lowpass", [4000], {}, ValueError, "cutoff=4000 is at or above fs/2 = 4000.*lower it"),
        ("bandpass", [100, 5000], {}, ValueError, "high=5000 is at or above fs/2"),
        ("highpass", [0], {}, ValueError, "cutoff=0 is not positive"),
        ("lowpass", [np.nan], {}, ValueError, "cutoff=nan is not finite"),
        ("lowpass", [10**400], {}, ValueError, "cutoff=inf is not finite"),
        ("lowpass", ["1k"], {}, TypeError, "cutoff='1k'.*one real number"),
        ("lowpass", [[1, 2]], {}, TypeError, r"cutoff=\[1, 2\]"),
        ("lowpass", [100], {"fs": -1}, ValueError, "fs=-1 is not positive"),
        ("bandpass", [900, 300], {}, ValueError, "low=900 is not below high=300: swap"),
        ("bandstop", [300, 300], {}, ValueError, "move them apart"),
        ("highpass", [100], {"numtaps": 64}, ValueError, "numtaps=64 is even.*high-pass.*odd.*65"),
        ("bandstop", [1, 9], {"numtaps": 64}, ValueError, "band-stop needs an odd length"),
        ("highpass", [100], {"window": np.ones(8)}, ValueError, r"len\(window\)=8 is even"),
        ("lowpass", [100], {"numtaps": 0}, ValueError, "numtaps=0 is too small"),
        ("lowpass", [100], {"numtaps": 31.0}, TypeError, "numtaps=31.0.*an integer"),
        ("lowpass", [100], {"numtaps": True}, TypeError, "numtaps=True"),
        ("lowpass", [100], {"numtaps": 10**12}, ValueError, "past the limit of 4194304"),
        ("lowpass", [100], {"window": "ham"}, ValueError, "'ham'.*rect.*hann.*hamming.*black.*kai"),
        ("lowpass", [100], {"window": 8.6}, ValueError, "window=8.6 is unknown"),
        ("lowpass", [100], {"window": ("tukey", 1)}, ValueError, "is unknown"),
        ("lowpass", [100], {"window": "kaiser"}, ValueError, "needs its beta"),
        ("lowpass", [100], {"window": ("kaiser", 800)}, ValueError, "beta=800.*0 to 700"),
        ("lowpass", [100], {"numtaps": 5, "window": [1, 1]}, ValueError, "2 weights but numtaps=5"),
        ("lowpass", [100], {"window": [0, 0, 0]}, ValueError, "no pass-band gain"),
        ("lowpass", [100], {"numtaps": 2, "window": "blackman"}, ValueError, "two zero ends"),
        ("lowpass", [100], {"numtaps": 9, "attenuation": 60}, ValueError, "either the length or"),
    ],
)
def test_mistakes_get_their_mend(kind, edges, options, error, message):
    with pytest.raises(error, match=message):
        getattr(design, kind)(*edges, **{"fs": 8000, **options})


def test_dirichlet_known_values():
    taps = design.dirichlet_lowpass(500, fs=40000, numtaps=9, fft_size=1024)
    assert_allclose(taps[[0, 4, 8]], [0.02551832, 0.02597656, 0.02551832], rtol=0, atol=5e-9)


@pytest.mark.parametrize(("size", "numtaps"), [(64, 63), (64, 1), (255, 255), (1024, 101)])
def test_dirichlet_is_the_inverse_dft_of_a_rectangle(size, numtaps):
    rectangle = np.abs(np.fft.fftfreq(size) * size) < 7.5
    expected = np.roll(np.fft.ifft(rectangle).real, numtaps // 2)[:numtaps]
    taps = design.dirichlet_lowpass(7, fs=size, numtaps=numtaps, fft_size=size)
    assert_allclose(taps, expected, rtol=0, atol=1e-15)


def test_dirichlet_pass_and_stop_bands():
    taps = design.dirichlet_lowpass(0.1, fs=1, numtaps=201, fft_size=1024)
    assert np.abs(gain(taps, np.linspace(0, 0.09, 500)) - 1).max() < 0.06
    assert gain(taps, np.linspace(0.11, 0.5, 2000)).max() < 0.06


@pytest.mark.parametrize(
    ("cutoff", "numtaps", "message"),
    [(0.1, 8, "even"), (0.1, 65, "more than fft_size=64"), (0.5, 9, "at or above fs/2")],
)
def test_dirichlet_mistakes(cutoff, numtaps, message):
    with pytest.raises(ValueError, match=message):
        design.dirichlet_lowpass(cutoff, fs=1, numtaps=numtaps, fft_size=64)


def test_needs_numpy_alone():
    code = (
        "import sys, firlane.design, firlane.spectral, firlane.plot;"
        "firlane.design.lowpass(1, fs=10);"
        "print({'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
