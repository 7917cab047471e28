# Block overlap-add: each block of up to `hop` samples is convolved whole. What outlasts the block
# is its tail, `overlap` samples that are added to the next.
#
# A block is as long as the input allows, so nothing is ever held back.

cdef enum:
    # A call this long cuts its first block short, so that the others' stores are aligned.
    ALIGNED_FROM_BLOCKS = 4


cdef inline char* tail_of(Engine engine, const Track* track, int which, int plane) noexcept nogil:
    return (track.memory + engine.tails
            + (which * engine.planes + plane) * engine.overlap * engine.sample_bytes)


cdef void add_outliers(Engine engine, const Track* track, char** x, Index x_count, Index first_tap,
                       Index tap_count, char** y, Index y_count, Index shift) noexcept nogil:
    """Give y, by the defining sum, the samples that were kept out of the transforms."""
    cdef int output, source
    for output in range(engine.planes):
        for source in range(engine.planes):
            engine.kernels.add_outliers(
                x[source], x_count,
                engine.taps.row(track.filter, output, source) + first_tap * engine.sample_bytes,
                tap_count, y[output], y_count, shift, engine.limit)


cdef void staged_block(Engine engine, Track* track, fl_block* block, char** x, char** y,
                       Index count) noexcept nogil:
    """A block that is not whole vectors, holds outliers, or whose output is not wanted."""
    cdef Index size = engine.sample_bytes, plane_bytes = engine.design.span * size
    cdef char* result[2]
    cdef char* padded
    cdef int plane
    block.count = round_up(count, engine.kernels.width)
    for plane in range(engine.planes):
        padded = engine.block_in + plane * plane_bytes
        result[plane] = engine.block_out + plane * plane_bytes
        memset(padded + count * size, 0, (block.count - count) * size)
        memcpy(padded, x[plane], count * size)
        block.x[plane] = padded
        block.y[plane] = result[plane]
        block.tail_out[plane] = result[plane] + block.count * size
    if not engine.kernels.overlap_add(block):
        for plane in range(engine.planes):
            engine.kernels.drop_outliers(x[plane], <void*>block.x[plane], count, engine.limit)
        block.energy_limit = INFINITY
        engine.kernels.overlap_add(block)
        block.energy_limit = engine.energy_limit
        add_outliers(engine, track, x, count, 0, engine.design.head, result,
                     count + engine.design.head - 1, 0)
    for plane in range(engine.planes):
        if y:
            memcpy(y[plane], result[plane], count * size)
        memcpy(tail_of(engine, track, track.tail, plane), result[plane] + count * size,
               engine.overlap * size)


cdef void drain_tail(Engine engine, const Track* track, char** y, Index count) noexcept nogil:
    cdef Index size = engine.sample_bytes
    cdef Index left = min(max(engine.overlap - track.silence, 0), count)
    cdef int plane
    for plane in range(engine.planes):
        if left:
            memcpy(y[plane], tail_of(engine, track, track.tail, plane) + track.silence * size,
                   left * size)
        memset(y[plane] + left * size, 0, (count - left) * size)


cdef void overlap_add(Engine engine, Track* track, char** x, char** y, Index count,
                      fl_ahead ahead) noexcept nogil:
    cdef Index size = engine.sample_bytes, done = 0, step
    cdef fl_block block
    cdef char* source[2]
    cdef char* target[2]
    cdef int plane
    if not x:
        if y:
            drain_tail(engine, track, y, count)
        return
    block.fft, block.spectrum, block.work = engine.fft, track.spectra, engine.work
    block.planes, block.overlap = engine.planes, engine.overlap
    block.energy_limit, block.ahead = engine.energy_limit, ahead
    while done < count:
        step = min(count - done, engine.hop)
        if y != NULL and done == 0 and count >= ALIGNED_FROM_BLOCKS * engine.hop:
            step -= (<uintptr_t>y[0] // size) & (engine.kernels.width - 1)
        block.count = step
        for plane in range(engine.planes):
            block.x[plane] = source[plane] = x[plane] + done * size
            block.y[plane] = target[plane] = y[plane] + done * size if y else NULL
            block.tail_in[plane] = tail_of(engine, track, track.tail, plane)
            block.tail_out[plane] = tail_of(engine, track, 1 - track.tail, plane)
        if (y != NULL and step & (engine.kernels.width - 1) == 0
                and engine.kernels.overlap_add(&block)):
            track.tail = 1 - track.tail
        else:
            staged_block(engine, track, &block, source, target if y else NULL, step)
        skip_ahead(&block.ahead, step * engine.planes * size)
        done += step
