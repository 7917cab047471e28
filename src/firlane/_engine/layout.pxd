# Which channels of the input, the taps and the output belong together, and where they lie.
#
# A unit is the inputs and outputs that are filtered together, and so share their transforms: one of
# each for an ordinary channel, one input and many outputs for a bank, and all of a matrix.
cimport numpy as cnp
from libc.math cimport fabs

from .arrays cimport MAX_AXES, Operand
from .base cimport Index, divide_up


cdef enum Pairing:
    SEPARATE    # broadcasting, with each output channel a unit of its own
    BANKS       # broadcasting, with the outputs along one axis sharing an input where they can
    MATRIX      # the taps' channel axes are outputs by inputs

# The shape of a unit. The filter from its input i to its output o is o * filter_step + i on from
# its first filter.
cdef struct Wiring:
    Index inputs, outputs, filter_step

cdef struct ChannelAxis:
    Index size
    Index x_stride, y_stride            # bytes
    Index filter_step, channel_step     # among the filters and among the units, in C order

cdef struct Layout:
    Operand x, y
    Index channels                      # units
    Wiring wiring
    Index input_stride, output_stride   # bytes between a unit's inputs, and between its outputs
    int bank                            # the axis that banks lie along, from the end, or 0
    int axes
    ChannelAxis axis[MAX_AXES + 1]      # none of size 1, unless alone; the last is the closest

# Neighbouring units along a layout's last axis, which are moved together.
cdef struct Group:
    char* x
    char* y
    Index size, filter, channel         # the first unit's first filter, and its number
    const ChannelAxis* axis

# Fills in the rest of a layout whose x and y are described.
cdef void lay_out(Layout* layout, const Operand* taps, Pairing pairing) noexcept nogil

# The same for a layout whose x is described. Returns x, or a copy if y would trample on it.
# `in_place` tells whether each output lies on the input of the same channel and time, and no other.
cdef cnp.ndarray connect(Layout* layout, cnp.ndarray x, cnp.ndarray y, const Operand* taps,
                         Pairing pairing, Index axis, bint* in_place)


cdef inline bint is_single(const Wiring* wiring) noexcept nogil:
    return wiring.inputs == 1 and wiring.outputs == 1


cdef inline bint is_interleaved(const Layout* layout) noexcept nogil:
    """Whether neighbouring channels lie closer in memory than neighbouring samples."""
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    return (0 < fabs(axis.x_stride) < fabs(layout.x.stride)
            or 0 < fabs(axis.y_stride) < fabs(layout.y.stride))


cdef inline Index group_count(const Layout* layout, Index group_size) noexcept nogil:
    if layout.channels == 1:
        return 1
    cdef Index inner = layout.axis[layout.axes - 1].size
    return layout.channels // inner * divide_up(inner, group_size)


cdef inline void find_group(Group* group, const Layout* layout, Index group_size,
                            Index index) noexcept nogil:
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    cdef Index step = group_size, steps, at
    cdef int i
    group[0] = Group(layout.x.data, layout.y.data, min(group_size, axis.size), 0, 0, axis)
    for i in range(layout.axes - 1, -1, -1):
        if index == 0:
            break
        axis = &layout.axis[i]
        steps = divide_up(axis.size, step)
        at = index % steps * step
        index //= steps
        if axis == group.axis:
            group.size = min(group_size, axis.size - at)
        group.x += at * axis.x_stride
        group.y += at * axis.y_stride
        group.filter += at * axis.filter_step
        group.channel += at * axis.channel_step
        step = 1
