"""The module stands in for `scipy.signal` as a whole."""

import inspect
import subprocess
import sys

import numpy as np
import pytest

from firlane.compat import _reasons
from firlane.compat._originals import NAMES

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

TAPS = np.hanning(33)
CALLS = {
    "convolve": lambda x: (x, TAPS),
    "correlate": lambda x: (x, TAPS),
    "fftconvolve": lambda x: (x, TAPS),
    "oaconvolve": lambda x: (x, TAPS),
    "lfilter": lambda x: (TAPS, 1, x),
    "filtfilt": lambda x: (TAPS, 1, x),
    "upfirdn": lambda x: (TAPS, x, 2, 3),
    "resample_poly": lambda x: (x, 2, 3),
    "decimate": lambda x: (x, 2, None, "fir"),
}


class Subclass(np.ndarray):
    pass


class OtherLibrary:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def unaligned(x):
    copy = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype)
    copy[:] = x
    return copy


@pytest.mark.parametrize("name", NAMES["scipy.signal"])
def test_parameters_and_defaults_are_scipys(name):
    def parameters(module):
        found = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in found]

    assert getattr(signal, name) is not getattr(scipy_signal, name)
    assert parameters(signal) == parameters(scipy_signal)


def test_other_names_are_scipys():
    star = {}
    exec("from firlane.compat.signal import *", star)
    for name in set(scipy_signal.__all__) - set(CALLS):
        assert star[name] is getattr(signal, name) is getattr(scipy_signal, name)
    assert star["lfilter"] is signal.lfilter
    assert "butter" in dir(signal)
    assert signal.windows is scipy_signal.windows
    assert not hasattr(signal, "nonesuch")


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "layout",
    [
        lambda x: x.astype(">f8"),
        lambda x: x[::-1],
        lambda x: x[::3],
        lambda x: np.broadcast_to(x[0], x.shape),
        unaligned,
        list,
    ],
    ids=["big-endian", "reversed", "strided", "read-only zero-stride", "unaligned", "list"],
)
def test_any_layout_is_ours(referee, name, layout):
    args = CALLS[name](layout(referee.noise(6000)))
    assert referee.compare(getattr(signal, name), getattr(scipy_signal, name), *args) == ""


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("wrap", "reason"),
    [
        (lambda x: x.view(Subclass), _reasons.FOREIGN),
        (lambda x: np.ma.masked_less(x, 0), _reasons.FOREIGN),
        (OtherLibrary, _reasons.FOREIGN),
        (lambda x: x.astype(np.longdouble), _reasons.RESULT_TYPE),
        (lambda x: x.astype(object), _reasons.RESULT_TYPE),
    ],
    ids=["subclass", "masked", "other library", "long double", "object"],
)
def test_what_the_kernels_lack_is_scipys(referee, name, wrap, reason):
    args = CALLS[name](wrap(referee.noise(500)))
    outcome = referee.compare(getattr(signal, name), getattr(scipy_signal, name), *args)
    assert outcome in (reason, None)


def test_a_function_with_new_parameters_stays_scipys():
    program = """
import scipy.signal
scipy.signal.lfilter = later = lambda b, a, x, axis=-1, zi=None, out=None: None
from firlane.compat import signal
assert signal.lfilter is later and signal.filtfilt is not scipy.signal.filtfilt
"""
    subprocess.run([sys.executable, "-c", program], check=True)
