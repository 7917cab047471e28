"""Convolution of whole arrays: any window of the full result, by one filter, a bank or a matrix."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject

from firlane._engine.arrays cimport (
    Operand,
    as_array,
    copy_operand,
    describe,
    doubt_axis,
    make_matrix_result,
    make_result,
    needs_double,
    result_type,
)
from firlane._engine.base cimport Index, as_index, divide_up
from firlane._engine.convolver cimport Convolver, make_convolver, reset_channel
from firlane._engine.csrc cimport FL_FLOAT32, FL_FLOAT64
from firlane._engine.design cimport AUTO, BANK_LIMIT, DIRECT, Design, Method, Workload
from firlane._engine.dispatch cimport current_set
from firlane._engine.layout cimport (
    BANKS,
    MATRIX,
    SEPARATE,
    Group,
    Layout,
    connect,
    find_group,
    group_count,
    is_interleaved,
    is_single,
    lay_out,
)
from firlane._engine.padding cimport (
    CONSTANT,
    ZEROS,
    Padding,
    Window,
    padding_name,
    padding_named,
    padding_with_fill,
    window_of,
)
from firlane._engine.planner cimport choose_design, method_named, workload
from firlane._engine.prepared cimport Prepared, count_paths, load_unit, prepare_filter, prepare_room
from firlane._engine.pump cimport Job, Pump, group_size_for, make_pump, run_pump
from firlane._engine.runner cimport RELEASE_NANOSECONDS, Pacer, Tasks, worker_count
from firlane._engine.taps cimport (
    Taps,
    describe_matrix,
    describe_taps,
    fit_range,
    load_taps,
    taps_array,
)
from firlane._engine.transforms cimport Transforms, transforms_for

from .fastcall cimport METH_FASTCALL, PyCFunction, PyCFunction_New, PyMethodDef
from .stateless cimport filter_short_row, filter_without_state, has_short_rows, has_wide_frames

from sys import intern

from firlane._engine.arrays import LAST_AXIS

cnp.import_array()

cdef object last_axis = LAST_AXIS, one = 1, zeros = intern("zeros"), auto = intern("auto")

# A call's arguments, checked.
cdef struct Request:
    Window window
    Padding padding
    Index axis, workers
    Method method
    bint matrix, flush_subnormals


@cython.final
@cython.no_gc
cdef class HeldJob:
    """A job and its arrays, off the stack: after Ctrl-C, a worker can outlive the call."""
    cdef Job job
    cdef object arrays


@cython.final
@cython.no_gc
cdef class Convolution(Tasks):
    """A task starts a worker's convolver afresh, on the inputs that its first output needs."""
    cdef const Job* job
    cdef HeldJob held
    cdef Taps taps
    cdef Transforms transforms
    cdef Prepared shared    # None if units differ in their taps, which each worker then transforms
    cdef Index samples, group_size

    cdef int fill(self, const Design* design, bint sparse, Index workers) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef Index outputs = layout.y.length, segment = outputs, taps = self.taps.count, groups, hop
        self.nanoseconds = design.nanoseconds
        self.transforms = transforms_for(self.taps.kernels, design, self.taps.planes)
        if self.taps.filters == layout.wiring.inputs * layout.wiring.outputs:
            self.shared = prepare_filter(self.taps, self.transforms, &layout.wiring, sparse, NULL)
        elif design.method != DIRECT:
            fit_range(self.taps, 1)
        workers = self.useful_workers(workers)
        self.group_size = 1
        if is_interleaved(layout):
            self.group_size = group_size_for(design, &layout.wiring,
                                             layout.axis[layout.axes - 1].size, layout.y.parts)
        if self.job.in_place:   # segments would overwrite each other's input
            self.group_size = min(self.group_size, divide_up(layout.channels, workers))
        groups = group_count(layout, self.group_size)
        if workers > 1 and not self.job.in_place:
            segment = self.segment_for(workers, groups, outputs, 64 * taps)
            hop = self.transforms.hop
            if hop:     # a whole number of blocks, with the run-up
                segment += (hop - (segment + taps - 1) % hop) % hop
        return self.complete(workers, groups, outputs, segment)

    cdef object new_work_area(self):
        cdef const Layout* layout = &self.job.layout
        cdef Index longest = self.samples + self.taps.count
        cdef Prepared filter = self.shared
        if filter is None:
            filter = prepare_room(
                self.taps, self.transforms, &layout.wiring,
                self.group_size if layout.axis[layout.axes - 1].filter_step else 1)
        cdef Pump pump = make_pump(make_convolver(filter, self.group_size, layout.y.parts, False),
                                   self.group_size, longest, False)
        pump.sample_nanoseconds = self.nanoseconds / layout.channels / longest
        return pump

    cdef inline void start_group(self, Convolver convolver, const Group* group) noexcept nogil:
        cdef Index member
        for member in range(group.size):
            if self.shared is None and member < convolver.filter.set_entries:
                load_unit(convolver.filter, member, group.filter + member * group.axis.filter_step,
                          convolver.scratch.work)
            reset_channel(convolver, member)

    cdef int run_task(self, object pump, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = self.job
        cdef Index end = job.start + min(first + self.segment, job.layout.y.length)
        cdef Index now = job.start + first - self.taps.count + 1
        cdef Group group
        find_group(&group, &job.layout, self.group_size, index)
        self.start_group((<Pump>pump).convolver, &group)
        if job.padding.kind == ZEROS:
            now = min(max(now, 0), job.layout.x.length)
        return run_pump(<Pump>pump, None, job, &group, 0, 1, now, job.start + first, end, pacer)


cdef inline Workload workload_of(const Job* job, int instruction_set, bint double_precision,
                                 Index taps, int planes, Index filters) noexcept:
    cdef const Layout* layout = &job.layout
    cdef Index first = job.start - taps + 1, end = job.start + layout.y.length
    if job.padding.kind == ZEROS:
        first, end = max(first, 0), min(end, layout.x.length)
    cdef Workload work = workload(instruction_set, double_precision, taps, planes, end - first,
                                  layout.y.length, layout.channels * layout.y.parts // planes)
    work.inputs, work.outputs = layout.wiring.inputs, layout.wiring.outputs
    work.paths, work.filters = work.inputs * work.outputs, filters
    return work


cdef int run_job(Job* job, Taps taps, const Request* request, x, result) except -1:
    cdef HeldJob held = None
    if request.workers > 1:
        held = HeldJob.__new__(HeldJob)
        held.job, held.arrays = job[0], (x, result)
        job = &held.job
    cdef Workload work = workload_of(job, taps.instruction_set, taps.kernels.sample_bytes == 8,
                                     taps.count, taps.planes, taps.filters)
    cdef Design design
    if request.matrix:
        work.paths = count_paths(taps, &job.layout.wiring, True)
        work.filters = max(work.paths, 1)
    work.side_by_side = taps.planes == 1 and has_wide_frames(job, taps.kernels, taps.count)
    choose_design(&design, &work, request.method)
    if design.method == DIRECT and taps.planes == 1 and not request.matrix:
        if not is_single(&job.layout.wiring) and job.layout.y.length < 16 * taps.kernels.tile_width:
            lay_out(&job.layout, &taps.source, SEPARATE)    # the direct form has little to share
        if work.side_by_side or has_short_rows(&job.layout, taps.count, taps.kernels.sample_bytes):
            return filter_without_state(job, held, taps, design.nanoseconds, request.workers,
                                        request.flush_subnormals)
    cdef Convolution convolution = Convolution.__new__(Convolution)
    convolution.job, convolution.taps, convolution.samples = job, taps, work.samples_in
    convolution.held, convolution.flush_subnormals = held, request.flush_subnormals
    return convolution.fill(&design, request.matrix, request.workers)


cdef inline bint run_short_job(Job* job, const Operand* x, const Operand* taps, cnp.ndarray y,
                               const Request* request) noexcept:
    """One short row by the direct form, where loading the taps would cost more than filtering.

    The row is read whole before any output is written, so `out` may overlap it in any way."""
    cdef bint double_precision = needs_double(x)
    cdef Layout* layout = &job.layout
    cdef Workload work
    cdef Design design
    if x.axes or taps.axes or taps.parts == 2:
        return False
    copy_operand(&layout.x, x)
    copy_operand(&layout.y, x)
    layout.y.data, layout.y.length = cnp.PyArray_BYTES(y), request.window.count
    layout.y.stride, layout.y.part_bytes = cnp.PyArray_STRIDE(y, 0), 8 if double_precision else 4
    layout.y.type = FL_FLOAT64 if double_precision else FL_FLOAT32
    layout.y.swapped, layout.y.aligned = cnp.PyArray_ISBYTESWAPPED(y), cnp.PyArray_ISALIGNED(y)
    lay_out(layout, taps, SEPARATE)
    if not has_short_rows(layout, taps.length, layout.y.part_bytes):
        return False
    work = workload_of(job, current_set(), double_precision, taps.length, 1, 1)
    choose_design(&design, &work, request.method)
    return (design.method == DIRECT and design.nanoseconds <= 2 * RELEASE_NANOSECONDS
            and filter_short_row(job, work.kernels, taps, request.flush_subnormals))


cdef int run_in_place_padded(Job* job, cnp.ndarray x, Operand* signal, cnp.ndarray taps,
                             Operand* kernel, Taps loaded, const Request* request,
                             cnp.ndarray result) except -1:
    """The last outputs go first, since their padding is made of samples to be overwritten."""
    cdef Request ending = request[0]
    cdef Index split = max(signal.length - job.start, 0)
    ending.window = Window(job.start + split, request.window.count - split)
    last = convolve_operands(x, signal, taps, kernel, &ending, None)
    job.layout.y.length = split
    if split:
        run_job(job, loaded, request, x, result)
    result.swapaxes(request.axis, -1)[..., split:] = last.swapaxes(request.axis, -1)
    return 0


cdef cnp.ndarray convolve_operands(cnp.ndarray x, Operand* signal, cnp.ndarray taps,
                                   Operand* kernel, const Request* request, out):
    cdef bint double_precision = needs_double(signal)
    cdef int number = result_type(double_precision, max(signal.parts, kernel.parts))
    cdef Index start = request.window.start, count = request.window.count
    cdef cnp.ndarray result = (
        make_matrix_result(out, signal, kernel, request.axis, count, number, "x") if request.matrix
        else make_result(out, signal, kernel, request.axis, count, number))
    if cnp.PyArray_SIZE(result) == 0:
        return result
    cdef Job job
    job.start, job.padding, job.fade_done, job.fade_length = start, request.padding, 0, 0
    if start < 0 and job.padding.kind == ZEROS or signal.length == 0:
        job.padding.kind = CONSTANT     # silence that comes before the signal has to be fed in
    # Convolution commutes. The shorter operand makes the better filter, but a filter has to be
    # finite, because it meets the zeros around the signal. A swap would change the direct form's
    # bits.
    cdef bint commutes = job.padding.kind == ZEROS and not request.matrix
    cdef bint swap = (commutes and 2 * signal.length < kernel.length and request.method != DIRECT
                      and cnp.PyArray_SIZE(x) <= BANK_LIMIT)
    if start < 0 and out is not None:
        x = x.copy()
        describe(signal, x, request.axis, "x")
    if not swap and run_short_job(&job, signal, kernel, result, request):
        return result
    return load_and_run(&job, x, signal, taps, kernel, result, request, commutes, swap)


cdef cnp.ndarray load_and_run(Job* job, cnp.ndarray x, Operand* signal, cnp.ndarray taps,
                              Operand* kernel, cnp.ndarray result, const Request* request,
                              bint commutes, bint swap):
    cdef bint double_precision = needs_double(signal)
    cdef Index start = job.start, count = request.window.count
    cdef Taps loaded = load_taps(signal if swap else kernel, double_precision)
    if not loaded.finite and commutes and (swap or signal.length <= 2 * kernel.length):
        swap = not swap
        loaded = load_taps(signal if swap else kernel, double_precision)
    if not loaded.finite:
        from .defining_sum import fill_by_defining_sum
        fill_by_defining_sum(result, x, taps, start, request.axis, request.matrix,
                             padding_name(job.padding.kind), job.padding.fill)
        return result
    copy_operand(&job.layout.x, kernel if swap else signal)
    source = connect(&job.layout, taps if swap else x, result, &loaded.source,
                     MATRIX if request.matrix else BANKS, request.axis, &job.in_place)
    if job.in_place and job.padding.kind not in (ZEROS, CONSTANT) and start + count > signal.length:
        run_in_place_padded(job, x, signal, taps, kernel, loaded, request, result)
    else:
        run_job(job, loaded, request, source, result)
    return result


cdef inline convolve_arrays(cnp.ndarray x, cnp.ndarray taps, mode, axis, method, workers, out,
                            padding):
    cdef Operand signal, kernel
    cdef Request request
    # Arguments left at their defaults, as most are, need no looking up.
    request.axis = -1 if axis is last_axis else as_index(axis, "axis")
    describe(&signal, x, request.axis, "x")
    describe_taps(&kernel, taps, request.axis)
    request.window = window_of(mode, signal.length, kernel.length)
    request.padding = Padding(ZEROS, 0)
    if padding is not zeros:
        request.padding = padding_named(padding)
    request.method = AUTO if method is auto else method_named(method)
    request.workers = 1 if workers is one else worker_count(workers)
    request.matrix, request.flush_subnormals = False, True
    if signal.axes and axis is last_axis:
        doubt_axis(&signal, kernel.length, "x", 2)
    return convolve_operands(x, &signal, taps, &kernel, &request, out)


cdef object convolve_fast(PyObject* module, PyObject** values, Index count):
    if count != 8:
        raise TypeError("convolve takes x, taps, mode, axis, method, workers, out and padding")
    if cnp.PyArray_CheckExact(<object>values[0]) and cnp.PyArray_CheckExact(<object>values[1]):
        return convolve_arrays(
            <cnp.ndarray>values[0], <cnp.ndarray>values[1], <object>values[2], <object>values[3],
            <object>values[4], <object>values[5], <object>values[6], <object>values[7])
    return convolve_arrays(
        as_array(<object>values[0], "x"), taps_array(<object>values[1], 2), <object>values[2],
        <object>values[3], <object>values[4], <object>values[5], <object>values[6],
        <object>values[7])


cdef PyMethodDef convolve_definition = PyMethodDef(
    "convolve", <PyCFunction>convolve_fast, METH_FASTCALL, NULL)
convolve = PyCFunction_New(&convolve_definition, NULL)


def convolve_window(x, taps, Index start, Index count, Index axis, method, workers, out,
                    bint keep_subnormals, padding="zeros", double fill=0, bint matrix=False):
    """Samples `start` to `start + count` of the full convolution, which may reach past its ends.

    `padding` may also be "constant", with the value `fill`.
    """
    cdef Operand signal, kernel
    cdef cnp.ndarray samples = as_array(x, "x"), coefficients = as_array(taps, "taps")
    describe(&signal, samples, axis, "x")
    if matrix:
        describe_matrix(&kernel, coefficients)
    else:
        describe_taps(&kernel, coefficients, axis)
    if count < 0:
        raise ValueError(f"count={count} is negative")
    cdef Request request
    request.window, request.padding = Window(start, count), padding_with_fill(padding, fill)
    request.axis, request.matrix, request.flush_subnormals = axis, matrix, not keep_subnormals
    request.method, request.workers = method_named(method), worker_count(workers)
    return convolve_operands(samples, &signal, coefficients, &kernel, &request, out)
