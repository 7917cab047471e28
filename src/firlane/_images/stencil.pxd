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
        ptrdiff_t (*slack)(ptrdiff_t) noexcept nogil
        void (*listed)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
        void (*folded)(const fl_stencil*, const void*, void*, ptrdiff_t) noexcept nogil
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
    cdef Index slack            # samples that `sum` may touch beyond its count
    cdef Index count            # of weights that are summed,
    cdef const double* weights  # which are these, unrounded,
    cdef ptrdiff_t* offsets     # and lie so many samples from the window's first
    cdef fl_term* terms         # for DENSE
    cdef int term_count
    cdef Index pitch
    cdef Memory memory

    cdef void sum(self, const char* x, char* y, Index count, fl_ahead ahead) noexcept nogil
    cdef void store(self, const fl_view* view, const char* rows, Index pitch) noexcept nogil


cdef Stencil prepare_stencil(cnp.ndarray weights, cnp.ndarray order, int fold, double zero,
                             bint in_order, bint double_precision, bint transposed, Index pitch)
