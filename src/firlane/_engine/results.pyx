"""The type of a result, and the checks on `out` and `out_dtype`."""

from .arrays cimport (
    MAX_AXES,
    channel_shape,
    describe,
    describe_type,
    needs_double,
    result_shape,
    result_type,
)
from .csrc cimport FL_FLOAT32
from .memory cimport poison

import numpy as np

cnp.import_array()

# An empty array of each type that a result may have, by NumPy's number, for `describe_type`.
cdef dict SPECIMENS = {np.dtype(code).num: np.empty(0, code) for code in "bBhHiIlLqQefdFD"}


cpdef checked_out_dtype(out_dtype):
    """`out_dtype` as a NumPy type that a result may have. None stays None."""
    if out_dtype is None:
        return None
    try:
        dtype = np.dtype(out_dtype)
    except (TypeError, ValueError):
        raise TypeError(f"out_dtype={out_dtype!r} is not a NumPy type: use one such as "
                        "np.float32 or np.int16") from None
    if dtype.num not in SPECIMENS:
        raise TypeError(
            f"out_dtype={dtype} cannot hold a filter's output: use an integer type, float16, "
            "float32, float64, complex64 or complex128"
        )
    return dtype


cdef inline bint outgrows_single(const Operand* operand) noexcept:
    return operand.part_bytes > 2 and operand.type != FL_FLOAT32


cdef ResultType named_type(dtype, Operand* y) except *:
    cdef int number = dtype.num
    describe_type(y, SPECIMENS[number], "out_dtype")
    return ResultType(number, not dtype.isnative, y.parts, outgrows_single(y))


cdef ResultType type_of_result(const Operand* x, int filter_parts, out_dtype) except *:
    cdef int parts = max(x.parts, filter_parts)
    if out_dtype is None:
        return ResultType(result_type(needs_double(x), parts), False, parts, needs_double(x))
    cdef Operand y
    dtype = checked_out_dtype(out_dtype)
    cdef ResultType type = named_type(dtype, &y)
    if y.parts < parts:
        raise TypeError(
            f"out_dtype={dtype} is real, but the result is complex, because the "
            f"{'signal is' if x.parts == 2 else 'taps are'}: use complex64 or complex128, and take "
            "the result's real part if that is wanted"
        )
    type.double_precision = type.double_precision or outgrows_single(x)
    return type


cdef dtype_of(ResultType type):
    dtype = cnp.PyArray_DescrFromType(type.number)
    return dtype.newbyteorder() if type.swapped else dtype


cdef int check_out(out, cnp.npy_intp* shape, int dimensions, ResultType type) except -1:
    cdef int i
    if out is None:
        return 0
    if not cnp.PyArray_Check(out):
        raise TypeError(f"out must be a NumPy array, not {out.__class__.__name__}")
    cdef cnp.ndarray array = <cnp.ndarray>out
    if cnp.PyArray_TYPE(array) != type.number and not cnp.PyArray_EquivTypenums(
            cnp.PyArray_TYPE(array), type.number):
        wanted = cnp.PyArray_DescrFromType(type.number)
        raise TypeError(
            f"out has dtype {out.dtype}, but the result is {wanted}: make out {wanted}, or choose "
            "the result's type with out_dtype"
        )
    cdef bint fits = cnp.PyArray_NDIM(array) == dimensions
    for i in range(dimensions):
        fits = fits and cnp.PyArray_DIM(array, i) == shape[i]
    if not fits:
        wanted = tuple([shape[i] for i in range(dimensions)])
        raise ValueError(f"out has shape {out.shape}: make it the result's shape, {wanted}")
    if not cnp.PyArray_ISWRITEABLE(array):
        raise ValueError("out is read-only: pass a writable array")
    for i in range(dimensions):
        if shape[i] > 1 and cnp.PyArray_STRIDE(array, i) == 0 and cnp.PyArray_SIZE(array):
            raise ValueError(f"out repeats its memory along axis {i}: pass a copy of it")
    return 0


cdef cnp.ndarray result_for(out, cnp.npy_intp* shape, int dimensions, ResultType type):
    cdef int i
    if out is not None:
        check_out(out, shape, dimensions, type)
        return <cnp.ndarray>out
    cdef cnp.ndarray result = <cnp.ndarray>cnp.PyArray_EMPTY(dimensions, shape, type.number, 0)
    cdef Index size = cnp.PyArray_ITEMSIZE(result)
    for i in range(dimensions):
        size *= shape[i]
    poison(cnp.PyArray_BYTES(result), size)
    return result.view(dtype_of(type)) if type.swapped else result


