"""Which calls of the compiled loops under `scipy.ndimage` firlane takes, and how it sums them.

The rules get what SciPy's Python has checked and prepared, and answer with a job for `_images`.
"""

cimport numpy as cnp
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite

from .._engine.costs cimport costs_for, term_named
from .._engine.dispatch cimport current_set
from .._engine.padding cimport padding_with_fill
from .._images.job cimport FREE, GUARDED, IN_ORDER, Job, new_job
from ._gate cimport new_rule
from ._rules cimport (ARGUMENTS, BEYOND_LIMITS, FOREIGN, NO_FASTER, NO_FILTERING, OVERLAP, REALS,
                      RESULT_TYPE, SHORT_SIGNAL, UNSUPPORTED, Index, is_integer, needs, size_of,
                      takes_any_size)

from functools import partial

import numpy as np

from firlane._engine import MAX_TAPS
from firlane._images.router import chosen_method, estimates, expected_nanoseconds
from firlane.compat import _reasons, _state

cnp.import_array()

cdef enum:
    # For SciPy, moving a sample takes as long as this many products, and so does a running mean.
    MOVING = 5
    # Up to this many products an output, keeping to SciPy's roundings costs little.
    IN_ORDER_PRODUCTS = 9
    # A float32 sum of this many products, all of one sign, stays within a few steps. The shortest
    # sums wait on memory, and gain nothing from it.
    SINGLE_FROM = 4
    SINGLE_PRODUCTS = 33
    # The same for products that are added in one chain, where the errors of equal weights pile up.
    SINGLE_CHAIN = 25
    # A window of any length may be longer than the line: this one costs little memory.
    SHORT_WINDOW = 4096
    # A running mean has a line in each lane. On one or two lines it took twice as long as SciPy.
    FEWEST_LINES = 8

cdef int RULE = term_named("ndimage_rule"), PRODUCT = term_named("ndimage_product")
cdef Index max_taps = MAX_TAPS

cdef dict paddings = {}
cdef bint rounds_alike = False, means_alike = False


def trust(dict modes, bint same_bits, bint same_means):
    """`modes` maps SciPy's codes for the modes that may be taken to those of `np.pad`. `same_bits`
    says that SciPy's sums and ours in order round alike, which a cut to an integer needs, and
    `same_means` says so of the running means."""
    global paddings, rounds_alike, means_alike
    paddings, rounds_alike, means_alike = modes, same_bits, same_means


def probe(x, y, weights, tuple axes, tuple before, str padding, double fill, int fold=0):
    """A job in SciPy's order, for comparing the two."""
    cdef Job job = new_job(x, y, weights, axes, before, padding_with_fill(padding, fill), True)
    job.rounding, job.fold = IN_ORDER, fold
    return job


# What a call asks for, beside its arrays.
cdef struct Sum:
    double cval
    Index products  # for an output
    int fold
    double zero


