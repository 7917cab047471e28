"""The stream under FIRFilter and MatrixFilter: its options, its format, and when it plans again."""

cimport numpy as cnp
from cpython.object cimport PyObject, PyTypeObject
from cpython.pyport cimport PY_SSIZE_T_MAX

from firlane._engine.arrays cimport (
    Operand,
    copy_operand,
    describe,
    doubt_axis,
    make_matrix_result,
    make_result,
    result_type,
)
from firlane._engine.base cimport Index, as_index, divide_up, fl_observe
from firlane._engine.convolver cimport make_room_for_fades
from firlane._engine.design cimport Design, Method, Workload
from firlane._engine.dispatch cimport current_set, set_name
from firlane._engine.layout cimport connect, lay_out
from firlane._engine.padding cimport ZEROS
from firlane._engine.planner cimport StreamWorkload, method_named, read_scheme, scheme_of
from firlane._engine.pump cimport Job, Pump
from firlane._engine.runner cimport RELEASE_NANOSECONDS
from firlane._engine.taps cimport describe_matrix, describe_taps
from firlane._engine.transforms cimport Transforms, same_transforms
from firlane._streams.life_cycle cimport Stream

from .fastcall cimport (
    METH_FASTCALL,
    METH_KEYWORDS,
    PyCFunction,
    PyDescr_NewMethod,
    PyMethodDef,
    call_slowly,
)
from .last_call cimport LastCall, remember, repeats_block, repeats_out
from .mailbox cimport (
    Changes,
    Mailbox,
    finish,
    keep_spare,
    make_mailbox,
    needs_pump,
    receive,
    send,
    take_spare,
)
from .playing cimport (
    Playing,
    change,
    change_unsettled,
    end_fade,
    fall_silent,
    is_fading,
    mark_state,
    outgoing_taps,
    play,
    replan,
    restore_state,
    start,
)
from .stream_setup cimport (
    PreparedTaps,
    Setup,
    design_for,
    make_setup,
    make_stream_pump,
    own_taps,
    prepare_for,
    read_history,
    runs_as,
    unprepared,
    workload_for,
    write_history,
)

from firlane._engine.arrays import LAST_AXIS
from firlane._streams import format as formats

from .options import MAX_LENGTH, Options, refuse_other_matrix, refuse_unmixable

cnp.import_array()

cdef enum:
    LONG_BLOCK = 1 << 20    # what a plan assumes until a block's length is known
    # After this many calls in a row far from the planned length, the change is for good.
    STRAY_CALLS = 8
    # One call that is expected to take this long is worth a new plan at once.
    COSTLY_NANOSECONDS = 200_000

cdef Index longest_fade = MAX_LENGTH


cdef inline Index length_of(PreparedTaps ready) noexcept:
    cdef int axes = cnp.PyArray_NDIM(ready.taps)
    cdef Index axis = -1 if ready.matrix or axes == 1 else ready.axis
    return cnp.PyArray_DIM(ready.taps, axis + axes if axis < 0 else axis)


cdef inline bint is_planned_for(PreparedTaps ready, Setup setup, Transforms current) noexcept:
    """Taps like the current ones must have their design. Others need only the same planning."""
    cdef Transforms own = ready.filter.transforms
    if own.design.taps == current.design.taps and own.planes == current.planes:
        return same_transforms(own, current)
    return ready.setup.block == setup.block and ready.setup.method == setup.method


