# Output state: what one filter has worked out ahead for each output. It never knows where inputs
# lie. All of it is a cache, which a method rebuilds from the input history when it is stale.
#
#   for each unit   [ progress ][ overlap-add: two tails for each output ]
#                   [ for each level: carries; sums, if it is spread; outputs not yet due ]
cimport cython

from .base cimport Index
from .design cimport MAX_LEVELS
from .memory cimport Memory
from .transforms cimport Transforms


cdef struct Progress:
    bint stale      # the filter is new, or has missed some input
    int tail        # which of the two tails is current
    Index since     # the time at which the state was last cleared or rebuilt


@cython.final
cdef class Outputs:
    cdef Memory memory
    cdef Index units, unit_bytes
    cdef Index tails, tail_bytes    # offsets are within a unit; `tail_bytes` is of one plane
    cdef Index cleared_bytes        # from `tails` on, what must start as zeros
    cdef Index carries[MAX_LEVELS]
    cdef Index sums[MAX_LEVELS]
    cdef Index ready[MAX_LEVELS]

cdef Outputs make_outputs(Transforms transforms, Index units, Index outputs, bint stream)
cdef void clear_outputs(Outputs outputs, Index unit) noexcept nogil
cdef void make_stale(Outputs outputs) noexcept nogil


cdef inline Progress* progress_of(Outputs outputs, Index unit) noexcept nogil:
    return <Progress*>(outputs.memory.start + unit * outputs.unit_bytes)
