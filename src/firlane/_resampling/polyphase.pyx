"""Polyphase resampling, with given taps."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memset

from firlane._engine.arrays cimport (
    Operand,
    describe,
    is_plain,
    make_result,
    move_rows,
    own_type,
    result_type,
)
from firlane._engine.base cimport Index, divide_up, round_up
from firlane._engine.csrc cimport FL_ALIGNMENT, fl_kernels, fl_phase, fl_phases, fl_term, fl_view
from firlane._engine.design cimport BANK_LIMIT
from firlane._engine.layout cimport (
    SEPARATE,
    Group,
    Layout,
    find_group,
    group_count,
    is_interleaved,
    lay_out,
)
from firlane._engine.memory cimport Memory, allocate, release, reserve
from firlane._engine.pump cimport LARGEST_GROUP
from firlane._engine.runner cimport PAUSE_NANOSECONDS, Pacer, Tasks, spend, worker_count
from firlane._engine.taps cimport Taps, tap_row

import math

cnp.import_array()

# Polyphase resampling: y[j] = sum over i of h[start + j * down - i * up] x[i].
#
# Only the taps that meet an input are used, and only the outputs kept are made. The pattern repeats
# every `period` outputs, `advance` inputs later. Each row of taps becomes one table:
#
#   [ dots: each distinct output's taps, oldest input first ][ bands, where they are worth having ]
#
# csrc/polyphase.hpp tells the two apart. They round differently, so a filter keeps to one of them
# on finite input: an output's bits then do not depend on where a call starts or ends, which SciPy's
# own tests rely on.

cdef enum:
    LARGEST_BANDS = 4 << 20     # bytes, in all tables


@cython.final
@cython.no_gc
cdef class Polyphase:
    cdef Taps taps
    cdef const fl_kernels* kernels
    cdef Memory memory
    cdef fl_phases phases
    cdef char* tables
    cdef Index table_bytes, dot_bytes, up, down, start
    cdef readonly Index depth   # the most taps that an output uses

    def __dealloc__(self):
        release(&self.memory)

    def __init__(self, Taps taps not None, Index up, Index down, Index start):
        cdef const fl_kernels* kernels = taps.kernels
        cdef Index common = math.gcd(up, down), distinct = up // common, repeats = 1, total = 0
        cdef Index tables = taps.filters * (2 * taps.planes - 1), width = kernels.width
        cdef char* memory
        self.taps, self.kernels = taps, kernels
        self.up, self.down, self.start = up, down, start
        self.depth = divide_up(taps.count, up)
        self.phases.pitch = round_up(self.depth, width)
        if taps.filters * distinct * self.phases.pitch > BANK_LIMIT:
            raise ValueError(
                f"{taps.filters:,} filters of {distinct:,} phases each are too many: "
                "resample fewer channels at a time"
            )
        # A period is made of enough repeats to fill whole vectors, or nearly.
        while (repeats * distinct < width
               or 8 * round_up(repeats * distinct, width) > 9 * repeats * distinct):
            repeats += 1
        self.phases.period, self.phases.advance = repeats * distinct, repeats * (down // common)
        cdef Index bands = divide_up(self.phases.period, width)
        cdef Index band = self.depth + divide_up((width - 1) * down, up)
        if (band > 2 * self.depth + 4 * width
                or <double>tables * bands * band * width * kernels.sample_bytes > LARGEST_BANDS):
            bands = 0
        self.dot_bytes = distinct * self.phases.pitch * kernels.sample_bytes
        self.table_bytes = self.dot_bytes + bands * band * width * kernels.sample_bytes
        reserve(&total, (self.phases.period + width + bands) * sizeof(fl_phase))
        memory = allocate(&self.memory, total + tables * self.table_bytes)
        self.tables = memory + total
        memset(self.tables, 0, tables * self.table_bytes)
        self.fill_dots(<fl_phase*>memory, distinct, tables)
        if bands:
            self.fill_bands(<fl_phase*>memory + self.phases.period + width, bands, band, tables)

    cdef void fill_dots(self, fl_phase* rows, Index distinct, Index tables) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes, row, phase, used, table
        cdef fl_view view
        self.phases.rows = rows
        for row in range(self.phases.period + self.kernels.width):
            phase = (self.start + row * self.down) % self.up
            used = divide_up(self.taps.count - phase, self.up)
            rows[row] = fl_phase((self.start + row * self.down) // self.up - max(used, 1) + 1,
                                 row % distinct * self.phases.pitch, used)
            for table in range(tables if row < distinct and used else 0):
                view = self.strided(self.taps.data + table * self.taps.row_bytes
                                    + (phase + (used - 1) * self.up) * size, used, -self.up)
                self.kernels.gather(
                    &view, self.tables + table * self.table_bytes + rows[row].taps * size, 0)

    cdef void fill_bands(self, fl_phase* bands, Index count, Index room,
                         Index tables) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes, width = self.kernels.width
        cdef Index index, lane, first_row, oldest, table
        cdef const fl_phase* row
        cdef char* data
        cdef fl_view view
        self.phases.bands = bands
        for index in range(count):
            first_row = min(index * width, self.phases.period - width)
            oldest = self.newest_input(first_row) - self.depth + 1
            bands[index] = fl_phase(oldest, index * room * width,
                                    self.newest_input(first_row + width - 1) - oldest + 1)
            for table in range(tables):
                data = self.tables + table * self.table_bytes
                for lane in range(width):
                    row = &self.phases.rows[first_row + lane]
                    view = self.strided(data + self.dot_bytes + size * (
                        bands[index].taps + (row.first - oldest) * width + lane), row.used, width)
                    self.kernels.scatter(&view, data + row.taps * size, 0)

    cdef inline fl_view strided(self, char* data, Index count, Index step) noexcept nogil:
        return fl_view(data, count, 1, step * self.kernels.sample_bytes, 0, own_type(self.kernels),
                       False)

    cdef inline Index newest_input(self, Index output) noexcept nogil:
        return (output // self.phases.period * self.phases.advance
                + (self.start + output % self.phases.period * self.down) // self.up)

    cdef inline Index spare_lanes(self) noexcept nogil:
        """The most outputs that are made and dropped at either end of a run."""
        return self.kernels.width - 1 if self.phases.bands else 0

    cdef inline Index oldest_read(self, Index first) noexcept nogil:
        """The first input needed by a run from output `first`."""
        first -= min(first % self.phases.period, self.spare_lanes())
        return self.newest_input(first) - self.depth + 1

    cdef inline Index newest_read(self, Index last) noexcept nogil:
        """The last input needed by a run up to and including output `last`."""
        last += min(self.phases.period - 1 - last % self.phases.period, self.spare_lanes())
        return self.newest_input(last)

    cdef bint run_bands(self, const fl_term* terms, Index row, Index origin, char* y,
                        Index count) noexcept nogil:
        """Whole periods at once, and parts of one a band at a time. False if not all is finite."""
        cdef Index size = self.kernels.sample_bytes, width = self.kernels.width
        cdef Index period = self.phases.period, periods, lane, made
        cdef int planes = self.taps.planes
        cdef char lanes[FL_ALIGNMENT]
        cdef fl_phases one_band = self.phases
        one_band.period = width
        while count:
            if row == 0 and count >= period:
                periods = count // period
                if not self.kernels.polyphase_bands(&self.phases, terms, planes, origin, y,
                                                    periods):
                    return False
                made, origin = periods * period, origin + periods * self.phases.advance
            else:
                one_band.bands = self.phases.bands + row // width
                if not self.kernels.polyphase_bands(&one_band, terms, planes, origin, lanes, 1):
                    return False
                lane = row - min(row - row % width, period - width)
                made = min(count, width - lane)
                memcpy(y, lanes + lane * size, made * size)
                row += made
                if row == period:
                    row, origin = 0, origin + self.phases.advance
            y, count = y + made * size, count - made
        return True

    cdef void resample(self, Index filter, char** x, Index x_first, char** y, Index first,
                       Index count) noexcept nogil:
        """`count` outputs of one track from `first` on, where x starts at input `x_first`.

        Reads from `oldest_read` to `pitch` inputs past `newest_read`.
        """
        cdef Index row = first % self.phases.period
        cdef Index origin = first // self.phases.period * self.phases.advance - x_first
        cdef int planes = self.taps.planes, output, source
        cdef char* table
        cdef fl_term dots[2]
        cdef fl_term bands[2]
        for output in range(planes):
            for source in range(planes):
                table = self.tables + self.table_bytes * (
                    filter * (2 * planes - 1) + tap_row(output, source))
                dots[source] = fl_term(x[source], table, 0)
                bands[source] = fl_term(x[source], table + self.dot_bytes, 0)
            if not (self.phases.bands and self.run_bands(bands, row, origin, y[output], count)):
                self.kernels.polyphase(&self.phases, dots, planes, row, origin, y[output], count)


# Runs a polyphase filter over arrays, a tile of outputs at a time. Tiles share no state: each takes
# the inputs that it needs from the signal, from the history before it, and from silence.

cdef enum:
    TILE_SAMPLES = 8192     # inputs plus outputs, over all the rows staged together


@cython.final
@cython.no_gc
cdef class WorkArea:
    cdef Memory memory
    cdef char* start

    def __cinit__(self, Index size):
        self.start = allocate(&self.memory, size)

    def __dealloc__(self):
        release(&self.memory)


@cython.final
@cython.no_gc
cdef class Resampling(Tasks):
    cdef Polyphase polyphase
    cdef cnp.ndarray signal, history, result
    cdef Layout layout
    cdef Operand past           # the history, if any
    cdef Index origin           # the time of the signal's first sample
    cdef Index first_output, group_size, tile, x_pitch, y_pitch

    cdef int fill(self, Index workers) except -1:
        cdef Polyphase polyphase = self.polyphase
        cdef const Layout* layout = &self.layout
        cdef Index period = polyphase.phases.period, advance = polyphase.phases.advance
        cdef Index outputs = layout.y.length, unit = 1, groups, steps
        # A rough time is enough to decide about the GIL, threads and pauses.
        cdef double output_nanoseconds = layout.y.parts * (
            1 + 0.5 * polyphase.depth / polyphase.kernels.width)
        self.group_size = 1
        if is_interleaved(layout):
            self.group_size = min(layout.axis[layout.axes - 1].size, <Index>LARGEST_GROUP)
        if polyphase.phases.bands:
            unit = 8 * period
        self.tile = (max(TILE_SAMPLES // (self.group_size * layout.y.parts), 1024,
                         4 * polyphase.depth) * period // (period + advance))
        self.tile = min(unit * max(self.tile // unit, 1), outputs,
                        1 + <Index>(PAUSE_NANOSECONDS / output_nanoseconds))
        steps = self.tile - 1 + 2 * polyphase.spare_lanes()
        self.x_pitch = round_up(divide_up(steps * advance, period) + polyphase.depth
                                + polyphase.phases.pitch, 32) + 16
        self.y_pitch = round_up(self.tile, 32) + 16
        self.nanoseconds = output_nanoseconds * outputs * layout.channels
        workers = self.useful_workers(workers)
        groups = group_count(layout, self.group_size)
        return self.complete(workers, groups, outputs, self.tile * self.segment_for(
            workers, groups, divide_up(outputs, self.tile), 4))

    cdef inline Index stage_bytes(self, Index pitch) noexcept nogil:
        return self.group_size * self.layout.y.parts * pitch * self.polyphase.kernels.sample_bytes

    cdef object new_work_area(self):
        return WorkArea(self.stage_bytes(self.x_pitch + self.y_pitch))

    cdef void stage(self, char* rows, const Group* group, Index oldest, Index end) noexcept nogil:
        """Inputs `oldest` to `end`, counted from the signal's first, then zeros to read on into."""
        cdef const fl_kernels* kernels = self.polyphase.kernels
        cdef const Operand* x = &self.layout.x
        cdef const Operand* history = &self.past
        cdef Index size = kernels.sample_bytes, row
        cdef Index first = min(max(oldest, -history.length), end)
        cdef Index last = max(min(end, x.length), first)
        cdef int parts = self.layout.y.parts
        for row in range(group.size * parts):
            memset(rows + row * self.x_pitch * size, 0, (first - oldest) * size)
            memset(rows + (row * self.x_pitch + last - oldest) * size, 0,
                   (end - last + self.polyphase.phases.pitch) * size)
        if first < min(last, 0):
            move_rows(kernels, True, history,
                      history.data + group.channel * history.strides[0]
                      + (history.length + first) * history.stride,
                      min(last, 0) - first, group.size,
                      group.axis.channel_step * history.strides[0],
                      rows + (first - oldest) * size, self.x_pitch, parts)
        first = max(first, 0)
        if first < last:
            move_rows(kernels, True, x, group.x + first * x.stride, last - first, group.size,
                      group.axis.x_stride, rows + (first - oldest) * size, self.x_pitch, parts)

    cdef int run_task(self, object area, Index index, Index done, Pacer* pacer) except -1 nogil:
        cdef const fl_kernels* kernels = self.polyphase.kernels
        cdef const Operand* x = &self.layout.x
        cdef const Operand* y = &self.layout.y
        cdef char* x_stage = (<WorkArea>area).start
        cdef char* y_stage = x_stage + self.stage_bytes(self.x_pitch)
        cdef Index size = kernels.sample_bytes, last = min(done + self.segment, y.length)
        cdef Index count, first, oldest, end, member
        cdef bint plain_x, plain_y = is_plain(y, kernels)
        cdef char* source[2]
        cdef char* target[2]
        cdef Group group
        cdef int row
        find_group(&group, &self.layout, self.group_size, index)
        while done < last:
            count, first = min(last - done, self.tile), self.first_output + done
            oldest = self.polyphase.oldest_read(first) - self.origin
            end = self.polyphase.newest_read(first + count - 1) + 1 - self.origin
            plain_x = (y.parts == 1 and is_plain(x, kernels) and oldest >= 0
                       and end + self.polyphase.phases.pitch <= x.length)
            if not plain_x:
                self.stage(x_stage, &group, oldest, end)
            for member in range(group.size):
                for row in range(y.parts):
                    source[row] = x_stage + (member * y.parts + row) * self.x_pitch * size
                    target[row] = y_stage + (member * y.parts + row) * self.y_pitch * size
                if plain_x:
                    source[0] = group.x + member * group.axis.x_stride + oldest * size
                if plain_y:
                    target[0] = group.y + member * group.axis.y_stride + done * size
                for row in range(y.parts // self.polyphase.taps.planes):
                    self.polyphase.resample(
                        group.filter + member * group.axis.filter_step, source + row,
                        oldest + self.origin, target + row, first, count)
            if not plain_y:
                move_rows(kernels, False, y, group.y + done * y.stride, count, group.size,
                          group.axis.y_stride, y_stage, self.y_pitch, y.parts)
            done += count
            spend(pacer, self.nanoseconds * count * group.size / y.length / self.layout.channels)
        return 0

    cdef int remember(self) except -1:
        """Move the history on to the end of the signal."""
        cdef const Operand* history = &self.past
        cdef Index end = self.layout.x.length, index
        cdef Group group
        self.group_size = 1
        self.x_pitch = history.length + self.polyphase.phases.pitch
        cdef WorkArea area = WorkArea(self.stage_bytes(self.x_pitch))
        for index in range(self.layout.channels):
            find_group(&group, &self.layout, 1, index)
            self.stage(area.start, &group, end - history.length, end)
            move_rows(self.polyphase.kernels, False, history,
                      history.data + group.channel * history.strides[0], history.length, 1, 0,
                      area.start, self.x_pitch, history.parts)
        return 0


def resample_outputs(Polyphase polyphase not None, cnp.ndarray x not None, Index axis, Index first,
                     Index count, workers, cnp.ndarray history=None, Index origin=0,
                     bint keep_subnormals=False):
    """Outputs `first` to `first + count`, where x starts at input `origin`.

    A stream passes the inputs before x, output channels by time and of the result's type. That
    history is moved on past x, once all else has succeeded.
    """
    cdef Resampling call = Resampling.__new__(Resampling)
    cdef Layout* layout = &call.layout
    cdef Taps taps = polyphase.taps
    cdef Index threads = worker_count(workers)
    describe(&layout.x, x, axis, "x")
    cdef int parts = max(layout.x.parts, taps.planes)
    if history is not None:
        describe(&call.past, history, 1, "history")
        parts = call.past.parts
    call.polyphase, call.signal, call.history = polyphase, x, history
    call.result = make_result(None, &layout.x, &taps.source, axis, count,
                              result_type(taps.kernels.sample_bytes == 8, parts))
    call.origin, call.first_output, call.flush_subnormals = origin, first, not keep_subnormals
    describe(&layout.y, call.result, axis, "the result")
    lay_out(layout, &taps.source, SEPARATE)
    if cnp.PyArray_SIZE(call.result):
        call.fill(threads)
    if history is not None:
        call.remember()
    return call.result
