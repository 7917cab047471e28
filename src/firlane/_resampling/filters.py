"""The filters of each quality. All are sincs under a Kaiser window, and symmetric about time zero.

One sharp filter sets the edge of the band. Short filters change the rate before or after it, where
a wide gap parts the band from its nearest image. They may droop by about 6 dB, which halves their
length, and the sharp filter makes that up.

Frequencies are in cycles, and times in samples, of the input to the whole conversion.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .series import chebyshev, windowed_sinc

if TYPE_CHECKING:
    from firlane._support.types import Array


class Quality(NamedTuple):
    """What a quality promises, and the design values that meet it with a few decibels to spare.

    Pickles hold an unnamed one by position, so a new field goes last, with a default.
    """

    name: str
    flat_share: float  # of the lower Nyquist frequency, flat within 0.01 dB
    beta: float  # the sharp filter's window
    flat_edge: float  # where the flat band ends, below the cutoff, in halves of the transition
    degree: int  # of the polynomials that give taps between the phases
    segment_bits: int  # each sample interval has 2 ** this many polynomials
    short_beta: float = 0.0  # added to the short filters' windows
    second_band: float = 0.0  # if not 0, a second sharp filter's stop edge over the first's
    needs_double: bool = False  # the work is in float64 whatever the signal's type
    most_phases: int = 2048  # beyond this, a short filter's taps are interpolated


QUALITIES = {
    "fast": Quality("fast", 0.80, 8.7, 0.92, 1, 7),
    "high": Quality("high", 0.91, 13.7, 0.78, 2, 6),
    "best": Quality("best", 0.95, 19.2, 0.69, 3, 6),
}


class Edges(NamedTuple):
    """What is kept: all up to `flat`, and nothing from `stop` on."""

    flat: float
    stop: float

    def rounded_up(self) -> Edges:
        """About 2% wider at most, so that neighbouring ratios can share a short filter."""
        stop = 2 ** (math.ceil(math.log2(self.stop) * 32 - 1e-9) / 32)
        return Edges(stop * round(self.flat / self.stop, 9), stop)


class Kernel(NamedTuple):
    """A windowed sinc in continuous time, which is zero beyond +-duration / 2."""

    duration: float
    cutoff: float
    beta: float

    def at(self, times: Array) -> Array:
        """The kernel's shape, at any scale."""
        return windowed_sinc(times, self.duration, self.cutoff, self.beta)

    def area(self) -> float:
        return self.duration * float(self.at(_NODES * self.duration).sum()) / len(_NODES)

    def gain(self, frequencies: Array) -> Array:
        """The response, scaled to 1 at zero frequency, by the midpoint rule."""
        times = _NODES * self.duration
        shape = self.at(times)
        waves = np.cos(2 * np.pi * np.multiply.outer(frequencies, times))
        gain: Array = (waves * shape).sum(axis=-1) / shape.sum()
        return gain


_NODES = (np.arange(128) + 0.5) / 256  # over half a kernel, as shares of its duration

# A smooth curve through a few dozen of Chebyshev's points is exact to rounding.
_ANGLES = np.pi * (np.arange(32) + 0.5) / 32
_TO_SERIES = np.cos(np.multiply.outer(np.arange(32), _ANGLES)) / 16

# Minimum phase costs the stop band 3 dB at its edge, and leaves it level from there on, where it
# would have fallen. This much more beta gives 9 dB back.
MINIMUM_PHASE_BETA = 1.0

# A second band's extra room moves its cutoff by this share, and widens its transition by the rest.
# It is fitted to soxr's output at ratios from 4 to 4.5.
_CUTOFF_SHARE = 0.8


def sharp_kernel(quality: Quality, edges: Edges) -> Kernel:
    # The response first reaches zero hypot(beta, pi / 2) / (pi * duration) past the cutoff. That is
    # put at `stop`, where a tone and its image would add up.
    half_transition = (edges.stop - edges.flat) / (1 + quality.flat_edge)
    duration = math.hypot(quality.beta, math.pi / 2) / (math.pi * half_transition)
    return Kernel(
        duration * (2 if quality.second_band else 1), edges.stop - half_transition, quality.beta
    )


def sharp_taps(quality: Quality, kernel: Kernel, rate: float, gain: int) -> Array:
    """For the kernel that `sharp_kernel` gave. With a second band, each has half its time."""
    wider = quality.second_band
    if not wider:
        return sampled(kernel, rate, gain)
    first = Kernel(kernel.duration / 2, kernel.cutoff, kernel.beta)
    half_transition = math.hypot(first.beta, math.pi / 2) / (math.pi * first.duration)
    room = (first.cutoff + half_transition) * (wider - 1)
    duration = first.duration * half_transition / (half_transition + (1 - _CUTOFF_SHARE) * room)
    second = Kernel(duration, first.cutoff + _CUTOFF_SHARE * room, first.beta)
    return np.convolve(sampled(first, rate, gain), sampled(second, rate, 1))


