# Which route a job takes, how it is cut up, and what each route would cost. These are pure
# functions of the job and the cost model, and touch no samples.
from .job cimport Cut, Job, Route


cdef Cut choose_cut(Job job) except *
cdef const char* route_name(Job job, Route route) noexcept nogil
