"""The way through tiles, and the route of the direct sums: see walk.pxd."""

cimport cython
from libc.string cimport memcpy, memmove

from .._engine.arrays cimport is_native, own_type
from .._engine.base cimport divide_up
from .._engine.csrc cimport FL_ALIGNMENT, fl_view
from .._engine.dispatch cimport cache_bytes
from .._engine.memory cimport allocate, release, reserve, touch
from .._engine.moving cimport Extent, load_box, store_box
from .._engine.runner cimport spend
from .job cimport Axis
from .stencil cimport (ALL_AXES, MEANS, PATCHES, prepare_lying, prepare_stencils, share_of,
                       takes_rows)

# The shared layers are moved back to the start once for this many times as many new ones, if
# those fit the cache.
cdef Index SLIDES = 4

# A rough time for a product, by which a walk looks for Ctrl-C.
cdef double PRODUCT_NANOSECONDS = 0.05

cdef fl_region NOWHERE = fl_region(NULL, 0, 0, 0)


cdef Index count_tiles(Job job, const Cut* cut) noexcept nogil:
    cdef Index tiles = 1
    cdef int axis
    for axis in range(job.axis_count):
        tiles *= divide_up(job.axes[axis].y_size, cut.step[axis] if axis < cut.axes else 1)
    return tiles


cdef inline Index take_place(Index* number, Index count) noexcept nogil:
    """The lowest digit of a number, which then loses it. Most need no division."""
    cdef Index place = number[0]
    if place < count:
        number[0] = 0
        return place
    number[0] = place // count
    return place - number[0] * count


cdef void locate(Walk walk, Index tile, Block* block) noexcept nogil:
    """A tile's first block. Neighbours in memory have neighbouring numbers."""
    cdef const Axis* axis
    cdef Index step, place
    cdef int i
    for i in reversed(range(walk.cut.axes)):
        axis, step = &walk.job.axes[i], walk.cut.step[i]
        place = 0 if step >= axis.y_size else take_place(&tile, divide_up(axis.y_size, step))
        block.first[i], block.count[i] = place * step, min(step, axis.y_size - place * step)
    block.x, block.y = walk.job.x.data, walk.job.y.data
    for i in range(walk.cut.axes, walk.job.axis_count):
        axis = &walk.job.axes[i]
        place = take_place(&tile, axis.y_size)
        block.x, block.y = block.x + place * axis.x_stride, block.y + place * axis.y_stride
    block.end, block.fresh = block.first[0] + block.count[0], True
    block.count[0] = min(block.count[0], walk.first_block)


cdef inline void follow(Walk walk, const Block* block, Block* following) noexcept nogil:
    """The next block of the same tile."""
    cdef int i
    for i in range(1, walk.cut.axes):
        following.first[i], following.count[i] = block.first[i], block.count[i]
    following.x, following.y, following.end, following.fresh = block.x, block.y, block.end, False
    following.first[0] = block.first[0] + block.count[0]
    following.count[0] = min(walk.cut.block, block.end - following.first[0])


cdef inline void input_box(Walk walk, const Block* block, Index layer, Index count,
                           Extent* box) noexcept nogil:
    cdef const Axis* axis
    cdef int i
    for i in range(walk.cut.axes):
        axis = &walk.job.axes[i]
        box[i] = Extent(axis.x_size, axis.x_stride,
                        block.first[i] - axis.before + walk.cut.skipped[i],
                        min(block.count[i] + axis.reach - 1, walk.cut.loaded[i]),
                        walk.cut.pitch[i] * walk.job.kernels.sample_bytes)
    box[0].first, box[0].count = layer - walk.job.axes[0].before, count


cdef inline void output_box(Walk walk, const Block* block, Extent* box) noexcept nogil:
    cdef int i
    for i in range(walk.cut.axes):
        box[i] = Extent(walk.job.axes[i].y_size, walk.job.axes[i].y_stride, block.first[i],
                        block.count[i], walk.cut.pitch[i] * walk.job.kernels.sample_bytes)


