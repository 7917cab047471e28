"""The instruction set in use, and what is known about the processor."""

from libc.stddef cimport ptrdiff_t

from .base cimport choice

import time

import numpy as np


cdef extern from "firlane.h" nogil:
    const char* FIRLANE_VERSION
    int fl_instruction_set_count()
    const char* fl_instruction_set_name(int)
    int fl_instruction_set_runs_here(int)
    const fl_kernels* fl_kernels_for(int, int)
    void fl_cpu_name(char*)
    void fl_cache_bytes(ptrdiff_t*)
    uint64_t fl_enter_float_mode(int)
    void fl_leave_float_mode(uint64_t)

VERSION = FIRLANE_VERSION.decode()

cdef int set_in_use = 0
cdef ptrdiff_t caches[3]
cdef ptrdiff_t usual_caches[3]
usual_caches[:] = [32 << 10, 1 << 20, 8 << 20]
fl_cache_bytes(caches)


cdef int current_set() noexcept nogil:
    return set_in_use


cdef str set_name(int index):
    return fl_instruction_set_name(index).decode()


cdef int set_index(name) except -1:
    if name == "baseline":  # on any processor, the set that needs no test: on aarch64, "neon"
        return 0
    names = tuple([set_name(index) for index in range(fl_instruction_set_count())])
    return choice(name, names, "instruction set")


cdef const fl_kernels* kernels_for(int instruction_set, bint double_precision) noexcept nogil:
    return fl_kernels_for(instruction_set, double_precision)


cdef bint is_double(dtype) except -1:
    return np.finfo(dtype).bits == 64


cdef Index cache_bytes(int level) noexcept nogil:
    return caches[level - 1] or usual_caches[level - 1]


cdef uint64_t enter_float_mode(bint flush_subnormals) noexcept nogil:
    return fl_enter_float_mode(flush_subnormals)


cdef void leave_float_mode(uint64_t previous) noexcept nogil:
    fl_leave_float_mode(previous)


def instruction_sets():
    """The names of the instruction sets that this processor runs, slowest first."""
    return tuple([
        set_name(index)
        for index in range(fl_instruction_set_count())
        if fl_instruction_set_runs_here(index)
    ])


def instruction_set():
    return set_name(set_in_use)


def use_instruction_set(name):
    global set_in_use
    cdef int index = set_index(name)
    if not fl_instruction_set_runs_here(index):
        raise ValueError(
            f"this processor does not have {name}: use one of {', '.join(instruction_sets())}"
        )
    set_in_use = index


def cpu_name():
    cdef char name[49]
    fl_cpu_name(name)
    return name.decode("ascii", "replace").strip()


def cache_sizes():
    """The bytes that the planner counts on in each level of cache."""
    return cache_bytes(1), cache_bytes(2), cache_bytes(3)


def multiply_add_peak(dtype):
    """Multiply-adds a second on one core with no memory traffic: the best of several bursts."""
    cdef const fl_kernels* kernels = fl_kernels_for(set_in_use, is_double(dtype))
    cdef double best = 0, done
    for _ in range(20):
        start = time.perf_counter()
        done = kernels.spin(200_000)
        best = max(best, done / (time.perf_counter() - start))
    return best
