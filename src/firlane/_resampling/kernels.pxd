# Declares csrc/resampling.h, which documents these.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t

from firlane._engine.csrc cimport fl_ahead, fl_phases, fl_slot, fl_term, fl_window


cdef extern from "resampling.h" nogil:
    ctypedef struct fl_time:
        int64_t whole
        uint64_t fraction

    ctypedef struct fl_curve:
        const void* table
        ptrdiff_t taps
        int degree, segment_bits

    enum:
        FL_BAND_PERIODS

    ctypedef struct fl_bands:
        const fl_phases* phases
        const fl_term* terms
        int term_count
        ptrdiff_t origin
        void* y
        ptrdiff_t rows, x_pitch, y_pitch
        bint far_y

    ctypedef struct fl_resampling_kernels:
        void (*interpolate)(
            const fl_curve*, const void*, fl_time, fl_time, void*, ptrdiff_t
        ) noexcept nogil
        bint (*bands)(const fl_bands*, ptrdiff_t, ptrdiff_t) noexcept nogil
        bint (*phase_forward)(const fl_window*, fl_slot, const char*) noexcept nogil
        void (*phase_inverse)(
            const fl_window*, const void*, const void*, ptrdiff_t, const char*
        ) noexcept nogil
        bint (*one_phase)(const fl_window*, const void*, fl_ahead) noexcept nogil
        bint (*split_phases)(void*, ptrdiff_t, ptrdiff_t, void*, ptrdiff_t) noexcept nogil
        bint (*join_phases)(void*, ptrdiff_t, ptrdiff_t, void*, ptrdiff_t) noexcept nogil

    fl_time fl_later(fl_time time, fl_time step, int64_t steps)
    const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision)
