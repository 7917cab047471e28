"""The direct sums of an image filter: see stencil.pxd."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs, isfinite
from libc.stddef cimport ptrdiff_t

from .._engine.arrays cimport own_type
from .._engine.base cimport divide_up, round_up
from .._engine.csrc cimport FL_ALIGNMENT
from .._engine.memory cimport allocate, new_area, release, reserve
from .csrc cimport fl_stencil_kernels
from .job cimport GUARDED, IN_ORDER, MEAN, MOST_TILE_AXES, SEPARABLE


cdef extern from "<fenv.h>" nogil:
    int FE_OVERFLOW
    int fetestexcept(int)
    int feclearexcept(int)

cnp.import_array()

cdef enum:
    WIDE_ROW = 512      # outputs that repay the small tiles in which the direct form ends a row
    NARROW_ROW = 64     # fewer repay them only if the margin between rows is wider still
    SHALLOWEST = 3      # weights in a column: fewer leave a patch waiting for its loads
    # These were found by bench/test_images.py. Along the rows of a separable filter, shorter lines
    # are faster as patches.
    FEWEST_PHASED_TAPS = 8
    FEWEST_TERM_TAPS = 24
    PANEL_BYTES = 2048      # of a row

cdef fl_region NOWHERE = fl_region(NULL, 0, 0, 0)


@cython.final
@cython.no_gc
cdef class Stencil:
    def __dealloc__(self):
        release(&self.memory)

    cdef void sum(self, const char* x, char* y, Index count, const fl_region* ahead) noexcept nogil:
        cdef Index size = self.job.kernels.sample_bytes
        cdef fl_view made = fl_view(y, count, 1, size, 0, own_type(self.job.kernels), 0)
        cdef int term
        look_ahead(&self.sums, ahead)
        if self.form == FOLDED:
            self.is_close = False
            self.job.stencil_kernels.folded(&self.sums, centre_of(self, x), y, count)
        elif self.form == PHASED:
            made.frames = max(count, 2 * self.job.stencil_kernels.patch_columns)
            self.job.stencil_kernels.phased_rows(&self.sums, x, &made)
        elif self.form == TERMS:
            for term in range(self.term_count):
                self.terms[term].x = x + self.reach.offsets[term * self.terms[0].count] * size
            self.job.kernels.direct(self.terms, self.term_count, y, count, as_runs(self.sums.ahead))
        else:
            self.job.stencil_kernels.listed(&self.sums, x, y, count)
        self.mend(x, &made)
        self.is_close = True    # nothing is known of sums that are made in another way

    cdef void sum_rows(self, const char* x, const fl_view* y,
                       const fl_region* ahead) noexcept nogil:
        cdef fl_region shares[2]
        cdef Index row
        cdef int i
        look_ahead(&self.sums, ahead)
        if self.form == MEANS:
            self.job.stencil_kernels.running_means(&self.sums, x, self.carried, self.fresh, y)
        elif self.form == FOLDED:
            self.is_close = False
            self.job.stencil_kernels.folded_rows(&self.sums, centre_of(self, x), y)
            self.mend(x, y)
            self.is_close = True
        elif self.form == PHASED:
            self.job.stencil_kernels.phased_rows(&self.sums, x, y)
            self.mend(x, y)
        elif self.form == TERMS or self.sums.in_order:
            for row in range(y.channels):
                for i in range(2):
                    shares[i] = share_of(ahead[i], row, y.channels)
                self.sum(x + row * self.sums.stride * y.frame_stride,
                         y.data + row * y.channel_stride, y.frames, shares)
        else:
            self.job.stencil_kernels.listed_rows(&self.sums, x, y)
            self.mend(x, y)

    cdef void sum_pair(self, const char* x, const fl_view* y,
                       const fl_region* ahead) noexcept nogil:
        cdef const fl_stencil_kernels* kernels = self.job.stencil_kernels
        cdef Index size = self.job.kernels.sample_bytes, top = 0, left, part = 0, row, column
        cdef Index rows = kernels.patch_rows >> self.sums.streams_x
        cdef Index least = 2 * kernels.patch_columns
        cdef Index step = self.panel_columns - round_up(self.margin, self.job.kernels.width)
        cdef Index parts = divide_up(y.channels, rows) * divide_up(y.frames, step)
        cdef Index stride = self.following.sums.stride
        cdef fl_view first = fl_view(self.panels.memory.start, 0, rows, size,
                                     self.panel_pitch * size, own_type(self.job.kernels), 0)
        cdef fl_view second = first, to = y[0]
        cdef fl_region inputs[2]
        cdef fl_region outputs[2]
        second.data += rows * second.channel_stride
        to.channels, inputs[1], outputs[0] = rows, NOWHERE, NOWHERE
        self.following.sums.stride = self.panel_pitch
        while top < y.channels:     # the last panels step back, to be large enough
            row, left = min(top, y.channels - rows), 0
            while left < y.frames:
                column = max(min(left, y.frames - least), 0)
                to.data = y.data + row * y.channel_stride + column * y.frame_stride
                second.frames = to.frames = min(step, y.frames - column)
                first.frames = to.frames + self.margin
                inputs[0] = share_of(ahead[0], part, parts)
                outputs[1] = share_of(ahead[1], part, parts)
                self.sum_rows(x + (row * self.sums.stride + column) * size, &first, inputs)
                if to.type == first.type and not to.swapped and self.job.y_type.aligned:
                    self.following.sum_rows(first.data, &to, outputs)
                else:
                    self.following.sum_rows(first.data, &second, outputs)
                    self.job.kernels.scatter(&to, second.data, self.panel_pitch)
                left, part = left + step, part + 1
            top += rows
        self.following.sums.stride = stride

    cdef void mend(self, const char* x, const fl_view* y) noexcept nogil:
        cdef Index row
        if y.frame_stride == 4 and fetestexcept(FE_OVERFLOW):
            mend_overflow(self, x, y)
        if not self.reach.tolerance or self.sums.close != NULL and not self.is_close:
            return
        for row in range(y.channels):
            self.job.stencil_kernels.keep_in_range(
                &self.reach, x + row * self.sums.stride * y.frame_stride,
                y.data + row * y.channel_stride, y.frames)


cdef inline const char* centre_of(Stencil stencil, const char* x) noexcept nogil:
    return x + (stencil.sums.count - 1) * stencil.sums.stride * stencil.job.kernels.sample_bytes


cdef inline void look_ahead(fl_stencil* sums, const fl_region* ahead) noexcept nogil:
    cdef int i
    for i in range(2):
        sums.ahead[i] = NOWHERE if ahead == NULL else ahead[i]


cdef fl_region share_of(fl_region region, Index part, Index parts) noexcept nogil:
    cdef Index first, pieces
    if parts == 1 or region.rows == 0:
        return region
    if region.rows == parts:
        return fl_region(region.data + part * region.stride, 1, region.row_bytes, 0)
    if region.rows > parts:
        first = part * region.rows // parts
        return fl_region(region.data + first * region.stride,
                         (part + 1) * region.rows // parts - first, region.row_bytes, region.stride)
    pieces = parts // region.rows   # of each row
    if part >= pieces * region.rows:
        return NOWHERE
    region.row_bytes //= pieces
    return fl_region(
        region.data + part // pieces * region.stride + part % pieces * region.row_bytes, 1,
        region.row_bytes, 0)


cdef void mend_overflow(Stencil stencil, const char* x, const fl_view* y) noexcept nogil:
    """Sum in double what overflowed float32 on the way: maps mark missing data with -3.4e38."""
    cdef const float* window
    cdef float* outputs
    cdef Index row, i, j
    cdef double total
    for row in range(y.channels):
        outputs = <float*>(y.data + row * y.channel_stride)
        for i in range(y.frames):
            if not isfinite(outputs[i]):
                total, window = 0, <const float*>x + row * stencil.sums.stride + i
                for j in range(stencil.reach.count):
                    total += stencil.weights[j] * window[stencil.reach.offsets[j]]
                outputs[i] = <float>total
    feclearexcept(FE_OVERFLOW)


cdef Index run_of(Job job, const Cut* cut, int* first_axis) noexcept:
    cdef int axis = cut.axes - 1
    if axis > 1 and axis >= job.filtered:   # channels that lie side by side
        axis -= 1
    first_axis[0] = axis
    return cut.step[axis] * cut.pitch[axis]


cdef int rows_axis(Job job, const Cut* cut, int only) noexcept:
    cdef int first_of_run
    run_of(job, cut, &first_of_run)
    return only if 0 < only < first_of_run else 0


cdef inline Index reach_along(Job job, int axis, int only) noexcept:
    return job.axes[axis].reach if only == ALL_AXES or only == axis else 1


cdef inline bint is_sparse(Job job) noexcept:
    return job.order is not None and cnp.PyArray_SIZE(job.order) < job.size


cdef Form form_for(Job job, const Cut* cut, int only) noexcept:
    cdef int axis = rows_axis(job, cut, only), last
    if job.kind == MEAN:
        return MEANS
    if job.fold:
        return FOLDED
    if job.rounding == IN_ORDER or is_sparse(job):
        return LISTED
    if (cut.axes > 1 and reach_along(job, axis, only) >= SHALLOWEST
            and takes_rows(job, cut, PATCHES, cut.step[axis], run_of(job, cut, &last))):
        return PATCHES
    if (0 < only == job.filtered - 1 and job.axes[only].reach >= FEWEST_PHASED_TAPS
            and cut.pitch[only] <= job.stencil_kernels.longest_line_step):
        return PHASED
    cdef Index fewest = <Index>FEWEST_TERM_TAPS if only > 0 else <Index>SHALLOWEST
    return TERMS if reach_along(job, cut.axes - 1, only) >= fewest else LISTED


cdef bint takes_rows(Job job, const Cut* cut, Form form, Index rows, Index columns) noexcept nogil:
    if form == MEANS:
        return True
    if form == FOLDED:
        return (cut.pitch[0] % job.kernels.width == 0 and rows >= job.stencil_kernels.least_rows
                and columns >= job.stencil_kernels.least_columns)
    if form == PHASED:
        return columns >= 2 * job.stencil_kernels.patch_columns
    if form == TERMS:
        return columns >= WIDE_ROW or NARROW_ROW <= columns < job.axes[cut.axes - 1].reach
    if job.rounding == IN_ORDER:
        return columns >= 4 * job.stencil_kernels.slack(1)
    return rows >= job.stencil_kernels.patch_rows and columns >= job.stencil_kernels.patch_columns


cdef void list_places(Index* places, int axes, const Index* counts,
                      const Index* steps) noexcept nogil:
    cdef Index listed = 1, i
    cdef int axis
    places[0] = 0
    for axis in reversed(range(axes)):
        for i in range(listed, listed * counts[axis]):
            places[i] = places[i - listed] + steps[axis]
        listed *= counts[axis]


cdef void order_axes(Stencil stencil, int axes, int* order) noexcept:
    """The order of the sums, as axes from the slowest to the fastest."""
    cdef int i, place
    for i in range(axes):
        place = i
        # The kernel's own order, in which SciPy sums. Any would do for TERMS but that of its rows.
        while stencil.form == LISTED and place and (stencil.job.axes[order[place - 1]].weight_stride
                                                    < stencil.job.axes[i].weight_stride):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i
    if stencil.form == PATCHES:
        for i in range(stencil.axis, axes - 1):
            order[i] = i + 1
        order[axes - 1] = stencil.axis


cdef void list_weights(Stencil stencil, const Cut* cut, double* weights, Index* offsets,
                       Index* spare) noexcept:
    """Each weight and the offset of its sample, in the order of the sums."""
    cdef Job job = stencil.job
    cdef const double* given = job.axes[max(stencil.only, 0)].weights
    cdef const Index* chosen
    cdef int order[MOST_TILE_AXES]
    cdef Index counts[MOST_TILE_AXES]
    cdef Index strides[MOST_TILE_AXES]
    cdef Index pitches[MOST_TILE_AXES]
    cdef Index j, first = 0
    cdef int i, last = cut.axes - 1
    order_axes(stencil, cut.axes, order)
    for i in range(cut.axes):
        counts[i] = reach_along(job, order[i], stencil.only)
        strides[i], pitches[i] = job.axes[order[i]].weight_stride, cut.pitch[order[i]]
    if stencil.form == LISTED and job.order is not None:
        chosen = <const Index*>cnp.PyArray_DATA(job.order)
        list_places(spare, cut.axes, counts, pitches)
        for j in range(stencil.reach.count):
            weights[j], offsets[j] = given[chosen[j]], spare[chosen[j]]
        return
    if stencil.form == TERMS:   # the direct form convolves, so its rows run backward
        first = counts[last] - 1
        given += first * strides[last]
        strides[last], pitches[last] = -strides[last], -1
    list_places(spare, cut.axes, counts, strides)
    list_places(offsets, cut.axes, counts, pitches)
    for j in range(stencil.reach.count):
        weights[j], offsets[j] = given[spare[j]], offsets[j] + first


cdef void recognise_blur(Stencil stencil) noexcept:
    """Weights of one sign that sum to 1 make a mean, which must stay among its samples.

    A sum of n products is off by less than n epsilons. So a mean that passes the greatest of its
    samples is within n epsilons, over the heaviest weight, of that weight's sample."""
    cdef Index j, heaviest = 0, count = stencil.reach.count
    cdef bint single = stencil.job.kernels.sample_bytes == 4
    cdef double total = 0, epsilon = FLT_EPSILON if single else DBL_EPSILON
    if stencil.job.rounding != GUARDED or stencil.job.y_type.type != own_type(stencil.job.kernels):
        return  # a result of fewer digits than the sums loses their error as it is rounded
    for j in range(count):
        if stencil.weights[j] < 0:
            return
        total += stencil.weights[j]
        heaviest = j if stencil.weights[j] > stencil.weights[heaviest] else heaviest
    if fabs(total - 1) <= epsilon * (1 if single else count):
        stencil.reach.centre = stencil.reach.offsets[heaviest]
        stencil.reach.tolerance = min((count + 2) * epsilon / stencil.weights[heaviest], 1)
        if stencil.form == FOLDED and stencil.weights[count // 2] == stencil.weights[heaviest]:
            stencil.sums.close, stencil.sums.tolerance = &stencil.is_close, stencil.reach.tolerance
            stencil.reach.centre, stencil.is_close = stencil.reach.offsets[count // 2], True


cdef Stencil prepare_stencil(Job job, const Cut* cut, int only):
    cdef Stencil stencil = Stencil.__new__(Stencil)
    cdef Index size = job.kernels.sample_bytes, j, used = 0
    cdef Index listed = job.size if only == ALL_AXES else job.axes[only].reach
    cdef Index count = cnp.PyArray_SIZE(job.order) if is_sparse(job) else listed
    cdef Index taps = reach_along(job, cut.axes - 1, only)
    stencil.job, stencil.only, stencil.form = job, only, form_for(job, cut, only)
    stencil.axis = rows_axis(job, cut, only)
    stencil.sums.stride, stencil.reach.count = cut.pitch[stencil.axis], count
    stencil.slack = job.stencil_kernels.slack(cut.pitch[0] if job.fold else 1)
    if stencil.form == MEANS:
        stencil.sums.count, stencil.reach.count = count - 1, 1
        stencil.carried = allocate(&stencil.memory, (cut.pitch[0] + job.kernels.width) * size)
        return stencil

    stencil.term_count = count // taps if stencil.form == TERMS else 0
    reserve(&used, count * sizeof(double))
    cdef Index offsets = reserve(&used, count * sizeof(Index))
    cdef Index spare = reserve(&used, listed * sizeof(Index))   # and then the rounded weights
    cdef Index terms = reserve(&used, stencil.term_count * sizeof(fl_term))
    cdef char* start = allocate(&stencil.memory, used)
    list_weights(stencil, cut, <double*>start, <Index*>(start + offsets), <Index*>(start + spare))
    stencil.weights, stencil.sums.weights = <double*>start, start
    stencil.reach.offsets = stencil.sums.offsets = <ptrdiff_t*>(start + offsets)
    if size == 4:
        stencil.sums.weights = start + spare
        for j in range(count):
            (<float*>(start + spare))[j] = <float>stencil.weights[j]

    stencil.sums.count = count // 2 + 1 if job.fold else count
    stencil.sums.depth = reach_along(job, stencil.axis, only) if stencil.form == PATCHES else 1
    stencil.sums.sign, stencil.sums.zero = job.fold, job.zero
    stencil.sums.in_order = job.rounding == IN_ORDER
    stencil.terms = <fl_term*>(start + terms)
    for j in range(stencil.term_count):
        stencil.terms[j] = fl_term(NULL, <const char*>stencil.sums.weights + j * taps * size, taps)
    recognise_blur(stencil)
    return stencil


cdef int make_panels(Stencil stencil, const Cut* cut) except -1:
    """They are wide enough that their margins, which are summed twice, add little."""
    cdef Job job = stencil.job
    cdef Index size = job.kernels.sample_bytes, line = FL_ALIGNMENT // size
    cdef int last = stencil.following.only
    stencil.margin = (job.axes[last].reach - 1) * cut.pitch[last]
    stencil.panel_columns = round_up(max(PANEL_BYTES // size, 8 * stencil.margin),
                                     2 * job.stencil_kernels.patch_columns)
    stencil.panel_pitch = line | min(
        stencil.panel_columns, round_up(cut.step[last] * cut.pitch[last] + stencil.margin, line))
    stencil.panels = new_area(2 * job.stencil_kernels.patch_rows * stencil.panel_pitch * size)
    return 0


cdef Stencil prepare_stencils(Job job, const Cut* cut):
    cdef Stencil stencil, following = None
    cdef int axis
    if job.kind != SEPARABLE:
        return prepare_stencil(job, cut, ALL_AXES)
    for axis in reversed(range(job.filtered)):
        stencil = prepare_stencil(job, cut, axis)
        stencil.following, following = following, stencil
        if axis == job.filtered - 2:
            make_panels(stencil, cut)
    return following


cdef Stencil prepare_lying(Job job, const Cut* cut):
    cdef Cut lying = cut[0]
    lying.pitch[0] = job.axes[0].x_stride // job.kernels.sample_bytes
    cdef Stencil stencil = prepare_stencils(job, &lying)
    stencil.sums.streams_x = True
    cdef Stencil last = stencil if stencil.following is None else stencil.following
    last.sums.streams_y = True
    return stencil
