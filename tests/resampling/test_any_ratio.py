"""With a quality, or by FFT: every type, layout and way of calling gives the same samples."""

import copy
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import TYPES, cut, noise, run_stream
from scipy import signal

import firlane as fl

# One for each shape of plan.
RATIOS = [(160, 147), (147, 160), (1, 3), (2, 1), (160, 441), (1, 50), (44_101, 44_100), (7.3, 1)]
PADDINGS = ["edge", "reflect", "symmetric", "wrap", "odd"]


def assert_close(actual, expected):
    assert actual.shape == expected.shape
    assert actual.dtype == expected.dtype
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=1)
    np.testing.assert_allclose(actual, expected, 0, 16 * np.finfo(actual.dtype).eps * scale)


def padded(x, count, padding):
    if padding == "odd":
        return np.pad(x, count, "reflect", reflect_type="odd")
    return np.pad(x, count, padding)


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@settings(max_examples=120)
@given(
    ratio=st.sampled_from([*RATIOS, (1, 1), (1, 700.1), (300, 1)])
    | st.tuples(st.integers(1, 30), st.floats(1, 30)),
    quality=st.sampled_from(["fast", "high", "best"]),
    method=st.sampled_from([None, "direct"]),
    dtype=st.sampled_from(TYPES),
    n=st.sampled_from([1, 50, 3000, 20_000]),
    lengths=st.lists(st.integers(0, 3) | st.integers(0, 9000), max_size=4),
)
def test_blocks_of_any_length_equal_one_call(ratio, quality, method, dtype, n, lengths):
    x = noise(min(n, int(1e5 * ratio[1] / ratio[0])), dtype)
    options = {"quality": quality, "method": method}
    whole = fl.resample(x, *ratio, **options)
    assert abs(len(whole) - 0.5 - len(x) * ratio[0] / ratio[1]) <= 0.5001
    assert_close(run_stream(fl.Resampler(*ratio, **options), cut(x, [*lengths, 480])), whole)


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize(
    ("shape", "axis", "dtype"),
    [((4000, 2), 0, "f"), ((2500, 37), 0, "F"), ((3, 2500, 2), 1, ">i2"), ((3, 4000), -1, "D")],
)
def test_each_channel_and_part_goes_on_its_own(ratio, shape, axis, dtype):
    x = (100 * noise(shape, dtype)).astype(dtype)
    y = fl.resample(x, *ratio, quality="high", axis=axis)

    def alone(row):
        return fl.resample(row.astype(y.real.dtype), *ratio, quality="high")

    expected = np.apply_along_axis(alone, axis, x.real)
    if x.dtype.kind == "c":
        expected = expected + 1j * np.apply_along_axis(alone, axis, x.imag)
    assert_close(y, expected)
    stream = fl.Resampler(*ratio, quality="high", axis=axis)
    blocks = list(cut(x, [7, 900], axis))
    blocks[1::2] = map(np.asfortranarray, blocks[1::2])
    assert_close(run_stream(stream, blocks, axis), expected)


@pytest.mark.parametrize("quality", [None, "high"])
@pytest.mark.parametrize("ratio", [(3, 2), (160, 147), (1, 3)])
def test_short_rows_that_are_made_together(ratio, quality):
    x = noise((2, 29, 1500), "f")[:, ::-1]
    expected = np.apply_along_axis(fl.resample, -1, x, *ratio, quality=quality)
    assert_close(run_stream(fl.Resampler(*ratio, quality=quality), cut(x, [40, 1100])), expected)
    short = x[..., :300]
    expected = np.apply_along_axis(fl.resample, -1, short, *ratio, quality=quality)
    np.testing.assert_array_equal(fl.resample(short, *ratio, quality=quality), expected)


