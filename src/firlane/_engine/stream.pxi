# The per-block path of a stream. Whatever is rare (the first block, new taps, a new plan,
# pickling) is left to the Python subclass, through the methods with a leading underscore.

cdef enum:
    # After this many calls in a row far from the planned length, the change is for good.
    STRAY_CALLS = 8
    # One call that is expected to take this long is worth a new plan at once.
    COSTLY_NANOSECONDS = 200_000


@cython.final
@cython.no_gc
cdef class StreamEngine:
    """An engine that keeps all its channels' state from call to call."""
    cdef Engine engine

    def __init__(self, Taps taps not None, scheme, tuple shape, int rows, Index block):
        # `shape` is that of the output's channels, each of which has `rows` rows.
        cdef Design design
        cdef Layout layout
        cdef Group group
        cdef Index index
        read_design(&design, scheme if can_transform(taps) else ("direct", taps.count, 0, ()))
        layout.x.axes, layout.y.axes = 0, len(shape)
        layout.x.data = layout.y.data = NULL
        for index, size in enumerate(shape):
            layout.y.shape[index], layout.y.strides[index] = size, 0
        lay_out(&layout, &taps.source)
        cdef Engine engine = build_engine(
            taps, &design, rows, layout.channels, taps.filters,
            group_size_for(&design, layout.channels, rows), True, block)
        self.engine = engine
        self.expect_block(block)
        cdef uint64_t mode
        with nogil:
            mode = fl_enter_float_mode(True)
            for index in range(taps.filters):
                transform_filter(engine, index, index)
            fl_leave_float_mode(mode)
            for index in range(layout.channels):
                find_group(&group, &layout, 1, index)
                assign_filter(engine, group.channel, group.filter, group.filter)
                reset_channel(engine, index)

    def expect_block(self, Index block):
        cdef Engine engine = self.engine
        cdef Workload work = workload(engine.taps, block, block, engine.tracks_per_channel, 0)
        engine.sample_nanoseconds = design_cost(&work, &engine.design) / work.inputs

    def reset(self):
        cdef Index channel
        for channel in range(self.engine.channels):
            reset_channel(self.engine, channel)

    def history(self):
        """The state: each channel's last inputs, one fewer than the taps."""
        cdef Engine engine = self.engine
        cdef cnp.npy_intp shape[2]
        cdef Operand to
        cdef Index channel
        cdef int row
        shape[0], shape[1] = engine.channels, engine.taps.count - 1
        cdef cnp.ndarray history = cnp.PyArray_EMPTY(
            2, shape, result_type(engine.sample_bytes == 8, engine.rows), 0)
        describe(&to, history, 1, "history")
        cdef fl_view view = fl_view(NULL, to.length, 1, to.stride, 0, to.type, False)
        for channel in range(engine.channels):
            for row in range(engine.rows):
                view.data = to.data + channel * to.strides[0] + row * to.part_bytes
                engine.kernels.scatter(&view, ring_window(
                    engine, tracks_of(engine, channel) + row // engine.planes,
                    row % engine.planes, to.length), 0)
        return history

    def restore(self, cnp.ndarray history not None):
        """Start again from a history, channels by time, of any length."""
        cdef Job job
        cdef Operand no_taps
        self.reset()
        describe(&job.layout.x, history, 1, "history")
        describe(&job.layout.y, history, 1, "history")
        if job.layout.x.shape[0] != self.engine.channels or job.layout.x.parts > self.engine.rows:
            raise ValueError("the history does not match the stream's channels and type")
        no_taps.axes = 0
        lay_out(&job.layout, &no_taps)
        job.start, job.in_place, job.fade_done, job.fade_length = job.layout.x.length, False, 0, 0
        with nogil:
            run_stream(self.engine, None, &job, job.start)


cdef int run_stream(Engine engine, Engine old, const Job* job, Index end) except -1 nogil:
    cdef Index group_size = engine.group_size if is_interleaved(&job.layout) else 1, index
    cdef Group group
    cdef Pacer pacer
    start_pacer(&pacer, NULL, True)
    for index in range(group_count(&job.layout, group_size)):
        find_group(&group, &job.layout, group_size, index)
        pump(engine, old, job, &group, group.channel, group.axis.channel_step, 0, job.start, end,
             &pacer)
    stop_pacer(&pacer)
    return 0


