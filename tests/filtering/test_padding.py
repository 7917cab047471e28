import numpy as np
import pytest
from oracle import METHODS, MODES, assert_accurate, defining_sum, noise, per_channel

import firlane as fl
from firlane._filtering.convolution import convolve_window

PADDINGS = {
    "zeros": {"mode": "constant"},
    "edge": {"mode": "edge"},
    "reflect": {"mode": "reflect"},
    "symmetric": {"mode": "symmetric"},
    "wrap": {"mode": "wrap"},
    "odd": {"mode": "reflect", "reflect_type": "odd"},
}


def padded_sum(x, taps, mode, padding, axis=-1):
    def one(x, taps):
        n, m = x.size, taps.size
        wide = np.pad(x.astype(np.result_type(x, float)), m - 1, **PADDINGS[padding])
        full = defining_sum(wide, taps, "valid")
        start = {"same": (m - 1) // 2, "valid": m - 1}.get(mode, 0)
        return full[start : {"full": n + m - 1, "valid": n}.get(mode, start + n)]

    return per_channel(one, x, taps, axis)


def assert_close(y, expected, taps, x):
    """Padding can be far larger than the signal, or cancel, so the scale is that of the terms."""
    assert y.shape == expected.shape
    scale = np.abs(taps).sum() * np.abs(x).max() + np.abs(expected).max(initial=0)
    np.testing.assert_allclose(y, expected, rtol=0, atol=8 * np.finfo(y.dtype).eps * scale)


@pytest.mark.parametrize("padding", PADDINGS)
@pytest.mark.parametrize("mode", MODES)
def test_every_mode_and_length(mode, padding):
    for length, count in [
        (1, 4),
        (2, 9),
        (3, 20),
        (7, 7),
        (8, 7),
        (50, 12),
        (5000, 301),
        (90, 700),
    ]:
        x, taps = noise(length), noise(count, seed=1)
        expected = padded_sum(x, taps, mode, padding)
        for method in METHODS:
            assert_close(
                fl.convolve(x, taps, mode, padding=padding, method=method), expected, taps, x
            )


@pytest.mark.parametrize("padding", PADDINGS)
@pytest.mark.parametrize("method", ["direct", "overlap-add", "partitioned"])
@pytest.mark.parametrize(
    ("shape", "axis", "dtype", "taps_type"),
    [
        ((70, 90), 0, "f", "f"),
        ((70, 90), 1, "d", "d"),
        ((5, 60, 20), 1, "F", "f"),
        ((6000, 3), 0, "f", "f"),
        ((2, 6000), 1, "F", "F"),
        ((100, 17), 0, "d", "D"),
        ((300, 40), 0, ">i2", "d"),
    ],
)
def test_layouts_types_and_in_place(shape, axis, dtype, taps_type, method, padding):
    x = (99 * noise(shape, dtype if dtype in "fdF" else float)).astype(dtype)
    taps = noise(45, taps_type)
    expected = padded_sum(x, taps, "same", padding, axis)
    options = {"padding": padding, "axis": axis, "method": method}
    y = fl.convolve(x, taps, "same", workers=2, **options)
    assert_close(y, expected, taps, x)
    if y.dtype == x.dtype:
        assert_close(fl.convolve(x, taps, "same", out=x, **options), expected, taps, y)


@pytest.mark.parametrize("padding", PADDINGS)
def test_a_nan_reaches_only_the_copies_that_the_padding_makes(padding):
    x, taps = noise(3000), noise(200)
    x[-1] = np.nan
    expected = padded_sum(x, taps, "full", padding)
    for method in METHODS:
        assert_accurate(fl.convolve(x, taps, padding=padding, method=method), expected, 200, method)


def test_taps_that_are_not_finite():
    y = fl.convolve([1, 2, -3], [np.inf, 1], padding="edge")
    assert y.tolist() == [np.inf, np.inf, -np.inf, -np.inf]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(40,), (40, 30), (9000,)])
@pytest.mark.parametrize("fill", [0, 2.5])
def test_a_window_may_lie_anywhere(fill, shape, method):
    x, taps = noise(shape), noise(9)
    wide = np.pad(x, [(100, 100)] + [(0, 0)] * (x.ndim - 1), constant_values=fill)
    expected = defining_sum(wide, taps, axis=0)[80 : len(x) + 150]
    y = convolve_window(x, taps, -20, len(x) + 70, 0, method, 1, None, False, "constant", fill)
    assert_close(y, expected, taps, wide)


def test_a_matrix_is_padded_too():
    x, taps = noise((2, 300)), noise((3, 2, 50))
    expected = padded_sum(x[None], taps, "same", "reflect").sum(axis=1)
    assert_close(fl.convolve_matrix(x, taps, "same", padding="reflect"), expected, taps, x)


def test_an_unknown_padding_is_told_the_known_ones():
    with pytest.raises(ValueError, match="unknown padding 'constant': use one of zeros, edge"):
        fl.convolve([1], [1], padding="constant")
