# The circular buffer of a track's latest input.
#
#   [ plane 0: ring | mirror ][ plane 1: ring | mirror ]
#
# Each sample is written twice, one ring's length apart. Any window of recent input is then
# contiguous, so kernels never see the wrap, and no call has to shift the history along.


cdef inline char* ring_plane(Engine engine, const Track* track, int plane) noexcept nogil:
    return track.memory + plane * 2 * engine.ring_size * engine.sample_bytes


cdef inline char* ring_window(Engine engine, const Track* track, int plane,
                              Index back) noexcept nogil:
    """The latest `back` samples, oldest first."""
    cdef Index start = track.cursor - back
    if start < 0:
        start += engine.ring_size
    return ring_plane(engine, track, plane) + start * engine.sample_bytes


cdef inline void ring_clear(Engine engine, Track* track) noexcept nogil:
    cdef int plane
    track.cursor = engine.history
    for plane in range(engine.planes):
        memset(ring_plane(engine, track, plane), 0, engine.history * engine.sample_bytes)


cdef inline void ring_push(Engine engine, Track* track, char** x, Index first,
                           Index end) noexcept nogil:
    """Append x[first:end], or as many zeros if x is NULL. Only what fits is written."""
    cdef Index size = engine.sample_bytes, mirror = engine.ring_size * size, count
    cdef char* to
    cdef int plane
    track.time += end - first
    if not x:
        track.silence += end - first
    if end - first > engine.ring_size:
        first = end - engine.history
    while first < end:
        count = min(end - first, engine.ring_size - track.cursor)
        for plane in range(engine.planes):
            to = ring_plane(engine, track, plane) + track.cursor * size
            if x:
                memcpy(to, x[plane] + first * size, count * size)
                memcpy(to + mirror, x[plane] + first * size, count * size)
            else:
                memset(to, 0, count * size)
                memset(to + mirror, 0, count * size)
        first += count
        track.cursor = track.cursor + count if track.cursor + count < engine.ring_size else 0
