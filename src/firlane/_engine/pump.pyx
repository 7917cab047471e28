"""Between the caller's arrays and a convolver's rows.

Plain channels are used where they lie. The rest go a tile at a time through the buffer: loaded,
filtered and stored. A tile is read whole before any of it is written, which is what makes filtering
in place safe.

    buffer   [ a unit's outputs ][ the group's inputs ][ a unit's outputs from the old filter ]

Each unit's output goes one slot back, over the input before it, which keeps the buffer small.
"""

cimport cython

from .arrays cimport Operand, is_native, is_plain, own_type
from .base cimport divide_up, round_up
from .convolver cimport advance, advance_pairs, listen
from .csrc cimport fl_ahead, fl_view
from .dispatch cimport cache_bytes
from .history cimport Rows, row_at
from .layout cimport ChannelAxis, is_single
from .memory cimport allocate, release, touch
from .moving cimport Buffer, Channels, load, store
from .padding cimport ZEROS
from .prepared cimport set_of
from .runner cimport PAUSE_NANOSECONDS, note_route, spend
from .taps cimport row_of

cdef enum:
    BUFFER_SAMPLES = 8192           # what a tile aims at, over all its rows
    SHORTEST_TILE = 1024
    BUFFER_LIMIT = 2 << 20          # samples beyond which fewer channels are moved together
    PREFETCH_FROM = 128 << 10       # bytes of signal; less is probably in cache already
    PREFETCH_SPAN = 256 << 10       # bytes of a block; more would push its transform out of cache
    DIRECT_LOOKAHEAD = 2048         # bytes

# A stretch of time in which nothing changes in how samples come and go.
cdef struct Tile:
    Index now, count
    Index dropped           # its first outputs, which come before those that are wanted
    bint silent             # x has ended, and zeros follow
    bint loaded, stored     # the inputs, and the outputs, go through the buffer
    bint fading


@cython.final
@cython.no_gc
cdef class Pump:
    def __dealloc__(self):
        release(&self.buffer)


