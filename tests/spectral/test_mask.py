import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft

from firlane import design
from firlane.spectral import MaskFilter, _arrays, band_mask, mask_filter

RADIO = band_mask(fs=44100, low=1000, high=4000)


def reference(x, mask, overlap):
    """The recipe, one frame at a time."""
    size = 2 * (len(mask) - 1)
    padded = np.concatenate([x, np.zeros(size)]).astype(complex)
    y = np.zeros_like(padded)
    ramp = np.arange(overlap) / max(overlap, 1)
    for start in range(0, len(x), size - overlap):
        frame = fft.ifft(fft.fft(padded[start : start + size]) * [*mask, *mask[-2:0:-1]])
        if start:
            frame[:overlap] = ramp * frame[:overlap] + (1 - ramp) * y[start : start + overlap]
        y[start : start + size] = frame
    return y[: len(x)]


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    half, dtype = draw(st.integers(1, 16)), draw(st.sampled_from("fdFD"))
    pairs = rng.normal(size=(2, draw(st.integers(0, 150)), 2))
    x = (pairs @ [1, 1j if dtype in "FD" else 0]).astype(dtype)
    return x, rng.uniform(0, 2, half + 1), draw(st.integers(0, half))


@given(cases())
def test_equals_the_recipe(case):
    x, mask, overlap = case
    y = mask_filter(x, mask, overlap=overlap)
    assert y.dtype == x.dtype
    expected = [reference(row, mask, overlap) for row in x]
    assert_allclose(y, expected, rtol=0, atol=40 * np.finfo(x.dtype).eps)


@given(cases(), st.lists(st.integers(0, 150), max_size=12).map(sorted), st.sampled_from([0, -1]))
def test_a_stream_equals_one_call(case, cuts, axis):
    x, mask, overlap = case
    x = x.T if axis == 0 else x
    expected = mask_filter(x, mask, overlap=overlap, axis=axis)
    stream = MaskFilter(mask, overlap=overlap, axis=axis)
    for _ in range(2):  # flush resets
        parts = [stream.process(block) for block in np.split(x, cuts, axis)]
        y = np.concatenate([*parts, stream.flush()], axis)
        assert y.dtype == x.dtype
        assert_allclose(y, expected, rtol=0, atol=20 * np.finfo(x.dtype).eps)


@pytest.mark.parametrize("overlap", [0, 512, 1024])
def test_many_batches_in_place(overlap):
    x = np.random.default_rng(1).normal(size=150_001)
    expected = reference(x, RADIO, overlap)
    assert mask_filter(x, RADIO, overlap=overlap, out=x) is x
    assert_allclose(x, expected, atol=1e-13)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_any_axis_and_many_channels(axis):
    x = np.random.default_rng(2).integers(-99, 99, size=(3, 40, 50), dtype=np.int16)
    expected = np.apply_along_axis(reference, axis, x, RADIO, 512)
    assert_allclose(mask_filter(x, RADIO, axis=axis), expected, atol=1e-11)


@pytest.mark.parametrize("length", [1, 511, 1536, 2048, 2049, 10000])
def test_ones_return_the_input_with_no_fade_in(length):
    x = np.random.default_rng(3).normal(size=length)
    assert_allclose(mask_filter(x, np.ones(1025)), x, atol=1e-14)


@pytest.mark.parametrize("scale", [1, 1 + 2j])
def test_a_complex_mask_is_a_real_filters_spectrum(scale):
    x = np.arange(16.0) * scale
    y = mask_filter(x, np.fft.rfft(np.eye(16)[3]), overlap=0)
    assert_allclose(y, np.roll(x, 3), atol=1e-13)


