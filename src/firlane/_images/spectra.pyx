"""Large kernels by FFT: see spectra.pxd."""

cimport cython
from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt
from libc.string cimport memcpy, memset

from .._engine.base cimport divide_up, round_up, trailing_zeros
from .._engine.dispatch cimport cache_bytes
from .._engine.memory cimport allocate, release, reserve
from .._engine.transforms cimport transform_for

cdef enum:
    # Costs, in multiply-adds of the direct form.
    PASS_COST = 3       # for each sample of a span, and each doubling of it
    MOVE_COST = 6       # staging a sample
    ROW_COST = 300      # reaching a row that does not follow the one before
    BLOCK_COST = 2000
    LARGEST_SPAN = 1 << 24

# The FFT's error is up to 4 epsilons of the block's level times the weights' magnitude. Outputs
# under SMALL of that product might keep fewer than 11 digits, and those within FLAT of it from what
# a flat input gives might have been flat.
cdef double SMALL = ldexp(1, -13), FLAT = ldexp(1, -36)


cdef double transform_cost(const fl_kernels* kernels, Index span) noexcept:
    cdef double filled = <double>span * kernels.sample_bytes / cache_bytes(2)
    return BLOCK_COST + PASS_COST * span * trailing_zeros(span) * min(1 + 1.5 * filled, 3)


cdef Cut cut_for_transform(Planes planes, const fl_kernels* kernels) noexcept:
    cdef Index overlap = planes.down.reach - 1, margin = planes.across.reach - 1
    cdef Index rows = planes.down.y_size + overlap, columns = planes.across.y_size
    cdef Index strips = 1, tail, blocks
    cdef double cost, best = <double>planes.down.y_size * columns * (overlap + 1) * (margin + 1)
    cdef Cut cut, chosen = Cut(0, 0, 0, 0)
    while True:
        cut.strip = divide_up(columns, strips)
        if not margin and strips > 1:
            cut.strip = round_up(cut.strip, kernels.width)
        cut.pitch = cut.strip + margin
        tail = round_up(overlap * cut.pitch + margin, kernels.width)
        cut.span = 2 * kernels.leaf_points
        while cut.span <= 2 * tail:
            cut.span *= 2
        while cut.span <= min(32 * tail, LARGEST_SPAN):
            # A block is a whole number of vectors, and the first also holds the rows above it.
            cut.block = (cut.span - tail) // cut.pitch
            if cut.block < rows:
                cut.block &= -(kernels.width >> trailing_zeros(cut.pitch | kernels.width))
            if cut.block > overlap:
                blocks = divide_up(rows, cut.block)
                cost = transform_cost(kernels, cut.span)
                cost = cost / planes.count + divide_up(columns, cut.strip) * (
                    blocks * cost + rows * (MOVE_COST * cut.pitch + ROW_COST * (strips > 1)))
                if cost < best:
                    best, chosen = cost, cut
            cut.span *= 2
        if cut.strip <= max(margin, kernels.width):
            return chosen
        strips += (strips + 3) // 4