cdef Index group_size_for(const Design* design, const Wiring* wiring, Index channels,
                          int rows) noexcept nogil:
    if not is_single(wiring):
        return 1
    # Whole frames are read fastest, and narrow strips of them slowest. Under transforms, which take
    # long stretches of time, that matters more than whether the buffer stays in cache.
    cdef Index most = LARGEST_GROUP
    if design.span and channels <= 2 * LARGEST_GROUP:
        most = channels
    return min(channels, most, max(BUFFER_LIMIT // (rows * max(design.span, 1)), 2))


cdef Pump make_pump(Convolver convolver, Index group_size, Index length, bint stream):
    cdef Pump self = Pump.__new__(Pump)
    cdef const Design* design = &convolver.transforms.design
    cdef const Wiring* wiring = &convolver.wiring
    cdef Index channels = group_size * max(wiring.inputs, wiring.outputs)
    cdef Index wanted = max(BUFFER_SAMPLES // (channels * convolver.rows), <Index>SHORTEST_TILE)
    self.convolver, self.group_size = convolver, group_size
    self.grain = convolver.transforms.hop or convolver.transforms.kernels.tile_width
    if design.level_count:
        self.grain = design.levels[0].block
    if stream:
        wanted, length = min(wanted, max(length, <Index>SHORTEST_TILE)), max(length, wanted)
    self.tile = min(self.grain * max(wanted // self.grain, 1), length)
    # The odd cache line keeps rows off each other's sets.
    self.row_bytes = (round_up(self.tile, 32) + 16) * convolver.history.sample_bytes
    cdef Index size = ((group_size * wiring.inputs + 2 * wiring.outputs) * convolver.rows
                       * self.row_bytes)
    allocate(&self.buffer, size)
    if stream:
        touch(self.buffer.start, size)
    return self


# Samples as rows, a tile at a time.

cdef inline Rows slot_at(Pump pump, Index slot) noexcept nogil:
    cdef Index channel_bytes = pump.convolver.rows * pump.row_bytes
    return Rows(pump.buffer.start + slot * channel_bytes, channel_bytes, pump.row_bytes)


cdef inline Buffer buffer_at(Pump pump, char* data) noexcept nogil:
    return Buffer(pump.convolver.transforms.kernels, data, pump.row_bytes, pump.convolver.rows)


cdef inline void load_inputs(Pump pump, const Flow* flow, Index now, Index count) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    cdef Index inputs = layout.wiring.inputs
    load(buffer_at(pump, slot_at(pump, layout.wiring.outputs).data),
         Channels(&layout.x, flow.group.x, flow.group.size * inputs,
                  layout.input_stride if inputs > 1 else flow.group.axis.x_stride),
         now, now + count, &flow.job.padding)


cdef inline void store_outputs(Pump pump, const Flow* flow, const Tile* tile) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    cdef Index outputs = layout.wiring.outputs, first = tile.now - flow.job.start
    store(Channels(&layout.y, flow.group.y, flow.group.size * outputs,
                   layout.output_stride if outputs > 1 else flow.group.axis.y_stride),
          first + tile.dropped, first + tile.count,
          buffer_at(pump, pump.buffer.start + tile.dropped * pump.convolver.history.sample_bytes))


cdef void fade(Pump pump, Convolver old, Index channel, const Rows* x, const Rows* y,
               const Job* job, const Tile* tile) noexcept nogil:
    cdef const Wiring* wiring = &pump.convolver.wiring
    cdef Rows outgoing = slot_at(pump, wiring.outputs + pump.group_size * wiring.inputs)
    cdef fl_ahead nothing = fl_ahead(NULL, NULL)
    cdef Index output
    cdef int row
    if old is None:
        advance(pump.convolver, channel, x, y, &outgoing, tile.count, nothing)
    else:
        advance(pump.convolver, channel, x, y, NULL, tile.count, nothing)
        advance(old, channel, x, &outgoing, NULL, tile.count, nothing)
    for output in range(wiring.outputs):
        for row in range(pump.convolver.rows):
            pump.convolver.transforms.kernels.cross_fade(
                row_at(&outgoing, output, row), row_at(y, output, row), tile.count,
                job.fade_done + tile.now, job.fade_length)


cdef inline bint is_packed(const Operand* operand, Index channels) noexcept nogil:
    return operand.stride == channels * operand.parts * operand.part_bytes


cdef inline fl_ahead look_ahead(Pump pump, const Flow* flow, Index member,
                                const Tile* tile) noexcept nogil:
    """What to pull into cache while one channel of a group is filtered: its share of the next
    input and of the output in hand. Where the buffer outgrows the cache, its neighbour's row."""
    cdef const Operand* x = &flow.job.layout.x
    cdef const Operand* y = &flow.job.layout.y
    if x.length * x.stride < PREFETCH_FROM:
        return fl_ahead(NULL, NULL)
    cdef Index hop = pump.convolver.transforms.hop, size = pump.convolver.history.sample_bytes
    cdef Index lead = hop or DIRECT_LOOKAHEAD // size
    cdef Index share = member * tile.count
    cdef bint buffered = tile.loaded or tile.stored
    cdef char* row
    if not is_single(&flow.job.layout.wiring):
        return fl_ahead(NULL, NULL)
    if (lead * x.stride > PREFETCH_SPAN or not is_packed(x, flow.group.size)
            or not is_packed(y, flow.group.size)):
        row = NULL
        if tile.loaded and flow.group.size * pump.row_bytes > cache_bytes(2):
            row = slot_at(pump, member + 2).data
        return fl_ahead(row, row)
    return fl_ahead(
        flow.group.x + (tile.now + (tile.count if buffered else lead)) * x.stride
        + share * x.parts * x.part_bytes,
        flow.group.y + (tile.now - flow.job.start + (0 if buffered or hop else lead)) * y.stride
        + share * y.parts * y.part_bytes)


cdef inline Index paced(Pump pump, Index count, double sample_nanoseconds) noexcept nogil:
    """As much of `count` as fits between two looks for Ctrl-C."""
    if count * sample_nanoseconds <= PAUSE_NANOSECONDS:
        return count
    cdef Index most = <Index>(PAUSE_NANOSECONDS / sample_nanoseconds)
    return min(count, pump.grain * (1 + most // pump.grain))


cdef inline Tile tile_at(Pump pump, const Flow* flow, Index now, Index first_kept,
                         Index end) noexcept nogil:
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef const Job* job = flow.job
    cdef Index length = job.layout.x.length, fade_end = job.fade_length - job.fade_done
    cdef bint padded = job.padding.kind != ZEROS
    cdef Tile tile
    tile.now, tile.dropped = now, max(first_kept - now, 0)
    tile.silent, tile.fading = now >= length and not padded, 0 <= now < fade_end
    tile.loaded = not tile.silent and (job.in_place or pump.convolver.rows == 2
                                       or not is_plain(&job.layout.x, kernels))
    tile.stored = tile.dropped or not is_plain(&job.layout.y, kernels)

    # It ends where x does. Padding is loaded with the last of x, so that it adds no short block.
    if padded and (now < 0 or now + pump.grain > length):
        tile.loaded = tile.loaded or now < 0 or end > length
    elif padded and end > length:
        end = now + (length - now) // pump.grain * pump.grain
    elif not tile.silent:
        end = min(end, length)
    # It ends where the wanted outputs start, unless that would cut a block of overlap-add.
    if tile.dropped and (tile.silent or not pump.convolver.transforms.hop):
        end = min(end, first_kept)
    if tile.fading:
        end = min(end, fade_end)
    if tile.loaded or tile.stored or tile.fading:
        end = min(end, now + pump.tile)
    tile.count = paced(pump, end - now, pump.sample_nanoseconds * flow.group.size)
    return tile


cdef inline Rows inputs_of(Pump pump, const Flow* flow, Index member,
                           const Tile* tile) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    if tile.loaded:
        return slot_at(pump, layout.wiring.outputs + member)
    if tile.silent:
        return Rows(NULL, 0, 0)
    return Rows(flow.group.x + member * flow.group.axis.x_stride + tile.now * layout.x.stride,
                layout.input_stride, 0)


cdef inline Rows outputs_of(Pump pump, const Flow* flow, Index member,
                            const Tile* tile) noexcept nogil:
    cdef const Layout* layout = &flow.job.layout
    if tile.dropped >= tile.count:
        return Rows(NULL, 0, 0)
    if tile.stored:
        return slot_at(pump, member)
    return Rows(flow.group.y + member * flow.group.axis.y_stride
                + (tile.now - flow.job.start) * layout.y.stride, layout.output_stride, 0)


cdef int filter_rows(Pump pump, Convolver old, const Flow* flow, Index now, Index first_kept,
                     Index end) except -1 nogil:
    cdef Index member, channel
    cdef Rows source, target
    cdef Tile tile
    while now < end:
        tile = tile_at(pump, flow, now, first_kept, end)
        if tile.loaded:
            load_inputs(pump, flow, now, tile.count)
        for member in range(flow.group.size):
            source = inputs_of(pump, flow, member, &tile)
            target = outputs_of(pump, flow, member, &tile)
            channel = flow.channel + member * flow.channel_step
            if tile.fading:
                fade(pump, old, channel, &source, &target, flow.job, &tile)
            else:
                advance(pump.convolver, channel, &source, &target, NULL, tile.count,
                        look_ahead(pump, flow, member, &tile))
        if tile.stored and tile.dropped < tile.count:
            store_outputs(pump, flow, &tile)
        now += tile.count
        spend(flow.pacer, tile.count * pump.sample_nanoseconds * flow.group.size)
    return 0


# Samples as frames or pairs, where they lie.

cdef inline bint lies_in_frames(const Operand* operand, const fl_kernels* kernels, int planes,
                                Index channels, Index channel_stride) noexcept nogil:
    return (is_native(operand, kernels)
            and (channels == 1 or channel_stride == operand.parts * kernels.sample_bytes)
            and (is_packed(operand, channels)
                 or (channels * operand.parts >= kernels.width and planes == 1)))


cdef Form form_for(const Job* job, const fl_kernels* kernels, const Design* design, int planes,
                   Index channels, Index frames) noexcept nogil:
    cdef const Layout* layout = &job.layout
    cdef const ChannelAxis* axis = &layout.axis[layout.axes - 1]
    if (channels * layout.y.parts == 1 or job.in_place or not is_single(&layout.wiring)
            or design.level_count or layout.x.parts != layout.y.parts
            or (channels > 1 and axis.filter_step)
            or not lies_in_frames(&layout.x, kernels, planes, channels, axis.x_stride)
            or not lies_in_frames(&layout.y, kernels, planes, channels, axis.y_stride)):
        return AS_ROWS
    if design.span:
        return AS_PAIRS if planes == 2 and channels == 1 and frames >= kernels.width else AS_ROWS
    return AS_FRAMES if frames >= 2 * (kernels.tile_width + design.taps) else AS_ROWS


cdef void catch_up(Pump pump, const Flow* flow, Index now, Index end) noexcept nogil:
    """Give the history the last of some inputs that a kernel has read where they lie."""
    cdef Index count, member
    cdef Rows source
    if end - now > pump.convolver.history.slack:
        now = max(now, end - pump.convolver.history.state)
    while now < end:
        count = min(end - now, pump.tile)
        load_inputs(pump, flow, now, count)
        for member in range(flow.group.size):
            source = slot_at(pump, 1 + member)
            listen(pump.convolver, flow.channel + member * flow.channel_step, &source, count)
        now += count


cdef inline Index odd_frames(Pump pump, const Flow* flow, Index frames) noexcept nogil:
    """Narrow frames go in whole tiles. A few that are left over cost less as rows."""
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
    cdef bint any_order = pump.convolver.transforms.design.any_order
    direct_frames = kernels.fast_frames if any_order else kernels.direct_frames
    note_route("frames-with-history")
    while now < end:
        x.frames = y.frames = end - now if end - now < most + least else most
        x.data = flow.group.x + now * x.frame_stride
        y.data = flow.group.y + (now - job.start) * y.frame_stride
        direct_frames(&x, &y, taps, imaginary_taps, pump.convolver.filter.taps.count)
        now += y.frames
        spend(flow.pacer, y.frames * frame_nanoseconds)
    catch_up(pump, flow, first, end)
    return 0


cdef Index filter_pairs(Pump pump, const Flow* flow, Index now, Index end) except -1 nogil:
    """Whole blocks, and the last one too if it is whole vectors. Returns the time reached."""
    cdef const fl_kernels* kernels = pump.convolver.transforms.kernels
    cdef const double* gains = pump.convolver.filter.taps.gains
    cdef Tile tile = Tile(now, 0, 0, False, False, False, False)
    cdef Index stride = flow.job.layout.x.stride, done
    cdef char* y
    note_route("pair-blocks")
    if (end - now) & (kernels.width - 1):
        end -= (end - now) % pump.grain
    while now < end:
        tile.now, tile.count = now, paced(pump, end - now, pump.sample_nanoseconds)
        y = flow.group.y + (now - flow.job.start) * stride
        done = advance_pairs(pump.convolver, flow.channel, flow.group.x + now * stride, y,
                             tile.count, look_ahead(pump, flow, 0, &tile))
        if gains:
            kernels.blend(NULL, 0, y,
                          gains[set_of(pump.convolver.filter, flow.channel).first_filter], 2 * done)
        catch_up(pump, flow, now, now + done)
        now += done
        spend(flow.pacer, done * pump.sample_nanoseconds)
        if done < tile.count:   # a block with an outlier goes as rows
            done = min(pump.grain, end - now)
            filter_rows(pump, None, flow, now, now, now + done)
            now += done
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


cdef int run_pump(Pump pump, Convolver old, const Flow* flow, Index now, Index first_kept,
                  Index end) except -1 nogil:
    cdef const Job* job = flow.job
    cdef Rows source, target
    if is_one_plain_piece(pump, job, flow.group, now, first_kept, end):
        source = Rows(flow.group.x + now * job.layout.x.stride, job.layout.input_stride, 0)
        target = Rows(flow.group.y + (now - job.start) * job.layout.y.stride,
                      job.layout.output_stride, 0)
        advance(pump.convolver, flow.channel, &source, &target, NULL, end - now,
                fl_ahead(NULL, NULL))
        return spend(flow.pacer, (end - now) * pump.sample_nanoseconds)
    cdef const Design* design = &pump.convolver.transforms.design
    cdef Index bulk = max(first_kept, job.fade_length - job.fade_done), grain = pump.grain
    cdef Index bulk_end = min(end, job.layout.x.length)
    bulk = now + divide_up(bulk - now, grain) * grain if design.span else max(bulk, design.taps - 1)
    cdef Form form = AS_ROWS
    if pump.convolver.filter.paths:     # with none, even NaN gives zeros
        form = form_for(job, pump.convolver.transforms.kernels, design,
                        pump.convolver.transforms.planes, flow.group.size, bulk_end - bulk)
    if form == AS_PAIRS:
        filter_rows(pump, old, flow, now, first_kept, bulk)
        now = first_kept = filter_pairs(pump, flow, bulk, bulk_end)
    elif form == AS_FRAMES:
        bulk += odd_frames(pump, flow, bulk_end - bulk)
        filter_rows(pump, old, flow, now, first_kept, bulk)
        filter_frames(pump, flow, bulk, bulk_end)
        now = first_kept = bulk_end
    return filter_rows(pump, old, flow, now, first_kept, end)
