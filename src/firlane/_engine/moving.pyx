"""Loading and storing.

Along each axis, a padded box is a few runs of evenly spaced samples: the array's own, mirror images
of them, or a constant. One run from each axis makes a block, which a kernel moves.
"""

cimport numpy as cnp
from libc.string cimport memset

from .arrays cimport MAX_AXES, describe, describe_type, needs_double, own_type, result_type
from .base cimport trailing_zeros
from .csrc cimport FL_FLOAT64, fl_view
from .dispatch cimport current_set, kernels_for
from .padding cimport CONSTANT, ZEROS, Run, padding_with_fill, run_at

import numpy as np

from .results import new_result

cnp.import_array()

cdef enum:
    PIECE_SAMPLES = 512     # of odd padding, which is summed on the stack

cdef enum Action:
    LOAD, STORE, FILL

# A box on its way, with the run that each axis has reached.
cdef struct Walk:
    const fl_kernels* kernels
    const Operand* operand
    char* origin
    const Padding* padding
    const Extent* axes
    int axis_count
    Run runs[MAX_AXES + 2]

cdef struct Span:
    Index count, stride, pitch


cdef inline Index in_samples(const fl_kernels* kernels, Index size) noexcept nogil:
    return size >> trailing_zeros(kernels.sample_bytes)


cdef int merge_spans(Span* spans, const Walk* walk, Action action) noexcept nogil:
    """The block's axes from the last on, without those that continue the one after. Returns how
    many are left, which is two at least."""
    cdef int count = 0, axis
    cdef Span span
    cdef Span* inner = NULL
    for axis in reversed(range(walk.axis_count)):
        span = Span(walk.runs[axis].count,
                    0 if action == FILL else walk.runs[axis].step * walk.axes[axis].stride,
                    walk.axes[axis].pitch)
        if inner and span.pitch == inner.count * inner.pitch and (
                inner.count == 1 or span.stride == inner.count * inner.stride):
            inner.stride = span.stride if inner.count == 1 else inner.stride
            inner.count *= span.count
        elif not inner or span.count > 1:
            inner = &spans[count]
            inner[0] = span
            count += 1
    spans[count] = Span(1, 0, 0)
    return max(count, 2)


cdef void move_spans(const Walk* walk, const Span* spans, int count, char* data, char* rows,
                     Action action) noexcept nogil:
    cdef const Span* outer = &spans[count - 1]
    cdef Index i
    if count > 2:
        for i in range(outer.count):
            move_spans(walk, spans, count - 1, data + i * outer.stride, rows + i * outer.pitch,
                       action)
        return
    cdef fl_view view = fl_view(data, spans.count, outer.count, spans.stride, outer.stride,
                                walk.operand.type, walk.operand.swapped)
    if action == FILL and walk.padding.kind != CONSTANT:
        for i in range(outer.count):
            memset(rows + i * outer.pitch, 0, spans.count * spans.pitch)
    elif action == STORE:
        walk.kernels.scatter(&view, rows, in_samples(walk.kernels, outer.pitch))
    else:
        if action == FILL:
            view.data, view.type, view.swapped = <char*>&walk.padding.fill, FL_FLOAT64, False
        walk.kernels.gather(&view, rows, in_samples(walk.kernels, outer.pitch))


cdef void move_block(const Walk* walk, char* rows, Action action) noexcept nogil:
    cdef Span spans[MAX_AXES + 3]
    cdef char* data = walk.origin
    cdef int axis
    for axis in range(0 if action == FILL else walk.axis_count):
        data += walk.runs[axis].source * walk.axes[axis].stride
    move_spans(walk, spans, merge_spans(spans, walk, action), data, rows, action)


# Odd padding is a weighted sum of a run and of the array's two ends, along every axis that it has
# turned. That is added up in double precision, a piece at a time, so that flat signals stay flat.

cdef void add_terms(const Walk* walk, int axis, fl_view view, double weight,
                    double* sums) noexcept nogil:
    cdef const fl_kernels* wide = kernels_for(current_set(), True)
    cdef double term[PIECE_SAMPLES]
    if axis == walk.axis_count:
        wide.gather(&view, term, view.frames)
        wide.blend(term, weight, sums, 1, view.frames * view.channels)
        return
    cdef const Run* run = &walk.runs[axis]
    cdef const Extent* extent = &walk.axes[axis]
    cdef char* start = view.data
    view.channel_stride, view.frame_stride = view.frame_stride, 0   # the last two axes' are kept
    if run.firsts:  # an end of weight zero must not pass on a NaN
        add_terms(walk, axis + 1, view, weight * run.firsts, sums)
    if run.lasts:
        view.data = start + (extent.length - 1) * extent.stride
        add_terms(walk, axis + 1, view, weight * run.lasts, sums)
    view.data, view.frame_stride = start + run.source * extent.stride, run.step * extent.stride
    add_terms(walk, axis + 1, view, weight * run.sign, sums)


