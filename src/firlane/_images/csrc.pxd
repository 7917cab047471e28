# csrc/stencil.h, which holds each kernel's contract.
from libc.stddef cimport ptrdiff_t

from .._engine.csrc cimport fl_type, fl_view


cdef extern from "stencil.h" nogil:
    ctypedef struct fl_region:
        const char* data
        ptrdiff_t rows, row_bytes, stride

    ctypedef struct fl_stencil:
        const void* weights
        ptrdiff_t count
        const ptrdiff_t* offsets
        double zero
        ptrdiff_t stride, depth
        int streams_x, streams_y, sign, in_order
        int* close
        double tolerance
        fl_region ahead[2]

    ctypedef struct fl_reach:
        const ptrdiff_t* offsets
        ptrdiff_t count, centre
        double tolerance

    ctypedef struct fl_layers:
        const void* const* inputs
        const void* filters
        void* sums
        ptrdiff_t count, depth, samples, pitch

    ctypedef struct fl_stencil_kernels:
        ptrdiff_t least_rows, least_columns, patch_rows, patch_columns, longest_line_step
        ptrdiff_t (*slack)(ptrdiff_t) noexcept nogil
        void (*listed)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*listed_rows)(const fl_stencil*, const void*, const fl_view*) noexcept nogil
        void (*phased_rows)(const fl_stencil*, const void*, const fl_view*) noexcept nogil
        void (*folded)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*folded_rows)(const fl_stencil*, const void*, const fl_view*) noexcept nogil
        void (*running_means)(
            const fl_stencil*, const void*, void*, int, const fl_view*
        ) noexcept nogil
        void (*sum_layers)(const fl_layers*) noexcept nogil
        void (*keep_in_range)(const fl_reach*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*wrap_around)(void*, ptrdiff_t, fl_type) noexcept nogil
        double (*energy)(const void*, ptrdiff_t) noexcept nogil
        ptrdiff_t (*count_clear)(
            const void*, const void*, ptrdiff_t, double, double, double
        ) noexcept nogil

    const fl_stencil_kernels* fl_stencil_kernels_for(int, int)
