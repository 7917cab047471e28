# The cost model: a call's time is the sum of coefficient * count over the terms below.
#
# Coefficients are nanoseconds, one set for each instruction set and precision. Being linear, the
# model can be fitted to timings by least squares.

cdef enum:
    MAX_LEVELS = 28
    SIZE_CLASSES = 27   # transforms of 2^0 to 2^26 points

cdef enum Term:
    CALL            # a call
    TRACK           # a call, for each real or complex sequence in it
    DIRECT_OUTPUT   # an output of the direct form
    FAR_OUTPUT      # more for one that does not fit the cache, having little work to hide behind
    DIRECT_TAP      # a multiply-add of the direct form
    SMALL_TILE_TAP  # a tap, for each tile that is smaller than the full one
    DOT_OUTPUT      # an output of a block shorter than a vector
    DOT_TAP         # a multiply-add of such a block
    BLOCK           # a block of overlap-add
    BLOCK_SAMPLE    # a sample read and written by overlap-add
    COPIED_SAMPLE   # a sample copied into the ring or through the staging area
    LEVEL           # a call, for each level of partitions
    STEP_POINT      # a point of a level's step, beside the transforms
    FAR_POINT       # more for one whose work area and factors have left the cache
    SPREAD_LEVEL    # more for a call, where a level's step is spread over calls
    SPREAD_POINT    # more for a point of such a step, whose slices leave the cache in between
    NEAR_PRODUCT    # a point of a partition whose spectra are in the cache
    FAR_PRODUCT     # a point of one whose spectra are not
    TRANSFORM       # a point transformed there and back; one term for each size class

cdef enum:
    TERM_COUNT = TRANSFORM + SIZE_CLASSES
    NEAR_BYTES = 768 << 10  # three quarters of a usual second-level cache
    # Building an engine, which the direct form on a short signal skips, costs this many calls.
    ENGINE_CALLS = 8

COST_TERMS = (
    "call", "track", "direct_output", "far_output", "direct_tap", "small_tile_tap", "dot_output",
    "dot_tap", "block", "block_sample", "copied_sample", "level", "step_point", "far_point",
    "spread_level", "spread_point", "near_product", "far_product",
    *[f"transform_{1 << power}" for power in range(SIZE_CLASSES)],
)

cdef double cost_tables[MAX_INSTRUCTION_SETS][2][TERM_COUNT]

cdef enum Method:
    AUTO, DIRECT, OVERLAP_ADD, PARTITIONED

cdef tuple METHODS = ("auto", "direct", "overlap-add", "partitioned")

# What a call has to do. A track is a sequence filtered on its own: a real channel, one part of a
# complex channel under real taps, or a whole complex channel (two planes) under complex taps.
cdef struct Workload:
    const fl_kernels* kernels
    const double* costs
    Index taps, inputs, outputs, tracks
    int planes
    Index filters   # transformed within the call: none for a stream

# `parts` partitions of `block` taps each, from tap `offset` on.
cdef struct Level:
    Index block, parts, offset

# The first `head` taps go by overlap-add over `span` samples, or by the direct form if that is 0.
# Levels of partitions take the rest.
cdef struct Design:
    Method method
    Index head, span
    int level_count
    Level levels[MAX_LEVELS]
    double nanoseconds

cdef struct Bill:
    const double* costs
    double* counts  # if not NULL, gets each term's count
    double nanoseconds


cdef inline void charge(Bill* bill, int term, double count) noexcept nogil:
    bill.nanoseconds += bill.costs[term] * count
    if bill.counts:
        bill.counts[term] += count


cdef inline Index points_in(Index span, int planes) noexcept nogil:
    return span if planes == 2 else span >> 1


cdef inline Index overlap_for(const fl_kernels* kernels, Index taps) noexcept nogil:
    return round_up(taps - 1, kernels.width)


cdef inline double far_share(double size) noexcept nogil:
    """How much of `size` bytes, read over and over, comes from beyond the core's own cache."""
    return 1 - NEAR_BYTES / size if size > NEAR_BYTES else 0


cdef inline void charge_transforms(Bill* bill, Index points, double round_trips) noexcept nogil:
    charge(bill, TRANSFORM + trailing_zeros(points), round_trips * points)


cdef inline void charge_call(Bill* bill, const Workload* work) noexcept nogil:
    charge(bill, CALL, 1)
    charge(bill, TRACK, work.tracks)


