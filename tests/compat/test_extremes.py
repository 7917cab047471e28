"""Signals and taps near the limits of their type, where each result is still a normal number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from firlane.compat import numpy as fast_numpy

scipy_signal = pytest.importorskip("scipy.signal")
scipy_ndimage = pytest.importorskip("scipy.ndimage")
signal = pytest.importorskip("firlane.compat.signal")
ndimage = pytest.importorskip("firlane.compat.ndimage")

OURS = {"signal": signal, "ndimage": ndimage, "np": fast_numpy}
THEIRS = {"signal": scipy_signal, "ndimage": scipy_ndimage, "np": np}
CALLS = {
    "fftconvolve": lambda m, x, h: m["signal"].fftconvolve(x, h),
    "oaconvolve": lambda m, x, h: m["signal"].oaconvolve(x, h, "same"),
    "correlate": lambda m, x, h: m["signal"].correlate(x, h, "valid"),
    "lfilter": lambda m, x, h: m["signal"].lfilter(h, h.dtype.type(1), x),
    "upfirdn": lambda m, x, h: m["signal"].upfirdn(h, x, 2, 3),
    "resample_poly": lambda m, x, h: m["signal"].resample_poly(x, 1, 2, window=h),
    "np.convolve": lambda m, x, h: m["np"].convolve(x, h),
    "convolve1d": lambda m, x, h: m["ndimage"].convolve1d(x, h[:499] + h[498::-1]),
    "convolve1d, short": lambda m, x, h: m["ndimage"].convolve1d(x, abs(h[:21] + h[20::-1])),
    "convolve2d": lambda m, x, h: m["signal"].convolve2d(x.reshape(100, -1), h[:25].reshape(5, 5)),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("dtype", "loudness", "gain"),
    [("f4", 1e20, 1e-35), ("f4", 1e-30, 1e33), ("f8", 1e200, 1e-305), ("f8", 1e-290, 1e303)],
)
def test_extreme_taps_keep_their_accuracy(referee, name, dtype, loudness, gain):
    x, taps = referee.noise(30_000, dtype), referee.noise(500, dtype, seed=1)
    expected = CALLS[name](THEIRS, x.astype(float), taps.astype(float))
    result = referee.ours(CALLS[name], OURS, x * loudness, taps * gain)
    assert result.dtype == dtype
    tolerance = 20 * np.finfo(dtype).eps * np.abs(expected).max()
    assert_allclose(result.astype(float) / (loudness * gain), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("padlen", [None, 0, 7])
@pytest.mark.parametrize(("loudness", "tap"), [(1e20, 1e-20), (1, 0.03)])
@pytest.mark.parametrize("axis", [0, 1])
def test_long_filtfilt_with_tiny_taps_or_short_padding(referee, loudness, tap, padlen, axis):
    x = np.moveaxis(referee.noise((2, 20_000), "f4") * loudness, 1, axis)
    taps = np.linspace(tap, 2 * tap, 31, dtype="f4")
    expected = scipy_signal.filtfilt(taps.astype(float), 1, x.astype(float), axis, padlen=padlen)
    result = referee.ours(signal.filtfilt, taps, np.float32(1), x, axis, padlen=padlen)
    assert_allclose(result, expected, rtol=0, atol=1e-6 * np.abs(expected).max())