cdef class FilterStream(Stream):
    cdef object options
    cdef Method method
    cdef Index block_size           # 0 if the plan follows the blocks
    cdef bint matrix, declared      # declared: the options fix the format for good
    cdef bint doubts_axis, has_input
    cdef Index stray_calls, stray_samples
    cdef Index marked_fade
    cdef bint marked_input
    cdef Playing playing
    cdef Mailbox mailbox
    cdef PreparedTaps latest        # the taps last given, which may still be in the mailbox
    cdef LastCall last

    def __cinit__(self):
        self.playing = Playing.__new__(Playing)
        self.mailbox = self.playing.mailbox = make_mailbox()

    def _start(self, taps, axis, method, block_size, channels, dtype, bint matrix):
        self.axis, self.matrix = as_index(axis, "axis"), matrix
        cdef PreparedTaps ready = own_taps(taps, self.axis, matrix, None, None)
        self.method = method_named(method)
        self.options = Options.checked(ready.taps, self.axis, method, block_size, channels, dtype,
                                       matrix)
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
        return make_setup(format, taps, self.axis, self.matrix, self.method, block,
                          current_set() if like is None else like.instruction_set)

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
            self.playing.setup = setup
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
            self.result_for(out, &x, &filters, x.length, format.dtype.num)
        if self.doubts_axis:
            doubt_axis(&x, length_of(self.playing.current), "block", 1)
        return self.use_format(format, self.block_size or max(x.length, 1))

    cdef inline int watch_length(self, Index count) except -1:
        if 3 * self.playing.setup.block <= 4 * count <= 5 * self.playing.setup.block:
            self.stray_calls = self.stray_samples = 0
            return 0
        return self.note_stray(count)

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
        if self.playing.fade_length or fl_observe(&self.mailbox.full) or self.latest is None:
            return self.catch_up()
        return 0

    cdef int catch_up(self) except -1:
        if self.latest is None:
            raise RuntimeError(f"this {self.name()} was not initialised: call its __init__")
        if self.playing.fade_length and not is_fading(self.playing):
            end_fade(self.playing)
        cdef Changes changes = receive(self.mailbox)
        if changes is None:
            return 0
        self.last.valid = False
        try:
            if changes.jump is not None and self.apply(changes.jump, changes.jump_pump, 0,
                                                       changes.history):
                changes.jump_pump = None
            if changes.fade is not None and self.apply(changes.fade, changes.fade_pump,
                                                       changes.fade_length, PY_SSIZE_T_MAX):
                changes.fade_pump = None
        finally:
            finish(self.mailbox)
        return 0

    cdef bint apply(self, PreparedTaps taps, Pump pump, Index fade, Index history) except -1:
        if self.settled or self.declared:
            return change(self.playing, taps, pump, fade, history)
        return change_unsettled(self.playing, taps, fade)

    cdef int describe_filters(self, Operand* filters) except -1:
        if self.matrix:
            return describe_matrix(filters, self.playing.current.taps)
        return describe_taps(filters, self.playing.current.taps, self.axis)

    cdef inline cnp.ndarray result_for(self, out, const Operand* x, const Operand* filters,
                                       Index count, int number):
        if self.matrix:
            return make_matrix_result(out, x, filters, self.axis, count, number, "block")
        return make_result(out, x, filters, self.axis, count, number)

    cdef inline int mark_and_play(self, Job* job, Index count) except -1 nogil:
        mark_state(self.playing, count)
        self.marked_fade, self.marked_input = self.playing.fade_done, self.has_input
        self.moved = self.has_input = True
        return play(self.playing, job, count)

    cdef inline int run(self, Job* job, Index count) except -1:
        job.start, job.padding.kind = 0, ZEROS
        if self.playing.pump.sample_nanoseconds * job.layout.channels * count < RELEASE_NANOSECONDS:
            return self.mark_and_play(job, count)
        with nogil:
            return self.mark_and_play(job, count)

    cdef inline int run_last(self, const Operand* x, cnp.ndarray y) except -1:
        self.last.job.layout.x.data, self.last.job.layout.y.data = x.data, cnp.PyArray_BYTES(y)
        if not self.block_size:
            self.watch_length(x.length)
        return self.run(&self.last.job, x.length)

    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out):
        if not repeats_block(&self.last, x) or self.last.had_out == (out is None):
            return self.lay_out_and_run(block, x, out)
        if out is None:
            return self.run_into_new(x)
        if not cnp.PyArray_CheckExact(out) or not repeats_out(&self.last, x, <cnp.ndarray>out):
            return self.lay_out_and_run(block, x, out)
        self.run_last(x, <cnp.ndarray>out)
        return <cnp.ndarray>out

    cdef cnp.ndarray run_into_new(self, const Operand* x):
        cdef cnp.ndarray y = <cnp.ndarray>cnp.PyArray_EMPTY(self.last.dimensions, self.last.shape,
                                                            self.last.number, 0)
        self.run_last(x, y)
        return y

    cdef cnp.ndarray lay_out_and_run(self, cnp.ndarray block, const Operand* x, out):
        cdef Setup setup = self.playing.setup
        cdef const Operand* filters = &self.playing.pump.convolver.filter.taps.source
        cdef cnp.ndarray y = self.result_for(out, x, filters, x.length,
                                             result_type(setup.double_precision, setup.rows))
        cdef Job* job = &self.last.job
        if x.length == 0:
            return y
        self.last.valid = False
        copy_operand(&job.layout.x, x)
        source = connect(&job.layout, block, y, filters, setup.pairing, self.axis, &job.in_place)
        remember(&self.last, y, out is not None)
        self.run_last(&job.layout.x, y)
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
        cdef cnp.ndarray tail = self.result_for(None, &job.layout.x, &filters,
                                                length * self.has_input, format.dtype.num)
        if cnp.PyArray_SIZE(tail):
            describe(&job.layout.y, tail, self.axis, "out")
            lay_out(&job.layout, &filters, playing.setup.pairing)
            job.in_place = False
            self.run(&job, length)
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
            "version": formats.STATE_VERSION,
            "taps": formats.pack(playing.current.taps),
            **self.options.saved(),
            "fade": (playing.fade_done, playing.fade_length),
            "outgoing_taps": formats.pack(outgoing_taps(playing)),
            "running": running,
        }

    cdef int load(self, dict state) except -1:
        formats.check_version(state, self.name())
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

    # The side of the thread that changes the taps. It reads `playing`, and never holds the stream.

    cdef PreparedTaps made_ready(self, taps, Setup setup, Transforms like):
        cdef PreparedTaps ready
        if type(taps) is not PreparedTaps:
            return own_taps(taps, self.axis, self.matrix, setup, like)
        ready = <PreparedTaps>taps
        if ready.matrix != self.matrix or (not self.matrix and ready.axis != self.axis
                                           and cnp.PyArray_NDIM(ready.taps) > 1):
            raise ValueError(
                f"these taps were prepared by another kind of stream, or for another axis: prepare "
                f"them with this {self.name()}"
            )
        if setup is None or (ready.filter is not None and runs_as(ready.setup, setup)
                             and is_planned_for(ready, setup, like)):
            return ready
        return prepare_for(setup, ready.taps, like, NULL)

    def prepare(self, taps):
        """prepare($self, taps)
--

Do the slow part of a change of taps ahead of time. Any thread may call it.

Parameters
----------
taps : array_like
    As for `set_taps`.

Returns
-------
object
    An opaque, immutable object to give to `set_taps`, any number of times. It also suits other
    streams of the same format and plan. To any other it is as good as the plain taps.

Raises
------
ValueError, TypeError
    As for `set_taps`.
"""
        cdef Pump pump = self.playing.pump
        cdef Setup setup = self.playing.setup if self.settled or self.declared else None
        if setup is None or pump is None:
            return self.checked_against_latest(self.made_ready(taps, None, None), False)
        cdef PreparedTaps ready = self.made_ready(taps, setup, pump.convolver.transforms)
        if same_transforms(ready.filter.transforms, pump.convolver.transforms):
            make_room_for_fades(pump.convolver, ready.filter)
            keep_spare(self.mailbox, None)
        else:
            keep_spare(self.mailbox, self.pump_for(setup, ready))
        return ready

    cdef Pump pump_for(self, Setup setup, PreparedTaps ready):
        cdef Pump pump = take_spare(self.mailbox, setup, ready.filter.transforms)
        return make_stream_pump(setup, ready.filter) if pump is None else pump

    cdef PreparedTaps checked_against_latest(self, PreparedTaps ready, bint fades):
        """What can be refused before the format is known."""
        if self.matrix:
            refuse_other_matrix(ready.taps, self.latest.taps)
        elif fades:
            refuse_unmixable(self.latest.taps, ready.taps, self.axis)
        return ready

    def set_taps(self, taps, fade=0):
        """set_taps($self, taps, fade=0)
--

Change the taps from the next block on, and keep the input's history.

It may be called while another thread is in `process`, which never waits for it.

Parameters
----------
taps : array_like, or what `prepare` returned
    The new taps. Their length may differ: a longer filter finds zeros beyond the M - 1 samples that
    the old one kept. The output's channels and type may not change.
fade : int
    Output i of the next `fade` is i / fade of the new filter's and the rest of the old one's. A
    change during a fade starts from the blend reached.

Raises
------
ValueError, TypeError
    If the taps are not finite, or would change the output's channels or type. The stream is then
    as it was.
"""
        cdef Pump running = self.playing.pump, pump = None
        cdef Setup setup = self.playing.setup if self.settled or self.declared else None
        cdef Transforms current = None if running is None else running.convolver.transforms
        cdef PreparedTaps ready = self.made_ready(taps, None if running is None else setup, current)
        cdef Index length = as_index(fade, "fade")
        if not 0 <= length <= longest_fade:
            raise ValueError(f"fade={length}: give a number of samples from 0 to {MAX_LENGTH:,}")
        if setup is None or running is None:
            self.checked_against_latest(ready, length != 0)
        elif needs_pump(self.mailbox, current, ready.filter.transforms):
            pump = self.pump_for(setup, ready)
        elif length:
            make_room_for_fades(running.convolver, ready.filter)
        send(self.mailbox, ready, pump, length, length_of(ready) - 1)
        self.latest = ready

    @property
    def taps(self):
        """The taps last given, read-only."""
        return self.latest.taps

    def _planned(self):
        """(tap count, output channels, format, block, scheme, instruction set), for `Plan`."""
        cdef Pump pump = self.playing.pump
        cdef Setup setup = self.playing.setup
        cdef PreparedTaps ready = self.latest
        cdef bint waiting = fl_observe(&self.mailbox.full)
        cdef Design design
        if setup is None or pump is None or (waiting and not (self.settled or self.declared)):
            setup = self.setup_for(self.options.provisional_format(ready.taps), ready.taps,
                                   self.block_size or LONG_BLOCK, None)
            design_for(&design, setup, ready.taps)
        elif waiting:
            ready = self.made_ready(ready, setup, pump.convolver.transforms)
            design = ready.filter.transforms.design
        else:
            design = pump.convolver.transforms.design
        return (length_of(ready), setup.output_shape, setup.format, setup.block,
                scheme_of(&design), set_name(setup.instruction_set))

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


