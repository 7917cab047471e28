# Large kernels, by the engine's overlap-add.
#
# Staged rows lie end to end, so a strip is one long signal, and the kernel is one long filter whose
# rows are a pitch apart with zeros between. Each row of the strip is thus transformed once, and one
# product of spectra sums over all the kernel's rows.
cimport cython

from .._engine.base cimport Index
from .._engine.csrc cimport fl_ahead, fl_block, fl_kernels
from .._engine.memory cimport Memory
from .._engine.transforms cimport Transform
from .planes cimport Planes
from .stencil cimport Stencil


# How a plane is cut up.
cdef struct Cut:
    Index strip     # outputs across a strip
    Index pitch     # samples from one staged row to the next
    Index block     # rows in a block
    Index span      # of the transform, or 0 for the direct form

# The best cut for the FFT, or one with no span if the direct form is faster.
cdef Cut cut_for_transform(Planes planes, const fl_kernels* kernels) noexcept


@cython.final
cdef class Spectrum:
    cdef Stencil stencil
    cdef Transform transform
    cdef Memory memory
    cdef fl_block block
    cdef Index rows, columns, pitch     # of the kernel, as it lies over the staged rows
    cdef Index length                   # of the long filter
    cdef char* taps                     # which is here, divided by `gain`
    cdef double gain, limit             # a power of two; the largest sample that is transformed
    cdef char* tail
    cdef char* spare                    # a block without its outliers
    # If guarded, outputs that the FFT's rounding could spoil are summed directly.
    cdef bint guarded
    cdef double total, magnitude        # of the weights, and of their absolute values
    cdef double energy                  # of the block before

    # As `Stencil.sum`, for the next `rows` rows of a strip, which are its first if `fresh`. `y` has
    # room for a span and the stencil's slack. Returns where in it the first output is.
    cdef char* sum(self, const char* x, char* y, Index rows, bint fresh,
                   fl_ahead ahead) noexcept nogil
    cdef void add_outliers(self) noexcept nogil
    cdef void guard(self, const char* x, char* y, Index count, double energy) noexcept nogil


cdef Spectrum prepare_spectrum(Planes planes, Stencil stencil, Cut cut, bint guarded)
