"""The direct form on short rows, and on frames."""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memmove

from firlane._engine.arrays cimport is_native, is_plain, own_type
from firlane._engine.base cimport Index, divide_up, round_up
from firlane._engine.csrc cimport FL_ALIGNMENT, fl_ahead, fl_term, fl_view
from firlane._engine.design cimport SHORT_BYTES
from firlane._engine.dispatch cimport cache_bytes, enter_float_mode, leave_float_mode
from firlane._engine.layout cimport Group, Layout, find_group, group_count
from firlane._engine.memory cimport Area, new_area
from firlane._engine.moving cimport (
    Buffer,
    Channels,
    Extent,
    load,
    load_box,
    only_channel,
    store,
    store_box,
)
from firlane._engine.padding cimport CONSTANT, ZEROS
from firlane._engine.runner cimport Pacer, note_route, spend
from firlane._engine.taps cimport row_of

from .router cimport LOADED_BYTES, Choice, channels_in_frames, joins_rows, reads_in_place

cdef enum:
    AREA_DOUBLES = (SHORT_BYTES + FL_ALIGNMENT) >> 3  # a kernel may read a vector past the rows
    LOADED_FRAMES = 32      # outputs from each load of wide frames, at least
    PACED_TILES = 32        # between two looks at the time that has been spent

# The filters of neighbouring rows.
cdef struct RowTaps:
    const char* first
    Index stride    # bytes; 0 if they share one
    Index count


# Short rows are laid end to end with their padding, and filtered as one long row.

cdef inline void filter_rows(const Job* job, const fl_kernels* kernels, const Group* group,
                             RowTaps taps, char* inputs, bint padding_is_there) noexcept nogil:
    cdef const Operand* x = &job.layout.x
    cdef const Operand* y = &job.layout.y
    cdef double outputs[AREA_DOUBLES]
    cdef Index size = kernels.sample_bytes, length = y.length + taps.count - 1, row
    cdef Index origin = job.start - taps.count + 1, first = origin, end = origin + length
    cdef Index rows = group.size * y.parts, row_bytes = length * size
    cdef fl_term term = fl_term(inputs + (taps.count - 1) * size, taps.first, taps.count)
    cdef bint plain = is_plain(y, kernels)
    cdef fl_ahead ahead = fl_ahead(NULL, NULL)
    if padding_is_there:
        first, end = max(first, 0), min(end, x.length)
    load(Buffer(kernels, inputs + (first - origin) * size, row_bytes, y.parts),
         Channels(x, group.x, group.size, group.axis.x_stride), first, end, &job.padding)
    if rows > 1 and taps.stride == 0 and joins_rows(kernels, y, taps.count):
        kernels.direct(&term, 1, outputs, rows * length - taps.count + 1,
                       fl_ahead(group.x + group.size * group.axis.x_stride, group.y))
    else:
        for row in range(rows):
            term.x = inputs + row * row_bytes + (taps.count - 1) * size
            term.taps = taps.first + (row >> (y.parts - 1)) * taps.stride
            if job.layout.channels > 1:
                ahead = fl_ahead(group.x + (group.size + row) * group.axis.x_stride,
                                 group.y + (group.size + row) * group.axis.y_stride)
            kernels.direct(&term, 1, group.y + row * group.axis.y_stride if plain
                           else <char*>outputs + row * row_bytes, y.length, ahead)
        if plain:
            return
    store(Channels(y, group.y, group.size, group.axis.y_stride), 0, y.length,
          Buffer(kernels, <char*>outputs, row_bytes, y.parts))


cdef bint filter_one_row(const Job* job, const fl_kernels* kernels, const Operand* taps,
                         bint flush_subnormals) noexcept:
    cdef double coefficients[AREA_DOUBLES]
    cdef double inputs[AREA_DOUBLES]
    cdef Group group
    load(Buffer(kernels, <char*>coefficients, 0, 1), only_channel(taps, taps.data), 0, taps.length,
         NULL)
    cdef uint64_t mode = enter_float_mode(flush_subnormals)
    cdef bint finite = isfinite(kernels.magnitude(coefficients, taps.length))
    if finite:
        note_route("one-row")
        find_group(&group, &job.layout, 1, 0)
        filter_rows(job, kernels, &group, RowTaps(<char*>coefficients, 0, taps.length),
                    <char*>inputs, False)
    leave_float_mode(mode)
    return finite


