"""Checking taps, and converting them to rows."""

cimport cython
from libc.math cimport frexp, isfinite, ldexp

from .arrays cimport as_array, channel_count, copy_operand, describe, result_type
from .base cimport as_index
from .design cimport BANK_LIMIT, LARGEST_MAGNITUDE, TAP_LIMIT
from .dispatch cimport current_set, is_double, kernels_for, set_name
from .memory cimport allocate, release, reserve, touch
from .moving cimport Buffer, load, only_channel, store

import warnings

import numpy as np

cnp.import_array()

cdef enum:
    MATRIX_SIDE_LIMIT = 4096

MAX_TAPS = TAP_LIMIT
MAX_BANK = BANK_LIMIT
MAX_MATRIX_SIDE = MATRIX_SIDE_LIMIT


cdef bint is_transfer_function(pair) except -1:
    """Whether two things look like (b, a), as SciPy's IIR designs return them: a starts with 1."""
    b, a = pair
    if not isinstance(b, (np.ndarray, list, tuple)):
        return False
    if type(pair) is list and not (isinstance(a, np.ndarray) and a.dtype.kind == "f"):
        return False
    try:
        b, a = np.asarray(b), np.atleast_1d(a)
    except ValueError:
        return False
    return b.ndim == a.ndim == 1 and a.size > 0 and a.dtype.kind in "iufc" and bool(a[0] == 1)


cdef cnp.ndarray taps_array(taps, int stacklevel):
    if cnp.PyArray_CheckExact(taps):
        return <cnp.ndarray>taps
    if type(taps) in (tuple, list) and len(taps) == 2 and is_transfer_function(taps):
        advice = "pass b alone if a is 1, and give an IIR filter to scipy.signal.lfilter"
        if np.shape(taps[0]) != np.shape(taps[1]):
            raise ValueError(f"taps looks like a (b, a) pair, and is not rectangular: {advice}")
        warnings.warn(
            f"taps looks like a (b, a) pair, but is used as two FIR filters: {advice}. If two "
            "filters are meant, pass them as one array",
            stacklevel=stacklevel,
        )
    return as_array(taps, "taps")


cdef int refuse_size(const Operand* operand, cnp.ndarray taps) except -1:
    if cnp.PyArray_SIZE(taps) == 0:
        raise ValueError(f"taps is empty (shape {np.shape(taps)}): give at least one tap")
    if operand.length > TAP_LIMIT:
        raise ValueError(f"taps has {operand.length:,} taps: use at most {MAX_TAPS:,}")
    if cnp.PyArray_SIZE(taps) > BANK_LIMIT:
        raise ValueError(
            f"taps has {taps.size:,} values in all its filters: use at most {MAX_BANK:,} at a time"
        )
    return 0


cdef int describe_taps(Operand* operand, cnp.ndarray taps, Index axis) except -1:
    describe(operand, taps, axis if cnp.PyArray_NDIM(taps) > 1 else 0, "taps")
    return refuse_size(operand, taps)


cdef int describe_matrix(Operand* operand, cnp.ndarray taps) except -1:
    if cnp.PyArray_NDIM(taps) != 3:
        raise ValueError(
            f"taps has shape {np.shape(taps)}: give it the shape (outputs, inputs, numtaps)"
        )
    describe(operand, taps, 2, "taps")
    if max(operand.shape[0], operand.shape[1]) > MATRIX_SIDE_LIMIT:
        raise ValueError(
            f"taps has shape {np.shape(taps)}: give it the shape (outputs, inputs, numtaps), with "
            f"at most {MAX_MATRIX_SIDE:,} outputs and as many inputs"
        )
    return refuse_size(operand, taps)


@cython.final
cdef class Taps:
    def __dealloc__(self):
        release(&self.memory)

    @property
    def instruction_set_name(self):
        return set_name(self.instruction_set)


cdef Taps make_taps(const Operand* source, int instruction_set, bint double_precision):
    cdef Taps taps = Taps.__new__(Taps)
    cdef Index total = 0
    taps.instruction_set = instruction_set
    taps.kernels = kernels_for(instruction_set, double_precision)
    copy_operand(&taps.source, source)
    taps.count, taps.planes, taps.filters = source.length, source.parts, channel_count(source)
    taps.row_bytes = taps.count * taps.kernels.sample_bytes
    taps.filter_bytes = taps.row_bytes * (2 * taps.planes - 1)
    reserve(&total, taps.filters * taps.filter_bytes)
    taps.data = allocate(&taps.memory, total + 2 * taps.filters * sizeof(double))
    taps.magnitudes, taps.finite = <double*>(taps.data + total), True
    return taps


