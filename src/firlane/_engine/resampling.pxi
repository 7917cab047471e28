# Runs a polyphase filter over arrays, a tile of outputs at a time. Tiles share no state: each takes
# the inputs that it needs from the signal, from the history before it, and from silence.

cdef enum:
    TILE_SAMPLES = 8192     # inputs plus outputs, over all the rows staged together


@cython.final
@cython.no_gc
cdef class WorkArea:
    cdef cnp.ndarray memory
    cdef char* start

    def __cinit__(self, Index size):
        self.memory = allocate(size, &self.start)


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
            self.group_size = min(layout.axis[layout.axes - 1].size, LARGEST_GROUP)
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
    lay_out(layout, &taps.source)
    if cnp.PyArray_SIZE(call.result):
        call.fill(threads)
    if history is not None:
        call.remember()
    return call.result
