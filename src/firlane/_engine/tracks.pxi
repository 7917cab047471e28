# Starting an engine's channels, and taking them forward by whichever methods its design has.


cdef void transform_filter(Engine engine, Index filter, Index slot) noexcept nogil:
    cdef char* spectra = engine.spectra + slot * engine.spectra_bytes
    cdef const Level* level
    cdef const void* taps[2]
    cdef Index part, first
    cdef int index, plane
    if engine.design.span:
        for plane in range(engine.planes):
            taps[plane] = engine.taps.row(filter, plane, 0)
        engine.kernels.block_spectrum(engine.fft, taps, engine.planes, engine.design.head,
                                      engine.work, spectra)
    for index in range(engine.design.level_count):
        level = &engine.design.levels[index]
        for part in range(level.parts):
            first = level.offset + part * level.block
            for plane in range(engine.planes):
                taps[plane] = engine.taps.row(filter, plane, 0) + first * engine.sample_bytes
            engine.kernels.partition_spectrum(
                engine.levels[index].fft, taps, engine.planes,
                min(engine.taps.count - first, level.block), engine.work,
                spectra + engine.levels[index].spectra, part, level.parts)


cdef inline Track* tracks_of(Engine engine, Index channel) noexcept nogil:
    return engine.tracks + channel * engine.tracks_per_channel


cdef void assign_filter(Engine engine, Index channel, Index filter, Index slot) noexcept nogil:
    cdef Track* tracks = tracks_of(engine, channel)
    cdef int i
    for i in range(engine.tracks_per_channel):
        tracks[i].filter = filter
        tracks[i].spectra = engine.spectra + slot * engine.spectra_bytes


cdef void reset_channel(Engine engine, Index channel) noexcept nogil:
    cdef Track* track = tracks_of(engine, channel)
    for _ in range(engine.tracks_per_channel):
        track.time = track.silence = track.tail = 0
        track.suspect_from = track.suspect_until = -(engine.taps.count + engine.chunk)
        ring_clear(engine, track)
        if engine.design.span:
            memset(tail_of(engine, track, 0, 0), 0,
                   engine.planes * engine.overlap * engine.sample_bytes)
        if engine.design.level_count:
            memset(track.memory + engine.level_states, 0, engine.level_state_bytes)
        track += 1


cdef inline void advance(Engine engine, Index channel, char** x, char** y, Index count,
                         fl_ahead ahead) noexcept nogil:
    """Filter the next samples of a channel, whose rows x and y do not overlap.

    With x NULL the input is silence, which lasts until the reset. y NULL drops the output.
    """
    cdef Track* track = tracks_of(engine, channel)
    for _ in range(engine.tracks_per_channel):
        if engine.design.span:
            overlap_add(engine, track, x, y, count, ahead)
        if engine.design.level_count:
            partitioned(engine, track, x, y, count)
        elif engine.design.span:
            ring_push(engine, track, x, 0, count)
        else:
            direct_form(engine, track, x, y, count, ahead)
        track += 1
        x = x + 1 if x else NULL
        y = y + 1 if y else NULL
        skip_ahead(&ahead, count * engine.sample_bytes)
