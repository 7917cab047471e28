"""`firlane.convolve`, and `firlane.compat.numpy`'s two functions, on one-dimensional arrays."""

from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core.errors import TypingError
from numba.core.typing.npydecl import parse_dtype
from numba.extending import overload, register_jitable
from numba.np.numpy_support import as_dtype

from firlane import _engine
from firlane._c_api.table import METHODS, PADDINGS
from firlane._filtering.convolve import convolve
from firlane.compat import numpy as drop_in

from .calls import call, is_omitted

_NAMES = {
    "mode": ("full", "same", "valid", "causal"),
    "NumPy mode": ("full", "same", "valid"),
    "method": METHODS,
    "padding": PADDINGS,
}
_FULL, _SAME, _VALID = range(3)
_DIRECT = METHODS.index("direct")
_MAX_TAPS = _engine.MAX_TAPS
# Up to this many products, a plain loop is done before the engine has its arrays.
_FEW_PRODUCTS = 1000


def _place(kind: str, name: str) -> int:
    """Where a name stands in `_NAMES[kind]`."""
    raise NotImplementedError("only Numba calls this")


@overload(_place, prefer_literal=True)
def _find_place(kind, name):
    """A literal is looked up here, which spares compiling a comparison of strings."""
    if not isinstance(kind, types.StringLiteral):
        return None
    names = _NAMES[kind.literal_value]
    unknown = f"unknown {kind.literal_value}: use one of {', '.join(names)}"
    known = getattr(name, "literal_value", getattr(name, "value", None))
    if known in names:
        found = names.index(known)
        return lambda kind, name: found
    if not isinstance(name, types.UnicodeType | types.StringLiteral):
        raise TypingError(unknown)

    def search(kind, name):
        for place in range(len(names)):
            if names[place] == name:
                return place
        raise ValueError(unknown)

    return search


def _vector(array: Any) -> tuple[int, int, int, int]:
    """An array as the C interface's `Vector`."""
    raise NotImplementedError("only Numba calls this")


@overload(_vector)
def _describe_vector(array):
    number = as_dtype(array.dtype).num
    return lambda array: (np.intp(array.ctypes.data), number, array.size, array.strides[0])


def _sample_type(array: Any, name: str) -> np.dtype[Any]:
    if not (
        isinstance(array, types.Array)
        and array.ndim == 1
        and isinstance(array.dtype, types.Number | types.Boolean)
    ):
        raise TypingError(f"under Numba, {name} must be a 1-D array of numbers, not {array}")
    dtype: np.dtype[Any] = as_dtype(array.dtype)
    return dtype


@register_jitable
def _window(mode, samples, taps):
    """The start and count of a mode's outputs."""
    if mode == _FULL:
        return 0, samples + taps - 1 if samples else 0
    if mode == _VALID:
        return taps - 1, max(samples - taps + 1, 0)
    return (taps - 1) // 2 if mode == _SAME else 0, samples


@overload(convolve, prefer_literal=True)
def _convolve(
    x,
    taps,
    mode="full",
    padding="zeros",
    axis=-1,
    method="auto",
    workers=1,
    out=None,
    out_dtype=None,
):
    operands = np.ones(1, _sample_type(x, "x")), np.ones(1, _sample_type(taps, "taps"))
    converts = int(not is_omitted(out_dtype))
    wanted = parse_dtype(out_dtype) if converts else None
    if converts and wanted is None:
        raise TypingError(f"out_dtype must be a NumPy type, not {out_dtype}")
    try:
        dtype = convolve(*operands, out_dtype=as_dtype(wanted) if converts else None).dtype
    except (TypeError, ValueError) as error:
        raise TypingError(str(error)) from None
    if not is_omitted(out) and (_sample_type(out, "out") != dtype or not out.mutable):
        raise TypingError(f"out must be a writable array of {dtype}, not {out}")
    for name, number in (("axis", axis), ("workers", workers)):
        if not isinstance(number, int | types.Omitted | types.Integer):
            raise TypingError(f"{name} must be an integer, not {number}")
    sample = from_dtype(dtype)

    def run(
        x,
        taps,
        mode="full",
        padding="zeros",
        axis=-1,
        method="auto",
        workers=1,
        out=None,
        out_dtype=None,
    ):
        if taps.size == 0:
            raise ValueError("taps is empty: give at least one tap")
        if axis != 0 and axis != -1:
            raise ValueError("axis is out of range for a 1-D signal")
        if workers < 1 and workers != -1:
            raise ValueError("workers: use a positive count, or -1 for all cores")
        first, count = _window(_place("mode", mode), x.size, taps.size)
        y = np.empty(count, sample) if out is None else out
        if y.size != count:
            raise ValueError("out does not have the result's length")
        choices = (
            first,
            _place("method", method),
            _place("padding", padding),
            workers,
            0,
            converts,
        )
        call("firlane_convolve_vectors", (_vector(x), _vector(taps), _vector(y), choices))
        return y

    return run


@register_jitable
def _add_products(x, taps, y, first):
    for i in range(y.size):
        time = first + i
        for k in range(max(time - x.size + 1, 0), min(time + 1, taps.size)):
            y[i] += taps[k] * x[time - k]


def _as_numpy(a: Any, v: Any) -> Any:
    """NumPy's types and modes. Floats go by the direct form, and integers by a plain loop.

    The code may depend on the types alone: Numba names it by them, and in a cache that several
    processes wrote, one function would be taken for another of the same name.
    """
    given = _sample_type(a, "a"), _sample_type(v, "v")
    dtype = np.result_type(*given)
    sample, is_float = from_dtype(dtype), dtype.kind in "fc"
    real = from_dtype(np.finfo(dtype).dtype) if is_float else sample
    # A real operand stays real, which halves the work.
    a_type, v_type = (sample if each.kind == "c" else real for each in given)
    is_complex = given[1].kind == "c"

    @register_jitable
    def compute(a, v, mode, correlates):
        if a.size == 0 or v.size == 0:
            raise ValueError("neither a nor v may be empty")
        shorter = min(a.size, v.size)
        first, count = _window(mode, max(a.size, v.size), shorter)
        if correlates and mode == _SAME and v.size > a.size:
            first = a.size // 2  # NumPy correlates `v` with `a`, and reverses the result.
        x, taps = np.asarray(a, a_type), np.asarray(v, v_type)[:: -1 if correlates else 1]
        if is_complex and correlates:
            taps = np.conj(taps).astype(v_type)
        if not is_float or count * shorter <= _FEW_PRODUCTS or shorter > _MAX_TAPS:
            y = np.zeros(count, sample)
            _add_products(x, taps, y, first)
            return y
        y = np.empty(count, sample)
        longer, filter_ = _vector(x), _vector(taps)
        if taps.size > x.size:
            longer, filter_ = filter_, longer
        call(
            "firlane_convolve_vectors", (longer, filter_, _vector(y), (first, _DIRECT, 0, 1, 1, 0))
        )
        return y

    return compute


@overload(drop_in.convolve, prefer_literal=True)
def _numpy_convolve(a, v, mode="full"):
    compute = _as_numpy(a, v)
    return lambda a, v, mode="full": compute(a, v, _place("NumPy mode", mode), False)


@overload(drop_in.correlate, prefer_literal=True)
def _numpy_correlate(a, v, mode="valid"):
    compute = _as_numpy(a, v)
    return lambda a, v, mode="valid": compute(a, v, _place("NumPy mode", mode), True)
