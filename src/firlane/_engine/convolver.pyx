"""Taking channels forward, by the methods that a design has."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from .arrays cimport result_type
from .csrc cimport fl_term
from .design cimport Design, largest_span
from .dispatch cimport enter_float_mode, leave_float_mode
from .history cimport (
    clear_history,
    clock_of,
    latest,
    make_history,
    moved_on,
    push,
    recall,
    row_at,
)
from .layout cimport is_single
from .memory cimport allocate, release, reserve, touch
from .methods.call cimport Call, Voice, skip_ahead
from .methods.direct cimport direct_form, direct_from_ring
from .methods.overlap_add cimport overlap_add, overlap_add_pairs
from .methods.partitioned cimport partitioned, partitioned_run, rebuild_levels
from .outputs cimport clear_outputs, make_outputs, make_stale, progress_of
from .prepared cimport blank_filter_like, can_blend, set_of

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Convolver:
    def __dealloc__(self):
        release(&self.memory)


cdef int make_scratch(Convolver self, bint stream) except -1:
    cdef const Design* design = &self.transforms.design
    cdef Index span_bytes = largest_span(design) * self.transforms.frame_bytes, total = 0
    cdef Index spectra_bytes = 0, staged_bytes = span_bytes
    cdef int i
    if design.span and not is_single(&self.wiring):
        spectra_bytes = self.wiring.inputs * span_bytes
    for i in range(design.level_count):
        if design.levels[i].offset <= design.levels[i].block:
            staged_bytes = design.levels[i].span * self.transforms.frame_bytes
            spectra_bytes = self.wiring.outputs * staged_bytes
    reserve(&total, staged_bytes)
    cdef Index spectra = reserve(&total, spectra_bytes)
    cdef Index block_in = reserve(&total, span_bytes if design.span else 0)
    cdef Index block_out = reserve(&total, staged_bytes)
    cdef Index terms = reserve(&total, 2 * self.wiring.inputs * sizeof(fl_term))
    cdef Index flags = reserve(&total, self.wiring.inputs * sizeof(bint))
    # A filter that is loaded unit by unit needs a work area of the largest span.
    cdef char* start = allocate(&self.memory, total if stream else max(total, span_bytes))
    if stream:
        touch(start, total)
    self.scratch = Scratch(start, start + spectra, start + block_in, start + block_out,
                           <fl_term*>(start + terms), <bint*>(start + flags))
    return 0


cdef Convolver make_convolver(Prepared filter, Index channels, int rows, bint stream):
    cdef Convolver self = Convolver.__new__(Convolver)
    self.transforms, self.filter, self.wiring = filter.transforms, filter, filter.wiring
    self.channels, self.rows, self.tracks = channels, rows, rows // filter.taps.planes
    self.history = make_history(self.transforms, channels * self.tracks, self.wiring.inputs, stream)
    self.outputs = make_outputs(self.transforms, channels * self.tracks, self.wiring.outputs,
                                stream)
    make_scratch(self, stream)
    return self


cdef int make_room_for_fades(Convolver convolver, Prepared like) except -1:
    if convolver.old_outputs is None:
        outputs = make_outputs(convolver.transforms, convolver.history.units,
                               convolver.wiring.outputs, True)
        with cython.critical_section(convolver):
            if convolver.old_outputs is None:   # another thread may have been quicker
                convolver.old_outputs = outputs
    if convolver.blend is None and like is not None and can_blend(like, like):
        blend = blank_filter_like(like)
        with cython.critical_section(convolver):
            if convolver.blend is None:
                convolver.blend = blend
    return 0


cdef void reset_channel(Convolver convolver, Index channel) noexcept nogil:
    cdef Index unit
    for unit in range(channel * convolver.tracks, (channel + 1) * convolver.tracks):
        clear_history(convolver.history, unit)
        clear_outputs(convolver.outputs, unit)


cdef inline void run_methods(Transforms transforms, History history,
                             const Call* call) noexcept nogil:
    cdef Index done = 0, run
    if transforms.design.span:
        overlap_add(transforms, history, call)
        return
    if transforms.design.level_count == 0:
        direct_form(transforms, history, call)
        return
    rebuild_levels(transforms, history, call)
    while done < call.count:
        run = partitioned_run(transforms, call, call.count - done)
        push(history, call.clock, &call.x, done, done + run)
        if transforms.design.head:
            direct_from_ring(transforms, history, call, done, run, fl_ahead(NULL, NULL))
        partitioned(transforms, history, call, done, run)
        done += run


cdef inline void give_voice(Voice* voice, Prepared filter, Outputs outputs, Index channel,
                            Index unit, const Rows* y, int track) noexcept nogil:
    voice.filter, voice.outputs = <PyObject*>filter, <PyObject*>outputs
    voice.filters, voice.progress = set_of(filter, channel), progress_of(outputs, unit)
    voice.y = moved_on(y[0], track * y.plane_bytes)


cdef void apply_gains(Prepared filter, Index channel, const Rows* y, int rows,
                      Index count) noexcept nogil:
    cdef const double* gains = filter.taps.gains + set_of(filter, channel).first_filter
    cdef Index output
    cdef int row
    for output in range(filter.wiring.outputs if y.data else 0):
        for row in range(rows):
            filter.taps.kernels.blend(NULL, 0, row_at(y, output, row),
                                      gains[output * filter.wiring.filter_step], count)


cdef void advance(Convolver convolver, Index channel, const Rows* x, const Rows* y,
                  const Rows* old_y, Index count, fl_ahead ahead) noexcept nogil:
    cdef Index unit = channel * convolver.tracks
    cdef Call call
    cdef int track
    call.scratch, call.count, call.ahead = &convolver.scratch, count, ahead
    call.voice_count = 2 if old_y else 1
    for track in range(convolver.tracks):
        call.clock = clock_of(convolver.history, unit + track)
        call.x = moved_on(x[0], track * x.plane_bytes)
        give_voice(&call.voices[0], convolver.filter, convolver.outputs, channel, unit + track, y,
                   track)
        if old_y:
            give_voice(&call.voices[1], convolver.old_filter, convolver.old_outputs, channel,
                       unit + track, old_y, track)
        run_methods(convolver.transforms, convolver.history, &call)
        skip_ahead(&call.ahead, count * convolver.history.sample_bytes)
    if convolver.filter.taps.gains:
        apply_gains(convolver.filter, channel, y, convolver.rows, count)
    if old_y and convolver.old_filter.taps.gains:
        apply_gains(convolver.old_filter, channel, old_y, convolver.rows, count)


cdef void listen(Convolver convolver, Index channel, const Rows* x, Index count) noexcept nogil:
    cdef Call call
    cdef int track
    call.scratch, call.count, call.voice_count = &convolver.scratch, count, 0
    call.ahead = fl_ahead(NULL, NULL)
    for track in range(convolver.tracks):
        call.clock = clock_of(convolver.history, channel * convolver.tracks + track)
        call.x = moved_on(x[0], track * x.plane_bytes)
        run_methods(convolver.transforms, convolver.history, &call)


cdef Index advance_pairs(Convolver convolver, Index channel, char* x, char* y, Index count,
                         fl_ahead ahead) noexcept nogil:
    cdef Rows pairs = Rows(y, 0, 0)
    cdef Call call
    call.clock, call.scratch = clock_of(convolver.history, channel), &convolver.scratch
    call.x, call.count, call.ahead, call.voice_count = Rows(x, 0, 0), count, ahead, 1
    give_voice(&call.voices[0], convolver.filter, convolver.outputs, channel, channel, &pairs, 0)
    return overlap_add_pairs(convolver.transforms, convolver.history, &call)


cdef void replay(Convolver self, Index channel, const Rows* x, Index count) noexcept nogil:
    """Start a channel again. It is timed so that the next call starts on a first level's block."""
    cdef const Design* design = &self.transforms.design
    cdef Index unit, block = design.levels[0].block if design.level_count else 1
    for unit in range(channel * self.tracks, (channel + 1) * self.tracks):
        clear_history(self.history, unit)
        clock_of(self.history, unit).time = (block - count % block) % block
    listen(self, channel, x, count)


