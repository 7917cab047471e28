# A convolver puts the parts together: an input history, a prepared filter with its output state,
# and scratch. It takes one channel forward at a time, by whichever methods its design has, on rows
# of the working type. It knows nothing of arrays, threads or streams.
#
# A channel here is a unit of a layout. Under real taps, each plane of a complex one is filtered on
# its own, and so is a unit of the history.
cimport cython
cimport numpy as cnp

from .base cimport Index
from .csrc cimport fl_ahead
from .history cimport History, Rows
from .layout cimport Wiring
from .memory cimport Memory
from .methods.call cimport Scratch
from .outputs cimport Outputs
from .prepared cimport Prepared
from .transforms cimport Transforms


@cython.final
cdef class Convolver:
    cdef Transforms transforms
    cdef History history
    cdef Prepared filter
    cdef Outputs outputs
    cdef Prepared old_filter    # during a fade: a second filter, which reads the same history
    cdef Outputs old_outputs    # None until `make_room_for_fades`
    cdef Prepared blend         # likewise: the filter that a fade has reached, when it is cut short
    cdef Memory memory
    cdef Scratch scratch
    cdef Wiring wiring
    cdef Index channels
    cdef int rows, tracks       # of one input or output: its planes, and the units that they make

# A stream's convolver starts silent. Another needs `reset_channel` before each use.
cdef Convolver make_convolver(Prepared filter, Index channels, int rows, bint stream)
cdef int make_room_for_fades(Convolver convolver, Prepared like) except -1
cdef void reset_channel(Convolver convolver, Index channel) noexcept nogil

# Filters a channel's next samples. x and y do not overlap. A NULL x.data is silence, which lasts
# until the reset, and a NULL y.data drops the output. `old_y`, unless NULL, gets the old filter's.
cdef void advance(Convolver convolver, Index channel, const Rows* x, const Rows* y,
                  const Rows* old_y, Index count, fl_ahead ahead) noexcept nogil

# Adds to the history alone. The caller sees that the output state is right, or is marked stale.
cdef void listen(Convolver convolver, Index channel, const Rows* x, Index count) noexcept nogil

# `overlap_add_pairs` for a channel.
cdef Index advance_pairs(Convolver convolver, Index channel, char* x, char* y, Index count,
                         fl_ahead ahead) noexcept nogil

# Starts afresh from the last `count` inputs of another convolver, which has at least that many.
cdef void take_history(Convolver convolver, Convolver source, Index count) noexcept nogil

# The state at the history's last `mark`, as real samples: channels by inputs by planes by time.
# `write_state` takes any length of time.
cdef cnp.ndarray read_state(Convolver convolver)
cdef int write_state(Convolver convolver, cnp.ndarray state) except -1
