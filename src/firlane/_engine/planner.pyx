"""Choosing a method and its sizes."""

cimport cython
from libc.math cimport INFINITY

from .base cimport choice, divide_up
from .costs cimport design_cost, head_cost, level_cost, term_counts
from .design cimport (
    AUTO,
    DIRECT,
    MAX_LEVELS,
    OVERLAP_ADD,
    PARTITIONED,
    TAP_LIMIT,
    TRANSFORM_WEIGHT,
    Level,
    is_spread,
    overlap_for,
)

cdef enum:
    ALWAYS_DIRECT = 12  # real taps; a transform has more work in each sample on any processor
    LARGEST_BLOCK = 1 << 22
    # One filter's step of up to this many samples is brief enough to be done within one call.
    PROMPT_BLOCK = 512
    MOST_STEPS_IN_A_CALL = 4    # where a level's block is an even share of the calls' length

cdef tuple METHODS = ("auto", "direct", "overlap-add", "partitioned")

# For each size of block, the cheapest levels from one of that size to the end of the taps.
cdef struct Ladder:
    int sizes
    Level first[MAX_LEVELS]
    double cost[MAX_LEVELS]
    int following[MAX_LEVELS]   # the size of the level after the first, or `sizes` for none


cdef inline Index least_span(const Workload* work, Index taps) noexcept nogil:
    cdef Index span = 4 * work.kernels.leaf_points // work.planes
    while span < 2 * overlap_for(work.kernels, taps) or span < 2 * taps:
        span *= 2
    return span


cdef Index choose_span(const Workload* work, Method method) noexcept nogil:
    """The best span for all the taps by overlap-add, or 0 for the direct form."""
    if method == DIRECT or (method == AUTO and work.taps <= ALWAYS_DIRECT
                            and work.planes * work.paths == 1):
        return 0
    cdef Index best = 0, span = least_span(work, work.taps), largest = 64 * span
    cdef double cost, least = INFINITY if method == OVERLAP_ADD else head_cost(work, work.taps, 0)
    while span <= largest:
        cost = head_cost(work, work.taps, span)
        if cost < least:
            best, least = span, cost
        if span >= work.samples_in + work.taps or span >= 2 * TAP_LIMIT:
            break
        span *= 2
    return best


cdef inline Index smallest_block(const Workload* work) noexcept nogil:
    return work.kernels.leaf_points // work.planes


cdef Level make_level(const Workload* work, Index block, Index offset, Index end) noexcept nogil:
    cdef Level level = Level(block, 2 * smallest_block(work), divide_up(end - offset, block),
                             offset, end, 0)
    while level.span < 2 * block:
        level.span *= 2
    cdef double inputs = TRANSFORM_WEIGHT * work.inputs
    cdef double whole = inputs + TRANSFORM_WEIGHT * work.outputs + <double>work.paths * level.parts
    if is_spread(&level):
        level.listening = min(max(<Index>(block * inputs / whole), 1), block - 1)
    return level


cdef inline Index later_offset(const Workload* work, Index block) noexcept nogil:
    """Where a level starts that does not answer at once. A step that would make one call much
    slower than the others is spread, and so its taps start a block later."""
    if block <= 2 * work.samples_in or block * work.inputs * work.outputs <= PROMPT_BLOCK:
        return block
    return 2 * block


cdef double best_rest(Level* level, int* following, const Workload* work, const Ladder* ladder,
                      Index block, Index offset) noexcept nogil:
    """The cheapest levels from one of `block` at `offset` on, given those of the larger sizes."""
    cdef Level trial = make_level(work, block, offset, work.taps)
    cdef Index span = trial.span
    cdef double cost, least = level_cost(work, &trial)
    cdef int size
    level[0], following[0] = trial, ladder.sizes
    for size in range(ladder.sizes):
        if smallest_block(work) << size < span:
            continue
        trial = make_level(work, block, offset, ladder.first[size].offset)
        cost = level_cost(work, &trial) + ladder.cost[size]
        if cost < least:
            least, level[0], following[0] = cost, trial, size
    return least


