"""The routes through a convolver."""

cimport cython

from firlane._engine.base cimport divide_up
from firlane._engine.convolver cimport Convolver, make_convolver, reset_channel
from firlane._engine.design cimport DIRECT, Design
from firlane._engine.layout cimport Group, Layout, find_group, group_count
from firlane._engine.memory cimport new_area
from firlane._engine.padding cimport ZEROS
from firlane._engine.prepared cimport Prepared, load_unit, prepare_filter, prepare_room
from firlane._engine.pump cimport Flow, Pump, make_pump, run_pump
from firlane._engine.runner cimport Pacer, note_route
from firlane._engine.taps cimport fit_range
from firlane._engine.transforms cimport Transforms, transforms_for


@cython.no_gc
cdef class Filtering(Tasks):
    cdef int perform(self, const Job* job, Taps taps, const Choice* choice) except -1:
        self.job, self.taps = job, taps
        if self.workers > 1:
            self.job_copy = new_area(sizeof(Job))
            (<Job*>self.job_copy.memory.start)[0] = job[0]
            self.job = <Job*>self.job_copy.memory.start
        return self.follow(choice)

    cdef int follow(self, const Choice* choice) except -1:
        raise NotImplementedError


@cython.final
@cython.no_gc
cdef class Convolution(Filtering):
    """A task starts a worker's convolver afresh, on the inputs that its first output needs."""
    cdef Transforms transforms
    cdef Prepared shared    # None if units differ in their taps, which each worker then transforms
    cdef Index group_size
    cdef bint sparse

    cdef int follow(self, const Choice* choice) except -1:
        cdef const Layout* layout = &self.job.layout
        cdef const Design* design = &choice.design
        cdef Index outputs = layout.y.length, segment = outputs, taps = self.taps.count, groups, hop
        note_route(b"partitions" if design.level_count else b"blocks" if design.span else b"rows")
        self.transforms = transforms_for(self.taps.kernels, design, self.taps.planes)
        if self.taps.filters == layout.wiring.inputs * layout.wiring.outputs:
            self.shared = prepare_filter(self.taps, self.transforms, &layout.wiring, self.sparse,
                                         NULL)
        elif design.method != DIRECT:
            fit_range(self.taps, 1)
        self.group_size = choice.group_size
        if self.job.in_place:   # segments would overwrite each other's input
            self.group_size = min(self.group_size, divide_up(layout.channels, self.workers))
        groups = group_count(layout, self.group_size)
        if self.workers > 1 and not self.job.in_place:
            segment = self.even_segment(groups, outputs, 64 * taps)
            hop = self.transforms.hop
            if hop:     # a whole number of blocks, with the run-up
                segment += (hop - (segment + taps - 1) % hop) % hop
        return self.run_all(groups, outputs, segment)

    cdef object new_work_area(self):
        cdef const Layout* layout = &self.job.layout
        cdef Index longest = layout.y.length + self.taps.count
        cdef Prepared filter = self.shared
        if filter is None:
            filter = prepare_room(
                self.taps, self.transforms, &layout.wiring,
                self.group_size if layout.axis[layout.axes - 1].filter_step else 1)
        cdef Pump pump = make_pump(make_convolver(filter, self.group_size, layout.y.parts, False),
                                   self.group_size, longest, False)
        pump.sample_nanoseconds = self.nanoseconds / layout.channels / longest
        return pump

    cdef inline void start_group(self, Convolver convolver, const Group* group) noexcept nogil:
        cdef Index member
        for member in range(group.size):
            if self.shared is None and member < convolver.filter.set_entries:
                load_unit(convolver.filter, member, group.filter + member * group.axis.filter_step,
                          convolver.scratch.work)
            reset_channel(convolver, member)

    cdef int run_task(self, object pump, Index index, Index first, Pacer* pacer) except -1 nogil:
        cdef const Job* job = self.job
        cdef Index end = job.start + min(first + self.segment, job.layout.y.length)
        cdef Index now = job.start + first - self.taps.count + 1
        cdef Group group
        cdef Flow flow = Flow(job, &group, 0, 1, pacer)
        find_group(&group, &job.layout, self.group_size, index)
        self.start_group((<Pump>pump).convolver, &group)
        if job.padding.kind == ZEROS:
            now = min(max(now, 0), job.layout.x.length)
        return run_pump(<Pump>pump, None, &flow, now, job.start + first, end)


cdef Filtering by_convolver(bint sparse):
    cdef Convolution convolution = Convolution.__new__(Convolution)
    convolution.sparse = sparse
    return convolution
