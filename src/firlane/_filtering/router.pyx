"""Which route a convolution of whole arrays takes, and what each would cost.

The layout decides each method's route, and the prices decide between the methods.
"""

from libc.string cimport memcpy

from firlane._engine.arrays cimport is_plain, own_type
from firlane._engine.base cimport count_ones, divide_up, round_up, trailing_zeros
from firlane._engine.costs cimport (
    MOST_TERMS,
    Bill,
    charge,
    charge_design,
    charge_moving,
    counted_terms,
    far_share,
    new_bill,
    term_named,
)
from firlane._engine.design cimport AUTO, DIRECT, OVERLAP_ADD, PARTITIONED, SHORT_BYTES, Workload
from firlane._engine.dispatch cimport current_set, kernels_for
from firlane._engine.layout cimport Wiring, is_interleaved
from firlane._engine.padding cimport CONSTANT, ZEROS
from firlane._engine.planner cimport choose_design, workload
from firlane._engine.pump cimport AS_FRAMES, AS_PAIRS, Form, form_for, group_size_for
from firlane._engine.runner cimport RELEASE_NANOSECONDS

cdef enum:
    MOST_FRAME_TAPS = 1024  # the frames under more would not stay in cache
    # Over the channels of a group, each of which keeps a history of several times its taps.
    MOST_GROUP_TAPS = 1 << 19
    ALWAYS_DIRECT = 8       # real taps; a transform has more work in each sample on any processor
    # Planning partitions takes some microseconds, which a shorter call than this would notice.
    PARTITIONS_FROM_NANOSECONDS = 1_000_000

cdef int WHOLE_CALL = term_named("whole_call"), TASK_SETUP = term_named("task_setup")
cdef int CONVOLVER = term_named("convolver"), SHORT_ROW = term_named("short_row")
cdef int ROW_START = term_named("row_start"), BLOCK_ROW_START = term_named("block_row_start")
cdef int DIRECT_OUTPUT = term_named("direct_output"), DIRECT_TAP = term_named("direct_tap")
cdef int FRAME_OUTPUT = term_named("frame_output"), FRAME_TAP = term_named("frame_tap")
cdef int FAR_OUTPUT = term_named("far_output"), SMALL_TILE_TAP = term_named("small_tile_tap")
cdef int MOVED_SAMPLE = term_named("moved_sample"), LOADED_TAP = term_named("loaded_tap")
cdef int CONVERTED_SAMPLE = term_named("converted_sample")


cdef inline Workload workload_of(const Job* job, const Filters* filters) noexcept nogil:
    cdef const Layout* layout = &job.layout
    cdef Index first = job.start - filters.taps + 1, end = job.start + layout.y.length
    if job.padding.kind == ZEROS:
        first, end = max(first, 0), min(end, layout.x.length)
    cdef Workload work = workload(
        filters.instruction_set, filters.double_precision, filters.taps, filters.planes,
        end - first, layout.y.length, (layout.channels * layout.y.parts) >> (filters.planes - 1))
    work.inputs, work.outputs = layout.wiring.inputs, layout.wiring.outputs
    work.paths, work.filters = filters.paths, filters.count
    return work


# The route that each method would take.

cdef inline bint has_short_rows(const Job* job, const Workload* work) noexcept nogil:
    """Under taps that outreach a row, a convolver gains more by skipping the silence."""
    cdef const Layout* layout = &job.layout
    if work.taps > 2 * layout.x.length + 64 or layout.y.length > SHORT_BYTES:
        return False
    cdef Index size = (layout.y.length + work.taps - 1) * layout.y.parts * work.kernels.sample_bytes
    if is_interleaved(layout):  # too few of those in a load would be moved a sample at a time
        return size * min(layout.axis[layout.axes - 1].size, work.kernels.width) <= LOADED_BYTES
    return size <= SHORT_BYTES