@pytest.mark.parametrize("ratio", RATIOS)
def test_workers(ratio):
    x = noise(300_000, "f")
    assert_close(*(fl.resample(x, *ratio, quality="high", workers=count) for count in (3, 1)))


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_spoils_only_the_outputs_near_it(ratio, bad):
    lower = min(ratio[0] / ratio[1], 1)
    x = noise(int(6000 / lower), "f")
    middle = len(x) // 2
    x[middle] = 0
    clean = fl.resample(x, *ratio, quality="high")
    x[middle] = bad
    distance = np.abs(np.arange(len(clean)) * ratio[1] / ratio[0] - middle) * lower
    stream = fl.Resampler(*ratio, quality="high")
    for y in fl.resample(x, *ratio, quality="high"), run_stream(stream, cut(x, [333])):
        assert not np.isfinite(y[distance < 80]).any()
        assert_close(y[distance > 115], clean[distance > 115])


@pytest.mark.parametrize("padding", PADDINGS)
@pytest.mark.parametrize("n", [1, 7, 3000])
@pytest.mark.parametrize(
    ("up", "down", "options"),
    [
        (3, 2, {}),
        (1, 2, {"taps": noise(301), "method": "overlap-save"}),
        (160, 147, {"quality": "high"}),
        (1, 7.5, {"quality": "fast"}),
    ],
)
def test_padding_is_that_of_numpy(up, down, options, n, padding):
    x, margin = noise(n), 147 * 30
    y = fl.resample(x, up, down, padding=padding, **options)
    longer = fl.resample(padded(x, margin, padding), up, down, **options)
    expected = longer[round(margin * up / down) :][: len(y)]
    np.testing.assert_allclose(y, expected, 0, 1e-13 * np.abs(longer).max())


@pytest.mark.parametrize(
    ("up", "down", "options"),
    [
        (160, 147, {"quality": "high"}),
        (np.pi, np.e * 3, {"quality": "fast"}),
        (3, 2, {"taps": noise((301, 2)), "method": "overlap-save", "mode": "full"}),
        (1, 70_001, {}),
    ],
)
@pytest.mark.parametrize("padding", ["zeros", "wrap", "odd"])
def test_dask_equals_one_call(up, down, options, padding):
    da = pytest.importorskip("dask.array")
    options = {**options, "padding": padding, "axis": 0}
    for n in (30, 3000) if down < 1000 else (30,):
        x = noise((n, 2))
        lazy = fl.resample(da.from_array(x, chunks=(701, 1)), up, down, **options)
        expected = fl.resample(x, up, down, **options)
        assert lazy.shape == expected.shape
        assert_close(lazy.compute(scheduler="synchronous"), expected)


@pytest.mark.parametrize("ratio", RATIOS)
def test_an_offset_has_no_edge_transient(ratio):
    y = fl.resample(np.full(2000, 5.0), *ratio, quality="high", padding="edge")
    np.testing.assert_allclose(y, 5, 10 ** (-125 / 20))


@pytest.mark.parametrize(
    ("up", "down", "n", "count"),
    [
        (1.1, 1, 10, 11),
        (1, 1 / 3, 10, 30),
        (48_000 / 44_100, 1, 147, 160),
        (2500, 30_000.27, 3_000_027, 250_000),
        (Fraction(22, 7), Decimal("0.5"), 7, 44),
        (np.float32(1.5), np.array(2), 5, 4),
        (10**30 + 1, 10**30, 100, 101),
        (1e-300, 2e-300, 9, 5),
        (1.5, 1, 0, 0),
        (np.float32(1.1), 1, 1000, 1100),
        (1, np.array(0.7, np.float32), 700, 1000),
        (np.float16(0.3), 1, 10_000, 3000),
        (np.float32(48_000 / 44_100), 1, 147_000, 160_000),
        (float(np.float32(1.1)), 1, 1000, 1101),
    ],
)
def test_the_number_of_outputs(up, down, n, count):
    x = np.zeros(n, "f")
    assert len(fl.resample(x, up, down, quality="fast")) == count
    assert len(run_stream(fl.Resampler(up, down, quality="fast"), [x])) == count


def test_equal_ratios_of_different_types_are_not_confused():
    x, single = np.ones(1000), np.float32(1.1)
    assert [len(fl.resample(x, up, 1)) for up in (single, float(single), single)] == [
        1100,
        1101,
        1100,
    ]


