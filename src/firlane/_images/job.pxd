# What is to be summed, and the words for how it is cut up. It holds no memory of its own.
#
#   y[i] = the sum over k of weights[k] * x[i + k - before], along any number of axes at once
#
# The outputs are cut into tiles, which share nothing. A tile is walked along its first axis, a
# block of layers at a time; a layer is all of the tile at one place on that axis. Inputs are loaded
# flat, in the working type, so that a neighbour in any direction is a fixed offset away.
cimport cython
cimport numpy as cnp

from .._engine.arrays cimport MAX_AXES, Operand
from .._engine.base cimport Index
from .._engine.csrc cimport fl_kernels
from .._engine.padding cimport Padding
from .csrc cimport fl_stencil_kernels

cdef enum:
    MOST_TILE_AXES = 32     # no kernel within the limit on its size spans as many

cdef enum Kind:
    DENSE       # one kernel over all the filtered axes
    SEPARABLE   # a line of weights for each
    MEAN        # the running mean along one, which has no weights

cdef enum Rounding:
    FREE        # any order, and any route
    # As good as a direct sum, and a blur stays within the range of its samples. A line of weights
    # may go by FFT, and each output that is in doubt is then summed again.
    GUARDED
    IN_ORDER    # each product is rounded and added in turn, as by a plain loop

cdef struct Axis:
    Index x_size, y_size, x_stride, y_stride    # strides are in bytes
    Index reach             # the kernel's size
    Index before            # output i sums the inputs from i - before on
    const double* weights   # the kernel's first
    Index weight_stride     # in weights


@cython.final
cdef class Job:
    cdef cnp.ndarray x, y
    cdef Operand x_type, y_type
    cdef bint in_place
    cdef Padding padding
    cdef const fl_kernels* kernels
    cdef const fl_stencil_kernels* stencil_kernels
    cdef const double* costs

    # First the filtered axes, from the farthest neighbours to the nearest. Then the channels' axes,
    # from the nearest to the farthest. Axes of one sample are left out.
    cdef Axis axes[MAX_AXES]
    cdef int axis_count, filtered
    cdef bint channels_join     # whether the first channel axis is best taken into the tiles

    cdef Kind kind
    cdef object weights         # keeps them alive
    cdef Index size             # the product of the reaches, or for SEPARABLE at most 2^40
    cdef public str method      # a value of `method=`
    cdef public Index workers
    cdef bint flush_subnormals

    # For the drop-in, which must round as SciPy does.
    cdef Rounding rounding
    cdef cnp.ndarray order  # the flat indices of the weights to sum, or None for all in turn
    cdef int fold           # 1 or -1, if an odd line of weights is symmetric or antisymmetric
    cdef double zero        # from which sums in order start: its sign shows if all products are -0
    cdef bint wraps         # integer results are cut toward zero and wrap around


cdef enum Route:
    DIRECT, OVERLAP_ADD, PARTITIONED, ROUTES

# How a job is cut up. Each array has an entry for each of the tile's axes.
cdef struct Cut:
    Route route
    int axes                        # the job's first so many
    Index step[MOST_TILE_AXES]      # outputs in a tile
    Index loaded[MOST_TILE_AXES]    # inputs in a tile
    Index pitch[MOST_TILE_AXES]     # loaded samples from one neighbour to the next
    Index skipped[MOST_TILE_AXES]   # leading zeros that are not loaded: see `router.flat_pitches`
    Index block                     # layers in a block
    # If not 0, the direct sums read x where it lies. Only pieces of this many outputs, along the
    # second axis, are loaded: those that reach into the padding.
    Index edge
    Index span                      # of the transform, or 0
    double nanoseconds


# x and y are real, and of one size along all but `axes`. With one such axis they may be the same
# view; they must not overlap in any other way. `weights` is contiguous float64 with an axis for
# each of `axes` (DENSE), a tuple of such lines (SEPARABLE), or the size of the window (MEAN). The
# job is FREE, by "auto", on one thread, and keeps subnormal numbers.
cdef Job new_job(cnp.ndarray x, cnp.ndarray y, weights, tuple axes, tuple before, Padding padding,
                 bint double_precision)


cdef inline Index flat_reach(Job job, const Cut* cut, int first_axis) noexcept nogil:
    """The loaded samples from the kernel's first weight to its last, along the axes from one on."""
    cdef Index reach = 1
    cdef int axis
    for axis in range(first_axis, cut.axes):
        reach += (job.axes[axis].reach - 1) * cut.pitch[axis]
    return reach
