# The ends of a signal: which outputs each mode keeps, and what lies beyond the first and the last
# sample. Both are written here once, for arrays, Dask and the drop-in alike.
from .base cimport Index


cdef enum PaddingKind:
    ZEROS, EDGE, REFLECT, SYMMETRIC, WRAP, ODD, CONSTANT

cdef struct Padding:
    PaddingKind kind
    double fill     # for CONSTANT

# `count` outputs of the full convolution, from `start` on.
cdef struct Window:
    Index start, count

cdef Window window_of(mode, Index length, Index taps) except *

# Any but CONSTANT, which users do not have.
cdef Padding padding_named(name) except *
cdef Padding padding_with_fill(name, double fill) except *
cdef str padding_name(PaddingKind kind)

# Where frame `time` of a padded signal comes from: `count` frames from `source` on, `step` apart.
# Odd padding then makes each sample x into sign * x + firsts * x[0] + lasts * x[length - 1].
cdef struct Run:
    Index source, step, count
    double sign, firsts, lasts

# For padding that repeats the signal's own samples: any but ZEROS and CONSTANT.
cdef Run run_at(PaddingKind kind, Index length, Index time) noexcept nogil