cdef Taps blank_like(Taps taps):
    cdef Taps blank = make_taps(&taps.source, taps.instruction_set, taps.kernels.sample_bytes == 8)
    touch(blank.data, blank.filters * blank.filter_bytes)
    return blank


cdef Taps load_taps(const Operand* source, bint double_precision):
    return load_taps_for(source, current_set(), double_precision)


cdef Taps load_taps_for(const Operand* source, int instruction_set, bint double_precision):
    cdef Taps taps = make_taps(source, instruction_set, double_precision)
    cdef const fl_kernels* kernels = taps.kernels
    cdef Index index, rest
    cdef char* data
    cdef char* rows
    cdef int i
    for index in range(taps.filters):
        data, rest = source.data, index
        for i in range(source.axes - 1, -1, -1):
            data += rest % source.shape[i] * source.strides[i]
            rest //= source.shape[i]
        rows = taps.data + index * taps.filter_bytes
        load(Buffer(kernels, rows, taps.row_bytes, taps.planes), only_channel(source, data), 0,
             taps.count, NULL)
        if taps.planes == 2:
            kernels.negate(rows + taps.row_bytes, rows + 2 * taps.row_bytes, taps.count)
        taps.magnitudes[index] = kernels.magnitude(rows, taps.count * taps.planes)
        if not isfinite(taps.magnitudes[index]):
            taps.finite = False
    return taps


cdef void fit_range(Taps taps, Index together) noexcept nogil:
    # A spectrum is divided by up to 2^26 points, and must keep its precision above the subnormals.
    cdef double least = ldexp(1, -60 if taps.kernels.sample_bytes == 4 else -900), magnitude
    cdef Index first, i
    cdef int exponent
    for first in range(taps.filters // together):
        first *= together
        magnitude = 0
        for i in range(together):
            magnitude += taps.magnitudes[first + i] / together
        if magnitude == 0 or least <= magnitude <= LARGEST_MAGNITUDE / <double>together:
            continue
        if not taps.gains:
            taps.gains = taps.magnitudes + taps.filters
            for i in range(taps.filters):
                taps.gains[i] = 1
        frexp(magnitude, &exponent)
        exponent = min(max(exponent, -1000), 1020)  # so that the gain and its inverse are normal
        taps.kernels.blend(NULL, 0, taps.data + first * taps.filter_bytes, ldexp(1, -exponent),
                           together * taps.count * (2 * taps.planes - 1))
        for i in range(together):
            taps.gains[first + i] = ldexp(1, exponent)


cdef cnp.ndarray copy_filters(Taps taps):
    cdef cnp.npy_intp shape[2]
    cdef Operand to
    cdef Index index
    shape[0], shape[1] = taps.filters, taps.count
    cdef cnp.ndarray filters = cnp.PyArray_EMPTY(
        2, shape, result_type(taps.kernels.sample_bytes == 8, taps.planes), 0)
    describe(&to, filters, 1, "taps")
    for index in range(taps.filters):
        store(only_channel(&to, to.data + index * to.strides[0]), 0, taps.count, Buffer(
            taps.kernels, taps.data + index * taps.filter_bytes, taps.row_bytes, taps.planes))
        if taps.gains:
            taps.kernels.blend(NULL, 0, to.data + index * to.strides[0], taps.gains[index],
                               taps.count * taps.planes)
    return filters


def checked_taps(taps, axis, int stacklevel=2):
    """`taps` as an array of a supported type and size."""
    cdef Operand operand
    cdef cnp.ndarray array = taps_array(taps, stacklevel)
    describe_taps(&operand, array, as_index(axis, "axis"))
    return array


def checked_matrix(taps):
    """`taps` as an array of outputs by inputs by taps, of a supported type and size."""
    cdef Operand operand
    cdef cnp.ndarray array = as_array(taps, "taps")
    describe_matrix(&operand, array)
    return array


def prepare_taps(taps, axis, dtype):
    cdef Operand source
    describe_taps(&source, taps, axis)
    return load_taps(&source, is_double(dtype))
