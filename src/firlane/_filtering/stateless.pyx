"""The direct form on short rows, and on wide frames."""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memmove, memset

from firlane._engine.arrays cimport is_native, is_plain, move_rows, own_type
from firlane._engine.base cimport divide_up, round_up
from firlane._engine.csrc cimport FL_ALIGNMENT, FL_FLOAT64, fl_ahead, fl_term, fl_view
from firlane._engine.design cimport SHORT_BYTES
from firlane._engine.dispatch cimport cache_bytes, enter_float_mode, leave_float_mode
from firlane._engine.layout cimport ChannelAxis, Group, find_group, group_count, is_single
from firlane._engine.memory cimport Memory, allocate, release
from firlane._engine.padding cimport CONSTANT, ODD, ZEROS, Run, gather_padded, run_at
from firlane._engine.runner cimport Pacer, Tasks, spend
from firlane._engine.taps cimport row_of

cdef enum:
    AREA_DOUBLES = (SHORT_BYTES + FL_ALIGNMENT) >> 3  # a kernel may read a vector past the rows
    STAGED_ROWS_BYTES = 8 << 10     # in and out again, so that both stay in the first-level cache
    MOST_WIDE_TAPS = 1024
    STAGED_FRAMES = 32              # outputs from each filling of the stage, at least


# Short rows are laid end to end with their padding, and filtered as one long row.

cdef bint has_short_rows(const Layout* layout, Index taps, Index sample_bytes) noexcept nogil:
    return (is_single(&layout.wiring) and taps <= 2 * layout.x.length + 64
            and layout.y.length <= SHORT_BYTES
            and (layout.y.length + taps - 1) * layout.y.parts * sample_bytes <= SHORT_BYTES)


cdef inline void filter_rows(const Job* job, const fl_kernels* kernels, const Group* group,
                             const char* taps, Index taps_step, Index tap_count, char* inputs,
                             bint padding_is_there) noexcept nogil:
    cdef const Operand* x = &job.layout.x
    cdef const Operand* y = &job.layout.y
    cdef double outputs[AREA_DOUBLES]
    cdef Index size = kernels.sample_bytes, pitch = y.length + tap_count - 1, row
    cdef Index origin = job.start - tap_count + 1, first = origin, end = origin + pitch
    cdef Index rows = group.size * y.parts
    cdef fl_term term = fl_term(inputs + (tap_count - 1) * size, taps, tap_count)
    cdef bint plain = is_plain(y, kernels)
    cdef fl_ahead ahead = fl_ahead(NULL, NULL)
    cdef char* target
    if padding_is_there:
        first, end = max(first, 0), min(end, x.length)
    gather_padded(kernels, x, &job.padding, group.x, first, end, group.size, group.axis.x_stride,
                  inputs + (first - origin) * size, pitch, y.parts)
    # The outputs that fall between rows are wasted, which long filters cannot afford.
    if rows > 1 and taps_step == 0 and (tap_count - 1) * tap_count < 64 * kernels.width + y.length:
        kernels.direct(&term, 1, outputs, rows * pitch - tap_count + 1,
                       fl_ahead(group.x + group.size * group.axis.x_stride, group.y))
    else:
        for row in range(rows):
            term.x = inputs + (row * pitch + tap_count - 1) * size
            term.taps = taps + (row >> (y.parts - 1)) * taps_step
            if job.layout.channels > 1:
                ahead = fl_ahead(group.x + (group.size + row) * group.axis.x_stride,
                                 group.y + (group.size + row) * group.axis.y_stride)
            target = group.y + row * group.axis.y_stride
            if not plain:
                target = <char*>outputs + row * pitch * size
            kernels.direct(&term, 1, target, y.length, ahead)
        if plain:
            return
    move_rows(kernels, False, y, group.y, y.length, group.size, group.axis.y_stride, <char*>outputs,
              pitch, y.parts)


cdef bint filter_short_row(const Job* job, const fl_kernels* kernels, const Operand* taps,
                           bint flush_subnormals) noexcept:
    cdef double coefficients[AREA_DOUBLES]
    cdef double inputs[AREA_DOUBLES]
    cdef Group group
    move_rows(kernels, True, taps, taps.data, taps.length, 1, 0, <char*>coefficients, 0, 1)
    cdef uint64_t mode = enter_float_mode(flush_subnormals)
    cdef bint finite = isfinite(kernels.magnitude(coefficients, taps.length))
    if finite:
        find_group(&group, &job.layout, 1, 0)
        filter_rows(job, kernels, &group, <char*>coefficients, 0, taps.length, <char*>inputs, False)
    leave_float_mode(mode)
    return finite