cdef void choose_partitions(Design* design, const Workload* work) noexcept nogil:
    """Dynamic programming over the levels' block sizes, from the largest down."""
    cdef Index smallest = smallest_block(work), block, steps
    cdef Ladder ladder
    cdef Level level
    cdef double cost, least = INFINITY
    cdef int size, following, after = 0
    design.head, design.span, design.level_count = work.taps, 0, 0
    if smallest >= work.taps:   # too short to partition
        design.span = choose_span(work, AUTO)
        return
    ladder.sizes = 0
    while (smallest << ladder.sizes <= LARGEST_BLOCK
           and later_offset(work, smallest << ladder.sizes) < work.taps):
        ladder.sizes += 1
    # A direct head, up to the first level.
    for size in range(ladder.sizes - 1, -1, -1):
        block = smallest << size
        ladder.cost[size] = best_rest(&ladder.first[size], &ladder.following[size], work, &ladder,
                                      block, later_offset(work, block))
        cost = head_cost(work, ladder.first[size].offset, 0) + ladder.cost[size]
        if cost < least:
            least, after, design.head = cost, size, ladder.first[size].offset
    # No head: the first level answers at once. Its block is a power of two, or fits the calls.
    for steps in range(-MAX_LEVELS, MOST_STEPS_IN_A_CALL):
        block = smallest << (-1 - steps) if steps < 0 else divide_up(work.samples_in, steps + 1)
        if not smallest <= 2 * block or block >= work.taps or block > LARGEST_BLOCK:
            continue
        cost = best_rest(&level, &following, work, &ladder, block, 0)
        if cost < least:
            least, after = cost, following
            design.head, design.level_count, design.levels[0] = 0, 1, level
    while after < ladder.sizes:
        design.levels[design.level_count] = ladder.first[after]
        design.level_count += 1
        after = ladder.following[after]


cdef void choose_design(Design* design, const Workload* work, Method method) noexcept nogil:
    cdef Design partitioned
    design.method, design.taps, design.any_order = method, work.taps, work.any_order
    if method == PARTITIONED:
        choose_partitions(design, work)
    else:
        design.head, design.level_count, design.span = work.taps, 0, choose_span(work, method)
        design.method = OVERLAP_ADD if design.span else DIRECT
    design.nanoseconds = design_cost(work, design)
    # Partitions only repay streams, whose taps are transformed beforehand.
    if method == AUTO and work.filters == 0:
        choose_design(&partitioned, work, PARTITIONED)
        if partitioned.nanoseconds < design.nanoseconds:
            design[0] = partitioned


cdef Method method_named(name) except *:
    return <Method>choice(name, METHODS, "method")


cdef tuple scheme_of(const Design* design):
    return (METHODS[<int>design.method], design.head, design.span, tuple([
        (design.levels[i].block, design.levels[i].parts) for i in range(design.level_count)
    ]))


cdef int read_scheme(Design* design, const Workload* work, scheme) except -1:
    method, design.head, design.span, partitions = scheme
    design.method, design.taps, design.any_order = method_named(method), work.taps, work.any_order
    design.level_count = len(partitions)
    cdef Index offset = design.head, end, block, parts, following
    cdef int i
    for i in range(design.level_count):
        block, parts = partitions[i]
        end = work.taps
        if i + 1 < design.level_count:  # the last partition is cut where the next level starts
            following = partitions[i + 1][0]
            end = min((offset + block * parts) // following, 2) * following
        design.levels[i] = make_level(work, block, offset, end)
        offset = end
    design.nanoseconds = design_cost(work, design)
    return 0


def check_method(name):
    method_named(name)


@cython.final
cdef class StreamWorkload:
    """A stream's work in each call, as the planner sees it."""

    def choose(self, method):
        cdef Design design
        choose_design(&design, &self.work, method_named(method))
        return scheme_of(&design)

    def nanoseconds(self, scheme):
        cdef Design design
        read_scheme(&design, &self.work, scheme)
        return design.nanoseconds

    def terms(self, scheme):
        """How often each term of the cost model is charged."""
        cdef Design design
        read_scheme(&design, &self.work, scheme)
        return term_counts(&self.work, &design)