cdef void load_odd_piece(const Walk* walk, char* rows) noexcept nogil:
    cdef double sums[PIECE_SAMPLES]
    cdef int last = walk.axis_count - 1
    cdef fl_view view = fl_view(walk.origin, walk.runs[last].count,
                                walk.runs[last - 1].count if last else 1, 0, 0, walk.operand.type,
                                walk.operand.swapped)
    memset(sums, 0, view.frames * view.channels * sizeof(double))
    add_terms(walk, 0, view, 1, sums)
    view = fl_view(rows, view.frames, view.channels, walk.axes[last].pitch,
                   walk.axes[last - 1].pitch if last else 0, own_type(walk.kernels), False)
    kernels_for(current_set(), True).scatter(&view, sums, view.frames)


cdef void load_odd_block(Walk* walk, int axis, Index room, char* rows) noexcept nogil:
    """Cuts the axes from `axis` back, to pieces of `room` samples along the last two."""
    if axis < 0:
        load_odd_piece(walk, rows)
        return
    cdef Run whole = walk.runs[axis]
    cdef Run* part = &walk.runs[axis]
    cdef Index done = 0
    while done < whole.count:
        part.source, part.count = whole.source + done * whole.step, min(room, whole.count - done)
        load_odd_block(walk, axis - 1, room // part.count if axis == walk.axis_count - 1 else 1,
                       rows + done * walk.axes[axis].pitch)
        done += part.count
    part[0] = whole


cdef void fill_from(Walk* walk, int axis, char* rows) noexcept nogil:
    for axis in range(axis, walk.axis_count):
        walk.runs[axis].count = walk.axes[axis].count
    move_block(walk, rows, FILL)


cdef void load_runs(Walk* walk, int axis, bint turned, char* rows) noexcept nogil:
    """The loop that pads: every run along one axis, by every run along the later ones."""
    if axis == walk.axis_count:
        if turned:
            load_odd_block(walk, axis - 1, PIECE_SAMPLES, rows)
        else:
            move_block(walk, rows, LOAD)
        return
    cdef const Extent* extent = &walk.axes[axis]
    cdef Run* run = &walk.runs[axis]
    cdef Index at = extent.first, end = extent.first + extent.count
    while at < end:
        if not 0 <= at < extent.length and (walk.padding.kind in (ZEROS, CONSTANT)
                                            or extent.length == 0):
            run.count = (min(end, 0) if at < 0 else end) - at
            fill_from(walk, axis + 1, rows)
        else:
            run[0] = run_at(walk.padding.kind if walk.padding else ZEROS, extent.length, at)
            run.count = min(run.count, end - at)
            load_runs(walk, axis + 1, turned or run.firsts != 0 or run.lasts != 0, rows)
        at += run.count
        rows += run.count * extent.pitch


cdef inline bint start_walk(Walk* walk, const fl_kernels* kernels, const Operand* operand,
                            char* origin, const Extent* axes, int axis_count) noexcept nogil:
    """Returns whether the box has any samples."""
    cdef int axis
    walk.kernels, walk.operand, walk.origin = kernels, operand, origin
    walk.axes, walk.axis_count = axes, axis_count
    for axis in range(axis_count):
        if axes[axis].count <= 0:
            return False
    return True


cdef void load_box(const fl_kernels* kernels, char* to, const Operand* x, char* origin,
                   const Extent* axes, int axis_count, const Padding* padding) noexcept nogil:
    cdef Walk walk
    if start_walk(&walk, kernels, x, origin, axes, axis_count):
        walk.padding = padding
        load_runs(&walk, 0, False, to)


cdef void store_box(const fl_kernels* kernels, char* source, const Operand* y, char* origin,
                    const Extent* axes, int axis_count) noexcept nogil:
    cdef Walk walk
    cdef int axis
    if start_walk(&walk, kernels, y, origin, axes, axis_count):
        for axis in range(axis_count):
            walk.runs[axis] = Run(axes[axis].first, 1, axes[axis].count, 1, 0, 0)
        move_block(&walk, source, STORE)


# Channels along time are a box too. But most calls are for a few of an operand's own frames, or for
# zeros around them, and those take a short cut to the kernels.

cdef inline void move_frames(const Buffer* rows, const Channels* channels, Index first, Index count,
                             char* at, Action action) noexcept nogil:
    cdef const Operand* operand = channels.operand
    cdef fl_view view = fl_view(channels.data + first * operand.stride, count, channels.count,
                                operand.stride, channels.stride, operand.type, operand.swapped)
    cdef Index pitch = in_samples(rows.kernels, rows.row_bytes), views = 1
    if operand.parts == 1 or rows.planes == 1:
        pitch *= rows.planes
    elif channels.stride == 2 * operand.part_bytes:     # all the planes are evenly spaced
        view.channels, view.channel_stride = 2 * channels.count, operand.part_bytes
    else:
        view.channels, view.channel_stride, views = 2, operand.part_bytes, channels.count
    for _ in range(views):
        if action == LOAD:
            rows.kernels.gather(&view, at, pitch)
        else:
            rows.kernels.scatter(&view, at, pitch)
        view.data += channels.stride
        at += 2 * rows.row_bytes


