# Aligned memory. Each part of the engine lays out one area, takes it before any filtering, and
# releases it in its __dealloc__. Python's allocators provide it, so tracemalloc sees all of it.
cimport cython
from cpython.ref cimport PyObject

from .base cimport Index, round_up
from .csrc cimport FL_ALIGNMENT


cdef struct Memory:
    char* start
    void* block         # what a small area came from
    PyObject* array     # what a large one came from: NumPy asks for huge pages

cdef char* allocate(Memory* memory, Index size) except NULL
cdef void release(Memory* memory) noexcept


# Memory that releases itself, such as a worker's.
@cython.final
cdef class Area:
    cdef Memory memory

cdef Area new_area(Index size)

# Under test, fills fresh memory with NaN, so that no output can come from it unseen.
cdef void poison(char* start, Index size) noexcept nogil

# Fills an area with zeros, so that no call of a stream has to wait for a fresh page.
cdef void touch(char* start, Index size) noexcept


cdef inline Index reserve(Index* used, Index size) noexcept nogil:
    """Take `size` bytes from an area that is being laid out, and return their offset."""
    cdef Index offset = used[0]
    used[0] += round_up(size, FL_ALIGNMENT)
    return offset