cdef void end_replay(Convolver self) noexcept nogil:
    make_stale(self.outputs)
    if self.old_filter is not None:
        make_stale(self.old_outputs)


cdef void take_history(Convolver convolver, Convolver source, Index count) noexcept nogil:
    cdef uint64_t mode = enter_float_mode(True)
    cdef Index channel
    cdef Rows x
    count = min(count, convolver.history.state)
    for channel in range(convolver.channels):
        x = latest(source.history, clock_of(source.history, channel * source.tracks), count)
        if source.tracks == 2:
            x.plane_bytes = source.history.unit_bytes
        replay(convolver, channel, &x, count)
    end_replay(convolver)
    leave_float_mode(mode)


cdef inline Rows rows_of_state(cnp.ndarray state, Index channel) noexcept:
    return Rows(cnp.PyArray_BYTES(state) + channel * cnp.PyArray_STRIDE(state, 0),
                cnp.PyArray_STRIDE(state, 1), cnp.PyArray_STRIDE(state, 2))


cdef cnp.ndarray read_state(Convolver convolver):
    cdef History history = convolver.history
    cdef cnp.npy_intp shape[4]
    cdef Index channel, source
    cdef Rows to
    cdef int row
    shape[:] = [convolver.channels, history.inputs, convolver.rows, history.state]
    cdef cnp.ndarray state = cnp.PyArray_EMPTY(4, shape, result_type(history.sample_bytes == 8, 1),
                                               0)
    for channel in range(convolver.channels if history.state else 0):
        to = rows_of_state(state, channel)
        for source in range(history.inputs):
            for row in range(convolver.rows):
                recall(history, channel * convolver.tracks + row // history.planes,
                       source * history.planes + row % history.planes, row_at(&to, source, row))
    return state


cdef int write_state(Convolver convolver, cnp.ndarray state) except -1:
    if (state.ndim != 4 or not cnp.PyArray_ISCARRAY_RO(state)
            or cnp.PyArray_TYPE(state) != result_type(convolver.history.sample_bytes == 8, 1)
            or cnp.PyArray_DIM(state, 0) != convolver.channels
            or cnp.PyArray_DIM(state, 1) != convolver.wiring.inputs
            or cnp.PyArray_DIM(state, 2) != convolver.rows):
        raise ValueError("the history does not match the stream's channels and type")
    cdef Index length = cnp.PyArray_DIM(state, 3), channel
    cdef Index count = min(length, convolver.history.state)
    cdef Rows x
    cdef uint64_t mode = enter_float_mode(True)
    for channel in range(convolver.channels):
        x = moved_on(rows_of_state(state, channel),
                     (length - count) * convolver.history.sample_bytes)
        replay(convolver, channel, &x, count)
    end_replay(convolver)
    leave_float_mode(mode)
    return 0
