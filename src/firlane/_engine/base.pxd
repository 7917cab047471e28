# Arithmetic, atomics and argument checks that every module uses. All of it is inline.
from cpython.number cimport PyNumber_Index

ctypedef Py_ssize_t Index

cdef extern from * nogil:
    """
    #define fl_fetch_add(counter, step) __atomic_fetch_add(counter, step, __ATOMIC_ACQ_REL)
    #define fl_exchange(flag, value) __atomic_exchange_n(flag, value, __ATOMIC_ACQUIRE)
    #define fl_publish(flag, value) __atomic_store_n(flag, value, __ATOMIC_RELEASE)
    #define fl_observe(flag) __atomic_load_n(flag, __ATOMIC_ACQUIRE)
    """
    Index fl_fetch_add(Index* counter, Index step)
    int fl_exchange(int* flag, int value)
    void fl_publish(int* flag, int value)
    int fl_observe(int* flag)
    int trailing_zeros "__builtin_ctzll"(unsigned long long)
    int count_ones "__builtin_popcountll"(unsigned long long)


cdef inline Index divide_up(Index count, Index step) noexcept nogil:
    return (count + step - 1) // step


cdef inline Index round_up(Index count, Index power_of_two) noexcept nogil:
    return (count + power_of_two - 1) & -power_of_two


cdef inline Index as_index(value, str name) except? -1:
    try:
        return PyNumber_Index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    except OverflowError:
        raise ValueError(f"{name}={value} is out of range: use a smaller number") from None


cdef inline int choice(value, tuple names, str argument) except -1:
    """The place of `value` among `names`. Literals are interned, so identity mostly tells."""
    cdef int index
    for index in range(len(names)):
        if value is names[index]:
            return index
    if not isinstance(value, str) or value not in names:
        raise ValueError(f"unknown {argument} {value!r}: use one of {', '.join(names)}")
    return names.index(value)
