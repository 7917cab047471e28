"""Which calls of the two compiled loops under `scipy.ndimage` firlane takes, and how it sums them.

The rules get what SciPy's Python has checked and prepared, and answer with the arguments for
`_images.correlation.correlate`.
"""

cimport numpy as cnp
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite

from ._gate cimport new_rule
from ._rules cimport (ARGUMENTS, BEYOND_LIMITS, FOREIGN, N_D_KERNEL, NO_FASTER, NO_FILTERING,
                      OVERLAP, REALS, RESULT_TYPE, SHORT_SIGNAL, UNSUPPORTED, Index, is_integer,
                      needs, size_of, takes_any_size)

import numpy as np

from firlane.compat import _state

cnp.import_array()

cdef enum:
    # SciPy is as fast up to this many products, where moving a sample counts as MOVING of them.
    FEW_PRODUCTS = 28_000
    MOVING = 5
    # Up to this many products an output, keeping to SciPy's roundings costs little.
    IN_ORDER_PRODUCTS = 9
    # A float32 sum of this many products, all of one sign, stays within a few steps. The shortest
    # sums wait on memory, and gain nothing from it.
    SINGLE_FROM = 4
    SINGLE_PRODUCTS = 33

cdef dict paddings = {}
cdef bint rounds_alike = False


def trust(dict modes, bint same_bits):
    """`modes` maps SciPy's codes for the modes that may be taken to those of `np.pad`. `same_bits`
    says that SciPy's sums and ours in order round alike, which a cut to an integer needs."""
    global paddings, rounds_alike
    paddings, rounds_alike = modes, same_bits


cdef line_rule(cnp.ndarray x, cnp.ndarray weights, axis, cnp.ndarray y, mode, cval, origin):
    objection = objection_to(x, weights, y, mode, cval)
    if objection is not None:
        return objection
    if not (weights.ndim == 1 and is_integer(origin) and 0 <= axis < x.ndim):
        return ARGUMENTS
    if not is_same_view(x, y) and np.may_share_memory(x, y):
        return OVERLAP
    cdef Index count = size_of(weights)
    cdef int fold = symmetry(<const double*>cnp.PyArray_DATA(weights), count)
    order = None
    if not fold:    # SciPy starts with the last weight
        order = np.arange(-1, count - 1)
        order[0] = count - 1
    return plan(x, y, weights, (axis,), (count // 2 + int(origin),), mode, cval, order, fold, -0.0)


cdef kernel_rule(cnp.ndarray x, cnp.ndarray weights, cnp.ndarray y, mode, cval, origins):
    cdef int axis
    objection = objection_to(x, weights, y, mode, cval)
    if objection is not None:
        return objection
    cdef list axes = [axis for axis in range(weights.ndim) if weights.shape[axis] > 1]
    if len(axes) > 2 or not axes:
        return N_D_KERNEL if axes else NO_FILTERING
    if not (weights.ndim == x.ndim == len(origins) and all([is_integer(n) for n in origins])):
        return ARGUMENTS
    for axis in axes:
        if weights.shape[axis] > 2 * x.shape[axis]:  # SciPy's reflections go astray further out
            return SHORT_SIGNAL
    if np.may_share_memory(x, y):
        return OVERLAP
    order = np.flatnonzero(np.abs(weights) > DBL_EPSILON)   # SciPy leaves the others out
    if not len(order):
        return NO_FILTERING
    before = tuple([weights.shape[axis] // 2 + int(origins[axis]) for axis in axes])
    return plan(x, y, weights.squeeze(), tuple(axes), before, mode, cval, order, 0, 0.0)


cdef objection_to(cnp.ndarray x, cnp.ndarray weights, cnp.ndarray y, mode, cval):
    cdef int axis
    if not (is_supported(x) and is_supported(y)) or cnp.PyArray_ISBOOL(y):
        return RESULT_TYPE
    if not (size_of(x) and x.ndim):
        return NO_FILTERING
    if (<double>size_of(x) * (size_of(weights) + MOVING) < FEW_PRODUCTS
            or size_of(x) < 32) and not takes_any_size():
        return NO_FASTER
    if not (cnp.PyArray_TYPE(weights) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(weights)
            and cnp.PyArray_ISBEHAVED(y) and cnp.PyArray_SAMESHAPE(x, y)
            and mode in paddings and isinstance(cval, REALS)):
        return ARGUMENTS
    for axis in range(y.ndim):
        if y.shape[axis] > 1 and not y.strides[axis]:
            return OVERLAP
    if cnp.PyArray_ISINTEGER(y) and not (rounds_alike and cnp.PyArray_ITEMSIZE(x) <= 2):
        return RESULT_TYPE
    return None


cdef plan(cnp.ndarray x, cnp.ndarray y, cnp.ndarray weights, tuple axes, tuple before,
          mode, double cval, order, int fold, double zero):
    cdef const double* values = <const double*>cnp.PyArray_DATA(weights)
    cdef double total = 0, magnitude = 0, smallest = 1
    cdef Index i
    for i in range(size_of(weights)):
        total += values[i]
        magnitude += fabs(values[i])
        smallest = min(smallest, fabs(values[i])) if values[i] else smallest
    if not isfinite(magnitude):
        return BEYOND_LIMITS
    padding = paddings[mode]
    cval = cval if padding == "constant" else 0

    cdef Index products = size_of(weights) // 2 + 1 if fold else len(order)
    cdef bint in_order = _state.exact or cnp.PyArray_ISINTEGER(y)
    if cnp.PyArray_ISINTEGER(y):
        # Out of range, the cut is defined only by way of int32.
        if not magnitude * (65536 + fabs(cval)) < 2e9 or (
                cnp.PyArray_ISUNSIGNED(y) and cnp.PyArray_ITEMSIZE(y) > 2):
            return RESULT_TYPE
    cdef bint single = (
        not in_order and cnp.PyArray_TYPE(x) == cnp.PyArray_TYPE(y) == cnp.NPY_FLOAT
        and SINGLE_FROM <= products <= SINGLE_PRODUCTS and fabs(total) == magnitude < 1e30
        and smallest > 1e-30 and not fabs(cval) > 1e30 and fold >= 0)
    in_order = in_order or (products <= IN_ORDER_PRODUCTS and not single)
    return (x, y, weights, axes, before, padding, cval, not single,
            "in order" if in_order else "guarded", order, fold, zero)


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


cdef arrays_peek(PyObject** given):
    return FOREIGN  # an output must not be converted


correlate1d = new_rule(line_entry, arrays_peek)
correlate = new_rule(kernel_entry, arrays_peek)
