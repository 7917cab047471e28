"""Polyphase resampling.

The outputs repeat their taps every `period`. Each row of taps becomes one table:

    [ dots: each distinct output's taps, oldest input first ][ bands, where they are worth having ]

csrc/polyphase.hpp has the dots, and csrc/resampling_bands.hpp the bands. They round differently, so
a filter keeps to one of them on finite input: an output's bits then do not depend on where a call
starts or ends, which SciPy's own tests rely on.
"""

cimport cython
from libc.string cimport memcpy, memset

from firlane._engine.arrays cimport own_type
from firlane._engine.base cimport divide_up, round_up
from firlane._engine.costs cimport head_cost
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.design cimport BANK_LIMIT, Workload
from firlane._engine.memory cimport allocate, release, reserve
from firlane._engine.planner cimport workload
from firlane._engine.taps cimport tap_row

from .kernels cimport FL_BAND_PERIODS, fl_bands
from .stage cimport divide_down, own_kernels_for

import math

cdef enum:
    LARGEST_BANDS = 4 << 20     # bytes, in all tables
    ROWS_AT_ONCE = 3            # that share their bands' loads


cdef double output_nanoseconds(Taps taps, double products) noexcept:
    """For an output of one row that takes as long as this many taps of the plain direct form."""
    cdef Index outputs = 64 * taps.kernels.tile_width
    cdef Workload work = workload(taps.instruction_set, taps.kernels.sample_bytes == 8, 8,
                                  taps.planes, outputs, outputs, 1)
    return head_cost(&work, <Index>products, 0) / (outputs * taps.planes)


