import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import METHODS, TYPES, assert_accurate, cut, defining_sum, noise, run_stream

import firlane as fl


@pytest.mark.usefixtures("instruction_set")
@settings(max_examples=120)
@given(
    m=st.sampled_from([1, 2, 17, 129, 600, 2049, 7000]),
    lengths=st.lists(st.integers(0, 3) | st.integers(0, 3000), min_size=1, max_size=6),
    block_size=st.sampled_from([None, 1, 64, 480, 4096]),
    dtype=st.sampled_from(TYPES),
    complex_taps=st.booleans(),
    method=st.sampled_from(METHODS),
)
def test_any_cut_equals_the_whole(m, lengths, block_size, dtype, complex_taps, method):
    real = np.finfo(dtype).dtype
    x, taps = noise(12_000, dtype), noise(m, np.result_type(real, 1j) if complex_taps else real)
    stream = fl.FIRFilter(taps, method=method, block_size=block_size)
    y = run_stream(stream, cut(x, [*lengths, 200]))
    assert_accurate(y, defining_sum(x, taps), m, method)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("dtype", "block"), [("f", 64), ("d", 441), ("F", 128), ("f", 20_000)])
def test_long_filters_with_spread_work(dtype, block):
    x, taps = noise(120_000, dtype), noise(100_001, dtype, seed=1)
    stream = fl.FIRFilter(taps, method="partitioned")
    y = run_stream(stream, cut(x, [block]))
    assert_accurate(y, defining_sum(x, taps), method="partitioned")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("x_shape", "taps_shape", "axis"),
    [
        ((2, 3000), (300,), -1),
        ((3000, 70), (300,), 0),
        ((3000, 2), (300, 2), 0),
        ((3000,), (3, 300), -1),
        ((2, 3000, 3), (2, 300, 1), 1),
    ],
)
def test_channels(x_shape, taps_shape, axis, method):
    x, taps = noise(x_shape, np.float32), noise(taps_shape, np.float32)
    blocks = cut(x, [480, 0, 1], axis)
    blocks[1::2] = [np.asfortranarray(block) for block in blocks[1::2]]
    y = run_stream(fl.FIRFilter(taps, axis=axis, method=method), blocks, axis)
    assert_accurate(y, defining_sum(x, taps, axis=axis), 300, method)


@pytest.mark.parametrize("method", METHODS)
def test_no_added_delay_and_in_place(method):
    taps, block = noise(16_384), np.zeros(480)
    block[0] = 1
    stream = fl.FIRFilter(taps, method=method)
    assert stream.process(block, out=block) is block
    assert_accurate(block, taps[:480])
    assert method in ("auto", stream.plan.method)


def test_flush_and_reset_start_afresh():
    stream = fl.FIRFilter([1, 2, 3])
    assert stream.flush().shape == (0,)
    assert stream.process([1, 1]).tolist() == [1, 3]
    assert stream.flush().tolist() == [5, 3]
    assert stream.process([1]).tolist() == [1]
    stream.reset()
    y = stream.process(np.ones((2, 1), np.float32))
    assert (y.tolist(), y.dtype) == ([[1], [1]], np.float32)


def test_the_type_is_fixed_and_other_blocks_are_converted():
    stream = fl.FIRFilter([0.5], dtype=np.float32)
    for block in (np.int16([3]), np.float64([3])):
        y = stream.process(block)
        assert (y.tolist(), y.dtype) == ([1.5], np.float32)
    assert fl.FIRFilter([1], dtype=complex).process([2]).tolist() == [2 + 0j]


@pytest.mark.parametrize(("channels", "shape"), [(1, (9,)), (1, (9, 1)), ((2, 3), (9, 2, 3))])
def test_declared_channels(channels, shape):
    stream = fl.FIRFilter([1, 1], axis=0, channels=channels, dtype="f", block_size=9)
    assert stream.process(np.ones(shape)).shape == shape
    assert stream.flush().shape == (1, *shape[1:])
    with pytest.raises(ValueError, match="does not match the stream's channels"):
        stream.process(np.ones((9, 4)))


def test_taps_are_a_private_copy():
    taps = np.ones(2)
    stream = fl.FIRFilter(taps)
    taps[:] = 0
    assert stream.process([1, 1]).tolist() == [1, 2]
    assert not stream.taps.flags.writeable


