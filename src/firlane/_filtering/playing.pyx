"""A stream's filters at work, and the change from one to the next.

New taps of the same length take over the input history as it is, spectra and all, and only their
output state is worked out again. Taps of another length have another design, and so a convolver of
their own, to which the history is played again.
"""

cimport cython
from libc.stdint cimport uint64_t

from firlane._engine.convolver cimport (
    Convolver,
    make_room_for_fades,
    read_state,
    reset_channel,
    take_history,
    write_state,
)
from firlane._engine.costs cimport design_cost
from firlane._engine.design cimport Workload
from firlane._engine.dispatch cimport enter_float_mode, leave_float_mode
from firlane._engine.history cimport mark
from firlane._engine.layout cimport Group, find_group, group_count, is_interleaved
from firlane._engine.outputs cimport make_stale
from firlane._engine.planner cimport choose_design
from firlane._engine.prepared cimport Prepared, blend_filters, can_blend
from firlane._engine.pump cimport run_pump
from firlane._engine.runner cimport Pacer, start_pacer, stop_pacer
from firlane._engine.transforms cimport same_transforms

from .mailbox cimport retire
from .stream_setup cimport (
    expect_block,
    make_stream_pump,
    prepare_for,
    runs_as,
    suits,
    taps_of,
    unprepared,
    workload_for,
)

from .options import add_taps

cnp.import_array()

cdef double WORTHWHILE = 0.9    # a new plan must cost less than this share of the one in use


@cython.final
@cython.no_gc
cdef class Playing:
    pass


cdef cnp.ndarray outgoing_taps(Playing self):
    if not is_fading(self):
        return None
    if self.outgoing is not None:
        return self.outgoing.taps
    if self.old_pump is None:
        return taps_of(self.setup, self.pump.convolver.old_filter)
    return taps_of(self.setup, self.old_pump.convolver.filter)


cdef cnp.ndarray blended_taps(Playing self):
    """The one filter that gives the output of this moment."""
    if not is_fading(self):
        return self.current.taps
    cdef double weight = <double>self.fade_done / self.fade_length
    return add_taps((1 - weight) * outgoing_taps(self), weight * self.current.taps,
                    -1 if self.current.matrix else self.current.axis)


cdef int start(Playing self, Setup setup) except -1:
    cdef PreparedTaps current = prepare_for(setup, self.current.taps, None, NULL), outgoing = None
    cdef Pump pump = make_stream_pump(setup, current.filter), old_pump = None
    cdef Convolver convolver = pump.convolver
    if is_fading(self):
        outgoing = prepare_for(setup, outgoing_taps(self), current.filter.transforms, NULL)
        if outgoing.filter.transforms is current.filter.transforms:
            make_room_for_fades(convolver, None)
            convolver.old_filter = outgoing.filter
        else:
            old_pump = make_stream_pump(setup, outgoing.filter)
    self.current, self.outgoing = current, outgoing
    self.setup, self.pump, self.old_pump = setup, pump, old_pump
    return 0


cdef void swap_filters(Convolver convolver) noexcept:
    convolver.filter, convolver.old_filter = convolver.old_filter, convolver.filter
    convolver.outputs, convolver.old_outputs = convolver.old_outputs, convolver.outputs


cdef int inherit_history(Playing self, Convolver convolver, Index most) except -1:
    cdef Convolver source = self.pump.convolver
    if self.old_pump is not None and self.old_pump.convolver.history.state > source.history.state:
        source = self.old_pump.convolver
    with nogil:
        take_history(convolver, source, min(source.history.state, most))
    return 0


cdef int replan(Playing self, Setup setup, const Design* design) except -1:
    cdef Convolver convolver = self.pump.convolver
    cdef Workload work = workload_for(setup, convolver.filter.taps, setup.block)
    cdef Design best
    if design == NULL:
        choose_design(&best, &work, setup.method)
        if best.nanoseconds >= WORTHWHILE * design_cost(&work, &convolver.transforms.design):
            self.setup = setup
            expect_block(self.pump, setup)
            return 0
        design = &best
    cdef PreparedTaps current = prepare_for(setup, self.current.taps, None, design)
    cdef Pump pump = make_stream_pump(setup, current.filter)
    inherit_history(self, pump.convolver, convolver.history.state)
    if is_fading(self) and self.old_pump is None:   # the old filter plays on where it is
        swap_filters(convolver)
        convolver.old_filter, self.old_pump = None, self.pump
    self.setup, self.pump, self.current = setup, pump, current
    return 0


cdef int end_fade(Playing self) except -1:
    retire(self.mailbox, self.outgoing)
    retire(self.mailbox, self.old_pump)
    self.outgoing = self.old_pump = None
    self.fade_done = self.fade_length = 0
    if self.pump is not None:
        retire(self.mailbox, self.pump.convolver.old_filter)
        self.pump.convolver.old_filter = None
    return 0


