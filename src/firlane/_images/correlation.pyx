"""Correlation with a kernel of one or two axes: the choice of method, and the walk.

A plane is cut into strips of columns, and a strip is worked from the top down in blocks of rows
that stay in cache. A block keeps the rows that it shares with the one before, so each input is
read once, before its place is written.
"""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memmove, memset

from .._engine.arrays cimport own_type
from .._engine.base cimport Index, divide_up, round_up
from .._engine.csrc cimport fl_kernels, fl_view
from .._engine.dispatch cimport current_set, kernels_for
from .._engine.memory cimport Memory, allocate, release, reserve, touch
from .._engine.runner cimport Pacer, spend, start_pacer, stop_pacer
from .planes cimport Axis, Box, Planes, describe_planes
from .spectra cimport Cut, Spectrum, cut_for_transform, prepare_spectrum
from .stencil cimport Stencil, as_runs, fl_region, prepare_stencil

cnp.import_array()

cdef enum:
    STRIP_BYTES = 4 << 10   # memory is read fastest in long runs
    KEPT_BYTES = 64 << 10   # but the rows under the kernel must stay in cache
    BLOCK_BYTES = 32 << 10
    LINE_BYTES = 8 << 10    # a block of a single line, which stays in the first-level cache
    TRANSFORM_FROM = 64     # weights
    SHORT_LINE = 160        # shorter lines are summed side by side


cdef inline fl_region region_of(const char* data, Box box, Index row_stride, Index column_stride,
                                Index item) noexcept nogil:
    """The box as memory to fetch, or nothing if its samples are scattered."""
    data += box.top * row_stride + box.left * column_stride
    if (box.columns == 1 or column_stride == item) and row_stride == box.columns * item:
        return fl_region(data, 1, box.rows * row_stride, 0)
    if column_stride == item:
        return fl_region(data, box.rows, box.columns * item, row_stride)
    if row_stride == item:
        return fl_region(data, box.columns, box.rows * item, column_stride)
    return fl_region(NULL, 0, 0, 0)


