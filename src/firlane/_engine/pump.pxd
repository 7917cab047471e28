# A pump moves a group of channels from the caller's input, through a convolver, to the caller's
# output. It sees to types, strides, padding, filtering in place and cross-fades.
cimport cython

from .base cimport Index
from .convolver cimport Convolver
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


@cython.final
cdef class Pump:
    cdef Convolver convolver
    cdef Memory stage
    cdef Index group_size
    cdef Index grain                # input is best cut at multiples of this
    cdef Index tile, pitch          # samples staged at once, and between staged rows
    cdef double sample_nanoseconds  # of one channel, roughly

# How many interleaved channels to stage together.
cdef Index group_size_for(const Design* design, const Wiring* wiring, Index channels,
                          int rows) noexcept nogil

# `length` is a stream's usual block, or else the longest input that there will be.
cdef Pump make_pump(Convolver convolver, Index group_size, Index length, bint stream)

# Filters from time `now` to `end`, and writes the outputs from `first_kept` on. The group's members
# are the convolver's channels from `channel` on. A fade is from `old`, or if that is None, from the
# convolver's old filter.
cdef int run_pump(Pump pump, Convolver old, const Job* job, const Group* group, Index channel,
                  Index channel_step, Index now, Index first_kept, Index end,
                  Pacer* pacer) except -1 nogil
