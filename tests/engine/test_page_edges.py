"""Arrays that end at unreadable pages, so that one byte too far is a crash."""

import ctypes
import itertools
import mmap
import os

import numpy as np
import pytest
from oracle import TYPES, assert_accurate, defining_sum, noise

import firlane as fl

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs mprotect"),
    pytest.mark.usefixtures("instruction_set"),
]


def fenced(values, side):
    """A copy of `values` that touches an unreadable page on one side."""
    page = mmap.PAGESIZE
    inside = -(-max(values.nbytes, 1) // page) * page
    memory = np.frombuffer(mmap.mmap(-1, inside + 2 * page), np.uint8)
    for offset in (0, page + inside):
        address = ctypes.c_void_p(memory.ctypes.data + offset)
        assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(page), 0) == 0
    start = page if side == "before" else page + inside - values.nbytes
    array = memory[start : start + values.nbytes].view(values.dtype).reshape(values.shape)
    array[...] = values
    return array


SHAPES = [(1,), (15,), (16,), (257,), (1024,), (9001,), (64, 2), (64, 3), (33, 5), (48, 17)]
SHAPES += [(1300, 3), (1300, 17)]


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize("dtype", [*TYPES, np.int16])
def test_convolve_and_streams(dtype, side):
    for shape, m in itertools.product(SHAPES, [1, 6, 18, 33, 300]):
        x = fenced((9 * noise(shape, dtype)).astype(dtype), side)
        taps = fenced(noise(m, np.float32), side)
        expected = defining_sum(x, taps, "causal", axis=0)
        out = fenced(np.zeros(shape, fl.convolve(x[:1], [1], axis=0).dtype), side)
        for method in ("direct", "overlap-add", "partitioned"):
            fl.convolve(x, taps, "causal", axis=0, method=method, out=out)
            assert_accurate(out, expected, m, method, size=13 * np.sqrt(m))
            fl.FIRFilter(taps, axis=0, method=method).process(x, out)
            assert_accurate(out, expected, m, method, size=13 * np.sqrt(m))


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize("dtype", TYPES)
def test_resample(dtype, side):
    for shape, ratio in itertools.product([*SHAPES, (30_000,)], [(2, 1), (1, 16), (160, 147)]):
        x = noise(shape, dtype)
        y = fl.resample(fenced(x, side), *ratio, axis=0)
        np.testing.assert_array_equal(y, fl.resample(x, *ratio, axis=0))
