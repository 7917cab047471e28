import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons, patch

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

LFILTER = signal.lfilter, scipy_signal.lfilter
FILTFILT = signal.filtfilt, scipy_signal.filtfilt
TYPES = ["f4", "f4", "f8", "f8", "c8", "c16", ">f8", "i2", "i8", "g"]
DENOMINATORS = st.sampled_from(
    [1, 1.0, [1], (2.0,), np.float32(1), np.array([-4], "f4"), np.array([2], "i1"), [2j], [1, 0.5]]
)


@st.composite
def shapes(draw, length):
    shape = draw(st.lists(st.integers(1, 3), max_size=2))
    axis = draw(st.integers(0, len(shape)))
    shape.insert(axis, draw(length))
    return shape, axis - draw(st.booleans()) * len(shape)


@settings(max_examples=300)
@given(
    case=shapes(st.integers(0, 60)),
    numtaps=st.integers(1, 40),
    a=DENOMINATORS,
    types=st.tuples(*[st.sampled_from([*TYPES, "f2", "?"])] * 3),
    state=st.sampled_from(["none", "none", "full", "shared", "long", "flat"]),
)
def test_lfilter_equals_scipy(referee, any_size, case, numtaps, a, types, state):
    shape, axis = case
    b, x = referee.noise(numtaps, types[0], seed=1), referee.noise(shape, types[1])
    zi_shape = [1] * len(shape) if state == "shared" else list(shape)
    zi_shape[axis] = numtaps - (state != "long")
    zi = referee.noise(numtaps - 1 if state == "flat" else zi_shape, types[2], seed=2)
    arrays = [b, np.asarray(a), x, *([] if state == "none" else [zi])]

    def taken():
        is_plain = x.size and (state == "none" or zi.ndim == x.ndim)
        return np.size(a) == 1 and is_plain and np.result_type(*arrays).char in "fdFD"

    referee.follows(*LFILTER, b, a, x, axis, *arrays[3:], taken=taken)


@settings(max_examples=300)
@given(
    case=shapes(st.integers(0, 100) | st.just(17_000)),
    numtaps=st.integers(1, 20),
    a=DENOMINATORS,
    types=st.tuples(st.sampled_from(TYPES), st.sampled_from([*TYPES, "?"])),
    padtype=st.sampled_from(["odd", "even", "constant", None]),
    padlen=st.none() | st.integers(-1, 30),
)
def test_filtfilt_equals_scipy(referee, any_size, case, numtaps, a, types, padtype, padlen):
    b, x = referee.noise(numtaps, types[0], seed=1), referee.noise(case[0], types[1])
    scale = np.abs(b).sum() ** 2 * np.abs(x).max(initial=1) / 10 + 1

    def taken():
        narrow = [each for each in (b, np.asarray(a)) if each.dtype.char in "bh"]
        is_settled = not narrow or np.result_type(b, np.asarray(a)).char in "ldD"
        is_padded = padtype is None or padlen is None or padlen >= 0
        return np.size(a) == 1 < numtaps and "g" not in types and is_settled and is_padded

    referee.follows(*FILTFILT, b, a, x, case[1], padtype, padlen, scale=scale, taken=taken)


@pytest.mark.parametrize("padlen", [None, 0])
@pytest.mark.parametrize("padtype", ["odd", "even", "constant", None])
@pytest.mark.parametrize("taps_type", ["f4", "c8"])
@pytest.mark.parametrize("dtype", ["?", "i1", "i2", "i4", "f2"])
def test_filtfilt_has_scipys_type_for_narrow_signals(referee, dtype, taps_type, padtype, padlen):
    b, a, x = referee.noise(9, taps_type), np.ones(1, "f4"), referee.noise(99, dtype)
    if dtype == "f2":  # SciPy pads in half precision.
        x = x.round()
    referee.agrees(*FILTFILT, b, a, x, -1, padtype, padlen)


