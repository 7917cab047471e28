# What the rules share: type promotion and argument checks that cost nanoseconds.
cimport numpy as cnp

ctypedef Py_ssize_t Index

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
    return cnp.PyArray_SIZE(x)


cdef object kernel_type(int joined_needs)
cdef bint takes_any_size() noexcept
