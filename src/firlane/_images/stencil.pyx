"""The direct sums of an image filter: see stencil.pxd."""

cimport cython
cimport numpy as cnp
from libc.math cimport isfinite

from .._engine.arrays cimport own_type
from .._engine.dispatch cimport current_set, kernels_for
from .._engine.memory cimport allocate, release, reserve


cdef extern from "<fenv.h>" nogil:
    int FE_OVERFLOW
    int fetestexcept(int)
    int feclearexcept(int)

cnp.import_array()


@cython.final
@cython.no_gc
cdef class Stencil:
    def __dealloc__(self):
        release(&self.memory)

    cdef void sum(self, const char* x, char* y, Index count, fl_ahead ahead) noexcept nogil:
        """y[i] = the weighted sum of the window whose first sample is x[i]."""
        cdef Index size = self.kernels.sample_bytes
        cdef int row
        if self.form == FOLDED:
            self.own_kernels.folded(
                &self.sums, x + (self.sums.count - 1) * self.sums.stride * size, y, count)
        elif self.form == LISTED:
            self.own_kernels.listed(&self.sums, x, y, count)
        else:
            for row in range(self.term_count):
                self.terms[row].x = x + (row * self.pitch + self.terms[row].count - 1) * size
            self.kernels.direct(self.terms, self.term_count, y, count, ahead)
        if size == 4 and fetestexcept(FE_OVERFLOW):
            sum_again_in_double(self, <const float*>x, <float*>y, count)
            feclearexcept(FE_OVERFLOW)

    cdef void store(self, const fl_view* view, const char* rows, Index pitch) noexcept nogil:
        if view.type == own_type(self.kernels):
            self.kernels.scatter(view, rows, pitch)
        else:
            self.own_kernels.scatter_as(view, rows, pitch)


cdef void sum_again_in_double(Stencil stencil, const float* x, float* y,
                              Index count) noexcept nogil:
    """Mend the outputs that overflowed on the way: maps mark missing data with -3.4e38."""
    cdef Index i, j
    cdef double total
    for i in range(count):
        if not isfinite(y[i]):
            total = 0
            for j in range(stencil.count):
                total += stencil.weights[j] * x[i + stencil.offsets[j]]
            y[i] = <float>total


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

    cdef Index used = 0, rounded_at = reserve(&used, 8 * count)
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
        if double_precision:
            (<double*>rounded)[place] = chosen[j]
        else:
            (<float*>rounded)[place] = <float>chosen[j]

    stencil.sums.weights, stencil.sums.count = rounded, count // 2 + 1 if fold else count
    stencil.sums.offsets, stencil.sums.stride = stencil.offsets, row_step
    stencil.sums.sign, stencil.sums.in_order = fold, in_order
    stencil.sums.zero = zero
    stencil.slack = stencil.own_kernels.slack(row_step if fold else 1)
    if stencil.form == DENSE:
        stencil.term_count = count // taps
        stencil.terms = <fl_term*>(start + terms_at)
        for j in range(stencil.term_count):
            stencil.terms[j] = fl_term(NULL, rounded, taps)
            rounded += taps * stencil.kernels.sample_bytes
    return stencil
