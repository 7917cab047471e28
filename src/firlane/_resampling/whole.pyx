"""Runs a cascade over a whole array, on any number of threads."""

cimport cython
cimport numpy as cnp

from firlane._engine.arrays cimport Operand, describe
from firlane._engine.base cimport Index, divide_up
from firlane._engine.layout cimport SEPARATE, Group, Layout, find_group, group_count, lay_out
from firlane._engine.padding cimport Padding, padding_named
from firlane._engine.results cimport broadcast_result, may_collide, type_of_result
from firlane._engine.runner cimport Pacer, Tasks, note_route, worker_count

from .cascade cimport Cascade, Pipeline, Source, group_size_for, pipeline_for
from .stage cimport Stage

cnp.import_array()

cdef enum:
    WORTHWHILE_OUTPUTS = 16384  # in a thread's segment, which starts with empty buffers


@cython.final
@cython.no_gc
cdef class Resampling(Tasks):
    cdef Cascade cascade
    cdef Layout layout
    cdef Padding padding
    cdef Index origin, first, group_size
    cdef int planes

    cdef object new_work_area(self):
        return pipeline_for(self.cascade, self.group_size, self.planes, self.layout.y.length)

    cdef int run_task(self, object area, Index index, Index done, Pacer* pacer) except -1 nogil:
        cdef const Operand* y = &self.layout.y
        cdef Group group
        find_group(&group, &self.layout, self.group_size, index)
        (<Pipeline>area).source = Source(&self.layout.x, &group, self.origin, self.padding,
                                         NULL, 0, 0)
        (<Pipeline>area).pacer = pacer
        (<Pipeline>area).forget()
        (<Pipeline>area).convert(y, done, self.first + done, min(self.segment, y.length - done))
        if (<Pipeline>area).transformed:
            note_route("polyphase-fft")
        else:
            note_route("polyphase")
        return 0


def resample_outputs(Cascade cascade not None, cnp.ndarray x not None, Index axis, Index first,
                     Index count, workers=1, padding="zeros", out=None, out_dtype=None,
                     bint keep_subnormals=False, Index origin=0):
    """Outputs `first` to `first + count`, where x starts at input `origin`.

    The work is in the cascade's precision, whatever the types of x and of the result.
    """
    cdef Resampling call = Resampling.__new__(Resampling)
    cdef Layout* layout = &call.layout
    cdef Index threads = worker_count(workers), groups
    cdef Index grain = (<Stage>cascade.stage[cascade.count - 1]).grain
    call.padding = padding_named(padding)
    describe(&layout.x, x, axis, "x")
    result = broadcast_result(out, &layout.x, cascade.filters, axis, count,
                              type_of_result(&layout.x, cascade.planes, out_dtype))
    if not cnp.PyArray_SIZE(result):
        return result
    if out is not None and may_collide(x, out):
        x = x.copy()
        describe(&layout.x, x, axis, "x")
    describe(&layout.y, result, axis, "the result")
    lay_out(layout, cascade.filters, SEPARATE)
    call.cascade, call.origin, call.first = cascade, origin, first
    call.planes = max(layout.x.parts, cascade.planes)
    call.group_size = group_size_for(cascade, layout, call.planes)
    call.own((x, result), cascade.nanoseconds * count * layout.channels * call.planes, threads,
             not keep_subnormals)
    groups = group_count(layout, call.group_size)
    call.run_all(groups, count, grain * call.even_segment(
        groups, divide_up(count, grain), divide_up(WORTHWHILE_OUTPUTS, grain)))
    return result
