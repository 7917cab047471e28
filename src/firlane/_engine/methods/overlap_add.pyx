"""Block overlap-add, after Stockham, "High-speed convolution and correlation" (1966).

Each block of up to `hop` samples is convolved whole. What outlasts the block is its tail, `overlap`
samples that are added to the next. A block is as long as the input allows, so nothing is held back.

One filter goes through the fused kernel. Otherwise each input is transformed once, and each output
sums its products as it is transformed back.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset

from ..base cimport round_up
from ..csrc cimport fl_ahead, fl_block, fl_kernels, fl_products, fl_slot
from ..history cimport Rows, latest, moved_on, push, row_at
from ..layout cimport is_single
from ..outputs cimport Outputs
from ..prepared cimport Prepared
from .call cimport Scratch, Voice, add_outliers, skip_ahead

cdef enum:
    # A call of this many blocks cuts its first one short, so that the others' stores are aligned.
    # That may add a block, and stages two, which a shorter call would not win back.
    ALIGNED_FROM_BLOCKS = 32


cdef inline Rows tails_of(Prepared filter, const Voice* voice, int which) noexcept nogil:
    cdef Index plane_bytes = (<Outputs>voice.outputs).tail_bytes
    cdef Index channel_bytes = filter.taps.planes * plane_bytes
    return Rows(<char*>voice.progress + (<Outputs>voice.outputs).tails
                + which * filter.wiring.outputs * channel_bytes, channel_bytes, plane_bytes)


cdef inline void start_block(fl_block* block, Transforms transforms,
                             const Scratch* scratch) noexcept nogil:
    block.fft, block.work, block.planes = transforms.fft[0], scratch.work, transforms.planes
    block.overlap, block.energy_limit = transforms.overlap, transforms.energy_limit
    block.interleaved, block.ahead = False, fl_ahead(NULL, NULL)


cdef inline void read_in_place(fl_block* block, const Rows* x, Index source) noexcept nogil:
    cdef int plane
    for plane in range(block.planes):
        block.x[plane] = row_at(x, source, plane)


cdef void read_staged(fl_block* block, Transforms transforms, const Scratch* scratch, const Rows* x,
                      Index source, Index count, bint dropping) noexcept nogil:
    """From a copy that is padded to whole vectors and, if `dropping`, rid of its outliers."""
    cdef Index size = transforms.kernels.sample_bytes
    cdef char* copy
    cdef int plane
    for plane in range(block.planes):
        block.x[plane] = copy = scratch.block_in + plane * transforms.design.span * size
        memset(copy + count * size, 0, (block.count - count) * size)
        if dropping:
            transforms.kernels.drop_outliers(row_at(x, source, plane), copy, count,
                                             transforms.limit)
        else:
            memcpy(copy, row_at(x, source, plane), count * size)
    block.energy_limit = INFINITY if dropping else transforms.energy_limit


cdef inline void write_in_place(fl_block* block, Prepared filter, const Voice* voice, const Rows* y,
                                Index output) noexcept nogil:
    cdef Rows old = tails_of(filter, voice, voice.progress.tail)
    cdef Rows new = tails_of(filter, voice, 1 - voice.progress.tail)
    cdef int plane
    for plane in range(block.planes):
        block.y[plane] = row_at(y, output, plane)
        block.tail_in[plane] = row_at(&old, output, plane)
        block.tail_out[plane] = row_at(&new, output, plane)


cdef inline Rows write_staged(fl_block* block, Prepared filter, const Voice* voice,
                              const Scratch* scratch, Index output) noexcept nogil:
    """To rows in which the tail follows the block."""
    cdef Index size = filter.taps.kernels.sample_bytes
    cdef Rows result = Rows(scratch.block_out, 0, filter.transforms.design.span * size)
    cdef int plane
    write_in_place(block, filter, voice, &result, output)
    for plane in range(block.planes):
        block.tail_out[plane] = row_at(&result, 0, plane) + block.count * size
    return result


cdef void unstage(Prepared filter, const Voice* voice, const Scratch* scratch, const Rows* result,
                  const Rows* x, const Rows* y, Index output, Index count) noexcept nogil:
    """Add the outliers to a staged result, and part it into the output and the new tail."""
    cdef Index size = filter.taps.kernels.sample_bytes, path
    cdef Rows tails = tails_of(filter, voice, 1 - voice.progress.tail)
    cdef int plane
    for path in range(filter.first_path[output], filter.first_path[output + 1]):
        if scratch.had_outliers[filter.sources[path]]:
            add_outliers(filter, voice.filters, output, path, x, count, 0, result,
                         count + filter.taps.count - 1, 0)
    for plane in range(filter.taps.planes):
        if y.data:
            memcpy(row_at(y, output, plane), row_at(result, 0, plane), count * size)
        memcpy(row_at(&tails, output, plane), row_at(result, 0, plane) + count * size,
               tails.plane_bytes)


cdef void silent_block(Prepared filter, const Voice* voice, const Rows* y,
                       Index count) noexcept nogil:
    """For one filter that is no path, and so has no spectrum for the fused kernel."""
    cdef Rows tails = tails_of(filter, voice, 1 - voice.progress.tail)
    cdef int plane
    memset(tails.data, 0, tails.channel_bytes)
    for plane in range(filter.taps.planes if y.data else 0):
        memset(row_at(y, 0, plane), 0, count * filter.taps.kernels.sample_bytes)


cdef inline void fused_block(fl_block* block, Prepared filter, const Voice* voice,
                             const Scratch* scratch, const Rows* x, const Rows* y,
                             Index count) noexcept nogil:
    cdef const fl_kernels* kernels = filter.taps.kernels
    block.spectrum = voice.filters.spectra
    if y.data and count == block.count:
        read_in_place(block, x, 0)
        write_in_place(block, filter, voice, y, 0)
        if kernels.overlap_add(block):
            return
    cdef Rows result = write_staged(block, filter, voice, scratch, 0)
    read_staged(block, filter.transforms, scratch, x, 0, count, False)
    scratch.had_outliers[0] = not kernels.overlap_add(block)
    if scratch.had_outliers[0]:
        read_staged(block, filter.transforms, scratch, x, 0, count, True)
        kernels.overlap_add(block)
        block.energy_limit = filter.transforms.energy_limit
    unstage(filter, voice, scratch, &result, x, y, 0, count)


cdef bint transform_inputs(fl_block* block, Transforms transforms, const Scratch* scratch,
                           const Rows* x, Index inputs, Index count) noexcept nogil:
    """Returns whether all were free of outliers."""
    cdef fl_slot slot = fl_slot(scratch.spectra, 0, inputs)
    cdef bint clean = True
    cdef Index source
    for source in range(inputs):
        slot.index = source
        if count == block.count:
            read_in_place(block, x, source)
        else:
            read_staged(block, transforms, scratch, x, source, count, False)
        scratch.had_outliers[source] = not transforms.kernels.block_forward(block, slot)
        if scratch.had_outliers[source]:
            read_staged(block, transforms, scratch, x, source, count, True)
            transforms.kernels.block_forward(block, slot)
            block.energy_limit, clean = transforms.energy_limit, False
    return clean


cdef void transform_outputs(fl_block* block, Prepared filter, const Voice* voice,
                            const Scratch* scratch, const Rows* x, const Rows* y, Index count,
                            bint clean) noexcept nogil:
    cdef Index spectrum_bytes = filter.transforms.design.span * filter.transforms.frame_bytes
    cdef Index output, first
    cdef fl_products products
    cdef Rows result
    for output in range(filter.wiring.outputs):
        first = filter.first_path[output]
        products = fl_products(scratch.spectra, voice.filters.spectra + first * spectrum_bytes,
                               filter.wiring.inputs, filter.first_path[output + 1] - first,
                               filter.sources + first)
        if y.data and count == block.count and clean:
            write_in_place(block, filter, voice, y, output)
            # Fetch where the next transform writes. Its own would arrive too late.
            if output + 1 < filter.wiring.outputs:
                block.ahead.output = row_at(y, output + 1, 0)
            else:
                block.ahead.output = y.data + count * filter.taps.kernels.sample_bytes
            filter.taps.kernels.block_inverse(block, &products)
        else:
            result = write_staged(block, filter, voice, scratch, output)
            block.ahead.output = NULL
            filter.taps.kernels.block_inverse(block, &products)
            unstage(filter, voice, scratch, &result, x, y, output, count)


cdef inline void filter_block(fl_block* block, Transforms transforms, const Call* call,
                              const Voice* voices, int voice_count, const Rows* x, Index at,
                              Index count) noexcept nogil:
    """One block for each voice. Outputs go to y from `at` on, or nowhere if that is negative."""
    cdef bint single = is_single(&(<Prepared>voices[0].filter).wiring), clean = True
    cdef Rows y
    cdef int i
    block.count = round_up(count, transforms.kernels.width)
    if not single:
        clean = transform_inputs(block, transforms, call.scratch, x,
                                 (<Prepared>voices[0].filter).wiring.inputs, count)
    for i in range(voice_count):
        y = moved_on(voices[i].y, at * transforms.kernels.sample_bytes)
        if at < 0:
            y.data = NULL
        if not single:
            transform_outputs(block, <Prepared>voices[i].filter, &voices[i], call.scratch, x, &y,
                              count, clean)
        elif (<Prepared>voices[i].filter).paths:
            fused_block(block, <Prepared>voices[i].filter, &voices[i], call.scratch, x, &y, count)
        else:
            silent_block(<Prepared>voices[i].filter, &voices[i], &y, count)
        voices[i].progress.tail = 1 - voices[i].progress.tail


cdef void rebuild_tails(Transforms transforms, History history, const Call* call,
                        const Voice* voice) noexcept nogil:
    """The inputs that reach a tail are fewer than the taps, and so fit in one block."""
    cdef Rows tails = tails_of(<Prepared>voice.filter, voice, voice.progress.tail)
    cdef Rows x = latest(history, call.clock, history.state)
    cdef fl_block block
    memset(tails.data, 0, (<Prepared>voice.filter).wiring.outputs * tails.channel_bytes)
    if history.state:
        start_block(&block, transforms, call.scratch)
        filter_block(&block, transforms, call, voice, 1, &x, -1, history.state)
    voice.progress.stale = False


cdef void drain_tails(Prepared filter, const Voice* voice, Index drained,
                      Index count) noexcept nogil:
    cdef Index size = filter.taps.kernels.sample_bytes, output
    cdef Index left = min(max(filter.transforms.overlap - drained, 0), count)
    cdef Rows tails = tails_of(filter, voice, voice.progress.tail)
    cdef int plane
    for output in range(filter.wiring.outputs if voice.y.data else 0):
        for plane in range(filter.taps.planes):
            if left:
                memcpy(row_at(&voice.y, output, plane),
                       row_at(&tails, output, plane) + drained * size, left * size)
            memset(row_at(&voice.y, output, plane) + left * size, 0, (count - left) * size)


cdef void overlap_add(Transforms transforms, History history, const Call* call) noexcept nogil:
    cdef Index size = history.sample_bytes, done = 0, step
    cdef fl_block block
    cdef Rows x
    cdef int i
    for i in range(call.voice_count):
        if call.voices[i].progress.stale:
            rebuild_tails(transforms, history, call, &call.voices[i])
        if not call.x.data:
            drain_tails(<Prepared>call.voices[i].filter, &call.voices[i], call.clock.silence,
                        call.count)
    start_block(&block, transforms, call.scratch)
    block.ahead = call.ahead
    while call.x.data and call.voice_count and done < call.count:
        step = min(call.count - done, transforms.hop)
        if done == 0 and call.count >= ALIGNED_FROM_BLOCKS * transforms.hop:
            step -= (<uintptr_t>call.voices[0].y.data // size) & (transforms.kernels.width - 1)
        x = moved_on(call.x, done * size)
        filter_block(&block, transforms, call, call.voices, call.voice_count, &x, done, step)
        skip_ahead(&block.ahead, step * transforms.frame_bytes)
        done += step
    push(history, call.clock, &call.x, 0, call.count)


cdef Index overlap_add_pairs(Transforms transforms, History history,
                             const Call* call) noexcept nogil:
    cdef const Voice* voice = &call.voices[0]
    cdef Index done = 0, end = call.count & -transforms.kernels.width
    cdef fl_block block
    cdef Rows y
    if not (<Prepared>voice.filter).paths:
        return 0
    if voice.progress.stale:
        rebuild_tails(transforms, history, call, voice)
    start_block(&block, transforms, call.scratch)
    block.spectrum, block.interleaved, block.ahead = voice.filters.spectra, True, call.ahead
    while done < end:
        block.count = min(end - done, transforms.hop)
        block.x[0] = block.x[1] = call.x.data + done * transforms.frame_bytes
        y = moved_on(voice.y, done * transforms.frame_bytes)
        write_in_place(&block, <Prepared>voice.filter, voice, &y, 0)
        if not transforms.kernels.overlap_add(&block):
            break
        voice.progress.tail = 1 - voice.progress.tail
        skip_ahead(&block.ahead, block.count * transforms.frame_bytes)
        done += block.count
    return done
