"""The filtering side of FIRFilter and MatrixFilter: their format, and when they plan again."""

cimport numpy as cnp

from firlane._engine.arrays cimport (
    MAX_AXES,
    Operand,
    copy_operand,
    describe,
    doubt_axis,
    result_shape,
)
from firlane._engine.base cimport Index, as_index, divide_up, fl_observe
from firlane._engine.design cimport Design, Workload
from firlane._engine.dispatch cimport current_set
from firlane._engine.layout cimport connect, lay_out
from firlane._engine.padding cimport ZEROS
from firlane._engine.planner cimport StreamWorkload, method_named, read_scheme
from firlane._engine.pump cimport Job
from firlane._engine.results cimport ResultType, matrix_shape, result_for
from firlane._engine.runner cimport RELEASE_NANOSECONDS
from firlane._engine.taps cimport describe_matrix, describe_taps
from firlane._streams.life_cycle cimport Stream

from .last_call cimport remember, repeats_block, repeats_out
from .mailbox cimport Change, close_mail, finish, make_mailbox, open_mail, put_back
from .playing cimport (
    Playing,
    change,
    change_unsettled,
    end_fade,
    fall_silent,
    is_fading,
    make_ready,
    mark_state,
    outgoing_taps,
    play,
    replan,
    restore_state,
    start,
    use_setup,
)
from .stream_setup cimport (
    PreparedTaps,
    Setup,
    make_setup,
    own_taps,
    read_history,
    result_of,
    runs_as,
    unprepared,
    workload_for,
    write_history,
)

from firlane._engine.arrays import LAST_AXIS
from firlane._streams import format as formats

from .options import NEWEST_VERSION, Options

cnp.import_array()

cdef enum:
    # After this many calls in a row far from the planned length, the change is for good.
    STRAY_CALLS = 8
    # One call that is expected to take this long is worth a new plan at once.
    COSTLY_NANOSECONDS = 200_000


cdef inline int watch_length(FilterStream self, Index count) except -1:
    if 3 * self.playing.setup.block <= 4 * count <= 5 * self.playing.setup.block:
        self.stray_calls = self.stray_samples = 0
        return 0
    return self.note_stray(count)


cdef inline cnp.ndarray outputs_for(FilterStream self, out, const Operand* x,
                                    const Operand* filters, Index count, ResultType type):
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef int dimensions = (matrix_shape(shape, x, filters, self.axis, count, "block") if self.matrix
                           else result_shape(shape, x, filters, self.axis, count))
    return result_for(out, shape, dimensions, type)


cdef inline int mark_and_play(FilterStream self, Job* job, Index count) except -1 nogil:
    mark_state(self.playing, count)
    self.marked_fade, self.marked_input = self.playing.fade_done, self.has_input
    self.moved = self.has_input = True
    return play(self.playing, job, count, True)


cdef inline int run(FilterStream self, Job* job, Index count) except -1:
    job.start, job.padding.kind = 0, ZEROS
    if self.playing.pump.sample_nanoseconds * job.layout.channels * count < RELEASE_NANOSECONDS:
        return mark_and_play(self, job, count)
    with nogil:
        return mark_and_play(self, job, count)


cdef inline int run_last(FilterStream self, const Operand* x, cnp.ndarray y) except -1:
    self.last.job.layout.x.data, self.last.job.layout.y.data = x.data, cnp.PyArray_BYTES(y)
    if not self.block_size:
        watch_length(self, x.length)
    return run(self, &self.last.job, x.length)


