# Large kernels, by FFT. A loaded tile is one long signal, and the kernel one long filter whose rows
# lie a pitch apart, with zeros between. One product of spectra then sums over all those rows.
#
# OVERLAP_ADD transforms whole blocks in that way, one after another down a tile.
#
# PARTITIONED transforms each layer on its own, and each layer of the kernel. An output layer is the
# sum of their products, so along the first axis nothing is transformed, and nothing twice. The
# transforms are small enough for the cache, and the products are made a block at a time.
cimport cython

from .._engine.base cimport Index
from .._engine.memory cimport Memory
from .._engine.transforms cimport Transform
from .job cimport Cut, Job
from .walk cimport Walk


# The kernel as a convolution's taps and as spectra. It is immutable, so workers share it.
@cython.final
cdef class Spectra:
    cdef Job job
    cdef Cut cut
    cdef Transform transform
    cdef Memory memory
    cdef int first_axis         # of those that are transformed
    cdef Index parts            # the kernel's layers, or 1 if it is transformed whole
    cdef Index length           # of a part, as a long filter
    cdef Index rows, columns    # in a part
    cdef Index* row_offsets     # in that filter
    cdef char* taps             # row after row, divided by `gain`
    cdef char* spectra          # `cut.pitch[0]` samples apart
    cdef double gain, limit     # a power of two; the largest sample that is transformed
    cdef double total, magnitude    # of the weights, and of their absolute values


cdef Spectra prepare_spectra(Job job, const Cut* cut)
cdef Walk spectral_walk(Spectra spectra)