cdef Cut cut_for_direct(Planes planes, const fl_kernels* kernels) noexcept:
    cdef Index overlap = planes.down.reach - 1, margin = planes.across.reach - 1
    cdef Index columns = planes.across.y_size, size = kernels.sample_bytes
    cdef Index widest = min(max(KEPT_BYTES // (overlap + 1), 256), STRIP_BYTES) // size
    cdef Index strips = divide_up(columns, max(widest, 4 * margin))
    cdef Index strip = min(round_up(divide_up(columns, strips), 64 // size), columns)
    cdef Index pitch = strip + margin
    if pitch >= 4 * kernels.width:  # an odd number of cache lines spreads the rows over the cache
        pitch = (divide_up(pitch * size, 64) | 1) * 64 // size
    cdef Index block = (LINE_BYTES if pitch == 1 else BLOCK_BYTES) // (size * pitch)
    return Cut(strip, pitch, max(block, overlap, 1), 0)


@cython.final
@cython.no_gc
cdef class Walk:
    cdef Planes planes
    cdef Stencil stencil
    cdef Spectrum spectrum      # or None, for the direct form
    cdef Index strip, pitch, block  # as in a Cut
    cdef Index strips           # in a plane
    cdef Index first_block      # output rows in a strip's first block
    cdef char* staged
    cdef char* sums
    cdef char* below            # in place: the padding under the strip, staged before it is spoilt
    cdef Memory memory

    def __dealloc__(self):
        release(&self.memory)

    cdef int lay_out(self, Cut cut) except -1:
        cdef Planes planes = self.planes
        cdef Index size = self.stencil.kernels.sample_bytes, overlap = planes.down.reach - 1
        cdef Index slack = self.stencil.slack, tile_rows = divide_up(slack, cut.pitch), used = 0
        if not cut.span:
            cut.block = divide_up(cut.block, tile_rows) * tile_rows
        self.strip, self.strips = cut.strip, divide_up(planes.across.y_size, cut.strip)
        self.pitch, self.block = cut.pitch, min(cut.block, planes.down.y_size)
        self.first_block = min(cut.block - (overlap if cut.span else 0), planes.down.y_size)
        reserve(&used, ((self.block + overlap + 1) * self.pitch + 2 * slack) * size)
        cdef Index sums = reserve(&used, (max(self.block * self.pitch, cut.span) + slack) * size)
        cdef bint saves = planes.in_place and self.first_block < planes.down.y_size
        cdef Index below = reserve(&used, saves * overlap * self.pitch * size)
        self.staged = allocate(&self.memory, used)
        self.sums, self.below = self.staged + sums, self.staged + below if saves else NULL
        # What lies between rows is summed too, and stray subnormal numbers there would be slow.
        touch(self.staged, sums)
        touch(self.staged + below, used - below)
        return 0

    cdef inline Box strip_at(self, Index task, char** x, char** y) noexcept nogil:
        """The outputs of a task's first block."""
        cdef Index left = task % self.strips * self.strip
        self.planes.locate(task // self.strips, x, y)
        return Box(0, self.first_block, left, min(self.strip, self.planes.across.y_size - left))

    cdef inline Box inputs_of(self, Box outputs) noexcept nogil:
        """The inputs that a block needs, and the block above it did not."""
        cdef const Axis* down = &self.planes.down
        cdef const Axis* across = &self.planes.across
        cdef Index kept = down.reach - 1 if outputs.top else 0
        return Box(outputs.top - down.before + kept, outputs.rows + down.reach - 1 - kept,
                   outputs.left - across.before, outputs.columns + across.reach - 1)

    cdef void stage(self, const char* x, Box outputs) noexcept nogil:
        cdef Index row_bytes = self.pitch * self.stencil.kernels.sample_bytes
        cdef Index overlap = self.planes.down.reach - 1, end = self.planes.down.x_size
        cdef Index saved = 0, before
        cdef Box box = self.inputs_of(outputs), padding
        cdef char* to = self.staged
        if outputs.top:
            before = self.first_block if outputs.top == self.first_block else self.block
            memmove(to, to + before * row_bytes, overlap * row_bytes)
            to += overlap * row_bytes
        elif self.spectrum is not None:     # what another strip left would add to the rounding
            memset(to, 0, self.sums - to)
        if self.below != NULL:
            if not outputs.top:
                padding = Box(end, overlap - self.planes.down.before, box.left, box.columns)
                self.planes.stage(self.stencil.kernels, x, padding, self.below, self.pitch)
            saved = min(max(box.top + box.rows - end, 0), box.rows)
            box.rows -= saved
        self.planes.stage(self.stencil.kernels, x, box, to, self.pitch)
        if saved:
            memcpy(to + box.rows * row_bytes, self.below + (box.top + box.rows - end) * row_bytes,
                   saved * row_bytes)

    cdef fl_region coming(self, const char* x, Box outputs) noexcept nogil:
        cdef Box box = self.inputs_of(outputs)
        cdef Index top = max(box.top, 0), left = max(box.left, 0)
        box = Box(top, min(box.top + box.rows, self.planes.down.x_size) - top,
                  left, min(box.left + box.columns, self.planes.across.x_size) - left)
        if box.rows <= 0 or box.columns <= 0:
            return fl_region(NULL, 0, 0, 0)
        return region_of(x, box, self.planes.down.x_stride, self.planes.across.x_stride,
                         self.planes.x_item)

    cdef fl_region place_of(self, const char* y, Box outputs) noexcept nogil:
        if self.planes.in_place:    # it was fetched as the input
            return fl_region(NULL, 0, 0, 0)
        return region_of(y, outputs, self.planes.down.y_stride, self.planes.across.y_stride,
                         self.planes.y_item)

    cdef void sum(self, char* y, Box box, fl_region next_input,
                  fl_region next_output) noexcept nogil:
        """Sum a staged block straight into the output if it can, or else by way of `sums`."""
        cdef Index size = self.stencil.kernels.sample_bytes
        cdef Index count = (box.rows - 1) * self.pitch + box.columns
        cdef fl_view view = self.planes.output(y, box, self.pitch)
        cdef fl_view rows = fl_view(self.sums, box.columns, box.rows, size, self.pitch * size,
                                    own_type(self.stencil.kernels), 0)
        cdef bint by_rows = self.stencil.takes_rows(box.rows, box.columns)
        cdef bint straight = (
            self.spectrum is None and view.type == rows.type and view.frame_stride == size
            and (by_rows or (view.channels == 1 and count >= self.stencil.slack)))
        cdef fl_region ahead[2]
        ahead[0], ahead[1] = next_input, next_output if straight else self.place_of(y, box)
        if straight:
            rows.data, rows.channel_stride = view.data, self.planes.down.y_stride
        if self.spectrum is not None:
            rows.data = self.spectrum.sum(self.staged, self.sums, box.rows, box.top == 0,
                                          as_runs(ahead))
        elif by_rows:
            self.stencil.sum_rows(self.staged, &rows, ahead)
        else:
            self.stencil.sum(self.staged, rows.data, count, ahead)
        if not straight:
            self.stencil.store(&view, rows.data, self.pitch)

    cdef int run(self) except -1 nogil:
        cdef Index task = 0, tasks = self.planes.count * self.strips
        cdef char* x
        cdef char* y
        cdef char* next_x
        cdef char* next_y
        cdef Box box, following = self.strip_at(0, &next_x, &next_y)
        cdef Pacer pacer
        start_pacer(&pacer, NULL, False)
        while task < tasks:
            box, x, y = following, next_x, next_y
            following.top += box.rows
            following.rows = min(self.block, self.planes.down.y_size - following.top)
            if not following.rows:
                task += 1
                following = self.strip_at(min(task, tasks - 1), &next_x, &next_y)
            self.stage(x, box)
            self.sum(y, box, self.coming(next_x, following), self.place_of(next_y, following))
            spend(&pacer, box.rows * self.pitch * (1 + 0.1 * self.stencil.count))
        stop_pacer(&pacer)
        return 0


cdef bint can_guard(cnp.ndarray weights, cnp.ndarray order) except -1:
    """Whether the weights are one line, and their direct sums would round anyway. Weights of
    few digits, such as ones, give exact sums of whole numbers, which the FFT would spoil."""
    cdef const double* values = <const double*>cnp.PyArray_DATA(weights)
    cdef Index i, count = cnp.PyArray_SIZE(weights)
    if weights.ndim != 1 or (order is not None and len(order) < count):
        return False
    for i in range(count):
        if values[i] != <float>values[i]:
            return True
    return False


def correlate(cnp.ndarray x not None, cnp.ndarray y not None, cnp.ndarray weights not None,
              tuple axes, tuple before, str padding, double fill, bint double_precision,
              str method, cnp.ndarray order=None, int fold=0, double zero=0.0):
    """Fill `y` with y[i] = the sum over k of weights[k] * x[i + k - before], along `axes`.

    `x` is real, and `y` has its size along the other axes. `weights` is finite, contiguous
    float64, with one axis for each of `axes`, of which there are one or two. With one, `y` may be
    `x` itself; they must not overlap in any other way.

    `padding` is a mode of `np.pad`, with `fill` for "constant". `order` lists the flat indices of
    the weights to sum, where that is not all of them in turn. A `fold` of 1 or -1 says that an
    odd line of weights is symmetric or antisymmetric about its centre. Sums in order start from
    `zero`, whose sign shows where every product is -0.0. `method` is one of:

    "in order"  round each product and add it in turn, as a plain loop would
    "direct"    the same sums in the fastest order
    "guarded"   as "direct", or for a line by FFT wherever that is as good. In float32 the weights
                are of one sign, and an input of ones gives their sum
    "auto"      whichever is fastest
    """
    cdef Planes planes = describe_planes(x, y, axes, (<object>weights).shape, before, padding, fill)
    cdef const fl_kernels* kernels = kernels_for(current_set(), double_precision)
    if (planes.across.reach == 1 and planes.down.y_size >= SHORT_LINE
            and abs(planes.down.x_stride) < abs(planes.across.x_stride)):
        planes.isolate_lines()
    cdef bint guarded = method == "guarded"
    cdef Cut cut = Cut(0, 0, 0, 0)
    if cnp.PyArray_SIZE(weights) >= TRANSFORM_FROM and (
            method == "auto" or (guarded and double_precision and can_guard(weights, order))):
        cut = cut_for_transform(planes, kernels)
    if not cut.span:
        cut = cut_for_direct(planes, kernels)

    cdef Walk walk = Walk.__new__(Walk)
    walk.planes = planes
    walk.stencil = prepare_stencil(weights, order, fold, zero, method == "in order",
                                   double_precision, planes.transposed, cut.pitch)
    if guarded and not double_precision:
        walk.stencil.keep_ones()
    if cut.span:
        walk.spectrum = prepare_spectrum(planes, walk.stencil, cut, guarded)
    walk.lay_out(cut)
    with nogil:
        walk.run()
