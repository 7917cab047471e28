# The life cycle of every stream: one thread at a time, a format that the first block fixes, calls
# that commit or roll back, flush, reset and pickling. The maths is left to subclasses, which are
# written in Cython. A stream whose maths is Python passes it to ValueStream.
cimport numpy as cnp

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index


cdef class Stream:
    cdef int busy
    cdef Index calls        # that have begun, to tell whether another came in between
    cdef Index axis
    cdef bint settled       # the format is fixed
    cdef bint opened        # the call in hand fixed it
    cdef bint moved         # the call in hand has changed the state, which `roll_back` can undo
    cdef object format      # a format.Format, or None before the first block
    cdef Operand expected   # the format's channels, and in `parts` whether it is complex

    # For subclasses to define. All run with the stream held.

    # Comes first in every call. By default it does nothing.
    cdef int begin(self) except -1
    # For a first block, or one that differs from the format: calls `settle`, or raises with nothing
    # changed. By default, a settled stream refuses the block and another calls `open`.
    cdef int admit(self, cnp.ndarray block, out) except -1
    cdef int open(self, cnp.ndarray block) except -1
    # Return the outputs for a block, or those that are left. Each sets `moved` before it changes
    # the state, having noted what `roll_back` needs. `drain` may find the stream unsettled.
    cdef cnp.ndarray advance(self, cnp.ndarray block, const Operand* x, out)
    cdef cnp.ndarray drain(self)
    cdef int roll_back(self) except -1
    # Forgets all input. It returns whether the format stays fixed.
    cdef bint clear(self) except -1
    # The state as built-in types, with its format's "version", and back. `load` starts from a new
    # object, and calls format.check_version.
    cdef dict save(self)
    cdef int load(self, dict state) except -1

    # For subclasses to call.
    cdef int settle(self, format) except -1
    cdef cnp.ndarray take(self, block, out)     # all of `process`
    cdef int enter(self) except -1              # around any other use of the state
    cdef void leave(self) noexcept

    cdef str name(self)
    cdef int undo(self) except -1
