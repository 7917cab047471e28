# A call's result: its type, its shape, and the array itself, which is new or the caller's `out`.
cimport numpy as cnp

from .arrays cimport Operand
from .base cimport Index


cdef struct ResultType:
    int number              # NumPy's, for the result
    bint swapped            # a new result has the other byte order
    int parts               # 2 if the result is complex
    bint double_precision   # of the work

# The rule for `out_dtype`, which may be None. `filter_parts` is 2 for complex taps.
cdef ResultType type_of_result(const Operand* x, int filter_parts, out_dtype) except *

# A new array, or `out` once it is known to fit. `check_out` allocates nothing, and passes None.
cdef cnp.ndarray result_for(out, cnp.npy_intp* shape, int dimensions, ResultType type)
cdef int check_out(out, cnp.npy_intp* shape, int dimensions, ResultType type) except -1

# The same, with the shape that `arrays.result_shape` gives.
cdef cnp.ndarray broadcast_result(out, const Operand* x, const Operand* taps, Index axis,
                                  Index length, ResultType type)

# Fills in the shape of a matrix's result, and returns its number of axes. `name` is the signal's.
cdef int matrix_shape(cnp.npy_intp* shape, const Operand* x, const Operand* taps, Index axis,
                      Index length, str name) except -1

# Describes `out`, or for None a new result that is not made, whose `data` is then NULL.
cdef int describe_result(Operand* y, out, cnp.npy_intp* shape, int dimensions, Index axis,
                         ResultType type) except -1

# Whether writing to `out` could change x.
cdef bint may_collide(x, out) except -1
