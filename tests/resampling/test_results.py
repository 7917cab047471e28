"""`out`, `out_dtype` and `explain`."""

import pickle
import tracemalloc

import numpy as np
import pytest
from oracle import cut, noise, run_stream

import firlane as fl

KINDS = [
    (3, 2, {}),
    (160, 441, {"quality": "high"}),
    (1, 2, {"taps": noise(801) / 20, "method": "auto"}),
    (1, 70_001, {"padding": "edge"}),
]
each_kind = pytest.mark.parametrize(("up", "down", "options"), KINDS)


def rounded(values, dtype):
    if np.dtype(dtype).kind in "fc":
        return values.astype(dtype)
    limits = np.iinfo(dtype)
    return np.clip(np.rint(np.nan_to_num(values)), limits.min, limits.max).astype(dtype)


@each_kind
@pytest.mark.parametrize(
    ("dtype", "out_dtype", "work"),
    [("h", "h", "f"), ("h", "B", "f"), ("i", ">i2", "d"), ("f", "d", "d"), ("d", "F", "d")],
)
def test_out_dtype_rounds_the_result_of_the_working_type(up, down, options, dtype, out_dtype, work):
    x = rounded(25_000 * noise((3000, 3)) + 3000, dtype)
    options = {**options, "axis": 0}
    y = fl.resample(x, up, down, out_dtype=out_dtype, **options)
    assert y.dtype == out_dtype
    exact = fl.resample(x.astype(work), up, down, **options)
    np.testing.assert_array_equal(y, rounded(exact, out_dtype))
    if down < 1000:
        blocks = cut(x, [7, 900], 0)
        stream = fl.Resampler(up, down, out_dtype=out_dtype, **options)
        pieces = [stream.process(blocks[0])]
        stream = pickle.loads(pickle.dumps(stream))
        pieces += [*map(stream.process, blocks[1:]), stream.flush(), stream.flush()]
        assert {piece.dtype for piece in pieces} == {np.dtype(out_dtype)}
        np.testing.assert_allclose(np.concatenate(pieces[:-1]), y.astype(complex), 0, 1)


def test_nan_becomes_zero_and_real_from_complex_is_refused():
    assert fl.resample([np.nan, 1e9, -1e9], 1, 1, out_dtype="h").tolist() == [0, 32767, -32768]
    with pytest.raises(TypeError, match="complex"):
        fl.resample([1j], 2, 1, out_dtype="d")
    stream = fl.Resampler(2, 1, out_dtype="d")
    with pytest.raises(TypeError, match="complex"):
        stream.process([1j])
    assert len(run_stream(stream, [[1]])) == 2


@each_kind
def test_out_may_lie_anywhere(up, down, options):
    x = noise((2, 5000))
    expected = fl.resample(x, up, down, **options)
    count = expected.shape[1]
    shared = np.zeros((2, 8000))
    shared[:, :5000] = x
    for source, out in (x, np.empty((2 * count, 2))[::-2].T), (shared[:, :5000], shared[:, :count]):
        assert fl.resample(source, up, down, out=out, workers=2, **options) is out
        np.testing.assert_allclose(out, expected, 0, 1e-13)
    with pytest.raises(ValueError, match="out has shape"):
        fl.resample(x, up, down, out=np.empty((2, count + 1)), **options)
    with pytest.raises(TypeError, match="out has dtype"):
        fl.resample(x, up, down, out=np.empty((2, count)), out_dtype="f", **options)


@pytest.mark.parametrize("options", [{}, {"mode": "causal"}, {"phase": "minimum"}])
def test_dask(options):
    da = pytest.importorskip("dask.array")
    x = rounded(9000 * noise(6000), "h")
    options = {"quality": "high", "out_dtype": "h", "padding": "reflect", **options}
    lazy = fl.resample(da.from_array(x, 1500), 160, 147, **options)
    assert lazy.dtype == "h"
    expected = fl.resample(x, 160, 147, **options)
    np.testing.assert_allclose(lazy.compute(scheduler="sync"), expected, 0, 1)
    assert fl.explain(fl.resample, da.from_array(x, 1500), 160, 147, **options).seconds
    with pytest.raises(TypeError, match="Dask"):
        fl.resample(da.from_array(x, 1500), 160, 147, out=expected, **options)


@pytest.mark.parametrize("quality", [None, "high"])
def test_a_probes_memory_map_needs_a_small_work_area(tmp_path, quality):
    x = np.memmap(tmp_path / "x", "h", "w+", shape=(24_000, 384))
    y = np.memmap(tmp_path / "y", "h", "w+", shape=(2000, 384))
    x[:] = 1000
    tracemalloc.start()
    try:
        fl.resample(x, 2500, 30_000, quality=quality, axis=0, out=y, out_dtype="h")
        assert tracemalloc.get_traced_memory()[1] < 8e6
    finally:
        tracemalloc.stop()
    assert (y[200:-200] == 1000).all()


def test_explain_names_the_route_that_runs(routes_run):
    seen = set()
    for up, down, options in [*KINDS, (1, 70_001, {}), (np.pi, 1, {}), (1, 1, {"quality": "fast"})]:
        for method in None, "auto", "direct", "overlap-save":
            for length in (1, 9, 60, 20_000) if down < 1000 else (9,):
                x, given = np.ones(length), {**options, "method": method}
                routes_run.clear()
                answer = fl.explain(fl.resample, x, up, down, **given)
                assert not routes_run
                fl.resample(x, up, down, **given)
                assert routes_run == {answer.route}, (up, down, method, length)
                assert answer.method in answer.seconds
                assert method in (None, "auto", answer.method)
                seen.add((answer.method, answer.route))
    assert seen == {
        ("direct", "polyphase"),
        ("overlap-save", "polyphase"),
        ("overlap-save", "polyphase-fft"),
    }


@pytest.mark.parametrize(
    "slip", [{"padding": "?"}, {"workers": 0}, {"out": np.empty(3)}, {"axis": 1}, {"mode": "valid"}]
)
def test_explain_refuses_what_the_call_refuses(slip):
    with pytest.raises(ValueError) as called:
        fl.resample(np.ones(9), 3, 2, **slip)
    with pytest.raises(ValueError) as explained:
        fl.explain(fl.resample, np.ones(9), 3, 2, **slip)
    assert str(called.value) == str(explained.value)
