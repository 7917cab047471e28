"""Convolution of whole arrays: any window of the full result, by one filter, a bank or a matrix.

A call checks its arguments into a request, lays that out as a job, and asks the router for the
job's route. Explaining a call takes the same steps, and stops before the route is run.
"""

cimport numpy as cnp
from cpython.object cimport PyObject
from libc.math cimport isfinite
from libc.string cimport memset

from firlane._engine.arrays cimport (
    MAX_AXES,
    Operand,
    as_array,
    copy_operand,
    describe,
    doubt_axis,
    result_shape,
    result_type,
)
from firlane._engine.base cimport Index, as_index
from firlane._engine.design cimport AUTO, BANK_LIMIT, DIRECT, SHORT_BYTES, Method
from firlane._engine.dispatch cimport current_set, kernels_for
from firlane._engine.layout cimport BANKS, MATRIX, SEPARATE, connect, is_single, lay_out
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
from firlane._engine.planner cimport method_named, scheme_of
from firlane._engine.prepared cimport count_paths
from firlane._engine.pump cimport Job
from firlane._engine.results cimport (
    ResultType,
    describe_result,
    matrix_shape,
    result_for,
    type_of_result,
)
from firlane._engine.runner cimport note_route, worker_count
from firlane._engine.taps cimport Taps, describe_matrix, describe_taps, load_taps, taps_array

from .fastcall cimport METH_FASTCALL, PyCFunction, PyCFunction_New, PyMethodDef
from .router cimport FRAMES, ONE_ROW, SHORT_ROWS, Choice, Filters, choose_route, terms_of
from .routes cimport Filtering, by_convolver
from .stateless cimport by_frames, by_short_rows, filter_one_row

from sys import intern

from firlane._engine.arrays import LAST_AXIS

cnp.import_array()

cdef object last_axis = LAST_AXIS, one = 1, zeros = intern("zeros"), auto = intern("auto")

# In the order of `router.Route`.
ROUTES = ("one-row", "short-rows", "frames", "rows", "frames-with-history", "blocks",
          "pair-blocks", "partitions")

# A call's arguments, checked. Its arrays are passed beside it.
cdef struct Request:
    Operand* x
    Operand* taps
    Window window
    Padding padding
    Index axis, workers
    Method method
    ResultType type
    bint matrix, flush_subnormals


cdef inline int shape_for(cnp.npy_intp* shape, const Request* request) except -1:
    if request.matrix:
        return matrix_shape(shape, request.x, request.taps, request.axis, request.window.count, "x")
    return result_shape(shape, request.x, request.taps, request.axis, request.window.count)


cdef inline void start_job(Job* job, const Request* request) noexcept:
    job.start, job.padding = request.window.start, request.padding
    job.fade_done, job.fade_length, job.in_place = 0, 0, False
    if job.start < 0 and job.padding.kind == ZEROS or request.x.length == 0:
        job.padding.kind = CONSTANT     # silence that comes before the signal has to be fed in


cdef inline bint swap_operands(Request* request, const Job* job, cnp.ndarray x) noexcept:
    """Convolution commutes, and the shorter operand makes the better filter. But a swap would
    change the direct form's bits."""
    if (2 * request.x.length >= request.taps.length or job.padding.kind != ZEROS or request.matrix
            or request.method == DIRECT or cnp.PyArray_SIZE(x) > BANK_LIMIT):
        return False
    request.x, request.taps = request.taps, request.x
    return True


cdef inline bint run_one_row(Job* job, Choice* choice, const Request* request,
                             cnp.ndarray y) except -1:
    """Routes one channel before its taps are loaded, which may cost more than filtering it."""
    cdef Filters filters = Filters(current_set(), request.type.double_precision,
                                   request.taps.length, request.taps.parts, 1, 1, True)
    copy_operand(&job.layout.x, request.x)
    describe(&job.layout.y, y, 0, "out")
    lay_out(&job.layout, request.taps, SEPARATE)
    choose_route(choice, job, &filters, request.method)
    return choice.route == ONE_ROW and filter_one_row(
        job, kernels_for(filters.instruction_set, filters.double_precision), request.taps,
        request.flush_subnormals)


cdef inline Filters filters_of(Taps taps, const Job* job, bint matrix) noexcept:
    cdef Index paths = count_paths(taps, &job.layout.wiring, matrix)
    return Filters(taps.instruction_set, taps.kernels.sample_bytes == 8, taps.count, taps.planes,
                   max(paths, 1) if matrix else taps.filters, paths, taps.finite and not matrix)


