"""Pairing the channels of the input, the taps and the output."""

from .arrays cimport describe, size_from_end
from .results cimport may_collide

cnp.import_array()

cdef enum:
    LARGEST_BANK = 512  # outputs that share an input; a larger bank is cut into equal ones


cdef inline double reach(const ChannelAxis* axis) noexcept nogil:
    return fabs(axis.x_stride) + fabs(axis.y_stride)


cdef inline int bank_axis(const Layout* layout) noexcept nogil:
    """The longest axis along which x is broadcast, counted from the end, or 0."""
    cdef int back, best = 0
    cdef Index longest = 1
    for back in range(1, layout.y.axes + 1):
        if size_from_end(&layout.x, back) == 1 and size_from_end(&layout.y, back) > longest:
            best, longest = back, size_from_end(&layout.y, back)
    return best


cdef void take_bank(Layout* layout, ChannelAxis* axis) noexcept nogil:
    """Make banks of neighbours along an axis, which is left to count the banks."""
    cdef Index size = min(axis.size, <Index>LARGEST_BANK)
    while axis.size % size:
        size -= 1
    if size > 1:
        layout.wiring, layout.output_stride = Wiring(1, size, axis.filter_step), axis.y_stride
        axis.size //= size
        axis.y_stride *= size
        axis.filter_step *= size


cdef inline bint continues(const ChannelAxis* outer, const ChannelAxis* inner) noexcept nogil:
    return (outer.x_stride == inner.size * inner.x_stride
            and outer.y_stride == inner.size * inner.y_stride
            and outer.filter_step == inner.size * inner.filter_step)


cdef inline void broadcast(Layout* layout, const Operand* taps) noexcept nogil:
    cdef Index filters = 1
    cdef int back
    cdef ChannelAxis* axis
    for back in range(1, layout.y.axes + 1):
        axis = &layout.axis[layout.axes]
        axis.size = size_from_end(&layout.y, back)
        axis.y_stride = layout.y.strides[layout.y.axes - back]
        axis.x_stride = 0
        if size_from_end(&layout.x, back) != 1:
            axis.x_stride = layout.x.strides[layout.x.axes - back]
        axis.filter_step = filters if size_from_end(taps, back) != 1 else 0
        axis.channel_step = layout.channels
        filters *= size_from_end(taps, back)
        if back == layout.bank:
            take_bank(layout, axis)
        layout.channels *= axis.size
        if layout.axes and continues(axis, axis - 1):
            layout.axis[layout.axes - 1].size *= axis.size
        elif axis.size != 1:
            layout.axes += 1


cdef void lay_out(Layout* layout, const Operand* taps, Pairing pairing) noexcept nogil:
    cdef int i, inner = 0
    layout.channels, layout.axes, layout.wiring = 1, 0, Wiring(1, 1, 1)
    layout.input_stride = layout.output_stride = layout.bank = 0
    if pairing == MATRIX:
        layout.wiring = Wiring(taps.shape[1], taps.shape[0], taps.shape[1])
        layout.input_stride, layout.output_stride = layout.x.strides[0], layout.y.strides[0]
    elif layout.y.axes:
        layout.bank = bank_axis(layout) if pairing == BANKS else 0
        broadcast(layout, taps)
    if layout.axes == 0:
        layout.axis[0] = ChannelAxis(1, 0, 0, 0, 0)
        layout.axes = 1
    for i in range(1, layout.axes):
        if reach(&layout.axis[i]) < reach(&layout.axis[inner]):
            inner = i
    if inner != layout.axes - 1:
        layout.axis[inner], layout.axis[layout.axes - 1] = (
            layout.axis[layout.axes - 1], layout.axis[inner])


cdef enum Overlap:
    APART, IN_PLACE, TANGLED


cdef inline void bounds(const Operand* operand, char** low, char** high) noexcept nogil:
    cdef Index extent = (operand.length - 1) * operand.stride
    cdef int i
    low[0] = operand.data + min(extent, 0)
    high[0] = operand.data + max(extent, 0) + operand.parts * operand.part_bytes
    for i in range(operand.axes):
        extent = (operand.shape[i] - 1) * operand.strides[i]
        low[0] += min(extent, 0)
        high[0] += max(extent, 0)


cdef bint channels_keep_apart(const Layout* layout) noexcept nogil:
    """For x and y with the same strides: whether no channel of either meets another's.

    That is so if each stride clears all that the smaller ones reach."""
    cdef const Operand* y = &layout.y
    cdef Index sizes[MAX_AXES + 1]
    cdef Index steps[MAX_AXES + 1]
    cdef Index reached
    cdef int i, j
    for i in range(y.axes):
        sizes[i], steps[i] = y.shape[i], max(y.strides[i], -y.strides[i])
    sizes[y.axes], steps[y.axes] = max(layout.x.length, y.length), max(y.stride, -y.stride)
    for i in range(y.axes + 1):
        reached = y.parts * y.part_bytes
        for j in range(y.axes + 1):
            if j != i and steps[j] <= steps[i]:
                reached += (sizes[j] - 1) * steps[j]
        if sizes[i] > 1 and steps[i] < reached:
            return False
    return True


cdef inline Overlap overlap_of(const Layout* layout) noexcept nogil:
    cdef char* low[2]
    cdef char* high[2]
    cdef int i
    bounds(&layout.x, &low[0], &high[0])
    bounds(&layout.y, &low[1], &high[1])
    if high[0] <= low[1] or high[1] <= low[0]:
        return APART
    if (layout.x.data != layout.y.data or layout.x.stride != layout.y.stride
            or layout.x.parts * layout.x.part_bytes != layout.y.parts * layout.y.part_bytes
            or layout.wiring.inputs != layout.wiring.outputs
            or layout.input_stride != layout.output_stride):
        return TANGLED
    for i in range(layout.axes):
        if layout.axis[i].x_stride != layout.axis[i].y_stride:
            return TANGLED
    return IN_PLACE if channels_keep_apart(layout) else TANGLED


cdef cnp.ndarray connect(Layout* layout, cnp.ndarray x, cnp.ndarray y, const Operand* taps,
                         Pairing pairing, Index axis, bint* in_place):
    describe(&layout.y, y, axis, "out")
    lay_out(layout, taps, pairing)
    cdef Overlap overlap = overlap_of(layout)
    in_place[0] = overlap == IN_PLACE
    if overlap == TANGLED and may_collide(x, y):
        x = x.copy()
        describe(&layout.x, x, axis if layout.x.axes else 0, "x")
        lay_out(layout, taps, pairing)
    return x
