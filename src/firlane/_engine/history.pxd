# Input history: each input's latest samples, in a circular buffer, and their spectra as a cache. It
# knows no filter, so any number of filters can read it. A stream's whole state is these samples.
#
#   for each unit   [ clock ][ for each plane of each input: ring | mirror ]
#                   [ for each level: a shelf of spectra, and a work area if the level is spread ]
#
# Each sample is written twice, one ring's length apart. Any window of recent input is then
# contiguous, so kernels never see the wrap, and no call has to shift the history along.
cimport cython
from libc.string cimport memcpy, memset

from .base cimport Index
from .design cimport MAX_LEVELS, Level, is_spread
from .memory cimport Memory
from .transforms cimport Transforms


# Samples of some channels, where they lie. A NULL `data` is silence.
cdef struct Rows:
    char* data
    Index channel_bytes, plane_bytes

cdef struct Clock:
    Index time                          # samples since the reset
    Index silence                       # how many of the latest are the zeros after the signal
    Index cursor                        # where the rings take their next sample
    Index suspect_from, suspect_until   # the times between which the levels dropped outliers


@cython.final
cdef class History:
    cdef Memory memory
    cdef Index units, inputs, sample_bytes
    cdef int planes
    cdef Index state        # the samples that are the state: one fewer than the taps
    cdef Index kept         # the samples that the methods look back on
    cdef Index slack        # the samples that may be pushed at once, without losing any of those
    cdef Index size         # of a ring
    cdef Index unit_bytes, rings, cache             # offsets within a unit
    cdef Index spectra[MAX_LEVELS]
    cdef Index work[MAX_LEVELS]
    cdef char* marked                               # what `mark` saved, after all the units
    cdef Index marked_time, marked_count

# A stream's history is whole, and has its pages already. Otherwise it keeps only what is read
# again.
cdef History make_history(Transforms transforms, Index units, Index inputs, bint stream)
cdef void clear_history(History history, Index unit) noexcept nogil

# Before a call of `count` samples: sees to it that `recall` can give the state as it is now,
# however far each unit then gets. `recall` writes one plane of one input.
cdef void mark(History history, Index count) noexcept nogil
cdef void recall(History history, Index unit, Index row, char* to) noexcept nogil


cdef inline char* row_at(const Rows* rows, Index channel, int plane) noexcept nogil:
    return rows.data + channel * rows.channel_bytes + plane * rows.plane_bytes


cdef inline Rows moved_on(Rows rows, Index size) noexcept nogil:
    if rows.data:
        rows.data += size
    return rows


cdef inline Clock* clock_of(History history, Index unit) noexcept nogil:
    return <Clock*>(history.memory.start + unit * history.unit_bytes)


cdef inline Index slots_of(const Level* level) noexcept nogil:
    """A spread level writes its next spectrum while the sum over the others is still wanted."""
    return level.parts + is_spread(level)


cdef inline Rows latest(History history, Clock* clock, Index count) noexcept nogil:
    """A unit's latest `count` samples, oldest first."""
    cdef Index start = clock.cursor - count, row_bytes = 2 * history.size * history.sample_bytes
    if start < 0:
        start += history.size
    return Rows(<char*>clock + history.rings + start * history.sample_bytes,
                history.planes * row_bytes, row_bytes)


cdef inline void push(History history, Clock* clock, const Rows* x, Index first,
                      Index end) noexcept nogil:
    """Append x[first:end]. Only what fits is written."""
    cdef Index size = history.sample_bytes, mirror = history.size * size, count, source
    cdef char* to
    cdef int plane
    clock.time += end - first
    if not x.data:
        clock.silence += end - first
    if end - first > history.size:
        first = end - history.kept
    while first < end:
        count = min(end - first, history.size - clock.cursor)
        to = <char*>clock + history.rings + clock.cursor * size
        for source in range(history.inputs):
            for plane in range(history.planes):
                if x.data:
                    memcpy(to, row_at(x, source, plane) + first * size, count * size)
                    memcpy(to + mirror, row_at(x, source, plane) + first * size, count * size)
                else:
                    memset(to, 0, count * size)
                    memset(to + mirror, 0, count * size)
                to += 2 * mirror
        first += count
        clock.cursor = clock.cursor + count if clock.cursor + count < history.size else 0
