# The direct form on whole arrays, for real taps, in the two layouts where a convolver would spend
# more on its state than on filtering: short rows, and channels that lie side by side.
# The outputs' bits are those of any other direct form.
from firlane._engine.arrays cimport Operand
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.pump cimport Job

from .routes cimport Filtering


# One short row, with nothing allocated. False, with nothing written, if the taps are not finite.
# The row is read whole before any output is written, so the two may overlap in any way.
cdef bint filter_one_row(const Job* job, const fl_kernels* kernels, const Operand* taps,
                         bint flush_subnormals) noexcept

cdef Filtering by_short_rows()
cdef Filtering by_frames()
