# Block overlap-add. Its output state is one tail for each output. It reads the input history only
# to rebuild stale tails.
from ..base cimport Index
from ..history cimport History
from ..transforms cimport Transforms
from .call cimport Call


cdef void overlap_add(Transforms transforms, History history, const Call* call) noexcept nogil

# For one complex filter whose x and y are (real, imaginary) pairs: filters whole vectors where they
# lie, up to the first block with an outlier, and returns how many samples that was. The caller sees
# to the history.
cdef Index overlap_add_pairs(Transforms transforms, History history,
                             const Call* call) noexcept nogil
