"""The choice of a route and a cut: see router.pxd."""

cimport numpy as cnp
from libc.math cimport INFINITY

from .._engine.arrays cimport Operand, is_native
from .._engine.base cimport Index, choice, divide_up, round_up, trailing_zeros
from .._engine.costs cimport (MOST_TERMS, Bill, charge, charge_moving, charge_transforms,
                              counted_terms, far_share, new_bill, term_named)
from .._engine.csrc cimport FL_ALIGNMENT
from .._engine.dispatch cimport cache_bytes
from .._engine.padding cimport ZEROS
from .job cimport (DENSE, DIRECT, FREE, GUARDED, IN_ORDER, MEAN, OVERLAP_ADD, PARTITIONED, ROUTES,
                   SEPARABLE, Axis, flat_reach)
from .stencil cimport ALL_AXES, FOLDED, LISTED, MEANS, TERMS, Form, form_for, run_of, takes_rows
from .walk cimport count_tiles

from .._engine.explanation import Estimate

cnp.import_array()

cdef enum:
    # The sizes of tiles were found by bench/test_images.py, on a Skylake Xeon.
    STRIP_BYTES = 16 << 10  # memory is read fastest in long runs
    KEPT_BYTES = 256 << 10  # but the rows under the kernel must stay in cache
    NARROW_BYTES = 256      # the narrowest strip, and that of channels which are transposed
    BLOCK_BYTES = 32 << 10
    LAYERS = 16             # the fewest in a block of spectra
    LYING_PRODUCTS = 50     # the most for an output, where x is read as it lies
    LYING_LAYERS = 64       # in a block of those
    LINE_BYTES = 8 << 10    # a block of a single line, which stays in the first-level cache
    LARGEST_SPAN = 1 << 27  # the cost model's largest
    # A work area past both of these is taken only if there is no smaller one.
    ROOMY_BYTES = 12 << 20
    ROOMY_KERNELS = 48
    # Shorter lines stay direct sums whatever the model says, as the manual promises.
    GUARDED_FROM = 64

cdef tuple METHODS = ("direct", "overlap-add", "partitioned", "auto")   # in the order of Route

cdef int CALL = term_named("image_call"), WORK_BYTE = term_named("work_byte")
cdef int STENCIL_TAP = term_named("stencil_tap"), DIRECT_TAP = term_named("direct_tap")
cdef int OUTPUT = term_named("stencil_output"), ROW = term_named("stencil_row")
cdef int TILE_BLOCK = term_named("image_block"), COPIED = term_named("copied_sample")
cdef int STEP_POINT = term_named("step_point"), FAR_POINT = term_named("far_layer_point")
cdef int PRODUCT = term_named("layer_product"), ROW_END_TAP = term_named("row_end_tap")


cdef const char* route_name(Job job, Route route) noexcept nogil:
    if route == OVERLAP_ADD:
        return "tile-spectra"
    if route == PARTITIONED:
        return "layer-spectra"
    if job.kind == SEPARABLE:
        return "tile-passes"
    return "running-mean" if job.kind == MEAN else "tile-sums"


cdef inline Index margin_of(Job job, int axis) noexcept:
    return job.axes[axis].reach - 1


cdef void start_cut(Job job, Cut* cut, Route route, bint with_channels) noexcept:
    """One tile for each channel, or for all that lie along the first channel axis."""
    cdef int axis
    cut.route, cut.axes, cut.span, cut.edge = route, job.filtered + with_channels, 0, 0
    cut.nanoseconds = INFINITY
    for axis in range(cut.axes):
        cut.step[axis], cut.skipped[axis] = job.axes[axis].y_size, 0
        cut.loaded[axis] = cut.step[axis] + margin_of(job, axis)


cdef inline Index even_step(Index size, Index most, Index multiple) noexcept:
    return size if size <= most else min(round_up(divide_up(size, divide_up(size, most)), multiple),
                                         size)


