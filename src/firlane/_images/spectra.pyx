"""Large kernels by FFT: see spectra.pxd."""

cimport cython
from libc.float cimport DBL_MAX, FLT_MAX
from libc.math cimport INFINITY, NAN, fabs, frexp, ldexp, sqrt
from libc.string cimport memcpy, memset

from .._engine.arrays cimport own_type
from .._engine.base cimport round_up
from .._engine.csrc cimport fl_block, fl_kernels, fl_share, fl_slot, fl_view, fl_window
from .._engine.memory cimport Area, allocate, new_area, release, reserve
from .._engine.padding cimport ZEROS
from .._engine.runner cimport Pacer, spend
from .._engine.transforms cimport transform_for
from .csrc cimport fl_layers, fl_region
from .job cimport GUARDED, MOST_TILE_AXES, PARTITIONED, flat_reach
from .stencil cimport Stencil, as_runs, list_places, prepare_stencils
from .walk cimport SlidingWalk

ctypedef fused Sample:
    float
    double

# The FFT's error is up to 4 epsilons of the block's level times the weights' magnitude. Outputs
# under SMALL of that product might keep fewer than 11 digits, and those within FLAT of it from what
# a flat input gives might have been flat.
cdef double SMALL = ldexp(1, -13), FLAT = ldexp(1, -36)

# Rough times for a sample that is transformed and for a product, by which to look for Ctrl-C.
cdef double SAMPLE_NANOSECONDS = 3, PRODUCT_NANOSECONDS = 0.1

cdef fl_share WHOLE = fl_share(0, 1, 1)


@cython.final
@cython.no_gc
cdef class Spectra:
    def __dealloc__(self):
        release(&self.memory)


cdef void fit_range(Spectra spectra) noexcept:
    """Extreme weights would overflow their spectrum, or leave it few digits."""
    cdef const double* weights = spectra.job.axes[0].weights
    cdef double peak = 0, largest = DBL_MAX if spectra.job.kernels.sample_bytes == 8 else FLT_MAX
    cdef Index j
    cdef int exponent
    for j in range(spectra.job.size):
        peak = max(peak, fabs(weights[j]))
        spectra.total += weights[j]
        spectra.magnitude += fabs(weights[j])
    frexp(peak, &exponent)
    spectra.gain = 1 if -20 < exponent < 20 else ldexp(1, exponent - 1)
    spectra.limit = largest / (64.0 * spectra.cut.span * spectra.job.size
                               * max(peak / spectra.gain, 1))


cdef int list_taps(Spectra spectra) except -1:
    cdef Job job = spectra.job
    cdef Area area = new_area(job.size * sizeof(Index))
    cdef Index* places = <Index*>area.memory.start
    cdef Index counts[MOST_TILE_AXES]
    cdef Index strides[MOST_TILE_AXES]
    cdef Index j
    cdef double tap
    cdef int axis, first = spectra.first_axis
    for axis in range(spectra.cut.axes):
        counts[axis], strides[axis] = job.axes[axis].reach, job.axes[axis].weight_stride
    list_places(spectra.row_offsets, spectra.cut.axes - 1 - first, counts + first,
                spectra.cut.pitch + first)
    list_places(places, spectra.cut.axes, counts, strides)
    for j in range(job.size):
        tap = job.axes[0].weights[places[job.size - 1 - j]] / spectra.gain
        if job.kernels.sample_bytes == 8:
            (<double*>spectra.taps)[j] = tap
        else:
            (<float*>spectra.taps)[j] = <float>tap
    return 0


cdef inline const char* row_of(Spectra spectra, Index part, Index row) noexcept nogil:
    """The taps are the kernel backward, so its first layer is their last."""
    return spectra.taps + (((spectra.parts - 1 - part) * spectra.rows + row) * spectra.columns
                           * spectra.job.kernels.sample_bytes)