cdef inline Index frame_samples(const Job* job, const Workload* work) noexcept nogil:
    """The samples in a frame that FRAMES could filter as it lies, or 0 for none."""
    cdef const Layout* layout = &job.layout
    if (layout.x.parts != layout.y.parts or work.taps > MOST_FRAME_TAPS
            or (job.padding.kind == CONSTANT and layout.y.parts == 2)):
        return 0
    cdef Index samples = channels_in_frames(layout) * layout.y.parts
    if samples == 1 and reads_in_place(job, work.kernels) and is_native(&layout.y, work.kernels):
        return 0    # a convolver uses that where it lies
    # Narrow frames make one long signal, if nothing lies between them.
    if samples < work.kernels.width and (
            layout.x.stride != samples * layout.x.part_bytes
            or layout.y.stride != samples * layout.y.part_bytes or layout.x.length < 8 * work.taps):
        return 0
    return samples


cdef inline Route stateless_route(const Job* job, const Workload* work) noexcept nogil:
    """The direct form's route, or ROWS if it needs a convolver."""
    if work.planes == 2 or work.inputs > 1 or work.paths < work.outputs:
        return ROWS
    if work.outputs > 1:    # a bank, whose filters have little to share in short, plain rows
        return SHORT_ROWS if (job.layout.bank and has_short_rows(job, work)
                              and is_native(&job.layout.x, work.kernels)
                              and job.padding.kind == ZEROS) else ROWS
    cdef Index samples = frame_samples(job, work)
    if samples < work.kernels.width and has_short_rows(job, work):
        return SHORT_ROWS
    return FRAMES if samples else ROWS


