# Moves a group of channels from the caller's input, through an engine, to the caller's output.
#
# Plain channels are used where they lie. The rest go a tile at a time through the engine's stage:
# converted and transposed into rows, filtered one slot back, and written out. A tile is read whole
# before any of it is written, which is what makes filtering in place safe. The direct form can skip
# the stage for the bulk of interleaved channels, a complex signal's two parts included.

cdef enum:
    PREFETCH_FROM = 128 << 10       # bytes of signal; less is probably in cache already
    PREFETCH_SPAN = 256 << 10       # bytes of a block; more would push its transform out of cache
    DIRECT_LOOKAHEAD = 2048         # bytes

cdef struct Job:
    Layout layout
    Index start         # the time of the output's first sample
    bint in_place
    Index fade_done, fade_length    # at time 0


cdef inline char* stage_slot(Engine engine, Index slot) noexcept nogil:
    return engine.stage + slot * engine.rows * engine.pitch * engine.sample_bytes


cdef inline void point_at_slot(Engine engine, char** rows, Index slot) noexcept nogil:
    rows[0] = stage_slot(engine, slot)
    rows[1] = rows[0] + engine.pitch * engine.sample_bytes


cdef void fade_in(Engine engine, Engine old, Index channel, char** x, char** y, Index count,
                  Index done, Index length) noexcept nogil:
    """Blend the outgoing filter's output into y."""
    cdef char* outgoing[2]
    cdef int row
    point_at_slot(engine, outgoing, engine.group_size + 1)
    advance(old, channel, x, outgoing, count, fl_ahead(NULL, NULL))
    for row in range(engine.rows):
        engine.kernels.cross_fade(outgoing[row], y[row], count, done, length)


cdef inline bint is_packed(const Operand* operand, Index channels) noexcept nogil:
    return operand.stride == channels * operand.parts * operand.part_bytes


cdef inline fl_ahead look_ahead(Engine engine, const Job* job, const Group* group,
                                Index member, Index now, Index count,
                                bint staged) noexcept nogil:
    """What to pull into cache while one channel of a group is filtered: its share of the next
    input and of the output in hand."""
    cdef const Operand* x = &job.layout.x
    cdef const Operand* y = &job.layout.y
    cdef Index lead = engine.hop if engine.design.span else DIRECT_LOOKAHEAD // engine.sample_bytes
    cdef Index share = member * count * engine.rows * engine.sample_bytes
    if (x.length * x.stride < PREFETCH_FROM or lead * x.stride > PREFETCH_SPAN
            or not is_packed(x, group.size) or not is_packed(y, group.size)):
        return fl_ahead(NULL, NULL)
    return fl_ahead(
        group.x + (now + (count if staged else lead)) * x.stride + share,
        group.y + (now - job.start + (0 if staged or engine.design.span else lead)) * y.stride
        + share)


