# What a resampler carries from block to block. Its state is the latest inputs and two counts. The
# last few inputs of each later stage are kept too, but only as a cache. Checking blocks, and the
# life cycle, are left to the stream.
cimport cython
cimport numpy as cnp

from firlane._engine.base cimport Index
from firlane._engine.layout cimport Group, Layout
from firlane._engine.memory cimport Memory
from firlane._engine.moving cimport Buffer
from firlane._engine.results cimport ResultType
from firlane._engine.runner cimport Tasks

from .cascade cimport MOST_STAGES, Cascade, Pipeline


cdef struct Progress:
    Index inputs, outputs, cursor, held


@cython.final
cdef class Feed(Tasks):
    cdef Cascade cascade
    cdef Pipeline pipeline
    cdef readonly Index inputs, outputs     # so far
    cdef Index rows                         # of all the channels
    cdef int planes                         # rows for each channel
    cdef ResultType result_type

    # Each row has `capacity` samples, and the `held` before `cursor` are its latest inputs.
    cdef Memory history
    cdef Index capacity, cursor, held
    cdef Index keep                         # the most that are held

    # For each row, `depth` samples for each stage but the first.
    cdef Memory carried
    cdef Index carried_samples
    cdef Index carried_first[MOST_STAGES]
    cdef Index carried_end[MOST_STAGES]
    cdef bint has_carried

    # Of the block in hand.
    cdef Layout layout
    cdef Index group_size
    cdef Progress before

    # Takes a block and returns the outputs up to number `total`, with zeros for any inputs that
    # they lack. After an error, the state is as it was.
    cdef cnp.ndarray advance(self, cnp.ndarray block, Index axis, Index total)
    # Takes back the latest `advance` that returned.
    cdef void roll_back(self) noexcept

    # Goes on with another cascade.
    cdef int use(self, Cascade cascade) except -1

    cdef inline Buffer history_at(self, Index row, Index sample) noexcept nogil
    cdef int make_room(self, Index count) except -1
    cdef void remember(self) noexcept nogil
    cdef void move_carried(self, const Group* group, bint saving) noexcept nogil
