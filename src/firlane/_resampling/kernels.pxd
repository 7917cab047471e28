# Declares csrc/resampling.h, which documents these.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t

from firlane._engine.csrc cimport fl_ahead, fl_fft, fl_phases, fl_term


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
        FL_PACKED_PHASES

    ctypedef struct fl_bands:
        const fl_phases* phases
        const fl_term* terms
        int term_count
        ptrdiff_t origin
        void* y
        ptrdiff_t rows, x_pitch, y_pitch
        bint far_y

    ctypedef struct fl_phase_block:
        const fl_fft* fft
        int planes
        ptrdiff_t inputs, outputs
        const void* filters
        void* work
        ptrdiff_t work_pitch, skip, end
        const void* x[2]
        void* y[2]
        ptrdiff_t row_pitch
        double energy_limit
        fl_ahead ahead

    ctypedef struct fl_resampling_kernels:
        void (*interpolate)(
            const fl_curve*, const void*, fl_time, fl_time, void*, ptrdiff_t
        ) noexcept nogil
        bint (*bands)(const fl_bands*, ptrdiff_t, ptrdiff_t) noexcept nogil
        bint (*phase_block)(const fl_phase_block*) noexcept nogil

    fl_time fl_later(fl_time time, fl_time step, int64_t steps)
    const fl_resampling_kernels* fl_resampling_kernels_for(int index, int double_precision)
