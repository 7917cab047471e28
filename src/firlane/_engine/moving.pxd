# The one way in and the one way out. Loading turns the caller's samples, of any type, stride and
# padding, into rows of the working type. Storing turns rows into any type and stride: integers are
# rounded half to even and saturated, and NaN becomes 0. Neither knows any maths.
#
# All distances here are in bytes.
from .arrays cimport Operand
from .base cimport Index
from .csrc cimport fl_kernels
from .padding cimport Padding


# Evenly spaced channels of an operand, where they lie. `data` is frame 0 of the first.
cdef struct Channels:
    const Operand* operand
    char* data
    Index count, stride

# Rows of the kernels' type. With two planes, a channel is a row of real parts and then a row of
# imaginary ones. A plane that only one side has is filled with zeros.
cdef struct Buffer:
    const fl_kernels* kernels
    char* data
    Index row_bytes
    int planes

# The frames from `first` to `end`, which lie at the start of the rows. Only with a `padding`, which
# may otherwise be NULL, may they reach beyond the operand's ends.
cdef void load(Buffer to, Channels x, Index first, Index end, const Padding* padding) noexcept nogil
cdef void store(Channels y, Index first, Index end, Buffer rows) noexcept nogil


# One axis of a box of samples.
cdef struct Extent:
    Index length, stride    # of the whole array
    Index first, count      # of the box
    Index pitch             # between neighbours in the buffer; one sample, along the last axis

# The same for a box with any number of axes, padded along each. `origin` is the array's first
# sample, and the operand gives only its type. Axes that continue each other are moved as one.
#
# A box is of real numbers. Take complex ones a plane at a time (with zeros around the imaginary
# one, if the padding is CONSTANT), or as pairs, by one more axis.
cdef void load_box(const fl_kernels* kernels, char* to, const Operand* x, char* origin,
                   const Extent* axes, int axis_count, const Padding* padding) noexcept nogil
cdef void store_box(const fl_kernels* kernels, char* source, const Operand* y, char* origin,
                    const Extent* axes, int axis_count) noexcept nogil


cdef inline Channels only_channel(const Operand* operand, char* data) noexcept nogil:
    return Channels(operand, data, 1, 0)
