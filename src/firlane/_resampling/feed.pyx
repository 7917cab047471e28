"""Feeds a cascade with a signal that arrives in blocks."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy

from firlane._engine.arrays cimport Operand, describe, result_type
from firlane._engine.layout cimport SEPARATE, find_group, group_count, lay_out
from firlane._engine.memory cimport allocate, release
from firlane._engine.moving cimport Channels, load, store
from firlane._engine.padding cimport ZEROS, Padding
from firlane._engine.results cimport broadcast_result, type_of_result
from firlane._engine.runner cimport Pacer

from .cascade cimport Reservoir, Source, group_size_for, pipeline_for, stream_row
from .stage cimport Stage

import numpy as np

cnp.import_array()

cdef enum:
    FIRST_CAPACITY = 1 << 16    # a longer history takes its memory as the inputs come


@cython.final
@cython.no_gc
cdef class Feed(Tasks):
    def __init__(self, Cascade cascade not None, Index channels, Index keep, dtype, out_dtype):
        cdef Operand work   # `dtype` is that of the work
        describe(&work, np.empty(0, dtype), 0, "block")
        self.planes, self.result_type = work.parts, type_of_result(&work, 1, out_dtype)
        self.rows, self.keep = channels * self.planes, keep
        self.use(cascade)

    def __dealloc__(self):
        release(&self.history)
        release(&self.carried)

    cdef int use(self, Cascade cascade) except -1:
        """The carried samples stay good if only the last stage's clock differs."""
        if cascade is self.cascade:
            return 0
        cdef Memory carried = Memory(NULL, NULL, NULL)
        cdef Index samples = sum([stage.depth for stage in cascade.stages[1:]])
        cdef Index last = cascade.count - 1
        if (self.cascade is None or samples != self.carried_samples
                or cascade.stages[:last] != self.cascade.stages[:last]):
            allocate(&carried, self.rows * samples * cascade.kernels.sample_bytes)
            release(&self.carried)
            self.carried, self.carried_samples, self.has_carried = carried, samples, False
        self.cascade, self.pipeline = cascade, None
        return 0

    def latest(self):
        """The inputs that are held, as channels by time."""
        cdef Index size = self.cascade.kernels.sample_bytes
        array = np.empty((self.rows // self.planes, self.held), cnp.PyArray_DescrFromType(
            result_type(size == 8, self.planes)))
        cdef Operand to
        describe(&to, array, 1, "history")
        if self.held:
            store(Channels(&to, to.data, to.shape[0], to.strides[0]), 0, self.held,
                  self.history_at(0, self.cursor - self.held))
        return array

    def restore(self, cnp.ndarray latest not None, Index inputs, Index outputs):
        """Make a new feed go on from where another was."""
        cdef Operand source
        describe(&source, latest, 1, "history")
        if source.axes != 1 or source.shape[0] * self.planes != self.rows:
            raise ValueError(f"the history's shape {np.shape(latest)} does not suit the stream")
        cdef Index count = min(source.length, self.keep)
        self.make_room(count)
        load(self.history_at(0, 0), Channels(&source, source.data, source.shape[0],
                                             source.strides[0]),
             source.length - count, source.length, NULL)
        self.cursor, self.held, self.inputs, self.outputs = count, count, inputs, outputs

    cdef cnp.ndarray advance(self, cnp.ndarray block, Index axis, Index total):
        cdef Layout* layout = &self.layout
        cdef int index
        describe(&layout.x, block, axis, "block")
        cdef Index count = max(total - self.outputs, 0)
        result = broadcast_result(None, &layout.x, self.cascade.filters, axis, count,
                                  self.result_type)
        describe(&layout.y, result, axis, "the result")
        lay_out(layout, self.cascade.filters, SEPARATE)
        if layout.channels * self.planes != self.rows:
            raise ValueError(f"block has shape {np.shape(block)}, which does not suit the stream")
        cdef Index group_size = group_size_for(self.cascade, layout, self.planes)
        if self.pipeline is None or group_size > self.pipeline.channels:
            self.pipeline = pipeline_for(self.cascade, group_size, self.planes, PY_SSIZE_T_MAX)
        self.group_size = group_size
        self.make_room(min(layout.x.length, self.keep))
        self.before = Progress(self.inputs, self.outputs, self.cursor, self.held)
        if count:
            # This thread alone works, so no array need be kept beyond the call.
            self.own((), self.cascade.nanoseconds * count * self.rows, 1, True)
            self.next_task = 0
            try:
                self.run_all(group_count(layout, group_size), count, count)
            except BaseException:
                self.has_carried = False  # some have moved on
                raise
            for index in range(1, self.cascade.count):
                self.carried_end[index] = self.pipeline.reservoirs[index].end
                self.carried_first[index] = carried_start(self.pipeline, index)
            self.has_carried = True
        self.remember()
        self.inputs, self.outputs = self.inputs + layout.x.length, self.outputs + count
        return result

    cdef void roll_back(self) noexcept:
        self.inputs, self.outputs = self.before.inputs, self.before.outputs
        self.cursor, self.held, self.has_carried = self.before.cursor, self.before.held, False

    cdef object new_work_area(self):
        return self.pipeline

    cdef int run_task(self, object area, Index index, Index done, Pacer* pacer) except -1 nogil:
        cdef Index size = self.cascade.kernels.sample_bytes
        cdef Group group
        find_group(&group, &self.layout, self.group_size, index)
        self.pipeline.source = Source(&self.layout.x, &group, self.inputs, Padding(ZEROS, 0),
                                      self.history.start + self.cursor * size,
                                      self.capacity * size, self.held)
        self.pipeline.pacer = pacer
        self.pipeline.forget()
        if self.has_carried:
            self.move_carried(&group, False)
        self.pipeline.convert(&self.layout.y, 0, self.outputs, self.layout.y.length)
        self.move_carried(&group, True)
        return 0

    cdef void move_carried(self, const Group* group, bint saving) noexcept nogil:
        """From the pipeline's reservoirs, or back into them."""
        cdef Index size = self.cascade.kernels.sample_bytes, offset = 0, first, row
        cdef Reservoir* reservoir
        cdef char* kept
        cdef char* samples
        cdef int index
        for index in range(1, self.cascade.count):
            reservoir = &self.pipeline.reservoirs[index]
            if not saving:
                reservoir.first, reservoir.end = self.carried_first[index], self.carried_end[index]
            first = carried_start(self.pipeline, index)
            for row in range(group.size * self.planes):
                kept = self.carried.start + size * (
                    stream_row(group, self.planes, row) * self.carried_samples + offset)
                samples = (reservoir.rows + row * reservoir.row_bytes
                           + (first - reservoir.first) * size)
                if saving:
                    memcpy(kept, samples, (reservoir.end - first) * size)
                else:
                    memcpy(samples, kept, (reservoir.end - first) * size)
                    self.pipeline.seal(index, row)
            offset += (<Stage>self.cascade.stage[index]).depth

    cdef inline Buffer history_at(self, Index row, Index sample) noexcept nogil:
        cdef Index size = self.cascade.kernels.sample_bytes
        return Buffer(self.cascade.kernels,
                      self.history.start + (row * self.capacity + sample) * size,
                      self.capacity * size, self.planes)

    cdef int make_room(self, Index count) except -1:
        """See to it that `remember` can add this many samples to the history."""
        cdef Index size = self.cascade.kernels.sample_bytes, full = 3 * self.keep, row
        cdef Index capacity = min(max(2 * (self.cursor + count), <Index>FIRST_CAPACITY), full)
        cdef Memory larger = Memory(NULL, NULL, NULL)
        if self.capacity == full or (self.capacity and self.cursor + count <= self.capacity):
            return 0
        allocate(&larger, self.rows * capacity * size)
        for row in range(self.rows if self.held else 0):
            memcpy(larger.start + row * capacity * size,
                   self.history.start + (row * self.capacity + self.cursor - self.held) * size,
                   self.held * size)
        release(&self.history)
        self.history, self.capacity, self.cursor = larger, capacity, self.held
        return 0

    cdef void remember(self) noexcept nogil:
        """Add the block in hand to the history.

        A row has room for three times what it keeps, so this never writes over what was held.
        """
        cdef const Operand* x = &self.layout.x
        cdef Index size = self.cascade.kernels.sample_bytes, count = min(x.length, self.keep)
        cdef Index stays = min(self.held, self.keep - count), index, member, together
        cdef char* row
        cdef Group group
        if self.cursor + count > self.capacity:
            for index in range(self.rows if stays else 0):
                row = self.history.start + index * self.capacity * size
                memcpy(row, row + (self.cursor - stays) * size, stays * size)
            self.cursor = stays
        for index in range(group_count(&self.layout, self.group_size) if count else 0):
            find_group(&group, &self.layout, self.group_size, index)
            together, member = group.size if group.axis.channel_step == 1 else 1, 0
            while member < group.size:
                load(self.history_at(stream_row(&group, self.planes, member * self.planes),
                                     self.cursor),
                     Channels(x, group.x + member * group.axis.x_stride, together,
                              group.axis.x_stride), x.length - count, x.length, NULL)
                member += together
        self.cursor, self.held = self.cursor + count, stays + count


cdef inline Index carried_start(Pipeline pipeline, int index) noexcept nogil:
    """The first of a reservoir's inputs that a later output can use."""
    cdef const Reservoir* reservoir = &pipeline.reservoirs[index]
    return max(reservoir.first, reservoir.end - (<Stage>pipeline.cascade.stage[index]).depth)
