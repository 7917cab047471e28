"""Designs by transition and attenuation, measured with SciPy on a much finer grid."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import signal, special

from firlane import design
from firlane.design._deviation import worst_deviation
from firlane.design._sinc import Ideal

KINDS = ["lowpass", "highpass", "bandpass", "bandstop"]


def deviation(taps, kind, edges, transition):
    """The largest error in the pass and stop bands of each row of taps, at fs = 1."""
    taps = np.atleast_2d(taps)
    numtaps = taps.shape[1]
    size = 1 << (numtaps * (128 if taps.size < 2000 else 24)).bit_length()
    gains, freqs = np.abs(np.fft.rfft(taps, size)), np.fft.rfftfreq(size)
    starts = [0, *(edge + transition / 2 for edge in edges)]
    stops = [*(edge - transition / 2 for edge in edges), 0.5]
    errors = []
    for index, band in enumerate(zip(starts, stops, strict=True)):
        at_edges = np.abs(taps @ np.exp(-2j * np.pi * np.outer(np.arange(numtaps), band)))
        inside = gains[:, (freqs >= band[0]) & (freqs <= band[1])]
        wanted = (index + (kind in ("lowpass", "bandstop"))) % 2
        errors.append(np.abs(np.hstack([at_edges, inside]) - wanted).max(axis=1))
    return np.max(errors, axis=0)


def some_kaiser_passes(numtaps, kind, edges, transition, attenuation):
    if numtaps % 2 == 0 and kind in ("highpass", "bandstop"):
        return False
    betas = np.abs(signal.kaiser_beta(attenuation) + np.arange(-0.8, 0.8, 0.04))
    windows = special.i0(betas[:, None] * np.sqrt(1 - np.linspace(-1, 1, numtaps) ** 2))
    taps = signal.firwin(numtaps, edges, fs=1, window="boxcar", pass_zero=kind) * windows
    unity = {"highpass": 0.5, "bandpass": np.mean(edges)}.get(kind, 0)
    taps /= np.abs(taps @ np.exp(2j * np.pi * unity * np.arange(numtaps)))[:, None]
    return deviation(taps, kind, edges, transition).min() <= 10 ** (-attenuation / 20)


def random_specification(seed, longest):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % 4]
    while True:
        edges = np.sort(rng.uniform(0.005, 0.495, 1 + kind.startswith("band")))
        widths = np.diff([-edges[0], *edges, 1 - edges[-1]])
        transition = widths.min() * 10 ** rng.uniform(-2.5, 0)
        attenuation = rng.choice([rng.uniform(3, 60), rng.uniform(60, 200)])
        if attenuation / 14 / transition < longest:
            return kind, edges, transition, attenuation


@pytest.mark.parametrize("seed", range(100))
def test_always_meets_the_specification(seed):
    kind, edges, transition, attenuation = random_specification(seed, longest=5000)
    taps = getattr(design, kind)(
        *edges, fs=1, transition=transition, attenuation=attenuation, scale=seed % 3 > 0
    )
    assert deviation(taps, kind, edges, transition) <= 10 ** (-attenuation / 20)
    assert_array_equal(taps, taps[::-1])


@pytest.mark.parametrize("seed", range(100, 132))
def test_no_kaiser_design_is_five_percent_shorter(seed):
    kind, edges, transition, attenuation = spec = random_specification(
        seed, longest=120 if seed < 124 else 1200
    )
    numtaps = len(
        getattr(design, kind)(*edges, fs=1, transition=transition, attenuation=attenuation)
    )
    shorter = [length for length in range(1, numtaps) if length * 1.05 < numtaps]
    assert not [n for n in shorter[-12 if numtaps < 150 else -2 :] if some_kaiser_passes(n, *spec)]


def test_a_narrow_range_of_passing_lengths_is_found():
    """457 taps pass, but 455 do not, nor 459 to 477."""
    edges, transition, attenuation = [0.212527866, 0.235056312], 0.00877083, 63.32745
    taps = design.bandpass(*edges, fs=1, transition=transition, attenuation=attenuation)
    assert deviation(taps, "bandpass", edges, transition) <= 10 ** (-attenuation / 20)
    assert len(taps) <= 1.05 * 457


def test_the_brute_force_search_can_succeed():
    numtaps = len(design.lowpass(0.2, fs=1, transition=0.05, attenuation=60))
    assert some_kaiser_passes(numtaps + 2, "lowpass", [0.2], 0.05, 60)


def test_kaisers_formula_alone_would_miss():
    missed = 0
    for attenuation in (30, 40, 60, 80, 100, 120):
        for transition in (0.01, 0.03, 0.08):
            tolerance = 10 ** (-attenuation / 20)
            estimate, beta = signal.kaiserord(attenuation, 2 * transition)
            theirs = signal.firwin(estimate, 0.2, fs=1, window=("kaiser", beta))
            missed += deviation(theirs, "lowpass", [0.2], transition)[0] > tolerance
            ours = design.lowpass(0.2, fs=1, transition=transition, attenuation=attenuation)
            assert deviation(ours, "lowpass", [0.2], transition) <= tolerance
    assert missed >= 9


@pytest.mark.parametrize(("kind", "edges"), [("highpass", [20]), ("bandstop", [45, 55])])
def test_tens_of_thousands_of_taps(kind, edges):
    taps = getattr(design, kind)(*edges, fs=48000, transition=5, attenuation=90)
    assert deviation(taps, kind, np.divide(edges, 48000), 5 / 48000) <= 10 ** (-90 / 20)
    assert len(taps) % 2 == 1
    assert len(taps) < 1.05 * signal.kaiserord(90, 5 / 24000)[0]


@pytest.mark.parametrize(
    ("kind", "edges", "transition"),
    [("lowpass", [0.05], 0.1), ("highpass", [0.45], 0.1), ("bandstop", [0.2, 0.3], 0.1)],
)
def test_a_band_may_shrink_to_a_point(kind, edges, transition):
    taps = getattr(design, kind)(*edges, fs=1, transition=transition, attenuation=60)
    assert deviation(taps, kind, edges, transition) <= 1e-3


@pytest.mark.parametrize(
    ("kind", "edges", "transition"),
    [
        ("lowpass", [1000], 200),
        ("lowpass", [20000], 800),
        ("highpass", [300], 60),
        ("bandpass", [1000, 4000], 200),
        ("bandstop", [1000, 1500], 100),
    ],
)
def test_default_is_80_db_over_a_fifth_of_the_narrowest_band(kind, edges, transition):
    taps = getattr(design, kind)(*edges, fs=48000)
    assert 0.9e-4 < deviation(taps, kind, np.divide(edges, 48000), transition / 48000) <= 1e-4
    assert len(taps) % 2 == 1


def test_each_half_of_the_specification_has_its_default():
    only_attenuation = design.lowpass(0.1, fs=1, attenuation=40)
    assert 0.005 < deviation(only_attenuation, "lowpass", [0.1], 0.02) <= 0.01
    only_transition = design.lowpass(0.1, fs=1, transition=0.01)
    assert 0.5e-4 < deviation(only_transition, "lowpass", [0.1], 0.01) <= 1e-4


@pytest.mark.parametrize(
    ("window", "attenuation", "reached"),
    [
        ("rectangular", None, 20),
        ("hann", None, 43),
        ("hamming", None, 52),
        ("blackman", None, 74),
        (("kaiser", 10), None, 99.4),
        ("hann", 80, 80),
    ],
)
def test_a_named_window_is_kept(window, attenuation, reached):
    taps = design.lowpass(0.2, fs=1, window=window, transition=0.01, attenuation=attenuation)
    assert_array_equal(taps, design.lowpass(0.2, fs=1, window=window, numtaps=len(taps)))
    assert deviation(taps, "lowpass", [0.2], 0.01) <= 10 ** (-reached / 20)
    just_shorter = range(int(0.98 * len(taps)) - 2 | 1, len(taps), 2)
    shorter = [design.lowpass(0.2, fs=1, window=window, numtaps=n) for n in just_shorter]
    assert max(deviation(h, "lowpass", [0.2], 0.01) for h in shorter) > 10 ** (-reached / 20)


@pytest.mark.parametrize("seed", range(40))
def test_the_measurement_is_a_close_upper_bound(seed):
    rng = np.random.default_rng(seed)
    numtaps, beta = int(rng.integers(60, 900)), rng.uniform(0, 21)
    transition = (1 + beta * 0.65) / numtaps * rng.uniform(0.9, 1.5)
    taps = signal.firwin(numtaps, 0.23, fs=1, window=("kaiser", beta))
    truth = deviation(taps, "lowpass", [0.23], transition)[0]
    assert truth <= worst_deviation(taps, Ideal((0.23,), True).bands(transition)) <= 1.13 * truth


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transition": 0.001}, r"needs about 2.41e\+08 taps, past the limit of 4194304: widen"),
        ({"transition": 5e-324}, "past the limit"),
        ({"transition": 0}, "transition=0 is not positive"),
        ({"transition": 2500}, "transition=2500 leaves no room.*at most 2000"),
        ({"attenuation": -60}, "attenuation=-60 is not positive.*such as 60"),
        ({"attenuation": 400}, "past the limit of 200 dB"),
        ({"window": "rectangular", "attenuation": 180}, "past the limit.*leave window out"),
    ],
)
def test_impossible_specifications(options, message):
    with pytest.raises(ValueError, match=message):
        design.lowpass(1000, fs=48000, **options)