@cython.final
@cython.no_gc
cdef class Polyphase(Stage):
    """With a `length`, `taps` is not the filter but the part of it that the first outputs use.

    It then has a row of `depth` taps for each of those, newest input first, and no later output may
    be asked for unless the rows make up a whole cycle.

    Output j is not `ready` until inputs * up is over j * down + `wait`, even if its inputs are.
    Bands are used where they are worth having, unless `banded` is false.
    """

    def __init__(self, Taps taps not None, Index up, Index down, Index start, Index length=0,
                 Index wait=0, bint banded=True):
        cdef const fl_kernels* kernels = taps.kernels
        cdef Index common = math.gcd(up, down), repeats = 1, total = 0, bands = 0, band = 0
        cdef Index tables = taps.filters * (2 * taps.planes - 1), width = kernels.width
        self.taps, self.kernels, self.planes = taps, kernels, taps.planes
        self.own_kernels = own_kernels_for(taps.instruction_set, kernels)
        self.up, self.down, self.start, self.length = up, down, start, length or taps.count
        self.cycle, self.advance, self.step = up // common, down // common, <double>down / up
        self.wait = max(start, wait)
        self.depth = divide_up(self.length, up)
        self.phases.pitch = round_up(self.depth, width)
        cdef Index distinct = taps.count // self.depth if length else self.cycle
        if taps.filters * distinct * self.phases.pitch > BANK_LIMIT:
            raise ValueError(
                f"{taps.filters:,} filters of {distinct:,} phases each are too many: "
                "resample fewer channels at a time"
            )
        if not length:
            # A period is made of enough repeats to fill whole vectors, or nearly.
            while (repeats * distinct < width
                   or 8 * round_up(repeats * distinct, width) > 9 * repeats * distinct):
                repeats += 1
            bands = divide_up(repeats * distinct, width)
            band = self.depth + divide_up((width - 1) * down, up)
        if (not banded or band > 2 * self.depth + 4 * width
                or <double>tables * bands * band * width * kernels.sample_bytes > LARGEST_BANDS):
            bands = 0
        # The kernel is quickest on several pairs of bands. So a short period is made of whole
        # vectors if three are enough, and is then taken several times from the one table.
        cdef Index copies = 1, whole = math.lcm(distinct, width) if 0 < bands <= 5 else 0
        if 0 < whole <= max(3 * width, repeats * distinct):
            repeats, bands = whole // distinct, whole // width
            copies = 4 if bands == 1 else 1 if bands == 4 else 2
        self.dot_bytes = distinct * self.phases.pitch * kernels.sample_bytes
        self.table_bytes = self.dot_bytes + bands * band * width * kernels.sample_bytes
        repeats *= copies
        self.phases.period, self.phases.advance = repeats * distinct, repeats * self.advance
        reserve(&total, (self.phases.period + width + copies * bands) * sizeof(fl_phase))
        cdef char* memory = allocate(&self.memory, total + tables * self.table_bytes)
        self.tables = memory + total
        memset(self.tables, 0, tables * self.table_bytes)
        self.fill_dots(<fl_phase*>memory, distinct, tables, length != 0)
        if bands:
            self.fill_bands(<fl_phase*>memory + self.phases.period + width, copies * bands, bands,
                            band, tables)
        self.slack = self.phases.pitch - self.depth + 1 + (band - self.depth if bands else 0)
        self.grain = FL_BAND_PERIODS * self.phases.period if bands else width
        self.takes_rows = bands and self.planes == 1
        if bands:
            self.work_bytes = ROWS_AT_ONCE * self.grain * kernels.sample_bytes
        self.nanoseconds = output_nanoseconds(
            taps, 8 + 1.3 * band if bands else 24 + (1.5 if distinct == 1 else 2.5) * self.depth)

    def __dealloc__(self):
        release(&self.memory)

    cdef void fill_dots(self, fl_phase* rows, Index distinct, Index tables,
                        bint by_output) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes, row, newest, phase, used, table
        cdef Index spacing = 1 if by_output else self.up
        cdef fl_view view
        self.phases.rows = rows
        for row in range(self.phases.period + self.kernels.width):
            newest = self.newest(row)
            phase = self.start + row * self.down - newest * self.up
            used = divide_up(self.length - phase, self.up)
            rows[row] = fl_phase(newest - max(used, 1) + 1, row % distinct * self.phases.pitch,
                                 used)
            if by_output:
                phase = row * self.depth
            for table in range(tables if row < distinct and used else 0):
                view = self.strided(self.taps.data + table * self.taps.row_bytes
                                    + (phase + (used - 1) * spacing) * size, used, -spacing)
                self.kernels.gather(
                    &view, self.tables + table * self.table_bytes + rows[row].taps * size, 0)

    cdef void fill_bands(self, fl_phase* bands, Index count, Index distinct, Index room,
                         Index tables) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes, width = self.kernels.width
        cdef Index index, lane, first_row, oldest, table
        cdef const fl_phase* row
        cdef char* data
        cdef fl_view view
        self.phases.bands = bands
        for index in range(count):
            first_row = min(index * width, self.phases.period - width)
            oldest = self.newest(first_row) - self.depth + 1
            bands[index] = fl_phase(oldest, index % distinct * room * width,
                                    self.newest(first_row + width - 1) - oldest + 1)
            for table in range(tables if index < distinct else 0):
                data = self.tables + table * self.table_bytes
                for lane in range(width):
                    row = &self.phases.rows[first_row + lane]
                    view = self.strided(data + self.dot_bytes + size * (
                        bands[index].taps + (row.first - oldest) * width + lane), row.used, width)
                    self.kernels.scatter(&view, data + row.taps * size, 0)

    cdef fl_view strided(self, char* data, Index count, Index step) noexcept nogil:
        return fl_view(data, count, 1, step * self.kernels.sample_bytes, 0, own_type(self.kernels),
                       False)

    cdef Index newest(self, Index output) noexcept nogil:
        cdef Index cycles = divide_down(output, self.cycle)
        return cycles * self.advance + divide_down(
            self.start + (output - cycles * self.cycle) * self.down, self.up)

    cdef Index ready(self, Index inputs) noexcept nogil:
        cdef Index cycles = inputs // self.advance
        return cycles * self.cycle - divide_down(
            self.wait - (inputs - cycles * self.advance) * self.up, self.down)

    cdef void find_terms(self, const Stretch* stretch, int output, Index offset,
                         fl_term* terms) noexcept nogil:
        """Those of one plane of the output, with their taps `offset` bytes into the tables."""
        cdef int source
        for source in range(self.planes):
            terms[source] = fl_term(
                stretch.x + source * stretch.x_row_bytes,
                self.tables + offset + self.table_bytes * (
                    stretch.filter * (2 * self.planes - 1) + tap_row(output, source)), 0)

    cdef bint make_bands(self, const Stretch* stretch, int output, Index rows, Index row,
                         Index origin) noexcept nogil:
        """Whole periods in place, and the ends by way of `work`. False if not all is finite."""
        cdef Index size = self.kernels.sample_bytes, period = self.phases.period, made, index
        cdef Index count = stretch.count
        cdef char* y = stretch.y + output * stretch.y_row_bytes
        cdef fl_term terms[2]
        self.find_terms(stretch, output, self.dot_bytes, terms)
        cdef fl_bands job = fl_bands(&self.phases, &terms[0], self.planes, origin, y, rows,
                                     stretch.x_row_bytes // size, 0, stretch.far_y)
        while count:
            made = 0 if row else count // self.grain * self.grain if count % period else count
            job.y, job.y_pitch = y, stretch.y_row_bytes // size
            if not made:
                made = min(count, self.grain - row)
                job.y, job.y_pitch = stretch.work, divide_up(row + made, period) * period
            if not self.own_kernels.bands(&job, row, row + made):
                return False
            for index in range(rows if job.y != y else 0):
                memcpy(y + index * stretch.y_row_bytes,
                       stretch.work + (index * job.y_pitch + row) * size, made * size)
            job.origin += (row + made) // period * self.phases.advance
            row, y, count = 0, y + made * size, count - made
        return True

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        cdef Index periods = divide_down(stretch.first, self.phases.period), done = 0, rows
        cdef Index row = stretch.first - periods * self.phases.period, alone = 0
        cdef Index origin = periods * self.phases.advance - stretch.x_first
        cdef Stretch part = stretch[0]
        cdef fl_term terms[2]
        cdef int output
        while done < stretch.rows:
            part.x = stretch.x + done * stretch.x_row_bytes
            part.y = stretch.y + done * stretch.y_row_bytes
            rows = min(stretch.rows - done, ROWS_AT_ONCE)
            if self.takes_rows and rows > 1 and done >= alone:
                if self.make_bands(&part, 0, rows, row, origin):
                    done += rows
                    continue
                alone = done + rows     # so that one row's NaN leaves the others' bits as they are
            for output in range(self.planes):
                if not (self.phases.bands and self.make_bands(&part, output, 1, row, origin)):
                    self.find_terms(&part, output, 0, terms)
                    self.kernels.polyphase(&self.phases, terms, self.planes, row, origin,
                                           part.y + output * part.y_row_bytes, part.count)
            done += self.planes
