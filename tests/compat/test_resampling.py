import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons

scipy_signal = pytest.importorskip("scipy.signal")
signal = pytest.importorskip("firlane.compat.signal")

UPFIRDN = signal.upfirdn, scipy_signal.upfirdn
RESAMPLE_POLY = signal.resample_poly, scipy_signal.resample_poly
DECIMATE = signal.decimate, scipy_signal.decimate

EXTENSIONS = "constant edge wrap line smooth symmetric antisymmetric reflect antireflect".split()  # noqa: SIM905
PAD_TYPES = [*EXTENSIONS, "mean", "median", "minimum", "maximum"]
TYPES = st.sampled_from(["f4", "f8", "f8", "c8", "c16", ">f8", "f2", "i2", "i8", "?", "g"])
# Old versions, such as 1.11, round the filter to the type of the signal.
SCIPY_RESAMPLES_INTEGERS = scipy_signal.resample_poly(np.ones(50, int), 1, 2).any()
FACTORS = st.integers(1, 7)


@st.composite
def shapes(draw):
    shape = draw(st.lists(st.integers(1, 3), max_size=2))
    axis = draw(st.integers(0, len(shape)))
    # From 2: SciPy's own mirrored extensions of a single sample divide by zero in C.
    shape.insert(axis, draw(st.integers(2, 300)))
    return shape, axis - draw(st.booleans()) * len(shape)


@settings(max_examples=300)
@given(
    case=shapes(),
    numtaps=st.integers(1, 40),
    factors=st.tuples(FACTORS, FACTORS),
    types=st.tuples(TYPES, TYPES),
    mode=st.sampled_from(["constant"] * 4 + EXTENSIONS),
    cval=st.sampled_from([0, 0, 1.5]),
)
def test_upfirdn_equals_scipy(referee, any_size, case, numtaps, factors, types, mode, cval):
    h, x = referee.noise(numtaps, types[0], seed=1), referee.noise(case[0], types[1])

    def taken():
        is_extended = mode != "constant" or cval
        is_long = numtaps <= (x.shape[case[1]] - 1) * factors[0]
        return "g" not in types and (is_long or not is_extended)

    referee.follows(*UPFIRDN, h, x, *factors, case[1], mode, cval, taken=taken)


@settings(max_examples=300)
@given(
    case=shapes(),
    factors=st.tuples(FACTORS, FACTORS),
    dtype=TYPES,
    window=st.sampled_from([("kaiser", 5.0), "hann", 8.0, [1, 2, 1]])
    | st.tuples(st.integers(1, 30), st.sampled_from(["f4", "f8", "c8", "i2"])),
    padtype=st.sampled_from(["constant"] * 4 + PAD_TYPES),
    cval=st.sampled_from([None] * 5 + [2]),
)
def test_resample_poly_equals_scipy(referee, any_size, case, factors, dtype, window, padtype, cval):
    if isinstance(window, tuple) and window[0] != "kaiser":
        window = referee.noise(*window, seed=1)
    x = referee.noise(case[0], dtype)
    assume(x.dtype.kind != "i" or SCIPY_RESAMPLES_INTEGERS)

    def taken():
        up, down = np.array(factors) // np.gcd(*factors)
        numtaps = len(window) if isinstance(window, (list, np.ndarray)) else 20 * max(up, down) + 1
        is_extended = padtype in EXTENSIONS[1:] or cval
        is_long = numtaps <= (x.shape[case[1]] - 1) * up
        return up != down and dtype not in ("f2", "?", "g") and (is_long or not is_extended)

    referee.follows(*RESAMPLE_POLY, x, *factors, case[1], window, padtype, cval, taken=taken)


@settings(max_examples=300)
@given(
    case=shapes(),
    q=FACTORS,
    n=st.none() | st.integers(0, 40),
    dtype=TYPES,
    ftype=st.sampled_from(["fir", "fir", "fir", "iir", "taps", "zeros", "poles"]),
    zero_phase=st.booleans(),
)
def test_decimate_equals_scipy(referee, any_size, case, q, n, dtype, ftype, zero_phase):
    systems = {"taps": ([1, 2, 3, 4], [2]), "zeros": ([0.5, -1], [], 3), "poles": ([1], [1, 0.5])}
    is_ours = q > 1 and ftype not in ("iir", "poles") and dtype != "g"
    if ftype in systems:
        ftype = scipy_signal.dlti(*systems[ftype])
    x = referee.noise(case[0], dtype)
    referee.follows(*DECIMATE, x, q, n, ftype, case[1], zero_phase, taken=lambda: is_ours)


