# Changes of taps, on their way from any thread to the one that filters. That thread never waits,
# allocates or frees here: it takes what is ready, and leaves what it is done with for the next
# sender.
#
# It may not have the GIL, and so cannot count references. It only swaps them between attributes,
# and a change brings one of its own for every attribute that it will fill.
#
# Where there is no GIL, one thread could free an object between another's reading its address and
# counting a reference. So what other threads may read (a stream's pump, setup and latest taps, and
# the taps of a change) is read, and let go, in a critical section of the mailbox.
cimport cython
from cpython.ref cimport PyObject

from firlane._engine.base cimport Index
from firlane._engine.prepared cimport Prepared
from firlane._engine.pump cimport Pump
from firlane._engine.transforms cimport Transforms

from .stream_setup cimport PreparedTaps, Setup

cdef enum:
    # Every `send` empties the ring. Between two, at most four changes retire under 20 objects each.
    RETIRED_ROOM = 128

ctypedef PyObject** Slot    # the address of an attribute


@cython.final
cdef class Change:
    cdef PreparedTaps taps      # None if there is no change
    cdef Prepared filter        # that of the taps
    cdef Prepared blend         # the running convolver's, in case this cuts short a fade
    cdef Pump pump              # for taps that may not fit the convolver before them
    cdef Index fade
    cdef Index history          # the most earlier inputs to keep


# Changes that no block came between come to two at most: a jump, and then a fade.
@cython.final
cdef class Mailbox:
    cdef int locked, full
    cdef Change jump, fade
    cdef Change taken_jump, taken_fade      # being applied
    cdef PyObject* retired[RETIRED_ROOM]    # a ring, which needs no lock; None where it is empty
    cdef int first_retired, end_retired
    cdef list spares            # pumps for other lengths of filter, once `prepare` has been used
    cdef bint keeps_spares

# Cython gives no attribute's address if it holds an object, so C takes it.
cdef extern from * nogil:
    """
    #define fl_slot(owner, name) ((PyObject**)&(owner)->name)
    static inline void fl_swap(PyObject** a, PyObject** b) {
        PyObject* first = *a;
        __atomic_store_n(a, *b, __ATOMIC_RELEASE);
        __atomic_store_n(b, first, __ATOMIC_RELEASE);
    }
    """
    enum Attribute:
        TAPS "taps", FILTER "filter", BLEND "blend", PUMP "pump"
        JUMP "jump", FADE "fade", TAKEN_JUMP "taken_jump", TAKEN_FADE "taken_fade"
        CURRENT "current", OUTGOING "outgoing", OLD_PUMP "old_pump"
        OLD_FILTER "old_filter", OUTPUTS "outputs", OLD_OUTPUTS "old_outputs"
    Slot in_change "fl_slot"(Change owner, Attribute name)
    void swap "fl_swap"(Slot a, Slot b)

cdef Mailbox make_mailbox()

# The sender's side. `brings_other_design` tells whether any change that is not yet in effect does.
cdef bint brings_other_design(Mailbox box, Transforms wanted) noexcept
cdef Pump take_spare(Mailbox box, Setup setup, Transforms wanted)
cdef int keep_spare(Mailbox box, Pump pump) except -1
cdef int send(Mailbox box, PreparedTaps taps, Pump pump, Prepared blend, Index fade,
              Index history) except -1

# The filtering side. If `open_mail` is true, `jump` and `fade` may be read, and `close_mail` must
# follow. If that takes them, they become `taken_jump` and `taken_fade` until `finish`.
cdef bint open_mail(Mailbox box) noexcept nogil
cdef void close_mail(Mailbox box, bint take) noexcept nogil
cdef void finish(Mailbox box) noexcept nogil
# After a failure, before `finish`: has the changes that were taken wait again. `jumped` tells that
# the jump is in effect.
cdef void put_back(Mailbox box, bint jumped) noexcept

# Leaves None in an attribute. What it held may be freed or used again at once.
cdef void retire(Mailbox box, Slot slot) noexcept nogil
