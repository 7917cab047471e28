# A filter as a stream: it fixes the format, follows the blocks' length, and applies the changes of
# taps that reach its mailbox. Sending those is left to `control`, and the filtering to `playing`.
cimport numpy as cnp

from firlane._engine.arrays cimport Operand
from firlane._engine.base cimport Index
from firlane._engine.design cimport Method
from firlane._streams.life_cycle cimport Stream

from .last_call cimport LastCall
from .mailbox cimport Change, Mailbox
from .playing cimport Playing
from .stream_setup cimport PreparedTaps, Setup

cdef enum:
    LONG_BLOCK = 1 << 20    # what a plan assumes until a block's length is known

cdef extern from "pythread.h" nogil:
    unsigned long this_thread "PyThread_get_thread_ident"()


cdef class FilterStream(Stream):
    cdef object options
    cdef Method method
    cdef Index block_size           # 0 if the plan follows the blocks
    cdef bint matrix, declared      # declared: the options fix the format for good
    cdef bint doubts_axis, has_input
    cdef Index stray_calls, stray_samples
    cdef Index marked_fade
    cdef bint marked_input
    cdef Playing playing
    cdef Mailbox mailbox
    cdef PreparedTaps latest        # the taps last given, which may still be in the mailbox
    cdef LastCall last
    cdef object loan                # once compiled code has borrowed the stream: see `_c_api`
    cdef unsigned long thread       # from then on, the one that last held the stream

    cdef Setup setup_for(self, format, cnp.ndarray taps, Index block, Setup like)
    cdef int use_format(self, format, Index block) except -1
    cdef int note_stray(self, Index count) except -1
    cdef int catch_up(self) except -1
    cdef int apply(self, Change new) except -1
    cdef int describe_filters(self, Operand* filters) except -1
    cdef cnp.ndarray run_into_new(self, const Operand* x)
    cdef cnp.ndarray lay_out_and_run(self, cnp.ndarray block, const Operand* x, out)


cdef inline Index length_of(PreparedTaps ready) noexcept:
    cdef int axes = cnp.PyArray_NDIM(ready.taps)
    cdef Index axis = -1 if ready.matrix or axes == 1 else ready.axis
    return cnp.PyArray_DIM(ready.taps, axis + axes if axis < 0 else axis)