cdef class FilterStream(Stream):
    def __cinit__(self):
        self.playing = Playing.__new__(Playing)
        self.mailbox = self.playing.mailbox = make_mailbox()

    def _start(self, taps, axis, method, block_size, channels, dtype, bint matrix, out_dtype=None):
        self.axis, self.matrix = as_index(axis, "axis"), matrix
        cdef PreparedTaps ready = own_taps(taps, self.axis, matrix, None, None, 2)
        self.method = method_named(method)
        self.options = Options.checked(ready.taps, self.axis, method, block_size, channels, dtype,
                                       matrix, out_dtype)
        self.block_size, self.declared = self.options.block_size or 0, self.options.is_declared
        self.doubts_axis = axis is LAST_AXIS and self.options.channels is None
        self.settled = self.has_input = self.last.valid = False
        self.playing = Playing.__new__(Playing)
        self.mailbox = self.playing.mailbox = make_mailbox()
        self.latest = self.playing.current = ready
        if self.declared:
            self.use_format(self.options.provisional_format(ready.taps),
                            self.block_size or LONG_BLOCK)
            self.settled = self.block_size != 0

    # Formats and plans.

    cdef Setup setup_for(self, format, cnp.ndarray taps, Index block, Setup like):
        cdef Setup setup = make_setup(format, taps, self.axis, self.matrix, self.method, block,
                                      current_set() if like is None else like.instruction_set)
        setup.result = result_of(format, self.options.out_dtype)
        return setup

    cdef int use_format(self, format, Index block) except -1:
        """Fix the format, with no input so far. A convolver that still suits is used again."""
        self.last.valid = False
        cdef Setup old = self.playing.setup
        cdef Setup setup = self.setup_for(format, self.playing.current.taps, block, old)
        if old is None or not runs_as(setup, old):
            start(self.playing, self.setup_for(format, self.playing.current.taps, block, None))
        elif block != old.block:
            replan(self.playing, setup, NULL)
        else:
            use_setup(self.playing, setup)
        return self.settle(format)

    cdef int admit(self, cnp.ndarray block, out) except -1:
        cdef cnp.ndarray taps = self.playing.current.taps
        cdef Operand x, filters
        if self.settled and (self.has_input or self.options.channels is None):
            self.format.refuse_mismatch(block, self.axis)
        format = self.options.format_for(block, taps, outgoing_taps(self.playing))
        describe(&x, block, self.axis, "block")
        if out is not None:
            self.describe_filters(&filters)
            outputs_for(self, out, &x, &filters, x.length,
                        result_of(format, self.options.out_dtype))
        if self.doubts_axis:
            doubt_axis(&x, length_of(self.playing.current), "block", 1)
        return self.use_format(format, self.block_size or max(x.length, 1))

    cdef int note_stray(self, Index count) except -1:
        cdef Setup setup = self.playing.setup
        self.stray_calls += 1
        self.stray_samples += count
        if (count < 8 * setup.block or self.playing.pump.sample_nanoseconds * setup.layout.channels
                * count < COSTLY_NANOSECONDS):
            if self.stray_calls < STRAY_CALLS:
                return 0
            count = divide_up(self.stray_samples, self.stray_calls)
        self.stray_calls = self.stray_samples = 0
        return replan(self.playing,
                      self.setup_for(self.format, self.playing.current.taps, count, setup), NULL)

    # The life cycle.

    cdef int begin(self) except -1:
        if self.loan is not None:
            self.thread = this_thread()
        if self.playing.fade_length or fl_observe(&self.mailbox.full) or self.latest is None:
            return self.catch_up()
        return 0

    cdef int catch_up(self) except -1:
        if self.latest is None:
            raise RuntimeError(f"this {self.name()} was not initialised: call its __init__")
        if self.playing.fade_length and not is_fading(self.playing):
            end_fade(self.playing)
        if not open_mail(self.mailbox):
            return 0
        close_mail(self.mailbox, True)
        self.last.valid = False
        cdef bint jumped = False
        try:
            self.apply(self.mailbox.taken_jump)
            jumped = True
            self.apply(self.mailbox.taken_fade)
        except BaseException:
            put_back(self.mailbox, jumped)
            raise
        finally:
            finish(self.mailbox)
        return 0

    cdef int apply(self, Change new) except -1:
        if new.taps is None:
            return 0
        if not (self.settled or self.declared):
            return change_unsettled(self.playing, new.taps, new.fade)
        make_ready(self.playing, new)
        if new.pump is None:
            change(self.playing, new)
        else:
            with nogil:     # the history is played again
                change(self.playing, new)
        return 0

    cdef int describe_filters(self, Operand* filters) except -1:
        if self.matrix:
            return describe_matrix(filters, self.playing.current.taps)
        return describe_taps(filters, self.playing.current.taps, self.axis)

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        if not repeats_block(&self.last, x) or self.last.had_out == (out is None):
            return self.lay_out_and_run(block, x, out)
        if out is None:
            return self.run_into_new(x)
        if not cnp.PyArray_CheckExact(out) or not repeats_out(&self.last, x, <cnp.ndarray>out):
            return self.lay_out_and_run(block, x, out)
        run_last(self, x, <cnp.ndarray>out)
        return <cnp.ndarray>out

    cdef cnp.ndarray run_into_new(self, const Operand* x):
        cdef cnp.ndarray y = result_for(None, self.last.shape, self.last.dimensions,
                                        self.playing.setup.result)
        run_last(self, x, y)
        return y

    cdef cnp.ndarray lay_out_and_run(self, cnp.ndarray block, const Operand* x, out):
        cdef Setup setup = self.playing.setup
        cdef const Operand* filters = &self.playing.pump.convolver.filter.taps.source
        cdef cnp.ndarray y = outputs_for(self, out, x, filters, x.length, setup.result)
        cdef Job* job = &self.last.job
        if x.length == 0:
            return y
        self.last.valid = False
        copy_operand(&job.layout.x, x)
        source = connect(&job.layout, block, y, filters, setup.pairing, self.axis, &job.in_place)
        remember(&self.last, y, out is not None)
        run_last(self, &job.layout.x, y)
        del source  # a copy of the block, if `out` would trample on it
        return y

    cdef cnp.ndarray drain(self):
        cdef Playing playing = self.playing
        cdef Index length = length_of(playing.current) - 1
        cdef Operand filters
        cdef Job job
        outgoing = outgoing_taps(playing)
        if outgoing is not None:
            length = max(length, min(length_of(unprepared(outgoing, self.axis, self.matrix)) - 1,
                                     playing.fade_length - playing.fade_done))
        format = (self.options.provisional_format(playing.current.taps, outgoing)
                  if playing.setup is None else playing.setup.format)
        describe(&job.layout.x, format.empty_block(self.axis), self.axis, "block")
        self.describe_filters(&filters)
        cdef cnp.ndarray tail = outputs_for(self, None, &job.layout.x, &filters,
                                            length * self.has_input,
                                            result_of(format, self.options.out_dtype))
        if cnp.PyArray_SIZE(tail):
            describe(&job.layout.y, tail, self.axis, "out")
            lay_out(&job.layout, &filters, playing.setup.pairing)
            job.in_place = False
            run(self, &job, length)
        return tail

    cdef int roll_back(self) except -1:
        self.playing.fade_done, self.has_input = self.marked_fade, self.marked_input
        return restore_state(self.playing)

    cdef bint clear(self) except -1:
        fall_silent(self.playing)
        self.has_input = False
        return self.settled and self.declared

    cdef dict save(self):
        cdef Playing playing = self.playing
        running = None
        if self.settled:
            mark_state(playing, 0)
            histories = [read_history(playing.setup, playing.pump.convolver)]
            if is_fading(playing):
                histories.append(histories[0] if playing.old_pump is None
                                 else read_history(playing.setup, playing.old_pump.convolver))
            running = {"shape": self.format.shape, "block": playing.setup.block,
                       "has_input": self.has_input, "histories": [*map(formats.pack, histories)]}
        return {
            "taps": formats.pack(playing.current.taps),
            **self.options.saved(),
            "fade": (playing.fade_done, playing.fade_length),
            "outgoing_taps": formats.pack(outgoing_taps(playing)),
            "running": running,
        }

    cdef int load(self, dict state) except -1:
        formats.check_version(state, self.name(), NEWEST_VERSION)
        self._start(formats.unpack(state["taps"]), *Options.arguments(state))
        cdef Playing playing = self.playing
        if state["outgoing_taps"]:
            playing.fade_done, playing.fade_length = state["fade"]
            playing.outgoing = unprepared(formats.unpack(state["outgoing_taps"]), self.axis,
                                          self.matrix)
            playing.setup = None
        running = state["running"]
        if running:
            histories = [*map(formats.unpack, running["histories"])]
            self.use_format(formats.Format(running["shape"], histories[0].dtype), running["block"])
            self._restore(histories)
            self.has_input = running["has_input"]
        elif self.declared and playing.setup is None:
            format = self.options.provisional_format(playing.current.taps, outgoing_taps(playing))
            start(playing, self.setup_for(format, playing.current.taps, LONG_BLOCK, None))
        return 0

    # For the profiler, on a stream whose format is fixed.

    def _workload(self, Index block):
        cdef StreamWorkload workload = StreamWorkload.__new__(StreamWorkload)
        workload.work = workload_for(self.playing.setup, self.playing.pump.convolver.filter.taps,
                                     block)
        return workload

    def _use_scheme(self, scheme):
        cdef Workload work = (<StreamWorkload>self._workload(self.playing.setup.block)).work
        cdef Design design
        read_scheme(&design, &work, scheme)
        replan(self.playing, self.playing.setup, &design)

    def _restore(self, histories):
        """Start again from histories as a pickle has them, of any length."""
        write_history(self.playing.setup, self.playing.pump.convolver, histories[0])
        if self.playing.old_pump is not None:
            write_history(self.playing.setup, self.playing.old_pump.convolver, histories[1])