cdef line_rule(cnp.ndarray x, cnp.ndarray weights, axis, cnp.ndarray y, mode, cval, origin):
    cdef Index count = size_of(weights)
    objection = objection_to(x, count, y, mode, cval) or objection_to_line(x, axis, y, origin)
    if objection is not None:
        return objection
    if not (weights.ndim == 1 and is_plain_double(weights)):
        return ARGUMENTS
    cdef int fold = symmetry(<const double*>cnp.PyArray_DATA(weights), count)
    order = None
    if not fold:    # SciPy starts with the last weight
        order = np.arange(-1, count - 1)
        order[0] = count - 1
    return plan(x, y, weights, (axis,), (count // 2 + int(origin),), paddings[mode], order,
                Sum(cval, count // 2 + 1 if fold else count, fold, -0.0))


cdef kernel_rule(cnp.ndarray x, cnp.ndarray weights, cnp.ndarray y, mode, cval, origins):
    cdef int axis
    objection = objection_to(x, size_of(weights), y, mode, cval)
    if objection is not None:
        return objection
    if not (weights.ndim == x.ndim == len(origins) and is_plain_double(weights)
            and all([is_integer(n) for n in origins])):
        return ARGUMENTS
    cdef list axes = [axis for axis in range(weights.ndim) if weights.shape[axis] > 1]
    for axis in axes:
        if weights.shape[axis] > 2 * x.shape[axis]:  # SciPy's reflections go astray further out
            return SHORT_SIGNAL
    if np.may_share_memory(x, y):
        return OVERLAP
    order = np.flatnonzero(np.abs(weights) > DBL_EPSILON)   # SciPy leaves the others out
    if not (axes and len(order)):
        return NO_FILTERING
    before = tuple([weights.shape[axis] // 2 + int(origins[axis]) for axis in axes])
    return plan(x, y, weights.squeeze(), tuple(axes), before, paddings[mode], order,
                Sum(cval, len(order), 0, 0.0))


cdef mean_rule(cnp.ndarray x, size, axis, cnp.ndarray y, mode, cval, origin):
    objection = objection_to(x, MOVING, y, mode, cval) or objection_to_line(x, axis, y, origin)
    if objection is not None:
        return objection
    if not (is_integer(size) and 0 <= size // 2 + origin < size):
        return ARGUMENTS
    if not means_alike:
        return _reasons.CHANGED
    if size > max(2 * x.shape[axis], SHORT_WINDOW):
        return SHORT_SIGNAL
    if size_of(x) < FEWEST_LINES * x.shape[axis] and not takes_any_size():
        return NO_FASTER
    cdef double fill = cval if paddings[mode] == "constant" else 0
    if not can_cut(y, 1, fill):
        return RESULT_TYPE
    cdef Job job = new_job(x, y, int(size), (axis,), (int(size) // 2 + int(origin),),
                           padding_with_fill(paddings[mode], fill), True)
    job.wraps, job.workers = cnp.PyArray_ISINTEGER(y), _state.current().workers
    return (job,)


cdef objection_to(cnp.ndarray x, Index weights, cnp.ndarray y, mode, cval):
    cdef const double* costs = costs_for(current_set(), True)
    cdef int axis
    if not (is_supported(x) and is_supported(y)) or cnp.PyArray_ISBOOL(y):
        return RESULT_TYPE
    if not (size_of(x) and x.ndim):
        return NO_FILTERING
    if (<double>size_of(x) * (weights + MOVING) * costs[PRODUCT] < costs[RULE]
            or size_of(x) < 32) and not takes_any_size():   # we make a whole tile of outputs
        return NO_FASTER
    if weights > max_taps:
        return BEYOND_LIMITS
    if not (cnp.PyArray_ISBEHAVED(y) and cnp.PyArray_SAMESHAPE(x, y) and isinstance(cval, REALS)):
        return ARGUMENTS
    if mode not in paddings:
        return _reasons.CHANGED
    for axis in range(y.ndim):
        if y.shape[axis] > 1 and not y.strides[axis]:
            return OVERLAP
    if cnp.PyArray_ISINTEGER(y) and not (rounds_alike and cnp.PyArray_ITEMSIZE(x) <= 2):
        return RESULT_TYPE
    return None


cdef objection_to_line(cnp.ndarray x, axis, cnp.ndarray y, origin):
    if not (is_integer(origin) and 0 <= axis < x.ndim):
        return ARGUMENTS
    return OVERLAP if not is_same_view(x, y) and np.may_share_memory(x, y) else None


cdef inline bint can_cut(cnp.ndarray y, double magnitude, double fill) noexcept:
    """Out of range, the cut to an integer is defined only by way of int32."""
    return not cnp.PyArray_ISINTEGER(y) or magnitude * (65536 + fabs(fill)) < 2e9 and not (
        cnp.PyArray_ISUNSIGNED(y) and cnp.PyArray_ITEMSIZE(y) > 2)


cdef plan(cnp.ndarray x, cnp.ndarray y, cnp.ndarray weights, tuple axes, tuple before, str padding,
          order, Sum asked):
    cdef const double* values = <const double*>cnp.PyArray_DATA(weights)
    cdef double total = 0, magnitude = 0, smallest = 1
    cdef double fill = asked.cval if padding == "constant" else 0
    cdef Index i
    for i in range(size_of(weights)):
        total += values[i]
        magnitude += fabs(values[i])
        smallest = min(smallest, fabs(values[i])) if values[i] else smallest
    if not isfinite(magnitude):
        return BEYOND_LIMITS
    if not can_cut(y, magnitude, fill):
        return RESULT_TYPE

    options = _state.current()
    cdef bint in_order = options.exact or cnp.PyArray_ISINTEGER(y)
    cdef bint is_chain = not (asked.fold or len(axes) == 1 and x.strides[<int>axes[0]] == 4)
    cdef bint single = (
        not in_order and cnp.PyArray_TYPE(x) == cnp.PyArray_TYPE(y) == cnp.NPY_FLOAT
        and SINGLE_FROM <= asked.products <= (SINGLE_CHAIN if is_chain else SINGLE_PRODUCTS)
        and fabs(total) == magnitude < 1e30 and smallest > 1e-30 and not fabs(fill) > 1e30
        and asked.fold >= 0)
    in_order = in_order or (asked.products <= IN_ORDER_PRODUCTS and not single)
    cdef Job job = new_job(x, y, weights, axes, before, padding_with_fill(padding, fill),
                           not single)
    job.rounding, job.workers = IN_ORDER if in_order else GUARDED, options.workers
    job.order, job.fold, job.zero = order, asked.fold, asked.zero
    job.wraps = cnp.PyArray_ISINTEGER(y)
    if not in_order and asked.products > SINGLE_PRODUCTS:
        let_go_by_fft(job)
    return (job,)


cdef int let_go_by_fft(Job job) except -1:
    """Free the job of SciPy's roundings, if the options allow it and an FFT is then the faster."""
    if _state.sums_directly(partial(seconds_if_free, job)) or not can_be_free(job):
        return 0
    job.rounding = FREE
    if chosen_method(job) == "direct":
        job.rounding = GUARDED
    return 0


cdef bint can_be_free(Job job) except -1:
    """SciPy leaves out a kernel's zeros, so a NaN does not pass through them."""
    if job.order is None or size_of(job.order) == job.size:
        return True
    return isfinite(job.padding.fill) and isfinite(job.x.min()) and isfinite(job.x.max())


def seconds_if_free(Job job):
    """Each method's time, with that of the job as it stands for "direct"."""
    seconds = {"direct": 1e-9 * expected_nanoseconds(job)}
    if can_be_free(job):
        job.rounding = FREE
        seconds = {name: 1e-9 * each.nanoseconds for name, each in estimates(job).items()} | seconds
        job.rounding = GUARDED
    return seconds


cdef inline bint is_plain_double(cnp.ndarray weights) noexcept:
    return cnp.PyArray_TYPE(weights) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(weights)


cdef inline bint is_supported(cnp.ndarray x) noexcept:
    """SciPy's loops refuse half precision, and get complex arrays a part at a time."""
    return (needs(x) != UNSUPPORTED and cnp.PyArray_TYPE(x) != cnp.NPY_FLOAT16
            and not cnp.PyArray_ISCOMPLEX(x))


cdef bint is_same_view(cnp.ndarray x, cnp.ndarray y) noexcept:
    cdef int axis
    for axis in range(x.ndim):
        if x.strides[axis] != y.strides[axis]:
            return False
    return cnp.PyArray_DATA(x) == cnp.PyArray_DATA(y)


cdef int symmetry(const double* weights, Index count) noexcept:
    """1 or -1 if SciPy folds the weights, which it does where the halves agree to an epsilon."""
    cdef Index i
    cdef int sign
    for sign in range(1, -2 if count & 1 else 1, -2):
        for i in range(count // 2):
            if fabs(weights[i] - sign * weights[count - 1 - i]) > DBL_EPSILON:
                break
        else:
            return sign
    return 0


cdef line_entry(PyObject** given):
    return line_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <object>given[2],
                     <cnp.ndarray>given[3], <object>given[4], <object>given[5], <object>given[6])


cdef kernel_entry(PyObject** given):
    return kernel_rule(<cnp.ndarray>given[0], <cnp.ndarray>given[1], <cnp.ndarray>given[2],
                       <object>given[3], <object>given[4], <object>given[5])


cdef mean_entry(PyObject** given):
    return mean_rule(<cnp.ndarray>given[0], <object>given[1], <object>given[2],
                     <cnp.ndarray>given[3], <object>given[4], <object>given[5], <object>given[6])


cdef arrays_peek(PyObject** given):
    return FOREIGN  # an output must not be converted


correlate1d = new_rule(line_entry, arrays_peek)
correlate = new_rule(kernel_entry, arrays_peek)
uniform_filter1d = new_rule(mean_entry, arrays_peek)
