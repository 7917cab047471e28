"""Between the caller's arrays and a convolver's rows.

Plain channels are used where they lie. The rest go a tile at a time through the stage: converted
and transposed into rows, filtered, and written out. A tile is read whole before any of it is
written, which is what makes filtering in place safe.

    stage   [ a unit's outputs ][ the group's inputs ][ a unit's outputs from the old filter ]

Each unit's output goes one slot back, over the input before it, which keeps the stage small. Two
kernels skip the stage: the direct form on interleaved channels, and overlap-add on complex pairs.
"""

cimport cython

from .arrays cimport Operand, is_native, is_plain, move_rows, own_type
from .base cimport round_up
from .convolver cimport advance, advance_pairs, listen
from .csrc cimport fl_ahead, fl_kernels, fl_view
from .dispatch cimport cache_bytes
from .history cimport Rows, row_at
from .layout cimport is_single
from .memory cimport allocate, release, touch
from .padding cimport ZEROS, gather_padded
from .prepared cimport set_of
from .runner cimport PAUSE_NANOSECONDS, spend
from .taps cimport row_of

cdef enum:
    STAGE_SAMPLES = 8192            # what a staged tile aims at, over all its rows
    SHORTEST_TILE = 1024
    STAGE_LIMIT = 2 << 20           # samples beyond which fewer channels are staged together
    PREFETCH_FROM = 128 << 10       # bytes of signal; less is probably in cache already
    PREFETCH_SPAN = 256 << 10       # bytes of a block; more would push its transform out of cache
    DIRECT_LOOKAHEAD = 2048         # bytes

# A group on its way through a job.
cdef struct Flow:
    const Job* job
    const Group* group
    Index channel, channel_step
    Pacer* pacer


@cython.final
@cython.no_gc
cdef class Pump:
    def __dealloc__(self):
        release(&self.stage)