cdef void charge_direct(Bill* bill, const Workload* work, Index taps) noexcept nogil:
    cdef const fl_kernels* kernels = work.kernels
    cdef double rows = work.tracks * work.planes
    cdef double products = rows * work.planes * taps
    cdef Index outputs = work.outputs, vectors
    if work.filters:  # taps that meet only the silence around a whole signal are skipped
        outputs = min(outputs, work.inputs + kernels.tile_width)
    charge(bill, COPIED_SAMPLE, rows * min(work.inputs, 2 * taps + kernels.tile_width))
    if outputs < kernels.width:
        charge(bill, DOT_OUTPUT, rows * outputs)
        charge(bill, DOT_TAP, products * outputs)
        return
    vectors = round_up(outputs, kernels.width) >> trailing_zeros(kernels.width)
    charge(bill, DIRECT_OUTPUT, rows * work.outputs)
    charge(bill, FAR_OUTPUT,
           rows * work.outputs * far_share(2 * rows * work.outputs * kernels.sample_bytes))
    charge(bill, DIRECT_TAP, products * vectors * kernels.width)
    charge(bill, SMALL_TILE_TAP,
           products * count_ones(vectors % (kernels.tile_width // kernels.width)))


cdef void charge_overlap_add(Bill* bill, const Workload* work, Index taps,
                             Index span) noexcept nogil:
    cdef Index hop = span - overlap_for(work.kernels, taps)
    cdef double blocks = work.tracks * <double>divide_up(work.inputs, hop)
    cdef Index copied = 0 if work.filters else min(work.inputs, taps)
    if work.inputs & (work.kernels.width - 1):
        copied += work.inputs % hop + taps
    if (work.filters and work.tracks * work.planes == 1
            and (work.inputs + 3 * taps) * work.kernels.sample_bytes <= SHORT_BYTES):
        charge(bill, CALL, ENGINE_CALLS)
    charge(bill, BLOCK, blocks + work.filters)
    charge(bill, BLOCK_SAMPLE, <double>work.tracks * work.planes * work.inputs)
    charge(bill, COPIED_SAMPLE, <double>work.tracks * work.planes * copied)
    charge_transforms(bill, points_in(span, work.planes), blocks + 0.7 * work.filters)


cdef void charge_head(Bill* bill, const Workload* work, Index taps, Index span) noexcept nogil:
    if span:
        charge_overlap_add(bill, work, taps, span)
    else:
        charge_direct(bill, work, taps)


cdef void charge_level(Bill* bill, const Workload* work, const Level* level) noexcept nogil:
    cdef Index points = points_in(2 * level.block, work.planes)
    cdef double steps = <double>work.tracks * max(work.inputs, work.outputs) / level.block
    # A level's spectra are read once a block, and all smaller levels' pass through in between.
    cdef double resident = (<double>(work.tracks + 1) * (level.offset + level.parts * level.block)
                            * 2 * work.planes * work.kernels.sample_bytes)
    cdef double products = steps * points * level.parts, far = far_share(resident)
    charge(bill, LEVEL, work.tracks)
    charge(bill, BLOCK, steps)
    charge(bill, STEP_POINT, steps * points)
    charge(bill, FAR_POINT, steps * points * far)
    if level.offset > level.block:
        charge(bill, SPREAD_LEVEL, work.tracks)
        charge(bill, SPREAD_POINT, steps * points)
    charge(bill, NEAR_PRODUCT, products * (1 - far))
    charge(bill, FAR_PRODUCT, products * far)
    charge_transforms(bill, points, steps + 0.7 * work.filters * level.parts)


cdef void charge_design(Bill* bill, const Workload* work, const Design* design) noexcept nogil:
    cdef int i
    charge_call(bill, work)
    charge_head(bill, work, design.head, design.span)
    for i in range(design.level_count):
        charge_level(bill, work, &design.levels[i])


def set_costs(instruction_set, dtype, coefficients):
    """Replace the cost model of one instruction set and precision. Every term must be given."""
    values = [float(coefficients[name]) for name in COST_TERMS]
    cdef double* table = cost_tables[set_index(instruction_set)][np.dtype(dtype).char in "dD"]
    cdef int term
    for term in range(TERM_COUNT):
        table[term] = values[term]
