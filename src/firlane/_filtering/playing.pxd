# What a stream is playing: its filter, the filter that it is fading from, and their convolvers.
# Only the thread that holds the stream changes it. When, and to what, is left to the stream.
cimport cython
cimport numpy as cnp

from firlane._engine.base cimport Index
from firlane._engine.design cimport Design
from firlane._engine.pump cimport Job, Pump

from .mailbox cimport Change, Mailbox
from .stream_setup cimport PreparedTaps, Setup


@cython.final
cdef class Playing:
    cdef Mailbox mailbox            # which frees what is retired here
    cdef PreparedTaps current
    cdef PreparedTaps outgoing      # during a fade, unless it is the convolver's own blend
    cdef Index fade_done, fade_length
    cdef Setup setup                # these three are None until the format is known
    cdef Pump pump
    cdef Pump old_pump              # during a fade between two designs, which share no history

cdef cnp.ndarray outgoing_taps(Playing self)   # None unless fading

# Makes the convolvers for a setup, with no input so far. Nothing changes if that fails.
cdef int start(Playing self, Setup setup) except -1

# For a setup that runs as the one in use does, or None.
cdef void use_setup(Playing self, Setup setup) noexcept

# Moves to another design, or with NULL to the best for the setup if that is worth it.
cdef int replan(Playing self, Setup setup, const Design* design) except -1

# Puts a change of taps into effect, and leaves in it what it replaces. It allocates nothing: either
# `make_ready` comes first, or `are_ready` has said that a jump and then a fade need nothing more.
cdef void change(Playing self, Change new) noexcept nogil
cdef int make_ready(Playing self, Change new) except -1
cdef bint are_ready(Playing self, Change jump, Change fade) noexcept nogil

# A change where the format is free to change too, so that the convolvers are given up.
cdef int change_unsettled(Playing self, PreparedTaps taps, Index fade) except -1

# `mark_state` notes what `restore_state` goes back to, before a call of `count` samples.
cdef void mark_state(Playing self, Index count) noexcept nogil
cdef int restore_state(Playing self) except -1
# A long call that is `interruptible` takes the GIL now and then, to look for Ctrl-C.
cdef int play(Playing self, Job* job, Index count, bint interruptible) except -1 nogil
cdef void end_fade(Playing self) noexcept nogil
cdef void fall_silent(Playing self) noexcept nogil


cdef inline bint is_fading(Playing self) noexcept nogil:
    return self.fade_done < self.fade_length