cdef inline void clear_rows(char* at, Index rows, Index row_bytes, Index size) noexcept nogil:
    cdef Index row
    for row in range(rows if size > 0 else 0):
        memset(at + row * row_bytes, 0, size)


cdef void load_beyond(const Buffer* to, const Channels* x, Index first, Index end, char* at,
                      const Padding* padding) noexcept nogil:
    cdef const Operand* operand = x.operand
    cdef Index size = to.kernels.sample_bytes
    cdef Extent axes[3]
    if padding.kind in (ZEROS, CONSTANT):
        clear_rows(at, x.count * to.planes, to.row_bytes, (end - first) * size)
    if padding.kind != ZEROS:
        axes[0] = Extent(2, operand.part_bytes, 0,
                         1 if padding.kind == CONSTANT else operand.parts, to.row_bytes)
        axes[1] = Extent(x.count, x.stride, 0, x.count, to.planes * to.row_bytes)
        axes[2] = Extent(operand.length, operand.stride, first, end - first, size)
        load_box(to.kernels, at, operand, x.data, axes, 3, padding)


cdef void load(Buffer to, Channels x, Index first, Index end,
               const Padding* padding) noexcept nogil:
    cdef Index size = to.kernels.sample_bytes
    cdef Index inside = min(max(first, 0), end), beyond = max(min(end, x.operand.length), inside)
    if to.planes > x.operand.parts:
        clear_rows(to.data + to.row_bytes, x.count, 2 * to.row_bytes, (end - first) * size)
    if first < inside:
        load_beyond(&to, &x, first, inside, to.data, padding)
    if inside < beyond:
        move_frames(&to, &x, inside, beyond - inside, to.data + (inside - first) * size, LOAD)
    if beyond < end:
        load_beyond(&to, &x, beyond, end, to.data + (beyond - first) * size, padding)


cdef void store(Channels y, Index first, Index end, Buffer rows) noexcept nogil:
    cdef Index channel, frame
    cdef char* imaginary
    if first < end:
        move_frames(&rows, &y, first, end - first, rows.data, STORE)
    for channel in range(y.count if y.operand.parts > rows.planes else 0):
        imaginary = y.data + channel * y.stride + y.operand.part_bytes
        for frame in range(first, end):
            memset(imaginary + frame * y.operand.stride, 0, y.operand.part_bytes)


cdef int whole_box(Extent* axes, cnp.ndarray array, cnp.ndarray plane) noexcept:
    """The box of all of an array, for a contiguous plane with as many axes."""
    cdef Index pitch = cnp.PyArray_ITEMSIZE(plane)
    cdef int axis
    axes[0] = Extent(1, 0, 0, 1, pitch)
    for axis in reversed(range(array.ndim)):
        axes[axis] = Extent(array.shape[axis], array.strides[axis], 0, plane.shape[axis], pitch)
        pitch *= plane.shape[axis]
    return max(array.ndim, 1)


def padded(x, Index first, Index end, Index axis, padding, double fill=0):
    """A copy of the frames of an array from `first` to `end`, which may lie beyond its ends."""
    cdef Padding rule = padding_with_fill(padding, fill)
    cdef Extent axes[MAX_AXES]
    cdef Operand signal
    cdef int plane
    rows = x.swapaxes(axis, -1)
    describe(&signal, rows, -1, "x")
    cdef bint double_precision = needs_double(&signal)
    cdef cnp.ndarray planes = new_result(
        (signal.parts, *rows.shape[:signal.axes], end - first),
        cnp.PyArray_DescrFromType(result_type(double_precision, 1)))
    whole_box(axes, rows, planes[0])
    axes[signal.axes].first = first
    for plane in range(signal.parts):
        load_box(kernels_for(current_set(), double_precision), cnp.PyArray_BYTES(planes[plane]),
                 &signal, signal.data + plane * signal.part_bytes, axes, signal.axes + 1, &rule)
        rule.fill = 0
    if signal.parts == 1:
        return planes[0].swapaxes(-1, axis)
    pairs = np.moveaxis(planes, 0, -1).copy()
    return pairs.view(np.result_type(pairs.dtype, np.complex64))[..., 0].swapaxes(-1, axis)


def converted(cnp.ndarray values not None, dtype, out=None):
    """An array of the working type as a result of `dtype`: new, or `out`."""
    cdef cnp.ndarray result = new_result((<object>values).shape, dtype, out), plane
    cdef Extent axes[MAX_AXES]
    cdef Operand y
    describe_type(&y, result, "out")
    if result.dtype.kind == "c":
        with np.errstate(over="ignore"):
            result[...] = values
        return result
    plane = np.array(values, np.float32 if values.dtype == np.float32 else np.float64, order="C")
    store_box(kernels_for(current_set(), plane.itemsize == 8), cnp.PyArray_BYTES(plane), &y,
              cnp.PyArray_BYTES(result), axes, whole_box(axes, result, plane))
    return result