def test_defaults():
    x = noise(3000)
    np.testing.assert_array_equal(fl.resample(x, 3.0, np.float32(2)), fl.resample(x, 3, 2))
    np.testing.assert_array_equal(fl.resample(x, 1.5, 1), fl.resample(x, 3, 2, quality="high"))
    np.testing.assert_array_equal(fl.resample(x, 7, 7, quality="best"), x)
    assert fl.Resampler(1, 2, noise(2001)).plan.method == "direct"
    assert fl.Resampler(1, 2, noise(2001), method="auto").plan.method == "overlap-save"
    assert fl.Resampler(1, 2, noise(9), method="auto").plan.method == "direct"
    assert fl.Resampler(1, 2, quality="best").plan.method == "overlap-save"
    assert fl.Resampler(1, 2, quality="best", method="direct").plan.method == "direct"


@pytest.mark.parametrize("ratio", RATIOS)
def test_the_plan_tells_the_stages_and_the_latency(ratio):
    stream = fl.Resampler(*ratio, quality="high")
    plan = stream.plan
    assert np.prod([float(Fraction(stage.ratio)) for stage in plan.stages]) == pytest.approx(
        ratio[0] / ratio[1]
    )
    assert len(str(plan).splitlines()) == len(plan.stages) + 1
    assert len(stream.process(np.ones(plan.latency))) == 0
    assert len(stream.process(np.ones(1))) > 0


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("changes", [(), (1.001,), (1.001, 0.981)])
def test_a_pickle_or_a_copy_goes_on_in_mid_stream(ratio, changes):
    x, stream = noise((2, 30_000), "F"), fl.Resampler(*ratio, quality="high")
    stream.process(x[:, :20_000])
    for change in changes:
        stream.set_ratio(ratio[0] * change, ratio[1])
        stream.process(x[:, :777])
    twins = pickle.loads(pickle.dumps(stream)), copy.copy(stream)
    expected = run_stream(stream, [x[:, 20_000:]])
    for twin in twins:
        assert_close(run_stream(twin, [x[:, 20_000:]]), expected)


def test_a_ratio_that_was_set_outlasts_a_flush():
    x, stream = noise(1000), fl.Resampler(1, 1, quality="high")
    stream.set_ratio(1.02, 1)
    first = run_stream(stream, [x])
    assert len(first) == 1020
    np.testing.assert_array_equal(run_stream(stream, [x]), first)
    stream.set_ratio(1, 1)
    stream.reset()
    np.testing.assert_array_equal(run_stream(stream, [x]), x)


def test_a_refused_ratio_changes_nothing():
    x, stream = noise(3000), fl.Resampler(2, 3, quality="fast")
    first = stream.process(x[:1000])
    for up, message in (2.05, "within 2%"), (1.95, "within 2%"), (np.nan, "up=nan"), (0, "up=0"):
        with pytest.raises(ValueError, match=message):
            stream.set_ratio(up, 3)
    y = np.concatenate([first, run_stream(stream, [x[1000:]])])
    assert_close(y, fl.resample(x, 2, 3, quality="fast"))
    with pytest.raises(ValueError, match="needs a quality"):
        fl.Resampler(2, 3).set_ratio(2.01, 3)


def test_memory_does_not_grow_with_the_terms_or_the_number_of_ratios():
    x = noise(2000)
    fl.resample(x, 1.234, 1)
    assert peak_bytes(lambda: fl.resample(x, 2**61 - 1, 2**61 - 12_345, quality="best")) < 2e6
    assert peak_bytes(lambda: [len(fl.resample(x, 1 + k / 7919, 1.5)) for k in range(150)]) < 8e6


@pytest.mark.parametrize(
    ("up", "down", "mode"),
    [
        (1, 2**20, "same"),
        (1, 2**20, "full"),
        (3, 2**20, "same"),
        (3, 2**20, "full"),
        (2**20 - 1, 2**20, "same"),
        (2**20 - 1, 2**20, "full"),
        (10**6, 7, "same"),
    ],
)
def test_a_short_signal_does_not_pay_for_a_long_default_filter(up, down, mode):
    x = noise(3 if up > 1000 * down else 1000)
    room = 4e6 + 100 * len(x) * up / down * 4
    assert peak_bytes(lambda: fl.resample(x, up, down, mode=mode)) < room