@functools.lru_cache(maxsize=256)
def short_kernel(
    quality: Quality, edges: Edges, rate: float, input_rate: float, level: bool
) -> Kernel:
    """The kernel that parts the band from its images about `rate`, in whole samples of its input.

    A `level` one is longer and hardly droops. Making up a droop raises the rounding noise, so only
    one kernel of a conversion should have one.
    """
    # The sharp filter all but removes the last third of its own transition, and so its images.
    first_image = rate - edges.stop + (edges.stop - edges.flat) / 3
    gap = first_image - edges.flat
    room = gap / edges.flat
    # With a wide gap the kernel is little but its window, whose side lobes are higher than a
    # sinc's, and whose gentle slope lets the cutoff fall inside the band.
    beta = quality.beta + quality.short_beta + min(0.5 + 0.7 * room, 2.7)
    half_transition = min(gap * (1 + 0.04 * room**2), first_image / 1.15)
    # With a narrow gap, the droop would be too deep at the band's end to be made up in few taps.
    half_transition = min(half_transition, (first_image - edges.stop) / 0.75)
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


def compensated(taps: Array, rate: float, stop: float, short: tuple[Kernel, ...]) -> Array:
    """`taps` at `rate`, with the droop of the `short` kernels made up as far as `stop`."""
    if not short:
        return taps
    margin = spread(short, rate)
    length = len(taps) + 2 * margin
    padded = np.zeros(2 << length.bit_length())
    padded[margin : length - margin] = taps
    boost = _boost(short, rate, stop, len(padded))
    result: Array = np.fft.irfft(np.fft.rfft(padded) * boost)[:length]
    result *= taps.sum() / result.sum()
    return result


@functools.lru_cache(maxsize=16)
def _boost(short: tuple[Kernel, ...], rate: float, stop: float, size: int) -> Array:
    """At a transform's bins: a series in the square of the frequency, level from `stop` on."""
    droop = math.prod(kernel.gain(stop * np.cos(_ANGLES / 2)) for kernel in short)
    shares = np.minimum(np.arange(size // 2 + 1) * (rate / size / stop), 1)
    return chebyshev((_TO_SERIES / droop).sum(axis=-1), 2 * np.square(shares) - 1)


def of_minimum_phase(taps: Array, stop: float) -> Array:
    """A lowpass of the same length and gain with the least delay. `stop` is in cycles a tap.

    This is the real cepstrum of `design.minimum_phase`, but the power is first raised by that of
    the stop band's highest ripple. It is then still the power of so many taps, and has no zero on
    the unit circle, so a short transform is exact however deep the stop band lies.
    """
    size = 64 << len(taps).bit_length()
    power = np.square(np.abs(np.fft.rfft(taps, size)))
    ripple = power[min(math.ceil(stop * size), size // 2) :].max()
    cepstrum = np.fft.irfft(np.log(power + ripple))
    cepstrum[0] /= 2
    cepstrum[size // 2 :] = 0
    result: Array = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(taps)]
    result *= taps.sum() / result.sum()
    return result


def polynomials(kernel: Kernel, rate: float, quality: Quality) -> Array:
    """The kernel between the samples at `rate`, as segments by powers by taps, oldest input first.

    An output lies a fraction of a sample past the earliest time that has the same inputs. That
    fraction picks a segment, and its place there, from -1/2 to 1/2, is the polynomials' variable.
    """
    taps = round(kernel.duration * rate)
    fractions, to_powers = _nodes(quality.degree, quality.segment_bits)
    half = kernel.at((fractions[..., None] + (taps / 2 - 1 - np.arange(taps))) / rate)
    values = np.concatenate([half, half[::-1, ::-1, ::-1]])  # the kernel is symmetric
    table: Array = (to_powers / (kernel.area() * rate)) @ values
    return table


@functools.cache
def _nodes(degree: int, segment_bits: int) -> tuple[Array, Array]:
    """Chebyshev's nodes in the first half of the segments, and the map from values to powers."""
    segments, powers = 1 << segment_bits, np.arange(degree + 1)
    places = np.cos(np.pi * (powers + 0.5) / len(powers)) / 2
    fractions = (np.arange(segments // 2)[:, None] + 0.5 + places) / segments
    return fractions, np.linalg.inv(places[:, None] ** powers)