cdef Index edge_for(Job job) noexcept:
    """The `edge` of a wide image that is best read where it lies, or else 0. Loading it would
    take as long as a small kernel's sums, but a large one's gain from aligned rows."""
    cdef Index size = job.kernels.sample_bytes, columns = job.stencil_kernels.patch_columns
    cdef Index channels = job.axes[2].y_size if job.channels_join else 1
    if job.filtered != 2 or job.rounding == IN_ORDER or not (
            is_native(&job.x_type, job.kernels) and is_native(&job.y_type, job.kernels)):
        return 0
    if not job.axes[1].x_stride == job.axes[1].y_stride == channels * size or (
            job.channels_join and not job.axes[2].x_stride == job.axes[2].y_stride == size):
        return 0
    cdef Index products = job.size if job.kind == DENSE else job.axes[0].reach + job.axes[1].reach
    cdef Index margin = max(job.axes[1].before, job.axes[1].y_size + margin_of(job, 1)
                            - job.axes[1].before - job.axes[1].x_size)
    # It holds the padding, and the cache line by which the sums may start early or read on.
    cdef Index edge = round_up(max(margin, 0) * channels + FL_ALIGNMENT // size,
                               columns * (1 + (job.kind == SEPARABLE)))
    edge = divide_up(edge, channels)
    is_wide = job.axes[1].y_size >= 8 * edge and job.axes[0].y_size >= LYING_LAYERS // 2
    fits = job.axes[1].y_size * channels * size * job.axes[0].reach <= cache_bytes(2)
    # Rows a whole number of pages apart share one set of the first-level cache, which holds eight.
    if job.kind == DENSE and job.axes[0].x_stride % 4096 == 0 and job.axes[0].reach > 4:
        return 0
    return edge if is_wide and fits and products <= LYING_PRODUCTS else 0


