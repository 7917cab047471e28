# One step of a change of rate. A stage is immutable and keeps no samples: it makes any stretch of
# its outputs from rows that hold the inputs for them. Finding those inputs is left to `cascade`.
#
# Inputs and outputs are numbered from the signal's start. Negative numbers come before it.
from firlane._engine.base cimport Index
from firlane._engine.csrc cimport fl_kernels

from .kernels cimport fl_resampling_kernels


# A request for `count` outputs of one row, of a channel's two if the taps are complex, or of any
# number that have one filter if the stage `takes_rows`.
cdef struct Stretch:
    Index filter            # of a bank
    Index rows, first, count
    char* x                 # input number `x_first`
    char* y                 # output number `first`
    Index x_first
    Index x_row_bytes, y_row_bytes
    char* work              # `work_bytes` of scratch
    bint far_x, far_y       # they are the caller's arrays, which are worth fetching ahead
    bint* transformed       # is set by a stage that uses the FFT


cdef class Stage:
    cdef const fl_kernels* kernels
    cdef const fl_resampling_kernels* own_kernels
    cdef int planes             # of the taps
    cdef readonly Index depth   # an output uses at most this many inputs, up to its newest
    cdef Index slack            # inputs on each side of those used that are read, to no effect
    cdef Index grain            # stretches are quickest in multiples of this many outputs
    cdef bint takes_rows
    cdef Index work_bytes
    cdef double step            # inputs for each output
    cdef double nanoseconds     # for each output of a row, as estimated

    # The last input that an output uses.
    cdef Index newest(self, Index output) noexcept nogil
    # The first output that uses an input beyond the first `inputs`.
    cdef Index ready(self, Index inputs) noexcept nogil
    cdef void make(self, const Stretch* stretch) noexcept nogil
    # For so many outputs of a row: the estimated time, and whether they would go by FFT.
    cdef double price(self, Index first, Index count, bint* transforms) noexcept


cdef const fl_resampling_kernels* own_kernels_for(int instruction_set,
                                                  const fl_kernels* kernels) noexcept nogil


cdef inline Index divide_down(Index count, Index step) noexcept nogil:
    """Rounds down for a negative count too."""
    return (count if count >= 0 else count - step + 1) // step
