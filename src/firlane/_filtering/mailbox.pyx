"""Passing changes of taps between threads.

The lock is held only to move references, and never while the GIL is let go. So with a GIL nobody
finds it taken. Without one it is held for moments, and a receiver that finds it so tries again at
the next block.
"""

cimport cython
from cpython.list cimport PyList_GetItem, PyList_SetItem
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport Py_INCREF

from firlane._engine.base cimport fl_exchange, fl_observe, fl_publish
from firlane._engine.transforms cimport same_transforms

from .stream_setup cimport suits

cdef enum:
    RETIRED_ROOM = 32   # more than two changes and the end of a fade can retire
    SPARE_ROOM = 4


@cython.final
@cython.no_gc
cdef class Changes:
    pass


@cython.final
@cython.no_gc
cdef class Mailbox:
    pass


cdef Mailbox make_mailbox():
    cdef Mailbox box = Mailbox.__new__(Mailbox)
    box.waiting, box.taken = Changes.__new__(Changes), Changes.__new__(Changes)
    box.waiting.history = box.taken.history = PY_SSIZE_T_MAX
    box.retired, box.spares = [None] * RETIRED_ROOM, [None] * SPARE_ROOM
    return box


cdef inline void lock(Mailbox box) noexcept:
    while fl_exchange(&box.locked, 1):
        with nogil:
            pass


cdef inline void unlock(Mailbox box) noexcept:
    fl_publish(&box.locked, 0)


cdef inline int put(list items, Index at, item) except -1:
    """Under the stable ABI, Cython's own indexing takes several times as long."""
    Py_INCREF(item)
    return PyList_SetItem(items, at, item)


cdef void shelve(Mailbox box, item) noexcept:
    """Keep a pump as the newest spare, at the cost of the oldest if there is no room."""
    cdef Index i
    if box.keeps_spares and type(item) is Pump:
        for i in range(SPARE_ROOM):
            box.spares[i], item = item, box.spares[i]
            if item is None:
                break


cdef void sweep(Mailbox box) noexcept:
    while box.retired_count and not box.applying:
        box.retired_count -= 1
        shelve(box, <object>PyList_GetItem(box.retired, box.retired_count))
        put(box.retired, box.retired_count, None)


cdef inline bint differs(PreparedTaps taps, Transforms wanted) noexcept:
    return taps is not None and (taps.filter is None
                                 or not same_transforms(taps.filter.transforms, wanted))


cdef bint needs_pump(Mailbox box, Transforms current, Transforms wanted) noexcept:
    # What the new taps follow depends on whether a block comes first, so every case must fit.
    lock(box)
    cdef bint needed = (not same_transforms(current, wanted)
                        or differs(box.waiting.jump, wanted) or differs(box.waiting.fade, wanted)
                        or differs(box.taken.jump, wanted) or differs(box.taken.fade, wanted))
    unlock(box)
    return needed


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


cdef int send(Mailbox box, PreparedTaps taps, Pump pump, Index fade, Index history) except -1:
    lock(box)
    cdef Changes changes = box.waiting
    sweep(box)
    shelve(box, changes.fade_pump)
    if fade:
        changes.fade, changes.fade_pump, changes.fade_length = taps, pump, fade
    else:
        shelve(box, changes.jump_pump)
        changes.jump, changes.jump_pump, changes.fade, changes.fade_pump = taps, pump, None, None
        changes.history = min(changes.history, history)
    fl_publish(&box.full, 1)
    unlock(box)
    return 0


cdef Changes receive(Mailbox box):
    if not fl_observe(&box.full) or fl_exchange(&box.locked, 1):
        return None
    box.waiting, box.taken = box.taken, box.waiting
    box.full, box.applying = 0, True
    unlock(box)
    return box.taken


cdef int finish(Mailbox box) except -1:
    cdef Changes changes = box.taken
    retire(box, changes.jump)
    retire(box, changes.fade)
    retire(box, changes.jump_pump)
    retire(box, changes.fade_pump)
    lock(box)
    changes.jump = changes.fade = changes.jump_pump = changes.fade_pump = None
    changes.history, box.applying = PY_SSIZE_T_MAX, False
    unlock(box)
    return 0


cdef int retire(Mailbox box, item) except -1:
    if item is not None:
        lock(box)
        if box.retired_count < RETIRED_ROOM:
            put(box.retired, box.retired_count, item)
            box.retired_count += 1
        unlock(box)
    return 0
