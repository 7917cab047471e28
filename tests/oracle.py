"""The defining sum beyond double precision, and the accuracy that the API promises against it."""

import numpy as np
from scipy import signal

METHODS = ("direct", "overlap-add", "partitioned", "auto")
MODES = ("full", "same", "valid", "causal")
REAL_TYPES = (np.float32, np.float64)
TYPES = (*REAL_TYPES, np.complex64, np.complex128)


def noise(shape, dtype=np.float64, seed=0):
    rng = np.random.default_rng([seed, *np.atleast_1d(shape)])
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def _exponent(values):
    """The least power of two, as its exponent, that is above all the finite `values`."""
    return int(np.frexp(np.abs(values).max(initial=0))[1])


def _finite_convolution(x, taps):
    """Correct to the last bit or so of a double, on every platform.

    Long double would not do: it is double on Windows and Apple silicon. Instead both are scaled
    by powers of two and split into small integers, whose convolution is exact, and fractions,
    whose share of the result and so of its rounding error is 2**-bits.
    """
    products = x.size * taps.size
    bits = int(46 - np.log2(products) / 2) // 2  # so that an FFT's error stays far below 1/2
    shifts = bits - _exponent(x), bits - _exponent(taps)
    x, taps = np.ldexp(x, shifts[0]), np.ldexp(taps, shifts[1])
    whole_x, whole_taps = np.rint(x), np.rint(taps)
    convolve = signal.fftconvolve if products > 2e6 else np.convolve
    rest = convolve(x - whole_x, taps) + convolve(whole_x, taps - whole_taps)
    return np.ldexp(np.rint(convolve(whole_x, whole_taps)) + rest, -sum(shifts))


def _real_convolution(x, taps):
    pair = x.astype(np.float64), taps.astype(np.float64)
    with np.errstate(all="ignore"):
        result = _finite_convolution(*(np.where(np.isfinite(a), a, 0) for a in pair))
        if all(np.isfinite(a).all() for a in pair):
            return result
        # Where NaN and infinity land depends only on the signs of the other values.
        marks = np.convolve(*(np.where(np.isfinite(a), np.sign(a), a) for a in pair))
    return np.where(np.isfinite(marks), result, marks)


def _full(x, taps):
    if not np.iscomplexobj(x) and not np.iscomplexobj(taps):
        return _real_convolution(x, taps)
    result = np.empty(x.size + taps.size - 1, np.complex128)
    result.real = _real_convolution(x.real, taps.real)
    result.imag = _real_convolution(x.imag, taps.real) if np.iscomplexobj(x) else 0
    if np.iscomplexobj(taps):
        with np.errstate(all="ignore"):
            result.real -= _real_convolution(x.imag, taps.imag) if np.iscomplexobj(x) else 0
            result.imag += _real_convolution(x.real, taps.imag)
    return result


def per_channel(function, x, taps, axis):
    """Apply function(one signal, one filter) over the broadcast channels."""
    x, taps = np.moveaxis(np.asarray(x), axis, -1), np.asarray(taps)
    taps = np.moveaxis(taps, axis if taps.ndim > 1 else 0, -1)
    shape = np.broadcast_shapes(x.shape[:-1], taps.shape[:-1])
    x, taps = (np.broadcast_to(a, (*shape, a.shape[-1])) for a in (x, taps))
    rows = np.array([function(x[channel], taps[channel]) for channel in np.ndindex(shape)])
    return np.moveaxis(rows.reshape(*shape, rows.shape[-1]), -1, axis)


def defining_sum(x, taps, mode="full", axis=-1):
    def one(x, taps):
        n, m = x.size, taps.size
        start, end = {
            "full": (0, n + m - 1),
            "same": ((m - 1) // 2, (m - 1) // 2 + n),
            "valid": (m - 1, n),
            "causal": (0, n),
        }[mode]
        return _full(x, taps)[start:end]

    return per_channel(one, x, taps, axis)


def assert_accurate(actual, expected, tap_count=1, method="direct", size=None):
    """Within the promised relative L2 error, with NaN and infinity in the very same places.

    `size` is the outputs' typical size, for results too short to show it.
    """
    assert actual.shape == expected.shape
    epsilon = np.finfo(actual.dtype).eps
    if np.iscomplexobj(actual):
        actual, expected = (np.stack([a.real, a.imag]) for a in (actual, expected))
        size = size and size / np.sqrt(2)
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(actual[~finite], expected[~finite])
    # A power of two scales both exactly, so that their squares neither overflow nor vanish.
    shift = -_exponent(expected[finite])
    wide = np.result_type(expected, np.float64)
    actual, expected = (np.ldexp(a[finite].astype(wide), shift) for a in (actual, expected))
    size = size and np.ldexp(float(size), shift)
    allowed = 8 if method in ("overlap-add", "partitioned") else max(8, np.sqrt(tap_count) / 2)
    norm = np.linalg.norm(expected) if size is None else size * np.sqrt(expected.size)
    assert np.linalg.norm(actual - expected) <= allowed * epsilon * norm


def typical_output(x, taps):
    """The root mean square of noise `x` under one filter of `taps`, away from the ends."""
    finite = np.abs(x[np.isfinite(x)]).astype(np.float64)
    return np.sqrt(np.mean(finite**2)) * np.linalg.norm(taps.astype(np.complex128))


def cut(x, lengths, axis=-1):
    """Blocks of x, with the lengths repeated until it is used up."""
    ends = np.cumsum(np.resize(lengths, 2 * len(lengths) * (x.shape[axis] // sum(lengths) + 1)))
    return np.split(x, ends[ends < x.shape[axis]], axis=axis)


def run_stream(stream, blocks, axis=-1):
    return np.concatenate([*map(stream.process, blocks), stream.flush()], axis=axis)
