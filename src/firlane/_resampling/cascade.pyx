"""Pulls samples through the stages of a change of rate."""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy, memmove, memset

from firlane._engine.arrays cimport is_plain
from firlane._engine.base cimport round_up
from firlane._engine.csrc cimport FL_ALIGNMENT
from firlane._engine.layout cimport is_interleaved
from firlane._engine.memory cimport allocate, release, reserve
from firlane._engine.moving cimport Buffer, Channels, load, store
from firlane._engine.runner cimport PAUSE_NANOSECONDS, spend
from firlane._engine.taps cimport Taps

from .stage cimport Stage, Stretch, divide_down

cdef enum:
    TILE_BYTES = 32 << 10   # a stage's inputs and outputs, over all the rows of a group
    MOST_ROWS = 32          # in a group
    SHORT_ROW = 1024        # samples. Rows within this share a stage's set-up and taps...
    SHORT_ROWS = 12         # ...in groups of so many channels
    FAR_APART = 4096        # inputs. Outputs further apart than this do not fill whole grains.

# No signal has this many outputs. It leaves room for the stages' arithmetic on their numbers.
ENDLESS = 1 << 60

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
        self.step = 1
        for stage in self.stages:
            self.step *= stage.step
            self.stage[self.count] = <void*>stage
            self.kernels, self.planes = stage.kernels, stage.planes
            self.nanoseconds = self.nanoseconds * stage.step + stage.nanoseconds
            self.count += 1

    cdef Index ready(self, Index inputs) noexcept nogil:
        cdef int index
        for index in range(self.count):
            inputs = (<Stage>self.stage[index]).ready(inputs)
        return inputs

    def outputs_ready(self, Index inputs):
        return self.ready(inputs)

    def estimate(self, Index count):
        """For a row's first outputs: the nanoseconds, and whether any go by FFT."""
        cdef Index first = 0, end = count
        cdef double nanoseconds = 0
        cdef bint transforms = False
        cdef Stage stage
        for stage in reversed(self.stages if count else ()):
            nanoseconds += stage.price(first, end - first, &transforms)
            first, end = stage.newest(first) + 1 - stage.depth, stage.newest(end - 1) + 1
        return nanoseconds, transforms

    def inputs_used(self, Index first, Index end):
        """(first, end) of the inputs for these outputs."""
        cdef Stage stage
        for stage in reversed(self.stages):
            first, end = stage.newest(first) + 1 - stage.depth, stage.newest(end - 1) + 1
        return first, end


cdef Index group_size_for(Cascade cascade, const Layout* layout, int planes) noexcept nogil:
    cdef Index most = MOST_ROWS // planes
    if not is_interleaved(layout):
        if max(layout.x.length, layout.y.length, (<Stage>cascade.stage[0]).depth) > SHORT_ROW:
            return 1
        most = SHORT_ROWS
    return min(layout.axis[layout.axes - 1].size, most)


cdef Pipeline pipeline_for(Cascade cascade, Index channels, int planes, Index outputs):
    cdef Pipeline pipeline = Pipeline.__new__(Pipeline)
    pipeline.cascade, pipeline.channels, pipeline.planes = cascade, channels, planes
    allocate(&pipeline.memory, pipeline.place(NULL, channels * planes, outputs))
    pipeline.place(pipeline.memory.start, channels * planes, outputs)
    return pipeline


cdef inline Index odd_lines(Index size) noexcept nogil:
    """A row_bytes that keeps rows from competing for the same lines of the cache."""
    return round_up(size, 2 * FL_ALIGNMENT) + FL_ALIGNMENT


