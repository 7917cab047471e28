# The direct form on whole arrays, for real taps, in the two layouts where a convolver would spend
# more on its state than on filtering: many short rows, and channels that lie side by side.
# The outputs' bits are those of any other direct form.
from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.layout cimport Layout
from firlane._engine.pump cimport Job
from firlane._engine.taps cimport Taps


cdef bint has_short_rows(const Layout* layout, Index taps, Index sample_bytes) noexcept nogil
cdef bint has_wide_frames(const Job* job, const fl_kernels* kernels, Index taps) noexcept nogil

# One short row, with nothing allocated. False, with nothing written, if the taps are not finite.
cdef bint filter_short_row(const Job* job, const fl_kernels* kernels, const Operand* taps,
                           bint flush_subnormals) noexcept

# For a job that `has_wide_frames` or `has_short_rows`. Workers keep its `owner` alive.
cdef int filter_without_state(const Job* job, owner, Taps taps, double nanoseconds, Index workers,
                              bint flush_subnormals) except -1