@cython.final
@cython.no_gc
cdef class Spectrum:
    def __dealloc__(self):
        release(&self.memory)

    cdef char* sum(self, const char* x, char* y, Index rows, bint fresh,
                   fl_ahead ahead) noexcept nogil:
        cdef const fl_kernels* kernels = self.stencil.kernels
        cdef Index size = kernels.sample_bytes, tail_bytes = self.block.overlap * size
        cdef Index above = (self.rows - 1) * self.pitch, known = 0 if fresh else above
        cdef Index count = round_up(above - known + rows * self.pitch, kernels.width)
        cdef char* first = y + (self.length - 1 - known) * size
        cdef double energy
        if fresh:
            memset(self.tail, 0, tail_bytes)
            self.energy = 0
        self.block.count, self.block.ahead = count, ahead
        self.block.x[0], self.block.y[0] = x + known * size, y
        self.block.tail_out[0] = y + count * size
        if not kernels.overlap_add(&self.block):
            self.add_outliers()
        memcpy(self.tail, self.block.tail_out[0], tail_bytes)
        if self.gain != 1:
            kernels.blend(NULL, 0, y, self.gain, count)
        if self.guarded:    # the tail brings the rounding of the block before
            energy = self.stencil.own_kernels.energy(x + known * size, count)
            self.guard(x, first, rows * self.pitch, energy + self.energy)
            self.energy = energy
        return first

    cdef void add_outliers(self) noexcept nogil:
        """Do the block without the samples that would spoil it, and add those a row at a time, so
        that they do not meet the zeros between the kernel's rows."""
        cdef const fl_kernels* kernels = self.stencil.kernels
        cdef fl_block block = self.block
        cdef Index row, offset
        kernels.drop_outliers(block.x[0], self.spare, block.count, self.limit)
        block.x[0], block.energy_limit = self.spare, INFINITY
        kernels.overlap_add(&block)
        for row in range(0 if self.guarded else self.rows):
            offset = row * self.pitch * kernels.sample_bytes
            kernels.add_outliers(self.block.x[0], block.count, self.taps + offset, self.columns,
                                 <char*>block.y[0] + offset, block.count + self.columns - 1, 0,
                                 self.limit)

    cdef void guard(self, const char* x, char* y, Index count, double energy) noexcept nogil:
        """Sum directly the outputs that are in doubt, a tile at a time."""
        cdef Index size = self.stencil.kernels.sample_bytes, at = 0, tile = self.stencil.slack
        cdef double scale = sqrt(energy / count) * self.magnitude
        if not (1e-250 < energy < 1e250 and 1e-250 < scale < 1e250):
            self.stencil.sum(x, y, count, NULL)
            return
        while True:
            at += self.stencil.own_kernels.count_clear(x + at * size, y + at * size, count - at,
                                                       self.total, SMALL * scale, FLAT * scale)
            if at >= count:
                return
            self.stencil.sum(x + at * size, y + at * size, tile, NULL)
            at += tile


cdef Spectrum prepare_spectrum(Planes planes, Stencil stencil, Cut cut, bint guarded):
    cdef Spectrum spectrum = Spectrum.__new__(Spectrum)
    cdef const fl_kernels* kernels = stencil.kernels
    cdef Index size = kernels.sample_bytes, used = 0, j, place
    cdef Index length = (planes.down.reach - 1) * cut.pitch + planes.across.reach
    cdef fl_block* block = &spectrum.block
    spectrum.stencil, spectrum.guarded, spectrum.length = stencil, guarded, length
    spectrum.rows, spectrum.columns = planes.down.reach, planes.across.reach
    spectrum.pitch, spectrum.transform = cut.pitch, transform_for(kernels, cut.span // 2)
    block.fft, block.planes = &spectrum.transform.fft, 1
    block.overlap = round_up(length - 1, kernels.width)

    reserve(&used, length * size)
    cdef Index tail = reserve(&used, block.overlap * size), work = reserve(&used, cut.span * size)
    cdef Index spare = reserve(&used, cut.span * size)
    cdef Index filter = reserve(&used, kernels.block_spectrum_bytes(cut.span // 2))
    cdef char* start = allocate(&spectrum.memory, used)
    spectrum.taps, spectrum.tail, spectrum.spare = start, start + tail, start + spare
    block.work, block.spectrum, block.tail_in[0] = start + work, start + filter, spectrum.tail

    cdef double peak = 0, largest = DBL_MAX if size == 8 else FLT_MAX
    cdef int exponent
    for j in range(stencil.count):
        peak = max(peak, fabs(stencil.weights[j]))
        spectrum.total += stencil.weights[j]
        spectrum.magnitude += fabs(stencil.weights[j])
    # Extreme taps would overflow their spectrum, or leave it few digits.
    frexp(peak, &exponent)
    spectrum.gain = 1 if -20 < exponent < 20 else ldexp(1, exponent - 1)
    spectrum.limit = largest / (64.0 * cut.span * stencil.count * max(peak / spectrum.gain, 1))
    block.energy_limit = min(spectrum.limit, sqrt(largest) / 2)
    block.energy_limit *= block.energy_limit
    memset(start, 0, length * size)
    for j in range(stencil.count):
        place = length - 1 - stencil.offsets[j]
        if size == 8:
            (<double*>start)[place] = stencil.weights[j] / spectrum.gain
        else:
            (<float*>start)[place] = <float>(stencil.weights[j] / spectrum.gain)
    cdef const void* taps[2]
    taps[0] = start
    with nogil:
        kernels.block_spectrum(block.fft, taps, 1, length, block.work, start + filter)
    return spectrum