cdef list silence_not_finite(Taps taps):
    """Sets the filters that hold NaN or infinity to zero, and returns their numbers."""
    cdef Index index
    numbers = [index for index in range(taps.filters) if not isfinite(taps.magnitudes[index])]
    for index in numbers:
        memset(taps.data + index * taps.filter_bytes, 0, taps.filter_bytes)
        taps.magnitudes[index] = 0
    return numbers


cdef int run_job(Job* job, Taps taps, const Request* request, tuple arrays) except -1:
    cdef Filters filters = filters_of(taps, job, request.matrix)
    cdef Choice choice
    choose_route(&choice, job, &filters, request.method)
    return run_route(job, &choice, taps, request, arrays)


cdef int run_route(Job* job, const Choice* choice, Taps taps, const Request* request,
                   tuple arrays) except -1:
    cdef Filtering tasks
    if choice.route in (ONE_ROW, SHORT_ROWS):
        if not is_single(&job.layout.wiring):
            lay_out(&job.layout, &taps.source, SEPARATE)
        tasks = by_short_rows()
    else:
        tasks = by_frames() if choice.route == FRAMES else by_convolver(request.matrix)
    tasks.own(arrays, choice.nanoseconds, request.workers, request.flush_subnormals)
    return tasks.perform(job, taps, choice)


cdef int run_in_place_padded(Job* job, Taps loaded, const Request* request, cnp.ndarray x,
                             cnp.ndarray taps, cnp.ndarray result) except -1:
    """The last outputs go first, since their padding is made of samples to be overwritten."""
    cdef Request ending = request[0]
    cdef Index split = max(request.x.length - job.start, 0)
    ending.window = Window(job.start + split, request.window.count - split)
    last = convolve_request(&ending, x, taps, None)
    job.layout.y.length = split
    if split:
        run_job(job, loaded, request, (x, result))
    result.swapaxes(request.axis, -1)[..., split:] = last.swapaxes(request.axis, -1)
    return 0


cdef inline int connect_and_run(Job* job, Taps loaded, const Request* request, cnp.ndarray x,
                                cnp.ndarray taps, cnp.ndarray result) except -1:
    copy_operand(&job.layout.x, request.x)
    source = connect(&job.layout, x, result, &loaded.source, MATRIX if request.matrix else BANKS,
                     request.axis, &job.in_place)
    if (job.in_place and job.padding.kind not in (ZEROS, CONSTANT)
            and job.start + request.window.count > request.x.length):
        return run_in_place_padded(job, loaded, request, x, taps, result)
    return run_job(job, loaded, request, (source, result))


cdef int run_not_finite(Job* job, Taps loaded, const Request* request, cnp.ndarray x,
                        cnp.ndarray taps, cnp.ndarray result) except -1:
    from .defining_sum import DefiningSum
    numbers = silence_not_finite(loaded)
    mends = DefiningSum(
        convolve_window, "direct" if request.method == DIRECT else "auto", job.start,
        request.window.count, padding_name(job.padding.kind), job.padding.fill,
        cnp.PyArray_DescrFromType(result_type(request.type.double_precision, request.type.parts)),
    ).mends(x, taps, request.axis, numbers, result, request.matrix)
    if len(numbers) < loaded.filters:
        connect_and_run(job, loaded, request, x, taps, result)
    for row, values in mends:
        row[...] = values
    return 0