@cython.final
@cython.no_gc
cdef class Pipeline:
    def __dealloc__(self):
        release(&self.memory)

    cdef Index place(self, char* start, Index rows, Index outputs) noexcept:
        """Returns the bytes needed. With a `start`, also places the reservoirs there."""
        cdef Index size = self.cascade.kernels.sample_bytes, used = 0, work = 0, margin, tile, row
        cdef Index samples = max(TILE_BYTES // (rows * size), 1024)
        cdef Reservoir* reservoir
        cdef Stage stage
        cdef int index
        for index in reversed(range(self.cascade.count)):
            stage, reservoir = <Stage>self.cascade.stage[index], &self.reservoirs[index]
            tile = <Index>(max(samples, 4 * stage.depth) / (1 + stage.step))
            if stage.step <= FAR_APART or stage.span:
                tile = max(tile // stage.grain, 1) * stage.grain
            reservoir.tile = min(max(tile, 1), outputs,
                                 1 + <Index>(PAUSE_NANOSECONDS / stage.nanoseconds))
            # The stage before may be asked for all that this holds, up to the end of a grain.
            outputs = <Index>((reservoir.tile - 1) * stage.step) + 2 + stage.depth
            if index:
                outputs += (<Stage>self.cascade.stage[index - 1]).grain
            margin, work = round_up(stage.slack * size, FL_ALIGNMENT), max(work, stage.work_bytes)
            reservoir.row_bytes = odd_lines(outputs * size + 2 * margin)
            tile = reserve(&used, rows * reservoir.row_bytes)
            if start:
                reservoir.rows = start + tile + margin
                for row in range(rows):
                    memset(reservoir.rows + row * reservoir.row_bytes - margin, 0, margin)
        reservoir = &self.reservoirs[self.cascade.count]
        reservoir.row_bytes = odd_lines(self.reservoirs[self.cascade.count - 1].tile * size)
        if start:
            reservoir.rows, self.work = start + used, start + used + rows * reservoir.row_bytes
        return used + rows * reservoir.row_bytes + work

    cdef void forget(self) noexcept nogil:
        cdef int index
        self.transformed = False
        for index in range(self.cascade.count):
            self.reservoirs[index].first = self.reservoirs[index].end = PY_SSIZE_T_MAX

    cdef char* fetch(self, Index first, Index end, Index* row_bytes) noexcept nogil:
        """Rows of the source's samples: where they lie if possible, or else in a reservoir."""
        cdef const fl_kernels* kernels = self.cascade.kernels
        cdef const Source* source = &self.source
        cdef const Group* group = source.group
        cdef Index size = kernels.sample_bytes, slack = (<Stage>self.cascade.stage[0]).slack, row
        cdef char* rows = self.reservoirs[0].rows
        cdef char* to
        first, end = first - source.origin, end - source.origin
        if (self.planes == 1 and is_plain(source.x, kernels) and first >= slack
                and end + slack <= source.x.length):
            row_bytes[0] = group.axis.x_stride
            return group.x + first * size
        row_bytes[0] = self.reservoirs[0].row_bytes
        # Zeros, then the history from `begin` to `middle`, and then the padded signal.
        cdef Index middle = min(max(first, 0), end) if source.held else first
        cdef Index begin = min(max(first, -source.held), middle)
        for row in range(group.size * self.planes):
            to = rows + row * row_bytes[0]
            memset(to + (end - first) * size, 0, slack * size)
            if first < begin:
                memset(to, 0, (begin - first) * size)
            if begin < middle:
                memcpy(to + (begin - first) * size, source.history + begin * size
                       + stream_row(group, self.planes, row) * source.history_row_bytes,
                       (middle - begin) * size)
        load(Buffer(kernels, rows + (middle - first) * size, row_bytes[0], self.planes),
             Channels(source.x, group.x, group.size, group.axis.x_stride), middle, end,
             &source.padding)
        return rows

    cdef int refill(self, int index, Index first, Index end) except -1 nogil:
        """Have the stage before make whatever the reservoir lacks of these inputs."""
        cdef Reservoir* reservoir = &self.reservoirs[index]
        cdef Index size = self.cascade.kernels.sample_bytes, row
        cdef Index rows = self.source.group.size * self.planes
        cdef Index grain = (<Stage>self.cascade.stage[index - 1]).grain
        if not reservoir.first <= first <= reservoir.end:
            reservoir.first = reservoir.end = first
        if end <= reservoir.end:
            return 0
        for row in range(rows if first > reservoir.first else 0):
            memmove(reservoir.rows + row * reservoir.row_bytes,
                    reservoir.rows + row * reservoir.row_bytes + (first - reservoir.first) * size,
                    (reservoir.end - first) * size)
        reservoir.first = first
        if end < reservoir.wanted:
            end = min(-divide_down(-end, grain) * grain, reservoir.wanted)
        self.make(index - 1, reservoir.end, end - reservoir.end,
                  reservoir.rows + (reservoir.end - first) * size, reservoir.row_bytes)
        reservoir.end = end
        for row in range(rows):
            self.seal(index, row)
        return 0

    cdef void seal(self, int index, Index row) noexcept nogil:
        cdef const Reservoir* reservoir = &self.reservoirs[index]
        cdef Index size = self.cascade.kernels.sample_bytes
        cdef char* samples = reservoir.rows + row * reservoir.row_bytes
        memset(samples + (reservoir.end - reservoir.first) * size, 0,
               (<Stage>self.cascade.stage[index]).slack * size)

    cdef Index tile_from(self, int index, Index first, Index count) noexcept nogil:
        """How many of `count` outputs to make next. Tiles end on a whole grain where they can."""
        cdef Index tile = self.reservoirs[index].tile
        cdef Index grain = (<Stage>self.cascade.stage[index]).grain
        if count <= tile or tile < grain:
            return min(count, tile)
        return divide_down(first + tile, grain) * grain - first

    cdef int make(self, int index, Index first, Index count, char* y,
                  Index row_bytes) except -1 nogil:
        """Outputs of one stage, into rows `row_bytes` bytes apart."""
        cdef void* stage = self.cascade.stage[index]
        cdef const Group* group = self.source.group
        cdef Reservoir* reservoir = &self.reservoirs[index]
        cdef Index rows = group.size * self.planes, row, oldest, end
        cdef Index size = self.cascade.kernels.sample_bytes
        cdef char* x
        cdef Stretch stretch
        stretch.work, stretch.first, stretch.y_row_bytes = self.work, first, row_bytes
        stretch.transformed = &self.transformed
        stretch.far_y = index == self.cascade.count - 1 and count > reservoir.tile
        while count:
            stretch.count = self.tile_from(index, stretch.first, count)
            oldest = (<Stage>stage).newest(stretch.first) + 1 - (<Stage>stage).depth
            end = (<Stage>stage).newest(stretch.first + stretch.count - 1) + 1
            if index:
                self.refill(index, oldest, end)
                x, stretch.x_row_bytes = reservoir.rows, reservoir.row_bytes
                stretch.x_first = reservoir.first
            else:
                x, stretch.x_first = self.fetch(oldest, end, &stretch.x_row_bytes), oldest
            row, stretch.far_x, stretch.rows = 0, x != reservoir.rows, (<Stage>stage).planes
            if ((<Stage>stage).takes_rows and not group.axis.filter_step
                    and (stretch.x_row_bytes | row_bytes) & (size - 1) == 0):
                stretch.rows = rows
            while row < rows:
                stretch.x, stretch.y = x + row * stretch.x_row_bytes, y + row * row_bytes
                stretch.filter = group.filter + (row >> (self.planes - 1)) * group.axis.filter_step
                (<Stage>stage).make(&stretch)
                row += stretch.rows
            spend(self.pacer, (<Stage>stage).nanoseconds * stretch.count * rows)
            y += stretch.count * size
            stretch.first, count = stretch.first + stretch.count, count - stretch.count
        return 0

    cdef int convert(self, const Operand* y, Index at, Index first, Index count) except -1 nogil:
        cdef const fl_kernels* kernels = self.cascade.kernels
        cdef const Group* group = self.source.group
        cdef int last = self.cascade.count - 1, index
        cdef Reservoir* made = &self.reservoirs[last + 1]
        cdef Index end = first + count, tile
        for index in range(last, 0, -1):
            end = (<Stage>self.cascade.stage[index]).newest(end - 1) + 1
            self.reservoirs[index].wanted = end
        if is_plain(y, kernels):
            return self.make(last, first, count, group.y + at * y.stride, group.axis.y_stride)
        while count:
            tile = self.tile_from(last, first, count)
            self.make(last, first, tile, made.rows, made.row_bytes)
            store(Channels(y, group.y, group.size, group.axis.y_stride), at, at + tile,
                  Buffer(kernels, made.rows, made.row_bytes, self.planes))
            at, first, count = at + tile, first + tile, count - tile
        return 0
