"""The base of the resampler's stages."""

cimport cython


@cython.no_gc
cdef class Stage:
    cdef Index newest(self, Index output) noexcept nogil:
        return output

    cdef Index ready(self, Index inputs) noexcept nogil:
        return inputs

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        pass

    @property
    def span(self):
        """Of its transforms on a long stretch, or 0 if it has none."""
        return 0
