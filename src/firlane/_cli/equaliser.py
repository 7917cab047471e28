"""`--eq`: a curve of points from the command line or a file, and the taps that follow it."""

import math
import os
import re
import warnings
from argparse import ArgumentTypeError
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

import firlane as fl
from firlane._cli import values
from firlane._io.curves.levels import levels_at

Floats = NDArray[np.float64]

PROMISED_DB = 0.3
LOWEST_HERTZ = 20.0
_AIM_DB = 0.2
_SHORTEST, _LONGEST = 255, 2**19 - 1
_DEEPEST_DB = 90  # Further below the peak than this, a level is as good as silence.


@dataclass
class Curve:
    """Typed points, or a file that is read when they are first needed."""

    typed: list[tuple[float, float]] | None = None
    path: str | None = None
    format: str | None = None
    invert: bool = False

    @cached_property
    def channels(self) -> list[Floats]:
        """Rows of hertz and dB, by rising frequency: for every channel alike, or for each."""
        found = [np.array(self.typed or [])]
        if self.path is not None:
            from firlane._io.curves.commands import load_curves

            with values.in_command_line_terms():
                found = load_curves(self.path, self.format)
        return [points * [1, -1] + 0.0 for points in found] if self.invert else found


def curve(text: str) -> Curve:
    try:
        return Curve(typed=values.equaliser_points(text))
    except ArgumentTypeError:
        # What starts like a number, and names no file, is points with a mistake in them.
        is_name = re.search(r"(?i)\.[a-z]{2,4}$|[/\\]", text) or os.path.exists(text)
        if re.match(r"\W*\d|$", text) and not is_name:
            raise
        return Curve(path=text)


def design(curve: Curve, fs: float, given: dict[str, Any]) -> Floats:
    """A row for each of the curve's channels. `given` may hold `numtaps` and `window`."""
    if given.get("numtaps", 1) % 2 == 0:
        raise ValueError(f"--eq needs an odd --numtaps, such as {given['numtaps'] + 1}")
    rows = [_follow(points, curve.path, fs, given) for points in curve.channels]
    return np.array([np.pad(row, (max(map(len, rows)) - len(row)) // 2) for row in rows])


def _follow(points: Floats, path: str | None, fs: float, given: dict[str, Any]) -> Floats:
    hertz = np.unique(points[:, 0])
    sides = np.minimum(np.outer(hertz, [1 - 1e-9, 1 + 1e-9]), fs / 2).ravel()
    freqs = np.unique(np.concatenate([np.geomspace(fs * 1e-7, fs / 2, 8192), sides]))
    wanted = 10 ** (levels_at(points, freqs) / 20)

    def taps_with(**defaults: Any) -> Floats:
        return fl.design.from_response(freqs, wanted, fs=fs, **defaults | given)

    if path is None:
        gaps = [above - below for below, above in pairwise(hertz)]
        if len(hertz) < len(points):  # a frequency given twice is a step
            gaps.append(max(min(hertz), fs / 1000))
        # The window blurs over 4 fs / numtaps: keep that to a sixteenth of the closest spacing.
        numtaps = int(min(max(64 * fs / min(gaps, default=fs), _SHORTEST), 65535)) | 1
        return taps_with(numtaps=numtaps)

    # A file's points may be dense without being detailed, so its length is found by measuring.
    numtaps = given.get("numtaps", _SHORTEST)
    while True:
        taps = taps_with(numtaps=numtaps, window="hann")
        error, where = worst_error(points, taps, fs)
        if error <= _AIM_DB or numtaps >= _LONGEST or "numtaps" in given:
            break
        numtaps = min(int(numtaps * (2 if error > 2 * _AIM_DB else 1.4)) | 1, _LONGEST)
    if error > PROMISED_DB:
        mend = "raise --numtaps" if "numtaps" in given else "smooth the curve there"
        warnings.warn(
            f"{numtaps:,} taps miss {path} by {error:.1f} dB at "
            f"{values.hertz(round(where))}: {mend}",
            stacklevel=2,
        )
    return taps


def gains(curve: Curve, freqs: Floats) -> Floats:
    """For a method that treats every channel alike."""
    if len(curve.channels) > 1:
        raise ValueError(f"{curve.path} has a curve for each channel: leave --method mask out")
    return np.asarray(10 ** (levels_at(curve.channels[0], freqs) / 20))


def _measured(taps: Floats, fs: float) -> tuple[Floats, Floats]:
    size = max(2**17, 8 << len(taps).bit_length())
    gain = np.abs(np.fft.rfft(taps, size))
    return np.linspace(0, fs / 2, len(gain)), 20 * np.log10(np.maximum(gain, 1e-20))


def worst_error(points: Floats, taps: Floats, fs: float) -> tuple[float, float]:
    """The most dB by which the taps miss the curve from 20 Hz up, and where."""
    grid, measured = _measured(taps, fs)
    hertz, lowest = points[:, 0], min(LOWEST_HERTZ, fs / 400)
    freqs = np.concatenate([grid, hertz, [lowest]])
    freqs = freqs[(freqs >= lowest) & (freqs <= fs / 2)]
    for step in hertz[1:][np.diff(hertz) == 0][:100]:  # No length can follow a step.
        freqs = freqs[np.abs(freqs - step) > min(0.02 * step, fs / 8)]
    wanted, got = levels_at(points, freqs), np.interp(freqs, grid, measured)
    floor = wanted.max() - _DEEPEST_DB
    errors = np.abs(np.maximum(got, floor) - np.maximum(wanted, floor))
    return float(errors.max()), float(freqs[errors.argmax()])


def warn_of_boost(curve: Curve, taps: Floats, fs: float, gain: float) -> None:
    freqs, levels = max((_measured(row, fs) for row in taps), key=lambda pair: pair[1].max())
    asked = max(levels_at(points, freqs).max() for points in curve.channels)
    # The ripple on a curve that only touches 0 dB is no boost.
    if asked + gain > 0.005 and (peak := levels.max()) + gain > 0.005:
        warnings.warn(
            f"{curve.path} boosts by {peak + gain:.1f} dB near "
            f"{values.hertz(float(f'{freqs[levels.argmax()]:.2g}'))}, which could clip: "
            f"--gain {math.floor(-10 * peak - 0.05) / 10:g} avoids that",
            stacklevel=2,
        )
