"""What is to be summed: see job.pxd."""

cimport cython
cimport numpy as cnp

from .._engine.arrays cimport describe_type
from .._engine.costs cimport costs_for
from .._engine.dispatch cimport current_set, kernels_for
from .._engine.padding cimport padding_with_fill
from .csrc cimport fl_stencil_kernels_for

cnp.import_array()

cdef enum:
    SHORT_LINE = 160    # shorter lines are summed side by side: see bench/test_compat_images.py


@cython.final
cdef class Job:
    pass


cdef inline Index distance(const Axis* axis) noexcept:
    return abs(axis.x_stride) + abs(axis.y_stride)


cdef void insert(Axis* axes, int count, Axis new, int direction) noexcept:
    """Keep `axes` in order of their distance: rising if `direction` is 1, and falling if -1."""
    while count and direction * (distance(&axes[count - 1]) - distance(&new)) > 0:
        axes[count] = axes[count - 1]
        count -= 1
    axes[count] = new


cdef inline Axis channel_axis(Job job, int axis) noexcept:
    cdef cnp.ndarray x = job.x, y = job.y
    return Axis(x.shape[axis], y.shape[axis], x.strides[axis], y.strides[axis], 1, 0, NULL, 0)


cdef int add_filtered_axes(Job job, tuple axes, tuple before) except -1:
    cdef cnp.ndarray kernel
    cdef Axis axis
    cdef int i, place
    if len(axes) >= MOST_TILE_AXES:
        raise ValueError(f"a kernel may span at most {MOST_TILE_AXES - 1} axes")
    job.size = 1
    for i in reversed(range(len(axes))):
        axis = channel_axis(job, axes[i])
        axis.before = before[i]
        if job.kind == MEAN:    # each step also takes away the sample before the window
            axis.reach, axis.before = <Index>job.weights + 1, axis.before + 1
        else:
            kernel = job.weights if job.kind == DENSE else job.weights[i]
            axis.weights = <const double*>cnp.PyArray_DATA(kernel)
            axis.reach = kernel.shape[i if job.kind == DENSE else 0]
            axis.weight_stride = job.size if job.kind == DENSE else 1
        job.size = <Index>min(<double>job.size * axis.reach, 2.0 ** 40)
        insert(job.axes, job.filtered, axis, -1)
        job.filtered += 1
    # Lanes lie along the last axis, so those of one output, such as a complex number's parts, go
    # further out.
    for i in range(2, job.filtered):
        place = i
        while place > 1 and job.axes[place].y_size == 1 < job.axes[place - 1].y_size:
            job.axes[place], job.axes[place - 1] = job.axes[place - 1], job.axes[place]
            place -= 1
    return 0


cdef int add_channel_axes(Job job, tuple filtered) except -1:
    cdef Axis* axes = job.axes + job.filtered
    cdef int axis, count = 0
    for axis in range(job.x.ndim):
        if job.y.shape[axis] > 1 and axis not in filtered:
            insert(axes, count, channel_axis(job, axis), 1)
            count += 1
    while (count > 1 and axes[1].x_stride == axes[0].x_stride * axes[0].x_size
           and axes[1].y_stride == axes[0].y_stride * axes[0].y_size):
        axes[0].x_size = axes[0].y_size = axes[0].y_size * axes[1].y_size   # they are one run
        count -= 1
        for axis in range(1, count):
            axes[axis] = axes[axis + 1]
    job.axis_count = job.filtered + count
    # Channels that are not side by side must be transposed, which repays where lanes cannot lie
    # along the filtered axis.
    job.channels_join = count and (
        abs(axes[0].x_stride) < abs(job.axes[job.filtered - 1].x_stride)
        or job.filtered == 1 and (job.kind == MEAN or job.axes[0].y_size < SHORT_LINE))
    return 0


cdef Job new_job(cnp.ndarray x, cnp.ndarray y, weights, tuple axes, tuple before, Padding padding,
                 bint double_precision):
    cdef Job job = Job.__new__(Job)
    cdef int instruction_set = current_set()
    job.x, job.y, job.padding, job.weights = x, y, padding, weights
    describe_type(&job.x_type, x, "x")
    describe_type(&job.y_type, y, "out")
    job.in_place = cnp.PyArray_DATA(x) == cnp.PyArray_DATA(y)
    job.kernels = kernels_for(instruction_set, double_precision)
    job.stencil_kernels = fl_stencil_kernels_for(instruction_set, double_precision)
    job.costs = costs_for(instruction_set, double_precision)
    job.kind = DENSE if cnp.PyArray_Check(weights) else MEAN
    if type(weights) is tuple:
        job.kind = SEPARABLE
    job.method, job.workers = "auto", 1
    add_filtered_axes(job, axes, before)
    add_channel_axes(job, axes)
    return job


def job_for(cnp.ndarray x not None, cnp.ndarray y not None, weights, tuple axes, tuple before, *,
            str padding, bint double_precision, double fill=0, bint flush_subnormals=False,
            bint guarded=False):
    """As `new_job`. `padding` may also be "constant", with the value `fill`."""
    cdef Job job = new_job(x, y, weights, axes, before, padding_with_fill(padding, fill),
                           double_precision)
    job.flush_subnormals, job.rounding = flush_subnormals, GUARDED if guarded else FREE
    return job
