"""Passing changes of taps between threads.

The lock is held only to move references. A receiver that finds it taken tries again at the next
block.
"""

cimport cython
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport Py_INCREF, Py_XDECREF

from firlane._engine.base cimport fl_exchange, fl_observe, fl_publish
from firlane._engine.transforms cimport same_transforms

from .stream_setup cimport suits

cdef extern from * nogil:
    Slot in_mailbox "fl_slot"(Mailbox owner, Attribute name)

cdef enum:
    SPARE_ROOM = 4


@cython.final
@cython.no_gc
cdef class Change:
    def __cinit__(self):
        self.history = PY_SSIZE_T_MAX


@cython.final
@cython.no_gc
cdef class Mailbox:
    def __dealloc__(self):
        for i in range(RETIRED_ROOM):
            Py_XDECREF(self.retired[i])


cdef Mailbox make_mailbox():
    cdef Mailbox box = Mailbox.__new__(Mailbox)
    box.jump, box.taken_jump = Change.__new__(Change), Change.__new__(Change)
    box.fade, box.taken_fade = Change.__new__(Change), Change.__new__(Change)
    box.spares = [None] * SPARE_ROOM
    for i in range(RETIRED_ROOM):
        Py_INCREF(None)
        box.retired[i] = <PyObject*>None
    return box


cdef inline void lock(Mailbox box) noexcept:
    while fl_exchange(&box.locked, 1):
        with nogil:
            pass


cdef inline void unlock(Mailbox box) noexcept nogil:
    fl_publish(&box.locked, 0)


cdef void shelve(Mailbox box, item) noexcept:
    """Keep a pump as the newest spare, at the cost of the oldest if there is no room."""
    cdef Index i
    if box.keeps_spares and type(item) is Pump:
        for i in range(SPARE_ROOM):
            box.spares[i], item = item, box.spares[i]
            if item is None:
                break


cdef void sweep(Mailbox box) noexcept:
    cdef PyObject* item
    while box.first_retired != fl_observe(&box.end_retired):
        Py_INCREF(None)
        item = <PyObject*>None
        swap(&item, &box.retired[box.first_retired])
        box.first_retired = (box.first_retired + 1) % RETIRED_ROOM
        with cython.critical_section(box):
            shelve(box, <object>item)
            Py_XDECREF(item)


cdef inline bint differs(PreparedTaps taps, Transforms wanted) noexcept:
    return taps is not None and (taps.filter is None
                                 or not same_transforms(taps.filter.transforms, wanted))


cdef bint brings_other_design(Mailbox box, Transforms wanted) noexcept:
    cdef bint other
    lock(box)
    with cython.critical_section(box):
        other = (differs(box.jump.taps, wanted) or differs(box.taken_jump.taps, wanted)
                 or differs(box.fade.taps, wanted) or differs(box.taken_fade.taps, wanted)
                 or box.jump.history < wanted.design.taps - 1)
    unlock(box)
    return other


cdef Pump take_spare(Mailbox box, Setup setup, Transforms wanted):
    cdef Pump spare, found = None
    cdef Index i
    lock(box)
    sweep(box)
    for i in range(SPARE_ROOM):
        spare = <Pump>box.spares[i]
        if found is None and spare is not None and suits(spare, setup, wanted):
            found, box.spares[i] = spare, None
    unlock(box)
    return found


cdef int keep_spare(Mailbox box, Pump pump) except -1:
    lock(box)
    box.keeps_spares = True
    shelve(box, pump)
    unlock(box)
    return 0


cdef void fill(Mailbox box, Change change, PreparedTaps taps, Pump pump, Prepared blend) noexcept:
    shelve(box, change.pump)
    change.taps, change.pump, change.blend = taps, pump, blend
    change.filter = None if taps is None else taps.filter


cdef int send(Mailbox box, PreparedTaps taps, Pump pump, Prepared blend, Index fade,
              Index history) except -1:
    lock(box)
    sweep(box)
    if fade:
        fill(box, box.fade, taps, pump, blend)
        box.fade.fade = fade
    else:
        fill(box, box.fade, None, None, None)
        fill(box, box.jump, taps, pump, None)
        box.jump.history = min(box.jump.history, history)   # each jump forgets what it cannot use
    fl_publish(&box.full, 1)
    unlock(box)
    return 0


cdef bint open_mail(Mailbox box) noexcept nogil:
    return fl_observe(&box.full) and not fl_exchange(&box.locked, 1)


cdef void close_mail(Mailbox box, bint take) noexcept nogil:
    if take:
        swap(in_mailbox(box, JUMP), in_mailbox(box, TAKEN_JUMP))
        swap(in_mailbox(box, FADE), in_mailbox(box, TAKEN_FADE))
        fl_publish(&box.full, 0)
    unlock(box)


cdef void put_back(Mailbox box, bint jumped) noexcept:
    lock(box)
    if box.jump.taps is not None:   # one that was sent meanwhile, which overrides both
        box.jump.history = min(box.jump.history, box.taken_jump.history)
    else:
        if not jumped:
            swap(in_mailbox(box, JUMP), in_mailbox(box, TAKEN_JUMP))
        if box.fade.taps is None:
            swap(in_mailbox(box, FADE), in_mailbox(box, TAKEN_FADE))
    fl_publish(&box.full, 1)
    unlock(box)


cdef void empty(Mailbox box, Change change) noexcept nogil:
    retire(box, in_change(change, TAPS))
    retire(box, in_change(change, FILTER))
    retire(box, in_change(change, BLEND))
    retire(box, in_change(change, PUMP))
    change.history = PY_SSIZE_T_MAX


cdef void finish(Mailbox box) noexcept nogil:
    empty(box, box.taken_jump)
    empty(box, box.taken_fade)


cdef void retire(Mailbox box, Slot slot) noexcept nogil:
    if slot[0] != <PyObject*>None:
        swap(slot, &box.retired[box.end_retired])
        fl_publish(&box.end_retired, (box.end_retired + 1) % RETIRED_ROOM)
