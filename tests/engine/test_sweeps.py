"""Every instruction set, over sizes that cross each vector, tile and block boundary."""

import itertools

import numpy as np
import pytest
from oracle import (
    METHODS,
    MODES,
    REAL_TYPES,
    TYPES,
    assert_accurate,
    cut,
    defining_sum,
    noise,
    run_stream,
    typical_output,
)

import firlane as fl

pytestmark = pytest.mark.usefixtures("instruction_set")

GUARD = 7777.0


def surrounded(size, dtype, offset, value):
    """An array `offset` samples past a 64-byte boundary, and the filled buffer that it lies in."""
    buffer = np.full(size + 128, value, dtype)
    start = 32 + (-buffer.ctypes.data % 64) // buffer.itemsize + offset
    return buffer[start : start + size], buffer


@pytest.mark.parametrize("method", ["direct", "overlap-add", "partitioned"])
@pytest.mark.parametrize("dtype", REAL_TYPES)
def test_taps_by_length_by_misalignment(dtype, method):
    tap_counts = [
        *range(1, 20),
        31,
        32,
        33,
        47,
        48,
        49,
        63,
        64,
        65,
        80,
        81,
        129,
        145,
        256,
        257,
        300,
    ]
    lengths = [1, 2, 3, 7, 8, 15, 16, 17, 33, 63, 65, 96, 127, 255, 256, 257, 449, 512, 1031]
    for case, (m, n) in enumerate(itertools.product(tap_counts, lengths)):
        mode, taps = MODES[case % 4], noise(m, dtype, seed=1)
        x, _ = surrounded(n, dtype, case % 16, np.nan)
        x[:] = noise(n, dtype)
        expected = defining_sum(x, taps, mode)
        out, buffer = surrounded(expected.size, dtype, case * 7 % 16, GUARD)
        assert fl.convolve(x, taps, mode, method=method, out=out) is out
        assert_accurate(out, expected, m, method, typical_output(x, taps))
        out[:] = GUARD
        assert (buffer == GUARD).all()
        # Short calls without `out` take a path of their own.
        y = fl.convolve(x, taps, mode, method=method)
        assert_accurate(y, expected, m, method, typical_output(x, taps))


@pytest.mark.parametrize("dtype", REAL_TYPES)
@pytest.mark.parametrize("m", [5, 10, 17, 21, 33, 43, 90])
def test_direct_form_at_every_output_alignment(dtype, m):
    x, taps = noise(9001, dtype), noise(m, dtype)
    x[[2000, 4007, 6012]] = np.nan
    expected = defining_sum(x, taps, "valid")
    for offset in range(16):
        out, buffer = surrounded(expected.size, dtype, offset, GUARD)
        assert_accurate(fl.convolve(x, taps, "valid", method="direct", out=out), expected, m)
        assert (buffer == GUARD).sum() == buffer.size - out.size


@pytest.mark.parametrize("complex_taps", [False, True])
@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_and_method(dtype, complex_taps):
    real = np.finfo(dtype).dtype
    for m, n in [(1, 50), (5, 700), (100, 5000), (1500, 7001), (900, 200)]:
        x, taps = noise(n, dtype), noise(m, np.result_type(real, 1j) if complex_taps else real)
        expected = defining_sum(x, taps)
        for method in METHODS:
            y = fl.convolve(x, taps, method=method)
            assert y.dtype == np.result_type(x, taps)
            assert_accurate(y, expected, m, method)


@pytest.mark.parametrize("dtype", [*REAL_TYPES, np.complex64])
def test_every_transform_size(dtype):
    for power in range(2, 17):
        x, taps = noise(2 << power, dtype), noise((1 << power) - 1, dtype)
        y = fl.convolve(x, taps, method="overlap-add")
        assert_accurate(y, defining_sum(x, taps), method="overlap-add")


@pytest.mark.parametrize("dtype", TYPES)
def test_every_count_of_interleaved_channels(dtype):
    taps = noise(9, np.finfo(dtype).dtype)
    for channels in [*range(1, 10), 15, 16, 17, 64, 67, 384]:
        x = noise((1100 if channels < 20 else 50, channels), dtype)
        out, buffer = surrounded(x.size, dtype, 1, GUARD)
        y = fl.convolve(x, taps, "same", axis=0, out=out.reshape(x.shape))
        assert_accurate(y, defining_sum(x, taps, "same", axis=0))
        assert (buffer == GUARD).sum() == buffer.size - out.size


@pytest.mark.parametrize("dtype", [*REAL_TYPES, np.complex64])
@pytest.mark.parametrize("channels", [1, 2, 3, 6, 8, 17, 67])
def test_the_direct_form_on_interleaved_frames(dtype, channels):
    x = noise((3000, channels), dtype)
    x[1700, 0] = np.nan
    for m, mode in zip((1, 6, 23, 90), MODES, strict=True):
        taps = noise(m, np.finfo(dtype).dtype)
        y = fl.convolve(x, taps, mode, axis=0, method="direct")
        assert_accurate(y, defining_sum(x, taps, mode, axis=0), m)
    stream = fl.FIRFilter(taps, axis=0, method="direct")
    stream.set_taps(taps, fade=10)
    y = run_stream(stream, cut(x[::-1].copy(), [5, 1600], axis=0), axis=0)
    assert_accurate(y, defining_sum(x[::-1], taps, axis=0), m)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [*"?bBhHiIlLqQefdFD"])
def test_every_input_type_converts_exactly(code, order):
    dtype = np.dtype(code).newbyteorder(order)
    if code == "e":
        x = np.arange(65536, dtype=np.uint16).view(np.float16).astype(dtype)
    elif dtype.kind in "iu":
        limits = np.iinfo(dtype)
        x = np.resize(np.array([limits.min, limits.max, 0, 1, 100], dtype), 300)
    else:
        x = noise(300, dtype)
    for view in (x, x[::-3], x.reshape(-1, 2), x.reshape(-1, 4)[:, :3]):
        y = fl.convolve(view, [1.0], axis=0)
        with np.errstate(invalid="ignore"):
            np.testing.assert_array_equal(y, view.astype(y.dtype))


@pytest.mark.parametrize("dtype", REAL_TYPES)
def test_an_impulse_returns_the_taps_exactly(dtype):
    for m in (2, 3, 17, 200):
        impulse, taps = np.zeros(600, dtype), noise(m, dtype)
        impulse[0] = 1
        y = fl.convolve(impulse, taps, "causal", method="direct")
        np.testing.assert_array_equal(y, np.pad(taps, (0, 600 - m)))


@pytest.mark.parametrize("dtype", [*REAL_TYPES, np.int16])
def test_every_count_of_channels_is_transposed_there_and_back(dtype):
    """A gain for each channel has them filtered as rows."""
    for channels in [*range(2, 36), 129]:
        x = (np.arange(150 * channels) % 199).astype(dtype).reshape(150, channels)
        gains = 1 + np.arange(channels)[None]
        out, buffer = surrounded(x.size, dtype, 1, GUARD)
        y = fl.convolve(x, gains, axis=0, out=out.reshape(x.shape), out_dtype=dtype)
        np.testing.assert_array_equal(y, x * gains)
        out[:] = GUARD
        assert (buffer == GUARD).all()