cdef fl_region region_of(const char* origin, const Extent* box, int axes,
                         Index item) noexcept nogil:
    """What of a box lies inside its array, as memory to fetch; or nothing, if that is scattered."""
    cdef fl_region region = fl_region(origin, 1, item, 0)
    cdef Index first, count
    cdef int i
    for i in reversed(range(axes)):
        first = max(box[i].first, 0)
        count = min(box[i].first + box[i].count, box[i].length) - first
        region.data += first * box[i].stride
        if count <= 0:
            return NOWHERE
        if count == 1:
            continue
        if box[i].stride == region.row_bytes:
            region.row_bytes *= count
        elif region.rows == 1:
            region.rows, region.stride = count, box[i].stride
        elif box[i].stride == region.rows * region.stride:
            region.rows *= count
        else:
            return NOWHERE
    if region.stride == region.row_bytes:   # rows that are transposed as they are loaded
        return fl_region(region.data, 1, region.rows * region.row_bytes, 0)
    return NOWHERE if region.row_bytes == item else region


@cython.no_gc
cdef class Walk:
    def __dealloc__(self):
        release(&self.memory)

    cdef int make(self, Pacer* pacer) except -1 nogil:
        raise NotImplementedError

    cdef void begin(self, Job job, const Cut* cut) noexcept:
        self.job, self.cut, self.overlap = job, cut[0], job.axes[0].reach - 1
        self.first_block, self.block, self.coming = cut.block, &self.blocks[0], &self.blocks[1]

    cdef int run(self, Index tile, Index end, Pacer* pacer) except -1 nogil:
        locate(self, tile, self.coming)
        while tile < end:
            self.block, self.coming = self.coming, self.block
            if self.block.first[0] + self.block.count[0] < self.block.end:
                follow(self, self.block, self.coming)
            else:
                tile += 1
                locate(self, min(tile, end - 1), self.coming)
            self.make(pacer)
        return 0

    cdef void load(self, Index layer, Index count, char* to) noexcept nogil:
        cdef Extent box[MOST_TILE_AXES]
        input_box(self, self.block, layer, count, box)
        if count:
            load_box(self.job.kernels, to, &self.job.x_type, self.block.x, box, self.cut.axes,
                     &self.job.padding)

    cdef void store(self, Index layer, Index count, char* sums) noexcept nogil:
        cdef Extent box[MOST_TILE_AXES]
        output_box(self, self.block, box)
        box[0].first, box[0].count = layer, count
        if self.job.wraps:
            self.job.stencil_kernels.wrap_around(sums, count * self.cut.pitch[0],
                                                 self.job.y_type.type)
        store_box(self.job.kernels, sums, &self.job.y_type, self.block.y, box, self.cut.axes)

    cdef fl_region coming_inputs(self) noexcept nogil:
        cdef Extent box[MOST_TILE_AXES]
        cdef Index kept = 0 if self.coming.fresh else self.overlap
        if self.cut.edge:
            return NOWHERE
        input_box(self, self.coming, self.coming.first[0] + kept,
                  self.coming.count[0] + self.overlap - kept, box)
        return region_of(self.coming.x, box, self.cut.axes, self.job.x_type.part_bytes)

    cdef fl_region outputs_of(self, const Block* block) noexcept nogil:
        cdef Extent box[MOST_TILE_AXES]
        if self.job.in_place or self.cut.edge:  # they are fetched in another way
            return NOWHERE
        output_box(self, block, box)
        return region_of(block.y, box, self.cut.axes, self.job.y_type.part_bytes)