cdef cnp.ndarray broadcast_result(out, const Operand* x, const Operand* taps, Index axis,
                                  Index length, ResultType type):
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    return result_for(out, shape, result_shape(shape, x, taps, axis, length), type)


cdef int matrix_shape(cnp.npy_intp* shape, const Operand* x, const Operand* taps, Index axis,
                      Index length, str name) except -1:
    cdef Index time = axis & 1, inputs = taps.shape[1]
    if x.axes != 1 or x.shape[0] != inputs:
        given = list(channel_shape(x))
        given.insert(axis if axis >= 0 else axis + x.axes + 1, x.length)
        wanted = f"({inputs}, n)" if time else f"(n, {inputs})"
        raise ValueError(
            f"{name} has shape {tuple(given)}, but taps of shape "
            f"{(*channel_shape(taps), taps.length)} are (outputs, inputs, numtaps): give {name} "
            f"the shape {wanted}, with time along axis={axis}"
        )
    shape[time], shape[1 - time] = length, taps.shape[0]
    return 2


cdef int describe_result(Operand* y, out, cnp.npy_intp* shape, int dimensions, Index axis,
                         ResultType type) except -1:
    if out is not None:
        check_out(out, shape, dimensions, type)
        return describe(y, <cnp.ndarray>out, axis, "out")
    describe_type(y, SPECIMENS[type.number], "out")
    cdef Index stride = y.parts * y.part_bytes
    cdef int i
    if axis < 0:
        axis += dimensions
    y.data, y.swapped, y.aligned, y.axes = NULL, type.swapped, True, dimensions - 1
    for i in reversed(range(dimensions)):
        if i == axis:
            y.length, y.stride = shape[i], stride
        else:
            y.shape[i - (i > axis)], y.strides[i - (i > axis)] = shape[i], stride
        stride *= shape[i]
    return 0


cdef bint may_collide(x, out) except -1:
    try:
        return np.shares_memory(x, out, max_work=10_000)
    except np.exceptions.TooHardError:
        return True


def result_types(dtype, bint complex_taps, out_dtype):
    """For a signal of `dtype`: the type in which it is filtered, and that of the result."""
    cdef Operand x
    describe_type(&x, np.empty(0, dtype), "x")
    cdef ResultType type = type_of_result(&x, 1 + complex_taps, out_dtype)
    return cnp.PyArray_DescrFromType(result_type(type.double_precision, type.parts)), dtype_of(type)


cdef int read_shape(cnp.npy_intp* to, shape) except -1:
    if len(shape) > MAX_AXES:
        raise ValueError(f"the result would have {len(shape)} axes, which is more than NumPy has")
    for index, size in enumerate(shape):
        to[index] = size
    return len(shape)


def new_result(shape, dtype, out=None):
    """A new array, or `out` once it is known to fit."""
    cdef cnp.npy_intp sizes[MAX_AXES]
    cdef Operand y
    return result_for(out, sizes, read_shape(sizes, shape),
                      named_type(checked_out_dtype(dtype), &y))


def check_result(shape, dtype, out):
    cdef cnp.npy_intp sizes[MAX_AXES]
    cdef Operand y
    check_out(out, sizes, read_shape(sizes, shape), named_type(checked_out_dtype(dtype), &y))


def broadcast_shape(x, taps, axis, length):
    """The shape of `length` outputs of x by taps."""
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef Operand signal, kernel
    describe(&signal, x, axis, "x")
    describe(&kernel, taps, axis if taps.ndim > 1 else 0, "taps")
    return tuple([shape[i] for i in range(result_shape(shape, &signal, &kernel, axis, length))])


def result_array(x, taps, axis, length, out, out_dtype=None):
    """The array that filtering x by taps would fill with `length` samples: new, or `out`."""
    cdef Operand signal, kernel
    describe(&signal, x, axis, "x")
    describe(&kernel, taps, axis if taps.ndim > 1 else 0, "taps")
    return broadcast_result(out, &signal, &kernel, axis, length,
                            type_of_result(&signal, kernel.parts, out_dtype))