@pytest.mark.parametrize("padtype", PAD_TYPES)
def test_every_padding_is_ours(referee, padtype):
    x = referee.noise((20_000, 2)) + 3
    assert referee.compare(*RESAMPLE_POLY, x, 160, 147, padtype=padtype) == ""
    if padtype in EXTENSIONS:
        assert referee.compare(*UPFIRDN, np.hanning(99), x, 2, 3, 0, padtype, 0.5) == ""


def test_fir_decimation_is_ours(referee):
    x = referee.noise(20_000)
    assert referee.compare(*DECIMATE, x, 4, ftype="fir") == ""
    assert referee.compare(*DECIMATE, x, 4, ftype=scipy_signal.dlti([1, 2, 1], [4])) == ""
    assert referee.compare(*DECIMATE, x, 4) == _reasons.IIR


@pytest.mark.usefixtures("instruction_set")
def test_causal_decimation_is_exactly_the_start_of_upfirdn(referee, any_size):
    x, taps = referee.noise(200, "c16"), referee.noise(20, "c16", seed=1)
    y = referee.ours(signal.decimate, x, 2, None, scipy_signal.dlti(taps, 1), -1, False)
    assert_array_equal(y, referee.ours(signal.upfirdn, taps, x, 1, 2)[:100])


@pytest.mark.parametrize("length", [0, 1])
def test_the_shortest_signals(referee, any_size, length):
    x = np.ones(length)
    referee.follows(*UPFIRDN, [1.0, 2, 3, 4], x, 2, 1, taken=lambda: length)
    referee.follows(*RESAMPLE_POLY, x, 3, 2, taken=lambda: length)
    referee.follows(*DECIMATE, x, 2, ftype="fir", taken=lambda: length)


@pytest.mark.parametrize(
    "change",
    [
        {"up": 0},
        {"up": 1.5},
        {"up": 3.0},
        {"down": "2"},
        {"axis": 3},
        {"window": "nonesuch"},
        {"window": ("kaiser",)},
        {"window": ("general_cosine", [0.5, 0.5])},
        {"window": [[1, 2]]},
        {"window": []},
        {"window": np.float64(5)},
        {"padtype": "nonesuch"},
        {"padtype": "EDGE"},
        {"padtype": None},
        {"cval": 1j},
        {"cval": 1, "padtype": "mean"},
    ],
    ids=str,
)
def test_unusual_calls_get_scipys_answer(referee, change):
    arguments = {"x": referee.noise(500), "up": 3, "down": 2, **change}
    is_ours = str(change) in ("{'up': 3.0}", "{'window': ('general_cosine', [0.5, 0.5])}")
    referee.follows(*RESAMPLE_POLY, **arguments, taken=lambda: is_ours)


def test_zeros_and_subnormals_are_kept(referee):
    x, h = np.zeros(40_000), np.ones(3000)
    x[[5000, 20_000]] = 2.0**40, 5e-324
    assert_array_equal(referee.ours(signal.upfirdn, h, x, 1, 2), scipy_signal.upfirdn(h, x, 1, 2))


def test_what_the_core_refuses_is_scipys(referee, any_size):
    x = referee.noise(100)
    assert referee.compare(*UPFIRDN, [1, np.nan, 1], x, 2, 3) == _reasons.BEYOND_LIMITS
    assert referee.compare(*UPFIRDN, [1, 2, 1], x, 1, 2**21) == _reasons.BEYOND_LIMITS


def test_nan_reaches_only_as_far_as_the_taps(referee):
    x, h = referee.noise(3000), np.hanning(50) + 1
    x[1000] = np.nan
    stuffed = np.zeros(3 * len(x) - 2)
    stuffed[::3] = x
    y = referee.ours(signal.upfirdn, h, x, 3, 2)
    assert_allclose(y, np.convolve(stuffed, h)[::2], atol=1e-13)


def test_a_background_does_not_overflow_integers(referee):
    x = np.tile(np.array([30000, -30000], np.int16), 500)
    expected = scipy_signal.resample_poly(x.astype(float), 2, 1, padtype="minimum")
    assert_allclose(
        referee.ours(signal.resample_poly, x, 2, 1, padtype="minimum"), expected, atol=1e-9
    )
