"""The direct sums of an image filter: see stencil.pxd."""

cimport cython
cimport numpy as cnp
from libc.float cimport FLT_EPSILON
from libc.math cimport fabs, isfinite

from .._engine.arrays cimport own_type
from .._engine.base cimport trailing_zeros
from .._engine.dispatch cimport current_set, kernels_for
from .._engine.memory cimport allocate, release, reserve


cdef extern from "<fenv.h>" nogil:
    int FE_OVERFLOW
    int fetestexcept(int)
    int feclearexcept(int)

cnp.import_array()

cdef enum:
    WIDE_ROW = 64   # outputs that always repay a call of the direct form
    BISECTIONS = 12
    DITHERS = 16
    MOST_WEIGHTS = 65   # for `keep_ones`
    MOST_ONES = (MOST_WEIGHTS + 16) * 16    # a vector for each of those, and a tile, of 16 lanes

cdef float ONES[MOST_ONES]
cdef ptrdiff_t NO_OFFSETS[MOST_WEIGHTS]
for one in range(MOST_ONES):
    ONES[one] = 1


@cython.final
@cython.no_gc
cdef class Stencil:
    def __dealloc__(self):
        release(&self.memory)

    cdef void sum(self, const char* x, char* y, Index count, const fl_region* ahead) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes
        cdef fl_view made = fl_view(y, count, 1, size, 0, own_type(self.kernels), 0)
        cdef int row
        look_ahead(&self.sums, ahead)
        if self.form == FOLDED:
            self.own_kernels.folded(&self.sums, centre_of(self, x), y, count)
        elif self.form == LISTED:
            self.own_kernels.listed(&self.sums, x, y, count)
        else:
            for row in range(self.term_count):
                self.terms[row].x = x + (row * self.pitch + self.terms[row].count - 1) * size
            self.kernels.direct(self.terms, self.term_count, y, count, as_runs(self.sums.ahead))
        mend_overflow(self, x, &made)

    cdef void sum_rows(self, const char* x, const fl_view* y,
                       const fl_region* ahead) noexcept nogil:
        cdef fl_region shares[2]
        cdef Index row
        cdef int i
        if self.form == FOLDED:
            look_ahead(&self.sums, ahead)
            self.own_kernels.folded_rows(&self.sums, centre_of(self, x), y)
            mend_overflow(self, x, y)
            return
        for row in range(y.channels):
            for i in range(2):
                shares[i] = row_of(ahead[i], row, y.channels)
            self.sum(x + row * self.pitch * y.frame_stride, y.data + row * y.channel_stride,
                     y.frames, shares)

    cdef bint takes_rows(self, Index rows, Index columns) noexcept nogil:
        if self.form == FOLDED:
            return (self.pitch % self.kernels.width == 0 and rows >= self.own_kernels.least_rows
                    and columns >= self.own_kernels.least_columns)
        if self.form == LISTED:
            return columns >= 4 * self.slack
        return self.pitch > 1 and columns >= min(<Index>WIDE_ROW, self.terms[0].count)

    cdef void keep_ones(self) noexcept:
        cdef double total = 0
        cdef Index j
        for j in range(self.count):
            total += self.weights[j]
        if self.count > MOST_WEIGHTS or sum_of_ones(self) == <float>total:
            return
        for j in range(1, DITHERS):     # a tie in the rounding can make the sum skip its mark
            if scale_to(self, <float>total, j):
                return

    cdef void store(self, const fl_view* view, const char* rows, Index pitch) noexcept nogil:
        if view.type == own_type(self.kernels):
            self.kernels.scatter(view, rows, pitch)
        else:
            self.own_kernels.scatter_as(view, rows, pitch)


cdef inline const char* centre_of(Stencil stencil, const char* x) noexcept nogil:
    return x + (stencil.sums.count - 1) * stencil.sums.stride * stencil.kernels.sample_bytes


cdef inline void look_ahead(fl_stencil* sums, const fl_region* ahead) noexcept nogil:
    cdef int i
    for i in range(2):
        sums.ahead[i] = fl_region(NULL, 0, 0, 0) if ahead == NULL else ahead[i]


