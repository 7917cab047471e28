# What a method is given: the next samples of one unit, and the filters that listen to them.
from cpython.ref cimport PyObject

from ..base cimport Index
from ..csrc cimport fl_ahead, fl_term
from ..history cimport Clock, Rows, row_at
from ..outputs cimport Progress
from ..prepared cimport FilterSet, Prepared, filter_of
from ..taps cimport row_of


# Buffers in which nothing lasts from one call to the next.
cdef struct Scratch:
    char* work          # the largest span
    char* spectra       # a span for each input of overlap-add, or for each output of a level
    char* block_in      # a span each, for samples that a kernel cannot take where they lie
    char* block_out
    fl_term* terms      # one for each plane of each input
    bint* had_outliers  # one for each input

# A filter at work on the unit. During a fade there are two.
cdef struct Voice:
    PyObject* filter    # a Prepared and its Outputs, both borrowed
    PyObject* outputs
    const FilterSet* filters
    Progress* progress
    Rows y              # apart from x; NULL if the output is not wanted

cdef struct Call:
    Clock* clock        # the unit's, at the start of its history
    const Scratch* scratch
    Rows x              # NULL for silence, which then lasts until the reset
    Index count
    fl_ahead ahead
    int voice_count
    Voice voices[2]


cdef inline void skip_ahead(fl_ahead* ahead, Index size) noexcept nogil:
    if ahead.input:
        ahead.input += size
        ahead.output += size


cdef inline void add_outliers(Prepared filter, const FilterSet* filters, Index output, Index path,
                              const Rows* x, Index x_count, Index first_tap, const Rows* y,
                              Index y_count, Index shift) noexcept nogil:
    """Give y, by the defining sum, the samples of one path that were kept out of the transforms."""
    cdef Index index = filter_of(filter, filters, output, path)
    cdef int plane, source
    for plane in range(filter.taps.planes):
        for source in range(filter.taps.planes):
            filter.taps.kernels.add_outliers(
                row_at(x, filter.sources[path], source), x_count,
                row_of(filter.taps, index, plane, source)
                + first_tap * filter.taps.kernels.sample_bytes,
                filter.taps.count - first_tap, row_at(y, 0, plane), y_count, shift,
                filter.transforms.limit)
