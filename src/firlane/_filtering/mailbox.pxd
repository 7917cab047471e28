# Changes of taps, on their way from any thread to the one that filters. That thread never waits,
# allocates or frees here: it takes what is ready, and leaves what it is done with for the next
# sender.
cimport cython

from firlane._engine.base cimport Index
from firlane._engine.pump cimport Pump
from firlane._engine.transforms cimport Transforms

from .stream_setup cimport PreparedTaps, Setup


# Changes that no block came between come to two at most: a jump, and then a fade.
@cython.final
cdef class Changes:
    cdef PreparedTaps jump, fade
    cdef Pump jump_pump, fade_pump  # for taps that do not fit the convolver before them
    cdef Index fade_length
    cdef Index history              # the fewest inputs that any jump's filter would have kept


@cython.final
cdef class Mailbox:
    cdef int locked, full
    cdef Changes waiting, taken
    cdef bint applying          # `taken` is in use, and `retired` is being added to
    cdef list retired
    cdef Index retired_count
    cdef list spares            # pumps for other lengths of filter, once `prepare` has been used
    cdef bint keeps_spares

cdef Mailbox make_mailbox()

# The sender's side. `current` is the design that the stream is running.
cdef bint needs_pump(Mailbox box, Transforms current, Transforms wanted) noexcept
cdef Pump take_spare(Mailbox box, Setup setup, Transforms wanted)
cdef int keep_spare(Mailbox box, Pump pump) except -1
cdef int send(Mailbox box, PreparedTaps taps, Pump pump, Index fade, Index history) except -1

# The filtering side. `receive` gives None if there is nothing. Otherwise `finish` must follow.
cdef Changes receive(Mailbox box)
cdef int finish(Mailbox box) except -1
cdef int retire(Mailbox box, item) except -1
