# An engine is a design with its memory, all taken in one piece before any filtering:
#
#   shared      the transform's work area, and the staging areas
#   per filter  the spectra of the head and of each level
#   per track   the ring, two overlap tails, and each level's spectra, work area and output
#
# A track's state is the input in its ring. The rest can be rebuilt by playing that input again.

cdef enum:
    STAGE_SAMPLES = 8192        # what a staged tile aims at, over all its rows
    STAGE_LIMIT = 2 << 20       # samples beyond which fewer channels are staged together
    LARGEST_GROUP = 64

cdef struct Track:
    char* memory
    char* spectra
    Index filter
    Index time          # samples since the reset
    Index silence       # how many of the latest are the zeros that follow the signal
    Index cursor        # where the ring takes its next sample
    int tail            # which of the two tails is current
    Index suspect_from, suspect_until   # the times between which the levels dropped outliers

# Offsets are from a track's `spectra` or `memory`.
cdef struct LevelMemory:
    const fl_fft* fft
    Index spectra, history, work, output


@cython.final
@cython.no_gc
cdef class Engine:
    cdef Taps taps
    cdef list transforms
    cdef cnp.ndarray memory
    cdef const fl_kernels* kernels
    cdef Design design
    cdef Index sample_bytes
    cdef int planes, rows, tracks_per_channel   # rows: per channel
    cdef Index channels
    cdef Track* tracks
    cdef double limit, energy_limit             # what a transform can take without overflow
    cdef double sample_nanoseconds              # of one channel

    cdef Index ring_size, history, chunk        # samples: capacity, kept, and pushed at once

    cdef const fl_fft* fft
    cdef Index overlap, hop, tails
    cdef char* work
    cdef char* block_in
    cdef char* block_out

    cdef LevelMemory levels[MAX_LEVELS]
    cdef Index level_states, level_state_bytes

    cdef char* spectra
    cdef Index spectra_bytes

    cdef char* stage
    cdef Index group_size, tile, pitch
    cdef Index grain                            # input is best cut at multiples of this

    cdef const fl_fft* keep_transform(self, Index span) except NULL:
        cdef Transform transform = transform_for(self.kernels, points_in(span, self.planes))
        if self.transforms is None:
            self.transforms = []
        self.transforms.append(transform)
        return &transform.fft

    cdef void size_ring(self, bint stream, Index block) noexcept:
        cdef const Design* design = &self.design
        cdef Index largest
        self.history = self.taps.count - 1
        self.chunk = self.kernels.tile_width
        if design.level_count:
            # A step reads two blocks, and may do so for one block more.
            largest = design.levels[design.level_count - 1].block
            self.history = max(self.history, 3 * largest)
            self.chunk = min(max(block, 1024), 8192)
        elif design.span and not stream:
            self.history = self.chunk = 0
        self.ring_size = round_up(self.history + self.chunk, self.kernels.width)

    cdef void size_stage(self, Index longest) noexcept:
        cdef Index wanted = max(STAGE_SAMPLES // (self.group_size * self.rows), 1024)
        self.grain = self.hop if self.design.span else self.kernels.tile_width
        self.tile = min(self.grain * max(wanted // self.grain, 1), longest)
        # The odd cache line keeps rows from sharing cache sets.
        self.pitch = round_up(self.tile, 32) + 16

    cdef void set_limits(self) noexcept:
        cdef double span = self.design.span
        if self.design.level_count:
            span = max(span, 2.0 * self.design.levels[self.design.level_count - 1].block)
        # Sums grow by up to the span, and so does the largest tangent among the twiddles.
        self.limit = self.taps.headroom() / (4 * span * span + 1)
        self.energy_limit = min(self.limit * self.limit, DBL_MAX)


cdef Index group_size_for(const Design* design, Index channels, int rows) noexcept nogil:
    """How many interleaved channels to stage together."""
    return min(channels, LARGEST_GROUP, max(STAGE_LIMIT // (rows * max(design.span, 1)), 2))


cdef Engine build_engine(Taps taps, const Design* design, int rows, Index channels, Index filters,
                         Index group_size, bint stream, Index block):
    """An engine for `channels` at a time, with room for the spectra of `filters`.

    A stream's block is its usual length. Otherwise it is the longest there will be.
    """
    cdef Engine engine = Engine.__new__(Engine)
    cdef const fl_kernels* kernels = taps.kernels
    cdef Index plane_bytes = taps.planes * kernels.sample_bytes
    cdef Index track_bytes = 0, work_span = design.span, total = 0, step_bytes, tracks, i
    cdef char* start
    engine.taps, engine.kernels, engine.sample_bytes = taps, kernels, kernels.sample_bytes
    memcpy(&engine.design, design, <char*>&design.levels[design.level_count] - <char*>design)
    engine.planes, engine.rows, engine.tracks_per_channel = taps.planes, rows, rows // taps.planes
    engine.channels, engine.group_size = channels, group_size
    engine.size_ring(stream, block)
    reserve(&track_bytes, 2 * engine.ring_size * plane_bytes)
    if design.span:
        engine.fft = engine.keep_transform(design.span)
        engine.overlap = overlap_for(kernels, design.head)
        engine.hop = design.span - engine.overlap
        engine.tails = reserve(&track_bytes, 2 * engine.overlap * plane_bytes)
        reserve(&engine.spectra_bytes, kernels.block_spectrum_bytes(engine.fft.points))
    engine.level_states = track_bytes
    for i in range(design.level_count):
        step_bytes = 2 * design.levels[i].block * plane_bytes
        work_span = max(work_span, 2 * design.levels[i].block)
        engine.levels[i].fft = engine.keep_transform(2 * design.levels[i].block)
        engine.levels[i].spectra = reserve(&engine.spectra_bytes,
                                           design.levels[i].parts * step_bytes)
        engine.levels[i].history = reserve(&track_bytes, (design.levels[i].parts + 1) * step_bytes)
        engine.levels[i].work = reserve(&track_bytes, step_bytes)
        engine.levels[i].output = reserve(&track_bytes, step_bytes)
    engine.level_state_bytes = track_bytes - engine.level_states
    engine.size_stage(PY_SSIZE_T_MAX if stream else block)
    engine.set_limits()

    tracks = channels * engine.tracks_per_channel
    reserve(&total, tracks * sizeof(Track))
    cdef Index work = reserve(&total, work_span * plane_bytes)
    cdef Index spectra = reserve(&total, filters * engine.spectra_bytes)
    cdef Index states = reserve(&total, tracks * track_bytes)
    cdef Index block_in = reserve(&total, design.span * plane_bytes)
    cdef Index block_out = reserve(&total, design.span * plane_bytes)
    # Staged channels each write over the one before; a fade needs one more.
    cdef Index stage = reserve(&total, (group_size + 2) * rows * engine.pitch * engine.sample_bytes)
    engine.memory = allocate(total, &start)
    if stream:  # so that no call waits for a fresh page
        with nogil:
            memset(start, 0, total)
    engine.tracks = <Track*>start
    engine.work, engine.spectra, engine.stage = start + work, start + spectra, start + stage
    engine.block_in, engine.block_out = start + block_in, start + block_out
    for i in range(tracks):
        engine.tracks[i].memory = start + states + i * track_bytes
        engine.tracks[i].filter = -1
    return engine


cdef inline void skip_ahead(fl_ahead* ahead, Index size) noexcept nogil:
    if ahead.input:
        ahead.input += size
        ahead.output += size
