"""When each output of a conversion at a quality lies, in exact fractions of an input sample."""

from __future__ import annotations

import bisect
import math
from fractions import Fraction
from typing import Any, NamedTuple

_TICKS = 1 << 64  # in an input sample


class Clock(NamedTuple):
    """Output number `first` lies at input `time`, and from there on the rate is times `ratio`.

    With a `glide`, that rate is reached only after so many outputs. Until then their spacing
    changes in equal steps, from `first_spacing` on.
    """

    first: int
    time: Fraction
    ratio: Fraction
    glide: int = 0
    first_spacing: Fraction = Fraction(0)

    @property
    def glide_end(self) -> int:
        return self.first + self.glide

    @property
    def bend(self) -> Fraction:
        """What each spacing of the glide adds to the one before."""
        return (1 / self.ratio - self.first_spacing) / self.glide

    def spacing(self, output: int) -> Fraction:
        """The inputs from this output to the next."""
        if output >= self.glide_end:
            return 1 / self.ratio
        return self.first_spacing + (output - self.first) * self.bend

    def time_of(self, output: int) -> Fraction:
        gliding = min(output - self.first, self.glide)
        time = self.time + (output - self.first - gliding) / self.ratio
        if gliding:
            time += gliding * self.first_spacing + gliding * (gliding - 1) // 2 * self.bend
        return time

    def outputs(self, inputs: int) -> int:
        """How many lie before input number `inputs`."""
        if not (self.first or self.glide):
            return -(-inputs * self.ratio.numerator // self.ratio.denominator)
        beyond = inputs - self.time_of(self.glide_end)
        if beyond > 0:
            return self.glide_end + math.ceil(beyond * self.ratio)
        gliding = range(self.first, self.glide_end)
        return self.first + bisect.bisect_left(gliding, Fraction(inputs), key=self.time_of)

    def changed(self, output: int, ratio: Fraction, glide: int) -> Clock:
        """The clock that leaves this one at an output, for another ratio."""
        time = _rounded(self.time_of(output))
        if not glide:
            return Clock(output, time, ratio)
        return Clock(output, time, ratio, glide, _rounded(self.spacing(output)))

    def saved(self) -> tuple[Any, ...]:
        """As built-in types."""
        return tuple(each if type(each) is int else each.as_integer_ratio() for each in self)


def restored_clock(saved: tuple[Any, ...]) -> Clock:
    fields: list[Any] = [each if type(each) is int else Fraction(*each) for each in saved]
    return Clock(*fields)


def _rounded(time: Fraction) -> Fraction:
    """Or else its terms would grow with every change."""
    return Fraction(round(time * _TICKS), _TICKS)
