"""firlane under numba.njit. Compiling is slow, so each function serves many cases."""

import gc
import os
import subprocess
import sys
import weakref

import numpy as np
import pytest
from oracle import MODES, assert_accurate, defining_sum, noise

import firlane as fl
from firlane.compat import numpy as drop_in

numba = pytest.importorskip("numba")
njit = numba.njit(nogil=True)
FIXED = {"dtype": "f", "block_size": 32}


@njit
def convolve(x, taps, mode, padding, method):
    return fl.convolve(x, taps, mode, padding=padding, method=method)


@njit
def convolve_plainly(x, taps):
    return fl.convolve(x, taps)


@njit
def process(stream, block, out):
    return stream.process(block, out)


@njit
def process_into_new(stream, block):
    return stream.process(block)


@njit
def set_taps(stream, taps, fade):
    stream.set_taps(taps, fade=fade)


def run_python(script, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-W", "error", script, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(("n", "m"), [(0, 3), (5, 8), (3000, 300)])
@pytest.mark.parametrize("mode", MODES)
def test_convolve_takes_the_options_that_python_does(mode, n, m):
    x, taps = noise(2 * n, "f")[::-2], noise(2 * m, "f")[::2]
    x, taps = (np.ones(4, "f")[::2][:0], taps) if n == 0 else (x, taps)
    for padding in ("zeros", "odd", "wrap")[: 3 if n else 1]:
        for method in ("auto", "direct", "partitioned"):
            expected = fl.convolve(x, taps, mode, padding=padding, method=method)
            assert np.array_equal(convolve(x, taps, mode, padding, method), expected)


@pytest.mark.parametrize("types", ["dd", "fD", "hf"])
def test_convolve_has_pythons_types(types):
    x, taps = (9 * noise(500, "D" if types[0] == "D" else "d")).astype(types[0]), noise(9, types[1])
    result = convolve_plainly(x, taps)
    assert result.dtype == fl.convolve(x, taps).dtype
    assert_accurate(result, defining_sum(x, taps))


def test_convolve_rounds_and_saturates_into_out_dtype():
    x = np.array([1, 3, 30_000], np.int16)
    result = njit(lambda x: fl.convolve(x, np.array([2.5]), out_dtype=np.int16))(x)
    assert result.dtype == np.int16 and result.tolist() == [2, 8, 32_767]


def test_convolve_works_in_place_and_refuses_what_python_does():
    @njit
    def same(x, taps, out, axis):
        fl.convolve(x, taps, "same", axis=axis, workers=2, out=out)

    x, taps = noise(50_000), noise(31)
    expected = defining_sum(x, taps, "same")
    same(x, taps, x, 0)
    assert_accurate(x, expected)
    for arguments, message in [
        ((x, taps, x[1:], 0), "length"),
        ((x, taps[:0], x, 0), "empty"),
        ((x, taps, x, 1), "axis"),
    ]:
        with pytest.raises(ValueError, match=message):
            same(*arguments)
    with pytest.raises(numba.TypingError, match="writable array of float64"):
        same(x, taps, x.astype("f"), 0)
    with pytest.raises(numba.TypingError, match="1-D array"):
        convolve_plainly(x[None], taps)
    with pytest.raises(ValueError, match="unknown mode"):
        convolve(noise(8, "f")[::2], noise(8, "f")[::2], "all", "zeros", "auto")


@njit
def as_numpy(a, v, mode):
    return drop_in.convolve(a, v, mode), drop_in.correlate(a, v, mode)


@pytest.mark.parametrize("types", ["ff", "dF", "bq"])
def test_the_drop_ins_agree_with_numpy(types):
    for sizes in [(1, 1), (4, 7), (7, 4), (6, 6), (900, 40), (41, 900), (40, 901)]:
        a, v = (
            (9 * noise(size, "D" if code == "F" else "d", 3)).round().astype(code)
            for size, code in zip(sizes, types, strict=True)
        )
        for mode in ("full", "same", "valid"):
            expected = np.convolve(a, v, mode), np.correlate(a, v, mode)
            for ours, theirs in zip(as_numpy(a, v, mode), expected, strict=True):
                np.testing.assert_array_equal(ours, theirs, strict=True)
    with pytest.raises(ValueError, match="empty"):
        as_numpy(a[:0], v, "full")
    with pytest.raises(ValueError, match="mode"):
        as_numpy(a, v, "causal")


def test_the_drop_ins_work_beside_the_patch():
    x = noise(50)
    with fl.compat.patch():
        both = njit(lambda x: (fl.compat.numpy.convolve(x, x, mode="same"), np.convolve(x, x)))(x)
    assert_accurate(both[0], defining_sum(x, x, "same"))
    assert_accurate(both[1], defining_sum(x, x))


def test_the_drop_ins_keep_zeros_and_subnormals():
    a = np.zeros(5000, "f")
    a[100], a[3000] = 1e-42, 1e30
    v = np.arange(1, 901, dtype="f")
    np.testing.assert_array_equal(as_numpy(a, v, "full")[0], np.convolve(a, v))


def test_a_stream_goes_back_and_forth_between_numba_and_python():
    @njit
    def play(stream, x, taps):
        y = np.empty_like(x)
        stream.process(x[:99])
        stream.reset()
        stream.set_taps(taps)
        for start in range(0, len(x), 32):
            stream.process(x[start : start + 32], out=y[start : start + 32])
        return stream, y

    x, taps = noise((1000, 2), "F"), noise(200, "f")
    stream = fl.FIRFilter(np.ones(200), axis=0, channels=2, dtype="F", block_size=32)
    same_stream, y = play(stream, x, taps)
    assert same_stream is stream
    assert_accurate(np.concatenate([y, stream.flush()]), defining_sum(x, taps, axis=0))
    alive = weakref.ref(stream)
    del stream, same_stream
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: fl.FIRFilter(noise((3, 9)), channels=1, **FIXED), (40,)),
        (lambda: fl.FIRFilter(noise(9), channels=1, **FIXED), (1, 40)),
        (lambda: fl.MatrixFilter(noise((3, 2, 9)), axis=0, **FIXED), (40, 2)),
    ],
    ids=["bank", "one row", "matrix"],
)
def test_a_new_result_has_pythons_shape(make, shape):
    x = noise(shape, "f")
    np.testing.assert_array_equal(process_into_new(make(), x), make().process(x), strict=True)