cdef inline fl_region row_of(fl_region region, Index row, Index rows) noexcept nogil:
    """The share of a region that is fetched with one of `rows` rows."""
    if region.rows == 1:
        return fl_region(region.data + row * (region.row_bytes // rows), 1,
                         region.row_bytes // rows, 0)
    if row < region.rows:
        return fl_region(region.data + row * region.stride, 1, region.row_bytes, 0)
    return fl_region(NULL, 0, 0, 0)


cdef void round_to_float(Stencil stencil, double factor, Index dither) noexcept:
    """Each `dither` but 0 is a pattern of up to an epsilon on the factor, so that the weights round
    up one by one, even if they are equal."""
    cdef Index j
    cdef double noise
    for j in range(stencil.sums.count):
        noise = (<signed char>(157 * dither * (j + 1))) * (FLT_EPSILON / 128)
        (<float*>stencil.sums.weights)[j] = <float>((factor + noise) * stencil.placed[j])


cdef float sum_of_ones(Stencil stencil) noexcept:
    """One tile's sum in the stencil's own order, with its samples drawn together to fit ONES."""
    cdef float made[MOST_ONES]
    cdef Index pitch = stencil.pitch, stride = stencil.sums.stride
    stencil.sums.stride = 1 << trailing_zeros(stride | stencil.kernels.width)
    stencil.pitch, stencil.sums.offsets = 0, NO_OFFSETS
    stencil.sum(<const char*>ONES, <char*>made, 1, NULL)
    stencil.pitch, stencil.sums.stride, stencil.sums.offsets = pitch, stride, stencil.offsets
    return made[0]


cdef bint scale_to(Stencil stencil, float total, Index dither) noexcept:
    """Bisect for the factor on the weights at which ones sum to `total`, or else to just less."""
    cdef double low = 1 - 4 * FLT_EPSILON, high = 1 + 4 * FLT_EPSILON, factor
    cdef float made
    for _ in range(BISECTIONS):
        factor = (low + high) / 2
        round_to_float(stencil, factor, dither)
        made = sum_of_ones(stencil)
        if made == total:
            return True
        low, high = (factor, high) if fabs(made) < fabs(total) else (low, factor)
    round_to_float(stencil, low, dither)
    return False


cdef void mend_overflow(Stencil stencil, const char* x, const fl_view* y) noexcept nogil:
    """Sum in double what overflowed float32 on the way: maps mark missing data with -3.4e38."""
    cdef Index row, i, j
    cdef float output
    cdef double total
    if stencil.kernels.sample_bytes == 8 or not fetestexcept(FE_OVERFLOW):
        return
    for row in range(y.channels):
        for i in range(y.frames):
            output = (<float*>(y.data + row * y.channel_stride))[i]
            if not isfinite(output):
                total = 0
                for j in range(stencil.count):
                    total += stencil.weights[j] * (<const float*>x)[
                        row * stencil.pitch + i + stencil.offsets[j]]
                (<float*>(y.data + row * y.channel_stride))[i] = <float>total
    feclearexcept(FE_OVERFLOW)


cdef Stencil prepare_stencil(cnp.ndarray weights, cnp.ndarray order, int fold, double zero,
                             bint in_order, bint double_precision, bint transposed, Index pitch):
    """The arguments are those of `correlate`. With `transposed`, the kernel's first axis lies
    along the staged rows."""
    cdef Stencil stencil = Stencil.__new__(Stencil)
    cdef const double* given = <const double*>cnp.PyArray_DATA(weights)
    cdef const Index* listed = NULL if order is None else <Index*>cnp.PyArray_DATA(order)
    cdef Index rows = weights.shape[0], columns = cnp.PyArray_SIZE(weights) // rows
    cdef Index row_step = 1 if transposed else pitch, column_step = pitch if transposed else 1
    cdef Index count = rows * columns if order is None else cnp.PyArray_SIZE(order), j, at, place
    # The taps of one term of the direct form lie side by side.
    cdef Index taps = rows if row_step == 1 else columns
    cdef int instruction_set = current_set()
    stencil.kernels = kernels_for(instruction_set, double_precision)
    stencil.own_kernels = fl_stencil_kernels_for(instruction_set, double_precision)
    stencil.count, stencil.pitch = count, pitch
    stencil.form = FOLDED if fold else LISTED
    if not (fold or in_order) and count == rows * columns and taps > 2:
        stencil.form = DENSE

    cdef Index used = 0, placed_at = reserve(&used, 8 * count)
    cdef Index rounded_at = placed_at if double_precision else reserve(&used, 4 * count)
    cdef Index chosen_at = reserve(&used, 8 * count), offsets_at = reserve(&used, 8 * count)
    cdef Index terms_at = reserve(&used, count // taps * sizeof(fl_term))
    cdef char* start = allocate(&stencil.memory, used)
    cdef char* rounded = start + rounded_at
    cdef double* chosen = <double*>(start + chosen_at)
    stencil.weights, stencil.offsets = chosen, <ptrdiff_t*>(start + offsets_at)
    for j in range(count):
        at = j if listed == NULL else listed[j]
        chosen[j] = given[at]
        stencil.offsets[j] = at // columns * row_step + at % columns * column_step
        place = j
        if stencil.form == DENSE:   # by staged row, and reversed within it
            place = (at % columns * taps + taps - 1 - at // columns if row_step == 1
                     else at // columns * taps + taps - 1 - at % columns)
        (<double*>(start + placed_at))[place] = chosen[j]

    stencil.sums.weights, stencil.sums.count = rounded, count // 2 + 1 if fold else count
    stencil.sums.offsets, stencil.sums.stride = stencil.offsets, row_step
    stencil.sums.sign, stencil.sums.in_order = fold, in_order
    stencil.sums.zero, stencil.placed = zero, <double*>(start + placed_at)
    if not double_precision:
        round_to_float(stencil, 1, 0)
    stencil.slack = stencil.own_kernels.slack(row_step if fold else 1)
    if stencil.form == DENSE:
        stencil.term_count = count // taps
        stencil.terms = <fl_term*>(start + terms_at)
        for j in range(stencil.term_count):
            stencil.terms[j] = fl_term(NULL, rounded, taps)
            rounded += taps * stencil.kernels.sample_bytes
    return stencil
