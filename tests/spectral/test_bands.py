import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft

from firlane.spectral import band_mask, brickwall


def noise(shape, dtype=np.float64):
    real, imaginary = np.random.default_rng(0).normal(size=(2, *np.atleast_1d(shape)))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def reference(x, fs, low, high):
    """Whole-number edges compared exactly, and a two-sided transform."""
    length = x.shape[-1]
    scaled = np.minimum(np.arange(length), length - np.arange(length)) * fs
    keep = (low * length <= scaled) & (scaled <= high * length)
    return fft.ifft(fft.fft(x.astype(complex)) * keep)


@given(
    length=st.integers(1, 200),
    edges=st.tuples(st.integers(0, 50), st.integers(0, 50)).map(sorted),
    dtype=st.sampled_from("fdFD"),
)
def test_equals_the_definition(length, edges, dtype):
    x = noise(length, dtype)
    y = brickwall(x, fs=100, low=edges[0], high=edges[1])
    assert y.dtype == x.dtype
    assert_allclose(y, reference(x, 100, *edges), rtol=0, atol=30 * np.finfo(dtype).eps)


@pytest.mark.parametrize("length", [2**18, 3**7 * 125, 131 * 2003])
@pytest.mark.parametrize("dtype", "fdFD")
def test_long_signals_equal_the_definition_in_place(length, dtype):
    x = noise(length, dtype)
    for low, high in [(0, 40000), (1, 3), (77, length // 2 - 1), (5000, length / 2)]:
        expected = reference(x, length, low, high)
        y = np.repeat(x, 2)[::2]
        brickwall(y, fs=length, low=low, high=high, out=y)
        assert np.linalg.norm(y - expected) < 8 * np.finfo(dtype).eps * np.linalg.norm(x)


@pytest.mark.parametrize("length", [4410, 4851, 44100])
def test_a_real_tone_stays_at_full_level(length):
    """Zeroing the negative frequencies with the upper bins would halve it."""
    t = np.arange(length) / length
    low_tone = np.sin(2 * np.pi * 40 * t)
    y = brickwall(low_tone + np.sin(2 * np.pi * 1200 * t), fs=10 * length, high=4000)
    assert_allclose(y, low_tone, atol=1e-11)


def test_complex_signals_keep_both_sides():
    tones = np.exp(2j * np.pi * np.outer([-30, -10, 2, 10, 30], np.arange(100) / 100))
    y = brickwall(tones.sum(axis=0), fs=100, low=5, high=20)
    assert_allclose(y, tones[1] + tones[3], atol=1e-12)


@pytest.mark.parametrize(("fs", "length"), [(44100, 1000), (0.3, 30), (48000, 4410), (1, 98)])
def test_an_edge_on_a_bin_is_included_despite_rounding(fs, length):
    for freqs in (np.fft.rfftfreq(length, 1 / fs), np.arange(length // 2 + 1) * fs / length):
        for index, edge in enumerate(freqs):
            mask = band_mask(fs=fs, low=edge, high=edge, fft_size=length)
            assert np.flatnonzero(mask).tolist() == [index]


def test_an_edge_just_past_a_bin_excludes_it():
    mask = band_mask(fs=16, low=2 + 1e-9, high=5 - 1e-9, fft_size=16)
    assert np.flatnonzero(mask).tolist() == [3, 4]


def test_pocket_radio_mask():
    first, last = math.ceil(Fraction(2048000, 44100)), math.floor(Fraction(8192000, 44100))
    expected = [first <= k <= last for k in range(1025)]
    assert_array_equal(band_mask(fs=44100, low=1000, high=4000), expected)
    assert_array_equal(band_mask(fs=44100), np.ones(1025))


@pytest.mark.parametrize("shape", [(5, 6, 7), (3, 700, 300)])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis(shape, axis):
    x = noise(shape)
    expected = np.moveaxis(reference(np.moveaxis(x, axis, -1), 100, 10, 30), -1, axis)
    assert_allclose(brickwall(x, fs=100, low=10, high=30, axis=axis), expected, atol=1e-13)


def test_long_interleaved_stereo():
    x = noise((2**18, 2))
    assert_allclose(brickwall(x, fs=10, high=2, axis=0).T, reference(x.T, 10, 0, 2), atol=1e-13)


@pytest.mark.parametrize(
    ("given_type", "result"), [("i2", "d"), ("?", "d"), ("e", "f"), (">f4", "f"), (">c16", "D")]
)
def test_types_and_layouts(given_type, result):
    x = (noise(64) * 100).astype(given_type)[::-1]
    x.flags.writeable = False
    y = brickwall(x, fs=10, high=2)
    assert y.dtype == np.dtype(result)
    assert_array_equal(y, brickwall(np.array(x, result), fs=10, high=2))


def test_out_may_be_or_overlap_the_input():
    x = noise((20, 2**16))
    expected = brickwall(x, fs=10, high=2)
    same, flipped = x.copy(), x.copy()
    assert brickwall(same, fs=10, high=2, out=same) is same
    assert_array_equal(same, expected)
    assert_array_equal(brickwall(flipped, fs=10, high=2, out=flipped[::-1]), expected)


@pytest.mark.parametrize("shape", [(0,), (2, 0), (0, 8)])
def test_empty(shape):
    assert brickwall(np.empty(shape), fs=10, high=2).shape == shape


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_stays_in_its_channel(bad):
    x = noise((2, 64))
    x[0, 5] = bad
    assert np.isfinite(brickwall(x, fs=10, high=2)).sum(axis=1).tolist() == [0, 64]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"low": 3, "high": 2}, ValueError, "low=3 is above high=2: swap"),
        ({"high": 6}, ValueError, "high=6 is above fs/2 = 5"),
        ({"low": -1}, ValueError, "low=-1 is negative"),
        ({"axis": 1}, ValueError, "axis=1 is out of range"),
        ({"out": np.empty(7)}, ValueError, r"out has shape \(7,\)"),
        ({"out": np.empty(8, "f")}, TypeError, "out has dtype float32 but the result is float64"),
        ({"out": [0.0] * 8}, TypeError, "out is a list"),
        ({"out": np.broadcast_to(0.0, 8)}, ValueError, "read-only"),
        ({"x": np.ma.ones(8)}, TypeError, r"masked array.*x.filled\(0\)"),
        ({"x": np.ones(8, object)}, TypeError, "x has dtype object"),
    ],
)
def test_brickwall_mistakes(options, error, message):
    with pytest.raises(error, match=message):
        brickwall(**{"x": np.ones(8), "fs": 10, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fft_size": 101}, "fft_size=101 is odd"),
        ({"fft_size": 2**40}, "past the limit"),
        ({"low": 50, "high": 60}, "between two bins.*raise fft_size"),
    ],
)
def test_band_mask_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        band_mask(fs=48000, **options)
