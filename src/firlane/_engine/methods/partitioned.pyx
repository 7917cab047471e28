"""Partitions that grow along the filter, after Gardner, "Efficient convolution without input-output
delay" (1995). Each level is overlap-save with a delay line of spectra.

    taps:  [ head ][ level 0: b | b | b ][ level 1:   B   |   B   | ... ]

Step n of a level is the one whose input ends at time n * block. A level's taps start late enough
that the step's output is not due before it is made; `Level` in design.pxd has the three cases.
The schedule follows from the count of samples alone, so calls may have any length.
"""

from libc.string cimport memcpy, memset

from ..base cimport trailing_zeros
from ..csrc cimport fl_partitions, fl_share, fl_slot, fl_window
from ..design cimport TRANSFORM_WEIGHT, Level, is_spread
from ..history cimport Rows, latest, moved_on, row_at, slots_of
from ..outputs cimport Outputs
from ..prepared cimport Prepared
from .call cimport Voice, add_outliers

# Some samples of one level's block.
cdef struct Stretch:
    int index
    const Level* level
    Index step          # that is being worked on
    Index begin, end    # within the block
    Index slot          # that the step's spectrum takes in each input's delay line


cdef inline fl_share whole() noexcept nogil:
    return fl_share(0, 1, 1)


cdef inline fl_share share_of(Index begin, Index end, Index start, Index size) noexcept nogil:
    """The part of a job from `start`, `size` long, that lies between `begin` and `end`."""
    return fl_share(max(begin - start, 0), min(end - start, size), size)


cdef inline Index blocks_before(const Level* level, Index time) noexcept nogil:
    if level.block & (level.block - 1):
        return time // level.block
    return time >> trailing_zeros(level.block)


# The inputs' side.

cdef inline void transform_input(Transforms transforms, History history, const Call* call,
                                 const Stretch* part, Index source, fl_share share) noexcept nogil:
    cdef const Level* level = part.level
    cdef Index first = part.step * level.block - level.span, slots = slots_of(level)
    cdef Index known = call.clock.time - first
    cdef Rows x = latest(history, call.clock, known)
    cdef fl_window window
    cdef int plane
    window.fft, window.planes = transforms.fft[part.index], history.planes
    window.limit = transforms.limit
    window.work = (<char*>call.clock + history.work[part.index] if is_spread(level)
                   else call.scratch.work)
    for plane in range(history.planes):
        window.x[plane] = row_at(&x, source, plane)
        if known < level.span:  # the block is still filling
            memset(row_at(&x, source, plane) + known * history.sample_bytes, 0,
                   (level.span - known) * history.sample_bytes)
    cdef fl_slot slot = fl_slot(<char*>call.clock + history.spectra[part.index],
                                source * slots + part.slot, history.inputs * slots)
    # The first level sees each sample before any level's output depends on it.
    if transforms.kernels.window_forward(&window, slot, share) and part.index == 0:
        if call.clock.suspect_until + history.state + history.slack < call.clock.time:
            call.clock.suspect_from = first
        call.clock.suspect_until = min(part.step * level.block, call.clock.time)


cdef inline void find_slot(Stretch* part) noexcept nogil:
    part.slot = slots_of(part.level) - 1 - part.step % slots_of(part.level)


cdef inline void transform_inputs(Transforms transforms, History history, const Call* call,
                                  Stretch* part) noexcept nogil:
    cdef Index source
    find_slot(part)
    for source in range(history.inputs):
        transform_input(transforms, history, call, part, source, whole())


