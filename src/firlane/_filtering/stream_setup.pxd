# A stream's setup: its format and block length, and all that is made to suit them. Nothing here is
# changed once it is made, so the thread that changes taps can use it while another filters.
cimport cython
cimport numpy as cnp

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._engine.convolver cimport Convolver
from firlane._engine.design cimport Design, Method, Workload
from firlane._engine.layout cimport Layout, Pairing
from firlane._engine.prepared cimport Prepared
from firlane._engine.pump cimport Pump
from firlane._engine.results cimport ResultType
from firlane._engine.taps cimport Taps
from firlane._engine.transforms cimport Transforms


@cython.final
cdef class Setup:
    cdef object format
    cdef tuple shape, output_shape  # the channels of a block, and of its result
    cdef Index axis, block
    cdef Method method
    cdef Pairing pairing
    cdef int instruction_set, rows
    cdef bint double_precision
    cdef ResultType result          # set by the stream
    cdef Layout layout              # its shapes and wiring hold for all taps; its strides are zero


@cython.final
cdef class PreparedTaps:
    cdef readonly cnp.ndarray taps  # read-only, and nobody else's
    cdef Index axis
    cdef bint matrix
    cdef Setup setup                # both None for a stream whose format is not yet known
    cdef Prepared filter

cdef Setup make_setup(format, cnp.ndarray taps, Index axis, bint matrix, Method method, Index block,
                      int instruction_set)

cdef ResultType result_of(format, out_dtype) except *

# Whether filters and convolvers made for one setup suit another, if their designs do.
cdef bint runs_as(Setup a, Setup b) except -1

cdef PreparedTaps own_taps(taps, Index axis, bint matrix, Setup setup, Transforms like,
                           int stacklevel)
cdef PreparedTaps unprepared(cnp.ndarray taps, Index axis, bint matrix)

# In the design of `like` if the taps fit it, and otherwise in the planner's. `design` overrides
# both.
cdef PreparedTaps prepare_for(Setup setup, cnp.ndarray taps, Transforms like, const Design* design)
cdef int design_for(Design* design, Setup setup, cnp.ndarray taps) except -1
cdef Workload workload_for(Setup setup, Taps taps, Index block) noexcept

cdef Pump make_stream_pump(Setup setup, Prepared filter)
cdef bint suits(Pump pump, Setup setup, Transforms transforms) noexcept nogil
cdef void expect_block(Pump pump, Setup setup) noexcept

# The state at the last `mark` as pickles have it: output channels (for a matrix, inputs) by time.
cdef cnp.ndarray read_history(Setup setup, Convolver convolver)
cdef int write_history(Setup setup, Convolver convolver, history) except -1

# The taps of a filter that was blended, laid out as a user would give them.
cdef cnp.ndarray taps_of(Setup setup, Prepared filter)
