import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import TYPES, assert_accurate, cut, defining_sum, noise, per_channel, run_stream
from scipy import signal

import firlane as fl


def by_definition(x, up, down, taps, mode, axis=-1):
    def one(x, taps):
        stuffed = np.zeros((x.size - 1) * up + 1, x.dtype)
        stuffed[::up] = x
        full = defining_sum(stuffed, taps)
        if mode == "full":
            return full[::down]
        delay = (taps.size - 1) // 2 if mode == "same" else 0
        return np.pad(full, (0, up))[delay:][: x.size * up : down]

    return per_channel(one, x, taps, axis)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.filterwarnings("ignore:.*leaves phases empty")
@settings(max_examples=150)
@given(
    up=st.integers(1, 5) | st.integers(1, 40),
    down=st.integers(1, 5) | st.integers(1, 40),
    m=st.sampled_from([1, 2, 7, 61, 200, 1001]),
    n=st.sampled_from([1, 9, 300, 2500]),
    dtype=st.sampled_from(TYPES),
    complex_taps=st.booleans(),
    mode=st.sampled_from(["same", "full", "causal"]),
    method=st.sampled_from([None, "auto", "overlap-save"]),
    lengths=st.lists(st.integers(0, 3) | st.integers(0, 900), max_size=4),
)
def test_arrays_and_streams_match_the_definition(
    up, down, m, n, dtype, complex_taps, mode, method, lengths
):
    real = np.finfo(dtype).dtype
    x, taps = noise(n, dtype), noise(m, np.result_type(real, 1j) if complex_taps else real)
    expected = by_definition(x, up, down, taps, mode)
    size = 2 * np.sqrt(-(-m // up))
    options = {"mode": mode, "method": method}
    assert_accurate(fl.resample(x, up, down, taps, **options), expected, m // up, size=size)
    y = run_stream(fl.Resampler(up, down, taps, **options), cut(x, [*lengths, 50]))
    assert_accurate(y, expected, m // up, size=size)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("ratio", [(160, 147), (1, 3), (2, 1), (6, 4), (5, 5), (48_000, 44_100)])
@pytest.mark.filterwarnings("ignore:.*leaves phases empty")
def test_equals_scipy(ratio):
    x = noise(30_000)
    assert_accurate(fl.resample(x, *ratio), signal.resample_poly(x, *ratio))
    taps = noise(101)
    assert_accurate(fl.resample(x, *ratio, taps, mode="full"), signal.upfirdn(taps, x, *ratio))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(
    ("up", "down", "m"), [(1, 2, 20), (160, 147, 3201), (7, 3, 1000), (1, 90, 37), (3, 200, 500)]
)
def test_an_output_has_the_same_bits_wherever_the_call_starts_and_ends(up, down, m, dtype):
    x, taps = noise(20_000, dtype), noise(m, dtype)
    whole = fl.resample(x, up, down, taps, mode="full")
    for n in 200, 1001, 9999:
        complete = n * up // down
        y = fl.resample(x[:n], up, down, taps, mode="full")
        np.testing.assert_array_equal(y[:complete], whole[:complete])
    y = run_stream(fl.Resampler(up, down, taps, mode="full"), cut(x, [1, 5, 333, 64, 2500]))
    np.testing.assert_array_equal(y, whole)


@pytest.mark.parametrize("dtype", ["f", "D", ">i2"])
@pytest.mark.parametrize(
    ("x_shape", "taps_shape", "axis"),
    [((3000, 67), (50,), 0), ((2, 3000), (2, 50), -1), ((3000,), (50, 3), 0)],
)
@pytest.mark.parametrize("method", ["direct", "overlap-save"])
def test_channels(x_shape, taps_shape, axis, dtype, method):
    x, taps = (100 * noise(x_shape, dtype)).astype(dtype), noise(taps_shape, np.float32)
    expected = by_definition(x, 3, 2, taps, "same", axis)
    assert_accurate(fl.resample(x, 3, 2, taps, axis=axis, method=method), expected)
    stream = fl.Resampler(3, 2, taps, axis=axis, method=method)
    assert_accurate(run_stream(stream, cut(x, [7, 900], axis), axis), expected)


@pytest.mark.filterwarnings("ignore:.*leaves phases empty")
@settings(max_examples=150)
@given(
    ratio=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    channels=st.sampled_from([(), (1,), (1, 1), (3,)]),
    bank=st.sampled_from([(), (1,)]),
    n=st.sampled_from([0, 1, 2, 700]),
    taps=st.sampled_from([[0.0], [2.0], [0.0] * 300, [0.0] * 299 + [1.0], [1.0] + [0.0] * 299]),
    mode=st.sampled_from(["same", "full", "causal"]),
    method=st.sampled_from(["direct", "auto", "overlap-save"]),
    dtype=st.sampled_from(TYPES),
)
def test_degenerate_signals_and_taps(ratio, channels, bank, n, taps, mode, method, dtype):
    x, taps = noise((*channels, n), dtype), np.reshape(taps, (*bank, -1))
    options = {"mode": mode, "method": method}
    stream = fl.Resampler(*ratio, taps, **options)
    for y in fl.resample(x, *ratio, taps, **options), run_stream(stream, [x[..., :1], x[..., 1:]]):
        if n:
            np.testing.assert_allclose(y, by_definition(x, *ratio, taps, mode), 0, 1e-5)
        else:
            assert y.shape == (*np.broadcast_shapes(channels, bank), 0)


def test_down_by_three_in_awkward_blocks():
    x, stream = noise(5000), fl.Resampler(1, 3)
    for _ in range(2):  # flush resets
        assert_accurate(run_stream(stream, cut(x, [0, 1, 479, 480])), signal.resample_poly(x, 1, 3))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("ratio", [(2, 1), (1, 3), (20, 19)])
@pytest.mark.parametrize("method", ["direct", "overlap-save"])
def test_padding_does_not_widen_nan(ratio, method):
    x, taps = noise(2000, np.float32), noise(45, np.float32)
    x[[0, 700, 1300, 1999]] = np.inf, np.nan, -np.inf, np.nan
    y = fl.resample(x, *ratio, taps, method=method)
    assert_accurate(y, by_definition(x, *ratio, taps, "same"))


def test_empty_signals():
    assert fl.resample([], 3, 2).shape == fl.resample([], 3, 2, mode="full").shape == (0,)
    assert fl.Resampler(3, 2).flush().shape == (0,)


def test_a_refused_block_leaves_the_state_alone():
    x, stream = noise(200), fl.Resampler(3, 2)
    first = stream.process(x[:100])
    with pytest.raises(ValueError, match="channels"):
        stream.process(np.ones((2, 5)))
    with pytest.raises(TypeError, match="complex"):
        stream.process([1j])
    y = np.concatenate([first, run_stream(stream, [x[100:]])])
    assert_accurate(y, signal.resample_poly(x, 3, 2))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"up": 0}, ValueError, "up=0"),
        ({"down": "3"}, TypeError, "down must be a positive number"),
        ({"up": 10**9 + 7}, ValueError, "lowest terms"),
        ({"mode": "valid"}, ValueError, "same, full or causal"),
        ({"taps": []}, ValueError, "taps is empty"),
        ({"taps": [np.nan]}, ValueError, "finite"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fl.resample(**{"x": [1.0], "up": 2, "down": 3, **arguments})
