"""`firlane.compat.soxr` against the soxr package, on the same calls."""

import copy
import inspect
import pickle
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from oracle import cut, noise

from firlane.compat import soxr as ours

RATES = [8000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000, 192_000]
MATCH_DB = {"LQ": -35, "MQ": -35, "HQ": -55, "VHQ": -55}
QUALITIES = ["QQ", *MATCH_DB]
TYPES = ["float32", "float64", "int16", "int32"]
X = np.ones(100, "f")


@pytest.fixture(scope="module")
def theirs():
    return pytest.importorskip("soxr")


def level(values):
    return 10 * np.log10(np.mean(np.square(values, dtype=float)) + 1e-40)


def difference(y, expected, ratio):
    start = int(16 * max(ratio, 1))  # soxr leaves out some of the ringing before the signal
    return level((y - expected)[start:]) - level(expected)


def random_rates(rng):
    old, new = rng.choice(RATES, 2)
    kinds = (
        (old, new),
        (old, int(old * rng.uniform(0.5, 2))),
        (old / 7, old / 7 * 40 ** rng.uniform(-1, 1)),
    )
    return kinds[rng.integers(3)]


@pytest.mark.parametrize("seed", range(100))
def test_random_calls(theirs, seed):
    rng = np.random.default_rng(seed)
    (old, new), quality, dtype = random_rates(rng), QUALITIES[seed % 5], TYPES[seed // 5 % 4]
    shape = int(6000 * max(old / new, 1) + rng.integers(99)), *[(), (1,), (2,)][rng.integers(3)]
    x = np.asarray(4000 * noise(shape), dtype, order=rng.choice(["C", "F"]))
    y, expected = (each.resample(x, old, new, quality) for each in (ours, theirs))
    assert (y.shape, y.dtype) == (expected.shape, expected.dtype)
    if quality != "QQ":
        assert difference(y, expected, new / old) < MATCH_DB[quality]

    stream = ours.ResampleStream(old, new, x[:1].size, dtype, quality)
    *chunks, last = cut(x, rng.integers(1, 3000, 3), 0)
    pieces = [stream.resample_chunk(chunk) for chunk in chunks]
    made = sum(map(len, pieces))
    assert made + stream.delay() == pytest.approx((len(x) - len(last)) * new / old)
    for twin in pickle.loads(pickle.dumps(stream)), copy.copy(stream), stream:
        streamed = np.concatenate([*pieces, twin.resample_chunk(last, last=True)])
        assert (streamed.shape, streamed.dtype, twin.delay()) == (y.shape, y.dtype, 0)
        np.testing.assert_allclose(streamed, y, 0, 1 if dtype[0] == "i" else 0.02)


@pytest.mark.parametrize("quality", MATCH_DB)
@pytest.mark.parametrize(
    ("old", "new"), [(1, 5), (4, 3), (3, 1), (9, 5), (33, 1), (100, 1), (1000, 4001), (50, 201)]
)
def test_the_ratios_at_which_the_filters_differ_most(theirs, old, new, quality):
    x = noise(20_000 * old // min(old, new))
    y, expected = (each.resample(x, old, new, quality) for each in (ours, theirs))
    assert difference(y, expected, new / old) < MATCH_DB[quality]


def test_lengths(theirs):
    rng = np.random.default_rng(0)
    for old, new, n in rng.integers(1, [16, 8, 60], (300, 3)) * [2, 1, 1] - [0, 0, 1]:
        stream, length = ours.ResampleStream(old, new, 1), len(theirs.resample(X[:n], old, new))
        assert len(ours.resample(X[:n], old, new)) == length
        assert len(stream.resample_chunk(X[:n], True)) == length


def worst_leak(module, old, new, quality, dtype):
    """The loudest alias or image of some tones, in decibels."""
    lower, times = min(old, new), np.arange(int(2600 * old / min(old, new)))
    shares = np.r_[1.001, 1.004, 1.01, np.linspace(1.02, min(old / new, 6), 9)[:-1]]
    if new > old:
        shares = np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.997])
    x = np.sin(np.pi * np.outer(times, shares * lower / old)).astype(dtype)
    y = module.resample(x, old, new, quality).astype(float)
    kept = np.arange(len(y) // 8, len(y) * 7 // 8)
    leaks = []
    for share, tone in zip(shares, y[kept].T, strict=True):
        wanted = np.sin(np.pi * share * lower / new * kept)
        leaks.append(
            level(tone - (wanted * (wanted @ tone) / (wanted @ wanted) if share < 1 else 0))
        )
    return max(leaks)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize(
    ("old", "new"),
    [(2, 1), (3, 1), (4, 1), (160, 147), (441, 160), (16_000, 15_101), (32, 1), (147, 160), (1, 3)],
)
def test_aliases_are_rejected_at_least_as_well(theirs, old, new, quality):
    leaks = [worst_leak(each, old, new, quality, "float64") for each in (ours, theirs)]
    assert leaks[0] <= leaks[1]


def outcome(module, call):
    names = {"r": module.resample, "s": module.ResampleStream, "x": X, "np": np, "ended": ended}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = eval(call, names | {"Fraction": Fraction, "Decimal": Decimal})
    except Exception as error:
        return type(error)
    if isinstance(result, np.ndarray):
        is_planar = result.size and result.strides[0] == result.itemsize
        return type(result), result.shape, result.dtype, is_planar
    return type(result).__name__


def ended(stream):
    stream.resample_chunk(X, True)
    return stream


NUMBERS = "0; -1; '2'; None; 2j; True; np.nan; np.inf; 1e-6; 2e9; Fraction(3, 2); Decimal(2)"
NUMBERS += "; np.float32(1.1); np.array(2); np.array([2, 2]); [2]"
SIGNALS = "[1, 2]; [[1, 2], [3, 4]]; [1j]; 'abc'; b'ab'; 3.0; None; np.array(3, 'f'); x[:0]; x[::2]"
SIGNALS += "; np.ma.ones(5, 'f'); np.ones((5, 3), 'f', 'F'); np.ones((2, 70_000), 'f')"
SIGNALS += "".join(f"; np.ones({each}, 'f')" for each in [(5, 0), (5, 1), (5, 2), (2, 1, 2)])
SIGNALS += "".join(f"; x.astype('{each}')" for each in ["i8", "u1", "e", "F", ">f4", "?", "i4"])
CHOICES = "'hq'; 'Soxr_VHQ'; 'soxr_'; 'high'; 0; 3; 4.0; True; np.int64(6); None; []; b'hq'"
CALLS = {
    "r(x, {}, 1)": NUMBERS + "; 1e7",
    "r(x, 1, {})": NUMBERS.replace(" 1e-6;", ""),
    "s({}, 1, 1)": NUMBERS,
    "s(2, 1, 1, vr=True).set_io_ratio({}, 1)": NUMBERS + "; 3",
    "s(2, 1, 1).set_io_ratio({}, 1)": "2; 1.5; 3; 0; '2'",
    "s(2, 1, 1, vr=True).set_io_ratio(1, 1, {})": "0; 9; -1; 1.5; None; np.int64(3); 2**31 - 1",
    "r({}, 1, 2)": SIGNALS,
    "s(1, 2, 1).resample_chunk({}, True)": SIGNALS,
    "s(1, 2, 2).resample_chunk({}, True)": SIGNALS,
    "ended(s(1, 2, 1)).resample_chunk({})": "x; x[:0]; x[:, None]; [1]",
    "r(x, 2, 1, {})": CHOICES,
    "s(2, 1, 1, quality={})": CHOICES,
    "s(1, 2, {})": "0; -1; 65_537; 1.0; '1'; None; np.int64(2); True",
    "s(1, 2, 1, {})": "'i8'; 'zz'; float; int; None; '>f4'; np.int16",
    "s(1, 2, 1, vr={})": "True; 1; None",
    "s(1, 2, 1).resample_chunk(x, {})": "True; 1; None; np.True_",
}


@pytest.mark.parametrize("template", CALLS)
def test_odd_and_bad_arguments_have_the_same_outcome(theirs, template):
    calls = [template.format(argument) for argument in CALLS[template].split("; ")]
    assert {c: outcome(ours, c) for c in calls} == {c: outcome(theirs, c) for c in calls}


def test_the_same_names_and_parameters(theirs):
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    assert all(getattr(ours, name) == getattr(theirs, name) for name in QUALITIES)
    for name in "resample", "ResampleStream":
        assert parameters(getattr(ours, name)) == parameters(getattr(theirs, name))
    for name, method in vars(theirs.ResampleStream).items():
        if not name.startswith("_"):
            assert parameters(getattr(ours.ResampleStream, name)) == parameters(method)


@pytest.mark.parametrize("dtype", ["int16", "int32"])
def test_clips_are_counted_until_clear(theirs, dtype):
    square = np.repeat(np.array([1, -1] * 10, dtype) * np.iinfo(dtype).max, 50)
    streams = [each.ResampleStream(2, 3, 1, dtype) for each in (ours, theirs)]
    y, expected = (stream.resample_chunk(square, True) for stream in streams)
    assert np.abs(y / np.iinfo(dtype).max - expected / np.iinfo(dtype).max).max() < 0.002
    assert streams[0].num_clips() == pytest.approx(streams[1].num_clips(), rel=0.03)
    streams[0].clear()
    assert streams[0].num_clips() == 0
    np.testing.assert_array_equal(streams[0].resample_chunk(square, True), y)


def test_a_slew_has_the_shape_of_soxrs(theirs):
    ramp, spacings = np.arange(9000.0), []
    for module in ours, theirs:
        stream = module.ResampleStream(4, 1, 1, "float64", vr=True)
        stream.set_io_ratio(2, 1)
        stream.resample_chunk(ramp[:4000])
        stream.set_io_ratio(1, 2, 1000)
        spacings.append(np.diff(stream.resample_chunk(ramp[4000:], True))[:1500])
        stream.clear()
        assert len(stream.resample_chunk(ramp[:4000], True)) == 1000
    np.testing.assert_allclose(*spacings, 0, 0.05)


@pytest.mark.parametrize("io_ratio", [6, 5, 1.7, 1, 0.3, 0.004, 9])
def test_a_variable_rate_keeps_the_whole_band_at_any_ratio(io_ratio):
    stream = ours.ResampleStream(6, 1, 1, "float64", vr=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stream.set_io_ratio(io_ratio, 1)
    assert len(caught) == (io_ratio > 6)
    turn, n = 0.85 * np.pi / max(io_ratio, 1), int(700 * max(io_ratio, 1))
    y = stream.resample_chunk(np.sin(turn * np.arange(n)), True)
    assert len(y) == pytest.approx(n / io_ratio, abs=1)
    inside = slice(len(y) // 4, -len(y) // 4)
    np.testing.assert_allclose(
        y[inside], np.sin(turn * io_ratio * np.arange(len(y)))[inside], 0, 1e-5
    )


def test_it_needs_no_soxr():
    code = "import sys; sys.modules['soxr'] = None; from firlane.compat import soxr as s\n"
    subprocess.run(
        [sys.executable, "-c", code + "assert len(s.resample([1], 1, 2)) == 2"], check=True
    )
