"""The stage for any ratio, whose taps are interpolated between their phases.

An output's time is a function of its number alone, in fixed point with 64 bits of fraction. The
step's own rounding would add up, so the clock is put right every 2^32 outputs, by a leap that is
rounded apart. It is never more than 2^-32 of a sample out.

During a glide the step grows by a `bend` for each output. Its rounding adds up with the square of
their number, so one stage makes at most LONGEST_BEND of them, which keeps the same bound.
"""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy

from firlane._engine.base cimport Index, round_up, trailing_zeros
from firlane._engine.csrc cimport fl_kernels
from firlane._engine.dispatch cimport current_set, is_double, kernels_for
from firlane._engine.memory cimport Memory, allocate, release

from .kernels cimport fl_curve, fl_later, fl_resampling_kernels, fl_time
from .stage cimport Stage, Stretch, own_kernels_for

import numpy as np

cnp.import_array()

cdef enum:
    LEAP_BITS = 32

LONGEST_BEND = 1 << 16


@cython.final
@cython.no_gc
cdef class Curve:
    """A filter in continuous time, from an array of segments by powers by taps."""
    cdef const fl_kernels* kernels
    cdef const fl_resampling_kernels* own_kernels
    cdef Memory memory
    cdef fl_curve curve
    cdef Index taps

    def __init__(self, polynomials, dtype):
        cdef bint double_precision = is_double(dtype)
        segments, powers, self.taps = polynomials.shape
        self.kernels = kernels_for(current_set(), double_precision)
        self.own_kernels = own_kernels_for(current_set(), self.kernels)
        cdef Index padded = round_up(self.taps, self.kernels.width)
        # Zeros go on the older side, where they make no output wait.
        cdef cnp.ndarray values = np.zeros((segments, powers, padded), np.finfo(dtype).dtype)
        values[:, :, padded - self.taps:] = polynomials
        cdef char* table = allocate(&self.memory, cnp.PyArray_NBYTES(values))
        memcpy(table, cnp.PyArray_DATA(values), cnp.PyArray_NBYTES(values))
        self.curve = fl_curve(table, padded, powers - 1, trailing_zeros(segments))

    def __dealloc__(self):
        release(&self.memory)


cdef fl_time fixed_point(numerator, denominator) except *:
    ticks = ((numerator << 65) // denominator + 1) >> 1
    return fl_time(ticks >> 64, ticks & 0xFFFF_FFFF_FFFF_FFFF)


@cython.final
@cython.no_gc
cdef class Interpolator(Stage):
    """Output `first` lies at `time`, and the later ones `step` apart: Fractions of an input.

    With a `bend`, each step is that much longer than the one before, and there are `count` outputs.
    """
    cdef Curve curve
    cdef Index first, bent_outputs
    cdef fl_time start, stride, leap, bend

    def __init__(self, Curve curve not None, Index first, time, step, bend=0, Index count=0):
        self.curve, self.kernels, self.planes = curve, curve.kernels, 1
        self.own_kernels, self.first, self.step = curve.own_kernels, first, step
        # An output's newest input is the last one within half the filter's length after it.
        self.start = fixed_point(2 * time.numerator + curve.taps * time.denominator,
                                 2 * time.denominator)
        self.stride = fixed_point(step.numerator, step.denominator)
        self.leap = fixed_point(step.numerator << LEAP_BITS, step.denominator)
        self.depth = curve.curve.taps + 1  # the kernel for floats may run a little early
        self.grain = self.kernels.width
        self.nanoseconds = 2 + 2.0 * curve.curve.taps / self.kernels.width
        if count:
            self.bent_outputs, self.bend = count, fixed_point(bend.numerator, bend.denominator)
            self.step = max(self.step, self.step + <double>bend * count)
            self.nanoseconds += 25  # for a call of the kernel, which has one step for all outputs

    cdef inline fl_time time_of(self, Index output) noexcept nogil:
        output -= self.first
        if self.bent_outputs:
            return fl_later(fl_later(self.start, self.stride, output), self.bend,
                            output * (output - 1) // 2)
        return fl_later(fl_later(self.start, self.leap, output >> LEAP_BITS), self.stride,
                        output & ((<Index>1 << LEAP_BITS) - 1))

    cdef Index newest(self, Index output) noexcept nogil:
        return self.time_of(output).whole

    cdef Index ready(self, Index inputs) noexcept nogil:
        if self.bent_outputs:
            return self.ready_in_bend(inputs)
        cdef double ahead = (inputs - self.start.whole) - self.start.fraction * 2.0 ** -64
        cdef Index count = self.first + <Index>max(ahead / self.step, 0)
        while count > self.first and self.newest(count - 1) >= inputs:
            count -= 1
        while self.newest(count) < inputs:
            count += 1
        return count

    cdef Index ready_in_bend(self, Index inputs) noexcept nogil:
        cdef Index low = self.first, high = self.first + self.bent_outputs, middle
        while low < high:
            middle = low + (high - low) // 2
            if self.newest(middle) < inputs:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void make(self, const Stretch* stretch) noexcept nogil:
        cdef Index done = 0, count, leap = <Index>1 << LEAP_BITS
        cdef fl_time time
        while done < stretch.count:
            count = 1 if self.bent_outputs else min(
                stretch.count - done, leap - ((stretch.first + done - self.first) & (leap - 1)))
            time = self.time_of(stretch.first + done)
            time.whole -= stretch.x_first + self.curve.curve.taps - 1
            self.own_kernels.interpolate(
                &self.curve.curve, stretch.x, time, self.stride,
                stretch.y + done * self.kernels.sample_bytes, count)
            done += count
