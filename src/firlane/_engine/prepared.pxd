# A prepared filter: the taps in a design's form, as rows and spectra. It knows no signal. Once made
# it is never changed, so threads and streams share it. The exceptions are `load_unit` and
# `blend_filters`, which are for one that its owner shares with nobody.
#
# A set is the filters of one unit. Its spectra, for each level, or once for overlap-add:
#
#   levels        [ a shelf of the paths' first partitions ][ a shelf of their later ones ]
#   overlap-add   [ for each output, a shelf of its paths ], or the fused kernel's one spectrum
cimport cython
from libc.stddef cimport ptrdiff_t

from .base cimport Index
from .design cimport MAX_LEVELS
from .layout cimport Layout, Wiring
from .memory cimport Memory
from .taps cimport Taps
from .transforms cimport Transforms


# A unit's filters.
cdef struct FilterSet:
    Index first_filter
    char* spectra


@cython.final
cdef class Prepared:
    cdef Taps taps
    cdef Transforms transforms
    cdef Memory memory
    cdef Wiring wiring
    cdef Index paths                # in a set
    cdef ptrdiff_t* first_path      # for each output, and one more
    cdef ptrdiff_t* sources         # each path's input
    cdef FilterSet* sets            # for each channel, or one for all
    cdef Index set_entries          # how many of those
    cdef char* spectra
    cdef Index set_count, set_bytes
    cdef Index level_offsets[MAX_LEVELS]    # within a set's spectra

# The paths of a unit. In a `sparse` one, a filter that is all zeros is no path.
cdef Index count_paths(Taps taps, const Wiring* wiring, bint sparse) noexcept nogil

# For every unit of a layout, or if that is NULL, for any number that all have the first set.
# It takes over the taps, whose range it may fit.
cdef Prepared prepare_filter(Taps taps, Transforms transforms, const Wiring* wiring, bint sparse,
                             const Layout* layout)

# Room for `units` sets, which `load_unit` fills. `work` has the design's largest span.
cdef Prepared prepare_room(Taps taps, Transforms transforms, const Wiring* wiring, Index units)
cdef void load_unit(Prepared prepared, Index unit, Index first_filter, char* work) noexcept nogil

# to = a * (1 - weight) + b * weight, for filters that `can_blend`. `to` may be `a`.
cdef Prepared blank_filter_like(Prepared prepared)
cdef bint can_blend(Prepared a, Prepared b) noexcept nogil
cdef void blend_filters(Prepared to, Prepared a, Prepared b, double weight) noexcept nogil


cdef inline const FilterSet* set_of(Prepared prepared, Index channel) noexcept nogil:
    return &prepared.sets[channel if prepared.set_entries > 1 else 0]


cdef inline Index filter_of(Prepared prepared, const FilterSet* filters, Index output,
                            Index path) noexcept nogil:
    return filters.first_filter + output * prepared.wiring.filter_step + prepared.sources[path]
