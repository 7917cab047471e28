# The cost model of every job: a call's time is the sum of coefficient * count over a set of terms.
# It prices, and leaves the choosing to the planner and to each job's router.
#
# Coefficients are nanoseconds, one set for each instruction set and precision. Being linear, the
# model can be fitted to timings by least squares. `terms.py` lists the terms.
from .arrays cimport Operand
from .base cimport Index
from .csrc cimport fl_kernels
from .design cimport Design, Level, Workload

cdef enum:
    MOST_TERMS = 128

# A price that is being added up.
cdef struct Bill:
    const double* costs
    double* counts  # NULL, or MOST_TERMS of them, to which each term's count is added
    double nanoseconds

cdef const double* costs_for(int instruction_set, bint double_precision) noexcept nogil

# A term's number, to look up once, at import.
cdef int term_named(str name) except -1

# `counts` may be NULL. If not, they are cleared, and `counted_terms` then gives them by name.
cdef Bill new_bill(const double* costs, double* counts) noexcept nogil
cdef dict counted_terms(const Bill* bill)

# `trips` transforms of `points` complex points there and back, and those of `filters` filters.
cdef void charge_transforms(Bill* bill, Index points, double trips, double filters) noexcept nogil

# Loading or storing so many of an operand's samples, in channels that lie `channel_stride` apart.
cdef void charge_moving(Bill* bill, const fl_kernels* kernels, const Operand* operand,
                        Index channel_stride, double samples) noexcept nogil

# How much of `size` bytes, read over and over, comes from beyond the core's own cache.
cdef double far_share(double size) noexcept nogil

# A convolver's work. Its head is `taps` by overlap-add over `span` samples, or by the direct form
# if that is 0.
cdef void charge_design(Bill* bill, const Workload* work, const Design* design) noexcept nogil
cdef double head_cost(const Workload* work, Index taps, Index span) noexcept nogil
cdef double level_cost(const Workload* work, const Level* level) noexcept nogil
cdef double design_cost(const Workload* work, const Design* design) noexcept nogil
cdef dict term_counts(const Workload* work, const Design* design)


cdef inline void charge(Bill* bill, int term, double count) noexcept nogil:
    bill.nanoseconds += bill.costs[term] * count
    if bill.counts:
        bill.counts[term] += count
