# The planner: a pure function from a workload and its cost model to the cheapest design.
# Nothing else picks a method or a transform size.

cdef enum:
    LARGEST_LEVEL = 1 << 22
    # A step of up to this many samples is brief enough to be done within one call.
    PROMPT_LEVEL = 1024


cdef inline Workload workload(Taps taps, Index inputs, Index outputs, Index tracks,
                              Index filters) noexcept nogil:
    cdef const double* costs = cost_tables[taps.instruction_set][taps.kernels.sample_bytes == 8]
    return Workload(taps.kernels, costs, taps.count, max(inputs, 1), max(outputs, 1), tracks,
                    taps.planes, filters)


cdef inline double head_cost(const Workload* work, Index taps, Index span) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    charge_head(&bill, work, taps, span)
    return bill.nanoseconds


cdef inline double design_cost(const Workload* work, const Design* design) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    charge_design(&bill, work, design)
    return bill.nanoseconds


cdef inline Index least_span(const Workload* work, Index taps) noexcept nogil:
    cdef Index span = 4 * work.kernels.leaf_points // work.planes
    while span < 2 * overlap_for(work.kernels, taps) or span < 2 * taps:
        span *= 2
    return span


cdef Index choose_head(const Workload* work, Index taps, Method method,
                       double* cost) noexcept nogil:
    """The best span for some taps without partitions, or 0 for the direct form."""
    cdef Index best = 0, span = least_span(work, taps), largest = 64 * span
    cdef double candidate
    cost[0] = INFINITY if method == OVERLAP_ADD else head_cost(work, taps, 0)
    while method != DIRECT and span <= largest:
        candidate = head_cost(work, taps, span)
        if candidate < cost[0]:
            best, cost[0] = span, candidate
        if span >= work.inputs + taps or span >= 2 * TAP_LIMIT:
            break
        span *= 2
    return best


cdef inline Index level_offset(const Workload* work, Index block) noexcept nogil:
    """A level that starts one block into the taps must deliver a step as soon as its input is
    whole. One that starts two blocks in has a block's time, over which the work is spread."""
    return block if block <= max(<Index>PROMPT_LEVEL, 2 * work.inputs) else 2 * block


cdef void choose_partitions(Design* design, const Workload* work) noexcept nogil:
    """Dynamic programming over the levels' block sizes, from the largest down."""
    cdef Index smallest = work.kernels.leaf_points // work.planes, span
    cdef Level best[MAX_LEVELS]
    cdef double rest[MAX_LEVELS]    # the cost of a level and of all that follow it
    cdef int following[MAX_LEVELS]
    cdef Level level
    cdef Bill bill
    cdef double cost, least = INFINITY
    cdef int sizes = 0, first = 0, i, j
    while (smallest << sizes <= LARGEST_LEVEL
           and level_offset(work, smallest << sizes) < work.taps):
        sizes += 1
    design.level_count = 0
    if sizes == 0:  # too short to partition
        design.head = work.taps
        design.span = choose_head(work, work.taps, AUTO, &cost)
        return
    for i in range(sizes - 1, -1, -1):
        level.block = smallest << i
        level.offset = level_offset(work, level.block)
        rest[i] = INFINITY
        for j in range(i + 1, sizes + 1):
            level.parts = divide_up(
                (best[j].offset if j < sizes else work.taps) - level.offset, level.block)
            bill = Bill(work.costs, NULL, rest[j] if j < sizes else 0)
            charge_level(&bill, work, &level)
            if bill.nanoseconds < rest[i]:
                rest[i], best[i], following[i] = bill.nanoseconds, level, j
        span = choose_head(work, level.offset, AUTO, &cost)
        if cost + rest[i] < least:
            least, first, design.head, design.span = cost + rest[i], i, level.offset, span
    while first < sizes:
        design.levels[design.level_count] = best[first]
        design.level_count += 1
        first = following[first]


cdef void choose_design(Design* design, const Workload* work, Method method) noexcept nogil:
    cdef Design partitioned
    cdef double cost
    design.method = method
    if method == PARTITIONED:
        choose_partitions(design, work)
    else:
        design.head, design.level_count = work.taps, 0
        design.span = choose_head(work, work.taps, method, &cost)
        design.method = OVERLAP_ADD if design.span else DIRECT
    design.nanoseconds = design_cost(work, design)
    # Partitions only repay streams, whose taps are transformed beforehand.
    if method == AUTO and work.filters == 0:
        choose_design(&partitioned, work, PARTITIONED)
        if partitioned.nanoseconds < design.nanoseconds:
            design[0] = partitioned


cdef inline Method method_named(name) except *:
    return <Method>choice(name, METHODS, "method")


def check_method(name):
    method_named(name)


cdef int read_design(Design* design, scheme) except -1:
    method, design.head, design.span, partitions = scheme
    design.method = method_named(method)
    design.level_count = len(partitions)
    cdef Index offset = design.head
    for i, (block, parts) in enumerate(partitions):
        design.levels[i] = Level(block, parts, offset)
        offset += block * parts
    return 0


@cython.final
cdef class StreamWorkload:
    """A stream's work per call, as the planner sees it.

    A design is passed as a scheme: (method, head, span, ((block, parts), ...)).
    """
    cdef Workload work

    def __init__(self, Taps taps not None, Index block, Index tracks):
        self.work = workload(taps, block, block, tracks, 0)

    def choose(self, method):
        cdef Design design
        choose_design(&design, &self.work, method_named(method))
        return (METHODS[<int>design.method], design.head, design.span, tuple([
            (design.levels[i].block, design.levels[i].parts) for i in range(design.level_count)
        ]))

    def nanoseconds(self, scheme):
        cdef Design design
        read_design(&design, scheme)
        return design_cost(&self.work, &design)

    def terms(self, scheme):
        """How often each term of the cost model is charged."""
        cdef Design design
        cdef double counts[TERM_COUNT]
        cdef Bill bill = Bill(self.work.costs, &counts[0], 0)
        memset(counts, 0, sizeof(counts))
        read_design(&design, scheme)
        charge_design(&bill, &self.work, &design)
        return {COST_TERMS[term]: counts[term] for term in range(TERM_COUNT) if counts[term]}