@cython.final
@cython.no_gc
cdef class ShortRows(Filtering):
    """A task is a group of rows, which are loaded a few at a time."""
    cdef Index group_size, loaded_rows

    cdef int follow(self, const Choice* choice) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef Index row_bytes = ((layout.y.length + self.taps.count - 1) * layout.y.parts
                                * self.taps.kernels.sample_bytes)
        note_route("short-rows")
        self.loaded_rows = max(LOADED_BYTES // row_bytes, 1)
        self.group_size = 32 * self.loaded_rows
        return self.run_all(group_count(layout, self.group_size), 1, 1)

    cdef int run_task(self, object area, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef double inputs[AREA_DOUBLES]
        cdef const Job* job = self.job
        cdef Group group, some
        cdef Index done = 0
        find_group(&group, &job.layout, self.group_size, index)
        cdef RowTaps taps = RowTaps(NULL, group.axis.filter_step * self.taps.filter_bytes,
                                    self.taps.count)
        while done < group.size:
            some = Group(group.x + done * group.axis.x_stride, group.y + done * group.axis.y_stride,
                         min(self.loaded_rows, group.size - done),
                         group.filter + done * group.axis.filter_step, 0, group.axis)
            taps.first = row_of(self.taps, some.filter, 0, 0)
            filter_rows(job, self.taps.kernels, &some, taps, <char*>inputs,
                        done > 0 and job.padding.kind in (ZEROS, CONSTANT))
            done += some.size
        return spend(pacer, self.nanoseconds * group.size / job.layout.channels)


# Frames are added whole, with no transposition. Those that the kernel cannot use where they lie
# (padding, other types, or inputs about to be overwritten) roll through the work area:
#
#   [ taps - 1 earlier inputs | a tile of inputs ][ a tile of outputs ]

@cython.final
@cython.no_gc
cdef class Frames(Filtering):
    """A task is a strip of channels over a segment of time."""
    cdef Index strip        # channels
    cdef Index frame_bytes  # in the work area
    cdef Index tile         # frames
    cdef Index least        # frames that the kernel takes; in x itself, it gets multiples of this
    cdef bint any_order

    cdef void cut_wide_frames(self, Index channels) noexcept:
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef Index room = cache_bytes(2) // 2 // kernels.sample_bytes, taps = self.taps.count
        cdef Index parts = self.job.layout.y.parts, patch = 6 * kernels.width
        # The frames in use must stay in cache. Where they lie, those are little more than the taps.
        cdef Index frames = (taps + 6 if reads_in_place(self.job, kernels)
                             else 2 * taps + LOADED_FRAMES)
        self.strip = max(room // frames // parts // patch, 1) * patch
        self.strip = round_up(divide_up(channels, divide_up(channels, self.strip)),
                              2 * kernels.width)
        if self.job.in_place:   # segments would overwrite each other's input
            self.strip = min(self.strip, round_up(divide_up(channels, self.workers), kernels.width))
        self.strip = min(self.strip, channels)
        while 0 < channels % self.strip * parts < kernels.width:    # no strip may be too narrow
            self.strip += 1
        cdef Index pitch = self.strip * parts
        if pitch >= patch:  # the odd cache line keeps frames off each other's sets
            pitch = round_up(pitch, 32) + 16
        if not is_native(&self.job.layout.y, kernels):
            room //= 4
        self.frame_bytes, self.least = pitch * kernels.sample_bytes, 1
        self.tile = max(room // pitch - taps, taps + LOADED_FRAMES)
        if pitch < patch:   # the kernel takes these as one long signal, in whole tiles of its own
            self.tile = max(self.tile // kernels.tile_width, 1) * kernels.tile_width
        self.tile = min(self.tile, self.job.layout.y.length)

    cdef int follow(self, const Choice* choice) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef Index channels = channels_in_frames(layout), segment = layout.y.length
        note_route("frames")
        self.any_order = choice.design.any_order
        if channels * layout.y.parts >= kernels.width:
            self.cut_wide_frames(channels)
        else:
            self.strip, self.least = channels, kernels.tile_width
            self.frame_bytes = channels * layout.y.parts * kernels.sample_bytes
            # Three of the kernel's usual tiles are also a whole number of its shorter ones.
            self.tile = 3 * self.least * max(
                LOADED_BYTES // (3 * self.least * self.frame_bytes),
                divide_up(2 * self.taps.count, 3 * self.least))
            if channels * layout.y.parts == 1 and not reads_in_place(self.job, kernels):
                self.tile += 3 * self.least + 2 * kernels.width   # `direct` leads with 2 vectors
        cdef Index groups = group_count(layout, self.strip)
        if not self.job.in_place:
            segment = self.even_segment(groups, segment, 16 * self.taps.count)
        return self.run_all(groups, layout.y.length, segment)

    cdef inline Index history_bytes(self) noexcept nogil:
        return round_up((self.taps.count - 1) * self.frame_bytes, FL_ALIGNMENT)

    cdef inline Index input_bytes(self) noexcept nogil:
        return self.history_bytes() + round_up(self.tile * self.frame_bytes, FL_ALIGNMENT)

    cdef object new_work_area(self):
        cdef bint stores = self.least > 1 or not is_native(&self.job.layout.y, self.taps.kernels)
        return new_area(self.input_bytes() + stores * self.tile * self.frame_bytes)

    cdef void move(self, const Operand* operand, const Group* group, Index first, Index count,
                   char* buffer) noexcept nogil:
        """Loads frames of x, or stores frames of y."""
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef Index samples = group.size * operand.parts
        cdef Extent axes[2]
        axes[0] = Extent(operand.length, operand.stride, first, count, self.frame_bytes)
        axes[1] = Extent(samples, operand.part_bytes, 0, samples, kernels.sample_bytes)
        if operand == &self.job.layout.x:
            load_box(kernels, buffer, operand, group.x, axes, 2, &self.job.padding)
        else:
            store_box(kernels, buffer, operand, group.y, axes, 2)

    cdef int sum_frames(self, const Group* group, char* area, fl_view x, Index now,
                        Pacer* pacer) except -1 nogil:
        """The outputs from `now` on, one for each frame of x."""
        cdef const fl_kernels* kernels = self.taps.kernels
        cdef const Layout* layout = &self.job.layout
        cdef double frame_nanoseconds = (self.nanoseconds / layout.y.length * group.size
                                         / layout.channels)
        cdef bint native = is_native(&layout.y, kernels), stored
        cdef Index first = now - self.job.start, end = first + x.frames, count
        cdef fl_view y = x
        cdef fl_term term
        direct = kernels.fast_direct if self.any_order else kernels.direct
        while first < end:
            count = min(end - first, PACED_TILES * kernels.tile_width if native else self.tile)
            stored = not native or count < self.least
            x.frames = y.frames = max(count, self.least)
            y.data, y.frame_stride = group.y + first * layout.y.stride, layout.y.stride
            if stored:
                y.data, y.frame_stride = area + self.input_bytes(), self.frame_bytes
            term = fl_term(x.data, row_of(self.taps, group.filter, 0, 0), self.taps.count)
            if x.channels > 1:
                kernels.direct_frames(&x, &y, term.taps, NULL, term.count)
            else:   # this kernel can fetch the next inputs, and the outputs' place, meanwhile
                direct(&term, 1, y.data, y.frames, fl_ahead(
                    group.x + (self.job.start + first + count) * layout.x.stride,
                    group.y + first * layout.y.stride))
            if stored:
                self.move(&layout.y, group, first, count, y.data)
            x.data += count * x.frame_stride
            first += count
            spend(pacer, count * frame_nanoseconds)
        return 0

    cdef inline fl_view frames_at(self, const Group* group, char* data, Index count,
                                  Index stride) noexcept nogil:
        return fl_view(data, count, group.size * self.job.layout.y.parts, stride,
                       self.taps.kernels.sample_bytes, own_type(self.taps.kernels), False)

    cdef int sum_loaded(self, const Group* group, char* area, Index now, Index end,
                        Pacer* pacer) except -1 nogil:
        cdef Index history = self.taps.count - 1, count
        cdef char* tile = area + self.history_bytes()
        cdef char* earlier = tile - history * self.frame_bytes
        if now < end:
            self.move(&self.job.layout.x, group, now - history, history, earlier)
        while now < end:
            count = min(end - now, self.tile)
            self.move(&self.job.layout.x, group, now, count, tile)
            self.sum_frames(group, area, self.frames_at(group, tile, count, self.frame_bytes), now,
                            pacer)
            now += count
            if now < end:
                memmove(earlier, earlier + count * self.frame_bytes, history * self.frame_bytes)
        return 0

    cdef int run_task(self, object work, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = self.job
        cdef const Operand* x = &job.layout.x
        cdef char* area = (<Area>work).memory.start
        cdef Index now = job.start + first
        cdef Index end = job.start + min(first + self.segment, job.layout.y.length)
        # The bulk is the outputs whose inputs all lie in x.
        cdef Index bulk = max(now, self.taps.count - 1)
        cdef Index count = (min(end, x.length) - bulk) // self.least * self.least
        cdef Group group
        find_group(&group, &job.layout, self.strip, index)
        if reads_in_place(job, self.taps.kernels) and count >= 4:
            self.sum_loaded(&group, area, now, bulk, pacer)
            self.sum_frames(&group, area,
                            self.frames_at(&group, group.x + bulk * x.stride, count, x.stride),
                            bulk, pacer)
            now = bulk + count
        return self.sum_loaded(&group, area, now, end, pacer)


cdef Filtering by_short_rows():
    return ShortRows.__new__(ShortRows)


cdef Filtering by_frames():
    return Frames.__new__(Frames)
