# A kernel's weights in the form that the direct sums want, for tiles that are loaded in one way.
# It knows the order and precision of the sums, and nothing of where the samples came from.
cimport cython

from .._engine.base cimport Index
from .._engine.csrc cimport fl_ahead, fl_term, fl_view
from .._engine.memory cimport Area, Memory
from .csrc cimport fl_reach, fl_region, fl_stencil
from .job cimport Cut, Job

cdef enum:
    ALL_AXES = -1

cdef enum Form:
    TERMS       # the engine's direct form, with a term for each contiguous row of the kernel
    LISTED      # one weight after another
    PATCHES     # the same, with those of one column together, so that they share their loads
    PHASED      # a separable filter's line along the rows, where the table has `phased_rows`
    FOLDED      # a symmetric line of weights, two samples to each
    MEANS       # a running mean


@cython.final
cdef class Stencil:
    cdef Job job
    cdef Form form
    cdef int only               # the axis that it filters, or ALL_AXES
    cdef int axis               # along which the rows of `sum_rows` lie
    cdef Stencil following      # the next pass of a separable filter, or None
    cdef fl_stencil sums
    cdef Index slack            # `sum` makes at least so many outputs, wanted or not
    cdef const double* weights  # unrounded, in the order of the sums
    cdef fl_reach reach         # where their samples lie. Its tolerance is 0 unless it is a blur
    cdef int is_close           # where `sums.close` points, if the sums themselves can tell
    cdef fl_term* terms         # for TERMS
    cdef int term_count
    cdef char* carried          # for MEANS: the sums of the last layer,
    cdef bint fresh             # unless the next is a tile's first
    cdef Memory memory
    # The last pass but one of a separable filter is paired with the last, along the rows. A panel
    # of a few rows goes through both while it is in the first-level cache.
    cdef Area panels        # or None: one for the first's sums, and one for the second's
    cdef Index panel_columns, panel_pitch
    cdef Index margin       # the columns that the second needs beyond its outputs

    # y[i] = the weighted sum of the window whose first sample is x[i]. Meanwhile, the two regions
    # `ahead` are fetched, unless that is NULL. MEANS has only `sum_rows`.
    cdef void sum(self, const char* x, char* y, Index count, const fl_region* ahead) noexcept nogil
    # The same for loaded rows, each into a channel of `y`, whose frames are contiguous samples.
    cdef void sum_rows(self, const char* x, const fl_view* y, const fl_region* ahead) noexcept nogil
    # The same through a pair of passes, where `y` may have any type. It takes what both take.
    cdef void sum_pair(self, const char* x, const fl_view* y, const fl_region* ahead) noexcept nogil
    # Mends what rounding has done to sums that were made in another way. `sum` does so itself.
    cdef void mend(self, const char* x, const fl_view* y) noexcept nogil


# The outputs of a whole tile that are contiguous when loaded, and the first axis that they span.
cdef Index run_of(Job job, const Cut* cut, int* first_axis) noexcept
cdef Form form_for(Job job, const Cut* cut, int only) noexcept
# Whether `sum_rows` takes so many rows and columns. It is then the faster way.
cdef bint takes_rows(Job job, const Cut* cut, Form form, Index rows, Index columns) noexcept nogil

# The first pass of a job, which leads to any others.
cdef Stencil prepare_stencils(Job job, const Cut* cut)
# The same for a job of two axes whose x is read where it lies, and whose y is written so.
cdef Stencil prepare_lying(Job job, const Cut* cut)

# Lists the sum of index * step over the axes, for each place in a box, with the last axis fastest.
cdef void list_places(Index* places, int axes, const Index* counts,
                      const Index* steps) noexcept nogil

# The share of a region that is fetched with one of so many parts of the work.
cdef fl_region share_of(fl_region region, Index part, Index parts) noexcept nogil


# Two regions as the engine's kernels take them: those fetch only what is contiguous.
cdef inline fl_ahead as_runs(const fl_region* ahead) noexcept nogil:
    cdef fl_ahead runs
    runs.input = ahead[0].data if ahead[0].rows == 1 else NULL
    runs.output = ahead[1].data if ahead[1].rows == 1 else NULL
    return runs