cdef inline void spread_inputs(Transforms transforms, History history, const Call* call,
                               Stretch* part) noexcept nogil:
    """The inputs take equal turns within the first `listening` samples of the block."""
    cdef Index each = part.level.listening, source
    cdef Index begin = part.begin * history.inputs, end = min(part.end, each) * history.inputs
    if begin < end:
        find_slot(part)
        for source in range(begin // each, (end - 1) // each + 1):
            transform_input(transforms, history, call, part, source,
                            share_of(begin, end, source * each, each))


# The outputs' side.

cdef inline char* sums_of(const Call* call, const Voice* voice, const Stretch* part) noexcept nogil:
    if is_spread(part.level):
        return <char*>voice.progress + (<Outputs>voice.outputs).sums[part.index]
    return call.scratch.spectra


cdef inline Rows ready_rows(Prepared filter, const Voice* voice, const Stretch* part,
                            Index step) noexcept nogil:
    """A step's outputs, until they are due. A spread level fills one block as the other is read."""
    cdef Index plane_bytes = part.level.block * filter.taps.kernels.sample_bytes
    cdef Index channel_bytes = filter.taps.planes * plane_bytes
    return Rows(<char*>voice.progress + (<Outputs>voice.outputs).ready[part.index]
                + (step & is_spread(part.level)) * filter.wiring.outputs * channel_bytes,
                channel_bytes, plane_bytes)


cdef inline void sum_products(Prepared filter, History history, const Call* call,
                              const Voice* voice,
                              const Stretch* part, fl_share share) noexcept nogil:
    cdef const Level* level = part.level
    cdef fl_partitions job
    job.points, job.parts = filter.transforms.fft[part.index].points, level.parts
    job.inputs, job.outputs = filter.wiring.inputs, filter.wiring.outputs
    job.first_path, job.sources = filter.first_path, filter.sources
    job.first_parts = voice.filters.spectra + filter.level_offsets[part.index]
    job.later_parts = (<char*>job.first_parts
                       + filter.paths * level.span * filter.transforms.frame_bytes)
    job.history = <char*>call.clock + history.spectra[part.index]
    job.slots, job.step, job.sums = slots_of(level), part.step, sums_of(call, voice, part)
    job.carries = <char*>voice.progress + (<Outputs>voice.outputs).carries[part.index]
    # A voice's first step is the one whose output was due when its state was made.
    job.carried = (part.step - 1) * level.block + level.offset > voice.progress.since
    filter.taps.kernels.sum_partitions(&job, share)


cdef inline void transform_output(Prepared filter, const Call* call, const Voice* voice,
                                  const Stretch* part, Index output, const Rows* y, Index skip,
                                  fl_share share) noexcept nogil:
    cdef fl_window window
    cdef int plane
    window.fft, window.planes = filter.transforms.fft[part.index], filter.taps.planes
    window.work = (sums_of(call, voice, part)
                   + output * part.level.span * filter.transforms.frame_bytes)
    window.skip = skip
    for plane in range(window.planes):
        window.y[plane] = row_at(y, output, plane)
    filter.taps.kernels.window_inverse(&window, NULL, share)


cdef void take_step(Prepared filter, History history, const Call* call, const Voice* voice,
                    const Stretch* part) noexcept nogil:
    cdef Rows ready = ready_rows(filter, voice, part, part.step)
    cdef Index output
    sum_products(filter, history, call, voice, part, whole())
    for output in range(filter.wiring.outputs):
        transform_output(filter, call, voice, part, output, &ready, part.level.block, whole())


cdef inline void spread_step(Prepared filter, History history, const Call* call, const Voice* voice,
                             const Stretch* part) noexcept nogil:
    """The sums and then each output take turns, over what the inputs leave of the block. A filter
    that came in later than that has what is left."""
    cdef const Level* level = part.level
    cdef Index start = max(level.listening, voice.progress.since - part.step * level.block), output
    if part.end <= start:
        return
    cdef Index sums = max(filter.paths * level.parts, 1), length = level.block - start
    cdef Index weight = sums + TRANSFORM_WEIGHT * filter.wiring.outputs
    cdef Index begin = max(part.begin - start, 0) * weight, end = (part.end - start) * weight
    cdef Index each = TRANSFORM_WEIGHT * length
    sums *= length
    if begin < sums:
        sum_products(filter, history, call, voice, part, share_of(begin, end, 0, sums))
    if end <= sums:
        return
    cdef Rows ready = ready_rows(filter, voice, part, part.step)
    for output in range(max(begin - sums, 0) // each, (end - sums - 1) // each + 1):
        transform_output(filter, call, voice, part, output, &ready, level.block,
                         share_of(begin, end, sums + output * each, each))


cdef inline void answer_at_once(Prepared filter, History history, const Call* call,
                                const Voice* voice, const Stretch* part, Index at) noexcept nogil:
    cdef const Level* level = part.level
    cdef Index size = history.sample_bytes, first = level.span - level.block + part.begin, output
    cdef Index skip = first & -filter.taps.kernels.width
    cdef Rows y = moved_on(voice.y, at * size)
    cdef Rows staged = Rows(call.scratch.block_out, 0, level.span * size)
    cdef int plane
    sum_products(filter, history, call, voice, part, whole())
    for output in range(filter.wiring.outputs):
        if skip == first and part.end == level.block:
            transform_output(filter, call, voice, part, output, &y, skip, whole())
            continue
        transform_output(filter, call, voice, part, output, &staged, skip, whole())
        for plane in range(history.planes):
            memcpy(row_at(&y, output, plane), row_at(&staged, 0, plane) + (first - skip) * size,
                   (part.end - part.begin) * size)


cdef inline void add_ready(Prepared filter, const Voice* voice, const Stretch* part,
                           Index at) noexcept nogil:
    cdef Rows ready = ready_rows(filter, voice, part, part.step - 1)
    cdef Index size = filter.taps.kernels.sample_bytes, output
    cdef int plane
    for output in range(filter.wiring.outputs):
        for plane in range(filter.taps.planes):
            filter.taps.kernels.add(row_at(&ready, output, plane) + part.begin * size,
                                    row_at(&voice.y, output, plane) + at * size,
                                    part.end - part.begin)


cdef inline void respond(Prepared filter, History history, const Call* call, const Voice* voice,
                         const Stretch* part, Index at) noexcept nogil:
    if part.level.offset == 0:
        answer_at_once(filter, history, call, voice, part, at)
        return
    add_ready(filter, voice, part, at)
    if is_spread(part.level):
        spread_step(filter, history, call, voice, part)
    elif part.end == part.level.block:
        take_step(filter, history, call, voice, part)


cdef void add_level_outliers(Prepared filter, History history, const Call* call, const Voice* voice,
                             Index at, Index count) noexcept nogil:
    cdef Index now = call.clock.time - count, head = filter.transforms.design.head, output, path
    cdef Index first = max(call.clock.suspect_from, now - history.state, 0)
    cdef Rows x = latest(history, call.clock, call.clock.time - first), y
    for output in range(filter.wiring.outputs):
        y = moved_on(voice.y, output * voice.y.channel_bytes + at * history.sample_bytes)
        for path in range(filter.first_path[output], filter.first_path[output + 1]):
            add_outliers(filter, voice.filters, output, path, &x, call.clock.suspect_until - first,
                         head, &y, count, now - first - head)


cdef Index partitioned_run(Transforms transforms, const Call* call, Index count) noexcept nogil:
    cdef const Level* level = &transforms.design.levels[0]
    return min(count, (blocks_before(level, call.clock.time) + 1) * level.block - call.clock.time)


cdef void rebuild_voice(Transforms transforms, Prepared filter, History history, const Call* call,
                        const Voice* voice) noexcept nogil:
    cdef Stretch part
    cdef Rows ready
    cdef int index
    voice.progress.stale, voice.progress.since = False, call.clock.time
    for index in range(transforms.design.level_count):
        part.index, part.level = index, &transforms.design.levels[index]
        if part.level.offset == 0:
            continue
        part.step = blocks_before(part.level, call.clock.time) - is_spread(part.level)
        if part.step >= 0:
            take_step(filter, history, call, voice, &part)
            continue
        ready = ready_rows(filter, voice, &part, part.step)
        memset(ready.data, 0, filter.wiring.outputs * ready.channel_bytes)
        memset(<char*>voice.progress + (<Outputs>voice.outputs).carries[index], 0,
               filter.wiring.outputs * part.level.span * transforms.frame_bytes)


cdef void rebuild_levels(Transforms transforms, History history, const Call* call) noexcept nogil:
    cdef const Voice* voice
    cdef int i
    for i in range(call.voice_count):
        voice = &call.voices[i]
        if not voice.y.data:
            voice.progress.stale = True
        elif voice.progress.stale:
            rebuild_voice(transforms, <Prepared>voice.filter, history, call, voice)


cdef void partitioned(Transforms transforms, History history, const Call* call, Index at,
                      Index count) noexcept nogil:
    cdef int voices = call.voice_count if call.voice_count and call.voices[0].y.data else 0
    cdef Index start = call.clock.time - count, now, blocks
    cdef Stretch part
    cdef int index, i
    for index in range(transforms.design.level_count):
        part.index, part.level, now = index, &transforms.design.levels[index], start
        while now < call.clock.time:
            blocks = blocks_before(part.level, now)
            part.step = blocks + 1 - is_spread(part.level)
            part.begin = now - blocks * part.level.block
            part.end = min(part.begin + call.clock.time - now, part.level.block)
            if is_spread(part.level):
                spread_inputs(transforms, history, call, &part)
            elif part.level.offset == 0 or part.end == part.level.block:
                transform_inputs(transforms, history, call, &part)
            for i in range(voices):
                respond(<Prepared>call.voices[i].filter, history, call, &call.voices[i], &part,
                        at + now - start)
            now += part.end - part.begin
    if start < call.clock.suspect_until + history.state:
        for i in range(voices):
            add_level_outliers(<Prepared>call.voices[i].filter, history, call, &call.voices[i], at,
                               count)
