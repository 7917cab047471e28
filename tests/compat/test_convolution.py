import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

NAMES = ["convolve", "correlate", "fftconvolve", "oaconvolve"]
MODES = st.sampled_from(["full", "same", "valid"])
TYPES = st.sampled_from(["f4", "f8", "f8", "c8", "c16", ">f4", "f2", "i2", "i8", "u1", "?", "g"])


def pair(name):
    return getattr(signal, name), getattr(scipy_signal, name)


@st.composite
def shapes(draw):
    """Two shapes with a long axis in common, and that axis. The rest may or may not fit."""
    others = [(1, 1), (3, 1), (3, 1), (2, 1), (3, 3), (1, 3), (1, 2), (1, 4), (2, 3)]
    sizes = draw(st.lists(st.sampled_from(others), max_size=2))
    axis = draw(st.integers(0, len(sizes)))
    sizes.insert(axis, (draw(st.integers(0, 40)), draw(st.integers(0, 40))))
    return *zip(*sizes, strict=True), axis


@settings(max_examples=300)
@given(
    name=st.sampled_from(NAMES[:2]),
    case=shapes(),
    types=st.tuples(TYPES, TYPES),
    mode=MODES,
    method=st.sampled_from(["auto", "direct", "fft"]),
)
def test_convolve_and_correlate_equal_scipy(referee, any_size, name, case, types, mode, method):
    in1, in2 = referee.noise(case[0], types[0]), referee.noise(case[1], types[1], seed=1)

    def taken():
        return np.result_type(in1, in2).char in "fdFD" and filters(in1, in2, range(in1.ndim))

    referee.follows(*pair(name), in1, in2, mode, method, scale=scale_of(in1, in2), taken=taken)


@settings(max_examples=300)
@given(
    name=st.sampled_from(NAMES[2:]),
    case=shapes(),
    types=st.tuples(TYPES, TYPES),
    mode=MODES,
    form=st.sampled_from(["none", "int", "negative", "list", "all"]),
)
def test_fftconvolve_and_oaconvolve_equal_scipy(referee, any_size, name, case, types, mode, form):
    in1, in2 = referee.noise(case[0], types[0]), referee.noise(case[1], types[1], seed=1)
    axis = case[2]
    forms = {"int": axis, "negative": (axis - in1.ndim,), "list": [axis], "all": range(in1.ndim)}

    def taken():
        axes = range(in1.ndim) if form in ("none", "all") else [axis]
        return "g" not in types and filters(in1, in2, axes)

    axes = forms.get(form)
    referee.follows(*pair(name), in1, in2, mode, axes, scale=scale_of(in1, in2), taken=taken)


def filters(in1, in2, axes):
    return in1.size and in2.size and any(min(in1.shape[n], in2.shape[n]) > 1 for n in axes)


def scale_of(in1, in2):
    return max(np.linalg.norm(in1.astype(complex)) * np.linalg.norm(in2.astype(complex)) / 10, 1)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize(
    ("shape1", "shape2"),
    [((30_000,), (1023,)), ((900,), (9000,)), ((4, 3000), (1, 200)), ((3000, 2, 2), (99, 1, 1))],
)
def test_one_long_axis_is_ours(referee, name, mode, shape1, shape2):
    in1, in2 = referee.noise(shape1), referee.noise(shape2, seed=1)
    assert referee.compare(*pair(name), in1, in2, mode) == ""


@pytest.mark.parametrize("name", NAMES[2:])
def test_a_stack_of_filterings_is_ours(referee, name):
    in1, in2 = referee.noise((3, 2000)), referee.noise((3, 100), seed=1)
    assert referee.compare(*pair(name), in1, in2, axes=1) == ""


@pytest.mark.parametrize("name", NAMES[2:])
@pytest.mark.parametrize("axes", [[], [1, 1], [1, -1], 2, 1.0, [[1]], "1", True, np.array([1])])
def test_odd_axes_get_scipys_answer(referee, name, axes):
    inputs = referee.noise((3, 50)), referee.noise((3, 9))
    referee.follows(*pair(name), *inputs, axes=axes, taken=lambda: type(axes) in (bool, np.ndarray))


@pytest.mark.parametrize("name", NAMES[:2])
@pytest.mark.parametrize("options", [{"mode": "SAME"}, {"mode": 0}, {"method": "fast"}])
def test_bad_options_get_scipys_error(referee, name, options):
    assert referee.compare(*pair(name), np.ones(500), np.ones(50), **options) is None


@pytest.mark.parametrize("name", NAMES[:2])
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("sizes", [(9, 4), (4, 9), (60, 2), (2, 60), (1, 1), (0, 3)])
@pytest.mark.parametrize("dtype", ["f8", "c8"])
def test_calls_that_numpy_does_as_fast(referee, name, mode, sizes, dtype):
    in1, in2 = referee.noise(sizes[0], dtype), referee.noise(sizes[1], dtype, seed=1)
    reason = referee.compare(*pair(name), in1, in2, mode, "direct")
    numpys = min(sizes) > 0 and (mode != "same" or sizes[0] >= sizes[1])
    assert (reason == _reasons.NUMPY_IS_FASTER) == numpys


def test_many_short_rows_are_ours(referee):
    rows, kernel = referee.noise((1000, 8)), referee.noise((1, 3))
    referee.agrees(*pair("fftconvolve"), rows, kernel)


def test_integer_results_are_scipys(referee):
    result, reason = referee.call(signal.convolve, [2**60, 1], [1, 1])
    assert (result.tolist(), reason) == ([2**60, 2**60 + 1, 1], _reasons.RESULT_TYPE)


@pytest.mark.parametrize("name", NAMES[:2])
@pytest.mark.parametrize(("method", "numtaps"), [("direct", 3000), ("auto", 200)])
def test_the_direct_form_keeps_zeros_and_subnormals(referee, name, method, numtaps):
    x, taps = np.zeros(20_000), np.ones(numtaps)
    x[[100, 9000]] = 1e12, 5e-324
    expected = getattr(scipy_signal, name)(x, taps, method=method)
    assert np.count_nonzero(expected) == 2 * numtaps
    assert_array_equal(referee.ours(getattr(signal, name), x, taps, method=method), expected)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", ["f4", "c8", "c16"])
def test_small_calls_have_no_transforms_rounding(referee, dtype):
    x, taps = referee.noise(120, dtype), referee.noise(120, dtype, seed=1)
    x[:10] = 0
    assert_array_equal(referee.ours(signal.convolve, x, taps, method="fft")[:10], 0)
    assert_array_equal(referee.ours(signal.fftconvolve, x, taps)[:10], 0)


@pytest.mark.parametrize("name", NAMES[2:])
def test_nan_reaches_only_as_far_as_the_taps(referee, name):
    x = np.ones(1000)
    x[100] = np.nan
    y = referee.ours(getattr(signal, name), x, np.ones(200), "same")
    assert_array_equal(np.flatnonzero(np.isnan(y)), np.arange(1, 201))


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("place", [0, 77, 998, 999])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_method_fft_warns_of_non_finite_input_as_scipy_does(referee, mode, place, bad):
    x, taps = np.ones(1000), np.ones(200)
    x[place] = bad
    with pytest.warns(RuntimeWarning, match="^Use of fft convolution on input with NAN") as caught:
        y = referee.ours(signal.convolve, x, taps, mode, "fft")
    assert caught[0].filename.endswith("conftest.py")
    assert_allclose(y, np.convolve(x, taps, mode))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(referee.ours(signal.convolve, x, taps, mode, "direct"), y)