def process(FilterStream self not None, block, out=None):
    """Filter the next block, of any length, and return as many samples.

Parameters
----------
block : array_like
    The next samples, with the stream's channels.
out : numpy.ndarray, optional
    Takes the result. It may be the block itself.

Returns
-------
numpy.ndarray
    The outputs at the times of the block's samples.

Raises
------
ValueError, TypeError
    If the block's channels or type do not suit the stream, or `out` does not suit the result. A
    block that is refused, or a call that is interrupted, leaves the stream as it was.
RuntimeError
    If another thread is in `process`, `flush` or `reset`.
"""
    return self.take(block, out)


cdef object process_fast(PyObject* self, PyObject** values, Index count, PyObject* names):
    if names == NULL and count == 2:
        return (<FilterStream>self).take(<object>values[0], <object>values[1])
    if names == NULL and count == 1:
        return (<FilterStream>self).take(<object>values[0], None)
    if count == 1 and <tuple>names == ("out",):
        return (<FilterStream>self).take(<object>values[0], <object>values[1])
    return call_slowly(process, <object>self, values, count, names)


cdef bytes process_doc = f"process($self, block, out=None)\n--\n\n{process.__doc__}".encode()
cdef PyMethodDef process_definition = PyMethodDef(
    "process", <PyCFunction>process_fast, METH_FASTCALL | METH_KEYWORDS, process_doc)
# A compiled type takes no new attributes, so Python subclasses take this as their `process`.
process_method = PyDescr_NewMethod(<PyTypeObject*>FilterStream, &process_definition)
