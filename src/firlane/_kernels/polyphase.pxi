# Polyphase resampling: y[j] = sum over i of h[start + j * down - i * up] x[i].
#
# Only the taps that meet an input are used, and only the outputs kept are made. The pattern repeats
# every `period` outputs, `advance` inputs later. Each row of taps becomes one table:
#
#   [ dots: each distinct output's taps, oldest input first ][ bands, where they are worth having ]
#
# csrc/polyphase.hpp tells the two apart.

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

    cdef bint run(self, bint bands, Index filter, char** x, Index x_first, char** y, Index y_first,
                  Index first, Index count) noexcept nogil:
        cdef Index period = self.phases.period
        cdef Index origin = first // period * self.phases.advance - x_first
        cdef int planes = self.taps.planes, output, source
        cdef char* to
        cdef fl_term terms[2]
        for output in range(planes if count else 0):
            to = y[output] + (first - y_first) * self.kernels.sample_bytes
            for source in range(planes):
                terms[source] = fl_term(
                    x[source], self.tables + bands * self.dot_bytes
                    + (filter * (2 * planes - 1) + tap_row(output, source)) * self.table_bytes, 0)
            if not bands:
                self.kernels.polyphase(&self.phases, terms, planes, first % period, origin, to,
                                       count)
            elif not self.kernels.polyphase_bands(&self.phases, terms, planes, origin, to,
                                                  count // period):
                return False
        return True

    cdef void resample(self, Index filter, char** x, Index x_first, char** y, Index first,
                       Index count) noexcept nogil:
        """`count` outputs of one track from `first` on, where x starts at input `x_first`.

        Reads up to `pitch` inputs past the last that is used.
        """
        cdef Index period = self.phases.period, end = first + count
        cdef Index whole_from = divide_up(first, period) * period, whole_until = end - end % period
        if (self.phases.bands != NULL and whole_from < whole_until
                and self.run(True, filter, x, x_first, y, first, whole_from,
                             whole_until - whole_from)):
            self.run(False, filter, x, x_first, y, first, first, whole_from - first)
            self.run(False, filter, x, x_first, y, first, whole_until, end - whole_until)
        else:
            self.run(False, filter, x, x_first, y, first, first, count)
