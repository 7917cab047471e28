"""The defining sum in extended precision, and the accuracy that the API promises against it."""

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


def _real_convolution(x, taps):
    x, taps = x.astype(np.longdouble), taps.astype(np.longdouble)
    if x.size * taps.size > 2e6 and np.isfinite(x).all() and np.isfinite(taps).all():
        return signal.fftconvolve(x, taps)  # in extended precision too
    with np.errstate(all="ignore"):
        return np.convolve(x, taps)


def _full(x, taps):
    if not np.iscomplexobj(x) and not np.iscomplexobj(taps):
        return _real_convolution(x, taps)
    result = np.empty(x.size + taps.size - 1, np.clongdouble)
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
    actual, expected = actual[finite].astype(np.longdouble), expected[finite].astype(np.longdouble)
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
