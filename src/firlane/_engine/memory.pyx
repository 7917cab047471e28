"""Aligned memory for the engine's parts."""

cimport cython
cimport numpy as cnp
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.ref cimport Py_INCREF, Py_XDECREF
from libc.stdint cimport uintptr_t
from libc.string cimport memset

cnp.import_array()

cdef enum:
    LARGE_BYTES = 1 << 20
    PAGE_BYTES = 4096

cdef bint poisons = False


cdef char* allocate(Memory* memory, Index size) except NULL:
    # An unaligned load or store that spans two pages is many times slower than one that spans two
    # cache lines. A small area would meet that boundary on every call, so it keeps within a page.
    cdef cnp.npy_intp padded = size + FL_ALIGNMENT + (size if size <= PAGE_BYTES else 0)
    cdef char* start
    if size < LARGE_BYTES:
        memory.block = PyMem_Malloc(padded)
        start = <char*>memory.block
        if not start:
            raise MemoryError
    else:
        array = cnp.PyArray_EMPTY(1, &padded, cnp.NPY_UINT8, 0)
        Py_INCREF(array)
        memory.array = <PyObject*>array
        start = cnp.PyArray_BYTES(<cnp.ndarray>array)
    start += -<uintptr_t>start & (FL_ALIGNMENT - 1)
    cdef Index left_in_page = -<uintptr_t>start & (PAGE_BYTES - 1)
    memory.start = start + left_in_page if left_in_page < size <= PAGE_BYTES else start
    poison(memory.start, size)
    return memory.start


cdef void release(Memory* memory) noexcept:
    PyMem_Free(memory.block)
    Py_XDECREF(memory.array)
    memory[0] = Memory(NULL, NULL, NULL)


@cython.final
cdef class Area:
    def __dealloc__(self):
        release(&self.memory)


cdef Area new_area(Index size):
    cdef Area area = Area.__new__(Area)
    allocate(&area.memory, size)
    return area


cdef void poison(char* start, Index size) noexcept nogil:
    if poisons:
        memset(start, 0xff, size)   # NaN in every floating type, and -1 as an index


def poison_fresh_memory(bint wanted):
    global poisons
    poisons = wanted


cdef void touch(char* start, Index size) noexcept:
    if size < LARGE_BYTES:
        memset(start, 0, size)
    else:
        with nogil:
            memset(start, 0, size)
