import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import METHODS, MODES, TYPES, assert_accurate, defining_sum, noise

import firlane as fl


@pytest.mark.parametrize(
    ("x", "taps", "mode", "expected"),
    [
        (np.int16([200, 200]), np.int16([200, 200]), "full", [40000, 80000, 40000]),
        ([-1, 2, 3, -2, 0, 1, 2], [2, 4, -1, 1], "same", [0, 15, 5, -9, 7, 6, 7]),
        ([1, 2, 3], [0, 1, 0, 0, 0], "same", [2, 3, 0]),
        ([1, 2, 3], [1, 1], "causal", [1, 3, 5]),
        ([1, 2, 3], [1, 1], "valid", [3, 5]),
        ([1, 2], [1, 1, 1], "valid", []),
        ([0.1, 0.7, -0.3], [0.5, 0, 0], "causal", [0.05, 0.35, -0.15]),
        *[([], [1, 2], mode, []) for mode in MODES],
    ],
)
def test_known_results(x, taps, mode, expected):
    assert fl.convolve(x, taps, mode).tolist() == expected


@pytest.mark.parametrize(
    ("signal_type", "taps_type", "result_type"),
    ["fdf", "dfd", "hfd", "?fd", "edf", "fDF", "FdF", "DfD", "iFD", "fif"],
)
def test_precision_follows_the_signal(signal_type, taps_type, result_type):
    assert fl.convolve(np.ones(4, signal_type), np.ones(2, taps_type)).dtype == result_type


def scrambled(x, rng):
    """The same values with other strides, byte order and alignment."""
    order, steps = rng.permutation(x.ndim), rng.choice([1, 1, -1, 2, -3], x.ndim)
    dtype = x.dtype.newbyteorder(rng.choice(["<", "<", ">"]))
    shape = [x.shape[axis] * abs(steps[axis]) for axis in order]
    offset = rng.choice([0, 0, 1])
    memory = np.zeros(np.prod(shape, dtype=int) * x.itemsize + offset, np.uint8)
    view = memory[offset:].view(dtype).reshape(shape).transpose(np.argsort(order))
    view = view[tuple(slice(None, None, step) for step in steps)]
    view[...] = x
    return view


@settings(max_examples=300)
@given(
    channels=st.lists(st.tuples(st.integers(1, 5), st.sampled_from("xtb")), max_size=3),
    n=st.sampled_from([1, 5, 40, 700, 2500]),
    m=st.sampled_from([1, 4, 33, 260]),
    dtype=st.sampled_from(TYPES),
    complex_taps=st.booleans(),
    mode=st.sampled_from(MODES),
    method=st.sampled_from(METHODS),
    seed=st.integers(0, 999),
)
def test_any_axis_layout_and_broadcast(channels, n, m, dtype, complex_taps, mode, method, seed):
    rng = np.random.default_rng(seed)
    axis = int(rng.integers(-len(channels) - 1, len(channels) + 1))
    x_shape = [size if owner in "xb" else 1 for size, owner in channels]
    taps_shape = [size if owner in "tb" else 1 for size, owner in channels]
    x = np.moveaxis(noise((*x_shape, min(n, 700) if len(channels) > 1 else n), dtype), -1, axis)
    real = np.finfo(dtype).dtype
    taps = noise((*taps_shape, m), np.result_type(real, 1j) if complex_taps else real, seed=1)
    taps = taps.ravel() if taps.size == m else np.moveaxis(taps, -1, axis)
    expected = defining_sum(x, taps, mode, axis)
    out = scrambled(np.zeros(expected.shape, np.result_type(x, taps)), rng) if seed % 2 else None
    given_x = scrambled(x, rng)
    given_x.flags.writeable = False
    y = fl.convolve(given_x, scrambled(taps, rng), mode, axis=axis, method=method, out=out)
    size = np.sqrt(m * (1 + complex_taps) * (1 + np.iscomplexobj(x)))
    assert_accurate(y, expected, m, method, size)


@pytest.mark.parametrize("axis", [0, -1])
def test_a_filter_bank_on_one_signal(axis):
    x, bank = noise(500), np.moveaxis(noise((3, 40)), -1, axis)
    assert_accurate(fl.convolve(x, bank, axis=axis), defining_sum(x, bank, axis=axis))


def test_zero_strides_and_no_channels():
    x = np.broadcast_to(np.float32(2), (3, 1000))
    np.testing.assert_array_equal(fl.convolve(x, [1, 2], "valid"), np.full((3, 999), 6))
    assert fl.convolve(np.ones((0, 10)), [1, 2]).shape == (0, 11)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("mode", ["same", "causal"])
