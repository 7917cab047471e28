import tracemalloc

import numpy as np
import pytest
from oracle import METHODS, noise

import firlane as fl
from firlane._filtering.convolution import ROUTES

NAN_TAPS = np.array([1, np.nan, 2])
# The route, a call's shape, type and taps, and its options.
CASES = [
    ("empty", (0,), "f", noise(5), {}),
    ("one-row", (100,), "f", noise(5), {}),
    ("one-row", (5,), "h", noise(100), {"out_dtype": "h"}),
    ("short-rows", (300, 200), "f", noise(5), {}),
    ("short-rows", (200,), "f", noise((4, 5)), {}),
    ("frames", (9000, 2), "f", noise(7), {"axis": 0}),
    ("frames", (500, 67), "h", noise(7), {"axis": 0, "out_dtype": "h", "padding": "odd"}),
    ("frames", (9000,), "F", noise(7), {}),
    ("frames", (90_000,), "h", noise(7), {}),
    ("rows", (90_000,), "f", noise(7), {}),
    ("rows", (9000, 2), "f", noise((7, 2)), {"axis": 0}),
    ("frames-with-history", (9000,), "F", noise(3, "F"), {"method": "direct"}),
    ("blocks", (90_000,), "d", noise(700), {}),
    ("blocks", (90_000, 3), "f", noise(700), {"axis": 0, "workers": 2}),
    ("pair-blocks", (90_000,), "F", noise(700, "F"), {}),
    ("partitions", (9000,), "f", noise(3000), {"method": "partitioned"}),
    ("defining-sum", (9000,), "f", NAN_TAPS, {}),
]
# A route that takes only the bulk of a signal leaves its ends to another.
ALSO = {"frames-with-history": {"rows"}, "pair-blocks": {"blocks"}, "defining-sum": {"rows"}}


def test_the_cases_cover_every_route():
    assert {case[0] for case in CASES} == {*ROUTES, "empty", "defining-sum"}


@pytest.mark.parametrize(("route", "shape", "dtype", "taps", "options"), CASES)
def test_the_route_named_is_the_one_that_runs(
    route, shape, dtype, taps, options, routes_run, instruction_set
):
    x = noise(shape, dtype)
    answer = fl.explain(fl.convolve, x, taps, **options)
    assert (answer.route, routes_run) == (route, set())
    y = fl.convolve(x, taps, **options)
    assert routes_run == {route, *ALSO.get(route, ())}
    forced = fl.convolve(x, taps, **{**options, "method": answer.method})
    np.testing.assert_allclose(y, forced, rtol=1e-4, atol=1 if y.dtype.kind == "i" else 1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_matrices_and_zero_phase(method, routes_run):
    x = noise((2, 30_000))
    for function, taps in ((fl.convolve_matrix, noise((3, 2, 900))), (fl.zero_phase, noise(900))):
        answer = fl.explain(function, x, taps, method=method)
        routes_run.clear()
        function(x, taps, method=method)
        assert answer.route in routes_run
        assert answer.method == method or method == "auto"
        assert answer.seconds["direct"] > 2 * answer.seconds["overlap-add"] > 0


def test_two_passes_are_added_up():
    x, taps = noise(30_000), noise(50)
    one, two = (fl.explain(fl.zero_phase, x, each) for each in (taps, 1e12 * taps))
    assert "two passes" in str(two)
    assert "two passes" not in str(one)
    alone = fl.explain(fl.convolve, x, taps).seconds["overlap-add"]
    assert two.seconds["overlap-add"] == pytest.approx(2 * alone, rel=0.3)


def test_it_prints_a_few_plain_lines():
    answer = fl.explain(fl.convolve, np.ones((48_000, 2), "h"), np.ones(999), axis=0, out_dtype="h")
    lines = str(answer).splitlines()
    assert lines[0].endswith(
        "48,000 samples by 999 taps, 2 channels out, in float32, stored as int16"
    )
    assert "overlap-add (FFT of " in lines[1]
    assert len(lines) == 4
    assert answer.seconds.keys() == {"direct", "overlap-add", "partitioned"}


def test_nothing_is_filtered_or_allocated():
    out = np.full(100, 7.0)
    fl.explain(fl.convolve, np.ones(100), [1, 2], "same", out=out)
    fl.explain(fl.zero_phase, np.ones(100), [1, 2], out=out)
    assert (out == 7).all()
    endless = np.broadcast_to(1.0, 10**13)
    tracemalloc.start()
    try:
        for function in (fl.convolve, fl.zero_phase):
            assert fl.explain(function, endless, np.ones(99)).seconds["direct"] > 1000
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("function", [fl.convolve, fl.zero_phase])
@pytest.mark.parametrize(
    "options",
    [
        {"axis": 3},
        {"method": "fast"},
        {"workers": 0},
        {"out": np.ones(3)},
        {"out_dtype": bool},
        {"taps": []},
        {"taps": np.ones((3, 2))},
        {"taps": [1j], "out_dtype": "f"},
    ],
)
def test_arguments_are_checked_as_the_call_checks_them(function, options):
    arguments = {"x": np.ones((2, 50)), "taps": [1, 2], **options}
    with pytest.raises((ValueError, TypeError)) as called:
        function(**arguments)
    with pytest.raises(called.type) as explained:
        fl.explain(function, **arguments)
    assert str(explained.value) == str(called.value)


def test_other_functions_are_refused():
    with pytest.raises(TypeError, match="whole-array filters, not convolve"):
        fl.explain(np.convolve, [1], [1])
    with pytest.raises(TypeError, match=r"convolve\(\) missing"):
        fl.explain(fl.convolve, [1])


def test_a_dask_array_is_explained_by_its_chunks():
    da = pytest.importorskip("dask.array")
    x, taps = da.ones((4, 10**7), chunks=(2, 10**5)), noise((4, 300))
    for function in (fl.convolve, fl.zero_phase):
        chunk = fl.explain(function, np.ones((2, 10**5)), taps[:2])
        whole = fl.explain(function, x, taps)
        assert whole.route == chunk.route
        assert whole.seconds["direct"] == pytest.approx(200 * chunk.seconds["direct"])
    assert "100 chunks" in str(fl.explain(fl.convolve_matrix, x, noise((1, 4, 9))))
