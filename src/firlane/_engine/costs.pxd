# The cost model: a call's time is the sum of coefficient * count over a fixed set of terms. It
# prices a design, and leaves the choosing to the planner.
#
# Coefficients are nanoseconds, one set for each instruction set and precision. Being linear, the
# model can be fitted to timings by least squares.
from .base cimport Index
from .design cimport Design, Level, Workload


cdef const double* costs_for(int instruction_set, bint double_precision) noexcept nogil

# `taps` by overlap-add over `span` samples, or by the direct form if that is 0.
cdef double head_cost(const Workload* work, Index taps, Index span) noexcept nogil
cdef double level_cost(const Workload* work, const Level* level) noexcept nogil
cdef double design_cost(const Workload* work, const Design* design) noexcept nogil

# How often a design is charged each term, by name.
cdef dict term_counts(const Workload* work, const Design* design)
