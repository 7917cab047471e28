# The one path from arrays to kernels: type, axis, strides and broadcasting.
#
# Every axis but time is a channel axis. The channel axes of the signal and of the taps broadcast
# as in NumPy, and the result has its time at the same `axis`. A complex channel is two rows of
# real samples; a real one is one.

cdef enum:
    MAX_AXES = 64

cdef struct Operand:
    char* data
    Index length, stride    # along time; the stride is in bytes
    Index part_bytes        # of a real sample, or of half a complex one
    fl_type type
    int parts               # 2 if complex
    bint swapped, aligned
    int axes                # channel axes
    Index shape[MAX_AXES]
    Index strides[MAX_AXES]

cdef struct ChannelAxis:
    Index size
    Index x_stride, y_stride        # bytes
    Index filter_step, channel_step  # indices, in C order

cdef struct Layout:
    Operand x, y
    Index channels
    int axes
    ChannelAxis axis[MAX_AXES + 1]  # none of size 1, unless alone; the last has the least stride

# Neighbours along a layout's last axis, which are moved together.
cdef struct Group:
    char* x
    char* y
    Index size, filter, channel
    const ChannelAxis* axis


cdef inline cnp.ndarray as_array(values, str name):
    if cnp.PyArray_CheckExact(values):
        return <cnp.ndarray>values
    masked = sys.modules.get("numpy.ma")
    if masked is not None and masked.is_masked(values):
        raise TypeError(f"{name} has masked values: fill them first, as in {name}.filled(np.nan)")
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


cdef int describe_type(Operand* operand, cnp.ndarray array, str name) except -1:
    cdef int number = cnp.PyArray_TYPE(array)
    operand.parts = 2 if number == cnp.NPY_CFLOAT or number == cnp.NPY_CDOUBLE else 1
    operand.part_bytes = cnp.PyArray_ITEMSIZE(array) >> (operand.parts - 1)
    if number == cnp.NPY_FLOAT or number == cnp.NPY_CFLOAT:
        operand.type = FL_FLOAT32
    elif number == cnp.NPY_DOUBLE or number == cnp.NPY_CDOUBLE:
        operand.type = FL_FLOAT64
    elif number == cnp.NPY_FLOAT16:
        operand.type = FL_FLOAT16
    elif number == cnp.NPY_BOOL:
        operand.type = FL_BOOL
    elif cnp.PyTypeNum_ISINTEGER(number):
        operand.type = <fl_type>(<int>FL_INT8 + 2 * trailing_zeros(operand.part_bytes)
                                 + cnp.PyTypeNum_ISUNSIGNED(number))
    else:
        raise TypeError(
            f"{name} has dtype {array.dtype}: convert it to float32, float64, complex64 or "
            "complex128 (integers, bool and float16 work too)"
        )
    operand.swapped = cnp.PyArray_ISBYTESWAPPED(array)
    operand.aligned = cnp.PyArray_ISALIGNED(array)
    return 0


cdef int describe(Operand* operand, cnp.ndarray array, Index axis, str name) except -1:
    cdef int dimensions = cnp.PyArray_NDIM(array), i
    describe_type(operand, array, name)
    if dimensions == 0:
        raise ValueError(f"{name} is the single number {array}: pass a sequence, as in [{array}]")
    if not -dimensions <= axis < dimensions:
        raise np.exceptions.AxisError(
            f"axis={axis} is out of range for {name} of shape {(<object>array).shape}: "
            f"use {-dimensions} to {dimensions - 1}"
        )
    if axis < 0:
        axis += dimensions
    operand.data = cnp.PyArray_BYTES(array)
    operand.length = cnp.PyArray_DIM(array, axis)
    operand.stride = cnp.PyArray_STRIDE(array, axis)
    operand.axes = dimensions - 1
    for i in range(operand.axes):
        operand.shape[i] = cnp.PyArray_DIM(array, i + (i >= axis))
        operand.strides[i] = cnp.PyArray_STRIDE(array, i + (i >= axis))
    return 0


cdef tuple channel_shape(const Operand* operand):
    return tuple([operand.shape[i] for i in range(operand.axes)])


