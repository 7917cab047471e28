"""The arguments of `convolve_nd` and `convolve_separable`, checked and in one form."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from firlane import _engine
from firlane._support.types import Array

# An array looks like a colour image if its last axis is this short, after others this long.
_MOST_COLOURS, _FEWEST_PIXELS = 4, 64


class Request(NamedTuple):
    x: Array
    filters: tuple[Array, ...]  # one kernel for all the axes, or a line for each
    axes: tuple[int, ...]  # counted from 0
    windows: tuple[tuple[int, int], ...]  # (start, count) of the full result, along each
    padding: str
    method: str
    workers: int
    work: np.dtype[Any]
    dtype: np.dtype[Any]  # of the result

    @property
    def sizes(self) -> tuple[int, ...]:
        """The kernel's, along each axis."""
        return tuple(size for each in self.filters for size in each.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The result's."""
        shape = list(self.x.shape)
        for axis, (_, count) in zip(self.axes, self.windows, strict=True):
            shape[axis] = count
        return tuple(shape)

    def work_type(self, x: Array, taps: Array) -> np.dtype[Any]:
        """That of one step of the work, which is real for as long as it can be."""
        return self.work if "c" in (x.dtype.kind, taps.dtype.kind) else np.finfo(self.work).dtype


class Options(NamedTuple):
    """As the caller gave them."""

    mode: str
    axes: int | Iterable[int] | None
    padding: str
    method: str
    workers: int
    out_dtype: Any


def checked_kernel(kernel: Any) -> tuple[Array, ...]:
    array = _checked_weights(kernel, "kernel")
    if array.size > _engine.MAX_TAPS:
        raise ValueError(
            f"kernel of shape {array.shape} has {array.size:,} weights: use at most "
            f"{_engine.MAX_TAPS:,}, or convolve_separable if it is a product of lines"
        )
    return (array,)


def checked_lines(taps: Any) -> tuple[Array, ...]:
    if isinstance(taps, str | bytes) or not np.iterable(taps):
        raise TypeError(f"taps must be a sequence of filters, one for each axis, not {taps!r}")
    lines = []
    for i, line in enumerate(taps):
        if np.isscalar(line) or getattr(line, "ndim", 1) == 0:
            raise ValueError(
                f"taps[{i}] is the single number {line}: give a 1-D filter for each axis, as in "
                "[taps, taps]"
            )
        lines.append(array := _checked_weights(line, f"taps[{i}]"))
        if array.ndim != 1:
            raise ValueError(
                f"taps[{i}] has shape {array.shape}: give a 1-D filter for each axis, or use "
                "convolve_nd"
            )
        if array.size > _engine.MAX_TAPS:
            raise ValueError(f"taps[{i}] has {array.size:,} taps: use at most {_engine.MAX_TAPS:,}")
    if not lines:
        raise ValueError("taps is empty: give a 1-D filter for each axis")
    return tuple(lines)


def _checked_weights(values: Any, name: str) -> Array:
    array = _engine.checked_array(values, 0, name)
    if not array.size:
        raise ValueError(f"{name} of shape {array.shape} is empty: give at least one weight")
    return array


def checked_request(x: Array, filters: tuple[Array, ...], name: str, options: Options) -> Request:
    """`x` is an array, and `name` is what errors call the filters."""
    sizes = tuple(size for each in filters for size in each.shape)
    axes = _checked_axes(options.axes, x.shape, sizes, name)
    _engine.check_padding(options.padding)
    _engine.check_method(options.method)
    is_complex = any(each.dtype.kind == "c" for each in filters)
    work, dtype = _engine.result_types(x.dtype, is_complex, options.out_dtype)

    # Along an axis where the kernel is one weight, x has channels.
    if len(filters) == 1:
        kept = [i for i, size in enumerate(sizes) if size > 1] or [0]
        filters = (filters[0].reshape([sizes[i] for i in kept]),)
    else:
        kept = [i for i, line in enumerate(filters) if len(line) > 1 or line[0] != 1] or [0]
        filters = tuple(filters[i] for i in kept)
    with np.errstate(over="ignore"):
        real = np.finfo(work).dtype
        filters = tuple(each.astype(work if each.dtype.kind == "c" else real) for each in filters)
    return Request(
        x,
        filters,
        tuple(axes[i] for i in kept),
        tuple(_engine.mode_window(options.mode, x.shape[axes[i]], sizes[i]) for i in kept),
        str(options.padding),
        str(options.method),
        _engine.worker_count(options.workers),
        work,
        dtype,
    )


def _checked_axes(
    axes: int | Iterable[int] | None, shape: tuple[int, ...], sizes: Sequence[int], name: str
) -> tuple[int, ...]:
    rank, count = len(shape), len(sizes)
    spans = f"{name} of shape {sizes} spans {count} axes"
    if name == "taps":
        spans = f"taps has filters for {count} axes"
    if count > rank:
        raise ValueError(f"{spans}, but x of shape {shape} has only {rank}")
    if axes is None:
        _doubt_axes(shape, sizes)
        return tuple(range(rank - count, rank))
    given: Any = axes if np.iterable(axes) and not isinstance(axes, str) else [axes]
    listed = tuple(_engine.whole_number(axis, "each of axes") for axis in given)
    if len(listed) != count:
        raise ValueError(f"{spans}, but axes={listed} names {len(listed)}: name one for each")
    for axis in listed:
        if not -rank <= axis < rank:
            raise np.exceptions.AxisError(
                f"axes={listed}: axis {axis} is out of range for x of shape {shape}: use {-rank} "
                f"to {rank - 1}"
            )
    from_zero = tuple(axis % rank for axis in listed)
    if len(set(from_zero)) < count:
        raise ValueError(f"axes={listed} names an axis of x of shape {shape} twice")
    return from_zero


def _doubt_axes(shape: tuple[int, ...], sizes: Sequence[int]) -> None:
    count = len(sizes)
    if (
        len(shape) > count > 1
        and 1 < shape[-1] <= _MOST_COLOURS
        and sizes[-1] > 1
        and min(shape[-1 - count : -1]) >= _FEWEST_PIXELS
    ):
        likely = tuple(range(len(shape) - 1 - count, len(shape) - 1))
        warnings.warn(
            f"x has shape {shape}, so it is filtered across its last axis of {shape[-1]}: pass "
            f"axes={likely} if those are colours, or axes={tuple(range(-count, 0))} if this is "
            "meant",
            stacklevel=7,
        )


def describe(request: Request) -> str:
    """The job in a few words, for `explain`."""
    lengths = " by ".join(f"{request.x.shape[axis]:,}" for axis in request.axes)
    sizes = " by ".join(f"{size:,}" for size in request.sizes)
    channels = math.prod(n for axis, n in enumerate(request.x.shape) if axis not in request.axes)
    kind = "kernel" if len(request.filters) == 1 else "separable kernel"
    prefix = f"{channels:,} channels of " if channels != 1 else ""
    return f"{prefix}{lengths} samples with a {kind} of {sizes}, in {request.work}"
