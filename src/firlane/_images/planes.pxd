# An input and its output as a stack of planes, and the way between a plane and contiguous rows.
# It knows types, strides and padding, and leaves what is summed to others.
cimport numpy as cnp

from .._engine.arrays cimport MAX_AXES
from .._engine.base cimport Index
from .._engine.csrc cimport fl_kernels, fl_view
from .._engine.padding cimport Padding


cdef struct Axis:
    Index x_size, y_size, x_stride, y_stride    # strides are in bytes
    Index reach     # the kernel's size
    Index before    # output i sums the inputs from i - before on

# Rows and columns of a plane. On the input they may reach into the padding.
cdef struct Box:
    Index top, rows, left, columns


cdef class Planes:
    cdef Axis down, across      # from row to row, and along a row
    cdef bint transposed        # whether `down` is the kernel's second axis
    cdef bint in_place
    cdef Index count            # of planes
    cdef int stack_axes
    cdef Axis stack[MAX_AXES]
    cdef fl_view x, y           # the first sample and the type
    cdef Index x_item, y_item   # bytes
    cdef Padding padding

    cdef void transpose(self) noexcept
    cdef void isolate_lines(self) noexcept
    cdef void locate(self, Index plane, char** x, char** y) noexcept nogil
    cdef void stage(self, const fl_kernels* kernels, const char* x, Box box, char* to,
                    Index pitch) noexcept nogil
    cdef fl_view output(self, char* y, Box box, Index pitch) noexcept nogil


cdef Planes describe_planes(cnp.ndarray x, cnp.ndarray y, tuple axes, tuple reach, tuple before,
                            str padding, double fill)
