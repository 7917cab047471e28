# Running work: in the kernels' floating-point mode, open to Ctrl-C, and on several threads. What
# the work is, and how it is cut up, is left to subclasses of Tasks.
from libc.stdint cimport uint64_t

from .base cimport Index
from .dispatch cimport enter_float_mode, leave_float_mode

cdef enum:
    RELEASE_NANOSECONDS = 4_000     # shorter calls keep the GIL
    PAUSE_NANOSECONDS = 50_000_000  # work between looks for Ctrl-C

# How a long call is stopped.
cdef struct Pacer:
    double spent            # estimated nanoseconds since the last pause
    Index* cancelled        # shared between workers, or NULL
    bint flush_subnormals
    uint64_t caller_mode    # the floating-point mode to go back to

# Looks for a signal. If that raises, the pacer is left stopped.
cdef int pause(Pacer* pacer) except -1 nogil


cdef inline void start_pacer(Pacer* pacer, Index* cancelled, bint flush_subnormals) noexcept nogil:
    pacer[0] = Pacer(0, cancelled, flush_subnormals, enter_float_mode(flush_subnormals))


cdef inline void stop_pacer(Pacer* pacer) noexcept nogil:
    leave_float_mode(pacer.caller_mode)


cdef inline int spend(Pacer* pacer, double nanoseconds) except -1 nogil:
    pacer.spent += nanoseconds
    return pause(pacer) if pacer.spent > PAUSE_NANOSECONDS else 0


# A call cut into tasks, each a group of channels over a segment of the outputs. Every worker has
# its own work area, and takes the next task until none is left.
#
# After Ctrl-C a worker can outlive the call. So all that it touches must be in a field of this
# object or in the arrays that it owns, and nothing on the caller's stack.
cdef class Tasks:
    cdef tuple arrays
    cdef Index workers              # that the work repays
    cdef Index segment, segments    # outputs in a segment, and segments in a group
    cdef Index tasks, next_task, cancelled, running
    cdef double nanoseconds         # the whole call's estimated time on one thread
    cdef bint flush_subnormals

    # For subclasses to define. By default a worker has no area.
    cdef object new_work_area(self)
    cdef int run_task(self, object area, Index group, Index first, Pacer* pacer) except -1 nogil

    # For subclasses to call, in this order. `workers` is from `worker_count`.
    cdef int own(self, tuple arrays, double nanoseconds, Index workers,
                 bint flush_subnormals) except -1
    # Enough segments to even out the load, but none shorter than is worthwhile, unless a worker
    # would otherwise be idle.
    cdef Index even_segment(self, Index groups, Index outputs, Index worthwhile) noexcept
    cdef int run_all(self, Index groups, Index outputs, Index segment) except -1

    cdef int run_tasks(self, object area) except -1 nogil
    cdef int work(self) except -1

cpdef Index worker_count(workers) except -1

# Each route says when it runs, so that tests can hold `explain` to the truth.
cdef void note_route(const char* name) noexcept nogil
