# The planner: a pure function from a workload and its cost model to the cheapest design. Nothing
# else picks a method or a transform size.
cimport cython

from .base cimport Index
from .costs cimport costs_for
from .design cimport Design, Method, Workload
from .dispatch cimport kernels_for


cdef Method method_named(name) except *
cdef void choose_design(Design* design, const Workload* work, Method method) noexcept nogil

# Python sees a design as a scheme: (method, head, span, ((block, parts), ...)).
cdef tuple scheme_of(const Design* design)
cdef int read_scheme(Design* design, const Workload* work, scheme) except -1


cdef inline Workload workload(int instruction_set, bint double_precision, Index taps, int planes,
                              Index samples_in, Index samples_out, Index units) noexcept nogil:
    """Of a stream whose units have one input and one output. Other callers change those fields."""
    return Workload(kernels_for(instruction_set, double_precision),
                    costs_for(instruction_set, double_precision), taps, max(samples_in, 1),
                    max(samples_out, 1), units, 1, 1, 1, planes, False, 0, False)


# A workload that the profiler can ask about.
@cython.final
cdef class StreamWorkload:
    cdef Workload work
