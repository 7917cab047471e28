"""The defining sum over several axes, on an array that NumPy has padded."""

import functools

import numpy as np
from oracle import defining_sum

MODES = ("full", "same", "valid")
PADDINGS = ("zeros", "edge", "reflect", "symmetric", "wrap", "odd")
METHODS = ("direct", "overlap-add", "partitioned")


def outer(lines):
    return functools.reduce(np.multiply.outer, [np.asarray(line) for line in lines])


def wide(array):
    return np.asarray(array, np.result_type(array, np.float64))


def _padded(x, axis, before, after, padding):
    """NumPy reflects in steps that go astray past one period, so this pads by less each time."""
    widths = [(0, 0)] * x.ndim
    if padding != "odd" or x.shape[axis] == 1:
        widths[axis] = before, after
        return np.pad(x, widths, {"zeros": "constant", "odd": "edge"}.get(padding, padding))
    size, step = x.shape[axis], x.shape[axis] - 1
    widths[axis], turns = (step, step), -(-max(before, after) // step)
    for _ in range(turns):
        x = np.pad(x, widths, "reflect", reflect_type="odd")
    return np.take(x, range(turns * step - before, turns * step + size + after), axis)


def padded_for(x, sizes, mode, axes, padding):
    """The array whose "valid" outputs are those of the mode."""
    for axis, size in zip(axes, sizes, strict=True):
        after = {"full": size - 1, "same": (size - 1) // 2, "valid": 0}[mode]
        x = _padded(x, axis, {"same": size // 2}.get(mode, after), after, padding)
    return x


def expected(x, kernel, mode="full", axes=None, padding="zeros"):
    """For finite values, to the last bit or so of a double. Laid end to end, the rows are one
    signal, and the kernel is one filter with zeros between its own."""
    kernel, count = wide(kernel), np.ndim(kernel)
    axes, last = range(-count, 0) if axes is None else axes, range(-count, 0)
    x = np.moveaxis(padded_for(wide(x), kernel.shape, mode, axes, padding), axes, last)
    box = x.shape[-count:]
    kept = (..., *(slice(size - 1, None) for size in kernel.shape))
    if not x[kept].size:
        return np.moveaxis(x[kept].astype(np.result_type(x, kernel)), last, axes)
    taps = np.pad(
        kernel, [(0, 0), *((0, n - m) for n, m in zip(box[1:], kernel.shape[1:], strict=True))]
    )
    flat = defining_sum(x.reshape(*x.shape[:-count], -1), taps.ravel(), "causal")
    return np.moveaxis(flat.reshape(x.shape)[kept], last, axes)


def shifted_sum(x, kernel):
    """The full result in double, a weight at a time, so that NaN and infinity meet no zeros."""
    y = np.zeros([n + m - 1 for n, m in zip(x.shape, kernel.shape, strict=True)])
    with np.errstate(invalid="ignore"):
        for place in np.ndindex(kernel.shape):
            index = tuple(slice(k, k + n) for k, n in zip(place, x.shape, strict=True))
            y[index] += float(kernel[place]) * wide(x)
    return y
