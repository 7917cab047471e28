# A stream's last call. The next one mostly has arrays of the same types, shapes and strides, and
# can then use the same job with new addresses, rather than check and lay out its arrays again.
cimport numpy as cnp

from firlane._engine.arrays cimport MAX_AXES, Operand
from firlane._engine.base cimport Index
from firlane._engine.pump cimport Job


cdef struct LastCall:
    bint valid
    bint had_out
    int number, flags, dimensions   # of the result
    Index x_low, x_high             # the bytes that each array spans, from its first sample
    Index y_low, y_high
    cnp.npy_intp shape[MAX_AXES + 1]
    cnp.npy_intp strides[MAX_AXES + 1]
    Job job


cdef inline void extent(const Operand* operand, Index* low, Index* high) noexcept nogil:
    cdef Index reach = (operand.length - 1) * operand.stride
    cdef int i
    low[0], high[0] = min(reach, 0), max(reach, 0) + operand.parts * operand.part_bytes
    for i in range(operand.axes):
        reach = (operand.shape[i] - 1) * operand.strides[i]
        low[0] += min(reach, 0)
        high[0] += max(reach, 0)


cdef inline void remember(LastCall* last, cnp.ndarray y, bint had_out) noexcept:
    """The job has been laid out for y."""
    cdef int i
    last.valid, last.had_out = not cnp.PyArray_ISBYTESWAPPED(y), had_out
    last.number, last.flags = cnp.PyArray_TYPE(y), cnp.PyArray_FLAGS(y)
    last.dimensions = cnp.PyArray_NDIM(y)
    for i in range(last.dimensions):
        last.shape[i], last.strides[i] = cnp.PyArray_DIM(y, i), cnp.PyArray_STRIDE(y, i)
    extent(&last.job.layout.x, &last.x_low, &last.x_high)
    extent(&last.job.layout.y, &last.y_low, &last.y_high)


cdef inline bint repeats_block(const LastCall* last, const Operand* x) noexcept nogil:
    """The stream has already seen that the block has its channels."""
    cdef const Operand* old = &last.job.layout.x
    cdef int i
    if not (last.valid and x.length == old.length and x.stride == old.stride and x.type == old.type
            and x.parts == old.parts and x.swapped == old.swapped and x.aligned == old.aligned):
        return False
    for i in range(x.axes):
        if x.strides[i] != old.strides[i]:
            return False
    return True


cdef inline bint repeats_out(const LastCall* last, const Operand* x, cnp.ndarray y) noexcept:
    cdef char* data = cnp.PyArray_BYTES(y)
    cdef int i
    if (cnp.PyArray_TYPE(y) != last.number or cnp.PyArray_FLAGS(y) != last.flags
            or cnp.PyArray_NDIM(y) != last.dimensions or cnp.PyArray_ISBYTESWAPPED(y)):
        return False
    for i in range(last.dimensions):
        if cnp.PyArray_DIM(y, i) != last.shape[i] or cnp.PyArray_STRIDE(y, i) != last.strides[i]:
            return False
    if last.job.in_place:
        return data == x.data
    return x.data + last.x_high <= data + last.y_low or data + last.y_high <= x.data + last.x_low