@pytest.mark.parametrize(("up", "mode"), [(1, "same"), (1, "full"), (3, "same")])
def test_padding_does_not_hold_a_long_default_filter(up, mode):
    """The filter alone would take 21 MB."""
    x = np.full(1000, 5.0)
    assert peak_bytes(lambda: fl.resample(x, up, 2**17, padding="edge", mode=mode)) < 12e6


@pytest.mark.parametrize(("up", "n", "padding"), [(1, 150_000, "reflect"), (3, 999, "wrap")])
def test_a_long_default_filter_with_padding(up, n, padding):
    x = noise((n, 2))
    y = fl.resample(x, up, 70_001, padding=padding, axis=0)
    expected = signal.resample_poly(x, up, 70_001, padtype=padding)
    np.testing.assert_allclose(y, expected, 0, 1e-13)


@pytest.mark.parametrize(
    ("up", "down", "n"), [(1, 70_001, 150_000), (3, 70_001, 999), (70_001, 66_000, 99)]
)
def test_a_long_default_filter_is_still_scipys(up, down, n):
    x = noise(n)
    y = fl.resample(x, up, down)
    np.testing.assert_allclose(y, signal.resample_poly(x, up, down), 0, 1e-13 * np.abs(y).max())
    np.testing.assert_array_equal(run_stream(fl.Resampler(up, down), cut(x, [n // 3])), y)


@pytest.mark.parametrize("up", [1, 3])
def test_both_tails_of_a_long_default_filter(up):
    x, stream = noise((999, 2)), fl.Resampler(up, 70_001, mode="full", axis=0)
    y = fl.resample(x, up, 70_001, mode="full", axis=0)
    expected = signal.upfirdn(stream.taps, x, up, 70_001, axis=0)
    np.testing.assert_allclose(y, expected, 0, 1e-13 * np.abs(y).max())
    np.testing.assert_array_equal(run_stream(stream, [x], 0), y)


@pytest.mark.parametrize("ratio", [(160, 147), (1, 3), (7, 2)])
def test_a_nan_leaves_the_bits_of_the_other_channels(ratio):
    x = noise((2000, 5), "f")
    clean = fl.resample(x, *ratio, axis=0)
    x[1000, 1] = np.nan
    y = fl.resample(x, *ratio, axis=0)
    assert np.isnan(y[:, 1]).any()
    np.testing.assert_array_equal(np.delete(y, 1, axis=1), np.delete(clean, 1, axis=1))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"up": 0.0}, ValueError, "up=0.0: give a finite number above zero"),
        ({"down": -1.5}, ValueError, "down=-1.5"),
        ({"up": np.inf}, ValueError, "up=inf"),
        ({"up": Decimal("NaN")}, ValueError, "up=NaN"),
        ({"up": "2"}, TypeError, "up must be a positive number"),
        ({"down": 1j}, TypeError, "down must be a positive number"),
        ({"up": 1e-7}, ValueError, "use a ratio from 1 / 1,048,576"),
        ({"up": 10**400, "quality": "fast"}, ValueError, "use a ratio from"),
        ({"quality": "HQ"}, ValueError, "fast, high or best"),
        ({"quality": "high", "taps": [1.0]}, ValueError, "taps cannot be combined with a quality"),
        ({"up": 2.5, "taps": [1.0]}, ValueError, "cannot be combined with up=2.5"),
        ({"quality": "high", "mode": "full"}, ValueError, "mode='full' cannot"),
        ({"phase": "zero"}, ValueError, "linear or minimum"),
        ({"phase": "minimum"}, ValueError, "needs a quality"),
        ({"out_dtype": bool}, TypeError, "out_dtype"),
        ({"taps": [1j, 1], "out_dtype": "f"}, TypeError, "complex"),
        ({"padding": "mirror"}, ValueError, "unknown padding"),
        ({"method": "quick"}, ValueError, "unknown method"),
    ],
)
def test_mistakes_are_named_at_once(arguments, error, message):
    arguments = {"up": 2, "down": 3, **arguments}
    with pytest.raises(error, match=message):
        fl.resample([1.0], **arguments)
    with pytest.raises(error, match=message):
        fl.Resampler(**arguments)
