# What every route of a convolution starts from, and the routes that go through a convolver.
from firlane._engine.base cimport Index
from firlane._engine.memory cimport Area
from firlane._engine.pump cimport Job
from firlane._engine.runner cimport Tasks
from firlane._engine.taps cimport Taps

from .router cimport Choice


cdef class Filtering(Tasks):
    cdef const Job* job
    cdef Area job_copy  # for workers, which must not read the caller's stack
    cdef Taps taps

    # After `own`: runs a job by the chosen route.
    cdef int perform(self, const Job* job, Taps taps, const Choice* choice) except -1
    # For subclasses to define: cuts the job into tasks, and runs them.
    cdef int follow(self, const Choice* choice) except -1

# In a `sparse` job, a filter that is all zeros is no path.
cdef Filtering by_convolver(bint sparse)
