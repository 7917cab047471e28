# The direct form of a whole-number change of rate:
#
#   y[j] = the sum over i of h[start + j * down - i * up] * x[i]
#
# Only the taps that meet an input are used, and only the outputs kept are made.
cimport cython

from firlane._engine.base cimport Index
from firlane._engine.csrc cimport fl_phase, fl_phases, fl_term, fl_view
from firlane._engine.memory cimport Memory
from firlane._engine.taps cimport Taps

from .stage cimport Stage, Stretch


@cython.final
cdef class Polyphase(Stage):
    cdef Taps taps
    cdef Index up, down, start, wait
    cdef Index length               # of the filter
    cdef Index cycle, advance       # up and down in lowest terms
    cdef Memory memory
    cdef fl_phases phases
    cdef char* tables               # one for each row of `taps`
    cdef Index table_bytes, dot_bytes

    cdef void fill_dots(self, fl_phase* rows, Index distinct, Index tables,
                        bint by_output) noexcept nogil
    cdef void fill_bands(self, fl_phase* bands, Index count, Index distinct, Index room,
                         Index tables) noexcept nogil
    cdef fl_view strided(self, char* data, Index count, Index step) noexcept nogil
    cdef void find_terms(self, const Stretch* stretch, int output, Index offset,
                         fl_term* terms) noexcept nogil
    cdef bint make_bands(self, const Stretch* stretch, int output, Index rows, Index row,
                         Index origin) noexcept nogil
