# Polyphase resampling: y[j] = sum over i of h[start + j * down - i * up] x[i].
#
# Only the taps that meet an input are used, and only the outputs kept are made. The pattern repeats
# every `period` outputs, `advance` inputs later: that is a cycle. There are two ways to run it:
#
#   dots     one dot product per output. Works for any ratio and any count.
#   columns  lanes across cycles. The input is dealt into `advance` rows, each output of the cycle
#            is then a sum of plain FIR filters on those rows, and the results are interleaved.
#            Faster, for small ratios and many cycles.

cdef enum:
    LARGEST_COLUMN_RATIO = 16


@cython.final
@cython.no_gc
cdef class Polyphase:
    """Each filter has a table per row of taps, in which each output of a cycle has `pitch` samples:
    its taps oldest input first for dots, then, in a second half, dealt out for columns."""
    cdef Taps taps
    cdef const fl_kernels* kernels
    cdef cnp.ndarray memory
    cdef fl_phases phases
    cdef char* tables
    cdef Index table_bytes, up, down, start
    cdef readonly Index depth   # the most taps that an output uses
    cdef bint has_columns

    def __init__(self, Taps taps not None, Index up, Index down, Index start):
        cdef Index common = math.gcd(up, down), period = up // common, total = 0
        cdef Index tables = taps.filters * (2 * taps.planes - 1)
        cdef char* memory
        self.taps, self.kernels = taps, taps.kernels
        self.up, self.down, self.start = up, down, start
        self.depth = divide_up(taps.count, up)
        self.phases.period, self.phases.advance = period, down // common
        self.phases.pitch = round_up(self.depth, taps.kernels.width)
        if taps.filters * period * self.phases.pitch > BANK_LIMIT:
            raise ValueError(
                f"{taps.filters:,} filters of {period:,} phases each are too many: "
                "resample fewer channels at a time"
            )
        self.has_columns = max(period, self.phases.advance) <= LARGEST_COLUMN_RATIO
        self.table_bytes = ((1 + self.has_columns) * period * self.phases.pitch
                            * taps.kernels.sample_bytes)
        reserve(&total, (period + taps.kernels.width) * sizeof(fl_phase))
        self.memory = allocate(total + tables * self.table_bytes, &memory)
        self.phases.rows, self.tables = <fl_phase*>memory, memory + total
        memset(self.tables, 0, tables * self.table_bytes)
        self.fill(<fl_phase*>memory, tables)

    cdef void fill(self, fl_phase* rows, Index tables) noexcept nogil:
        cdef Index period = self.phases.period, advance = self.phases.advance
        cdef Index size = self.kernels.sample_bytes, row, phase, used, table, lag
        cdef const char* taps
        cdef char* to
        for row in range(period + self.kernels.width):
            phase = (self.start + row * self.down) % self.up
            used = divide_up(self.taps.count - phase, self.up)
            rows[row] = fl_phase(self.newest_input(row) - max(used, 1) + 1,
                                 row % period * self.phases.pitch, used)
            for table in range(tables if row < period and used else 0):
                taps = self.taps.data + table * self.taps.row_bytes + phase * size
                to = self.tables + table * self.table_bytes + rows[row].taps * size
                self.pick(to, taps + (used - 1) * self.up * size, -self.up, used)
                to += self.table_bytes // 2
                for lag in range(min(advance, used) if self.has_columns else 0):
                    to = self.pick(to, taps + lag * self.up * size, advance * self.up,
                                   divide_up(used - lag, advance))

    cdef inline char* pick(self, char* to, const char* taps, Index step,
                           Index count) noexcept nogil:
        cdef fl_view view = own_view(self.kernels, <char*>taps, count, 1)
        view.frame_stride *= step
        self.kernels.gather(&view, to, 0)
        return to + count * self.kernels.sample_bytes

    cdef inline Index newest_input(self, Index output) noexcept nogil:
        return (output // self.phases.period * self.phases.advance
                + (self.start + output % self.phases.period * self.down) // self.up)

    cdef inline Index slack(self) noexcept nogil:
        """How far past the newest input the kernels may read."""
        return self.phases.pitch + LARGEST_COLUMN_RATIO

    cdef inline const char* table(self, Index filter, int output, int source) noexcept nogil:
        return self.tables + self.table_bytes * (
            filter * (2 * self.taps.planes - 1) + tap_row(output, source))

    cdef inline Index column_pitch(self, Index outputs) noexcept nogil:
        return round_up(outputs // self.phases.period + self.depth // self.phases.advance + 3,
                        32) + 16

    cdef inline Index column_bytes(self, Index outputs) noexcept nogil:
        if not self.has_columns:
            return 0
        return ((self.taps.planes * self.phases.advance + self.phases.period)
                * self.column_pitch(outputs) * self.kernels.sample_bytes)

    cdef void dots(self, Index filter, char** x, Index x_first, char** y, Index y_first,
                   Index first, Index count) noexcept nogil:
        cdef Index size = self.kernels.sample_bytes
        cdef Index origin = first // self.phases.period * self.phases.advance - x_first
        cdef fl_term terms[2]
        cdef int output, source
        for output in range(self.taps.planes):
            for source in range(self.taps.planes):
                terms[source] = fl_term(x[source], self.table(filter, output, source), 0)
            self.kernels.polyphase(&self.phases, terms, self.taps.planes,
                                   first % self.phases.period, origin,
                                   y[output] + (first - y_first) * size, count)

    cdef void columns(self, Index filter, char** x, Index x_first, char** y, Index y_first,
                      Index first, Index cycles, char* scratch) noexcept nogil:
        cdef const fl_kernels* kernels = self.kernels
        cdef Index period = self.phases.period, advance = self.phases.advance
        cdef Index size = kernels.sample_bytes, pitch = self.column_pitch(cycles * period)
        cdef Index oldest = self.newest_input(first) - self.depth + 1
        cdef Index frames = (self.newest_input(first + cycles * period - 1) - oldest) // advance + 1
        cdef char* results = scratch + self.taps.planes * advance * pitch * size
        cdef char* dealt[2]
        cdef char* to
        cdef const char* taps
        cdef fl_term terms[2 * LARGEST_COLUMN_RATIO]
        cdef fl_view view
        cdef Index row, lag, at, used
        cdef int output, source, count
        for source in range(self.taps.planes):
            dealt[source] = x[source] + (oldest - x_first) * size
            if advance > 1:
                view = own_view(kernels, dealt[source], frames, advance)
                dealt[source] = scratch + source * advance * pitch * size
                kernels.gather(&view, dealt[source], pitch)
        for output in range(self.taps.planes):
            to = y[output] + (first - y_first) * size
            for row in range(period):
                count, used = 0, self.phases.rows[row].used
                for source in range(self.taps.planes):
                    taps = (self.table(filter, output, source) + self.table_bytes // 2
                            + self.phases.rows[row].taps * size)
                    at = self.newest_input(first + row) - oldest
                    for lag in range(min(advance, used)):
                        terms[count] = fl_term(
                            dealt[source] + (at % advance * pitch + at // advance) * size, taps,
                            divide_up(used - lag, advance))
                        taps += terms[count].count * size
                        count += 1
                        at -= 1
                kernels.direct(terms, count, results + row * pitch * size if period > 1 else to,
                               cycles, fl_ahead(NULL, NULL))
            if period > 1:
                view = own_view(kernels, to, cycles, period)
                kernels.scatter(&view, results, pitch)

    cdef void resample(self, Index filter, char** x, Index x_first, char** y, Index first,
                       Index count, char* scratch) noexcept nogil:
        """`count` outputs of one track from `first` on, where x starts at input `x_first`."""
        cdef Index period = self.phases.period
        cdef Index lead = (period - first % period) % period, cycles = (count - lead) // period
        cdef Index done = 0
        if self.has_columns and cycles >= 4 * self.kernels.width:
            self.dots(filter, x, x_first, y, first, first, lead)
            self.columns(filter, x, x_first, y, first, first + lead, cycles, scratch)
            done = lead + cycles * period
        self.dots(filter, x, x_first, y, first, first + done, count - done)
