import copy
import pickle

import numpy as np
import pytest
from oracle import METHODS, assert_accurate, cut, defining_sum, noise, run_stream

import firlane as fl
from firlane import _engine, _runtime


def round_trip(stream):
    return pickle.loads(pickle.dumps(stream))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, round_trip])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("types", ["ff", "Dd", "dD"])
def test_a_copy_goes_on_alone(duplicate, method, types):
    x, taps = noise((9000, 2), types[0]), noise(3000, types[1])
    stream = fl.FIRFilter(taps, axis=0, method=method)
    for block in cut(x[:5000], [300], axis=0):
        stream.process(block)
    expected = defining_sum(x, taps, axis=0)[5000:]
    for each in (duplicate(stream), stream):
        assert_accurate(run_stream(each, cut(x[5000:], [300], axis=0), 0), expected, 3000, method)


def test_a_pickle_loads_under_another_instruction_set(instruction_set):
    x, taps = noise(20_000, np.float32), noise(6000, np.float32)
    stream = fl.FIRFilter(taps, block_size=64)
    stream.process(x[:10_001])
    saved = pickle.dumps(stream)
    assert len(saved) < 2 * taps.nbytes + 1000
    for name in _engine.instruction_sets():
        _runtime.use_instruction_set(name)
        loaded = pickle.loads(saved)
        assert loaded.plan.instruction_set == name
        assert_accurate(run_stream(loaded, [x[10_001:]]), defining_sum(x, taps)[10_001:])


def test_unstarted_streams():
    assert round_trip(fl.FIRFilter([1, 2])).process(np.ones((2, 2))).tolist() == [[1, 3]] * 2
    declared = round_trip(fl.FIRFilter([1, 2], channels=2, dtype="f", block_size=8))
    assert declared.flush().shape == (2, 0)
    assert round_trip(fl.Resampler(2, 1, [1, 1], mode="full")).process([3]).tolist() == [3, 3]


@pytest.mark.parametrize("duplicate", [copy.copy, round_trip])
def test_a_resampler_in_mid_stream(duplicate):
    x, stream = noise((2, 3000), np.complex64), fl.Resampler(160, 147)
    done = stream.process(x[:, :1001]).shape[1]
    for each in (duplicate(stream), stream):
        assert_accurate(run_stream(each, [x[:, 1001:]]), fl.resample(x, 160, 147)[:, done:])


def test_a_subclass_keeps_its_attributes():
    stream = Named([1, 2])
    stream.name = "left"
    assert (type(round_trip(stream)), round_trip(stream).name) == (Named, "left")


class Named(fl.FIRFilter):
    pass


@pytest.mark.parametrize("stream", [fl.FIRFilter([1]), fl.Resampler(1, 2)])
def test_a_newer_format_is_refused(stream):
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        stream.__setstate__({**stream.__getstate__(), "version": 99})
