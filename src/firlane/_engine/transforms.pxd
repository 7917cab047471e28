# The twiddle tables that a design needs. They are immutable, and shared by all filters of a size.
cimport cython

from .base cimport Index
from .csrc cimport fl_fft, fl_kernels
from .design cimport MAX_LEVELS, Design
from .memory cimport Memory


@cython.final
cdef class Transform:
    cdef fl_fft fft
    cdef const fl_kernels* kernels
    cdef Memory memory

cdef Transform transform_for(const fl_kernels* kernels, Index points)

# Samples beyond this would overflow a transform of `span` samples, with taps that `fit_range` has
# seen to. It does not depend on the taps, so that filters can share an input's spectra.
cdef double input_limit(const fl_kernels* kernels, Index span) noexcept nogil


# A design, ready to run.
@cython.final
cdef class Transforms:
    cdef const fl_kernels* kernels
    cdef int planes                     # of the taps, and so of each transform
    cdef Index frame_bytes              # of one sample in all planes
    cdef Index overlap, hop             # of overlap-add
    cdef double limit, energy_limit     # for a sample, and for a block's sum of squares
    cdef const fl_fft* fft[MAX_LEVELS]  # for each level, or for overlap-add
    cdef object tables                  # keeps them alive
    cdef Design design

cdef Transforms transforms_for(const fl_kernels* kernels, const Design* design, int planes)
cdef bint same_transforms(Transforms a, Transforms b) noexcept nogil