cdef int pump_tiles(Engine engine, Engine old, const Job* job, const Group* group, Index channel,
                    Index channel_step, Index now, Index first_kept, Index end,
                    Pacer* pacer) except -1 nogil:
    cdef const fl_kernels* kernels = engine.kernels
    cdef const Operand* x = &job.layout.x
    cdef const Operand* y = &job.layout.y
    cdef bint plain_x = is_plain(x, kernels) and engine.rows == 1 and not job.in_place
    cdef bint plain_y = is_plain(y, kernels)
    cdef Index fade_end = job.fade_length - job.fade_done
    cdef Index count, member, dropped
    cdef bint silent, stage_x, stage_y, fading, wanted
    cdef double sample_nanoseconds = engine.sample_nanoseconds * group.size
    cdef char* source[2]
    cdef char* target[2]
    while now < end:
        silent, fading = now >= x.length, now < fade_end
        count = (end if silent else min(end, x.length)) - now
        if now < first_kept and (silent or not engine.design.span):
            count = min(count, first_kept - now)
        if fading:
            count = min(count, fade_end - now)
        stage_x = not silent and not plain_x
        stage_y = now < first_kept or not plain_y
        if stage_x or stage_y or fading:
            count = min(count, engine.tile)
        if count * sample_nanoseconds > PAUSE_NANOSECONDS:
            count = min(count, engine.grain * (
                1 + <Index>(PAUSE_NANOSECONDS / sample_nanoseconds) // engine.grain))
        dropped = max(first_kept - now, 0)
        wanted = dropped < count
        if stage_x:
            move_rows(kernels, True, x, group.x + now * x.stride, count, group.size,
                      group.axis.x_stride, stage_slot(engine, 1), engine.pitch, engine.rows)
        for member in range(group.size):
            if stage_x:
                point_at_slot(engine, source, member + 1)
            elif not silent:
                source[0] = group.x + member * group.axis.x_stride + now * x.stride
            if stage_y:
                point_at_slot(engine, target, member)
            else:
                target[0] = group.y + member * group.axis.y_stride + (now - job.start) * y.stride
            advance(engine, channel + member * channel_step, NULL if silent else source,
                    target if wanted else NULL, count,
                    look_ahead(engine, job, group, member, now, count, stage_x or stage_y))
            if fading:
                fade_in(engine, old, channel + member * channel_step, NULL if silent else source,
                        target, count, job.fade_done + now, job.fade_length)
        if stage_y and wanted:
            move_rows(kernels, False, y, group.y + (now + dropped - job.start) * y.stride,
                      count - dropped, group.size, group.axis.y_stride,
                      engine.stage + dropped * engine.sample_bytes, engine.pitch, engine.rows)
        now += count
        spend(pacer, count * sample_nanoseconds)
    return 0


cdef inline bint has_plain_frames(Engine engine, const Operand* operand, Index channels,
                                  Index channel_stride) noexcept nogil:
    return (is_native(operand, engine.kernels) and operand.parts == engine.rows
            and (channels == 1 or channel_stride == engine.rows * engine.sample_bytes)
            and (channels * engine.rows >= engine.kernels.width or is_packed(operand, channels)))


cdef inline bint can_filter_frames(Engine engine, const Job* job, const Group* group,
                                   Index frames) noexcept nogil:
    return (frames >= 4 * (engine.kernels.tile_width + engine.taps.count)
            and group.size * engine.rows > 1 and engine.planes == 1 and not job.in_place
            and not engine.design.span and not engine.design.level_count
            and (group.size == 1 or group.axis.filter_step == 0)
            and has_plain_frames(engine, &job.layout.x, group.size, group.axis.x_stride)
            and has_plain_frames(engine, &job.layout.y, group.size, group.axis.y_stride))


cdef int filter_frames(Engine engine, const Job* job, const Group* group, Index now, Index end,
                       Pacer* pacer) except -1 nogil:
    """Outputs whose inputs all lie in x, without touching the engine's state."""
    cdef double frame_nanoseconds = engine.sample_nanoseconds * group.size
    cdef Index least = engine.kernels.tile_width
    cdef Index most = least + <Index>(PAUSE_NANOSECONDS / (frame_nanoseconds + 1))
    cdef fl_view x = fl_view(NULL, 0, group.size * engine.rows, job.layout.x.stride,
                             engine.sample_bytes, own_type(engine.kernels), False)
    cdef fl_view y = x
    y.frame_stride = job.layout.y.stride
    while now < end:
        x.frames = y.frames = end - now if end - now < most + least else most
        x.data = group.x + now * x.frame_stride
        y.data = group.y + (now - job.start) * y.frame_stride
        engine.kernels.direct_frames(&x, &y, engine.taps.row(group.filter, 0, 0), engine.taps.count)
        now += y.frames
        spend(pacer, y.frames * frame_nanoseconds)
    return 0


cdef int pump(Engine engine, Engine old, const Job* job, const Group* group, Index channel,
              Index channel_step, Index now, Index first_kept, Index end,
              Pacer* pacer) except -1 nogil:
    """Filter from time `now` to `end`, and write the outputs from `first_kept` on.

    The group's members are the engine's channels from `channel` on. `old` is being faded out.
    """
    cdef Index history = engine.taps.count - 1
    cdef Index bulk = max(first_kept, history, job.fade_length - job.fade_done)
    cdef Index bulk_end = min(end, job.layout.x.length)
    if can_filter_frames(engine, job, group, bulk_end - bulk):
        pump_tiles(engine, old, job, group, channel, channel_step, now, first_kept, bulk, pacer)
        filter_frames(engine, job, group, bulk, bulk_end, pacer)
        now, first_kept = bulk_end - history, bulk_end  # the ring catches up on its last inputs
    return pump_tiles(engine, old, job, group, channel, channel_step, now, first_kept, end, pacer)
