"""An array as a stack of planes: see planes.pxd."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX

from .._engine.arrays cimport Operand, describe_type
from .._engine.csrc cimport FL_FLOAT64
from .._engine.padding cimport CONSTANT, ZEROS, PaddingKind, Run, padding_with_fill, run_at

cnp.import_array()


cdef inline Run run_from(Index at, Index size, PaddingKind kind) noexcept nogil:
    """As `run_at`, with a source of -1 for the constant."""
    if 0 <= at < size:
        return Run(at, 1, size - at, 1, 0, 0)
    if kind == CONSTANT:
        return Run(-1, 0, -at if at < 0 else PY_SSIZE_T_MAX, 1, 0, 0)
    return run_at(kind, size, at)


cdef inline fl_view flattened(fl_view view, Index pitch) noexcept nogil:
    """The view as one long row if its rows follow one another, both where they lie and staged."""
    if view.frames == pitch == 1:
        view.frame_stride = view.channel_stride
    if view.frames == pitch and view.channel_stride == pitch * view.frame_stride:
        view.frames, view.channels = pitch * view.channels, 1
    return view


@cython.final
@cython.no_gc
cdef class Planes:
    cdef void transpose(self) noexcept:
        self.down, self.across, self.transposed = self.across, self.down, not self.transposed

    cdef void isolate_lines(self) noexcept:
        """Make each column a plane of its own. The kernel must be one column wide."""
        self.stack[self.stack_axes] = self.across
        self.stack_axes += 1
        self.count *= self.across.y_size
        self.across = Axis(1, 1, 0, 0, 1, 0)

    cdef void locate(self, Index plane, char** x, char** y) noexcept nogil:
        cdef Index place
        cdef int axis
        x[0], y[0] = self.x.data, self.y.data
        for axis in reversed(range(self.stack_axes)):
            place = plane % self.stack[axis].y_size
            plane //= self.stack[axis].y_size
            x[0] += place * self.stack[axis].x_stride
            y[0] += place * self.stack[axis].y_stride

    cdef void stage(self, const fl_kernels* kernels, const char* x, Box box, char* to,
                    Index pitch) noexcept nogil:
        """Copy a box of the padded plane at `x` into rows of the kernels' type."""
        cdef Index row = 0, column
        cdef Run rows, columns
        cdef fl_view view
        while row < box.rows:
            rows = run_from(box.top + row, self.down.x_size, self.padding.kind)
            rows.count = min(rows.count, box.rows - row)
            column = 0
            while column < box.columns:
                columns = run_from(box.left + column, self.across.x_size, self.padding.kind)
                columns.count = min(columns.count, box.columns - column)
                if rows.source < 0 or columns.source < 0:
                    view = fl_view(<char*>&self.padding.fill, columns.count, rows.count, 0, 0,
                                   FL_FLOAT64, 0)
                else:
                    view = fl_view(
                        <char*>x + rows.source * self.down.x_stride
                        + columns.source * self.across.x_stride,
                        columns.count, rows.count, columns.step * self.across.x_stride,
                        rows.step * self.down.x_stride, self.x.type, self.x.swapped)
                view = flattened(view, pitch)
                kernels.gather(&view, to + (row * pitch + column) * kernels.sample_bytes, pitch)
                column += columns.count
            row += rows.count

    cdef fl_view output(self, char* y, Box box, Index pitch) noexcept nogil:
        """A box of the output plane at `y`, to be filled from rows `pitch` samples apart."""
        return flattened(
            fl_view(y + box.top * self.down.y_stride + box.left * self.across.y_stride, box.columns,
                    box.rows, self.across.y_stride, self.down.y_stride, self.y.type, 0), pitch)


cdef fl_view first_sample(cnp.ndarray array):
    cdef Operand operand
    describe_type(&operand, array, "the image")
    return fl_view(cnp.PyArray_BYTES(array), 1, 1, 0, 0, operand.type, operand.swapped)


cdef inline Index distance(Axis axis) noexcept:
    return abs(axis.x_stride) + abs(axis.y_stride)


cdef Axis axis_of(cnp.ndarray x, cnp.ndarray y, int axis, Index reach, Index before) noexcept:
    return Axis(x.shape[axis], y.shape[axis], x.strides[axis], y.strides[axis], reach, before)


cdef Planes describe_planes(cnp.ndarray x, cnp.ndarray y, tuple axes, tuple reach, tuple before,
                            str padding, double fill):
    """With one filtered axis, that is `down`. With two, rows lie along the nearer neighbours."""
    cdef Planes planes = Planes.__new__(Planes)
    cdef Axis* stack = planes.stack
    cdef Axis new
    cdef int axis, count = 0, place
    planes.x, planes.y = first_sample(x), first_sample(y)
    planes.x_item, planes.y_item = cnp.PyArray_ITEMSIZE(x), cnp.PyArray_ITEMSIZE(y)
    planes.in_place = planes.x.data == planes.y.data
    planes.padding = padding_with_fill(padding, fill)
    if planes.padding.kind == ZEROS:
        planes.padding = Padding(CONSTANT, 0)

    for axis in range(x.ndim):  # the other axes, the one with the nearest neighbours last
        if y.shape[axis] > 1 and axis not in axes:
            new, place = axis_of(x, y, axis, 1, 0), count
            while place and distance(stack[place - 1]) < distance(new):
                stack[place] = stack[place - 1]
                place -= 1
            stack[place] = new
            count += 1
    while (count > 1
           and stack[count - 2].x_stride == stack[count - 1].x_stride * stack[count - 1].x_size
           and stack[count - 2].y_stride == stack[count - 1].y_stride * stack[count - 1].y_size):
        count -= 1  # the last two are one run
        stack[count].x_size = stack[count].y_size = stack[count].y_size * stack[count - 1].y_size
        stack[count - 1] = stack[count]

    planes.down = axis_of(x, y, axes[0], reach[0], before[0])
    planes.across = Axis(1, 1, 0, 0, 1, 0)
    if len(axes) == 2:
        planes.across = axis_of(x, y, axes[1], reach[1], before[1])
        if distance(planes.down) < distance(planes.across):
            planes.transpose()
    elif count:
        count -= 1
        planes.across = stack[count]
    planes.stack_axes, planes.count = count, 1
    for axis in range(count):
        planes.count *= stack[axis].y_size
    return planes
