"""Pulls samples through the stages of a change of rate."""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy, memmove, memset

from firlane._engine.arrays cimport is_plain, move_rows
from firlane._engine.base cimport round_up
from firlane._engine.csrc cimport FL_ALIGNMENT
from firlane._engine.layout cimport is_interleaved
from firlane._engine.memory cimport allocate, release, reserve
from firlane._engine.padding cimport gather_padded
from firlane._engine.runner cimport PAUSE_NANOSECONDS, spend
from firlane._engine.taps cimport Taps

from .stage cimport Stage, Stretch, divide_down

cdef enum:
    TILE_BYTES = 32 << 10   # a stage's inputs and outputs, over all the rows of a group
    MOST_ROWS = 32          # in a group
    SHORT_ROW = 1024        # samples. Rows within this share a stage's set-up and taps...
    SHORT_ROWS = 12         # ...in groups of so many channels

cdef Operand one_filter     # it has no channel axes


@cython.final
@cython.no_gc
cdef class Cascade:
    """`taps` is given where the one stage has a caller's taps, which may be a bank or complex."""

    def __init__(self, stages, Taps taps=None):
        cdef Stage stage
        self.stages, self.taps = tuple(stages), taps
        if not 0 < len(self.stages) <= MOST_STAGES:
            raise ValueError(f"a cascade has 1 to {<int>MOST_STAGES} stages")
        self.filters = &one_filter if taps is None else &taps.source
        for stage in self.stages:
            self.stage[self.count] = <void*>stage
            self.kernels, self.planes = stage.kernels, stage.planes
            self.nanoseconds = self.nanoseconds * stage.step + stage.nanoseconds
            self.count += 1

    cdef Index ready(self, Index inputs) noexcept nogil:
        cdef int index
        for index in range(self.count):
            inputs = (<Stage>self.stage[index]).ready(inputs)
        return inputs

    def inputs_used(self, Index first, Index end):
        """(first, end) of the inputs for these outputs."""
        cdef Stage stage
        for stage in reversed(self.stages):
            first, end = stage.newest(first) + 1 - stage.depth, stage.newest(end - 1) + 1
        return first, end


cdef Index group_size_for(Cascade cascade, const Layout* layout) noexcept nogil:
    cdef Index most = MOST_ROWS // layout.y.parts
    if not is_interleaved(layout):
        if max(layout.x.length, layout.y.length, (<Stage>cascade.stage[0]).depth) > SHORT_ROW:
            return 1
        most = SHORT_ROWS
    return min(layout.axis[layout.axes - 1].size, most)


cdef Pipeline pipeline_for(Cascade cascade, Index channels, int parts, Index outputs):
    cdef Pipeline pipeline = Pipeline.__new__(Pipeline)
    pipeline.cascade, pipeline.channels, pipeline.parts = cascade, channels, parts
    allocate(&pipeline.memory, pipeline.lay_out(NULL, channels * parts, outputs))
    pipeline.lay_out(pipeline.memory.start, channels * parts, outputs)
    return pipeline


cdef inline Index odd_lines(Index size) noexcept nogil:
    """A pitch that keeps rows from competing for the same lines of the cache."""
    return round_up(size, 2 * FL_ALIGNMENT) + FL_ALIGNMENT


