"""The module stands in for `scipy.signal` as a whole."""

import array
import inspect
import pickle

import numpy as np
import pytest

from firlane.compat import _reasons, numpy
from firlane.compat._adapters import adapter_for

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

NAMES = adapter_for("scipy.signal").reaches.split()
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


class WithUnits(np.ndarray):
    def __array_function__(self, function, types, args, kwargs):
        return super().__array_function__(function, types, args, kwargs)


class OnAGPU(OtherLibrary):
    __cuda_array_interface__ = None


def memory_map(x, folder):
    x.tofile(folder / "samples")
    return np.memmap(folder / "samples", x.dtype, "r")


ARRAY_LIKES = {
    "pandas": lambda x, _: pytest.importorskip("pandas").Series(x, index=np.arange(len(x))[::-1]),
    "nullable": lambda x, _: pytest.importorskip("pandas").Series(x, dtype="Float64"),
    "xarray": lambda x, _: pytest.importorskip("xarray").DataArray(x),
    "memmap": memory_map,
    "array.array": lambda x, _: array.array("d", x),
    "subclass": lambda x, _: x.view(Subclass),
    "__array__": lambda x, _: OtherLibrary(x),
}


@pytest.mark.parametrize("kind", ARRAY_LIKES)
def test_what_the_originals_just_convert_is_ours(referee, tmp_path, kind):
    x = ARRAY_LIKES[kind](referee.noise(6000), tmp_path)
    for name, call in CALLS.items():
        assert referee.compare(getattr(signal, name), getattr(scipy_signal, name), *call(x)) == ""
    assert referee.compare(signal.lfilter, scipy_signal.lfilter, b=TAPS, a=1, x=x) == ""
    assert referee.compare(numpy.convolve, np.convolve, x, TAPS) == ""
    # NumPy's correlate gives its result the class of a subclass, though not of one memory map.
    assert (referee.compare(numpy.correlate, np.correlate, x, TAPS) == "") == (kind != "subclass")
    keeps_class = kind in ("subclass", "memmap")
    referee.follows(numpy.correlate, np.correlate, x, x, "full", taken=lambda: not keeps_class)


def test_passing_on_adds_no_conversion_of_an_array_like(referee):
    class Counting(OtherLibrary):
        def __array__(self, dtype=None, copy=None):
            conversions.append(self)
            return self.array

    x, conversions = Counting(np.ones(9)), []
    scipy_signal.lfilter([1], [1, 0.5], x)
    by_scipy = len(conversions)  # Some versions convert twice.

    conversions.clear()
    _, reason = referee.call(signal.lfilter, [1], [1, 0.5], x)
    assert (reason, len(conversions)) == (_reasons.IIR, by_scipy)

    conversions.clear()  # This call is passed on only after firlane has converted it.
    _, reason = referee.call(signal.filtfilt, [1, 0.5], [1], x, method="gust")
    assert (reason, len(conversions)) == (_reasons.GUST, 1)


@pytest.mark.parametrize("name", CALLS)
def test_a_malformed_call_gets_scipys_error(referee, name):
    pair, args = (getattr(signal, name), getattr(scipy_signal, name)), CALLS[name](np.ones(500))
    assert referee.compare(*pair) is None
    assert referee.compare(*pair, *args, nonesuch=1) is None
    assert referee.compare(*pair, *args, *[1] * 8) is None
    assert referee.compare(*pair, *CALLS[name]([[1.0], [2.0, 3.0]])) is None
    assert referee.compare(*pair, *CALLS[name](None)) is None


def test_functions_pickle_by_name():
    for name in CALLS:
        assert pickle.loads(pickle.dumps(getattr(signal, name))) is getattr(signal, name)


def unaligned(x):
    copy = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype)
    copy[:] = x
    return copy


@pytest.mark.parametrize("name", NAMES)
def test_parameters_and_defaults_are_scipys(name):
    def parameters(module):
        found = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in found]

    assert getattr(signal, name) is not getattr(scipy_signal, name)
    assert parameters(signal) == parameters(scipy_signal)


def test_other_names_are_scipys():
    star = {}
    exec("from firlane.compat.signal import *", star)
    for name in set(scipy_signal.__all__) - set(NAMES):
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
        (lambda x: x.view(WithUnits), _reasons.FOREIGN),
        (lambda x: np.ma.masked_less(x, 0), _reasons.FOREIGN),
        (OnAGPU, _reasons.FOREIGN),
        (lambda x: x.astype(np.longdouble), _reasons.RESULT_TYPE),
        (lambda x: x.astype(object), _reasons.RESULT_TYPE),
    ],
    ids=["units", "masked", "GPU", "long double", "object"],
)
def test_what_the_kernels_lack_is_scipys(referee, name, wrap, reason):
    args = CALLS[name](wrap(referee.noise(500)))
    outcome = referee.compare(getattr(signal, name), getattr(scipy_signal, name), *args)
    assert outcome in (reason, None)