@pytest.mark.parametrize("functions", [LFILTER, FILTFILT], ids=["lfilter", "filtfilt"])
@pytest.mark.parametrize("shape", [(1000,), (50_000,), (2, 20_000)])
def test_fir_filters_are_ours(referee, functions, shape):
    b, x = scipy_signal.firwin(255, 0.3), referee.noise(shape)
    assert referee.compare(*functions, b, 1.0, x) == ""
    assert referee.compare(*functions, b=b.tolist(), a=[1], x=x.tolist()) == ""
    assert referee.compare(*functions, *scipy_signal.butter(4, 0.3), x) == _reasons.IIR


def test_gust_is_scipys(referee):
    assert referee.compare(*FILTFILT, [1, 2], 1, referee.noise(99), method="gust") == _reasons.GUST


@pytest.mark.parametrize("functions", [LFILTER, FILTFILT], ids=["lfilter", "filtfilt"])
@pytest.mark.parametrize(
    "change",
    [
        {"a": 0},
        {"a": []},
        {"a": [[1]]},
        {"a": "one"},
        {"a": None},
        {"b": []},
        {"b": [[1, 2]]},
        {"x": 1.0},
        {"x": np.ones((0, 50))},
        {"axis": 1},
        {"axis": 0.0},
        {"axis": None},
    ],
    ids=str,
)
def test_unusual_calls_get_scipys_answer(referee, functions, change):
    assert referee.compare(*functions, **{"b": [1, 2], "a": 1, "x": np.ones(50), **change}) != ""


def test_the_state_is_pending_output(referee, any_size):
    y, zf = referee.ours(signal.lfilter, [1.0, 2, 3, 4], [1], [1, 1], zi=[1, 1, 1])
    assert (y.tolist(), zf.tolist()) == ([2, 4], [6, 7, 4])


def test_nothing_but_integers_is_refused_as_in_scipy(referee):
    assert referee.compare(*LFILTER, [1, 2, 3, 4], [1], [1, 1], zi=[1, 1, 1]) is None


def test_blocks_with_state_equal_one_call_and_mix_with_scipy(referee):
    b, x = referee.noise(100, seed=1), referee.noise(3000)
    state, pieces = np.zeros(99), []
    for index, block in enumerate(np.split(x, [1, 50, 149, 150, 1200, 1210])):
        if index % 3 == 2:
            y, state = scipy_signal.lfilter(b, 1.0, block, zi=state)
        else:
            y, state = referee.ours(signal.lfilter, b, 1.0, block, zi=state)
        pieces.append(y)
    assert_allclose(np.concatenate(pieces), np.convolve(x, b)[:3000], atol=1e-12)


@pytest.mark.parametrize(("tap", "sample"), [(1e-25, 1e30), (1e25, 1e-30)])
def test_filtfilt_survives_taps_whose_squares_are_out_of_range(referee, tap, sample):
    b, x = np.full(100, tap, np.float32), np.full(30_000, sample, np.float32)
    y = referee.ours(signal.filtfilt, b, np.float32(1), x)
    assert_allclose(y, (100 * tap) ** 2 * sample, rtol=1e-5)


def test_integer_padding_does_not_overflow(referee):
    x = np.array([30000] + [20000] * 19, np.int16)
    y = referee.ours(signal.filtfilt, [0.2] * 5, 1, x)
    assert_allclose(y[:2], [30000, 26400])


@pytest.mark.parametrize("name", ["lfilter", "filtfilt"])
def test_exact_keeps_zeros_and_subnormals(referee, name):
    x, b = np.zeros(40_000), np.ones(300)
    x[[5000, 20_000]] = 2.0**40, 5e-324
    expected = getattr(scipy_signal, name)(b, 1.0, x)
    with patch(exact=True):
        assert_array_equal(referee.ours(getattr(signal, name), b, 1.0, x), expected)


@pytest.mark.parametrize("functions", [LFILTER, FILTFILT], ids=["lfilter", "filtfilt"])
@pytest.mark.parametrize("length", [2000, 30_000])
@pytest.mark.parametrize("place", [0, 100, 250, 1000, -300, -1])
def test_nan_reaches_what_it_does_in_scipy(referee, functions, length, place):
    b, x = scipy_signal.firwin(200, 0.3), referee.noise(length)
    x[place] = np.nan
    assert_allclose(referee.ours(functions[0], b, 1, x), functions[1](b, 1, x), atol=1e-13)