@cython.final
@cython.no_gc
cdef class Pipeline:
    def __dealloc__(self):
        release(&self.memory)

    cdef Index lay_out(self, char* start, Index rows, Index outputs) noexcept:
        """Returns the bytes needed. With a `start`, also places the buffers there."""
        cdef Index size = self.cascade.kernels.sample_bytes, used = 0, work = 0, margin, tile, row
        cdef Index samples = max(TILE_BYTES // (rows * size), 1024)
        cdef Buffer* buffer
        cdef Stage stage
        cdef int index
        for index in reversed(range(self.cascade.count)):
            stage, buffer = <Stage>self.cascade.stage[index], &self.buffers[index]
            tile = <Index>(max(samples, 4 * stage.depth) / (1 + stage.step))
            buffer.tile = min(max(tile // stage.unit, 1) * stage.unit, outputs,
                              1 + <Index>(PAUSE_NANOSECONDS / stage.nanoseconds))
            # The stage before may be asked for all that the buffer holds, up to the end of a unit.
            outputs = <Index>((buffer.tile - 1) * stage.step) + 2 + stage.depth
            if index:
                outputs += (<Stage>self.cascade.stage[index - 1]).unit
            margin, work = round_up(stage.slack * size, FL_ALIGNMENT), max(work, stage.work_bytes)
            buffer.pitch = odd_lines(outputs * size + 2 * margin)
            tile = reserve(&used, rows * buffer.pitch)
            if start:
                buffer.rows = start + tile + margin
                for row in range(rows):
                    memset(buffer.rows + row * buffer.pitch - margin, 0, margin)
        buffer = &self.buffers[self.cascade.count]
        buffer.pitch = odd_lines(self.buffers[self.cascade.count - 1].tile * size)
        if start:
            buffer.rows, self.work = start + used, start + used + rows * buffer.pitch
        return used + rows * buffer.pitch + work

    cdef void forget(self) noexcept nogil:
        cdef int index
        for index in range(self.cascade.count):
            self.buffers[index].first = self.buffers[index].end = PY_SSIZE_T_MAX

    cdef char* fetch(self, Index first, Index end, Index* pitch) noexcept nogil:
        """Rows of the source's samples: where they lie if possible, or else in the first buffer."""
        cdef const fl_kernels* kernels = self.cascade.kernels
        cdef const Source* source = &self.source
        cdef const Group* group = source.group
        cdef Index size = kernels.sample_bytes, slack = (<Stage>self.cascade.stage[0]).slack, row
        cdef char* rows = self.buffers[0].rows
        cdef char* to
        first, end = first - source.origin, end - source.origin
        if (self.parts == 1 and is_plain(source.x, kernels) and first >= slack
                and end + slack <= source.x.length):
            pitch[0] = group.axis.x_stride
            return group.x + first * size
        pitch[0] = self.buffers[0].pitch
        # Zeros, then the history from `begin` to `middle`, and then the padded signal.
        cdef Index middle = min(max(first, 0), end) if source.held else first
        cdef Index begin = min(max(first, -source.held), middle)
        for row in range(group.size * self.parts):
            to = rows + row * pitch[0]
            memset(to + (end - first) * size, 0, slack * size)
            if first < begin:
                memset(to, 0, (begin - first) * size)
            if begin < middle:
                memcpy(to + (begin - first) * size, source.history + begin * size
                       + stream_row(group, self.parts, row) * source.history_pitch,
                       (middle - begin) * size)
        gather_padded(kernels, source.x, &source.padding, group.x, middle, end, group.size,
                      group.axis.x_stride, rows + (middle - first) * size, pitch[0] // size,
                      self.parts)
        return rows

    cdef int refill(self, int index, Index first, Index end) except -1 nogil:
        """Have the stage before make whatever the buffer lacks of these inputs."""
        cdef Buffer* buffer = &self.buffers[index]
        cdef Index size = self.cascade.kernels.sample_bytes, row
        cdef Index rows = self.source.group.size * self.parts
        cdef Index unit = (<Stage>self.cascade.stage[index - 1]).unit
        if not buffer.first <= first <= buffer.end:
            buffer.first = buffer.end = first
        if end <= buffer.end:
            return 0
        for row in range(rows if first > buffer.first else 0):
            memmove(buffer.rows + row * buffer.pitch,
                    buffer.rows + row * buffer.pitch + (first - buffer.first) * size,
                    (buffer.end - first) * size)
        buffer.first = first
        if end < buffer.wanted:
            end = min(-divide_down(-end, unit) * unit, buffer.wanted)
        self.make(index - 1, buffer.end, end - buffer.end,
                  buffer.rows + (buffer.end - first) * size, buffer.pitch)
        buffer.end = end
        for row in range(rows):
            self.seal(index, row)
        return 0

    cdef void seal(self, int index, Index row) noexcept nogil:
        cdef const Buffer* buffer = &self.buffers[index]
        cdef Index size = self.cascade.kernels.sample_bytes
        memset(buffer.rows + row * buffer.pitch + (buffer.end - buffer.first) * size, 0,
               (<Stage>self.cascade.stage[index]).slack * size)

    cdef Index tile_from(self, int index, Index first, Index count) noexcept nogil:
        """How many of `count` outputs to make next. Tiles end on a whole unit where they can."""
        cdef Index tile = self.buffers[index].tile, unit = (<Stage>self.cascade.stage[index]).unit
        if count <= tile or tile < unit:
            return min(count, tile)
        return divide_down(first + tile, unit) * unit - first

    cdef int make(self, int index, Index first, Index count, char* y, Index pitch) except -1 nogil:
        """Outputs of one stage, into rows `pitch` bytes apart."""
        cdef void* stage = self.cascade.stage[index]
        cdef const Group* group = self.source.group
        cdef Buffer* buffer = &self.buffers[index]
        cdef Index rows = group.size * self.parts, row, oldest, end
        cdef Index size = self.cascade.kernels.sample_bytes
        cdef char* x
        cdef Stretch stretch
        stretch.work, stretch.first, stretch.y_pitch = self.work, first, pitch
        stretch.far_y = index == self.cascade.count - 1 and count > buffer.tile
        while count:
            stretch.count = self.tile_from(index, stretch.first, count)
            oldest = (<Stage>stage).newest(stretch.first) + 1 - (<Stage>stage).depth
            end = (<Stage>stage).newest(stretch.first + stretch.count - 1) + 1
            if index:
                self.refill(index, oldest, end)
                x, stretch.x_pitch, stretch.x_first = buffer.rows, buffer.pitch, buffer.first
            else:
                x, stretch.x_first = self.fetch(oldest, end, &stretch.x_pitch), oldest
            row, stretch.far_x, stretch.rows = 0, x != buffer.rows, (<Stage>stage).planes
            if ((<Stage>stage).takes_rows and not group.axis.filter_step
                    and (stretch.x_pitch | pitch) & (size - 1) == 0):
                stretch.rows = rows
            while row < rows:
                stretch.x, stretch.y = x + row * stretch.x_pitch, y + row * pitch
                stretch.filter = group.filter + (row >> (self.parts - 1)) * group.axis.filter_step
                (<Stage>stage).make(&stretch)
                row += stretch.rows
            spend(self.pacer, (<Stage>stage).nanoseconds * stretch.count * rows)
            y += stretch.count * size
            stretch.first, count = stretch.first + stretch.count, count - stretch.count
        return 0

    cdef int convert(self, const Operand* y, char* to, Index first, Index count) except -1 nogil:
        cdef const fl_kernels* kernels = self.cascade.kernels
        cdef const Group* group = self.source.group
        cdef int last = self.cascade.count - 1, index
        cdef Buffer* staged = &self.buffers[last + 1]
        cdef Index end = first + count, tile
        for index in range(last, 0, -1):
            end = (<Stage>self.cascade.stage[index]).newest(end - 1) + 1
            self.buffers[index].wanted = end
        if is_plain(y, kernels):
            return self.make(last, first, count, to, group.axis.y_stride)
        while count:
            tile = self.tile_from(last, first, count)
            self.make(last, first, tile, staged.rows, staged.pitch)
            move_rows(kernels, False, y, to, tile, group.size, group.axis.y_stride, staged.rows,
                      staged.pitch // kernels.sample_bytes, self.parts)
            to, first, count = to + tile * y.stride, first + tile, count - tile
        return 0
