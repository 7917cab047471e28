# Which table of kernels is in use, and the processor's floating-point mode. This is the only module
# that is linked with csrc/: the others reach it through a table. Objects keep the table that they
# were made with.
from libc.stdint cimport uint64_t

from .base cimport Index
from .csrc cimport fl_kernels

cdef enum:
    MAX_INSTRUCTION_SETS = 4

cdef int current_set() noexcept nogil
cdef str set_name(int index)
cdef int set_index(name) except -1
cdef const fl_kernels* kernels_for(int instruction_set, bint double_precision) noexcept nogil
cdef bint is_double(dtype) except -1

# Of one core's data cache at level 1, 2 or 3. A usual size stands in for one that is not known.
cdef Index cache_bytes(int level) noexcept nogil

# Sets this thread's mode for the kernels, and returns the one to restore.
cdef uint64_t enter_float_mode(bint flush_subnormals) noexcept nogil
cdef void leave_float_mode(uint64_t previous) noexcept nogil