def test_pass_band_stop_band_and_clicks():
    t = np.arange(20000) / 44100
    inside, outside, middle = (
        np.sin(2 * np.pi * 2500 * t),
        np.sin(2e4 * np.pi * t),
        slice(3000, -3000),
    )
    taps = design.from_response(np.linspace(0, 22050, 1025), RADIO, fs=44100, numtaps=2047)
    clicks, faded, filtered = (
        np.abs(y - inside)[middle].max()
        for y in (
            mask_filter(inside + outside, RADIO, overlap=0),
            mask_filter(inside + outside, RADIO),
            np.convolve(inside + outside, taps, "same"),
        )
    )
    assert clicks > 0.3
    assert 1e-3 < faded < 0.02
    assert filtered < 1e-4


@pytest.mark.parametrize("shape", [(2**22,), (2**20, 4), (8, 4000)])
def test_working_memory_is_bounded(shape):
    x = np.ones(shape, np.int16)
    out = np.empty(shape)
    tracemalloc.start()
    mask_filter(x, RADIO, axis=0, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_a_nan_spoils_only_its_frame():
    x = np.ones(100)
    x[30] = np.nan
    assert np.flatnonzero(np.isnan(mask_filter(x, np.ones(9), overlap=4))).tolist() == [
        *range(24, 40)
    ]


def test_a_stream_holds_back_less_than_a_frame_and_keeps_no_views():
    mask = np.ones(9)
    stream, block, parts = MaskFilter(mask, overlap=4), np.empty(1), []
    mask[:] = 0
    for count in range(1, 60):
        block[0] = count
        parts.append(stream.process(block))
        assert count - sum(map(len, parts)) < 16
    assert_allclose(np.concatenate([*parts, stream.flush()]), np.arange(1, 60))


def test_a_refused_block_changes_nothing():
    x = np.random.default_rng(4).normal(size=(2, 5000))
    stream = MaskFilter(RADIO)
    first = stream.process(x[:, :3000])
    for shape in [(3, 10), (10,), (1, 2, 10)]:
        with pytest.raises(ValueError, match=r"blocks of shape \(2, n\)"):
            stream.process(np.ones(shape))
    with pytest.raises(TypeError, match="complex128, but the stream is float64"):
        stream.process(np.ones((2, 10), complex))
    stream = pickle.loads(pickle.dumps(stream))
    y = np.hstack([first, stream.process(x[:, 3000:]), stream.flush()])
    assert_allclose(y, mask_filter(x, RADIO), atol=1e-14)


def test_the_first_block_fixes_the_type_until_reset():
    stream = MaskFilter(RADIO)
    stream.process(np.ones(5, np.float32))
    assert stream.process(np.ones(3000, np.int64)).dtype == np.float32
    stream.reset()
    assert stream.flush().size == 0
    assert_array_equal(stream.process(np.zeros((2, 2048))), np.zeros((2, 1536)), strict=True)


def test_a_second_thread_is_refused(monkeypatch):
    inside, release, forward = threading.Event(), threading.Event(), _arrays.forward

    def slow_forward(frames):
        inside.set()
        release.wait(10)
        return forward(frames)

    monkeypatch.setattr(_arrays, "forward", slow_forward)
    stream = MaskFilter(RADIO)
    worker = threading.Thread(target=stream.process, args=(np.ones(2048),))
    worker.start()
    assert inside.wait(10)
    with pytest.raises(RuntimeError, match="another thread"):
        stream.reset()
    release.set()
    worker.join()
    assert len(stream.flush()) == 512


@pytest.mark.parametrize(
    ("mask", "overlap", "message"),
    [
        (np.ones(129), 512, "overlap=512 does not fit.*256 samples: give 0 to 128"),
        (np.ones(129), -1, "overlap=-1"),
        (np.ones((2, 9)), 0, r"mask has shape \(2, 9\)"),
        ([1], 0, r"mask has shape \(1,\)"),
        ([1, np.nan], 0, r"mask\[1\] is nan"),
    ],
)
def test_mistakes(mask, overlap, message):
    with pytest.raises(ValueError, match=message):
        mask_filter(np.ones(8), mask, overlap=overlap)
    with pytest.raises(ValueError, match=message):
        MaskFilter(mask, overlap=overlap)