cdef int hold_blend(Playing self) except -1:
    """End a fade where it stands: the blend that it has reached becomes the filter."""
    cdef Convolver convolver = self.pump.convolver
    cdef Prepared blend = convolver.blend, old = convolver.old_filter, new = convolver.filter
    cdef double weight = <double>self.fade_done / self.fade_length
    cdef PreparedTaps current = None
    cdef Pump pump
    cdef uint64_t mode
    if old is not None and weight == 0:
        swap_filters(convolver)
        current = self.outgoing
    elif old is not None and blend is not None and can_blend(old, new) and can_blend(blend, new):
        mode = enter_float_mode(True)
        blend_filters(blend, old, new, weight)
        leave_float_mode(mode)
        convolver.filter = blend
        make_stale(convolver.outputs)
    else:   # the two differ in length or in layout, so their blend is a new filter
        current = prepare_for(self.setup, blended_taps(self), None, NULL)
        pump = make_stream_pump(self.setup, current.filter)
        inherit_history(self, pump.convolver, pump.convolver.history.state)
        retire(self.mailbox, old)
        retire(self.mailbox, self.pump)
        convolver.old_filter, self.pump = None, pump
    retire(self.mailbox, self.current)
    self.current = current
    return end_fade(self)


cdef bint change(Playing self, PreparedTaps taps, Pump pump, Index fade, Index history) except -1:
    cdef bint takes_pump = False
    if taps.filter is None or not runs_as(taps.setup, self.setup):  # the format came in between
        taps = prepare_for(self.setup, taps.taps, self.pump.convolver.transforms, NULL)
    if fade and is_fading(self):
        hold_blend(self)
    cdef Convolver convolver = self.pump.convolver
    if (same_transforms(taps.filter.transforms, convolver.transforms)
            and history >= convolver.history.state):
        if fade:
            make_room_for_fades(convolver, None)
        end_fade(self)
        if fade:
            swap_filters(convolver)
        retire(self.mailbox, convolver.filter)
        convolver.filter = taps.filter
        make_stale(convolver.outputs)
    else:
        takes_pump = pump is not None and suits(pump, self.setup, taps.filter.transforms)
        if not takes_pump:
            pump = make_stream_pump(self.setup, taps.filter)
        retire(self.mailbox, pump.convolver.filter)
        pump.convolver.filter = taps.filter
        inherit_history(self, pump.convolver, history)
        end_fade(self)
        if fade:
            self.old_pump = self.pump
        else:
            retire(self.mailbox, self.pump)
        self.pump = pump
    retire(self.mailbox, self.current)
    self.outgoing = self.current if fade else None
    self.current, self.fade_length = taps, fade
    return takes_pump


cdef int change_unsettled(Playing self, PreparedTaps taps, Index fade) except -1:
    cdef PreparedTaps outgoing = None
    if fade:
        outgoing = unprepared(blended_taps(self), taps.axis, taps.matrix)
    end_fade(self)
    retire(self.mailbox, self.current)
    retire(self.mailbox, self.pump)
    self.setup = self.pump = None
    self.current, self.outgoing, self.fade_length = taps, outgoing, fade
    return 0


cdef void mark_state(Playing self, Index count) noexcept nogil:
    mark(self.pump.convolver.history, count)
    if self.old_pump is not None:
        mark(self.old_pump.convolver.history, count)


cdef int restore_state(Playing self) except -1:
    write_state(self.pump.convolver, read_state(self.pump.convolver))
    if self.old_pump is not None:
        write_state(self.old_pump.convolver, read_state(self.old_pump.convolver))
    return 0


cdef inline int play_groups(Pump pump, Convolver old, const Job* job, Index count) except -1 nogil:
    cdef Index group_size = pump.group_size if is_interleaved(&job.layout) else 1, index
    cdef Group group
    cdef Pacer pacer
    start_pacer(&pacer, NULL, True)
    for index in range(group_count(&job.layout, group_size)):
        find_group(&group, &job.layout, group_size, index)
        run_pump(pump, old, job, &group, group.channel, group.axis.channel_step, 0, 0, count,
                 &pacer)
    stop_pacer(&pacer)
    return 0


cdef int play(Playing self, Job* job, Index count) except -1 nogil:
    job.fade_done, job.fade_length = self.fade_done, self.fade_length
    if self.old_pump is None:
        play_groups(self.pump, None, job, count)
    else:
        play_groups(self.pump, self.old_pump.convolver, job, count)
    self.fade_done = min(self.fade_done + count, self.fade_length)
    return 0


cdef int fall_silent(Playing self) except -1:
    cdef Index channel
    end_fade(self)
    for channel in range(0 if self.pump is None else self.pump.convolver.channels):
        reset_channel(self.pump.convolver, channel)
    return 0
