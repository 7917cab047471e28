"""What a design costs, in nanoseconds."""

from libc.string cimport memset

from .base cimport count_ones, divide_up, round_up, trailing_zeros
from .csrc cimport fl_kernels
from .design cimport SHORT_BYTES, is_spread, overlap_for, points_in
from .dispatch cimport MAX_INSTRUCTION_SETS, cache_bytes, is_double, set_index

cdef enum:
    SIZE_CLASSES = 27   # transforms of 2^0 to 2^26 points

cdef enum Term:
    CALL            # a call
    TRACK           # a call, for each real or complex sequence in it
    DIRECT_OUTPUT   # an output of the direct form
    FAR_OUTPUT      # more for one that does not fit the cache, having little work to hide behind
    DIRECT_TAP      # a multiply-add of the direct form
    SMALL_TILE_TAP  # a tap, for each tile that is smaller than the full one
    BLOCK           # a transform there and back, whatever its size
    BLOCK_SAMPLE    # a sample read and written by overlap-add
    COPIED_SAMPLE   # a sample copied into the ring or through the staging area
    LEVEL           # a call, for each level of partitions
    STEP_POINT      # a point, where the transforms run apart rather than fused
    FAR_POINT       # more for one whose work area and factors have left the cache
    SPREAD_LEVEL    # more for a call, where a level's step is spread over calls
    SPREAD_POINT    # more for a point of such a step, whose slices leave the cache in between
    PATH_POINT      # a point, for each path that is summed
    NEAR_PRODUCT    # a point of a partition whose spectra are in the cache
    FAR_PRODUCT     # a point of one whose spectra are not
    TRANSFORM       # a point transformed there and back; one term for each size class

cdef enum:
    TERM_COUNT = TRANSFORM + SIZE_CLASSES
    # Building a convolver, which the direct form on a short signal skips, costs this many calls.
    CONVOLVER_CALLS = 8

COST_TERMS = (
    "call", "track", "direct_output", "far_output", "direct_tap", "small_tile_tap", "block",
    "block_sample", "copied_sample", "level", "step_point", "far_point", "spread_level",
    "spread_point", "path_point", "near_product", "far_product",
    *[f"transform_{1 << power}" for power in range(SIZE_CLASSES)],
)

cdef double cost_tables[MAX_INSTRUCTION_SETS][2][TERM_COUNT]
# What stays in the core's own cache while other data passes through it.
cdef double near_bytes = 0.75 * cache_bytes(2)

cdef struct Bill:
    const double* costs
    double* counts  # if not NULL, gets each term's count
    double nanoseconds


cdef inline void charge(Bill* bill, int term, double count) noexcept nogil:
    bill.nanoseconds += bill.costs[term] * count
    if bill.counts:
        bill.counts[term] += count


cdef inline double far_share(double size) noexcept nogil:
    """How much of `size` bytes, read over and over, comes from beyond the core's own cache."""
    return 1 - near_bytes / size if size > near_bytes else 0


cdef inline double round_trips(const Workload* work) noexcept nogil:
    """Transforms there and back, for one block of every unit."""
    return 0.5 * work.units * (work.inputs + work.outputs)


cdef inline void charge_transforms(Bill* bill, Index points, double trips,
                                   double filters) noexcept nogil:
    charge(bill, BLOCK, trips + filters)
    charge(bill, TRANSFORM + trailing_zeros(points), (trips + 0.7 * filters) * points)


cdef inline void charge_sums(Bill* bill, const Workload* work, double points, Index parts,
                             double spectrum_samples) noexcept nogil:
    """Transforms that run apart, of so many points in each channel, and the products between.

    `spectrum_samples` is what one path or input has read between two uses of the same spectrum."""
    cdef double far = far_share((work.paths + <double>work.units * work.inputs) * spectrum_samples
                                * work.planes * work.kernels.sample_bytes)
    cdef double path_points = points * work.units * work.paths
    charge(bill, STEP_POINT, points * round_trips(work))
    charge(bill, FAR_POINT, points * round_trips(work) * far)
    charge(bill, PATH_POINT, path_points)
    charge(bill, NEAR_PRODUCT, path_points * parts * (1 - far))
    charge(bill, FAR_PRODUCT, path_points * parts * far)


