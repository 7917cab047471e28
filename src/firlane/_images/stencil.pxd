# A kernel's weights in the form that the direct sums want, for staged rows of one pitch.
# It knows the order and precision of the sums, and nothing of where the samples came from.
cimport numpy as cnp
from libc.stddef cimport ptrdiff_t

from .._engine.base cimport Index
from .._engine.csrc cimport fl_ahead, fl_kernels, fl_term, fl_view
from .._engine.memory cimport Memory


# csrc/stencil.h, which holds each kernel's contract.
cdef extern from "stencil.h" nogil:
    ctypedef struct fl_region:
        const char* data
        ptrdiff_t rows, row_bytes, stride

    ctypedef struct fl_stencil:
        const void* weights
        ptrdiff_t count
        const ptrdiff_t* offsets
        double zero
        ptrdiff_t stride
        int sign, in_order
        fl_region ahead[2]

    ctypedef struct fl_stencil_kernels:
        ptrdiff_t least_rows, least_columns
        ptrdiff_t (*slack)(ptrdiff_t) noexcept nogil
        void (*listed)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*folded)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*folded_rows)(const fl_stencil*, const void*, const fl_view*) noexcept nogil
        void (*scatter_as)(const fl_view*, const void*, ptrdiff_t) noexcept nogil
        double (*energy)(const void*, ptrdiff_t) noexcept nogil
        ptrdiff_t (*count_clear)(
            const void*, const void*, ptrdiff_t, double, double, double
        ) noexcept nogil

    const fl_stencil_kernels* fl_stencil_kernels_for(int, int)


cdef enum Form:
    DENSE       # the engine's direct form, with a term for each row of the kernel
    LISTED      # one weight after another
    FOLDED      # a symmetric line of weights, two samples to each


cdef class Stencil:
    cdef const fl_kernels* kernels
    cdef const fl_stencil_kernels* own_kernels
    cdef Form form
    cdef fl_stencil sums
    cdef Index slack            # `sum` makes at least so many outputs, wanted or not
    cdef Index count            # of weights that are summed,
    cdef const double* weights  # which are these, unrounded,
    cdef ptrdiff_t* offsets     # and lie so many samples from the window's first
    cdef const double* placed   # the weights again, in the order of `sums.weights`
    cdef fl_term* terms         # for DENSE
    cdef int term_count
    cdef Index pitch
    cdef Memory memory

    # y[i] = the weighted sum of the window whose first sample is x[i]. Meanwhile, the two regions
    # `ahead` are fetched, unless that is NULL.
    cdef void sum(self, const char* x, char* y, Index count, const fl_region* ahead) noexcept nogil
    # The same for staged rows, each into a channel of `y`, whose frames are contiguous samples.
    cdef void sum_rows(self, const char* x, const fl_view* y, const fl_region* ahead) noexcept nogil
    # Whether `sum_rows` takes a block of this size. It is then the faster way.
    cdef bint takes_rows(self, Index rows, Index columns) noexcept nogil
    # For float32 and at most 65 weights of one sign: round them so that an input of ones gives
    # their sum (or, rarely, a step less). An image from 0 to 1 then stays in that range.
    cdef void keep_ones(self) noexcept
    cdef void store(self, const fl_view* view, const char* rows, Index pitch) noexcept nogil


# Two regions as the engine's kernels take them: those fetch only what is contiguous.
cdef inline fl_ahead as_runs(const fl_region* ahead) noexcept nogil:
    cdef fl_ahead runs
    runs.input = ahead[0].data if ahead[0].rows == 1 else NULL
    runs.output = ahead[1].data if ahead[1].rows == 1 else NULL
    return runs


cdef Stencil prepare_stencil(cnp.ndarray weights, cnp.ndarray order, int fold, double zero,
                             bint in_order, bint double_precision, bint transposed, Index pitch)
