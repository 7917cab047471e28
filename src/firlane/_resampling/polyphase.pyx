"""Polyphase resampling.

The outputs repeat their taps every `period`. Each row of taps becomes one table:

    [ dots: each distinct output's taps, oldest input first ][ bands, where they are worth having ]

csrc/polyphase.hpp tells the two apart. They round differently, so a filter keeps to one of them on
finite input: an output's bits then do not depend on where a call starts or ends, which SciPy's own
tests rely on.
"""

cimport cython
from libc.string cimport memcpy, memset

from firlane._engine.arrays cimport own_type
from firlane._engine.base cimport divide_up, round_up, trailing_zeros
from firlane._engine.costs cimport head_cost
from firlane._engine.csrc cimport FL_ALIGNMENT, fl_kernels
from firlane._engine.design cimport BANK_LIMIT, Workload
from firlane._engine.memory cimport allocate, release, reserve
from firlane._engine.planner cimport workload
from firlane._engine.taps cimport tap_row

from .stage cimport divide_down

import math

cdef enum:
    LARGEST_BANDS = 4 << 20     # bytes, in all tables
    PART_BANDS = 24             # bands of a part of a period that are made at once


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
        self.phases.period, self.phases.advance = repeats * distinct, repeats * self.advance
        if (not banded or band > 2 * self.depth + 4 * width
                or <double>tables * bands * band * width * kernels.sample_bytes > LARGEST_BANDS):
            bands = 0
        self.dot_bytes = distinct * self.phases.pitch * kernels.sample_bytes
        self.table_bytes = self.dot_bytes + bands * band * width * kernels.sample_bytes
        reserve(&total, (self.phases.period + width + bands) * sizeof(fl_phase))
        cdef char* memory = allocate(&self.memory, total + tables * self.table_bytes)
        self.tables = memory + total
        memset(self.tables, 0, tables * self.table_bytes)
        self.fill_dots(<fl_phase*>memory, distinct, tables, length != 0)
        if bands:
            self.fill_bands(<fl_phase*>memory + self.phases.period + width, bands, band, tables)
        self.slack = self.phases.pitch - self.depth + 1 + (band - self.depth if bands else 0)
        self.unit = 8 * self.phases.period if bands else width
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

    cdef void fill_bands(self, fl_phase* bands, Index count, Index room,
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
            bands[index] = fl_phase(oldest, index * room * width,
                                    self.newest(first_row + width - 1) - oldest + 1)
            for table in range(tables):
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

    cdef bint make_bands(self, const fl_term* terms, Index row, Index origin, char* y,
                         Index count) noexcept nogil:
        """Whole periods in place, and parts of one by way of a copy. False if not all is finite."""
        cdef Index size = self.kernels.sample_bytes, width = self.kernels.width
        cdef Index period = self.phases.period, periods, first, made
        cdef char lanes[PART_BANDS * FL_ALIGNMENT]
        cdef fl_phases part = self.phases
        while count:
            if row == 0 and count >= period:
                periods = count // period
                if not self.kernels.polyphase_bands(&self.phases, terms, self.planes, origin, y,
                                                    periods):
                    return False
                made, origin = periods * period, origin + periods * self.phases.advance
            else:
                part.bands = self.phases.bands + (row >> trailing_zeros(width))
                first = min(row & -width, period - width)
                part.period = min(period - first, PART_BANDS * width,
                                  round_up(row + count - first, width))
                if not self.kernels.polyphase_bands(&part, terms, self.planes, origin, lanes, 1):
                    return False
                made = min(count, first + part.period - row)
                memcpy(y, lanes + (row - first) * size, made * size)
                row += made
                if row == period:
                    row, origin = 0, origin + self.phases.advance
            y, count = y + made * size, count - made
        return True

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        cdef Index periods = divide_down(stretch.first, self.phases.period)
        cdef Index row = stretch.first - periods * self.phases.period
        cdef Index origin = periods * self.phases.advance - stretch.x_first
        cdef int output, source
        cdef char* table
        cdef char* y
        cdef fl_term dots[2]
        cdef fl_term bands[2]
        for output in range(self.planes):
            for source in range(self.planes):
                table = self.tables + self.table_bytes * (
                    stretch.filter * (2 * self.planes - 1) + tap_row(output, source))
                dots[source] = fl_term(stretch.x + source * stretch.x_pitch, table, 0)
                bands[source] = fl_term(dots[source].x, table + self.dot_bytes, 0)
            y = stretch.y + output * stretch.y_pitch
            if not (self.phases.bands and self.make_bands(bands, row, origin, y, stretch.count)):
                self.kernels.polyphase(&self.phases, dots, self.planes, row, origin, y,
                                       stretch.count)