cdef Index group_size_for(const Design* design, const Wiring* wiring, Index channels,
                          int rows) noexcept nogil:
    if not is_single(wiring):
        return 1
    cdef Index most = LARGEST_GROUP
    # Whole frames are read fastest. Of those that are cut anyway, less keeps the stage in cache.
    if channels > most and design.span * most * rows * 4 > cache_bytes(2) // 2:
        most //= 2
    return min(channels, most, max(STAGE_LIMIT // (rows * max(design.span, 1)), 2))


cdef Pump make_pump(Convolver convolver, Index group_size, Index length, bint stream):
    cdef Pump self = Pump.__new__(Pump)
    cdef const Design* design = &convolver.transforms.design
    cdef const Wiring* wiring = &convolver.wiring
    cdef Index channels = group_size * max(wiring.inputs, wiring.outputs)
    cdef Index wanted = max(STAGE_SAMPLES // (channels * convolver.rows), <Index>SHORTEST_TILE)
    self.convolver, self.group_size = convolver, group_size
    self.grain = convolver.transforms.hop or convolver.transforms.kernels.tile_width
    if design.level_count:
        self.grain = design.levels[0].block
    if stream:
        wanted, length = min(wanted, max(length, <Index>SHORTEST_TILE)), max(length, wanted)
    self.tile = min(self.grain * max(wanted // self.grain, 1), length)
    self.pitch = round_up(self.tile, 32) + 16   # the odd line keeps rows off each other's sets
    cdef Index size = ((group_size * wiring.inputs + 2 * wiring.outputs) * convolver.rows
                       * self.pitch * convolver.history.sample_bytes)
    allocate(&self.stage, size)
    if stream:
        touch(self.stage.start, size)
    return self


cdef inline Rows stage_rows(Pump pump, Index slot) noexcept nogil:
    cdef Index plane_bytes = pump.pitch * pump.convolver.history.sample_bytes
    cdef Index channel_bytes = pump.convolver.rows * plane_bytes
    return Rows(pump.stage.start + slot * channel_bytes, channel_bytes, plane_bytes)


cdef inline void stage_input(Pump pump, const Flow* flow, Index now, Index count) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    cdef Index inputs = layout.wiring.inputs
    gather_padded(pump.convolver.transforms.kernels, &layout.x, &flow.job.padding, flow.group.x,
                  now, now + count, flow.group.size * inputs,
                  layout.input_stride if inputs > 1 else flow.group.axis.x_stride,
                  stage_rows(pump, layout.wiring.outputs).data, pump.pitch, pump.convolver.rows)


cdef inline void unstage_output(Pump pump, const Flow* flow, Index now, Index dropped,
                                Index count) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    cdef Index outputs = layout.wiring.outputs
    move_rows(pump.convolver.transforms.kernels, False, &layout.y,
              flow.group.y + (now + dropped - flow.job.start) * layout.y.stride, count - dropped,
              flow.group.size * outputs,
              layout.output_stride if outputs > 1 else flow.group.axis.y_stride,
              pump.stage.start + dropped * pump.convolver.history.sample_bytes, pump.pitch,
              pump.convolver.rows)


cdef void fade(Pump pump, Convolver old, Index channel, const Rows* x, const Rows* y, Index count,
               Index done, Index length) noexcept nogil:
    cdef const Wiring* wiring = &pump.convolver.wiring
    cdef Rows outgoing = stage_rows(pump, wiring.outputs + pump.group_size * wiring.inputs)
    cdef fl_ahead nothing = fl_ahead(NULL, NULL)
    cdef Index output
    cdef int row
    if old is None:
        advance(pump.convolver, channel, x, y, &outgoing, count, nothing)
    else:
        advance(pump.convolver, channel, x, y, NULL, count, nothing)
        advance(old, channel, x, &outgoing, NULL, count, nothing)
    for output in range(wiring.outputs):
        for row in range(pump.convolver.rows):
            pump.convolver.transforms.kernels.cross_fade(
                row_at(&outgoing, output, row), row_at(y, output, row), count, done, length)


cdef inline bint is_packed(const Operand* operand, Index channels) noexcept nogil:
    return operand.stride == channels * operand.parts * operand.part_bytes


cdef inline fl_ahead look_ahead(Pump pump, const Flow* flow, Index member, Index now, Index count,
                                bint staged) noexcept nogil:
    """What to pull into cache while one channel of a group is filtered: its share of the next
    input and of the output in hand."""
    cdef const Operand* x = &flow.job.layout.x
    cdef const Operand* y = &flow.job.layout.y
    if x.length * x.stride < PREFETCH_FROM:
        return fl_ahead(NULL, NULL)
    cdef Index hop = pump.convolver.transforms.hop, size = pump.convolver.history.sample_bytes
    cdef Index lead = hop or DIRECT_LOOKAHEAD // size
    cdef Index share = member * count * pump.convolver.rows * size
    if (lead * x.stride > PREFETCH_SPAN or not is_single(&flow.job.layout.wiring)
            or not is_packed(x, flow.group.size) or not is_packed(y, flow.group.size)):
        return fl_ahead(NULL, NULL)
    return fl_ahead(
        flow.group.x + (now + (count if staged else lead)) * x.stride + share,
        flow.group.y + (now - flow.job.start + (0 if staged or hop else lead)) * y.stride + share)


cdef inline Index paced(Pump pump, Index count, double sample_nanoseconds) noexcept nogil:
    """As much of `count` as fits between two looks for Ctrl-C."""
    if count * sample_nanoseconds <= PAUSE_NANOSECONDS:
        return count
    cdef Index most = <Index>(PAUSE_NANOSECONDS / sample_nanoseconds)
    return min(count, pump.grain * (1 + most // pump.grain))


cdef int pump_tiles(Pump pump, Convolver old, const Flow* flow, Index now, Index first_kept,
                    Index end) except -1 nogil:
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef const Job* job = flow.job
    cdef const Group* group = flow.group
    cdef const Operand* x = &job.layout.x
    cdef const Operand* y = &job.layout.y
    cdef bint plain_x = is_plain(x, kernels) and pump.convolver.rows == 1 and not job.in_place
    cdef bint plain_y = is_plain(y, kernels), padded = job.padding.kind != ZEROS
    cdef Index fade_left = job.fade_length - job.fade_done, count, member, dropped, channel
    cdef bint silent, stage_x, stage_y, fading
    cdef double sample_nanoseconds = pump.sample_nanoseconds * group.size
    cdef Rows source, target
    while now < end:
        silent, fading = now >= x.length and not padded, 0 <= now < fade_left
        stage_x, count = not silent and not plain_x, end - now
        if padded and (now < 0 or now + pump.grain > x.length):
            stage_x = stage_x or now < 0 or end > x.length
        elif padded and end > x.length:     # whole grains, so that the padding adds no short block
            count = (x.length - now) // pump.grain * pump.grain
        elif not silent:
            count = min(end, x.length) - now
        if now < first_kept and (silent or not pump.convolver.transforms.hop):
            count = min(count, first_kept - now)
        if fading:
            count = min(count, fade_left - now)
        stage_y = now < first_kept or not plain_y
        if stage_x or stage_y or fading:
            count = min(count, pump.tile)
        count = paced(pump, count, sample_nanoseconds)
        dropped = max(first_kept - now, 0)
        if stage_x:
            stage_input(pump, flow, now, count)
        for member in range(group.size):
            if stage_x:
                source = stage_rows(pump, job.layout.wiring.outputs + member)
            elif silent:
                source = Rows(NULL, 0, 0)
            else:
                source = Rows(group.x + member * group.axis.x_stride + now * x.stride,
                              job.layout.input_stride, 0)
            if dropped >= count:
                target = Rows(NULL, 0, 0)
            elif stage_y:
                target = stage_rows(pump, member)
            else:
                target = Rows(group.y + member * group.axis.y_stride + (now - job.start) * y.stride,
                              job.layout.output_stride, 0)
            channel = flow.channel + member * flow.channel_step
            if fading:
                fade(pump, old, channel, &source, &target, count, job.fade_done + now,
                     job.fade_length)
            else:
                advance(pump.convolver, channel, &source, &target, NULL, count,
                        look_ahead(pump, flow, member, now, count, stage_x or stage_y))
        if stage_y and dropped < count:
            unstage_output(pump, flow, now, dropped, count)
        now += count
        spend(flow.pacer, count * sample_nanoseconds)
    return 0


cdef void catch_up(Pump pump, const Flow* flow, Index now, Index end) noexcept nogil:
    """Give the history the last of some inputs that a kernel has read where they lie."""
    cdef Index count, member
    cdef Rows source
    if end - now > pump.convolver.history.slack:
        now = max(now, end - pump.convolver.history.state)
    while now < end:
        count = min(end - now, pump.tile)
        stage_input(pump, flow, now, count)
        for member in range(flow.group.size):
            source = stage_rows(pump, 1 + member)
            listen(pump.convolver, flow.channel + member * flow.channel_step, &source, count)
        now += count


cdef inline bint has_plain_frames(Pump pump, const Operand* operand, Index channels,
                                  Index channel_stride) noexcept nogil:
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    return (is_native(operand, kernels) and operand.parts == pump.convolver.rows
            and (channels == 1 or channel_stride == operand.parts * kernels.sample_bytes)
            and (is_packed(operand, channels) or (channels * operand.parts >= kernels.width
                                                  and pump.convolver.transforms.planes == 1)))


cdef inline bint can_filter_frames(Pump pump, const Flow* flow, Index frames) noexcept nogil:
    cdef const Design* design = &pump.convolver.transforms.design
    cdef const Group* group = flow.group
    return (not design.span and not design.level_count
            and frames >= 2 * (pump.convolver.transforms.kernels.tile_width + design.taps)
            and frames > pump.convolver.history.slack
            and (group.size == 1 or group.axis.filter_step == 0)
            and has_plain_frames(pump, &flow.job.layout.x, group.size, group.axis.x_stride)
            and has_plain_frames(pump, &flow.job.layout.y, group.size, group.axis.y_stride))


cdef inline Index odd_frames(Pump pump, const Flow* flow, Index frames) noexcept nogil:
    """Narrow frames go in whole tiles. A few that are left over cost less in the stage."""
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef Index odd = frames % kernels.tile_width
    cdef bint narrow = flow.group.size * pump.convolver.rows <= 4 * kernels.width
    return odd if narrow and 3 * odd < 2 * kernels.tile_width else 0


cdef int filter_frames(Pump pump, const Flow* flow, Index now, Index end) except -1 nogil:
    """Outputs whose inputs all lie in x."""
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef const Job* job = flow.job
    cdef double frame_nanoseconds = pump.sample_nanoseconds * flow.group.size
    cdef Index first = now, least = kernels.tile_width
    cdef Index most = least + <Index>(PAUSE_NANOSECONDS / (frame_nanoseconds + 1))
    cdef Index filter = set_of(pump.convolver.filter, flow.channel).first_filter
    cdef const char* taps = row_of(pump.convolver.filter.taps, filter, 0, 0)
    cdef const char* imaginary_taps = NULL
    if pump.convolver.transforms.planes == 2:
        imaginary_taps = row_of(pump.convolver.filter.taps, filter, 1, 0)
    cdef fl_view x = fl_view(NULL, 0, flow.group.size * pump.convolver.rows, job.layout.x.stride,
                             kernels.sample_bytes, own_type(kernels), False)
    cdef fl_view y = x
    y.frame_stride = job.layout.y.stride
    while now < end:
        x.frames = y.frames = end - now if end - now < most + least else most
        x.data = flow.group.x + now * x.frame_stride
        y.data = flow.group.y + (now - job.start) * y.frame_stride
        kernels.direct_frames(&x, &y, taps, imaginary_taps, pump.convolver.filter.taps.count)
        now += y.frames
        spend(flow.pacer, y.frames * frame_nanoseconds)
    catch_up(pump, flow, first, end)
    return 0


cdef inline bint can_filter_pairs(Pump pump, const Flow* flow) noexcept nogil:
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef const Layout* layout = &flow.job.layout
    return (pump.convolver.transforms.hop and pump.convolver.transforms.planes == 2
            and flow.group.size == 1 and layout.x.parts == 2
            and not pump.convolver.filter.taps.gains
            and is_native(&layout.x, kernels) and is_packed(&layout.x, 1)
            and is_native(&layout.y, kernels) and is_packed(&layout.y, 1))


cdef Index filter_pairs(Pump pump, const Flow* flow, Index now, Index end) except -1 nogil:
    """Whole blocks, and the last one too if it is whole vectors. Returns the time reached."""
    cdef Index stride = flow.job.layout.x.stride, count, done
    if (end - now) & (pump.convolver.transforms.kernels.width - 1):
        end -= (end - now) % pump.grain
    while now < end:
        count = paced(pump, end - now, pump.sample_nanoseconds)
        done = advance_pairs(pump.convolver, flow.channel, flow.group.x + now * stride,
                             flow.group.y + (now - flow.job.start) * stride, count,
                             look_ahead(pump, flow, 0, now, count, False))
        catch_up(pump, flow, now, now + done)
        now += done
        spend(flow.pacer, done * pump.sample_nanoseconds)
        if done < count:    # a block with an outlier goes through the stage
            count = min(pump.grain, end - now)
            pump_tiles(pump, None, flow, now, now, now + count)
            now += count
    return now


cdef inline bint is_one_plain_piece(Pump pump, const Job* job, const Group* group, Index now,
                                    Index first_kept, Index end) noexcept nogil:
    """As most blocks of a stream are. They need none of the pump's work."""
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    return (group.size == 1 and 0 <= now == first_kept and end <= job.layout.x.length
            and job.fade_done == job.fade_length and not job.in_place
            and is_plain(&job.layout.x, kernels) and is_plain(&job.layout.y, kernels)
            and job.layout.x.length * job.layout.x.stride < PREFETCH_FROM
            and (end - now) * pump.sample_nanoseconds < PAUSE_NANOSECONDS)


cdef int run_pump(Pump pump, Convolver old, const Job* job, const Group* group, Index channel,
                  Index channel_step, Index now, Index first_kept, Index end,
                  Pacer* pacer) except -1 nogil:
    cdef Rows source, target
    if is_one_plain_piece(pump, job, group, now, first_kept, end):
        source = Rows(group.x + now * job.layout.x.stride, job.layout.input_stride, 0)
        target = Rows(group.y + (now - job.start) * job.layout.y.stride, job.layout.output_stride,
                      0)
        advance(pump.convolver, channel, &source, &target, NULL, end - now, fl_ahead(NULL, NULL))
        return spend(pacer, (end - now) * pump.sample_nanoseconds)
    cdef Flow flow = Flow(job, group, channel, channel_step, pacer)
    cdef Index bulk = max(first_kept, job.fade_length - job.fade_done), grain = pump.grain
    cdef Index bulk_end = min(end, job.layout.x.length)
    if group.size * pump.convolver.rows == 1 or job.in_place or not is_single(&job.layout.wiring):
        return pump_tiles(pump, old, &flow, now, first_kept, end)
    if can_filter_pairs(pump, &flow):
        bulk = now + (bulk - now + grain - 1) // grain * grain
        if bulk < bulk_end:
            pump_tiles(pump, old, &flow, now, first_kept, bulk)
            now = first_kept = filter_pairs(pump, &flow, bulk, bulk_end)
    else:
        bulk = max(bulk, pump.convolver.transforms.design.taps - 1)
        if can_filter_frames(pump, &flow, bulk_end - bulk):
            bulk += odd_frames(pump, &flow, bulk_end - bulk)
            pump_tiles(pump, old, &flow, now, first_kept, bulk)
            filter_frames(pump, &flow, bulk, bulk_end)
            now = first_kept = bulk_end
    return pump_tiles(pump, old, &flow, now, first_kept, end)
