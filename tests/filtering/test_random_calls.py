"""Every option at once, with the degenerate cases drawn often: one channel, one tap, filters of
zeros, matrices with no paths, and taps that are not finite. Fresh memory is poisoned throughout."""

import numpy as np
import pytest
from oracle import METHODS, MODES, cut, defining_sum, noise, run_stream

import firlane as fl
from firlane._engine import new_result

PADS = {"zeros": "constant", "odd": "reflect", "edge": "edge", "reflect": "reflect", "wrap": "wrap"}


def test_fresh_results_are_poisoned():
    assert np.isnan(new_result((3, 500), np.complex64).view(np.float32)).all()


def padded_sum(x, taps, mode, padding):
    """Channels by time, each by its own filter."""
    if padding == "zeros":
        return defining_sum(x, taps, mode)
    n, m = x.shape[-1], taps.shape[-1]
    turned = {"reflect_type": "odd"} if padding == "odd" else {}
    wide = np.pad(
        x.astype(np.result_type(x, float)), [(0, 0), (m - 1,) * 2], PADS[padding], **turned
    )
    start, end = {"full": (0, n + m - 1), "valid": (m - 1, n), "causal": (0, n)}.get(
        mode, ((m - 1) // 2, (m - 1) // 2 + n)
    )
    return defining_sum(wide, taps, "valid")[..., start:end]


def draw(rng):
    """A signal as channels by time, and taps that are a matrix if they have three axes."""

    def pick(*values):
        return values[rng.integers(len(values))]

    channels, n, m = pick(1, 1, 2, 3, 17), pick(1, 2, 30, 700, 4500), pick(1, 1, 2, 9, 70, 300)
    seed = rng.integers(999)
    x = (99 * noise((channels, n), complex, seed)).real if rng.random() < 0.7 else None
    x = noise((channels, n), pick(*"FD"), seed) if x is None else x.astype(pick(*"fdh"))
    shape = pick((), (), (channels,), (channels if channels > 1 else 3,), (pick(1, 2), channels))
    taps = noise((*shape, m), pick(*"fffF"), seed + 1)
    taps[rng.random(shape) < pick(0, 0, 0.5, 1)] = 0
    if rng.random() < 0.15:
        taps.flat[rng.integers(taps.size)] = pick(np.nan, np.inf)
    options = {"mode": pick(*MODES), "padding": pick("zeros", *PADS), "method": pick(*METHODS)}
    if options["padding"] == "odd" and np.isinf(taps).any():
        options["padding"] = "edge"  # whether a sum that is nearly zero times infinity is NaN
    is_complex = "c" in (x.dtype.kind, taps.dtype.kind)
    return x, taps, options, pick(None, None, *("FD" if is_complex else "fdF")), pick(0, 1)


def check(y, expected, x, taps):
    y, expected = (np.stack([each.real, each.imag]) for each in (y, expected))
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(y[~finite], expected[~finite])
    gain = np.linalg.norm(np.nan_to_num(taps, posinf=0))
    scale = gain * np.abs(x.astype(complex)).max() + np.abs(expected[finite]).max(initial=0)
    np.testing.assert_allclose(y[finite], expected[finite], rtol=0, atol=1e-4 * scale)


@pytest.mark.parametrize("seed", range(6))
def test_random_calls(seed, instruction_set, routes_run):
    rng = np.random.default_rng([seed, len(instruction_set)])
    for _ in range(25):
        x, taps, options, out_dtype, axis = draw(rng)
        matrix = taps.ndim == 3

        def expect(mode, padding, x=x, taps=taps, matrix=matrix):
            if not matrix:
                return padded_sum(x, taps, mode, padding)
            with np.errstate(invalid="ignore"):
                return np.array([padded_sum(x, row, mode, padding).sum(0) for row in taps])

        def laid(array, axis=axis):
            return array if axis else array.T.copy()

        function, given = (fl.convolve_matrix, taps) if matrix else (fl.convolve, laid(taps))
        arguments = {"axis": axis, "out_dtype": out_dtype, **options}
        route = fl.explain(function, laid(x), given, **arguments).route
        routes_run.clear()
        y = function(laid(x), given, **arguments)
        assert route in routes_run
        check(laid(y), expect(options["mode"], options["padding"]), x, taps)
        if np.isfinite(taps).all():
            make = fl.MatrixFilter if matrix else fl.FIRFilter
            stream = make(given, axis=axis, method=options["method"], out_dtype=out_dtype)
            y = run_stream(stream, cut(laid(x), [1, 1000], axis), axis)
            check(laid(y), expect("full", "zeros"), x, taps)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("wild", [slice(7, 8), slice(0, 50, 49), slice(None)])
def test_a_tap_that_is_not_finite_sends_only_its_own_pair_the_slow_way(wild, value, monkeypatch):
    from firlane._filtering.defining_sum import DefiningSum

    x, taps = noise((6, 40), "f"), noise((6, 50), "f")
    clean = fl.convolve(x, taps, "same", method="direct")
    taps[4, wild] = value
    expected, slow, path = defining_sum(x, taps, "same"), [], DefiningSum._path
    monkeypatch.setattr(DefiningSum, "_path", lambda *given: slow.append(1) or path(*given))
    fl.convolve(x, taps, "same", method="direct", out=x)
    assert len(slow) == 1
    check(x, expected, noise((6, 40)), taps)
    np.testing.assert_array_equal(np.delete(x, 4, 0), np.delete(clean, 4, 0))
