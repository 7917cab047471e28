import numpy as np
import pytest
from oracle import METHODS, assert_accurate, noise, per_channel
from scipy import signal

import firlane as fl


def two_passes(x, taps):
    """SciPy's forward and backward passes, with conjugate taps on the way back."""
    x, taps = (a.astype(np.result_type(a, np.float64)) for a in (x, taps))
    pad = min(3 * taps.size, x.size - 1)
    y = np.concatenate([2 * x[0] - x[pad:0:-1], x, 2 * x[-1] - x[-2 : -pad - 2 : -1]])
    for b in (taps, taps.conj()):
        y = signal.lfilter(b, 1, np.concatenate([np.full(b.size, y[0]), y]))[: b.size - 1 : -1]
    return y[pad : pad + x.size]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [200, 480, 5000])
def test_equals_filtfilt(n, method):
    x, taps = noise(n), signal.firwin(61, 0.3)
    y = fl.zero_phase(x, taps, method=method)
    np.testing.assert_allclose(y, signal.filtfilt(taps, 1, x), rtol=0, atol=1e-14)


@pytest.mark.parametrize("n", [1, 2, 9, 10, 11, 12, 25, 80, 81, 300])
@pytest.mark.parametrize("m", [1, 2, 11])
@pytest.mark.parametrize("types", ["dd", "ff", "dD", "Ff"])
def test_short_and_complex_signals(n, m, types):
    x, taps = noise(n, types[0]), noise(m, types[1], seed=1)
    y = fl.zero_phase(x, taps)
    assert y.dtype == np.result_type(x, taps)
    assert_accurate(y, two_passes(x, taps), size=2 * np.sum(np.abs(taps) ** 2))


def test_integers_do_not_overflow_in_the_padding():
    y = fl.zero_phase(np.int16([30000] + [20000] * 19), [0.2] * 5)
    np.testing.assert_allclose(y[:2], [30000, 26400], rtol=1e-14)


@pytest.mark.parametrize("n", [8, 50, 900])
def test_channels_in_place_and_banks(n):
    x, taps = noise((n, 3)), noise((15, 3))
    bank = fl.zero_phase(x[:, 0], taps, axis=0)
    assert_accurate(bank, per_channel(two_passes, x[:, 0], taps, 0))
    expected = per_channel(two_passes, x, taps, 0)
    assert fl.zero_phase(x, taps, axis=0, out=x) is x
    assert_accurate(x, expected)


def test_empty_signal_and_mistakes():
    assert fl.zero_phase([], [1, 2]).shape == (0,)
    with pytest.raises(ValueError, match="out has shape"):
        fl.zero_phase([1, 2], [1], out=np.empty(3))
