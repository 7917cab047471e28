# One worker's way through tiles, a block of layers at a time, and the route of the direct sums.
# A walk knows which samples a block needs, and has the engine load and store them.
cimport cython

from .._engine.base cimport Index
from .._engine.memory cimport Memory
from .._engine.runner cimport Pacer
from .csrc cimport fl_region
from .job cimport MOST_TILE_AXES, Cut, Job
from .stencil cimport Stencil


# The outputs that are made at once.
cdef struct Block:
    char* x             # the first sample of its channel
    char* y
    Index first[MOST_TILE_AXES]
    Index count[MOST_TILE_AXES]
    Index end           # where its tile ends, along the first axis
    bint fresh          # whether it is its tile's first


cdef class Walk:
    cdef Job job
    cdef Cut cut
    cdef Index overlap      # layers that a block shares with the one before
    cdef Index first_block  # layers in a tile's first block
    cdef Block blocks[2]
    cdef Block* block       # one of those,
    cdef Block* coming      # and the other, whose memory may be fetched meanwhile
    cdef Memory memory

    # For each route to define: fill the outputs of `block`.
    cdef int make(self, Pacer* pacer) except -1 nogil

    cdef void begin(self, Job job, const Cut* cut) noexcept
    cdef int run(self, Index tile, Index end, Pacer* pacer) except -1 nogil
    # Layers of the block's tile are numbered as its outputs are. An output's first input has the
    # same number, so these inputs may lie in the padding.
    cdef void load(self, Index layer, Index count, char* to) noexcept nogil
    cdef void store(self, Index layer, Index count, char* sums) noexcept nogil
    cdef fl_region coming_inputs(self) noexcept nogil
    cdef fl_region outputs_of(self, const Block* block) noexcept nogil


# A walk whose inputs lie end to end. Each block keeps the layers that it shares with the one
# before, so every input is read once, and before its place is written.
cdef class SlidingWalk(Walk):
    cdef char* buffer
    cdef Index room         # layers there
    cdef char* window       # the block's first input, in there
    cdef Index last_count   # the layers of the block before
    cdef char* below        # in place: the padding after the tile, loaded before it is spoilt
    cdef char* sums

    # `slack` samples may be read or written in vain, and `sums` has room for `sum_samples`.
    cdef int take_memory(self, Index slack, Index sum_samples) except -1
    cdef void slide(self) noexcept nogil


@cython.final
cdef class DirectWalk(SlidingWalk):
    cdef Stencil stencil
    cdef Index sums_bytes   # of each of the two halves of `sums`, which passes fill in turn
    cdef Stencil lying      # for x where it lies, if the cut has an `edge`
    cdef Block piece        # of the block, which is loaded then


cdef DirectWalk direct_walk(Job job, const Cut* cut)

cdef Index count_tiles(Job job, const Cut* cut) noexcept nogil
