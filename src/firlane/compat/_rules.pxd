# What the rules share: type promotion and argument checks that cost nanoseconds.
#
# A rule passes on every call that the original would refuse, so that the error is its own. It takes
# a call if the cost model, which has terms for the originals too, prices ours the lower.
# bench/test_compat*.py time both sides of the balance.
cimport numpy as cnp
from cpython.object cimport PyObject

ctypedef Py_ssize_t Index

# Those of `_reasons`, where C finds them without a look-up.
cdef object ARGUMENTS, BEYOND_LIMITS, FOREIGN, GUST, IIR, NO_FASTER, NO_FILTERING, NUMPY_IS_FASTER
cdef object OVERLAP, RESULT_TYPE, SHORT_SIGNAL
cdef tuple REALS, KERNEL_TYPES
cdef bint any_size

# What a type asks of a result. The needs of several types are joined by `|`.
cdef enum:
    INEXACT = 1
    COMPLEX = 2
    SINGLE = 4
    DOUBLE = 8
    UNSUPPORTED = 16


cdef inline int needs(cnp.ndarray x) noexcept:
    cdef int number = cnp.PyArray_TYPE(x)
    cdef Index size = cnp.PyArray_ITEMSIZE(x)
    if number == cnp.NPY_DOUBLE or number == cnp.NPY_CDOUBLE:
        return INEXACT | DOUBLE | COMPLEX * (number == cnp.NPY_CDOUBLE)
    if number == cnp.NPY_FLOAT or number == cnp.NPY_CFLOAT:
        return INEXACT | SINGLE | COMPLEX * (number == cnp.NPY_CFLOAT)
    if number == cnp.NPY_FLOAT16:
        return INEXACT
    if number == cnp.NPY_BOOL or cnp.PyTypeNum_ISINTEGER(number):
        return 0 if size == 1 else SINGLE if size == 2 else DOUBLE
    return UNSUPPORTED


cdef inline bint is_integer(value) noexcept:
    return isinstance(value, int) or isinstance(value, cnp.integer)


cdef inline bint is_axis(axis, cnp.ndarray x) except -1:
    return is_integer(axis) and -x.ndim <= <Index>axis < x.ndim


cdef inline Index length_along(cnp.ndarray x, Index axis) noexcept:
    return cnp.PyArray_DIM(x, axis + x.ndim if axis < 0 else axis)


cdef inline Index size_of(cnp.ndarray x) noexcept:
    cdef Index size = 1
    cdef int axis
    for axis in range(x.ndim):
        size *= x.shape[axis]
    return size


cdef inline Index list_length(PyObject* value) noexcept:
    """The length of a list, a tuple or an array's first axis, or else -1."""
    if type(<object>value) is list or type(<object>value) is tuple:
        return len(<object>value)
    if cnp.PyArray_CheckExact(<object>value) and (<cnp.ndarray>value).ndim:
        return (<cnp.ndarray>value).shape[0]
    return -1


cdef inline object kernel_type(int joined_needs):
    """The type that NumPy promotes to, or None if the kernels lack it."""
    if (joined_needs & UNSUPPORTED or not joined_needs & INEXACT
            or not joined_needs & (SINGLE | DOUBLE)):
        return None
    return KERNEL_TYPES[2 * (joined_needs & DOUBLE != 0) + (joined_needs & COMPLEX != 0)]


cdef inline bint takes_any_size() noexcept:
    return any_size
