"""Runs a cascade over a whole array, on any number of threads."""

cimport cython
cimport numpy as cnp

from firlane._engine.arrays cimport Operand, describe, make_result, result_type
from firlane._engine.base cimport Index, divide_up
from firlane._engine.layout cimport SEPARATE, Group, Layout, find_group, group_count, lay_out
from firlane._engine.padding cimport Padding, padding_named
from firlane._engine.runner cimport Pacer, Tasks, worker_count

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

    cdef object new_work_area(self):
        return pipeline_for(self.cascade, self.group_size, self.layout.y.parts,
                            self.layout.y.length)

    cdef int run_task(self, object area, Index index, Index done, Pacer* pacer) except -1 nogil:
        cdef const Operand* y = &self.layout.y
        cdef Group group
        find_group(&group, &self.layout, self.group_size, index)
        (<Pipeline>area).source = Source(&self.layout.x, &group, self.origin, self.padding,
                                         NULL, 0, 0)
        (<Pipeline>area).pacer = pacer
        (<Pipeline>area).forget()
        return (<Pipeline>area).convert(y, group.y + done * y.stride, self.first + done,
                                        min(self.segment, y.length - done))


def resample_outputs(Cascade cascade not None, cnp.ndarray x not None, Index axis, Index first,
                     Index count, workers, padding="zeros", Index origin=0,
                     bint keep_subnormals=False):
    """Outputs `first` to `first + count`, where x starts at input `origin`."""
    cdef Resampling call = Resampling.__new__(Resampling)
    cdef Layout* layout = &call.layout
    cdef Index threads = worker_count(workers), groups
    cdef Index unit = (<Stage>cascade.stage[cascade.count - 1]).unit
    call.padding = padding_named(padding)
    describe(&layout.x, x, axis, "x")
    cdef int parts = max(layout.x.parts, cascade.planes)
    result = make_result(None, &layout.x, cascade.filters, axis, count,
                         result_type(cascade.kernels.sample_bytes == 8, parts))
    if not cnp.PyArray_SIZE(result):
        return result
    describe(&layout.y, result, axis, "the result")
    lay_out(layout, cascade.filters, SEPARATE)
    call.cascade, call.origin, call.first = cascade, origin, first
    call.flush_subnormals, call.group_size = not keep_subnormals, group_size_for(cascade, layout)
    call.nanoseconds = cascade.nanoseconds * count * layout.channels * parts
    threads, groups = call.useful_workers(threads), group_count(layout, call.group_size)
    call.complete(threads, groups, count, unit * call.segment_for(
        threads, groups, divide_up(count, unit), divide_up(WORTHWHILE_OUTPUTS, unit)))
    return result