cdef int transform_parts(Spectra spectra) except -1:
    cdef const fl_kernels* kernels = spectra.job.kernels
    cdef Index size = kernels.sample_bytes, part, row
    cdef Area area = new_area((spectra.cut.span + spectra.length) * size)
    cdef char* work = area.memory.start
    cdef char* long_filter = work + spectra.cut.span * size
    cdef const void* planes[2]
    planes[0] = long_filter
    with nogil:
        memset(long_filter, 0, spectra.length * size)
        for part in range(spectra.parts):
            for row in range(spectra.rows):
                memcpy(long_filter + spectra.row_offsets[row] * size, row_of(spectra, part, row),
                       spectra.columns * size)
            if spectra.cut.route == PARTITIONED:
                kernels.taps_spectrum(
                    &spectra.transform.fft, planes, 1, spectra.length, work,
                    fl_slot(spectra.spectra + part * spectra.cut.pitch[0] * size, 0, 1))
            else:
                kernels.block_spectrum(&spectra.transform.fft, planes, 1, spectra.length, work,
                                       spectra.spectra)
    return 0


cdef Spectra prepare_spectra(Job job, const Cut* cut):
    cdef Spectra spectra = Spectra.__new__(Spectra)
    cdef Index size = job.kernels.sample_bytes, used = 0
    cdef bint by_layers = cut.route == PARTITIONED
    spectra.job, spectra.cut, spectra.first_axis = job, cut[0], by_layers
    spectra.transform = transform_for(job.kernels, cut.span // 2)
    spectra.parts = job.axes[0].reach if by_layers else 1
    spectra.length, spectra.columns = flat_reach(job, cut, by_layers), job.axes[cut.axes - 1].reach
    spectra.rows = job.size // spectra.parts // spectra.columns

    reserve(&used, spectra.parts * cut.pitch[0] * size if by_layers
            else <Index>job.kernels.block_spectrum_bytes(cut.span // 2))
    cdef Index taps = reserve(&used, job.size * size)
    cdef Index row_offsets = reserve(&used, spectra.rows * sizeof(Index))
    spectra.spectra = allocate(&spectra.memory, used)
    spectra.taps = spectra.spectra + taps
    spectra.row_offsets = <Index*>(spectra.spectra + row_offsets)
    fit_range(spectra)
    list_taps(spectra)
    transform_parts(spectra)
    return spectra


# The samples of a signal that the transforms left out, ready to be added by the defining sum. They
# go a row of the kernel at a time, so that they do not meet the zeros between its rows.
cdef struct Outliers:
    char* x             # the signal, with zeros for its NaNs
    Index first, end    # all the other outliers lie between these
    char* marks         # a span that is NaN where the NaNs reach, and otherwise 0
    char* spare         # as large
    bint has_nan


cdef inline void mark_nans(Sample* x, Index count, Sample* marks, double limit,
                           Outliers* found) noexcept nogil:
    cdef Index i
    found.first, found.end, found.has_nan = count, 0, False
    for i in range(count):
        if x[i] != x[i]:
            x[i], marks[i], found.has_nan = 0, NAN, True
        elif fabs(x[i]) > <Sample>limit:
            found.first, found.end = min(found.first, i), i + 1


cdef void find_outliers(Spectra spectra, Index count, Outliers* found) noexcept nogil:
    """Missing data is often most of an image, so the NaNs are spread together, by doubling."""
    cdef const fl_kernels* kernels = spectra.job.kernels
    cdef Index size = kernels.sample_bytes, span = spectra.cut.span, covered, step, shift
    cdef int axis
    memset(found.marks, 0, span * size)
    if size == 4:
        mark_nans(<float*>found.x, count, <float*>found.marks, spectra.limit, found)
    else:
        mark_nans(<double*>found.x, count, <double*>found.marks, spectra.limit, found)
    for axis in range(spectra.first_axis, spectra.cut.axes if found.has_nan else 0):
        covered = 1
        while covered < spectra.job.axes[axis].reach:
            step = min(covered, spectra.job.axes[axis].reach - covered)
            shift, covered = step * spectra.cut.pitch[axis], covered + step
            memcpy(found.spare, found.marks, (span - shift) * size)
            kernels.add(found.spare, found.marks + shift * size, span - shift)


cdef int add_outliers(Spectra spectra, const Outliers* found, Index part, char* y, Index first,
                      Index count, Pacer* pacer) except -1 nogil:
    """Add their share to `count` outputs of the convolution with one part, from `first` on."""
    cdef const fl_kernels* kernels = spectra.job.kernels
    cdef Index size = kernels.sample_bytes, samples = found.end - found.first, row
    if found.has_nan:
        kernels.add(found.marks + first * size, y, count)
    for row in range(spectra.rows if samples > 0 else 0):
        kernels.add_outliers(found.x + found.first * size, samples, row_of(spectra, part, row),
                             spectra.columns, y, count,
                             first - found.first - spectra.row_offsets[row], spectra.limit)
        spend(pacer, samples * spectra.columns * PRODUCT_NANOSECONDS)
    return 0


@cython.final
@cython.no_gc
cdef class OverlapAddWalk(SlidingWalk):
    cdef Spectra spectra
    cdef Area area
    cdef fl_block step
    cdef char* tail
    cdef Outliers outliers
    cdef Stencil stencil    # if guarded: sums again the outputs that the FFT could have spoilt
    cdef double energy      # if guarded: that of the block before

    cdef int prepare(self, Spectra spectra) except -1:
        cdef Job job = spectra.job
        cdef Index size = job.kernels.sample_bytes, span = spectra.cut.span, slack = 0
        self.begin(job, &spectra.cut)
        self.spectra, self.first_block = spectra, self.cut.block - self.overlap
        if job.rounding == GUARDED:
            self.stencil = prepare_stencils(job, &self.cut)
            slack = self.stencil.slack
        self.take_memory(slack + job.kernels.width, span + self.cut.pitch[0] + slack)
        self.area = new_area(5 * span * size)
        self.step.work = self.area.memory.start
        self.step.tail_in[0] = self.tail = self.area.memory.start + span * size
        self.outliers.x = self.tail + span * size
        self.outliers.marks = self.outliers.x + span * size
        self.outliers.spare = self.outliers.marks + span * size
        self.step.fft, self.step.planes = &spectra.transform.fft, 1
        self.step.spectrum = spectra.spectra
        self.step.overlap = round_up(spectra.length - 1, job.kernels.width)
        self.step.energy_limit = min(spectra.limit, sqrt(DBL_MAX if size == 8 else FLT_MAX) / 2)
        self.step.energy_limit *= self.step.energy_limit
        return 0

    cdef int make(self, Pacer* pacer) except -1 nogil:
        cdef const fl_kernels* kernels = self.job.kernels
        cdef Index size = kernels.sample_bytes, made = self.block.count[0] * self.cut.pitch[0]
        cdef Index above = self.overlap * self.cut.pitch[0]
        cdef Index known = 0 if self.block.fresh else above     # the inputs that the tail holds
        cdef Index count = round_up(above - known + made, kernels.width)
        cdef char* first = self.sums + (self.spectra.length - 1 - known) * size
        cdef fl_region ahead[2]
        if self.block.fresh:    # what another tile left would add to the rounding
            memset(self.buffer, 0, self.sums - self.buffer)
            memset(self.tail, 0, self.step.overlap * size)
            self.energy = 0
        self.slide()
        ahead[0], ahead[1] = self.coming_inputs(), self.outputs_of(self.block)
        self.step.count, self.step.ahead = count, as_runs(ahead)
        self.step.x[0], self.step.y[0] = self.window + known * size, self.sums
        self.step.tail_out[0] = self.sums + count * size
        if not kernels.overlap_add(&self.step):
            self.make_apart(pacer)
        memcpy(self.tail, self.step.tail_out[0], self.step.overlap * size)
        if self.spectra.gain != 1:
            kernels.blend(NULL, 0, self.sums, self.spectra.gain, count)
        if self.stencil is not None:
            self.guard(first, made)
        self.store(self.block.first[0], self.block.count[0], first)
        return spend(pacer, self.cut.span * SAMPLE_NANOSECONDS)

    cdef int make_apart(self, Pacer* pacer) except -1 nogil:
        """Do the step without its outliers, and then add those, unless the guard will."""
        cdef const fl_kernels* kernels = self.job.kernels
        cdef fl_block step = self.step
        kernels.drop_outliers(step.x[0], self.outliers.x, step.count, self.spectra.limit)
        step.x[0], step.energy_limit = self.outliers.x, INFINITY
        kernels.overlap_add(&step)
        if self.stencil is not None:
            return 0
        memcpy(self.outliers.x, self.step.x[0], step.count * kernels.sample_bytes)
        find_outliers(self.spectra, step.count, &self.outliers)
        return add_outliers(self.spectra, &self.outliers, 0, self.sums, 0,
                            step.count + step.overlap, pacer)

    cdef void guard(self, char* y, Index count) noexcept nogil:
        """Sum directly the outputs that are in doubt, a tile at a time."""
        cdef Index size = self.job.kernels.sample_bytes, at = 0, tile = self.stencil.slack
        cdef fl_view made = fl_view(y, count, 1, size, 0, own_type(self.job.kernels), 0)
        cdef double new = self.job.stencil_kernels.energy(self.step.x[0], self.step.count)
        cdef double energy = new + self.energy  # the tail brings the rounding of the block before
        cdef double scale = sqrt(energy / count) * self.spectra.magnitude
        self.energy = new
        if not (1e-250 < energy < 1e250 and 1e-250 < scale < 1e250):
            self.stencil.sum(self.window, y, count, NULL)
            return
        while True:
            at += self.job.stencil_kernels.count_clear(
                self.window + at * size, y + at * size, count - at, self.spectra.total,
                SMALL * scale, FLAT * scale)
            if at >= count:
                break
            self.stencil.sum(self.window + at * size, y + at * size, tile, NULL)
            at += tile
        self.stencil.mend(self.window, &made)


@cython.final
@cython.no_gc
cdef class PartitionedWalk(Walk):
    cdef Spectra spectra
    cdef Index slots        # in the ring of the inputs' spectra, where a layer's is its number's
    cdef Index slot_bytes
    cdef char* ring
    cdef char* flawed       # for each slot: whether its layer has outliers
    cdef char* buffer       # one layer, and zeros to the end of the span
    cdef char* sums         # a slot for each of a block's layers, after a spare one
    cdef const void** inputs
    cdef fl_window forward, inverse
    cdef Index lead         # samples before the first output, of those that the inverse writes
    cdef Outliers outliers

    cdef int prepare(self, Spectra spectra) except -1:
        cdef Index used = 0, width = spectra.job.kernels.width, first = spectra.length - 1
        cdef int axis
        self.begin(spectra.job, &spectra.cut)
        self.spectra, self.slots = spectra, self.overlap + self.cut.block
        self.slot_bytes = self.cut.pitch[0] * self.job.kernels.sample_bytes
        reserve(&used, self.slots * self.slot_bytes)
        cdef Index sums = reserve(&used, (self.cut.block + 1) * self.slot_bytes)
        cdef Index buffer = reserve(&used, 3 * self.slot_bytes)
        cdef Index inputs = reserve(&used, self.slots * sizeof(void*))
        cdef Index flawed = reserve(&used, self.slots)
        self.ring = allocate(&self.memory, used)
        self.sums, self.flawed = self.ring + sums + self.slot_bytes, self.ring + flawed
        self.inputs = <const void**>(self.ring + inputs)
        self.outliers.x = self.buffer = self.ring + buffer
        self.outliers.marks = self.buffer + self.slot_bytes
        self.forward.work = self.outliers.spare = self.buffer + 2 * self.slot_bytes
        self.forward.fft = self.inverse.fft = &spectra.transform.fft
        self.forward.planes = self.inverse.planes = 1
        self.forward.x[0], self.forward.limit = self.buffer, spectra.limit
        for axis in range(1, self.cut.axes):
            first -= self.cut.skipped[axis] * self.cut.pitch[axis]
        self.inverse.skip, self.lead = first & -width, first % width
        return 0

    cdef int make(self, Pacer* pacer) except -1 nogil:
        cdef Index top = self.block.first[0], count = self.block.count[0], i
        cdef Index end = top + count + self.overlap
        cdef bint has_outliers = False
        if self.block.fresh:    # what another tile left would add to the rounding
            memset(self.buffer, 0, self.slot_bytes)
        for i in range(top if self.block.fresh else top + self.overlap, end):
            self.transform(i)
            spend(pacer, self.cut.span * SAMPLE_NANOSECONDS)
        for i in range(top, end):
            has_outliers = has_outliers or self.flawed[i % self.slots]
        self.multiply(top, count)
        spend(pacer, count * self.cut.span * self.spectra.parts * PRODUCT_NANOSECONDS)
        for i in range(count):  # each goes to the slot before its own, which is still in the cache
            self.inverse.work = self.sums + i * self.slot_bytes
            self.inverse.y[0] = self.sums + (i - 1) * self.slot_bytes
            self.job.kernels.window_inverse(&self.inverse, NULL, WHOLE)
            if not has_outliers:
                self.deliver(i)
        if has_outliers:
            for i in range(top, end):
                if self.flawed[i % self.slots]:
                    self.add_outliers_of(i, pacer)
            for i in range(count):
                self.deliver(i)
        return 0

    cdef void transform(self, Index layer) noexcept nogil:
        cdef Index slot = layer % self.slots, source = layer - self.job.axes[0].before
        cdef char* spectrum = self.ring + slot * self.slot_bytes
        if self.job.padding.kind == ZEROS and not 0 <= source < self.job.axes[0].x_size:
            memset(spectrum, 0, self.slot_bytes)
            self.flawed[slot] = False
            return
        self.load(layer, 1, self.buffer)
        self.flawed[slot] = self.job.kernels.window_forward(&self.forward, fl_slot(spectrum, 0, 1),
                                                            WHOLE)

    cdef void multiply(self, Index top, Index count) noexcept nogil:
        """A last patch that is not full repeats the last input, and makes sums in vain."""
        cdef Index made = round_up(count, self.job.stencil_kernels.patch_rows), i
        cdef fl_layers layers = fl_layers(self.inputs, self.spectra.spectra, self.sums, made,
                                          self.spectra.parts, self.cut.span, self.cut.pitch[0])
        for i in range(made + self.overlap):
            self.inputs[i] = self.ring + ((top + min(i, count + self.overlap - 1)) % self.slots
                                          * self.slot_bytes)
        self.job.stencil_kernels.sum_layers(&layers)

    cdef int add_outliers_of(self, Index layer, Pacer* pacer) except -1 nogil:
        cdef Index place = layer - self.block.first[0], i
        self.load(layer, 1, self.buffer)
        find_outliers(self.spectra, self.cut.span, &self.outliers)
        for i in range(max(place - self.overlap, 0), min(place + 1, self.block.count[0])):
            add_outliers(self.spectra, &self.outliers, place - i,
                         self.sums + (i - 1) * self.slot_bytes, self.inverse.skip,
                         self.cut.span - self.inverse.skip, pacer)
        return 0

    cdef void deliver(self, Index place) noexcept nogil:
        cdef char* sums = self.sums + (place - 1) * self.slot_bytes
        if self.spectra.gain != 1:
            self.job.kernels.blend(NULL, 0, sums, self.spectra.gain,
                                   self.cut.span - self.inverse.skip)
        self.store(self.block.first[0] + place, 1, sums + self.lead * self.job.kernels.sample_bytes)


cdef Walk spectral_walk(Spectra spectra):
    cdef PartitionedWalk by_layers
    cdef OverlapAddWalk by_blocks
    if spectra.cut.route == PARTITIONED:
        by_layers = PartitionedWalk.__new__(PartitionedWalk)
        by_layers.prepare(spectra)
        return by_layers
    by_blocks = OverlapAddWalk.__new__(OverlapAddWalk)
    by_blocks.prepare(spectra)
    return by_blocks
