# A pump moves a group of channels from the caller's input, through a convolver, to the caller's
# output. It cuts time into tiles, and sees to filtering in place and to cross-fades.
cimport cython

from .base cimport Index
from .convolver cimport Convolver
from .csrc cimport fl_kernels
from .design cimport Design
from .layout cimport Group, Layout, Wiring
from .memory cimport Memory
from .padding cimport Padding
from .runner cimport Pacer

cdef enum:
    LARGEST_GROUP = 64

# One call. Time 0 is x's first sample.
cdef struct Job:
    Index start                     # the time of y's first sample
    bint in_place
    Padding padding
    Index fade_done, fade_length    # at time 0
    Layout layout

# A group on its way through a job.
cdef struct Flow:
    const Job* job
    const Group* group
    Index channel, channel_step     # the convolver's channels for the group's members
    Pacer* pacer

# The form in which the kernels get the bulk of a group's samples. Its ends always go as rows.
cdef enum Form:
    AS_ROWS
    AS_FRAMES   # the direct form, on channels that lie side by side
    AS_PAIRS    # overlap-add, on complex samples where they lie


@cython.final
cdef class Pump:
    cdef Convolver convolver
    cdef Memory buffer
    cdef Index group_size
    cdef Index grain                # input is best cut at multiples of this
    cdef Index tile                 # the most samples in a row of the buffer
    cdef Index row_bytes            # between those rows
    cdef double sample_nanoseconds  # of one channel, roughly

# How many interleaved channels to move together.
cdef Index group_size_for(const Design* design, const Wiring* wiring, Index channels,
                          int rows) noexcept nogil

# For a group of so many channels, of which `frames` outputs have all their inputs in x.
cdef Form form_for(const Job* job, const fl_kernels* kernels, const Design* design, int planes,
                   Index channels, Index frames) noexcept nogil

# `length` is a stream's usual block, or else the longest input that there will be.
cdef Pump make_pump(Convolver convolver, Index group_size, Index length, bint stream)

# Filters from time `now` to `end`, and writes the outputs from `first_kept` on. A fade is from
# `old`, or if that is None, from the convolver's old filter.
cdef int run_pump(Pump pump, Convolver old, const Flow* flow, Index now, Index first_kept,
                  Index end) except -1 nogil
