"""The circular buffers of input, and their memory."""

cimport cython

from .base cimport round_up
from .design cimport Design
from .memory cimport allocate, release, reserve, touch


@cython.final
cdef class History:
    def __dealloc__(self):
        release(&self.memory)


cdef void size_rings(History self, Transforms transforms, bint stream) noexcept:
    cdef const Design* design = &transforms.design
    cdef const Level* largest
    cdef Index width = transforms.kernels.width, future = width  # what is read past the newest
    self.state = self.kept = design.taps - 1
    self.slack = transforms.kernels.tile_width
    if design.level_count:
        # A level transforms its last two blocks, and a spread one may finish a block late.
        largest = &design.levels[design.level_count - 1]
        self.kept = max(self.kept, largest.span + is_spread(largest) * largest.block)
        self.slack = max(self.slack, design.levels[0].block)
        if design.head == 0:    # the rest of the block that is filling
            future = max(future, design.levels[0].block)
    elif design.span and not stream:
        self.state = self.kept = self.slack = future = 0
    self.size = round_up(self.kept + self.slack + future, width)


cdef inline void start_clock(History self, Index unit) noexcept nogil:
    cdef Index long_ago = -(self.state + self.slack + 1)
    clock_of(self, unit)[0] = Clock(0, 0, self.kept, long_ago, long_ago)


cdef History make_history(Transforms transforms, Index units, Index inputs, bint stream):
    cdef History self = History.__new__(History)
    cdef const Level* level
    cdef Index frame_bytes = transforms.frame_bytes, unit
    cdef int i
    self.units, self.inputs = units, inputs
    self.planes, self.sample_bytes = transforms.planes, transforms.kernels.sample_bytes
    size_rings(self, transforms, stream)
    reserve(&self.unit_bytes, sizeof(Clock))
    self.rings = reserve(&self.unit_bytes, inputs * 2 * self.size * frame_bytes)
    self.cache = self.unit_bytes
    for i in range(transforms.design.level_count):
        level = &transforms.design.levels[i]
        self.spectra[i] = reserve(&self.unit_bytes,
                                  inputs * slots_of(level) * level.span * frame_bytes)
        self.work[i] = reserve(&self.unit_bytes, is_spread(level) * level.span * frame_bytes)
    cdef Index total = units * (self.unit_bytes + stream * inputs * self.state * frame_bytes)
    self.marked = allocate(&self.memory, total) + units * self.unit_bytes
    if stream:
        touch(self.memory.start, total)
        for unit in range(units):
            start_clock(self, unit)
    return self


cdef void clear_history(History history, Index unit) noexcept nogil:
    cdef Clock* clock = clock_of(history, unit)
    cdef Index row
    start_clock(history, unit)
    for row in range(history.inputs * history.planes if history.kept else 0):
        memset(<char*>clock + history.rings + row * 2 * history.size * history.sample_bytes, 0,
               history.kept * history.sample_bytes)
    if history.unit_bytes > history.cache:
        memset(<char*>clock + history.cache, 0, history.unit_bytes - history.cache)


cdef void mark(History history, Index count) noexcept nogil:
    # The oldest samples are the ones that the call pushes out of the rings.
    cdef Index rows = history.inputs * history.planes, unit, row
    cdef Index saved = min(count, history.state) if count > history.slack else 0
    cdef char* to = history.marked
    cdef Rows oldest
    history.marked_time, history.marked_count = clock_of(history, 0).time, saved
    for unit in range(history.units if saved else 0):
        oldest = latest(history, clock_of(history, unit), history.state)
        for row in range(rows):
            memcpy(to, oldest.data + row * oldest.plane_bytes, saved * history.sample_bytes)
            to += saved * history.sample_bytes


cdef void recall(History history, Index unit, Index row, char* to) noexcept nogil:
    cdef Clock* clock = clock_of(history, unit)
    cdef Index saved = history.marked_count * history.sample_bytes
    cdef Index left = history.state - history.marked_count
    cdef Rows rest
    memcpy(to, history.marked + (unit * history.inputs * history.planes + row) * saved, saved)
    if left:
        rest = latest(history, clock, left + clock.time - history.marked_time)
        memcpy(to + saved, rest.data + row * rest.plane_bytes, left * history.sample_bytes)