cdef void charge_direct(Bill* bill, const Workload* work, Index taps) noexcept nogil:
    cdef const fl_kernels* kernels = work.kernels
    cdef double rows = work.units * work.planes
    cdef double outputs = rows * work.outputs * work.samples_out
    cdef double products = rows * work.paths * work.planes * taps
    cdef Index made = work.samples_out, vectors
    if work.filters:  # taps that meet only the silence around a whole signal are skipped
        made = min(made, work.samples_in + kernels.tile_width)
    vectors = round_up(made, kernels.width) >> trailing_zeros(kernels.width)
    charge(bill, COPIED_SAMPLE,
           rows * work.inputs * min(work.samples_in, 2 * taps + kernels.tile_width))
    if work.planes == 2:    # staged as two planes, or turned in registers
        charge(bill, COPIED_SAMPLE, outputs)
    charge(bill, DIRECT_OUTPUT, outputs)
    charge(bill, FAR_OUTPUT, outputs * far_share(2 * outputs * kernels.sample_bytes))
    charge(bill, DIRECT_TAP, products * vectors * kernels.width)
    charge(bill, SMALL_TILE_TAP,
           products * count_ones(vectors % (kernels.tile_width // kernels.width)))


cdef void charge_overlap_add(Bill* bill, const Workload* work, Index taps,
                             Index span) noexcept nogil:
    cdef Index hop = span - overlap_for(work.kernels, taps), points = points_in(span, work.planes)
    cdef double blocks = divide_up(work.samples_in, hop), rows = round_trips(work) * work.planes
    cdef Index copied = 0 if work.filters else min(work.samples_in, taps)
    if work.samples_in & (work.kernels.width - 1):
        copied += work.samples_in % hop + taps
    if work.side_by_side:
        copied += 3 * work.samples_in
    if work.filters and (work.samples_in + 3 * taps) * work.kernels.sample_bytes <= SHORT_BYTES:
        charge(bill, CALL, CONVOLVER_CALLS)
    charge(bill, BLOCK_SAMPLE, rows * work.samples_in)
    charge(bill, COPIED_SAMPLE, rows * copied)
    charge_transforms(bill, points, blocks * round_trips(work), work.filters)
    if work.inputs + work.outputs > 2:
        charge_sums(bill, work, blocks * points, 1, span)


cdef inline void charge_head(Bill* bill, const Workload* work, Index taps,
                             Index span) noexcept nogil:
    if span:
        charge_overlap_add(bill, work, taps, span)
    elif taps:
        charge_direct(bill, work, taps)


cdef inline Index common_divisor(Index a, Index b) noexcept nogil:
    while b:
        a, b = b, a % b
    return a


cdef void charge_level(Bill* bill, const Workload* work, const Level* level) noexcept nogil:
    cdef Index points = points_in(level.span, work.planes)
    cdef Index samples = max(work.samples_in, work.samples_out)
    if level.offset == 0:   # a block that two calls share takes a step in each
        charge(bill, COPIED_SAMPLE, <double>work.units * work.inputs * work.planes * samples)
        samples += level.block - common_divisor(samples, level.block)
    cdef double steps = <double>samples / level.block
    charge(bill, LEVEL, round_trips(work))
    charge_transforms(bill, points, steps * round_trips(work), <double>work.filters * level.parts)
    # A level's spectra are read once a block, and all smaller levels' pass through in between.
    charge_sums(bill, work, steps * points, level.parts,
                2 * level.offset + level.parts * level.span)
    if is_spread(level):
        charge(bill, SPREAD_LEVEL, work.units)
        charge(bill, SPREAD_POINT, steps * points * round_trips(work))


cdef void charge_design(Bill* bill, const Workload* work, const Design* design) noexcept nogil:
    cdef int i
    charge(bill, CALL, 1)
    charge(bill, TRACK, round_trips(work))
    charge_head(bill, work, design.head, design.span)
    for i in range(design.level_count):
        charge_level(bill, work, &design.levels[i])


cdef const double* costs_for(int instruction_set, bint double_precision) noexcept nogil:
    return cost_tables[instruction_set][double_precision]


cdef double head_cost(const Workload* work, Index taps, Index span) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    charge_head(&bill, work, taps, span)
    return bill.nanoseconds


cdef double level_cost(const Workload* work, const Level* level) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    charge_level(&bill, work, level)
    return bill.nanoseconds


cdef double design_cost(const Workload* work, const Design* design) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    charge_design(&bill, work, design)
    return bill.nanoseconds


cdef dict term_counts(const Workload* work, const Design* design):
    cdef double counts[TERM_COUNT]
    cdef Bill bill = Bill(work.costs, &counts[0], 0)
    memset(counts, 0, sizeof(counts))
    charge_design(&bill, work, design)
    return {COST_TERMS[term]: counts[term] for term in range(TERM_COUNT) if counts[term]}


def set_costs(instruction_set, dtype, coefficients):
    """Replace the cost model of one instruction set and precision. Every term must be given."""
    values = [float(coefficients[name]) for name in COST_TERMS]
    cdef double* table = cost_tables[set_index(instruction_set)][is_double(dtype)]
    cdef int term
    for term in range(TERM_COUNT):
        table[term] = values[term]


def get_costs(instruction_set, dtype):
    """The coefficients in use, by term."""
    cdef const double* table = cost_tables[set_index(instruction_set)][is_double(dtype)]
    return {COST_TERMS[term]: table[term] for term in range(TERM_COUNT)}
