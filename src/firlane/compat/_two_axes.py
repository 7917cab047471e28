"""Kernels of two or more axes in `scipy.signal`, for the calls that their rules take."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from firlane._engine import mode_window, new_result, price
from firlane._images.correlation import run
from firlane._images.job import Job
from firlane._images.parts import real_jobs
from firlane._images.router import chosen_method, estimates, expected_nanoseconds
from firlane._support.types import Array
from firlane.compat import _reasons, _rules, _state
from firlane.compat._arrays import DType

Sizes = tuple[int, ...]


def with_boundary(
    in1: Array, in2: Array, mode: str, padding: str, fill: float, dtype: DType, is_correlation: bool
) -> Array | str:
    """`convolve2d` or `correlate2d`."""
    swapped = mode == "valid" and in2.size > in1.size
    image, kernel = (in2, in1) if swapped else (in1, in2)
    if not np.isfinite(kernel).all():
        return _reasons.BEYOND_LIMITS
    starts, shape = zip(*map(mode_window, [mode] * 2, image.shape, kernel.shape), strict=True)
    if is_correlation:
        kernel = kernel[::-1, ::-1].conj()
        if mode == "same":  # It centres an even kernel on the other sample.
            starts = tuple(size // 2 for size in kernel.shape)
    if fill and padding == "constant" and image.dtype.kind == "c":  # Only one part is filled.
        image = np.pad(image, [(size - 1, size - 1) for size in kernel.shape], constant_values=fill)
        starts = tuple(start + size - 1 for start, size in zip(starts, kernel.shape, strict=True))

    y = new_result(shape, dtype, None)
    target = y[::-1, ::-1] if swapped and is_correlation else y
    options = {"padding": padding, "fill": fill, "double_precision": dtype.char in "dD"}
    _run_all(_jobs(partial(real_jobs, image, target, kernel, (0, 1), starts, **options), True))
    return y


def window(
    x: Array, kernel: Array, starts: Sizes, counts: Sizes, axes: Sizes, dtype: DType, direct: bool
) -> Array | str:
    """`counts` samples of the full convolution from `starts` on. The other axes broadcast."""
    if math.prod(kernel.shape[axis] for axis in axes) > math.prod(x.shape[axis] for axis in axes):
        x, kernel = kernel, x
    if not np.isfinite(kernel).all():  # It would meet the zeros around the image.
        return _reasons.BEYOND_LIMITS
    shape = list(map(max, x.shape, kernel.shape))
    for axis, count in zip(axes, counts, strict=True):
        shape[axis] = count
    y = new_result(tuple(shape), dtype, None)
    options = {"padding": "zeros", "double_precision": dtype.char in "dD"}

    kernels = [1 if axis in axes else size for axis, size in enumerate(kernel.shape)]
    for place in np.ndindex(*kernels):
        own = tuple(
            slice(i, i + 1) if n > 1 else slice(None) for i, n in zip(place, kernels, strict=True)
        )
        part = tuple(cut if n > 1 else slice(None) for cut, n in zip(own, x.shape, strict=True))
        weights = kernel[own].squeeze()
        jobs = _jobs(partial(real_jobs, x[part], y[own], weights, axes, starts, **options), direct)
        if not any(place) and not _beats_scipy(jobs, x, kernel, y, axes, direct):
            return _reasons.NO_FASTER
        _run_all(jobs)
    return y


def _jobs(make: Callable[..., list[Job]], direct: bool) -> list[Job]:
    """`direct` says that the original sums directly. So do we, unless the options allow an FFT and
    it is the faster."""
    if direct and not _state.sums_directly(lambda: _seconds(make())):
        direct = chosen_method(make()[0]) == "direct"
    jobs = make(guarded=direct)
    for job in jobs:
        job.method, job.workers = "direct" if direct else "auto", _state.current().workers
    return jobs


def _run_all(jobs: list[Job]) -> None:
    for job in jobs:
        run(job)


def _seconds(jobs: list[Job]) -> dict[str, float]:
    total: Counter[str] = Counter()
    for job in jobs:
        total.update({method: each.nanoseconds for method, each in estimates(job).items()})
    return {method: 1e-9 * nanoseconds for method, nanoseconds in total.items()}


def _beats_scipy(
    jobs: list[Job], x: Array, kernel: Array, y: Array, axes: Sizes, direct: bool
) -> bool:
    """Whether we are faster than SciPy's FFT or direct form. `jobs` are those of one kernel."""
    weights = math.prod(kernel.shape[axis] for axis in axes)
    kernels = kernel.size // weights
    if _rules.is_any_size() or (kernels == 1 and (direct or 16 * weights <= x.size)):
        return True  # By a wide margin, which a small call would lose in asking.
    theirs = {"signal_direct_product": float(y.size * weights)}
    if not direct:
        full = math.prod(x.shape[axis] + kernel.shape[axis] - 1 for axis in axes)
        planes = y.size // math.prod(y.shape[axis] for axis in axes)
        theirs = {"signal_fft_call": 1, "signal_fft_sample": planes * full * y.itemsize / 8}
    ours = sum(map(expected_nanoseconds, jobs)) + price({"signal_kernel": len(jobs)}, y.real.dtype)
    return kernels * ours < price(theirs, y.real.dtype)