cdef void cut_for_sums(Job job, Cut* cut) noexcept:
    """Tiles as wide as the cache allows, but not so narrow that they are mostly margin."""
    cdef Index size = job.kernels.sample_bytes, line = FL_ALIGNMENT // size, pitch = 1, most
    cdef Index overlap = margin_of(job, 0), rows = job.stencil_kernels.patch_rows
    cdef Index layer = cache_bytes(2) // (2 * size * (2 * overlap + rows))
    cdef Index strip = min(max(KEPT_BYTES // (overlap + 1), <Index>NARROW_BYTES),
                           <Index>STRIP_BYTES) // size
    cdef int axis, run_axis
    start_cut(job, cut, DIRECT, job.channels_join)
    cut.edge = edge_for(job)
    run_axis = cut.axes - 1 - (job.channels_join and job.filtered > 1)
    if run_axis > 1:
        strip = min(strip, STRIP_BYTES // (16 * size))
    elif abs(job.axes[cut.axes - 1].x_stride) > abs(job.axes[0].x_stride):
        strip = NARROW_BYTES // size
    for axis in reversed(range(1, cut.axes)):
        if axis > run_axis:
            most = NARROW_BYTES // size
        elif axis == run_axis:
            most = max(strip // pitch, 4 * margin_of(job, axis), 1)
        else:
            most = max(layer // pitch - margin_of(job, axis), 2 * margin_of(job, axis), rows)
        if not cut.edge:
            cut.step[axis] = even_step(cut.step[axis], most, max(line >> trailing_zeros(pitch), 1))
        cut.loaded[axis] = margin_of(job, axis) + (cut.edge if cut.edge and axis == 1
                                                   else cut.step[axis])
        cut.pitch[axis] = pitch
        pitch *= cut.loaded[axis]
    if pitch >= 4 * job.kernels.width:  # an odd number of cache lines spreads layers over the cache
        pitch = (divide_up(pitch, line) | 1) * line
    cut.pitch[0] = pitch

    # A block is a whole number of the sums' own tiles.
    cut.block = max((LINE_BYTES if pitch == 1 else BLOCK_BYTES) // (size * pitch), 1)
    if job.fold or pitch < job.stencil_kernels.patch_columns:
        cut.block = max(cut.block, overlap)
        rows = divide_up(job.stencil_kernels.slack(pitch if job.fold else 1), pitch)
    cut.block = <Index>LYING_LAYERS if cut.edge else divide_up(cut.block, rows) * rows


cdef inline double outputs_of(Job job) noexcept:
    cdef double outputs = 1
    cdef int axis
    for axis in range(job.axis_count):
        outputs *= job.axes[axis].y_size
    return outputs


cdef inline double with_margin(Job job, const Cut* cut, int axis) noexcept:
    """How many times more inputs than outputs the tiles have along an axis."""
    cdef Index size = job.axes[axis].y_size
    return 1 + <double>divide_up(size, cut.step[axis]) * margin_of(job, axis) / size


cdef void charge_side(Bill* bill, Job job, const Cut* cut, bint inward, double samples) noexcept:
    """Loading or storing, by runs along the last of the tile's axes."""
    cdef const Operand* type = &job.x_type if inward else &job.y_type
    cdef const Axis* last = &job.axes[cut.axes - 1]
    cdef const Axis* before = &job.axes[max(cut.axes - 2, 0)]
    cdef Operand lines
    cdef int first_axis
    lines.type, lines.parts, lines.part_bytes = type.type, 1, type.part_bytes
    lines.swapped, lines.aligned, lines.axes = type.swapped, type.aligned, 0
    lines.length, lines.stride = last.x_size, last.x_stride if inward else last.y_stride
    charge_moving(bill, job.kernels, &lines, before.x_stride if inward else before.y_stride,
                  samples)
    if cut.axes > 2 or cut.axes == 2 and job.filtered == 2:
        charge(bill, ROW, samples / run_of(job, cut, &first_axis))


cdef void charge_tiles(Bill* bill, Job job, const Cut* cut, double blocks,
                       double area) noexcept:
    """What every route pays. `area` is in samples."""
    cdef double outputs = outputs_of(job), inputs = outputs
    cdef int axis
    for axis in range(cut.axes):
        inputs *= with_margin(job, cut, axis)
    if cut.edge:    # only its share is moved
        inputs *= 2.0 * cut.loaded[1] / cut.step[1]
        outputs, blocks = 0, 3 * blocks
    charge(bill, CALL, 1)
    charge(bill, TILE_BLOCK, blocks)
    charge(bill, WORK_BYTE, area * job.kernels.sample_bytes + 16.0 * job.size * (job.kind == DENSE))
    charge_side(bill, job, cut, True, inputs)
    charge_side(bill, job, cut, False, outputs)


cdef void charge_pass(Bill* bill, Job job, const Cut* cut, int only) noexcept:
    cdef Form form = form_for(job, cut, only)
    cdef int axis, first_axis
    cdef Index run = run_of(job, cut, &first_axis), tile = job.stencil_kernels.patch_columns
    cdef double made = outputs_of(job), products = job.size
    cdef bint by_rows = cut.axes > 1 and takes_rows(job, cut, form, cut.step[0], run)
    for axis in range(1, cut.axes):     # margins are summed for later passes, or in vain
        if ALL_AXES < only < axis or not by_rows:
            made *= with_margin(job, cut, axis)
    if by_rows:
        made *= <double>round_up(run, tile) / run
    else:
        made *= max(<double>job.stencil_kernels.slack(1) / (cut.step[0] * cut.pitch[0]), 1)
    if only != ALL_AXES:
        products = job.axes[only].reach
    elif job.order is not None:
        products = cnp.PyArray_SIZE(job.order)
    if form == MEANS:
        products = 10   # the operations in a step, with its division
    elif form == LISTED or job.rounding == IN_ORDER:
        products *= 1.5 if form == FOLDED else 2    # a load for each, or no fused multiply-adds
    charge(bill, OUTPUT, made)
    charge(bill, DIRECT_TAP if form == TERMS else STENCIL_TAP, made * products)
    if form == TERMS and by_rows and run % job.kernels.tile_width:
        charge(bill, ROW_END_TAP, made / run * products)


cdef double area_of(Job job, const Cut* cut) noexcept:
    """About how many samples a worker's memory and the kernel's spectra hold."""
    cdef double overlap = margin_of(job, 0), block = min(cut.block, cut.step[0])
    if cut.route == OVERLAP_ADD:
        return 6.0 * cut.span   # not counting what only outliers touch
    return (2 * overlap + 2 * block + 4) * cut.pitch[0]


cdef void charge_cut(Bill* bill, Job job, const Cut* cut) noexcept:
    cdef double tiles = count_tiles(job, cut), layers = cut.step[0], area = area_of(job, cut)
    cdef double overlap = margin_of(job, 0), blocks, trips
    cdef Index points = cut.span // 2
    cdef int axis
    if cut.route == DIRECT:
        charge_tiles(bill, job, cut, tiles * divide_up(cut.step[0], cut.block), area)
        if job.kind != SEPARABLE:
            charge_pass(bill, job, cut, ALL_AXES)
        for axis in range(job.filtered if job.kind == SEPARABLE else 0):
            charge_pass(bill, job, cut, axis)
    elif cut.route == OVERLAP_ADD:
        blocks = tiles * divide_up(cut.loaded[0], cut.block)
        charge_tiles(bill, job, cut, blocks, area)
        charge_transforms(bill, points, blocks, 1)
        charge(bill, OUTPUT, blocks * cut.span * (2 if job.rounding == GUARDED else 1))
        charge(bill, COPIED, blocks * 2 * overlap * cut.pitch[0] + tiles * cut.span)
    else:
        trips = tiles * (layers + overlap + layers) / 2
        if job.padding.kind == ZEROS:
            trips = tiles * (min(layers + overlap, job.axes[0].x_size) + layers) / 2
        charge_tiles(bill, job, cut, 2 * trips, area)
        charge_transforms(bill, points, trips, overlap + 1)
        charge(bill, STEP_POINT, trips * points)
        charge(bill, FAR_POINT, trips * points * far_share(area * job.kernels.sample_bytes))
        charge(bill, PRODUCT, tiles * round_up(cut.step[0], job.stencil_kernels.patch_rows)
               * (overlap + 1) * points)


cdef double price(Job job, const Cut* cut) noexcept:
    cdef Bill bill = new_bill(job.costs, NULL)
    charge_cut(&bill, job, cut)
    return bill.nanoseconds


cdef double flat_pitches(Job job, Cut* cut) noexcept:
    """Lay a tile's rows end to end with no gaps, and return the samples in a layer.

    Between two whole rows, one run of zeros can pad both. The partitioned route then loads no
    zeros before a row, and its outputs come that much sooner."""
    cdef const Axis* axis
    cdef Index pitch = 1, shared
    cdef int i
    for i in reversed(range(1, cut.axes)):
        axis = &job.axes[i]
        cut.loaded[i], cut.skipped[i], cut.pitch[i] = cut.step[i] + axis.reach - 1, 0, pitch
        if (cut.route == PARTITIONED and job.padding.kind == ZEROS and cut.step[i] == axis.y_size
                and 0 <= axis.before < axis.reach):
            shared = max(axis.x_size + axis.before, cut.loaded[i] - axis.before, axis.reach)
            if shared < cut.loaded[i]:
                cut.loaded[i], cut.skipped[i] = shared, axis.before
        if <double>pitch * cut.loaded[i] > LARGEST_SPAN:
            return INFINITY
        pitch *= cut.loaded[i]
    cut.pitch[0] = pitch
    return pitch


cdef bint cut_finer(Job job, Cut* cut, bint to_the_end) noexcept:
    """Make the tiles a little smaller, along the axis where that adds the least margin."""
    cdef Index tiles, least, width = job.kernels.width
    cdef double roominess, most = 0
    cdef int axis, chosen = 0
    for axis in range(1, cut.axes):
        least = max(margin_of(job, axis), width if axis == cut.axes - 1 else 1)
        roominess = <double>cut.step[axis] / least
        if cut.step[axis] > (1 if to_the_end else least) and roominess > most:
            chosen, most = axis, roominess
    if not chosen:
        return False
    tiles = divide_up(job.axes[chosen].y_size, cut.step[chosen])
    cut.step[chosen] = min(divide_up(job.axes[chosen].y_size, tiles + divide_up(tiles, 6)),
                           cut.step[chosen] - 1)
    return True


cdef void consider(Job job, Cut* cut, Cut* best, double* best_rank) noexcept:
    cdef double roomy = max(<double>ROOMY_BYTES / job.kernels.sample_bytes,
                            <double>ROOMY_KERNELS * job.size)
    cut.nanoseconds = price(job, cut)
    cdef double rank = cut.nanoseconds * max(area_of(job, cut) / roomy, 1) ** 2
    if rank < best_rank[0]:
        best[0], best_rank[0] = cut[0], rank


cdef void consider_blocks(Job job, Cut* cut, Cut* best, double* best_rank) noexcept:
    """Overlap-add, by each span that is worth a look."""
    cdef Index width = job.kernels.width, pitch = cut.pitch[0]
    cdef Index tail = round_up(flat_reach(job, cut, 0) - 1, width)
    cut.span = 4 * job.kernels.leaf_points  # the smallest that overlap-add takes
    while cut.span < 2 * tail:
        cut.span *= 2
    while cut.span <= LARGEST_SPAN:
        # A block is a whole number of vectors, and the first also holds the layers before it.
        cut.block = (cut.span - tail) // pitch
        if cut.block < cut.loaded[0]:
            cut.block &= -(width >> trailing_zeros(pitch | width))
        if cut.block > margin_of(job, 0):
            consider(job, cut, best, best_rank)
            if cut.block >= cut.loaded[0] or cut.span >= 16 * tail:
                return
        cut.span *= 2


cdef void consider_layers(Job job, Cut* cut, Cut* best, double* best_rank) noexcept:
    cdef Index rows = job.stencil_kernels.patch_rows
    cut.span = 2 * job.kernels.leaf_points
    while cut.span < cut.pitch[0]:
        cut.span *= 2
    # Slots an odd number of rows apart spread over the cache.
    cut.pitch[0] = cut.span + 2 * FL_ALIGNMENT // job.kernels.sample_bytes
    cut.block = round_up(min(max(margin_of(job, 0) // 2, <Index>LAYERS), cut.step[0]), rows)
    consider(job, cut, best, best_rank)


cdef void cut_for_spectra(Job job, Route route, Cut* best) noexcept:
    """Price tiles from the largest down. Channels share no transform, unless they are guarded."""
    cdef double best_rank = INFINITY
    cdef Cut cut
    start_cut(job, &cut, route, job.channels_join and job.rounding == GUARDED)
    best.nanoseconds = INFINITY
    while True:
        if flat_pitches(job, &cut) <= LARGEST_SPAN:
            if route == OVERLAP_ADD:
                consider_blocks(job, &cut, best, &best_rank)
            else:
                consider_layers(job, &cut, best, &best_rank)
        if not cut_finer(job, &cut, best_rank == INFINITY):
            return


cdef bint can_guard(Job job) noexcept:
    """Whether the weights are one line, and their direct sums would round anyway. Weights of
    few digits, such as ones, give exact sums of whole numbers, which the FFT would spoil."""
    cdef Index i
    if job.filtered > 1 or job.size < GUARDED_FROM or job.kernels.sample_bytes == 4 or (
            job.order is not None and cnp.PyArray_SIZE(job.order) < job.size):
        return False
    for i in range(job.size):
        if job.axes[0].weights[i] != <float>job.axes[0].weights[i]:
            return True
    return False


cdef bint can_take(Job job, Route route) noexcept:
    if route == DIRECT or job.kind != DENSE:
        return route == DIRECT
    if route == PARTITIONED:
        return job.rounding == FREE and job.filtered > 1
    return job.rounding == FREE or job.rounding == GUARDED and can_guard(job)


cdef void cut_for(Job job, Route route, Cut* cut) noexcept:
    cut.nanoseconds = INFINITY
    if route == DIRECT:
        cut_for_sums(job, cut)
        cut.nanoseconds = price(job, cut)
    elif can_take(job, route):
        cut_for_spectra(job, route, cut)


cdef bint is_surely_direct(Job job) noexcept:
    """Whether all of an output's products, at a load for each, cost less than its share of a small
    transform. The search for tiles, which a small call would feel, is then not needed."""
    cdef Index points = 4 * job.kernels.leaf_points
    cdef Bill sums = new_bill(job.costs, NULL), transforms = new_bill(job.costs, NULL)
    charge(&sums, STENCIL_TAP, 2.0 * job.size * 2 * points)
    charge_transforms(&transforms, points, 1, 0)
    return sums.nanoseconds < transforms.nanoseconds


cdef Cut choose_cut(Job job) except *:
    cdef int method = choice(job.method, METHODS, "method"), route
    cdef Cut best, other
    cut_for(job, DIRECT if method == ROUTES else <Route>method, &best)
    if best.nanoseconds == INFINITY:
        raise ValueError(f"method={job.method!r} cannot take a kernel of {job.size:,} weights: "
                         "use 'auto'")
    if method == ROUTES and not is_surely_direct(job):
        for route in range(OVERLAP_ADD, ROUTES):
            cut_for(job, <Route>route, &other)
            if other.nanoseconds < best.nanoseconds:
                best = other
    return best


def chosen_method(Job job not None):
    return METHODS[<int>choose_cut(job).route]


def expected_nanoseconds(Job job not None):
    return choose_cut(job).nanoseconds


def estimates(Job job not None):
    """An `Estimate` for each method that could take the job."""
    cdef double counts[MOST_TERMS]
    cdef Bill bill
    cdef Cut cut
    cdef int route, axis
    found = {}
    for route in range(ROUTES):
        cut_for(job, <Route>route, &cut)
        if cut.nanoseconds == INFINITY:
            continue
        bill = new_bill(job.costs, counts)
        charge_cut(&bill, job, &cut)
        sizes = [min(cut.step[axis], cut.block) if axis == 0 else cut.step[axis]
                 for axis in range(cut.axes)]
        detail = f"blocks of {' by '.join(map(str, sizes))}"
        found[METHODS[route]] = Estimate(
            route_name(job, <Route>route).decode(), bill.nanoseconds, counted_terms(&bill),
            f"{detail}, FFT of {cut.span}" if cut.span else detail)
    return found
