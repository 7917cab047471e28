"""Threads, the floating-point mode and interrupts."""

from cpython.exc cimport PyErr_CheckSignals

from .base cimport as_index, divide_up, fl_fetch_add

cdef enum:
    WORKER_NANOSECONDS = 100_000    # less work than this does not repay waking a thread
    TASKS_PER_WORKER = 8

cdef set routes_seen = None
cdef bint watches_routes = False


class Cancelled(Exception):
    """Ends a worker whose call has failed in another thread."""


cdef int pause(Pacer* pacer) except -1 nogil:
    stop_pacer(pacer)
    with gil:
        PyErr_CheckSignals()
        if pacer.cancelled != NULL and fl_fetch_add(pacer.cancelled, 0):
            raise Cancelled
    start_pacer(pacer, pacer.cancelled, pacer.flush_subnormals)
    return 0


cdef class Tasks:
    cdef object new_work_area(self):
        return None

    cdef int run_task(self, object area, Index group, Index first, Pacer* pacer) except -1 nogil:
        raise NotImplementedError

    cdef int own(self, tuple arrays, double nanoseconds, Index workers,
                 bint flush_subnormals) except -1:
        self.arrays, self.nanoseconds, self.flush_subnormals = arrays, nanoseconds, flush_subnormals
        self.workers = min(workers, 1 + <Index>min(nanoseconds / WORKER_NANOSECONDS, 1e6))
        return 0

    cdef Index even_segment(self, Index groups, Index outputs, Index worthwhile) noexcept:
        if self.workers == 1:
            return outputs
        return max(divide_up(outputs, divide_up(self.workers * TASKS_PER_WORKER, groups)),
                   min(worthwhile, divide_up(outputs, divide_up(self.workers, groups))))

    cdef int run_tasks(self, object area) except -1 nogil:
        cdef Index task = fl_fetch_add(&self.next_task, 1)
        cdef Pacer pacer
        start_pacer(&pacer, &self.cancelled, self.flush_subnormals)
        while task < self.tasks:
            if self.segments == 1:
                self.run_task(area, task, 0, &pacer)
            else:
                self.run_task(area, task // self.segments, task % self.segments * self.segment,
                              &pacer)
            task = fl_fetch_add(&self.next_task, 1)
        stop_pacer(&pacer)
        return 0

    cdef int work(self) except -1:
        area = self.new_work_area()
        if self.nanoseconds < RELEASE_NANOSECONDS:
            return self.run_tasks(area)
        with nogil:
            return self.run_tasks(area)

    cdef int run_all(self, Index groups, Index outputs, Index segment) except -1:
        if self.arrays is None:
            raise RuntimeError("tasks must own their arrays before they run")
        self.segment = segment
        self.segments = 1 if segment >= outputs else divide_up(outputs, segment)
        self.tasks = groups * self.segments
        if self.workers == 1 or self.tasks == 1:
            return self.work()
        from .threads import run_on_threads
        run_on_threads(self, min(self.workers, self.tasks))
        return 0

    def run(self):
        fl_fetch_add(&self.running, 1)
        try:
            self.work()
        finally:
            fl_fetch_add(&self.running, -1)

    def cancel(self):
        fl_fetch_add(&self.cancelled, 1)
        fl_fetch_add(&self.next_task, self.tasks)

    def is_running(self):
        return fl_fetch_add(&self.running, 0) > 0


cpdef Index worker_count(workers) except -1:
    if type(workers) is int and workers == 1:
        return 1
    from .threads import count_workers
    return count_workers(as_index(workers, "workers"))


cdef void note_route(const char* name) noexcept nogil:
    if watches_routes:
        with gil:
            route_ran(name.decode())


def route_ran(str name):
    if watches_routes:
        routes_seen.add(name)


def watch_routes(set seen):
    """Add the name of each route that runs to a set, or with None, stop."""
    global routes_seen, watches_routes
    if seen is not None:
        routes_seen = seen
    watches_routes = seen is not None
