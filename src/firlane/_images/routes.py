"""The ways to fill a request's result, and the one function that chooses among them.

Most requests are jobs for the tiles, whose own router is `router.pyx`. A single line is a call of
`convolve`, and several long ones are a call for each.
"""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import as_strided

from firlane import _engine
from firlane._engine.explanation import Estimate, Explanation
from firlane._filtering.explaining import explain_window
from firlane._filtering.router import expected_nanoseconds
from firlane._support.types import Array

from . import correlation, router, slabs
from .job import Job
from .parts import real_jobs
from .request import Request, describe

LINE, TILES, AXIS_BY_AXIS, DEFINING_SUM = "line", "tiles", "axis-by-axis", "kernel-defining-sum"
METHODS = ("direct", "overlap-add", "partitioned")

# A tile holds the whole kernel's box several times over, however few its weights.
_LARGEST_SEPARABLE_BOX = 1 << 20


def choose(request: Request, y: Array) -> tuple[str, str]:
    """A way, and a method for it. "auto" is left to the router of that way."""
    if len(request.axes) == 1:
        return LINE, request.method
    if len(request.filters) == 1:
        if np.isfinite(request.filters[0]).all():
            return TILES, request.method
        return (DEFINING_SUM if request.padding == "zeros" else TILES), "direct"
    if request.method != "auto":
        return _separable_way(request, request.method), request.method
    if not _could_gain_by_fft(request):
        return _separable_way(request, "direct"), "direct"
    if math.prod(request.sizes) > _LARGEST_SEPARABLE_BOX:
        # The methods would differ only in their lines, and weighing them takes milliseconds.
        return AXIS_BY_AXIS, "overlap-add"
    seconds = {method: _estimate(request, y, method).nanoseconds for method in METHODS}
    method = min(seconds, key=seconds.__getitem__)
    return _separable_way(request, method), method


def _separable_way(request: Request, method: str) -> str:
    suits_tiles = (
        method == "direct"
        and math.prod(request.sizes) <= _LARGEST_SEPARABLE_BOX
        and all(each.dtype.kind != "c" and np.isfinite(each).all() for each in request.filters)
    )
    return TILES if suits_tiles else AXIS_BY_AXIS


def _could_gain_by_fft(request: Request) -> bool:
    """Whether the longest line would go by FFT along one long signal, where that gains most."""
    taps, samples = max(request.filters, key=len), math.prod(request.shape)
    is_double, parts = request.work.char in "dD", 1 + (taps.dtype.kind == "c")
    job = samples, len(taps), samples, 1, is_double, 1, parts
    return expected_nanoseconds(*job, False) < expected_nanoseconds(*job, True)


def fill(request: Request, y: Array) -> None:
    """Make the result in `y`, which is not empty, and may lie on x."""
    way, method = choose(request, y)
    if way != LINE and np.may_share_memory(request.x, y):
        if _is_same_view(request.x, y):
            method = _final_method(request, y, way, method)  # one for all the slabs
            slabs.in_place(fill, request._replace(method=method), y)
            return
        request = request._replace(x=request.x.copy())
    if way == LINE:
        slabs.convolve_line(request, request.x, 0, method, y, y.dtype)
    elif way == TILES:
        for job in _jobs(request, y, method):
            correlation.run(job)
        if y.dtype.kind == "c" and all(a.dtype.kind != "c" for a in (request.x, *request.filters)):
            y.imag = 0
    else:
        _engine.route_ran(way)
        by_slabs = slabs.axis_by_axis if way == AXIS_BY_AXIS else slabs.defining_sum
        by_slabs(request._replace(method=method), y)


def _is_same_view(x: Array, y: Array) -> bool:
    same_layout = (x.shape, x.strides, x.itemsize) == (y.shape, y.strides, y.itemsize)
    return same_layout and x.ctypes.data == y.ctypes.data


def _jobs(request: Request, y: Array, method: str) -> list[Job]:
    jobs = real_jobs(
        request.x,
        y,
        request.filters[0] if len(request.filters) == 1 else request.filters,
        request.axes,
        tuple(start for start, _ in request.windows),
        padding=request.padding,
        double_precision=request.work.char in "dD",
        flush_subnormals=True,
    )
    for job in jobs:
        job.method, job.workers = method, request.workers
    return jobs


def _final_method(request: Request, y: Array, way: str, method: str) -> str:
    return router.chosen_method(_jobs(request, y, method)[0]) if way == TILES else method


def explain(request: Request, out: Array | None) -> Explanation:
    """`out` has been checked."""
    y = _stand_in(request.shape, request.dtype) if out is None else out
    if len(request.axes) == 1:
        return _explain_line(request, request.x, 0, request.method, out, request.dtype)
    if not y.size:
        method = "direct" if request.method == "auto" else request.method
        return Explanation.of(method, {method: Estimate("empty", 0)}, describe(request))
    way, method = choose(request, y)
    if way == DEFINING_SUM:
        terms = {"scattered_sample": float(y.size * request.filters[0].size)}
        found = {method: Estimate(way, _engine.price(terms, request.work), terms)}
    elif len(request.filters) > 1:
        found = {each: _estimate(request, y, each) for each in METHODS}
    else:
        by_job = [router.estimates(job) for job in _jobs(request, y, method)]
        names = by_job[0] if np.isfinite(request.filters[0]).all() else ["direct"]
        found = {name: _total(each[name] for each in by_job) for name in names}
    return Explanation.of(_final_method(request, y, way, method), found, describe(request))


def _estimate(request: Request, y: Array, method: str) -> Estimate:
    """That of a separable filter."""
    if _separable_way(request, method) == TILES:
        return router.estimates(_jobs(request, y, method)[0])[method]
    cut, thickness = slabs.slab_axis(request)
    slab, _ = next(slabs.slabs(request._replace(method=method)))
    x, passes = slab.x, []
    for i in slabs.pass_order(slab, cut):
        dtype = slab.work_type(x, slab.filters[i])
        found = _explain_line(slab, x, i, slabs.line_method(slab, i), None, dtype)
        passes.append(found._estimates[found.method])
        shape = list(x.shape)
        shape[slab.axes[i]] = slab.windows[i][1]
        x = np.zeros(shape, dtype)  # real memory: the router reads a signal that becomes the taps
    total = _total(passes, y.shape[cut] / min(thickness, y.shape[cut]))
    return total._replace(route=AXIS_BY_AXIS, detail=f"slabs of {thickness:,} along axis {cut}")


def _explain_line(
    request: Request, x: Array, i: int, method: str, out: Array | None, dtype: np.dtype[np.generic]
) -> Explanation:
    return explain_window(*slabs.line_arguments(request, x, i, method, out, dtype))


def _total(parts: Iterable[Estimate], times: float = 1) -> Estimate:
    listed = list(parts)
    terms: Counter[str] = Counter()
    for part in listed:
        terms.update(part.terms)
    return listed[0]._replace(
        nanoseconds=times * sum(part.nanoseconds for part in listed),
        terms={term: times * count for term, count in terms.items()},
    )


def _stand_in(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    """What lies as a new result would, but has no memory: it is for routers, which touch none."""
    strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    return as_strided(np.empty(1, dtype), shape, strides)