@cython.final
@cython.no_gc
cdef class ShortRows(Tasks):
    """A task is a group of rows, which go through the stage a few at a time."""
    cdef const Job* job
    cdef object owner
    cdef Taps taps
    cdef Index group_size, staged_rows

    cdef int fill(self, Index workers) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef Index row_bytes = ((layout.y.length + self.taps.count - 1) * layout.y.parts
                                * self.taps.kernels.sample_bytes)
        self.staged_rows = max(STAGED_ROWS_BYTES // row_bytes, 1)
        self.group_size = 32 * self.staged_rows
        return self.complete(workers, group_count(layout, self.group_size), 1, 1)

    cdef int run_task(self, object area, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef double inputs[AREA_DOUBLES]
        cdef const Job* job = self.job
        cdef Group group, some
        cdef Index done = 0
        find_group(&group, &job.layout, self.group_size, index)
        while done < group.size:
            some = Group(group.x + done * group.axis.x_stride, group.y + done * group.axis.y_stride,
                         min(self.staged_rows, group.size - done),
                         group.filter + done * group.axis.filter_step, 0, group.axis)
            filter_rows(job, self.taps.kernels, &some, row_of(self.taps, some.filter, 0, 0),
                        group.axis.filter_step * self.taps.filter_bytes, self.taps.count,
                        <char*>inputs, done > 0 and job.padding.kind in (ZEROS, CONSTANT))
            done += some.size
        return spend(pacer, self.nanoseconds * group.size / job.layout.channels)


# Wide frames are added whole, with no transposition. Those that the kernel cannot read where they
# lie (padding, other types, or frames about to be overwritten) roll through a stage.

cdef bint has_wide_frames(const Job* job, const fl_kernels* kernels, Index taps) noexcept nogil:
    cdef const Layout* layout = &job.layout
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    return (is_single(&layout.wiring) and axis.filter_step == 0 and taps <= MOST_WIDE_TAPS
            and axis.size * layout.y.parts >= kernels.width and job.padding.kind != ODD
            and (job.padding.kind != CONSTANT or layout.y.parts == 1)
            and layout.x.parts == layout.y.parts and is_native(&layout.y, kernels)
            and axis.y_stride == layout.y.parts * kernels.sample_bytes
            and axis.x_stride == layout.x.parts * layout.x.part_bytes)


@cython.final
cdef class Stage:
    cdef Memory memory

    def __dealloc__(self):
        release(&self.memory)


@cython.final
@cython.no_gc
cdef class WideFrames(Tasks):
    """A task is a strip of channels over a segment of time."""
    cdef const Job* job
    cdef object owner
    cdef Taps taps
    cdef Index strip        # channels
    cdef Index pitch, tile  # samples between staged frames, and outputs staged at once

    cdef int fill(self, Index workers) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef Index channels = layout.axis[layout.axes - 1].size, taps = self.taps.count
        cdef Index room = cache_bytes(2) // 2 // kernels.sample_bytes, parts = layout.y.parts
        cdef Index segment = layout.y.length, patch = 6 * kernels.width
        # The frames in use must stay in cache. Where they lie, those are little more than the taps.
        cdef bint staged = self.job.in_place or not is_native(&layout.x, kernels)
        cdef Index frames = 2 * taps + STAGED_FRAMES if staged else taps + 6
        self.strip = max(room // frames // parts // patch, 1) * patch
        cdef Index strips = divide_up(channels, self.strip)
        self.strip = round_up(divide_up(channels, strips), 2 * kernels.width)
        if self.job.in_place:   # segments would overwrite each other's input
            self.strip = min(self.strip, round_up(divide_up(channels, workers), kernels.width))
        self.strip = min(self.strip, channels)
        while 0 < channels % self.strip * parts < kernels.width:    # no strip may be too narrow
            self.strip += 1
        self.pitch = self.strip * parts
        if self.pitch >= patch:     # the odd cache line keeps frames off each other's sets
            self.pitch = round_up(self.pitch, 32) + 16
        self.tile = min(max(room // self.pitch - taps, taps + STAGED_FRAMES), layout.y.length)
        cdef Index groups = group_count(layout, self.strip)
        if not self.job.in_place:
            segment = self.segment_for(workers, groups, segment, 16 * taps)
        return self.complete(workers, groups, layout.y.length, segment)

    cdef object new_work_area(self):
        cdef Stage stage = Stage.__new__(Stage)
        allocate(&stage.memory,
                 (self.tile + self.taps.count) * self.pitch * self.taps.kernels.sample_bytes)
        return stage

    cdef void stage_frames(self, const Group* group, Index now, Index end, char* to) noexcept nogil:
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef const Job* job = self.job
        cdef const Operand* x = &job.layout.x
        cdef Index samples = group.size * x.parts, frame, size = kernels.sample_bytes
        cdef fl_view view   # with its roles swapped: each frame is gathered as a row
        cdef Run run
        while now < end:
            if 0 <= now < x.length or job.padding.kind not in (ZEROS, CONSTANT):
                run = run_at(job.padding.kind, x.length, now)
                view = fl_view(group.x + run.source * x.stride, samples, min(run.count, end - now),
                               x.part_bytes, run.step * x.stride, x.type, x.swapped)
                kernels.gather(&view, to, self.pitch)
            else:
                view = fl_view(<char*>&job.padding.fill, samples,
                               (min(end, 0) if now < 0 else end) - now, 0, 0, FL_FLOAT64, False)
                if job.padding.kind == CONSTANT:
                    kernels.gather(&view, to, self.pitch)
                for frame in range(view.channels if job.padding.kind == ZEROS else 0):
                    memset(to + frame * self.pitch * size, 0, samples * size)
            now += view.channels
            to += view.channels * self.pitch * size

    cdef int sum_frames(self, const Group* group, char* x, Index x_stride, Index now, Index end,
                        Pacer* pacer) except -1 nogil:
        """The outputs from `now` to `end`, where x is the input frame at `now`."""
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef const Layout* layout = &self.job.layout
        cdef double frame_nanoseconds = (self.nanoseconds / layout.y.length * group.size
                                         / layout.channels)
        cdef fl_view source = fl_view(x, 0, group.size * layout.y.parts, x_stride,
                                      kernels.sample_bytes, own_type(kernels), False)
        cdef fl_view target = source
        target.frame_stride = layout.y.stride
        while now < end:
            source.frames = target.frames = min(end - now, 6144)
            target.data = group.y + (now - self.job.start) * layout.y.stride
            kernels.direct_frames(&source, &target, row_of(self.taps, group.filter, 0, 0), NULL,
                                  self.taps.count)
            source.data += source.frames * x_stride
            now += source.frames
            spend(pacer, source.frames * frame_nanoseconds)
        return 0

    cdef int sum_staged(self, const Group* group, char* stage, Index now, Index end,
                        Pacer* pacer) except -1 nogil:
        cdef Index frame_bytes = self.pitch * self.taps.kernels.sample_bytes
        cdef Index history = self.taps.count - 1, count
        if now < end:
            self.stage_frames(group, now - history, now, stage)
        while now < end:
            count = min(end - now, self.tile)
            self.stage_frames(group, now, now + count, stage + history * frame_bytes)
            self.sum_frames(group, stage + history * frame_bytes, frame_bytes, now, now + count,
                            pacer)
            now += count
            if now < end:
                memmove(stage, stage + count * frame_bytes, history * frame_bytes)
        return 0

    cdef int run_task(self, object area, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = self.job
        cdef const Operand* x = &job.layout.x
        cdef char* stage = (<Stage>area).memory.start
        cdef Index end = job.start + min(first + self.segment, job.layout.y.length)
        cdef Index bulk = max(first + job.start, self.taps.count - 1), bulk_end = min(end, x.length)
        cdef Group group
        find_group(&group, &job.layout, self.strip, index)
        if job.in_place or not is_native(x, self.taps.kernels) or bulk_end - bulk < 4:
            return self.sum_staged(&group, stage, first + job.start, end, pacer)
        self.sum_staged(&group, stage, first + job.start, bulk, pacer)
        self.sum_frames(&group, group.x + bulk * x.stride, x.stride, bulk, bulk_end, pacer)
        return self.sum_staged(&group, stage, bulk_end, end, pacer)


cdef int filter_without_state(const Job* job, owner, Taps taps, double nanoseconds, Index workers,
                              bint flush_subnormals) except -1:
    cdef WideFrames frames
    cdef ShortRows rows
    if has_wide_frames(job, taps.kernels, taps.count):
        frames = WideFrames.__new__(WideFrames)
        frames.job, frames.owner, frames.taps = job, owner, taps
        frames.nanoseconds, frames.flush_subnormals = nanoseconds, flush_subnormals
        return frames.fill(frames.useful_workers(workers))
    rows = ShortRows.__new__(ShortRows)
    rows.job, rows.owner, rows.taps = job, owner, taps
    rows.nanoseconds, rows.flush_subnormals = nanoseconds, flush_subnormals
    return rows.fill(rows.useful_workers(workers))
