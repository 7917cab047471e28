"""Modes, and the samples beyond a signal's ends."""

from cpython.pyport cimport PY_SSIZE_T_MAX

from .base cimport choice

cdef enum:
    FULL, SAME, VALID, CAUSAL

cdef tuple MODES = ("full", "same", "valid", "causal")
cdef tuple PADDINGS = ("zeros", "edge", "reflect", "symmetric", "wrap", "odd")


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


def mode_window(mode, Index length, Index taps):
    """(start, count) of the full convolution's outputs that a mode keeps."""
    cdef Window window = window_of(mode, length, taps)
    return window.start, window.count


def check_padding(name):
    padding_named(name)
