# Taps as the kernels want them: contiguous, in the working precision, one filter after another in C
# order. This module checks and converts them. It knows no plan.
#
# A complex filter is three rows (real, imaginary, minus imaginary), which makes each part of a
# complex product a plain sum of two real ones.
cimport cython
cimport numpy as cnp

from .arrays cimport Operand
from .base cimport Index
from .csrc cimport fl_kernels
from .memory cimport Memory


@cython.final
cdef class Taps:
    cdef int instruction_set
    cdef const fl_kernels* kernels
    cdef Memory memory
    cdef char* data
    cdef Index count, filters, row_bytes, filter_bytes
    cdef int planes
    cdef readonly bint finite
    cdef double* magnitudes     # each filter's sum of absolute values
    cdef double* gains          # NULL, or what each filter's output must be multiplied by
    cdef Operand source         # for its shape: the data is not kept

# `as_array`, which also knows the (b, a) pair of an IIR filter when it sees one. The warning is for
# the caller `stacklevel` Python frames up.
cdef cnp.ndarray taps_array(taps, int stacklevel)
cdef int describe_taps(Operand* operand, cnp.ndarray taps, Index axis) except -1
cdef int describe_matrix(Operand* operand, cnp.ndarray taps) except -1
cdef Taps load_taps(const Operand* source, bint double_precision)
cdef Taps load_taps_for(const Operand* source, int instruction_set, bint double_precision)
cdef Taps blank_like(Taps taps)

# Scales, by powers of two, the filters whose spectra would overflow or be flushed to zero, and
# notes their gains. Each `together` neighbours feed one output, and so share a gain.
cdef void fit_range(Taps taps, Index together) noexcept nogil

# The filters as an array of filters by taps, with their gains put back.
cdef cnp.ndarray copy_filters(Taps taps)


cdef inline int tap_row(int output_plane, int input_plane) noexcept nogil:
    """The row of a filter that leads from one plane of the input to one of the output."""
    return 0 if output_plane == input_plane else 1 + input_plane


cdef inline const char* row_of(Taps taps, Index filter, int output_plane,
                               int input_plane) noexcept nogil:
    return (taps.data + filter * taps.filter_bytes
            + tap_row(output_plane, input_plane) * taps.row_bytes)
