"""The filters of each quality. All are sincs under a Kaiser window, and symmetric about time zero.

One sharp filter sets the edge of the band. Short filters change the rate before or after it, where
a wide gap parts the band from its nearest image. They may droop by about 6 dB, which halves their
length, and the sharp filter makes that up.

Frequencies are in cycles, and times in samples, of the input to the whole conversion.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from firlane._support.types import Array


class Quality(NamedTuple):
    """What a quality promises, and the design values that meet it with a few decibels to spare."""

    flat_share: float  # of the lower Nyquist frequency, flat within 0.01 dB
    beta: float  # the sharp filter's window
    flat_edge: float  # where the flat band ends, below the cutoff, in halves of the transition
    degree: int  # of the polynomials that give taps between the phases
    segment_bits: int  # each sample interval has 2 ** this many polynomials


QUALITIES = {
    "fast": Quality(0.80, 8.7, 0.92, 1, 7),
    "high": Quality(0.91, 13.7, 0.78, 2, 6),
    "best": Quality(0.95, 19.2, 0.69, 3, 6),
}


class Band(NamedTuple):
    """What is kept: all up to `flat`, and nothing from `stop` on."""

    flat: float
    stop: float


class Kernel(NamedTuple):
    """A windowed sinc in continuous time, which is zero beyond +-duration / 2."""

    duration: float
    cutoff: float
    beta: float

    def at(self, times: Array) -> Array:
        """The kernel's shape, at any scale."""
        inside = 1 - np.square(times * (2 / self.duration))
        shape: Array = np.sinc(2 * self.cutoff * times) * _bessel(self.beta, inside)
        return shape * (inside >= 0)

    def area(self) -> float:
        return self.duration * float(self.at(_NODES * self.duration).mean())

    def gain(self, frequencies: Array) -> Array:
        """The response, scaled to 1 at zero frequency, by the midpoint rule."""
        times = _NODES * self.duration
        shape = self.at(times)
        waves = np.cos(2 * np.pi * np.multiply.outer(frequencies, times))
        gain: Array = (waves * shape).sum(axis=-1) / shape.sum()
        return gain


_NODES = (np.arange(128) + 0.5) / 256  # over half a kernel, as shares of its duration


def _bessel(beta: float, square: Array) -> Array:
    """I0(beta * sqrt(square)) by its series, which is several times quicker than `np.i0`."""
    total = np.zeros_like(square)
    for power in reversed(range(int(12 + 1.3 * beta))):
        total *= square
        total += (beta**power / 2**power / math.factorial(power)) ** 2
    return total


def sharp_kernel(quality: Quality, band: Band) -> Kernel:
    # The response first reaches zero hypot(beta, pi / 2) / (pi * duration) past the cutoff. That is
    # put at `stop`, where a tone and its image would add up.
    half_transition = (band.stop - band.flat) / (1 + quality.flat_edge)
    duration = math.hypot(quality.beta, math.pi / 2) / (math.pi * half_transition)
    return Kernel(duration, band.stop - half_transition, quality.beta)


def short_kernel(
    quality: Quality, band: Band, rate: float, input_rate: float, level: bool
) -> Kernel:
    """The kernel that parts `band` from its images about `rate`, in whole samples of its input.

    A `level` one is longer and hardly droops. Making up a droop raises the rounding noise, so only
    one kernel of a conversion should have one.
    """
    # The sharp filter all but removes the last third of its own transition, and so its images.
    first_image = rate - band.stop + (band.stop - band.flat) / 3
    gap = first_image - band.flat
    room = gap / band.flat
    # With a wide gap the kernel is little but its window, whose side lobes are higher than a
    # sinc's, and whose gentle slope lets the cutoff fall inside the band.
    beta = quality.beta + min(0.5 + 0.7 * room, 2.7)
    half_transition = min(gap * (1 + 0.04 * room**2), first_image / 1.15)
    # With a narrow gap, the droop would be too deep at the band's end to be made up in few taps.
    half_transition = min(half_transition, (first_image - band.stop) / 0.75)
    if level:
        half_transition = 0.6 * gap
    duration = math.ceil(beta / (math.pi * half_transition) * input_rate) / input_rate
    return Kernel(duration, first_image - beta / (math.pi * duration), beta)


def reach(kernel: Kernel, rate: float) -> int:
    """The taps each side of the middle one, at `rate`. The kernel's very ends are left out."""
    return math.ceil(kernel.duration * rate / 2 - 1e-6) - 1


def sampled(kernel: Kernel, rate: float, gain: int) -> Array:
    """The kernel's taps at `rate`, which add up to `gain`."""
    half = kernel.at(np.arange(reach(kernel, rate) + 1) / rate)
    taps = np.concatenate([half[:0:-1], half])
    taps *= gain / taps.sum()
    return taps


def spread(short: Sequence[Kernel], rate: float) -> int:
    """The taps that `compensated` adds at each end."""
    return math.ceil(0.2 * rate * sum(kernel.duration for kernel in short))


def compensated(taps: Array, rate: float, band: Band, short: Sequence[Kernel]) -> Array:
    """`taps` at `rate`, with the droop of the `short` kernels made up within the band."""
    if not short:
        return taps
    margin = np.zeros(spread(short, rate))
    taps = np.concatenate([margin, taps, margin])
    size = 4 << len(taps).bit_length()
    frequencies = np.arange(size // 2 + 1) * (rate / size)
    # A smooth curve through a few dozen points is exact to rounding, and far cheaper.
    angles = np.pi * (np.arange(32) + 0.5) / 32
    droop = math.prod(kernel.gain(band.stop * np.cos(angles / 2)) for kernel in short)
    series = (np.cos(np.multiply.outer(np.arange(32), angles)) / droop).sum(axis=-1) / 16
    place = 2 * np.square(np.minimum(frequencies / band.stop, 1)) - 1
    boost = _chebyshev(series, place)
    result: Array = np.fft.irfft(np.fft.rfft(taps, size) * boost)[: len(taps)]
    result *= taps.sum() / result.sum()
    return result


def _chebyshev(series: Array, place: Array) -> Array:
    """Clenshaw's sum of a Chebyshev series whose first term counts half."""
    newer = older = np.zeros_like(place)
    for term in series[:0:-1]:
        newer, older = 2 * place * newer - older + term, newer
    total: Array = place * newer - older + series[0] / 2
    return total


def polynomials(kernel: Kernel, rate: float, quality: Quality) -> Array:
    """The kernel between the samples at `rate`, as segments by powers by taps, oldest input first.

    An output lies a fraction of a sample past the earliest time that has the same inputs. That
    fraction picks a segment, and its place there, from -1/2 to 1/2, is the polynomials' variable.
    """
    taps, segments = round(kernel.duration * rate), 1 << quality.segment_bits
    powers = np.arange(quality.degree + 1)
    places = np.cos(np.pi * (powers + 0.5) / len(powers)) / 2  # Chebyshev's nodes
    fractions = (np.arange(segments)[:, None] + 0.5 + places) / segments
    times = (fractions[..., None] + (taps / 2 - 1 - np.arange(taps))) / rate
    values = kernel.at(times) / (kernel.area() * rate)
    table: Array = np.linalg.inv(places[:, None] ** powers) @ values
    return table
