"""Checking and describing arrays: type, axis and strides."""

from .base cimport as_index, trailing_zeros
from .csrc cimport FL_BOOL, FL_INT8

import sys
import warnings

import numpy as np

cnp.import_array()

cdef enum:
    # Time seems to run along another axis if the last has at most this many samples...
    MOST_CHANNELS_MISTAKEN = 64
    # ...and the other has at least this many, and 16 times as many.
    FEWEST_FRAMES_MISTAKEN = 256


class _DefaultAxis(int):
    """The last axis, when the caller has not named one."""


LAST_AXIS = _DefaultAxis(-1)


cdef int doubt_bytes(values, str name) except -1:
    """Bytes do not say what samples they hold. NumPy reads `bytes` as text, the rest as uint8."""
    if isinstance(values, memoryview) and (values.format != "B"
                                           or isinstance(values.obj, np.ndarray)):
        return 0
    cure = f"say what it holds, as in np.frombuffer({name}, np.int16) for 16-bit PCM"
    if isinstance(values, bytes):
        raise TypeError(f"{name} is raw bytes: {cure}")
    warnings.warn(f"{name} is a {type(values).__name__}, so each byte is read as a sample: {cure}",
                  stacklevel=callers_level())
    return 0


cdef int callers_level() except -1:
    """The `stacklevel` at which a warning from compiled code names the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "firlane":
        frame, level = frame.f_back, level + 1
    return level


cdef cnp.ndarray as_array(values, str name):
    if cnp.PyArray_CheckExact(values):
        return <cnp.ndarray>values
    masked = sys.modules.get("numpy.ma")
    if masked is not None and masked.is_masked(values):
        raise TypeError(f"{name} has masked values: fill them first, as in {name}.filled(np.nan)")
    if isinstance(values, (bytes, bytearray, memoryview)):
        doubt_bytes(values, name)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


cdef int describe_type(Operand* operand, cnp.ndarray array, str name) except -1:
    cdef int number = cnp.PyArray_TYPE(array)
    operand.parts = 2 if number == cnp.NPY_CFLOAT or number == cnp.NPY_CDOUBLE else 1
    operand.part_bytes = cnp.PyArray_ITEMSIZE(array) >> (operand.parts - 1)
    if number == cnp.NPY_FLOAT or number == cnp.NPY_CFLOAT:
        operand.type = FL_FLOAT32
    elif number == cnp.NPY_DOUBLE or number == cnp.NPY_CDOUBLE:
        operand.type = FL_FLOAT64
    elif number == cnp.NPY_FLOAT16:
        operand.type = FL_FLOAT16
    elif number == cnp.NPY_BOOL:
        operand.type = FL_BOOL
    elif cnp.PyTypeNum_ISINTEGER(number):
        operand.type = <fl_type>(<int>FL_INT8 + 2 * trailing_zeros(operand.part_bytes)
                                 + cnp.PyTypeNum_ISUNSIGNED(number))
    else:
        raise TypeError(
            f"{name} has dtype {array.dtype}: convert it to float32, float64, complex64 or "
            "complex128 (integers, bool and float16 work too)"
        )
    operand.swapped = cnp.PyArray_ISBYTESWAPPED(array)
    operand.aligned = cnp.PyArray_ISALIGNED(array)
    return 0


cdef int describe(Operand* operand, cnp.ndarray array, Index axis, str name) except -1:
    cdef int dimensions = cnp.PyArray_NDIM(array), i
    describe_type(operand, array, name)
    if dimensions == 0:
        raise ValueError(f"{name} is the single number {array}: pass a sequence, as in [{array}]")
    if not -dimensions <= axis < dimensions:
        raise np.exceptions.AxisError(
            f"axis={axis} is out of range for {name} of shape {(<object>array).shape}: "
            f"use {-dimensions} to {dimensions - 1}"
        )
    if axis < 0:
        axis += dimensions
    operand.data = cnp.PyArray_BYTES(array)
    operand.length = cnp.PyArray_DIM(array, axis)
    operand.stride = cnp.PyArray_STRIDE(array, axis)
    operand.axes = dimensions - 1
    for i in range(operand.axes):
        operand.shape[i] = cnp.PyArray_DIM(array, i + (i >= axis))
        operand.strides[i] = cnp.PyArray_STRIDE(array, i + (i >= axis))
    return 0


cdef tuple channel_shape(const Operand* operand):
    return tuple([operand.shape[i] for i in range(operand.axes)])


cdef int result_shape(cnp.npy_intp* shape, const Operand* x, const Operand* taps, Index axis,
                      Index length) except -1:
    cdef int axes = max(x.axes, taps.axes), i
    cdef Index signal_size, taps_size
    if axis < 0:
        axis += axes + 1
    shape[axis] = length
    for i in range(axes):
        signal_size, taps_size = size_from_end(x, axes - i), size_from_end(taps, axes - i)
        if signal_size != taps_size and signal_size != 1 and taps_size != 1:
            raise ValueError(
                f"the taps' channels {channel_shape(taps)} do not broadcast with the signal's "
                f"{channel_shape(x)}: give taps their time along the same axis as the signal, and "
                "one filter or one for each channel"
            )
        shape[i + (i >= axis)] = taps_size if signal_size == 1 else signal_size
    return axes + 1


def checked_array(values, axis, str name):
    """`values` as an array of a supported type that has the axis."""
    cdef Operand operand
    cdef cnp.ndarray array = as_array(values, name)
    describe(&operand, array, as_index(axis, "axis"), name)
    return array


def working_type(x):
    """The type in which an array is filtered, before complex taps have their say."""
    cdef Operand operand
    describe_type(&operand, x, "x")
    return cnp.PyArray_DescrFromType(result_type(needs_double(&operand), operand.parts))


cdef int doubt_axis(const Operand* x, Index taps, str name, int stacklevel) except -1:
    cdef int i
    if x.length > MOST_CHANNELS_MISTAKEN or x.length >= taps:
        return 0
    for i in range(x.axes):
        if x.shape[i] >= max(<Index>FEWEST_FRAMES_MISTAKEN, 16 * x.length):
            warnings.warn(
                f"{name} has shape {(*channel_shape(x), x.length)}, so it is filtered as rows of "
                f"{x.length} samples, shorter than the {taps:,} taps: pass axis={i} if time runs "
                "along that axis, or axis=-1 if this is meant",
                stacklevel=stacklevel,
            )
            break
    return 0


def check_axis(x, axis, Index taps, str name, int stacklevel):
    """Warn if `axis` was left at LAST_AXIS, but time seems to run along another."""
    cdef Operand operand
    if axis is LAST_AXIS:
        describe(&operand, x, -1, name)
        doubt_axis(&operand, taps, name, stacklevel)


def whole_number(value, str name):
    return as_index(value, name)
