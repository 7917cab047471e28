# Declares csrc/resampling.h, which documents these.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t


cdef extern from "resampling.h" nogil:
    ctypedef struct fl_time:
        int64_t whole
        uint64_t fraction

    ctypedef struct fl_curve:
        const void* table
        ptrdiff_t taps
        int degree, segment_bits

    ctypedef struct fl_resampling_kernels:
        void (*interpolate)(
            const fl_curve*, const void*, fl_time, fl_time, void*, ptrdiff_t
        ) noexcept nogil

    fl_time fl_later(fl_time time, fl_time step, int64_t steps)
    const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision)
