# The direct form, over the circular buffer of the input history. It keeps no output state.
from ..base cimport Index
from ..csrc cimport fl_ahead
from ..history cimport History
from ..transforms cimport Transforms
from .call cimport Call


cdef void direct_form(Transforms transforms, History history, const Call* call) noexcept nogil

# The head's outputs for the `count` samples pushed last, into each voice's y from `at` on.
cdef void direct_from_ring(Transforms transforms, History history, const Call* call, Index at,
                           Index count, fl_ahead ahead) noexcept nogil
