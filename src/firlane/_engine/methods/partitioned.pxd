# Non-uniform partitioned convolution with no added delay. Its spectra of the input are part of the
# history, and all that depends on a filter is output state.
from ..base cimport Index
from ..history cimport History
from ..transforms cimport Transforms
from .call cimport Call


# How many of the next `count` samples `partitioned` can take at once.
cdef Index partitioned_run(Transforms transforms, const Call* call, Index count) noexcept nogil

# Rebuilds the voices that are stale. It comes before a run enters the history.
cdef void rebuild_levels(Transforms transforms, History history, const Call* call) noexcept nogil

# The levels' share of the outputs of the `count` samples pushed last, in each voice's y from `at`
# on. It is added to the head's, if there is one.
cdef void partitioned(Transforms transforms, History history, const Call* call, Index at,
                      Index count) noexcept nogil
