"""A whole-number change of rate by FFT, on the engine's shared transforms.

A cycle of the ratio is `down` inputs and `up` outputs, in lowest terms. The samples at one place in
the cycles are a phase. Each output phase is a sum over the input phases, each under a plain filter,
so every phase is transformed just once, and at the cycles' low rate.

Blocks go by overlap-save, which leaves nothing behind. A block with a sample that is not finite, or
is too large to transform, goes by the direct form, so a NaN reaches no further than it should.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, ceil, ldexp
from libc.string cimport memcpy, memset

from firlane._engine.arrays cimport own_type
from firlane._engine.base cimport Index, divide_up, round_up
from firlane._engine.costs cimport head_cost
from firlane._engine.csrc cimport FL_ALIGNMENT, fl_ahead, fl_fft, fl_kernels, fl_slot, fl_view
from firlane._engine.design cimport LARGEST_MAGNITUDE, Workload, points_in
from firlane._engine.memory cimport Memory, allocate, release, reserve
from firlane._engine.planner cimport workload
from firlane._engine.taps cimport Taps
from firlane._engine.transforms cimport Transform, input_limit, transform_for

from .kernels cimport FL_PACKED_PHASES, fl_phase_block
from .polyphase cimport Polyphase
from .stage cimport Stage, Stretch, divide_down

cdef enum:
    MOST_SIZES = 6
    LARGEST_SPECTRA = 256 << 20     # bytes, at one size

# One size of transform.
cdef struct Size:
    const fl_fft* fft
    Index span, hop         # cycles that a block reads, and that it makes
    char* spectra           # for each filter and output phase, a shelf of its input phases
    Index shelf_bytes
    double energy_limit     # on a block, lest the transforms overflow
    double nanoseconds      # for a block


def quickest(Polyphase direct not None, Index outputs=0, Index rows=1, bint forced=False):
    """`direct`, or the same by FFT if that is quicker.

    With `outputs`, it is for one call of so many in each row, which must repay its preparation.
    """
    cdef OverlapSave stage = OverlapSave(direct)
    cdef double cost, least = INFINITY if forced else direct.nanoseconds
    cdef Index span = 4 * direct.kernels.leaf_points, smallest, best = 0
    while 4 * span < 5 * stage.overlap:
        span *= 2
    smallest = span
    while span < smallest << MOST_SIZES and stage.can_transform(span):
        cost = stage.block_nanoseconds(span, 0) / (span - stage.overlap) / stage.outputs
        if outputs:
            cost = (stage.block_nanoseconds(span, 0) * rows
                    * divide_up(outputs, (span - stage.overlap) * stage.outputs)
                    + stage.block_nanoseconds(span, direct.taps.filters)) / outputs / rows
        if cost / direct.planes < least:
            best, least = span, cost / direct.planes
        span *= 2
    if not best:
        return direct
    stage.prepare(best if outputs else smallest, best)
    return stage


@cython.final
@cython.no_gc
cdef class OverlapSave(Stage):
    cdef Polyphase direct
    cdef Index inputs, outputs  # phases
    cdef Index taps             # from one phase to another
    cdef Index overlap          # cycles that a block reads before those it makes
    cdef Index lead             # the first input of the block that starts with output 0
    cdef double magnitude       # the largest sum of a filter's absolute values
    cdef Memory memory
    cdef list transforms        # what `sizes` points into
    cdef Size sizes[MOST_SIZES]  # each twice the one before; short stretches take the small ones
    cdef int size_count

    def __init__(self, Polyphase direct not None):
        self.direct, self.kernels, self.planes = direct, direct.kernels, direct.planes
        self.own_kernels, self.depth, self.step = direct.own_kernels, direct.depth, direct.step
        self.inputs, self.outputs = direct.advance, direct.cycle
        cdef Index newest = direct.newest(self.outputs - 1), filter
        self.taps = divide_up(newest - direct.newest(0) + self.depth, self.inputs)
        self.overlap = round_up(self.taps - 1, self.kernels.width)
        self.lead = newest + 1 - (self.overlap + 1) * self.inputs
        self.slack = max(direct.slack, (self.kernels.width + 2) * self.inputs)
        # Spectra of tiny taps would be flushed to zero, and those of huge ones overflow.
        for filter in range(direct.taps.filters):
            self.magnitude = max(self.magnitude, direct.taps.magnitudes[filter])
            if 0 < direct.taps.magnitudes[filter] < ldexp(1, -60):
                self.magnitude = INFINITY

    def __dealloc__(self):
        release(&self.memory)

    @property
    def span(self):
        return self.sizes[self.size_count - 1].span

    cdef bint can_transform(self, Index span) noexcept:
        cdef double paths = <double>self.direct.taps.filters * self.inputs * self.outputs
        return (self.magnitude < ldexp(1, 60)
                and paths * span * self.planes * self.kernels.sample_bytes <= LARGEST_SPECTRA)

    cdef double block_nanoseconds(self, Index span, Index filters) noexcept:
        """For one block; or, with `filters`, to transform the taps of so many."""
        cdef Index hop = span - self.overlap
        cdef Workload work = workload(self.direct.taps.instruction_set,
                                      self.kernels.sample_bytes == 8, self.taps, self.planes, hop,
                                      hop, 1)
        work.inputs, work.outputs = self.inputs, self.outputs
        work.paths = self.inputs * self.outputs
        cdef double block = head_cost(&work, self.taps, span)
        work.filters = filters * work.paths
        return head_cost(&work, self.taps, span) - block if filters else block

    cdef inline Index row_bytes(self, Index span) noexcept nogil:
        """Rows a power of two apart would compete for the same lines of the cache."""
        return span * self.kernels.sample_bytes + 6 * FL_ALIGNMENT

    cdef inline bint fused(self) noexcept nogil:
        return self.inputs == 1 and self.outputs == 1 and self.planes == 1

    cdef int prepare(self, Index smallest, Index largest) except -1:
        cdef const fl_kernels* kernels = self.kernels
        cdef Index used = 0, span = smallest, points, index
        cdef Index spectra[MOST_SIZES]
        cdef Transform transform
        cdef Size* size
        cdef double limit
        self.transforms = []
        while span <= largest:
            size, points = &self.sizes[self.size_count], points_in(span, self.planes)
            transform = transform_for(kernels, points)
            self.transforms.append(transform)
            size.fft, size.span, size.hop = &transform.fft, span, span - self.overlap
            limit = input_limit(kernels, span) * min(LARGEST_MAGNITUDE / max(self.magnitude, 1), 1)
            size.energy_limit = min(limit * limit, DBL_MAX)
            size.nanoseconds = self.block_nanoseconds(span, 0)
            size.shelf_bytes = (kernels.block_spectrum_bytes(points) if self.fused()
                                else self.inputs * 2 * points * kernels.sample_bytes)
            spectra[self.size_count] = reserve(
                &used, self.direct.taps.filters * self.outputs * size.shelf_bytes)
            span, self.size_count = 2 * span, self.size_count + 1
        size = &self.sizes[self.size_count - 1]
        self.grain = size.hop * self.outputs
        self.nanoseconds = size.nanoseconds / self.grain / self.planes
        # The kernel's work areas, and then rows that the inputs and the outputs take in turn.
        self.work_bytes = max(self.direct.work_bytes, self.row_bytes(largest) * self.planes
                              * (self.inputs + self.outputs - 1 + max(self.inputs, self.outputs)))

        allocate(&self.memory, used)
        cdef Memory scratch = Memory(NULL, NULL, NULL)
        allocate(&scratch, 2 * (size.fft.points + self.taps) * kernels.sample_bytes)
        with nogil:
            for index in range(self.size_count):
                self.sizes[index].spectra = self.memory.start + spectra[index]
                self.transform_taps(&self.sizes[index], scratch.start, self.direct,
                                    self.direct.taps)
        release(&scratch)
        return 0

    cdef void transform_taps(self, const Size* size, char* work, Polyphase direct,
                             Taps taps) noexcept nogil:
        cdef const fl_kernels* kernels = self.kernels
        cdef Index sample = kernels.sample_bytes, cycles = self.taps
        cdef Index filter, output, source, tap, skipped, used, spacing = self.inputs * direct.up
        cdef char* rows = work + 2 * size.fft.points * sample
        cdef char* shelf
        cdef const void* planes[2]
        cdef fl_view view
        planes[0], planes[1] = rows, rows + cycles * sample
        for filter in range(taps.filters):
            for output in range(self.outputs):
                shelf = size.spectra + (filter * self.outputs + output) * size.shelf_bytes
                for source in range(self.inputs):
                    # The tap that joins these phases within a cycle, or would if there were one.
                    tap = direct.start + output * direct.down - direct.up * (
                        self.lead + self.overlap * self.inputs + source)
                    skipped = max(-divide_down(tap, spacing), 0)
                    tap += skipped * spacing
                    used = max(divide_up(taps.count - tap, spacing), 0)
                    memset(rows, 0, 2 * cycles * sample)
                    view = fl_view(taps.data + filter * taps.filter_bytes + tap * sample, used,
                                   self.planes, spacing * sample, taps.row_bytes,
                                   own_type(kernels), False)
                    kernels.gather(&view, rows + skipped * sample, cycles)
                    if self.fused():
                        kernels.block_spectrum(size.fft, planes, 1, cycles, work, shelf)
                    else:
                        kernels.taps_spectrum(size.fft, planes, self.planes, cycles, work,
                                              fl_slot(shelf, source, self.inputs))

    cdef Index newest(self, Index output) noexcept nogil:
        return self.direct.newest(output)

    cdef Index ready(self, Index inputs) noexcept nogil:
        return self.direct.ready(inputs)

    cdef const Size* size_for(self, Index cycles) noexcept nogil:
        """The quickest way to begin on this many cycles. NULL is the direct form."""
        cdef const Size* best = &self.sizes[self.size_count - 1]
        if cycles >= best.hop:
            return best
        cdef double cost, least = cycles * self.outputs * self.planes * self.direct.nanoseconds
        cdef int index
        best = NULL
        for index in range(self.size_count):
            cost = self.sizes[index].nanoseconds * ceil(<double>cycles / self.sizes[index].hop)
            if cost < least:
                best, least = &self.sizes[index], cost
        return best

    cdef double price(self, Index first, Index count, bint* transforms) noexcept:
        cdef Index cycles = (divide_down(first + count - 1, self.outputs) + 1
                             - divide_down(first, self.outputs))
        cdef const Size* size = self.size_for(cycles)
        if not size:
            return count * self.direct.nanoseconds
        transforms[0] = True
        return size.nanoseconds * ceil(<double>cycles / size.hop) / self.planes

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        cdef Index cycle = divide_down(stretch.first, self.outputs)
        cdef Index end = stretch.first + stretch.count
        cdef Index cycles = divide_down(end - 1, self.outputs) + 1 - cycle, made
        cdef const Size* size
        cdef Stretch block = stretch[0]
        while cycles:
            size = self.size_for(cycles)
            made = min(cycles, size.hop) if size else cycles
            block.count = min((cycle + made) * self.outputs, end) - block.first
            if not (size and self.transform(size, &block, cycle, made)):
                self.direct.make(&block)
            block.first += block.count
            block.y += block.count * self.kernels.sample_bytes
            cycle, cycles = cycle + made, cycles - made

    cdef bint transform(self, const Size* size, const Stretch* stretch, Index cycle,
                        Index cycles) noexcept nogil:
        """One block. False if it has an outlier."""
        cdef Index sample = self.kernels.sample_bytes, row = self.row_bytes(size.span)
        cdef Index phase = stretch.first - cycle * self.outputs
        cdef char* x = stretch.x + (cycle * self.inputs + self.lead - stretch.x_first) * sample
        cdef char* rows = stretch.work + self.planes * row * (self.inputs + self.outputs - 1)
        cdef Index plane_bytes = row * max(self.inputs, self.outputs)
        cdef int plane
        cdef fl_view view
        cdef fl_phase_block block
        block.fft, block.planes, block.energy_limit = size.fft, self.planes, size.energy_limit
        block.inputs, block.outputs = self.inputs, self.outputs
        block.filters = size.spectra + size.shelf_bytes * stretch.filter * self.outputs
        block.work, block.work_pitch = stretch.work, self.planes * row // sample
        block.skip, block.end = self.overlap, self.overlap + round_up(cycles, self.kernels.width)
        block.row_pitch, block.ahead = row // sample, fl_ahead(NULL, NULL)
        if stretch.far_x or stretch.far_y:
            block.ahead = fl_ahead(x + size.span * self.inputs * sample, stretch.y)
        cdef bint in_place = (self.outputs <= FL_PACKED_PHASES
                              and stretch.count == (block.end - block.skip) * self.outputs)
        for plane in range(self.planes):
            block.x[plane] = x + plane * stretch.x_row_bytes
            if self.inputs > FL_PACKED_PHASES:
                view = fl_view(<char*>block.x[plane], block.end, self.inputs, self.inputs * sample,
                               sample, own_type(self.kernels), False)
                block.x[plane] = rows + plane * plane_bytes
                self.kernels.gather(&view, rows + plane * plane_bytes, block.row_pitch)
            block.y[plane] = (stretch.y + plane * stretch.y_row_bytes if in_place
                              else rows + plane * plane_bytes)
        if not self.own_kernels.phase_block(&block):
            return False
        stretch.transformed[0] = True
        for plane in range(0 if in_place else self.planes):
            if self.outputs > FL_PACKED_PHASES:
                self.interleave(rows + plane * plane_bytes, row, phase,
                                stretch.y + plane * stretch.y_row_bytes, stretch.count)
            else:
                memcpy(stretch.y + plane * stretch.y_row_bytes,
                       rows + plane * plane_bytes + phase * sample, stretch.count * sample)
        return True

    cdef void interleave(self, const char* rows, Index row, Index phase, char* y,
                         Index count) noexcept nogil:
        """`count` outputs from the rows of the phases, starting at `phase` of their first cycle."""
        cdef Index sample = self.kernels.sample_bytes, cycles, part
        cdef fl_view view
        while count:
            part = min(self.outputs - phase, count)
            cycles = count // self.outputs if part == self.outputs else 1
            view = fl_view(y, cycles, part, self.outputs * sample, sample, own_type(self.kernels),
                           False)
            self.kernels.scatter(&view, rows + phase * row, row // sample)
            rows, y = rows + cycles * sample, y + cycles * part * sample
            phase, count = 0, count - cycles * part