@pytest.mark.parametrize(
    ("shape", "dtype"), [((30_000,), "f"), ((9000, 3), "d"), ((9000,), "F"), ((99,), ">f8")]
)
def test_in_place(shape, dtype, mode, method):
    x, taps = noise(shape, dtype), noise(301, np.float32)
    expected = defining_sum(x, taps, mode, axis=0)
    assert fl.convolve(x, taps, mode, axis=0, method=method, out=x) is x
    assert_accurate(x, expected, 301, method)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (np.s_[:9000], np.s_[5:9005]),
        (np.s_[5:9005], np.s_[:9000]),
        (np.s_[:], np.s_[::-1]),
        (np.s_[::2], np.s_[1::2]),
    ],
)
def test_out_that_overlaps_the_input(source, target):
    buffer, taps = noise(20_000), noise(9)
    expected = defining_sum(buffer[source], taps, "same")
    assert_accurate(fl.convolve(buffer[source], taps, "same", out=buffer[target]), expected)


def test_out_that_overlaps_the_taps_or_a_broadcast_input():
    x, taps = noise(50), noise(50, seed=1)
    expected = defining_sum(x, taps, "same")
    assert_accurate(fl.convolve(x, taps, "same", out=taps), expected)
    out, bank = noise((2, 50)), noise((2, 5))
    expected = defining_sum(out[0], bank, "same")
    assert_accurate(fl.convolve(out[0], bank, "same", out=out), expected)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"mode": "middle"}, ValueError, "mode 'middle'.*full, same, valid, causal"),
        ({"method": "fft"}, ValueError, "method 'fft'.*overlap-add"),
        ({"taps": []}, ValueError, "taps is empty"),
        ({"taps": 2.0}, ValueError, "taps is the single number 2.0"),
        ({"taps": np.broadcast_to(1.0, 2**40)}, ValueError, "at most 33,554,432"),
        ({"taps": np.ones((3, 2))}, ValueError, r"\(3,\) do not broadcast .*\(2,\)"),
        ({"x": np.ones(3, np.longdouble)}, TypeError, "x has dtype .*convert"),
        ({"x": np.ones(3, object)}, TypeError, "x has dtype object"),
        ({"taps": ["a"]}, TypeError, "taps has dtype <U1"),
        ({"x": [[1], [1, 2]]}, ValueError, "x is not a rectangular array"),
        ({"x": np.ma.masked_equal([1.0, 2.0], 2)}, TypeError, "masked.*filled"),
        ({"axis": 2}, ValueError, "axis=2 is out of range"),
        ({"axis": 0.0}, TypeError, "axis must be an integer"),
        ({"workers": 0}, ValueError, "workers=0"),
        ({"out": [0] * 6}, TypeError, "out must be a NumPy array"),
        ({"out": np.empty((2, 5))}, ValueError, r"shape \(2, 5\).*\(2, 6\)"),
        ({"out": np.empty((2, 6), "f")}, TypeError, "float32.*float64"),
        ({"out": np.broadcast_to(0.0, (2, 6))}, ValueError, "read-only"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fl.convolve(**{"x": np.ones((2, 5)), "taps": [1, 2], **arguments})


@pytest.mark.parametrize("name", ["rir48000.wav", "stereo_impulse_response.wav", "directpath.txt"])
@pytest.mark.usefixtures("instruction_set")
def test_real_filters(public_data, name):
    if name.endswith(".txt"):
        taps = np.loadtxt(public_data / "taps" / name, np.float32)
    else:
        taps = soundfile.read(public_data / "ir" / name, dtype="float32")[0]
    x = noise(40_000, np.float32)
    expected = defining_sum(x, taps, axis=0)
    for method in METHODS:
        assert_accurate(fl.convolve(x, taps, axis=0, method=method), expected, len(taps), method)


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("function", [lambda *a, **k: fl.convolve(*a, "same", **k), fl.zero_phase])
def test_the_work_area_does_not_grow_with_the_signal(function):
    taps = noise(500)
    swapped = np.zeros((2_000_000, 2), ">i2")[::-1]
    out = np.empty(swapped.shape)
    assert peak_bytes(lambda: function(swapped, taps, axis=0, out=out)) < 2e6
    assert peak_bytes(lambda: function(out, taps, axis=0, out=out)) < 2e6


def test_caches_are_bounded():
    x = noise(12_000, np.float32)

    def calls(first):
        for i in range(first, first + 1000):
            fl.convolve(x[: 5000 + 3 * i], x[: 1 + 2 * i])

    calls(0)
    tracemalloc.start()
    calls(1)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 50_000


def test_more_than_two_to_the_31_samples(tmp_path):
    size = 2**31 + 1000
    x = np.memmap(tmp_path / "sparse", np.float16, "w+", shape=size)
    x[-600] = 1
    taps = np.float32([1, 2, 3])
    for method in ("direct", "overlap-add"):
        y = fl._filtering.convolution.convolve_window(
            x, taps, size - 602, 8, -1, method, 1, None, False
        )
        np.testing.assert_allclose(y, [0, 0, 1, 2, 3, 0, 0, 0], atol=1e-6)
    x[2**31] = 5
    assert fl.resample(x, 1, 2**20, taps, mode="full").tolist() == [0] * 2048 + [5]