cdef cnp.ndarray convolve_request(Request* request, cnp.ndarray x, cnp.ndarray taps, out):
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef cnp.ndarray result = result_for(out, shape, shape_for(shape, request), request.type)
    cdef Choice choice
    cdef Job job
    if cnp.PyArray_SIZE(result) == 0:
        note_route("empty")
        return result
    start_job(&job, request)
    if job.start < 0 and out is not None:
        x = x.copy()
        describe(request.x, x, request.axis, "x")
    if swap_operands(request, &job, x):
        x, taps = taps, x
    cdef bint one_channel = request.x.axes == 0 and request.taps.axes == 0
    if one_channel and (out is None or request.window.count <= SHORT_BYTES // sizeof(float)):
        if run_one_row(&job, &choice, request, result):
            return result
    cdef Taps loaded = load_taps(request.taps, request.type.double_precision)
    if not loaded.finite:
        run_not_finite(&job, loaded, request, x, taps, result)
    elif one_channel and out is None:   # it is laid out and routed already
        run_route(&job, &choice, loaded, request, (x, result))
    else:
        connect_and_run(&job, loaded, request, x, taps, result)
    return result


cdef dict explain_request(Request* request, cnp.ndarray x, cnp.ndarray taps, out):
    cdef cnp.npy_intp shape[MAX_AXES + 1]
    cdef int dimensions = shape_for(shape, request)
    cdef Choice choice
    cdef Job job
    describe_result(&job.layout.y, out, shape, dimensions, request.axis, request.type)
    answer = {"shape": tuple([shape[i] for i in range(dimensions)])}
    if 0 in answer["shape"]:
        return answer
    start_job(&job, request)
    answer["swapped"] = swap_operands(request, &job, x)
    cdef Taps loaded = load_taps(request.taps, request.type.double_precision)
    answer["not_finite"], answer["filters"] = len(silence_not_finite(loaded)), loaded.filters
    copy_operand(&job.layout.x, request.x)
    if out is None:
        lay_out(&job.layout, &loaded.source, MATRIX if request.matrix else BANKS)
    else:
        connect(&job.layout, taps if answer["swapped"] else x, out, &loaded.source,
                MATRIX if request.matrix else BANKS, request.axis, &job.in_place)
    cdef Filters filters = filters_of(loaded, &job, request.matrix)
    choose_route(&choice, &job, &filters, request.method)
    return {**answer, "route": ROUTES[<int>choice.route], "nanoseconds": choice.nanoseconds,
            "terms": terms_of(&choice, &job, &filters), "scheme": scheme_of(&choice.design)}


cdef inline convolve_arrays(cnp.ndarray x, cnp.ndarray taps, PyObject** options):
    """`options` are mode, axis, method, workers, out, padding and out_dtype."""
    cdef Operand signal, kernel
    cdef Request request
    # Arguments left at their defaults, as most are, need no looking up.
    cdef bint named_axis = <object>options[1] is not last_axis
    request.x, request.taps = &signal, &kernel
    request.axis = as_index(<object>options[1], "axis") if named_axis else -1
    describe(&signal, x, request.axis, "x")
    describe_taps(&kernel, taps, request.axis)
    request.window = window_of(<object>options[0], signal.length, kernel.length)
    request.padding = Padding(ZEROS, 0)
    if <object>options[5] is not zeros:
        request.padding = padding_named(<object>options[5])
    request.method = AUTO if <object>options[2] is auto else method_named(<object>options[2])
    request.workers = 1 if <object>options[3] is one else worker_count(<object>options[3])
    request.type = type_of_result(&signal, kernel.parts, <object>options[6])
    request.matrix, request.flush_subnormals = False, True
    if signal.axes and not named_axis:
        doubt_axis(&signal, kernel.length, "x", 2)
    return convolve_request(&request, x, taps, <object>options[4])


cdef object convolve_fast(PyObject* module, PyObject** values, Index count):
    if count != 9:
        raise TypeError("convolve takes x, taps and its seven options, in order")
    if cnp.PyArray_CheckExact(<object>values[0]) and cnp.PyArray_CheckExact(<object>values[1]):
        return convolve_arrays(<cnp.ndarray>values[0], <cnp.ndarray>values[1], values + 2)
    return convolve_arrays(as_array(<object>values[0], "x"), taps_array(<object>values[1], 2),
                           values + 2)


cdef PyMethodDef convolve_definition = PyMethodDef(
    "convolve", <PyCFunction>convolve_fast, METH_FASTCALL, NULL)
convolve = PyCFunction_New(&convolve_definition, NULL)


def convolve_window(x, taps, Index start, Index count, Index axis, method, workers, out,
                    bint keep_subnormals, padding="zeros", double fill=0, bint matrix=False,
                    out_dtype=None, bint only_explain=False):
    """Samples `start` to `start + count` of the full convolution, which may reach past its ends.

    `padding` may also be "constant", with the value `fill`. With `only_explain`, nothing is
    filtered, and the result is the router's answer, for `explaining` to read.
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
    request.x, request.taps = &signal, &kernel
    request.window, request.padding = Window(start, count), padding_with_fill(padding, fill)
    request.axis, request.matrix, request.flush_subnormals = axis, matrix, not keep_subnormals
    request.method, request.workers = method_named(method), worker_count(workers)
    request.type = type_of_result(&signal, kernel.parts, out_dtype)
    if only_explain:
        return explain_request(&request, samples, coefficients, out)
    return convolve_request(&request, samples, coefficients, out)
