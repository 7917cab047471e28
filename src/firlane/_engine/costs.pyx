"""What a design costs, in nanoseconds."""

from libc.string cimport memset

from .arrays cimport is_native
from .base cimport count_ones, divide_up, round_up, trailing_zeros
from .design cimport is_spread, overlap_for, points_in
from .dispatch cimport MAX_INSTRUCTION_SETS, cache_bytes, current_set, is_double, set_index

from .terms import COST_TERMS, completed_costs

if len(COST_TERMS) > MOST_TERMS:
    raise ImportError("the cost model has more terms than MOST_TERMS")

cdef int CALL = term_named("call"), TRACK = term_named("track")
cdef int DIRECT_OUTPUT = term_named("direct_output"), FAR_OUTPUT = term_named("far_output")
cdef int DIRECT_TAP = term_named("direct_tap"), SMALL_TILE_TAP = term_named("small_tile_tap")
cdef int FAST_TAP = term_named("fast_tap")
cdef int BLOCK = term_named("block"), BLOCK_SAMPLE = term_named("block_sample")
cdef int COPIED_SAMPLE = term_named("copied_sample"), LEVEL = term_named("level")
cdef int STEP_POINT = term_named("step_point"), FAR_POINT = term_named("far_point")
cdef int SPREAD_LEVEL = term_named("spread_level"), SPREAD_POINT = term_named("spread_point")
cdef int PATH_POINT = term_named("path_point"), NEAR_PRODUCT = term_named("near_product")
cdef int FAR_PRODUCT = term_named("far_product"), TRANSFORM = term_named("transform_1")
cdef int MOVED_SAMPLE = term_named("moved_sample")
cdef int CONVERTED_SAMPLE = term_named("converted_sample")
cdef int TRANSPOSED_SAMPLE = term_named("transposed_sample")
cdef int SCATTERED_SAMPLE = term_named("scattered_sample")

cdef double cost_tables[MAX_INSTRUCTION_SETS][2][MOST_TERMS]
# What stays in the core's own cache while other data passes through it.
cdef double near_bytes = 0.75 * cache_bytes(2)


cdef int term_named(str name) except -1:
    return COST_TERMS.index(name)


cdef Bill new_bill(const double* costs, double* counts) noexcept nogil:
    if counts:
        memset(counts, 0, MOST_TERMS * sizeof(double))
    return Bill(costs, counts, 0)


cdef dict counted_terms(const Bill* bill):
    return {name: bill.counts[term] for term, name in enumerate(COST_TERMS) if bill.counts[term]}


cdef double far_share(double size) noexcept nogil:
    return 1 - near_bytes / size if size > near_bytes else 0


cdef void charge_moving(Bill* bill, const fl_kernels* kernels, const Operand* operand,
                        Index channel_stride, double samples) noexcept nogil:
    cdef Index item = operand.parts * operand.part_bytes
    cdef int term = SCATTERED_SAMPLE
    if operand.stride == operand.part_bytes and not operand.swapped:
        term = MOVED_SAMPLE if is_native(operand, kernels) else CONVERTED_SAMPLE
    elif item in (operand.stride, channel_stride) and not operand.swapped:
        term = TRANSPOSED_SAMPLE
        if not is_native(operand, kernels):
            charge(bill, CONVERTED_SAMPLE, samples * operand.parts)
    charge(bill, term, samples * operand.parts)


cdef inline double round_trips(const Workload* work) noexcept nogil:
    """Transforms there and back, for one block of every unit."""
    return 0.5 * work.units * (work.inputs + work.outputs)


cdef void charge_transforms(Bill* bill, Index points, double trips, double filters) noexcept nogil:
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
    # The kernels that add in any order serve one filter, on enough samples.
    cdef bint fast = work.any_order and work.inputs * work.outputs == 1 and taps == work.taps
    cdef bint fast_pairs = fast and made >= 2 * (kernels.tile_width + taps)
    cdef bint fast_fir = (fast and work.planes == 1 and made >= kernels.fewest_fast_outputs
                          and kernels.fewest_fast_taps <= taps <= kernels.most_fast_taps)
    if work.planes == 2 and not fast_pairs:     # staged as two planes, or turned in registers
        charge(bill, COPIED_SAMPLE, outputs)
    charge(bill, DIRECT_OUTPUT, outputs)
    charge(bill, FAR_OUTPUT, outputs * far_share(2 * outputs * kernels.sample_bytes))
    charge(bill, FAST_TAP if fast_fir else DIRECT_TAP, products * vectors * kernels.width)
    charge(bill, SMALL_TILE_TAP,
           products * count_ones(vectors % (kernels.tile_width // kernels.width)))


cdef void charge_overlap_add(Bill* bill, const Workload* work, Index taps,
                             Index span) noexcept nogil:
    cdef Index hop = span - overlap_for(work.kernels, taps), points = points_in(span, work.planes)
    cdef double blocks = divide_up(work.samples_in, hop), rows = round_trips(work) * work.planes
    cdef Index copied = 0 if work.filters else min(work.samples_in, taps)
    if work.samples_in & (work.kernels.width - 1):
        copied += work.samples_in % hop + taps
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
    if work.filters:    # a whole signal: the outputs start up to half the taps later than it does
        samples = level.block * divide_up(
            min(samples + work.taps // 2, work.samples_in + work.taps), level.block)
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
    cdef double counts[MOST_TERMS]
    cdef Bill bill = new_bill(work.costs, counts)
    charge_design(&bill, work, design)
    return counted_terms(&bill)


def set_costs(instruction_set, dtype, coefficients):
    """Replace the cost model of one instruction set and precision."""
    cdef double* table = cost_tables[set_index(instruction_set)][is_double(dtype)]
    for term, cost in enumerate(completed_costs(coefficients).values()):
        table[term] = cost


def get_costs(instruction_set, dtype):
    """The coefficients in use, by term."""
    cdef const double* table = cost_tables[set_index(instruction_set)][is_double(dtype)]
    return {name: table[term] for term, name in enumerate(COST_TERMS)}


def price(counts, dtype):
    """The nanoseconds for so many of each term, by name, with the instruction set in use."""
    cdef Bill bill = Bill(costs_for(current_set(), is_double(dtype)), NULL, 0)
    for name, count in counts.items():
        charge(&bill, term_named(name), count)
    return bill.nanoseconds