def test_a_wrong_type_or_shape_raises_and_leaves_the_stream_as_it_was():
    stream, x = fl.FIRFilter([0, 1], channels=2, **FIXED), np.ones((2, 4), "f")
    wide, frozen = np.ones((2, 8), "f"), np.broadcast_to(x, x.shape)
    for call, arguments, error, message in [
        (process, (x.astype("d"), x), numba.TypingError, "stream's type, float32"),
        (process, (x[0], x[0]), numba.TypingError, r"shape \(2, n\)"),
        (process, (x, frozen), numba.TypingError, "read-only"),
        (process, (x[:1], x[:1]), ValueError, r"block must .* shape \(2, n\)"),
        (process, (x, wide), ValueError, "out must"),
        (process, (wide[:, :4], x), ValueError, "C-contiguous"),
        (process, (wide.reshape(4, 4)[:2], wide.reshape(4, 4)[1:3]), ValueError, "overlaps"),
        (set_taps, (np.ones(2), 0), numba.TypingError, "stream's type"),
        (set_taps, (x[0], 0), ValueError, "shape"),
        (set_taps, (x[0, :2], -1), ValueError, "fade"),
        (set_taps, (x[0, :2] * np.inf, 0), ValueError, "not finite"),
    ]:
        with pytest.raises(error, match=message):
            call(stream, *arguments)
    set_taps(stream, np.array([4, 1], "f"), 4)
    assert process(stream, x, x)[1].tolist() == [0, 2, 3, 4]


def test_a_stream_must_be_fixed_and_passed_in():
    x, loose = np.ones(4, "f"), fl.FIRFilter([1])
    with pytest.raises(numba.TypingError, match="channels, dtype and block_size"):
        process(loose, x, x)
    with pytest.raises(ValueError, match="channels, dtype and block_size"):
        njit(lambda stream: 0)(loose)
    fixed = fl.FIRFilter([1], channels=1, **FIXED)
    with pytest.raises(numba.TypingError, match="pass it as an argument"):
        njit(lambda: fixed.reset())()


PROGRAM = """
import sys
import numba, numpy as np

if sys.argv[1] == "numba first":
    assert numba.njit(lambda: 1)() == 1
    assert "_firlane_numba" in sys.modules and "firlane" not in sys.modules
import firlane as fl

@numba.njit(cache=True, nogil=True)
def run(stream, x):
    stream.set_taps(x[:1])
    return fl.convolve(stream.process(x), x)

stream = fl.FIRFilter([1], channels=1, dtype="d", block_size=8)
print(*run(stream, np.array([2.0, 3.0])), len(run.stats.cache_hits))
"""


def test_the_entry_point_waits_for_firlane_and_another_process_uses_the_cache(tmp_path):
    script, cache = tmp_path / "program.py", {"NUMBA_CACHE_DIR": str(tmp_path)}
    script.write_text(PROGRAM)
    assert run_python(script, "numba first", **cache) == ["8.0", "24.0", "18.0", "0"]
    assert run_python(script, "firlane first", **cache) == ["8.0", "24.0", "18.0", "1"]
