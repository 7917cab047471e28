"""The direct form: y[n] = sum over k of h[k] x[n - k].

A block's first outputs need earlier input, so they are made from the circular buffer. The bulk is
made straight from the caller's samples, and only the last of those enter the buffer.
"""

from ..base cimport round_up
from ..csrc cimport fl_kernels, fl_term
from ..history cimport Rows, latest, moved_on, push, row_at
from ..prepared cimport Prepared, filter_of
from ..taps cimport row_of
from .call cimport Voice, skip_ahead

cdef enum:
    SHARED_SAMPLES = 3072   # of input that stay in the first-level cache while all outputs read it


cdef inline void sum_voice(Prepared filter, const Voice* voice, fl_term* terms, const Rows* x,
                           Index at, Index count, Index first_tap, Index end_tap,
                           fl_ahead ahead) noexcept nogil:
    """y[at:at + count], where x points at the input of the first of them."""
    cdef const fl_kernels* kernels = filter.taps.kernels
    cdef Index size = kernels.sample_bytes, output, path
    cdef int planes = filter.taps.planes, plane, other, source, term_count
    direct = kernels.fast_direct if filter.transforms.design.any_order else kernels.direct
    for output in range(filter.wiring.outputs):
        for plane in range(planes):
            term_count = 0
            for path in range(filter.first_path[output], filter.first_path[output + 1]):
                for other in range(planes):
                    source = plane ^ other  # its own plane first, as in `direct_frames`
                    terms[term_count] = fl_term(
                        row_at(x, filter.sources[path], source) - first_tap * size,
                        row_of(filter.taps, filter_of(filter, voice.filters, output, path), plane,
                               source) + first_tap * size,
                        end_tap - first_tap)
                    term_count += 1
            direct(terms, term_count, row_at(&voice.y, output, plane) + at * size, count, ahead)
            skip_ahead(&ahead, count * size)


cdef inline void sum_voices(const Call* call, const Rows* x, Index at, Index count, Index first_tap,
                            Index end_tap, fl_ahead ahead) noexcept nogil:
    cdef int i
    for i in range(call.voice_count):
        if call.voices[i].y.data:
            sum_voice(<Prepared>call.voices[i].filter, &call.voices[i], call.scratch.terms, x, at,
                      count, first_tap, end_tap, ahead)


cdef void direct_from_ring(Transforms transforms, History history, const Call* call, Index at,
                           Index count, fl_ahead ahead) noexcept nogil:
    # Taps that meet only silence are skipped, in the ways that leave the outputs' bits alone.
    cdef Index chain = transforms.kernels.chain_taps, first_tap = 0
    cdef Index end_tap = max(round_up(call.clock.time, chain), 2 * chain)
    if end_tap + chain > transforms.design.head:
        end_tap = transforms.design.head
    if call.clock.silence > count:
        first_tap = max(min(call.clock.silence - count + 1, end_tap - 2 * chain), 0) & -chain
    cdef Rows x = moved_on(latest(history, call.clock, count + end_tap - 1),
                           (end_tap - 1) * history.sample_bytes)
    sum_voices(call, &x, at, count, first_tap, end_tap, ahead)


cdef void direct_form(Transforms transforms, History history, const Call* call) noexcept nogil:
    cdef Index taps = transforms.design.head, tile = transforms.kernels.tile_width
    cdef Index count = call.count, done = 0, step, longest = count
    cdef fl_ahead ahead = call.ahead
    cdef Rows bulk
    if call.voice_count == 0 or not call.voices[0].y.data:
        push(history, call.clock, &call.x, 0, count)
        return
    while done < count and (not call.x.data or done < taps - 1 or count - done < tile):
        step = min(count - done, tile)
        push(history, call.clock, &call.x, done, done + step)
        direct_from_ring(transforms, history, call, done, step, ahead)
        skip_ahead(&ahead, step * transforms.frame_bytes)
        done += step
    push(history, call.clock, &call.x, done, count)
    if (<Prepared>call.voices[0].filter).wiring.outputs > 1:
        longest = max(SHARED_SAMPLES // (history.inputs * history.planes * tile), 4) * tile
    while done < count:
        step = count - done if count - done < longest + tile else longest
        bulk = moved_on(call.x, done * history.sample_bytes)
        sum_voices(call, &bulk, done, step, 0, taps, ahead)
        done += step