cdef inline Index channel_count(const Operand* operand) noexcept nogil:
    cdef Index count = 1
    cdef int i
    for i in range(operand.axes):
        count *= operand.shape[i]
    return count


cdef inline bint needs_double(const Operand* x) noexcept nogil:
    return x.type != FL_FLOAT32 and x.type != FL_FLOAT16


cdef inline int result_type(bint double_precision, int parts) noexcept nogil:
    if double_precision:
        return cnp.NPY_CDOUBLE if parts == 2 else cnp.NPY_DOUBLE
    return cnp.NPY_CFLOAT if parts == 2 else cnp.NPY_FLOAT


cdef inline Index size_from_end(const Operand* operand, int back) noexcept nogil:
    return operand.shape[operand.axes - back] if back <= operand.axes else 1


cdef int result_shape(cnp.npy_intp* shape, const Operand* x, const Operand* taps, Index axis,
                      Index length) except -1:
    """Fill in the shape of a result with `length` samples, and return its number of axes."""
    cdef int axes = max(x.axes, taps.axes), i
    cdef Index signal_size, taps_size
    if axis < 0:
        axis += axes + 1
    shape[axis] = length
    for i in range(axes):
        signal_size, taps_size = size_from_end(x, axes - i), size_from_end(taps, axes - i)
        if signal_size != taps_size and signal_size != 1 and taps_size != 1:
            raise ValueError(
                f"the taps' channels {channel_shape(taps)} do not broadcast with the signal's "
                f"{channel_shape(x)}: give taps their time along the same axis as the signal, and "
                "one filter or one for each channel"
            )
        shape[i + (i >= axis)] = taps_size if signal_size == 1 else signal_size
    return axes + 1


cdef cnp.ndarray make_result(out, const Operand* x, const Operand* taps, Index axis, Index length,
                             int number):
    """A new array for the result, or `out` once it is known to fit."""
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef int dimensions = result_shape(shape, x, taps, axis, length), i
    if out is None:
        return cnp.PyArray_EMPTY(dimensions, shape, number, 0)
    if not cnp.PyArray_Check(out):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    cdef cnp.ndarray array = <cnp.ndarray>out
    if cnp.PyArray_TYPE(array) != number:
        wanted = cnp.PyArray_DescrFromType(number)
        raise TypeError(f"out has dtype {out.dtype}, but the result is {wanted}: make out {wanted}")
    cdef bint fits = cnp.PyArray_NDIM(array) == dimensions
    for i in range(dimensions):
        fits = fits and cnp.PyArray_DIM(array, i) == shape[i]
    if not fits:
        wanted = tuple([shape[i] for i in range(dimensions)])
        raise ValueError(f"out has shape {out.shape}: make it the result's shape, {wanted}")
    if not cnp.PyArray_ISWRITEABLE(array):
        raise ValueError("out is read-only: pass a writable array")
    for i in range(dimensions):
        if shape[i] > 1 and cnp.PyArray_STRIDE(array, i) == 0 and cnp.PyArray_SIZE(array):
            raise ValueError(f"out repeats its memory along axis {i}: pass a copy of it")
    return array


cdef void lay_out(Layout* layout, const Operand* taps) noexcept nogil:
    """Pair up the channels of layout.x, layout.y and the taps."""
    cdef Index filters = 1
    cdef int back, i, inner = 0
    cdef ChannelAxis* axis
    layout.channels = 1
    layout.axes = 0
    for back in range(1, layout.y.axes + 1):
        if size_from_end(&layout.y, back) == 1:
            continue
        axis = &layout.axis[layout.axes]
        layout.axes += 1
        axis.size = size_from_end(&layout.y, back)
        axis.y_stride = layout.y.strides[layout.y.axes - back]
        axis.x_stride = 0
        if size_from_end(&layout.x, back) != 1:
            axis.x_stride = layout.x.strides[layout.x.axes - back]
        axis.filter_step = filters if size_from_end(taps, back) != 1 else 0
        axis.channel_step = layout.channels
        filters *= size_from_end(taps, back)
        layout.channels *= axis.size
    if layout.axes == 0:
        layout.axis[0] = ChannelAxis(1, 0, 0, 0, 0)
        layout.axes = 1
    for i in range(1, layout.axes):
        if reach(&layout.axis[i]) < reach(&layout.axis[inner]):
            inner = i
    layout.axis[inner], layout.axis[layout.axes - 1] = (
        layout.axis[layout.axes - 1], layout.axis[inner])


