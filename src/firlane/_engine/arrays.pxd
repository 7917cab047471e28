# One array as the engine sees it: a type, a time axis, and channel axes. This module checks arrays
# and describes them. Which channels belong together is left to `layout`, making a result to
# `results`, and moving samples to `moving`.
#
# A complex channel is two rows of real samples, called planes. A real channel is one.
cimport numpy as cnp
from libc.string cimport memcpy

from .base cimport Index
from .csrc cimport FL_FLOAT16, FL_FLOAT32, FL_FLOAT64, fl_kernels, fl_type

cdef enum:
    MAX_AXES = 64

cdef struct Operand:
    char* data
    Index length, stride    # along time; the stride is in bytes
    Index part_bytes        # of a real sample, or of half a complex one
    fl_type type
    int parts               # 2 if complex
    bint swapped, aligned
    int axes                # channel axes: all but time, in their order
    Index shape[MAX_AXES]
    Index strides[MAX_AXES]

# `name` is what errors call the array.
cdef cnp.ndarray as_array(values, str name)
cdef int describe_type(Operand* operand, cnp.ndarray array, str name) except -1
cdef int describe(Operand* operand, cnp.ndarray array, Index axis, str name) except -1
cdef tuple channel_shape(const Operand* operand)

# For a caller that named no axis: warns if time seems to run along another than the last.
cdef int doubt_axis(const Operand* x, Index taps, str name, int stacklevel) except -1

# Fills in the shape of a result with `length` samples, and returns its number of axes. The channel
# axes of the signal and of the taps broadcast as in NumPy, and time stays at `axis`.
cdef int result_shape(cnp.npy_intp* shape, const Operand* x, const Operand* taps, Index axis,
                      Index length) except -1


cdef inline Index channel_count(const Operand* operand) noexcept nogil:
    cdef Index count = 1
    cdef int i
    for i in range(operand.axes):
        count *= operand.shape[i]
    return count


cdef inline bint needs_double(const Operand* x) noexcept nogil:
    return x.type != FL_FLOAT32 and x.type != FL_FLOAT16


cdef inline int result_type(bint double_precision, int parts) noexcept nogil:
    if double_precision:
        return cnp.NPY_CDOUBLE if parts == 2 else cnp.NPY_DOUBLE
    return cnp.NPY_CFLOAT if parts == 2 else cnp.NPY_FLOAT


cdef inline fl_type own_type(const fl_kernels* kernels) noexcept nogil:
    return FL_FLOAT32 if kernels.sample_bytes == 4 else FL_FLOAT64


cdef inline bint is_native(const Operand* operand, const fl_kernels* kernels) noexcept nogil:
    return operand.type == own_type(kernels) and operand.aligned and not operand.swapped


cdef inline bint is_plain(const Operand* operand, const fl_kernels* kernels) noexcept nogil:
    """Whether kernels can use an operand's channels where they lie."""
    return (operand.parts == 1 and operand.stride == kernels.sample_bytes
            and is_native(operand, kernels))


cdef inline Index size_from_end(const Operand* operand, int back) noexcept nogil:
    return operand.shape[operand.axes - back] if back <= operand.axes else 1


cdef inline void copy_operand(Operand* to, const Operand* source) noexcept nogil:
    cdef int i
    memcpy(to, source, <char*>source.shape - <char*>source)  # the unused axes are most of it
    for i in range(source.axes):
        to.shape[i], to.strides[i] = source.shape[i], source.strides[i]
