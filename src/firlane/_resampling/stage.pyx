"""The base of the resampler's stages."""

cimport cython

from .kernels cimport fl_resampling_kernels_for


cdef const fl_resampling_kernels* own_kernels_for(int instruction_set,
                                                  const fl_kernels* kernels) noexcept nogil:
    return fl_resampling_kernels_for(instruction_set, kernels.sample_bytes == 8)


@cython.no_gc
cdef class Stage:
    cdef Index newest(self, Index output) noexcept nogil:
        return output

    cdef Index ready(self, Index inputs) noexcept nogil:
        return inputs

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        pass

    cdef double price(self, Index first, Index count, bint* transforms) noexcept:
        return count * self.nanoseconds

    @property
    def span(self):
        """Of its transforms on a long stretch, or 0 if it has none."""
        return 0