cdef class Exclusive:
    """An object that refuses a second thread, rather than wait for the first."""
    cdef int busy

    cdef inline int enter(self) except -1:
        if fl_exchange(&self.busy, 1):
            raise RuntimeError(
                f"this {type(self).__name__} is in use by another thread: give each thread its "
                "own, or hold a lock around it"
            )
        return 0

    cdef inline void leave(self) noexcept:
        fl_publish(&self.busy, 0)

    def _exclusive(self):
        cdef Hold hold = Hold.__new__(Hold)
        hold.owner = self
        return hold


@cython.final
cdef class Hold:
    cdef Exclusive owner

    def __enter__(self):
        self.owner.enter()

    def __exit__(self, kind, error, traceback):
        self.owner.leave()


cdef class Stream(Exclusive):
    cdef public StreamEngine _engine, _outgoing
    cdef public Index _axis, _fade_done, _fade_length
    cdef public Index _planned_block    # 0 once the plan is fixed
    cdef public bint _settled           # channels and type are fixed
    cdef public bint _has_input
    cdef Operand block_layout           # for the channels' shape alone
    cdef Index stray_calls, stray_samples

    def _expect(self, tuple shape):
        self.block_layout.axes = len(shape)
        for index, size in enumerate(shape):
            self.block_layout.shape[index] = size

    cdef inline bint expects(self, const Operand* x) noexcept:
        cdef int i
        if not self._settled or x.axes != self.block_layout.axes:
            return False
        for i in range(x.axes):
            if x.shape[i] != self.block_layout.shape[i]:
                return False
        return x.parts <= self._engine.engine.rows

    cdef inline double nanoseconds_for(self, Index count) noexcept:
        return self._engine.engine.sample_nanoseconds * self._engine.engine.channels * count

    cdef inline int watch_length(self, Index count) except -1:
        cdef Index planned = self._planned_block
        if 3 * planned <= 4 * count <= 5 * planned:
            self.stray_calls = self.stray_samples = 0
            return 0
        self.stray_calls += 1
        self.stray_samples += count
        if count < 8 * planned or self.nanoseconds_for(count) < COSTLY_NANOSECONDS:
            if self.stray_calls < STRAY_CALLS:
                return 0
            count = divide_up(self.stray_samples, self.stray_calls)
        self.stray_calls = self.stray_samples = 0
        self._replan(count)
        return 0

    cdef int run(self, Job* job, Index count) except -1:
        cdef Engine engine = self._engine.engine, old = None
        cdef double nanoseconds = self.nanoseconds_for(count)
        job.start, job.fade_done, job.fade_length = 0, self._fade_done, self._fade_length
        if job.fade_done < job.fade_length:
            old = self._outgoing.engine
        if nanoseconds < RELEASE_NANOSECONDS:
            run_stream(engine, old, job, count)
        else:
            # Only a call that pauses can be interrupted, and it then leaves no trace.
            saved = self._histories() if nanoseconds > 0.5 * PAUSE_NANOSECONDS else None
            try:
                with nogil:
                    run_stream(engine, old, job, count)
            except BaseException:
                self._restore(saved)
                raise
        self._fade_done = min(job.fade_done + count, job.fade_length)
        return 0

    cdef filter_block(self, block, out):
        cdef Job job
        cdef cnp.ndarray x = as_array(block, "block")
        describe(&job.layout.x, x, self._axis, "block")
        if not self.expects(&job.layout.x):
            self._admit(x, out)
        cdef Taps taps = self._engine.engine.taps
        cdef Index count = job.layout.x.length
        cdef cnp.ndarray y = make_result(
            out, &job.layout.x, &taps.source, self._axis, count,
            result_type(taps.kernels.sample_bytes == 8, self._engine.engine.rows))
        if count == 0:
            return y
        x = connect(&job.layout, x, y, &taps.source, self._axis, &job.in_place)
        if self._planned_block:
            self.watch_length(count)
        self.run(&job, count)
        self._has_input = True
        return y

    def process(self, block, out=None):
        """process($self, block, out=None)
--

Filter the next block, of any length, and return as many samples.

`out` takes the result, and may be the block itself. A block that is refused, or a call that is
interrupted, leaves the stream as it was.
"""
        self.enter()
        try:
            return self.filter_block(block, out)
        finally:
            self.leave()

    def _drain(self, cnp.ndarray out not None):
        """Fill `out` with the response to silence. The stream must then be reset."""
        cdef Job job
        describe(&job.layout.y, out, self._axis, "out")
        copy_operand(&job.layout.x, &job.layout.y)
        job.layout.x.length, job.in_place = 0, False
        lay_out(&job.layout, &self._engine.engine.taps.source)
        self.run(&job, job.layout.y.length)
