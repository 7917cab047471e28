# Non-uniform partitioned convolution with no added delay.
#
#   taps:  [ head ][ level 0: b | b | b ][ level 1:   B   |   B   | ... ]
#
# The head answers at once. A level takes a step each time one of its blocks of input is whole,
# and its taps start late enough that the step's output is not yet due. Where they start two blocks
# in, the step is spread evenly over the next block, into the output buffer that is not being read.
# The schedule follows from the count of samples alone, so calls may have any length.


cdef inline char* level_output(Engine engine, const Track* track, int index, Index step,
                               int plane) noexcept nogil:
    cdef const Level* level = &engine.design.levels[index]
    cdef Index buffer = step & 1 if level.offset > level.block else 0
    return (track.memory + engine.levels[index].output
            + (buffer * engine.planes + plane) * level.block * engine.sample_bytes)


cdef void take_step(Engine engine, Track* track, int index, Index step, Index begin,
                    Index end) noexcept nogil:
    """Part of the step whose input ends at time step * block."""
    cdef const Level* level = &engine.design.levels[index]
    cdef const LevelMemory* memory = &engine.levels[index]
    cdef Index first = (step - 2) * level.block
    cdef fl_step job
    cdef int plane
    job.fft, job.planes, job.limit = memory.fft, engine.planes, engine.limit
    job.spectra = track.spectra + memory.spectra
    job.history = track.memory + memory.history
    job.work = track.memory + memory.work if level.offset > level.block else engine.work
    job.parts, job.number = level.parts, step
    for plane in range(engine.planes):
        job.x[plane] = ring_window(engine, track, plane, track.time - first)
        job.y[plane] = level_output(engine, track, index, step, plane)
    # The first level sees each sample before any level's output depends on it.
    if engine.kernels.partition_step(&job, begin, end, level.block) and index == 0:
        if track.suspect_until + engine.taps.count + engine.chunk <= track.time:
            track.suspect_from = first
        track.suspect_until = step * level.block


cdef inline void run_level(Engine engine, Track* track, int index, char** y, Index at,
                           Index count) noexcept nogil:
    """Add a level's share to the outputs of the `count` samples pushed last."""
    cdef const Level* level = &engine.design.levels[index]
    cdef bint spread = level.offset > level.block
    cdef Index now = track.time - count, step, phase, run
    cdef int plane
    while now < track.time:
        step, phase = now >> trailing_zeros(level.block), now & (level.block - 1)
        run = min(track.time - now, level.block - phase)
        for plane in range(engine.planes if y else 0):
            engine.kernels.add(
                level_output(engine, track, index, step - spread, plane)
                + phase * engine.sample_bytes, y[plane] + at * engine.sample_bytes, run)
        if spread:
            take_step(engine, track, index, step, phase, phase + run)
        elif phase + run == level.block:
            take_step(engine, track, index, step + 1, 0, level.block)
        now += run
        at += run


cdef void add_level_outliers(Engine engine, const Track* track, char** y, Index at,
                             Index count) noexcept nogil:
    cdef Index now = track.time - count, head = engine.design.head
    cdef Index first = max(track.suspect_from, now - engine.taps.count + 1, 0)
    cdef char* x[2]
    cdef char* target[2]
    cdef int plane
    for plane in range(engine.planes):
        x[plane] = ring_window(engine, track, plane, track.time - first)
        target[plane] = y[plane] + at * engine.sample_bytes
    add_outliers(engine, track, x, track.suspect_until - first, head, engine.taps.count - head,
                 target, count, now - first - head)


cdef void partitioned(Engine engine, Track* track, char** x, char** y, Index count) noexcept nogil:
    """All but a head by overlap-add, whose output y already holds."""
    cdef Index done = 0, run
    cdef int index
    while done < count:
        run = min(count - done, engine.chunk)
        ring_push(engine, track, x, done, done + run)
        if y != NULL and not engine.design.span:
            direct_from_ring(engine, track, y, done, run, fl_ahead(NULL, NULL))
        for index in range(engine.design.level_count):
            run_level(engine, track, index, y, done, run)
        if y != NULL and track.time - run < track.suspect_until + engine.taps.count - 1:
            add_level_outliers(engine, track, y, done, run)
        done += run
