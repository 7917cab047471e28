# Polyphase resampling: y[j] = sum over i of h[start + j * down - i * up] x[i].
#
# Only the taps that meet an input are used, and only the outputs kept are made. The pattern repeats
# every `period` outputs, `advance` inputs later. Each row of taps becomes one table:
#
#   [ dots: each distinct output's taps, oldest input first ][ bands, where they are worth having ]
#
# csrc/polyphase.hpp tells the two apart. They round differently, so a filter keeps to one of them
# on finite input: an output's bits then do not depend on where a call starts or ends, which SciPy's
# own tests rely on.

cdef enum:
    LARGEST_BANDS = 4 << 20     # bytes, in all tables


@cython.final
@cython.no_gc
cdef class Polyphase:
    cdef Taps taps
    cdef const fl_kernels* kernels
    cdef cnp.ndarray memory
    cdef fl_phases phases
    cdef char* tables
    cdef Index table_bytes, dot_bytes, up, down, start
    cdef readonly Index depth   # the most taps that an output uses

    def __init__(self, Taps taps not None, Index up, Index down, Index start):
        cdef const fl_kernels* kernels = taps.kernels
        cdef Index common = math.gcd(up, down), distinct = up // common, repeats = 1, total = 0
        cdef Index tables = taps.filters * (2 * taps.planes - 1), width = kernels.width
        cdef char* memory
        self.taps, self.kernels = taps, kernels
        self.up, self.down, self.start = up, down, start
        self.depth = divide_up(taps.count, up)
        self.phases.pitch = round_up(self.depth, width)
        if taps.filters * distinct * self.phases.pitch > BANK_LIMIT:
            raise ValueError(
                f"{taps.filters:,} filters of {distinct:,} phases each are too many: "
                "resample fewer channels at a time"
            )
        # A period is made of enough repeats to fill whole vectors, or nearly.
        while (repeats * distinct < width
               or 8 * round_up(repeats * distinct, width) > 9 * repeats * distinct):
            repeats += 1
        self.phases.period, self.phases.advance = repeats * distinct, repeats * (down // common)
        cdef Index bands = divide_up(self.phases.period, width)
        cdef Index band = self.depth + divide_up((width - 1) * down, up)
        if (band > 2 * self.depth + 4 * width
                or <double>tables * bands * band * width * kernels.sample_bytes > LARGEST_BANDS):
            bands = 0
        self.dot_bytes = distinct * self.phases.pitch * kernels.sample_bytes
        self.table_bytes = self.dot_bytes + bands * band * width * kernels.sample_bytes
        reserve(&total, (self.phases.period + width + bands) * sizeof(fl_phase))
        self.memory = allocate(total + tables * self.table_bytes, &memory)
        self.tables = memory + total
        memset(self.tables, 0, tables * self.table_bytes)
        self.fill_dots(<fl_phase*>memory, distinct, tables)
        if bands:
            self.fill_bands(<fl_phase*>memory + self.phases.period + width, bands, band, tables)

    cdef void fill_dots(self, fl_phase* rows, Index distinct, Index tables) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes, row, phase, used, table
        cdef fl_view view
        self.phases.rows = rows
        for row in range(self.phases.period + self.kernels.width):
            phase = (self.start + row * self.down) % self.up
            used = divide_up(self.taps.count - phase, self.up)
            rows[row] = fl_phase((self.start + row * self.down) // self.up - max(used, 1) + 1,
                                 row % distinct * self.phases.pitch, used)
            for table in range(tables if row < distinct and used else 0):
                view = self.strided(self.taps.data + table * self.taps.row_bytes
                                    + (phase + (used - 1) * self.up) * size, used, -self.up)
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
            oldest = self.newest_input(first_row) - self.depth + 1
            bands[index] = fl_phase(oldest, index * room * width,
                                    self.newest_input(first_row + width - 1) - oldest + 1)
            for table in range(tables):
                data = self.tables + table * self.table_bytes
                for lane in range(width):
                    row = &self.phases.rows[first_row + lane]
                    view = self.strided(data + self.dot_bytes + size * (
                        bands[index].taps + (row.first - oldest) * width + lane), row.used, width)
                    self.kernels.scatter(&view, data + row.taps * size, 0)

    cdef inline fl_view strided(self, char* data, Index count, Index step) noexcept nogil:
        return fl_view(data, count, 1, step * self.kernels.sample_bytes, 0, own_type(self.kernels),
                       False)

    cdef inline Index newest_input(self, Index output) noexcept nogil:
        return (output // self.phases.period * self.phases.advance
                + (self.start + output % self.phases.period * self.down) // self.up)

    cdef inline Index spare_lanes(self) noexcept nogil:
        """The most outputs that are made and dropped at either end of a run."""
        return self.kernels.width - 1 if self.phases.bands else 0

    cdef inline Index oldest_read(self, Index first) noexcept nogil:
        """The first input needed by a run from output `first`."""
        first -= min(first % self.phases.period, self.spare_lanes())
        return self.newest_input(first) - self.depth + 1

    cdef inline Index newest_read(self, Index last) noexcept nogil:
        """The last input needed by a run up to and including output `last`."""
        last += min(self.phases.period - 1 - last % self.phases.period, self.spare_lanes())
        return self.newest_input(last)

    cdef bint run_bands(self, const fl_term* terms, Index row, Index origin, char* y,
                        Index count) noexcept nogil:
        """Whole periods at once, and parts of one a band at a time. False if not all is finite."""
        cdef Index size = self.kernels.sample_bytes, width = self.kernels.width
        cdef Index period = self.phases.period, periods, lane, made
        cdef int planes = self.taps.planes
        cdef char lanes[FL_ALIGNMENT]
        cdef fl_phases one_band = self.phases
        one_band.period = width
        while count:
            if row == 0 and count >= period:
                periods = count // period
                if not self.kernels.polyphase_bands(&self.phases, terms, planes, origin, y,
                                                    periods):
                    return False
                made, origin = periods * period, origin + periods * self.phases.advance
            else:
                one_band.bands = self.phases.bands + row // width
                if not self.kernels.polyphase_bands(&one_band, terms, planes, origin, lanes, 1):
                    return False
                lane = row - min(row - row % width, period - width)
                made = min(count, width - lane)
                memcpy(y, lanes + lane * size, made * size)
                row += made
                if row == period:
                    row, origin = 0, origin + self.phases.advance
            y, count = y + made * size, count - made
        return True

    cdef void resample(self, Index filter, char** x, Index x_first, char** y, Index first,
                       Index count) noexcept nogil:
        """`count` outputs of one track from `first` on, where x starts at input `x_first`.

        Reads from `oldest_read` to `pitch` inputs past `newest_read`.
        """
        cdef Index row = first % self.phases.period
        cdef Index origin = first // self.phases.period * self.phases.advance - x_first
        cdef int planes = self.taps.planes, output, source
        cdef char* table
        cdef fl_term dots[2]
        cdef fl_term bands[2]
        for output in range(planes):
            for source in range(planes):
                table = self.tables + self.table_bytes * (
                    filter * (2 * planes - 1) + tap_row(output, source))
                dots[source] = fl_term(x[source], table, 0)
                bands[source] = fl_term(x[source], table + self.dot_bytes, 0)
            if not (self.phases.bands and self.run_bands(bands, row, origin, y[output], count)):
                self.kernels.polyphase(&self.phases, dots, planes, row, origin, y[output], count)