@pytest.mark.parametrize(
    ("block", "out", "error", "message"),
    [
        (np.ones((3, 4)), None, ValueError, r"shape \(3, 4\).*\(2, n\)"),
        (np.ones(4), None, ValueError, "channels"),
        (np.ones((2, 4), complex), None, TypeError, "complex128, but the stream is float64"),
        (np.ones((2, 4), object), None, TypeError, "block has dtype object"),
        (np.ones((2, 4)), np.ones((2, 5)), ValueError, "out has shape"),
        (np.ones((2, 4)), np.ones((2, 4), "f"), TypeError, "out has dtype"),
    ],
)
def test_a_refused_block_leaves_the_state_alone(block, out, error, message):
    x, taps = noise((2, 100)), noise(30)
    stream = fl.FIRFilter(taps)
    first = stream.process(x[:, :50])
    with pytest.raises(error, match=message):
        stream.process(block, out)
    y = np.concatenate([first, run_stream(stream, [x[:, 50:]])], axis=-1)
    assert_accurate(y, defining_sum(x, taps))


def test_a_refused_first_block_fixes_nothing():
    stream = fl.FIRFilter([1])
    with pytest.raises(ValueError, match="out has shape"):
        stream.process(np.ones((2, 4)), np.ones(3))
    assert stream.process(np.ones(4, "f")).dtype == np.float32


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"taps": [1, np.nan]}, ValueError, "finite"),
        ({"taps": [1e300], "channels": 1, "dtype": "f"}, ValueError, "finite in float32"),
        ({"method": "fast"}, ValueError, "method 'fast'"),
        ({"block_size": 0}, ValueError, "block_size=0"),
        ({"block_size": 1.5}, TypeError, "block_size"),
        ({"channels": 0}, ValueError, "channels=0"),
        ({"channels": 2**40}, ValueError, "1,048,576"),
        ({"taps": np.ones(10**5), "channels": 10**5, "dtype": "f"}, ValueError, "too many"),
        ({"dtype": object}, TypeError, "dtype object"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fl.FIRFilter(**{"taps": [1], **arguments})


def test_the_plan_suits_the_work():
    def plan(m, block):
        return fl.FIRFilter(np.ones(m), block_size=block, dtype="f").plan

    assert plan(8, 4096).method == "direct"
    assert plan(1000, 2**20).method == "overlap-add"
    long = plan(65_536, 64)
    assert long.method == "partitioned"
    assert long.head + sum(length * count for length, count in long.partitions) >= 65_536
    assert str(long).startswith("partitioned (")
    assert "for 65536 taps, blocks of 64, 1 channel of float32" in str(long)


def test_a_lasting_change_of_length_brings_a_new_plan():
    x, taps = noise(300_000, np.float32), noise(20_000, np.float32)
    stream = fl.FIRFilter(taps)
    outputs = [stream.process(x[:100_000]), stream.process(x[100_000:100_064])]
    assert stream.plan.method == "overlap-add"
    outputs += map(stream.process, cut(x[100_064:102_000], [64]))
    assert (stream.plan.method, stream.plan.block_size) == ("partitioned", 64)
    outputs.append(stream.process(x[102_000:]))
    assert stream.plan.method == "overlap-add"
    assert_accurate(np.concatenate(outputs), defining_sum(x, taps, "causal"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_declared_stream_allocates_nothing(method, axis):
    stream = fl.FIRFilter(
        noise(5000), axis=axis, method=method, block_size=256, channels=2, dtype=np.float32
    )
    block = np.moveaxis(noise((2, 256), np.float32), 1, axis).copy()
    out, calls = np.empty_like(block), [None] * 100
    stream.set_taps(noise(4000), fade=3000)
    tracemalloc.start()
    for _ in calls:
        stream.process(block, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200  # the loop's iterator and the call's arguments


def test_memory_stays_flat():
    stream, block = fl.FIRFilter(noise(300), method="partitioned"), noise(16, np.float32)
    first = [stream.process(block) for _ in range(100)][-1]
    tracemalloc.start()
    for _ in range(100_000):
        last = stream.process(block)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 2000
    assert_accurate(last, first)
