# A plan, as the planner gives it: a method and its sizes, for a workload. It holds no memory.
from .base cimport Index, round_up
from .csrc cimport fl_kernels

cdef enum:
    MAX_LEVELS = 28
    TAP_LIMIT = 1 << 25     # in one filter
    BANK_LIMIT = 1 << 30    # in all the filters of one call or stream
    SHORT_BYTES = 16 << 10  # a padded row up to this long needs no convolver for the direct form
    LARGEST_MAGNITUDE = 1 << 20  # of the taps that a transform sees: their sum of absolute values

cdef enum Method:
    AUTO, DIRECT, OVERLAP_ADD, PARTITIONED

# What one call has to do.
cdef struct Workload:
    const fl_kernels* kernels
    const double* costs
    Index taps
    Index samples_in, samples_out   # in each channel
    Index units                     # a complex channel under real taps counts as two
    Index inputs, outputs, paths    # of a unit; a path is a filter that is not all zeros
    int planes                      # of the taps
    bint side_by_side               # the direct form alone can use the channels where they lie
    Index filters                   # that the call has to transform: none for a stream
    bint any_order                  # the method is "auto", so the direct form's bits are free

# `parts` partitions of `block` taps each, for the taps from `offset` to `end`. A level takes a step
# for each `block` samples of input, with transforms of `span` samples. Its offset says when:
#
#   0           at once, and again as the block fills
#   block       when the block is whole
#   2 * block   spread over the next block, of which the first `listening` samples go to the inputs
cdef struct Level:
    Index block, span, parts, offset, end, listening

# The first `head` taps go by overlap-add over `span` samples, or by the direct form if that is 0.
# Levels take the rest. With levels, the head is direct, and may be empty.
cdef struct Design:
    Method method
    bint any_order      # the direct form may use `fast_direct` and `fast_frames`
    Index taps, head, span
    double nanoseconds
    int level_count
    Level levels[MAX_LEVELS]

cdef enum:
    # The time of a transform, one way, over that of one product of spectra.
    TRANSFORM_WEIGHT = 5


cdef inline Index points_in(Index span, int planes) noexcept nogil:
    return span if planes == 2 else span >> 1


cdef inline Index overlap_for(const fl_kernels* kernels, Index taps) noexcept nogil:
    return round_up(taps - 1, kernels.width)


cdef inline bint is_spread(const Level* level) noexcept nogil:
    return level.offset > level.block


cdef inline Index largest_span(const Design* design) noexcept nogil:
    return design.levels[design.level_count - 1].span if design.level_count else design.span
