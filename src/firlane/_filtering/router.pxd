# The router of `convolve` and `convolve_matrix`: a pure function from a job and the cost model to
# the route that it takes. The planner gives it each method's best sizes. docs/architecture.md has
# a table of the routes.
from firlane._engine.arrays cimport Operand, is_native
from firlane._engine.base cimport Index
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.design cimport Design, Method
from firlane._engine.layout cimport ChannelAxis, Layout
from firlane._engine.pump cimport Job


cdef enum:
    # Short rows are loaded this much at a time, so that they and their outputs stay in the
    # first-level cache.
    LOADED_BYTES = 8 << 10

cdef enum Route:
    # The direct form, with no convolver.
    ONE_ROW, SHORT_ROWS, FRAMES
    # Through a convolver.
    ROWS, FRAMES_WITH_HISTORY, BLOCKS, PAIR_BLOCKS, PARTITIONS

# What the router knows of the taps.
cdef struct Filters:
    int instruction_set
    bint double_precision
    Index taps      # in each
    int planes
    Index count     # of those that are to be transformed
    Index paths     # in a unit
    bint ordinary   # all are finite, and they are not a matrix

cdef struct Choice:
    Route route
    double nanoseconds
    Index group_size    # channels that a convolver takes together
    Design design

cdef void choose_route(Choice* choice, const Job* job, const Filters* filters,
                       Method method) noexcept nogil

# How often a choice is charged each term of the cost model, by name.
cdef dict terms_of(const Choice* choice, const Job* job, const Filters* filters)

# The time of `outputs` outputs from the middle of the full result, in contiguous channels of the
# working type. `direct` rules out the other methods.
cpdef double expected_nanoseconds(Index samples, Index taps, Index outputs, Index channels,
                                  bint double_precision, int signal_parts, int taps_parts,
                                  bint direct) noexcept


cdef inline Index channels_in_frames(const Layout* layout) noexcept nogil:
    """How many channels lie side by side in both x and y."""
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    if (axis.x_stride == layout.x.parts * layout.x.part_bytes and axis.filter_step == 0
            and axis.y_stride == layout.y.parts * layout.y.part_bytes):
        return axis.size
    return 1


cdef inline bint reads_in_place(const Job* job, const fl_kernels* kernels) noexcept nogil:
    return is_native(&job.layout.x, kernels) and not job.in_place


cdef inline bint joins_rows(const fl_kernels* kernels, const Operand* y, Index taps) noexcept nogil:
    """Whether short rows are best filtered as one. The outputs that fall between them are wasted,
    which long filters cannot afford."""
    return (taps - 1) * taps < 64 * kernels.width + y.length
