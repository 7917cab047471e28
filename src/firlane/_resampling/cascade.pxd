# Stages in a row, and the reservoirs of samples between them.
#
# Work is pulled from the end: a stage that lacks inputs has the stage before make them, a tile at a
# time, so that samples stay in the cache on their way through. A reservoir knows which inputs it
# holds, and is only a cache. Any stretch of outputs can therefore be asked for at any time, which
# is all that threads, Dask's chunks, pickles and a change of ratio need.
#
# The caller's samples come in by the engine's `load` and leave by its `store`, unless they can be
# used where they lie.
cimport cython

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.layout cimport Group, Layout
from firlane._engine.memory cimport Memory
from firlane._engine.padding cimport Padding
from firlane._engine.runner cimport Pacer

cdef enum:
    MOST_STAGES = 8


# Immutable, so that calls, threads and streams share it.
@cython.final
cdef class Cascade:
    cdef readonly tuple stages
    cdef void* stage[MOST_STAGES]   # the same, for use without the GIL
    cdef int count
    cdef const fl_kernels* kernels
    cdef int planes                 # of the taps
    cdef const Operand* filters     # the shape of the taps, whose channels pair with the signal's
    cdef object taps                # keeps that alive
    cdef double nanoseconds         # for each output of a row, in all stages
    cdef double step                # inputs for each output

    cdef Index ready(self, Index inputs) noexcept nogil


# A stage's inputs from `first` to `end`, for each row. Zeros or older inputs lie before them, and
# zeros after, as far as the stage's slack.
cdef struct Reservoir:
    char* rows
    Index row_bytes
    Index first, end
    Index wanted    # the end of the inputs that the whole request uses
    Index tile      # the most outputs that the stage makes from one filling

# Where the first stage's inputs come from: a group of a signal's channels, and before those either
# padding or a stream's history.
cdef struct Source:
    const Operand* x
    const Group* group
    Index origin            # the number of the signal's first sample
    Padding padding
    char* history           # just past the last sample of the stream's first row
    Index history_row_bytes
    Index held              # samples in each row of the history


# One thread's reservoirs for one group of channels.
@cython.final
cdef class Pipeline:
    cdef Cascade cascade
    cdef Index channels                     # in a group, at most
    cdef int planes                         # rows for each channel
    cdef Memory memory
    cdef Reservoir reservoirs[MOST_STAGES + 1]  # the last has outputs that are yet to be stored
    cdef char* work
    cdef Source source                      # these two are set by the caller of `convert`
    cdef Pacer* pacer
    cdef bint transformed                   # a stage has used the FFT since `forget`

    # Empties the reservoirs, as before another group.
    cdef void forget(self) noexcept nogil
    # Writes the zeros after one row of a reservoir's inputs.
    cdef void seal(self, int index, Index row) noexcept nogil
    # The group's outputs from `first` on, into the frames of y from `at` on.
    cdef int convert(self, const Operand* y, Index at, Index first, Index count) except -1 nogil

    cdef Index place(self, char* start, Index rows, Index outputs) noexcept
    cdef char* fetch(self, Index first, Index end, Index* row_bytes) noexcept nogil
    cdef int refill(self, int index, Index first, Index end) except -1 nogil
    cdef Index tile_from(self, int index, Index first, Index count) noexcept nogil
    cdef int make(self, int index, Index first, Index count, char* y,
                  Index row_bytes) except -1 nogil

# For groups of `channels`, and requests of at most `outputs`.
cdef Pipeline pipeline_for(Cascade cascade, Index channels, int planes, Index outputs)

# How many neighbouring channels are best made together.
cdef Index group_size_for(Cascade cascade, const Layout* layout, int planes) noexcept nogil


cdef inline Index stream_row(const Group* group, int planes, Index row) noexcept nogil:
    """The place of one of a group's rows among those of all the channels."""
    cdef Index channel = group.channel + (row >> (planes - 1)) * group.axis.channel_step
    return channel * planes + (row & (planes - 1))
