"""The memory of the outputs' tails and sums."""

cimport cython
from libc.string cimport memset

from .design cimport Level, is_spread
from .memory cimport allocate, release, reserve, touch


@cython.final
cdef class Outputs:
    def __dealloc__(self):
        release(&self.memory)


cdef Outputs make_outputs(Transforms transforms, Index units, Index outputs, bint stream):
    cdef Outputs self = Outputs.__new__(Outputs)
    cdef Index frames_bytes = outputs * transforms.frame_bytes  # one sample of every output
    cdef const Level* level
    cdef int i
    self.units, self.tail_bytes = units, transforms.overlap * transforms.kernels.sample_bytes
    reserve(&self.unit_bytes, sizeof(Progress))
    self.tails = reserve(&self.unit_bytes, 2 * transforms.overlap * frames_bytes)
    self.cleared_bytes = transforms.overlap * frames_bytes
    for i in range(transforms.design.level_count):
        level = &transforms.design.levels[i]
        self.carries[i] = reserve(&self.unit_bytes, level.span * frames_bytes)
        self.sums[i] = reserve(&self.unit_bytes, is_spread(level) * level.span * frames_bytes)
        self.ready[i] = reserve(&self.unit_bytes, level.offset * frames_bytes)
        self.cleared_bytes = self.unit_bytes - self.tails
    allocate(&self.memory, units * self.unit_bytes)
    if stream:
        touch(self.memory.start, units * self.unit_bytes)
    return self


cdef void clear_outputs(Outputs outputs, Index unit) noexcept nogil:
    progress_of(outputs, unit)[0] = Progress(False, 0, 0)
    if outputs.cleared_bytes:
        memset(<char*>progress_of(outputs, unit) + outputs.tails, 0, outputs.cleared_bytes)


cdef void make_stale(Outputs outputs) noexcept nogil:
    cdef Index unit
    for unit in range(outputs.units):
        progress_of(outputs, unit).stale = True
