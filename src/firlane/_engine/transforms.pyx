"""Twiddle tables, and their cache.

Sizes are powers of two, so keeping every table up to a limit takes under twice the largest. Of the
larger ones only the latest is kept.
"""

cimport cython
from libc.float cimport DBL_MAX, FLT_MAX
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from .base cimport trailing_zeros
from .design cimport LARGEST_MAGNITUDE, Level, largest_span, overlap_for, points_in
from .memory cimport allocate, release

cdef enum:
    LARGEST_KEPT_TABLE = 4 << 20

cdef dict kept = {}


@cython.final
cdef class Transform:
    def __dealloc__(self):
        release(&self.memory)


cdef Transform transform_for(const fl_kernels* kernels, Index points):
    cdef Index size = kernels.fft_table_bytes(points)
    key = <uintptr_t>kernels + trailing_zeros(points) if size <= LARGEST_KEPT_TABLE else None
    cdef Transform transform = kept.get(key)
    if transform is None or transform.kernels != kernels or transform.fft.points != points:
        transform = Transform.__new__(Transform)
        transform.kernels = kernels
        allocate(&transform.memory, size)
        with nogil:
            kernels.fft_plan(&transform.fft, points, transform.memory.start)
        kept[key] = transform
    return transform


cdef double input_limit(const fl_kernels* kernels, Index span) noexcept nogil:
    # Sums grow by up to the span, and so does the largest tangent among the twiddles.
    return ((FLT_MAX if kernels.sample_bytes == 4 else DBL_MAX)
            / (LARGEST_MAGNITUDE * (4.0 * span * span + 1)))


@cython.final
@cython.no_gc
cdef class Transforms:
    pass


cdef Transforms transforms_for(const fl_kernels* kernels, const Design* design, int planes):
    cdef Transforms self = Transforms.__new__(Transforms)
    cdef Transform transform
    cdef int i
    self.kernels, self.planes, self.frame_bytes = kernels, planes, planes * kernels.sample_bytes
    memcpy(&self.design, design, <char*>&design.levels[design.level_count] - <char*>design)
    self.limit = input_limit(kernels, largest_span(design))
    self.energy_limit = min(self.limit * self.limit, DBL_MAX)
    if design.span:
        self.overlap = overlap_for(kernels, design.head)
        self.hop = design.span - self.overlap
        self.tables = transform = transform_for(kernels, points_in(design.span, planes))
        self.fft[0] = &transform.fft
    for i in range(design.level_count):
        transform = transform_for(kernels, points_in(design.levels[i].span, planes))
        self.tables, self.fft[i] = (transform, self.tables), &transform.fft
    return self


cdef bint same_transforms(Transforms a, Transforms b) noexcept nogil:
    cdef const Level* level
    cdef int i
    if a is b:
        return True
    if (a.kernels != b.kernels or a.planes != b.planes or a.design.taps != b.design.taps
            or a.design.span != b.design.span or a.design.level_count != b.design.level_count
            or a.design.any_order != b.design.any_order):
        return False
    for i in range(a.design.level_count):
        level = &b.design.levels[i]
        if a.design.levels[i].block != level.block or a.design.levels[i].offset != level.offset:
            return False
    return True
