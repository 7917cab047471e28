# The direct form: y[n] = sum over k of h[k] x[n - k].
#
# A block's first outputs need earlier input, so they are made from the ring. The bulk is made
# straight from the caller's samples, and only the last of those enter the ring.


cdef inline void direct_sum(Engine engine, const Track* track, char** x, char** y, Index at,
                            Index count, Index first_tap, Index end_tap,
                            fl_ahead ahead) noexcept nogil:
    """y[at:at + count], where x points at the input of the first of them."""
    cdef Index size = engine.sample_bytes
    cdef fl_term terms[2]
    cdef int output, source
    for output in range(engine.planes):
        for source in range(engine.planes):
            terms[source] = fl_term(
                x[source] - first_tap * size,
                engine.taps.row(track.filter, output, source) + first_tap * size,
                end_tap - first_tap)
        engine.kernels.direct(terms, engine.planes, y[output] + at * size, count, ahead)
        skip_ahead(&ahead, count * size)


cdef inline void direct_from_ring(Engine engine, const Track* track, char** y, Index at,
                                  Index count, fl_ahead ahead) noexcept nogil:
    """The outputs of the `count` samples pushed last. Taps that meet only silence are skipped."""
    cdef Index end_tap = min(engine.design.head, track.time)
    cdef Index first_tap = min(max(track.silence - count + 1, 0), end_tap)
    cdef char* x[2]
    cdef int plane
    for plane in range(engine.planes):
        x[plane] = (ring_window(engine, track, plane, count + end_tap - 1)
                    + (end_tap - 1) * engine.sample_bytes)
    direct_sum(engine, track, x, y, at, count, first_tap, end_tap, ahead)


cdef inline void direct_form(Engine engine, Track* track, char** x, char** y, Index count,
                             fl_ahead ahead) noexcept nogil:
    cdef Index taps = engine.design.head, done = 0, step
    cdef char* bulk[2]
    cdef int plane
    while y != NULL and done < count and (not x or done < taps - 1 or count - done < engine.chunk):
        step = min(count - done, engine.chunk)
        ring_push(engine, track, x, done, done + step)
        direct_from_ring(engine, track, y, done, step, ahead)
        skip_ahead(&ahead, step * engine.planes * engine.sample_bytes)
        done += step
    if done == count:
        return
    if y:
        for plane in range(engine.planes):
            bulk[plane] = x[plane] + done * engine.sample_bytes
        direct_sum(engine, track, bulk, y, done, count - done, 0, taps, ahead)
    ring_push(engine, track, x, done, count)
