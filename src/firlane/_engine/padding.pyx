"""Modes, and the samples beyond a signal's ends."""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memset

from .arrays cimport move_rows
from .base cimport choice
from .csrc cimport FL_FLOAT64

cdef enum:
    FULL, SAME, VALID, CAUSAL

cdef enum:
    ENDS_AT_ONCE = 64   # channels whose first and last samples odd padding keeps at hand

cdef tuple MODES = ("full", "same", "valid", "causal")
cdef tuple PADDINGS = ("zeros", "edge", "reflect", "symmetric", "wrap", "odd")

ctypedef fused Sample:
    float
    double


cdef Window window_of(mode, Index length, Index taps) except *:
    cdef int chosen = choice(mode, MODES, "mode")
    if chosen == FULL:
        return Window(0, length + taps - 1 if length else 0)
    if chosen == VALID:
        return Window(taps - 1, max(length - taps + 1, 0))
    return Window((taps - 1) // 2 if chosen == SAME else 0, length)


cdef Padding padding_named(name) except *:
    return Padding(<PaddingKind>choice(name, PADDINGS, "padding"), 0)


cdef Padding padding_with_fill(name, double fill) except *:
    if name == "constant":
        return Padding(CONSTANT, fill) if fill else Padding(ZEROS, 0)
    return padding_named(name)


cdef str padding_name(PaddingKind kind):
    return "constant" if kind == CONSTANT else PADDINGS[<int>kind]


cdef Run run_at(PaddingKind kind, Index length, Index time) noexcept nogil:
    if 0 <= time < length:
        return Run(time, 1, length - time, 1, 0, 0)
    if kind == EDGE or length == 1:
        if time < 0:
            return Run(0, 0, -time, 1, 0, 0)
        return Run(length - 1, 0, PY_SSIZE_T_MAX, 1, 0, 0)
    # The others repeat, with a period that starts with the signal and goes on with its mirror
    # image.
    cdef Index period = length if kind == WRAP else 2 * length - (0 if kind == SYMMETRIC else 2)
    cdef Index turns = (time if time >= 0 else time - period + 1) // period
    cdef Index phase = time - turns * period
    cdef Run run = Run(phase, 1, length - phase, 1, 0, 0)
    if phase >= length:
        run.source, run.step = period - phase - (kind == SYMMETRIC), -1
        run.count = period - phase
    if time < 0:
        run.count = min(run.count, -time)
    if kind == ODD:
        run.sign, run.firsts, run.lasts = run.step, -2.0 * turns, 2.0 * (turns + (run.step < 0))
    return run


cdef inline void turn_rows(Sample* rows, Index row_count, Index pitch, Index count,
                           const Sample* ends, const Run* run) noexcept nogil:
    """`ends` has each row's first and last sample. One of weight zero must not pass on a NaN."""
    cdef Index row, i
    cdef double offset
    for row in range(row_count):
        offset = ((run.firsts * ends[2 * row] if run.firsts else 0)
                  + (run.lasts * ends[2 * row + 1] if run.lasts else 0))
        for i in range(count):
            rows[row * pitch + i] = <Sample>(offset + run.sign * rows[row * pitch + i])


cdef void make_odd(const fl_kernels* kernels, const Operand* x, const Run* run, char* data,
                   Index count, Index channels, Index channel_stride, char* rows, Index pitch,
                   int rows_per_channel) noexcept nogil:
    cdef double ends[4 * ENDS_AT_ONCE]
    cdef Operand both_ends = x[0]
    cdef Index some
    both_ends.stride = (x.length - 1) * x.stride
    while channels:
        some = min(channels, <Index>ENDS_AT_ONCE)
        move_rows(kernels, True, &both_ends, data, 2, some, channel_stride, <char*>ends, 2,
                  rows_per_channel)
        if kernels.sample_bytes == 4:
            turn_rows(<float*>rows, some * rows_per_channel, pitch, count, <float*>ends, run)
        else:
            turn_rows(<double*>rows, some * rows_per_channel, pitch, count, <double*>ends, run)
        channels -= some
        data += some * channel_stride
        rows += some * rows_per_channel * pitch * kernels.sample_bytes


cdef void gather_padded(const fl_kernels* kernels, const Operand* x, const Padding* padding,
                        char* data, Index first, Index end, Index channels, Index channel_stride,
                        char* rows, Index pitch, int rows_per_channel) noexcept nogil:
    cdef Index size = kernels.sample_bytes, count, row
    cdef Operand source     # only its type and stride are read
    cdef Run run
    while first < end:
        count = (min(end, 0) if first < 0 else end) - first
        if 0 <= first < x.length:
            count = min(end, x.length) - first
            move_rows(kernels, True, x, data + first * x.stride, count, channels, channel_stride,
                      rows, pitch, rows_per_channel)
        elif padding.kind == ZEROS or (padding.kind != CONSTANT and x.length == 0):
            for row in range(channels * rows_per_channel):
                memset(rows + row * pitch * size, 0, count * size)
        elif padding.kind == CONSTANT:
            source.type, source.parts, source.swapped, source.stride = FL_FLOAT64, 1, False, 0
            move_rows(kernels, True, &source, <char*>&padding.fill, count, channels, 0, rows, pitch,
                      rows_per_channel)
        else:
            run = run_at(padding.kind, x.length, first)
            count = min(count, run.count)
            source.type, source.parts, source.part_bytes = x.type, x.parts, x.part_bytes
            source.swapped, source.stride = x.swapped, run.step * x.stride
            move_rows(kernels, True, &source, data + run.source * x.stride, count, channels,
                      channel_stride, rows, pitch, rows_per_channel)
            if run.firsts or run.lasts:
                make_odd(kernels, x, &run, data, count, channels, channel_stride, rows, pitch,
                         rows_per_channel)
        first += count
        rows += count * size


def mode_window(mode, Index length, Index taps):
    """(start, count) of the full convolution's outputs that a mode keeps."""
    cdef Window window = window_of(mode, length, taps)
    return window.start, window.count


def check_padding(name):
    padding_named(name)
