"""A stream's filters at work, and the change from one to the next.

New taps of the same length take over the input history as it is, spectra and all, and only their
output state is worked out again. Taps of another length have another design, and so a convolver of
their own, to which the history is played again.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from firlane._engine.arrays cimport is_plain
from firlane._engine.base cimport round_up
from firlane._engine.convolver cimport (
    Convolver,
    make_room_for_fades,
    read_state,
    reset_channel,
    take_history,
    write_state,
)
from firlane._engine.costs cimport design_cost
from firlane._engine.csrc cimport fl_ahead, fl_kernels, fl_term
from firlane._engine.design cimport Workload
from firlane._engine.dispatch cimport enter_float_mode, leave_float_mode
from firlane._engine.history cimport Clock, History, Rows, clock_of, latest, mark, push
from firlane._engine.layout cimport Group, find_group, group_count, is_interleaved, is_single
from firlane._engine.outputs cimport make_stale
from firlane._engine.planner cimport choose_design
from firlane._engine.prepared cimport Prepared, blend_filters, can_blend
from firlane._engine.pump cimport Flow, run_pump
from firlane._engine.runner cimport Pacer, start_pacer, stop_pacer
from firlane._engine.transforms cimport same_transforms

from .mailbox cimport (
    BLEND,
    CURRENT,
    FILTER,
    OLD_FILTER,
    OLD_OUTPUTS,
    OLD_PUMP,
    OUTGOING,
    OUTPUTS,
    PUMP,
    TAPS,
    Attribute,
    Slot,
    in_change,
    retire,
    swap,
)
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

cdef extern from * nogil:
    Slot in_playing "fl_slot"(Playing owner, Attribute name)
    Slot in_convolver "fl_slot"(Convolver owner, Attribute name)

cdef enum:
    SHORT_TAPS = 512    # beyond which the way down to the kernel is under a tenth of a block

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


cdef void use_setup(Playing self, Setup setup) noexcept:
    with cython.critical_section(self.mailbox):
        self.setup = setup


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
    with cython.critical_section(self.mailbox):
        self.current, self.outgoing = current, outgoing
        self.setup, self.pump, self.old_pump = setup, pump, old_pump
    return 0


cdef void swap_filters(Convolver convolver) noexcept nogil:
    swap(in_convolver(convolver, FILTER), in_convolver(convolver, OLD_FILTER))
    swap(in_convolver(convolver, OUTPUTS), in_convolver(convolver, OLD_OUTPUTS))


cdef void inherit_history(Playing self, Convolver convolver, Index most) noexcept nogil:
    cdef Index state = self.pump.convolver.history.state
    if self.old_pump is not None and self.old_pump.convolver.history.state > state:
        take_history(convolver, self.old_pump.convolver,
                     min(self.old_pump.convolver.history.state, most))
    else:
        take_history(convolver, self.pump.convolver, min(state, most))


cdef int replan(Playing self, Setup setup, const Design* design) except -1:
    cdef Convolver convolver = self.pump.convolver
    cdef Workload work = workload_for(setup, convolver.filter.taps, setup.block)
    cdef Design best
    if design == NULL:
        choose_design(&best, &work, setup.method)
        if best.nanoseconds >= WORTHWHILE * design_cost(&work, &convolver.transforms.design):
            use_setup(self, setup)
            expect_block(self.pump, setup)
            return 0
        design = &best
    cdef PreparedTaps current = prepare_for(setup, self.current.taps, None, design)
    cdef Pump pump = make_stream_pump(setup, current.filter)
    with nogil:
        inherit_history(self, pump.convolver, convolver.history.state)
    if is_fading(self) and self.old_pump is None:   # the old filter plays on where it is
        swap_filters(convolver)
        convolver.old_filter, self.old_pump = None, self.pump
    with cython.critical_section(self.mailbox):
        self.setup, self.pump, self.current = setup, pump, current
    return 0


cdef void end_fade(Playing self) noexcept nogil:
    self.fade_done = self.fade_length = 0
    retire(self.mailbox, in_playing(self, OUTGOING))
    retire(self.mailbox, in_playing(self, OLD_PUMP))
    if self.pump is not None:
        retire(self.mailbox, in_convolver(self.pump.convolver, OLD_FILTER))


cdef bint can_hold_blend(Playing self, Convolver convolver, Prepared blend) noexcept nogil:
    if convolver.old_filter is None:
        return False
    return self.fade_done == 0 or (blend is not None and blend is convolver.blend
                                   and can_blend(convolver.old_filter, convolver.filter)
                                   and can_blend(blend, convolver.filter))


cdef void hold_blend(Playing self, Convolver convolver, Change new) noexcept nogil:
    """End a fade where it stands: the blend that it has reached becomes the filter."""
    cdef uint64_t mode
    if self.fade_done == 0:
        swap_filters(convolver)
        swap(in_playing(self, CURRENT), in_playing(self, OUTGOING))
    else:
        mode = enter_float_mode(True)
        blend_filters(new.blend, convolver.old_filter, convolver.filter,
                      <double>self.fade_done / self.fade_length)
        leave_float_mode(mode)
        swap(in_convolver(convolver, FILTER), in_change(new, BLEND))
        make_stale(convolver.outputs)
        retire(self.mailbox, in_playing(self, CURRENT))
    end_fade(self)


cdef int hold_new_blend(Playing self) except -1:
    """The same for two filters that differ in length or in layout, whose blend is a new filter."""
    cdef PreparedTaps current = prepare_for(self.setup, blended_taps(self), None, NULL)
    cdef Change new = Change.__new__(Change)
    new.taps, new.pump = current, make_stream_pump(self.setup, current.filter)
    with nogil:
        inherit_history(self, new.pump.convolver, new.pump.convolver.history.state)
    end_fade(self)
    swap(in_playing(self, PUMP), in_change(new, PUMP))
    swap(in_playing(self, CURRENT), in_change(new, TAPS))
    retire(self.mailbox, in_change(new, PUMP))
    retire(self.mailbox, in_change(new, TAPS))
    return 0


cdef inline bint shares_history(Convolver convolver, Change new) noexcept nogil:
    return (same_transforms(new.filter.transforms, convolver.transforms)
            and new.history >= convolver.history.state)


cdef inline bint has_pump(Playing self, Change new) noexcept nogil:
    return new.pump is not None and suits(new.pump, self.setup, new.filter.transforms)


cdef int make_ready(Playing self, Change new) except -1:
    cdef PreparedTaps taps = new.taps
    if taps.filter is None or not runs_as(taps.setup, self.setup):  # the format came in between
        taps = prepare_for(self.setup, taps.taps, self.pump.convolver.transforms, NULL)
        retire(self.mailbox, in_change(new, TAPS))
        new.taps, new.filter = taps, taps.filter
    if new.fade and is_fading(self):
        new.blend = self.pump.convolver.blend
        if not can_hold_blend(self, self.pump.convolver, new.blend):
            hold_new_blend(self)
    if not shares_history(self.pump.convolver, new):
        if not has_pump(self, new):
            retire(self.mailbox, in_change(new, PUMP))
            new.pump = make_stream_pump(self.setup, new.filter)
    elif new.fade:
        make_room_for_fades(self.pump.convolver, None)
    return 0


cdef bint can_follow(Playing self, Convolver convolver, Change new) noexcept nogil:
    if new.filter is None:
        return new.taps is None
    if shares_history(convolver, new):
        return not new.fade or convolver.old_outputs is not None
    return has_pump(self, new)


cdef bint are_ready(Playing self, Change jump, Change fade) noexcept nogil:
    if jump.taps is None:
        return (can_follow(self, self.pump.convolver, fade)
                and (not is_fading(self) or can_hold_blend(self, self.pump.convolver, fade.blend)))
    if not can_follow(self, self.pump.convolver, jump):
        return False
    if shares_history(self.pump.convolver, jump):
        return can_follow(self, self.pump.convolver, fade)
    return can_follow(self, jump.pump.convolver, fade)


cdef void change(Playing self, Change new) noexcept nogil:
    if new.fade and is_fading(self):
        hold_blend(self, self.pump.convolver, new)
    if shares_history(self.pump.convolver, new):
        end_fade(self)
        if new.fade:
            swap_filters(self.pump.convolver)
        swap(in_convolver(self.pump.convolver, FILTER), in_change(new, FILTER))
        make_stale(self.pump.convolver.outputs)
    else:
        swap(in_convolver(new.pump.convolver, FILTER), in_change(new, FILTER))
        inherit_history(self, new.pump.convolver, new.history)
        end_fade(self)
        swap(in_playing(self, PUMP), in_change(new, PUMP))
        if new.fade:
            swap(in_playing(self, OLD_PUMP), in_change(new, PUMP))
    # Last, for a sender reads the change's taps until it can read the pump that they play on.
    swap(in_playing(self, CURRENT), in_change(new, TAPS))
    if new.fade:
        swap(in_playing(self, OUTGOING), in_change(new, TAPS))
    self.fade_length = new.fade


cdef int change_unsettled(Playing self, PreparedTaps taps, Index fade) except -1:
    cdef PreparedTaps outgoing = None
    if fade:
        outgoing = unprepared(blended_taps(self), taps.axis, taps.matrix)
    end_fade(self)
    retire(self.mailbox, in_playing(self, CURRENT))
    retire(self.mailbox, in_playing(self, PUMP))
    use_setup(self, None)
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


cdef inline int play_groups(Pump pump, Convolver old, const Job* job, Index count,
                            bint interruptible) except -1 nogil:
    cdef Index group_size = pump.group_size if is_interleaved(&job.layout) else 1, index
    cdef Group group
    cdef Pacer pacer
    cdef Flow flow
    start_pacer(&pacer, NULL, True)
    if not interruptible:
        pacer.spent = -INFINITY
    for index in range(group_count(&job.layout, group_size)):
        find_group(&group, &job.layout, group_size, index)
        flow = Flow(job, &group, group.channel, group.axis.channel_step, &pacer)
        run_pump(pump, old, &flow, 0, 0, count)
    stop_pacer(&pacer)
    return 0


cdef inline bint is_short_block(Convolver convolver, const Job* job, Index count) noexcept nogil:
    """One tile of one plain channel by a short direct form, which the way down would outweigh."""
    cdef const Design* design = &convolver.transforms.design
    cdef const fl_kernels* kernels = convolver.transforms.kernels
    return (not design.span and not design.level_count and design.taps <= SHORT_TAPS
            and count <= kernels.tile_width and count == job.layout.x.length
            and job.layout.channels == 1 and is_single(&job.layout.wiring) and convolver.rows == 1
            and convolver.filter.paths and is_plain(&job.layout.x, kernels)
            and is_plain(&job.layout.y, kernels))


cdef inline void play_short_block(Convolver convolver, History history, const Job* job,
                                  Index count) noexcept nogil:
    """As `direct_form` would. The kernel reads the history, so the block may be its own output."""
    cdef Clock* clock = clock_of(history, 0)
    cdef Rows x = Rows(job.layout.x.data, 0, 0)
    push(history, clock, &x, 0, count)
    x = latest(history, clock, count + history.state)
    cdef fl_term term = fl_term(x.data + history.state * history.sample_bytes,
                                convolver.filter.taps.data, history.state + 1)
    cdef const fl_kernels* kernels = convolver.transforms.kernels
    # A few whole vectors are quicker than a ragged end. The ring has room for the extra inputs.
    cdef double room[32]
    cdef Index whole = round_up(count, kernels.width)
    cdef bint rounds = whole != count and whole * history.sample_bytes <= <Index>sizeof(room)
    direct = kernels.fast_direct if convolver.transforms.design.any_order else kernels.direct
    cdef uint64_t mode = enter_float_mode(True)
    direct(&term, 1, <char*>room if rounds else job.layout.y.data, whole if rounds else count,
           fl_ahead(NULL, NULL))
    leave_float_mode(mode)
    if rounds:
        memcpy(job.layout.y.data, room, count * history.sample_bytes)


cdef int play(Playing self, Job* job, Index count, bint interruptible) except -1 nogil:
    if not self.fade_length and is_short_block(self.pump.convolver, job, count):
        play_short_block(self.pump.convolver, self.pump.convolver.history, job, count)
        return 0
    job.fade_done, job.fade_length = self.fade_done, self.fade_length
    if self.old_pump is None:
        play_groups(self.pump, None, job, count, interruptible)
    else:
        play_groups(self.pump, self.old_pump.convolver, job, count, interruptible)
    self.fade_done = min(self.fade_done + count, self.fade_length)
    return 0


cdef void fall_silent(Playing self) noexcept nogil:
    cdef Index channel
    end_fade(self)
    for channel in range(0 if self.pump is None else self.pump.convolver.channels):
        reset_channel(self.pump.convolver, channel)