cdef inline double reach(const ChannelAxis* axis) noexcept nogil:
    return fabs(axis.x_stride) + fabs(axis.y_stride)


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


cdef Overlap overlap_of(const Layout* layout) noexcept nogil:
    """IN_PLACE means that each output lies on the input of the same channel and time."""
    cdef char* low[2]
    cdef char* high[2]
    cdef int i
    bounds(&layout.x, &low[0], &high[0])
    bounds(&layout.y, &low[1], &high[1])
    if high[0] <= low[1] or high[1] <= low[0]:
        return APART
    if (layout.x.data != layout.y.data or layout.x.stride != layout.y.stride
            or layout.x.parts * layout.x.part_bytes != layout.y.parts * layout.y.part_bytes):
        return TANGLED
    for i in range(layout.axes):
        if layout.axis[i].x_stride != layout.axis[i].y_stride:
            return TANGLED
    return IN_PLACE


cdef bint may_collide(x, y):
    try:
        return np.shares_memory(x, y, max_work=10_000)
    except np.exceptions.TooHardError:
        return True


cdef cnp.ndarray connect(Layout* layout, cnp.ndarray x, cnp.ndarray y, const Operand* taps,
                         Index axis, bint* in_place):
    """Complete a layout whose x is described. Returns x, or a copy if y would trample on it."""
    describe(&layout.y, y, axis, "out")
    lay_out(layout, taps)
    cdef Overlap overlap = overlap_of(layout)
    in_place[0] = overlap == IN_PLACE
    if overlap == TANGLED and may_collide(x, y):
        x = x.copy()
        describe(&layout.x, x, axis if layout.x.axes else 0, "x")
        lay_out(layout, taps)
    return x


cdef inline fl_type own_type(const fl_kernels* kernels) noexcept nogil:
    return FL_FLOAT32 if kernels.sample_bytes == 4 else FL_FLOAT64


cdef inline bint is_native(const Operand* operand, const fl_kernels* kernels) noexcept nogil:
    return operand.type == own_type(kernels) and operand.aligned and not operand.swapped


cdef inline bint is_plain(const Operand* operand, const fl_kernels* kernels) noexcept nogil:
    """Whether kernels can use an operand's channels where they lie."""
    return (operand.parts == 1 and operand.stride == kernels.sample_bytes
            and is_native(operand, kernels))


cdef void move_rows(const fl_kernels* kernels, bint inward, const Operand* operand, char* data,
                    Index frames, Index channels, Index channel_stride, char* rows, Index pitch,
                    int rows_per_channel) noexcept nogil:
    """Gather frames of some channels into rows `pitch` samples apart, or scatter them back.

    Real samples gathered for a complex result get a second row of zeros.
    """
    cdef fl_view view = fl_view(data, frames, channels, operand.stride, channel_stride,
                                operand.type, operand.swapped)
    cdef Index row_bytes = pitch * kernels.sample_bytes, views = 1, i
    if operand.parts == 2:
        view.channel_stride = operand.part_bytes
        view.channels = 2 * channels
        if channel_stride != 2 * operand.part_bytes:
            view.channels, views = 2, channels
    elif rows_per_channel == 2:
        pitch *= 2
        for i in range(channels):
            memset(rows + (2 * i + 1) * row_bytes, 0, frames * kernels.sample_bytes)
    for i in range(views):
        view.data = data + i * channel_stride
        if inward:
            kernels.gather(&view, rows + 2 * i * row_bytes, pitch)
        else:
            kernels.scatter(&view, rows + 2 * i * row_bytes, pitch)


def checked_array(values, axis, str name):
    """`values` as an array of a supported type that has the axis."""
    cdef Operand operand
    cdef cnp.ndarray array = as_array(values, name)
    describe(&operand, array, whole_number(axis, "axis"), name)
    return array


def working_type(x):
    """The type in which an array is filtered, before complex taps have their say."""
    cdef Operand operand
    describe_type(&operand, x, "x")
    return cnp.PyArray_DescrFromType(result_type(needs_double(&operand), operand.parts))