cdef inline void route_convolver(Choice* choice, const Job* job,
                                 const Workload* work) noexcept nogil:
    cdef const Layout* layout = &job.layout
    cdef const Design* design = &choice.design
    cdef Index bulk = max(job.start, work.taps - 1)
    cdef Index bulk_end = min(job.start + layout.y.length, layout.x.length), hop, first
    if design.span:     # whole blocks, from the first input that is needed
        hop = design.span - round_up(work.taps - 1, work.kernels.width)
        first = job.start - work.taps + 1
        first = max(first, 0) if job.padding.kind == ZEROS else first
        bulk = first + divide_up(max(job.start, 0) - first, hop) * hop
    choice.group_size = 1
    if is_interleaved(layout):
        choice.group_size = group_size_for(design, &layout.wiring,
                                           layout.axis[layout.axes - 1].size, layout.y.parts)
    if choice.group_size > 2 and not design.span:
        choice.group_size = min(choice.group_size,
                                max(MOST_GROUP_TAPS // (work.taps * layout.y.parts), 2))
    cdef Form form = form_for(job, work.kernels, design, work.planes, choice.group_size,
                              (bulk_end - bulk) * (work.paths > 0))
    if design.level_count:
        choice.route = PARTITIONS
    elif design.span:
        choice.route = PAIR_BLOCKS if form == AS_PAIRS else BLOCKS
    else:
        choice.route = FRAMES_WITH_HISTORY if form == AS_FRAMES else ROWS


# What each route costs.

cdef inline void charge_output(Bill* bill, const Workload* work, double outputs,
                               int term) noexcept nogil:
    charge(bill, term, outputs)
    charge(bill, FAR_OUTPUT, outputs * far_share(2 * outputs * work.kernels.sample_bytes))


cdef inline void charge_short_rows(Bill* bill, const Job* job, const Workload* work) noexcept nogil:
    cdef const fl_kernels* kernels = work.kernels
    cdef const Layout* layout = &job.layout
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    cdef double rows = <double>work.units * work.outputs, channels = layout.channels * work.outputs
    cdef bint joined = (rows > 1 and work.outputs == 1 and axis.filter_step == 0
                        and joins_rows(kernels, &layout.y, work.taps))
    cdef Index made = layout.y.length + work.taps - 1
    cdef unsigned int shift = trailing_zeros(kernels.width), vectors
    if not joined:
        made = round_up(layout.y.length, kernels.width)
        vectors = made >> shift
        charge(bill, SHORT_ROW, rows)
        charge(bill, SMALL_TILE_TAP, rows * work.taps * count_ones(
            vectors % <unsigned int>(kernels.tile_width >> shift)))
    charge_output(bill, work, rows * made, DIRECT_OUTPUT)
    charge(bill, DIRECT_TAP, rows * made * work.taps)
    charge_moving(bill, kernels, &layout.x, axis.x_stride, channels * work.samples_in)
    if joined or not is_plain(&layout.y, kernels):
        charge_moving(bill, kernels, &layout.y, axis.y_stride, channels * layout.y.length)


cdef void charge_frames(Bill* bill, const Job* job, const Workload* work) noexcept nogil:
    cdef Index samples = frame_samples(job, work), width = work.kernels.width
    cdef double outputs = <double>work.units * work.samples_out
    cdef double loaded = work.samples_out + work.taps
    cdef bint in_place = reads_in_place(job, work.kernels)
    # As in direct_frames.hpp, frames of a few vectors go by the tiles of a single row, unless
    # too few of them are loaded at a time.
    cdef bint tiled = samples < (3 * width if in_place else width)
    if samples < width:     # the start and the end are each rounded up to a whole tile
        outputs += 1.5 * work.units * work.kernels.tile_width
    charge_output(bill, work, outputs, DIRECT_OUTPUT if tiled else FRAME_OUTPUT)
    charge(bill, DIRECT_TAP if tiled else FRAME_TAP,
           outputs * work.taps * (1 if tiled else <double>round_up(samples, width) / samples))
    charge(bill, MOVED_SAMPLE if is_native(&job.layout.x, work.kernels) else CONVERTED_SAMPLE,
           work.units * (min(loaded, 4 * work.taps) if in_place else loaded))
    if not is_native(&job.layout.y, work.kernels):
        charge(bill, CONVERTED_SAMPLE, outputs)


cdef void charge_convolver(Bill* bill, const Choice* choice, const Job* job,
                           const Workload* work) noexcept nogil:
    cdef const Layout* layout = &job.layout
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    cdef double tracks = 0.5 * work.units * (work.inputs + work.outputs), channels = layout.channels
    charge(bill, CONVOLVER, 1)
    charge(bill, ROW_START, tracks)
    charge(bill, BLOCK_ROW_START, tracks * (choice.route >= BLOCKS))
    charge_design(bill, work, &choice.design)
    if choice.route in (FRAMES_WITH_HISTORY, PAIR_BLOCKS):
        return
    if job.in_place or layout.y.parts == 2 or not is_plain(&layout.x, work.kernels):
        charge_moving(bill, work.kernels, &layout.x,
                      layout.input_stride if work.inputs > 1 else axis.x_stride,
                      channels * work.inputs * work.samples_in)
    if not is_plain(&layout.y, work.kernels):
        charge_moving(bill, work.kernels, &layout.y,
                      layout.output_stride if work.outputs > 1 else axis.y_stride,
                      channels * work.outputs * work.samples_out)


cdef inline void charge_route(Bill* bill, const Choice* choice, const Job* job,
                              const Workload* work) noexcept nogil:
    charge(bill, WHOLE_CALL, 1)
    charge(bill, TASK_SETUP, choice.route != ONE_ROW)
    charge(bill, LOADED_TAP, <double>work.filters * work.taps * work.planes)
    if choice.route in (ONE_ROW, SHORT_ROWS):
        charge_short_rows(bill, job, work)
    elif choice.route == FRAMES:
        charge_frames(bill, job, work)
    else:
        charge_convolver(bill, choice, job, work)


cdef void plan_method(Choice* choice, const Job* job, const Workload* work, bint ordinary,
                      Method method) noexcept nogil:
    cdef Bill bill = Bill(work.costs, NULL, 0)
    choice.route = stateless_route(job, work) if method == DIRECT else ROWS
    if choice.route == ROWS:
        choose_design(&choice.design, work, method)
        route_convolver(choice, job, work)
    else:
        choice.design.method, choice.design.span, choice.design.level_count = DIRECT, 0, 0
        choice.design.any_order = work.any_order
    charge_route(&bill, choice, job, work)
    choice.nanoseconds = bill.nanoseconds
    # One row keeps the GIL, and so must be brief.
    if (choice.route == SHORT_ROWS and ordinary and job.layout.y.axes == 0
            and bill.nanoseconds <= 2 * RELEASE_NANOSECONDS):
        choice.route = ONE_ROW
        choice.nanoseconds -= work.costs[TASK_SETUP]


cdef void try_method(Choice* best, const Job* job, const Workload* work,
                     Method method) noexcept nogil:
    cdef Choice other
    plan_method(&other, job, work, False, method)
    # Taps too short to partition get the plan of another method, which has been tried.
    if other.nanoseconds < best.nanoseconds and (method != PARTITIONED or other.design.level_count):
        memcpy(best, &other, <char*>&other.design.levels[other.design.level_count] - <char*>&other)


cdef void choose_route(Choice* choice, const Job* job, const Filters* filters,
                       Method method) noexcept nogil:
    cdef Workload work = workload_of(job, filters)
    work.any_order = method == AUTO
    plan_method(choice, job, &work, filters.ordinary, DIRECT if method == AUTO else method)
    if (method != AUTO or (work.taps <= ALWAYS_DIRECT and work.planes * work.paths == 1)
            or choice.nanoseconds < (work.costs[WHOLE_CALL] + work.costs[TASK_SETUP]
                                     + work.costs[CONVOLVER])):
        return
    try_method(choice, job, &work, OVERLAP_ADD)
    if choice.nanoseconds > PARTITIONS_FROM_NANOSECONDS:
        try_method(choice, job, &work, PARTITIONED)


cdef dict terms_of(const Choice* choice, const Job* job, const Filters* filters):
    cdef double counts[MOST_TERMS]
    cdef Workload work = workload_of(job, filters)
    cdef Bill bill = new_bill(work.costs, counts)
    work.any_order = choice.design.any_order
    charge_route(&bill, choice, job, &work)
    return counted_terms(&bill)


cdef inline void describe_plain(Operand* operand, const fl_kernels* kernels, Index length,
                                int parts, int axes) noexcept nogil:
    operand.length, operand.parts, operand.axes = length, parts, axes
    operand.part_bytes, operand.stride = kernels.sample_bytes, parts * kernels.sample_bytes
    operand.type, operand.swapped, operand.aligned = own_type(kernels), False, True


cpdef double expected_nanoseconds(Index samples, Index taps, Index outputs, Index channels,
                                  bint double_precision, int signal_parts, int taps_parts,
                                  bint direct) noexcept:
    if not direct and 2 * samples < taps:
        samples, taps, signal_parts, taps_parts = taps, samples, taps_parts, signal_parts
    cdef const fl_kernels* kernels = kernels_for(current_set(), double_precision)
    cdef Filters filters = Filters(current_set(), double_precision, max(taps, 1), taps_parts, 1, 1,
                                   True)
    cdef Choice choice
    cdef Job job
    cdef Layout* layout = &job.layout
    job.start, job.in_place, job.padding.kind = (samples + taps - 1 - outputs) // 2, False, ZEROS
    describe_plain(&layout.x, kernels, samples, signal_parts, channels > 1)
    describe_plain(&layout.y, kernels, outputs, max(signal_parts, taps_parts), channels > 1)
    layout.channels, layout.wiring, layout.axes, layout.bank = channels, Wiring(1, 1, 1), 1, 0
    layout.axis[0] = ChannelAxis(channels, samples * layout.x.stride, outputs * layout.y.stride, 0,
                                 1)
    choose_route(&choice, &job, &filters, DIRECT if direct else AUTO)
    return choice.nanoseconds
