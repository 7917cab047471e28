# Imports and arithmetic that the other files share.
cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY, fabs, isfinite
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t, uintptr_t
from libc.string cimport memcpy, memmove, memset

from .csrc cimport *

import math
import operator
import sys
import time

import numpy as np

cnp.import_array()

ctypedef Py_ssize_t Index

cdef extern from * nogil:
    """
    #define fl_fetch_add(counter, step) __atomic_fetch_add(counter, step, __ATOMIC_ACQ_REL)
    #define fl_exchange(flag, value) __atomic_exchange_n(flag, value, __ATOMIC_ACQUIRE)
    #define fl_publish(flag, value) __atomic_store_n(flag, value, __ATOMIC_RELEASE)
    """
    const char* FIRLANE_VERSION
    Index fl_fetch_add(Index* counter, Index step)
    int fl_exchange(int* flag, int value)
    void fl_publish(int* flag, int value)
    int trailing_zeros "__builtin_ctzll"(unsigned long long)
    int count_ones "__builtin_popcountll"(unsigned long long)

VERSION = FIRLANE_VERSION.decode()


cdef inline Index divide_up(Index count, Index step) noexcept nogil:
    return (count + step - 1) // step


cdef inline Index round_up(Index count, Index power_of_two) noexcept nogil:
    return (count + power_of_two - 1) & -power_of_two


cdef inline Index reserve(Index* used, Index size) noexcept nogil:
    """Take `size` bytes from an area that is being laid out, and return their offset."""
    cdef Index offset = used[0]
    used[0] += round_up(size, FL_ALIGNMENT)
    return offset


cdef inline cnp.ndarray allocate(Index size, char** start):
    """Aligned memory. NumPy owns it, so it is traced and large areas get huge pages."""
    cdef cnp.npy_intp padded = size + FL_ALIGNMENT
    cdef cnp.ndarray memory = cnp.PyArray_EMPTY(1, &padded, cnp.NPY_UINT8, 0)
    start[0] = cnp.PyArray_BYTES(memory)
    start[0] += -<uintptr_t>start[0] & (FL_ALIGNMENT - 1)
    return memory


cpdef Index whole_number(value, str name) except? -1:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    except OverflowError:
        raise ValueError(f"{name}={value} is out of range: use a smaller number") from None


cdef int choice(value, tuple names, str argument) except -1:
    """The place of `value` among `names`. Literals are interned, so identity mostly tells."""
    cdef int index
    for index in range(len(names)):
        if value is names[index]:
            return index
    if not isinstance(value, str) or value not in names:
        raise ValueError(f"unknown {argument} {value!r}: use one of {', '.join(names)}")
    return names.index(value)