@cython.no_gc
cdef class SlidingWalk(Walk):
    cdef int take_memory(self, Index slack, Index sum_samples) except -1:
        cdef Index size = self.job.kernels.sample_bytes, pitch = self.cut.pitch[0], used = 0
        cdef Index spare = min(max(cache_bytes(2) // 4 // (pitch * size), self.overlap),
                               SLIDES * self.overlap)
        cdef Index blocks = max(divide_up(spare, self.cut.block), 1)
        if self.cut.span or self.cut.edge:  # its blocks are large enough, or share nothing
            blocks = 1
        cdef bint saves = self.job.in_place and self.first_block < self.cut.step[0]
        self.room = self.overlap + min(blocks * self.cut.block, self.cut.step[0])
        reserve(&used, ((self.room + 1) * pitch + 2 * slack) * size)
        cdef Index sums = reserve(&used, sum_samples * size)
        cdef Index below = reserve(&used, saves * self.overlap * pitch * size)
        self.buffer = allocate(&self.memory, used)
        self.sums, self.below = self.buffer + sums, self.buffer + below if saves else NULL
        # What lies between rows is summed too, and stray subnormal numbers there would be slow.
        touch(self.buffer, used)
        return 0

    cdef void slide(self) noexcept nogil:
        """Load the inputs of the block, from `window` on."""
        cdef Index layer_bytes = self.cut.pitch[0] * self.job.kernels.sample_bytes
        cdef Index layer = self.block.first[0], count = self.block.count[0], saved = 0
        cdef Index end = self.job.axes[0].x_size + self.job.axes[0].before
        cdef char* to = self.buffer
        if self.block.fresh:
            self.window, count = self.buffer, count + self.overlap
            if self.below != NULL:
                self.load(end, self.overlap - self.job.axes[0].before, self.below)
        else:
            self.window += self.last_count * layer_bytes
            if self.window - self.buffer > (self.room - self.overlap - count) * layer_bytes:
                memmove(self.buffer, self.window, self.overlap * layer_bytes)
                self.window = self.buffer
            to, layer = self.window + self.overlap * layer_bytes, layer + self.overlap
        self.last_count = self.block.count[0]
        if self.below != NULL:
            saved = min(max(layer + count - end, 0), count)
        self.load(layer, count - saved, to)
        if saved:
            memcpy(to + (count - saved) * layer_bytes,
                   self.below + (layer + count - saved - end) * layer_bytes, saved * layer_bytes)


# Where a pass puts its sums.
cdef struct Target:
    char* data
    const Index* counts
    const Index* strides    # in bytes
    bint has_slack
    bint by_pair            # it is y itself, of any type, for a pair of passes


cdef int sum_slices(Walk walk, Stencil stencil, const char* x, const Target* to, int outer,
                    Index run, const fl_region* ahead, Pacer* pacer) except -1 nogil:
    """Sum by rows of `run` outputs, at each place along the other axes before `outer`."""
    cdef Index size = walk.job.kernels.sample_bytes, slices = 1, part, rest, place
    cdef fl_view rows = fl_view(NULL, run, to.counts[stencil.axis], size, to.strides[stencil.axis],
                                own_type(walk.job.kernels), 0)
    cdef fl_region shares[2]
    cdef const char* window
    cdef int axis
    if to.by_pair:
        rows.frame_stride = walk.job.y_type.part_bytes
        rows.type, rows.swapped = walk.job.y_type.type, walk.job.y_type.swapped
    for axis in range(outer):
        slices *= 1 if axis == stencil.axis else to.counts[axis]
    for part in range(slices):
        window, rows.data, rest = x, to.data, part
        for axis in reversed(range(outer)):
            place = 0 if axis == stencil.axis else take_place(&rest, to.counts[axis])
            window += place * walk.cut.pitch[axis] * size
            rows.data += place * to.strides[axis]
        shares[0], shares[1] = share_of(ahead[0], part, slices), share_of(ahead[1], part, slices)
        if to.by_pair:
            stencil.sum_pair(window, &rows, shares)
        else:
            stencil.sum_rows(window, &rows, shares)
        spend(pacer, run * rows.channels * (1 + PRODUCT_NANOSECONDS * stencil.reach.count))
    return 0


cdef bint sum_into(Walk walk, Stencil stencil, const char* x, const Target* to,
                   const fl_region* ahead, Pacer* pacer) except -1 nogil:
    """Make a pass, unless the target lies in a way that the sums cannot write."""
    cdef Index size = walk.job.y_type.part_bytes if to.by_pair else walk.job.kernels.sample_bytes
    cdef Index run = 1, flat = 1, rows = to.counts[stencil.axis]
    cdef int outer = walk.cut.axes, axis
    cdef bint is_flat = True
    for axis in reversed(range(walk.cut.axes)):
        if axis == outer - 1 and axis > stencil.axis and (
                walk.cut.pitch[axis] == run and to.strides[axis] == run * size):
            outer, run = axis, run * to.counts[axis]
        is_flat = is_flat and (to.counts[axis] == 1 or (
            walk.cut.pitch[axis] == flat and to.strides[axis] == flat * size))
        flat += (to.counts[axis] - 1) * walk.cut.pitch[axis]
    if to.by_pair:
        if not (outer <= stencil.only + 1
                and takes_rows(walk.job, &walk.cut, PATCHES, rows, run)
                and takes_rows(walk.job, &walk.cut, stencil.following.form, rows, run)):
            return False
        sum_slices(walk, stencil, x, to, outer, run, ahead, pacer)
    elif (outer < walk.cut.axes or stencil.form == MEANS and walk.cut.axes == 1) and takes_rows(
            walk.job, &walk.cut, stencil.form, rows, run):
        sum_slices(walk, stencil, x, to, outer, run, ahead, pacer)
    elif stencil.form != MEANS and (to.has_slack or is_flat and flat >= stencil.slack):
        stencil.sum(x, to.data, flat, ahead)
        spend(pacer, flat * (1 + PRODUCT_NANOSECONDS * stencil.reach.count))
    else:
        return False
    return True


cdef int make_passes(DirectWalk walk, Stencil stencil, const char* x, char* sums,
                     Pacer* pacer) except -1 nogil:
    """Make a pass and all that follow. The last goes straight into the output if it can."""
    cdef Index counts[MOST_TILE_AXES]
    cdef Index strides[MOST_TILE_AXES]
    cdef Target to = Target(walk.block.y, &counts[0], &strides[0], False,
                            stencil.panels is not None)
    cdef bint is_last = stencil.following is None
    cdef fl_region ahead[2]
    cdef int axis
    ahead[0] = walk.coming_inputs() if stencil.only <= 0 else NOWHERE
    for axis in range(walk.cut.axes):
        counts[axis], strides[axis] = walk.block.count[axis], walk.job.axes[axis].y_stride
        to.data += walk.block.first[axis] * strides[axis]
    if to.by_pair or is_last and is_native(&walk.job.y_type, walk.job.kernels):
        ahead[1] = walk.outputs_of(walk.coming)
        if sum_into(walk, stencil, x, &to, ahead, pacer):
            return 0

    for axis in range(walk.cut.axes):
        strides[axis] = walk.cut.pitch[axis] * walk.job.kernels.sample_bytes
        if ALL_AXES < stencil.only < axis:  # a later pass needs the margin
            counts[axis] += walk.job.axes[axis].reach - 1
    to.data, to.has_slack, to.by_pair = sums, True, False
    ahead[1] = walk.outputs_of(walk.block) if is_last else NOWHERE
    sum_into(walk, stencil, x, &to, ahead, pacer)
    if is_last:
        walk.store(walk.block.first[0], counts[0], sums)
        return 0
    return make_passes(walk, stencil.following, sums,
                       walk.sums + (walk.sums_bytes if sums == walk.sums else 0), pacer)


cdef inline int make_loaded(DirectWalk walk, Pacer* pacer) except -1 nogil:
    walk.slide()
    walk.stencil.fresh = walk.block.fresh
    return make_passes(walk, walk.stencil, walk.window, walk.sums, pacer)


cdef int make_pieces(DirectWalk walk, Index top, Index bottom, Index left, Index right,
                     Pacer* pacer) except -1 nogil:
    """Load and make the outputs in a box of the block, an `edge` at a time."""
    cdef Block* whole = walk.block
    follow(walk, whole, &walk.piece)
    walk.piece.first[0], walk.piece.count[0], walk.piece.fresh = top, bottom - top, True
    while top < bottom and left < right:
        walk.piece.first[1], walk.piece.count[1] = min(left, right - walk.cut.edge), walk.cut.edge
        walk.block = &walk.piece
        make_loaded(walk, pacer)
        walk.block, left = whole, left + walk.cut.edge
    return 0


cdef int make_lying(DirectWalk walk, Index top, Index bottom, Pacer* pacer) except -1 nogil:
    """Make all but the edges of some layers, whose inputs are all inside x."""
    cdef const Axis* down = &walk.job.axes[0]
    cdef const Axis* across = &walk.job.axes[1]
    cdef Index size = walk.job.kernels.sample_bytes, edge = walk.cut.edge
    cdef const char* x = (walk.block.x + (top - down.before) * down.x_stride
                          + (edge - across.before) * across.x_stride)
    cdef fl_view y = fl_view(walk.block.y + top * down.y_stride + edge * across.y_stride,
                             (across.y_size - 2 * edge) * walk.cut.pitch[1], bottom - top, size,
                             down.y_stride, own_type(walk.job.kernels), 0)
    cdef fl_region ahead[2]
    ahead[0] = ahead[1] = NOWHERE
    # Start a little early, on a cache line: a pair's first pass loads more often than it stores.
    cdef Index early = <size_t>(x if walk.lying.panels is not None else y.data) % FL_ALIGNMENT
    x, y.data, y.frames = x - early, y.data - early, y.frames + early // size
    if walk.lying.panels is not None:
        walk.lying.sum_pair(x, &y, ahead)
    else:
        walk.lying.sum_rows(x, &y, ahead)
    return spend(pacer, y.frames * y.channels * (1 + PRODUCT_NANOSECONDS * walk.lying.reach.count))


@cython.final
@cython.no_gc
cdef class DirectWalk(SlidingWalk):
    cdef int make(self, Pacer* pacer) except -1 nogil:
        if not self.cut.edge:
            return make_loaded(self, pacer)
        cdef const Axis* down = &self.job.axes[0]
        cdef Index first = self.block.first[0], end = first + self.block.count[0]
        cdef Index columns = self.job.axes[1].y_size, rows = self.job.stencil_kernels.patch_rows
        # The layers from `top` to `bottom` need no padding. Any others are enough for a patch.
        cdef Index top = first if first >= down.before else max(down.before, first + rows)
        cdef Index bottom = down.x_size + down.before - self.overlap
        bottom = end if end <= bottom else min(bottom, end - rows)
        if bottom - top < rows:
            return make_pieces(self, first, end, 0, columns, pacer)
        make_pieces(self, first, top, 0, columns, pacer)
        make_lying(self, top, bottom, pacer)
        make_pieces(self, top, bottom, 0, self.cut.edge, pacer)
        make_pieces(self, top, bottom, columns - self.cut.edge, columns, pacer)
        return make_pieces(self, bottom, end, 0, columns, pacer)


cdef DirectWalk direct_walk(Job job, const Cut* cut):
    cdef DirectWalk walk = DirectWalk.__new__(DirectWalk)
    walk.begin(job, cut)
    walk.stencil = prepare_stencils(job, cut)
    walk.lying = prepare_lying(job, cut) if cut.edge else None
    cdef Index slack = walk.stencil.slack, size = job.kernels.sample_bytes
    reserve(&walk.sums_bytes, (min(cut.block, cut.step[0]) * cut.pitch[0] + slack) * size)
    cdef bint has_passes = walk.stencil.following is not None
    walk.take_memory(slack, (1 + has_passes) * walk.sums_bytes // size + has_passes * cut.pitch[0])
    return walk
