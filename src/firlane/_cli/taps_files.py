"""Coefficient files as the commands use them: a row per channel, at the audio's sample rate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import firlane as fl
from firlane._cli.values import in_command_line_terms

_MAX_RATIO = 64
REACH = 256  # samples of the lower rate, after which the resampler's ringing has died away
_FITTED_TAPS = 64
_MOST_OVERSHOOT = 1.5


class Loaded(NamedTuple):
    taps: NDArray[Any]  # (channels, taps)
    fs: float | None


def add_format_argument(add: Callable[..., object]) -> None:
    add(
        "--format",
        metavar="NAME",
        help="how to read a taps or curve file that is unclear: f32le, decimal-comma, rows...",
    )


def load(path: str, layout: str | None) -> Loaded:
    with in_command_line_terms():
        loaded = fl.load_taps(path, format=layout)
    taps = np.atleast_2d(loaded.taps)
    return Loaded(taps.astype(np.result_type(taps, np.float64), copy=False), loaded.fs)


def same_rate(first: float, second: float) -> bool:
    """A rate that was stored as a rounded sample interval is a little off."""
    return math.isclose(first, second, rel_tol=5e-5)


def resample(
    taps: NDArray[np.float64], old_fs: float, new_fs: float, centre: float | None
) -> tuple[NDArray[np.float64], int]:
    """Taps with the same frequency response at `new_fs`, and how many precede the old first one.

    The interpolation rings before the first tap, and cutting that off would change the response.
    One new tap falls on `centre`, if given, so that linear phase stays linear.
    """
    from fractions import Fraction

    if not 1 / _MAX_RATIO <= new_fs / old_fs <= _MAX_RATIO:
        raise ValueError(
            f"cannot resample taps from {old_fs:.10g} to {new_fs:.10g} Hz: "
            f"the limit is a factor of {_MAX_RATIO}"
        )
    ratio = Fraction(min(old_fs, new_fs) / max(old_fs, new_fs)).limit_denominator(4096)
    if new_fs > old_fs:
        ratio = 1 / ratio
    up, down = ratio.numerator, ratio.denominator
    taps = taps * (down / up)  # more taps must each weigh less
    first, middle = 0, centre or 0  # the old first tap, and the place that gets a new one
    if middle % 1:  # between two taps: doubling the rate puts one there
        taps = fl.resample(np.pad(taps, ((0, 0), (REACH, REACH))), 2, 1, quality="best")
        first, middle, down = 2 * REACH, 2 * (middle + REACH), 2 * down
    # New taps fall on every `down`th old one, so the padding moves `middle` to one of those.
    ringing = math.ceil(REACH * max(down / up, 1))
    before = ringing + -(ringing + int(middle)) % down
    result = fl.resample(np.pad(taps, ((0, 0), (before, ringing))), up, down, quality="best")
    anchor, origin = (before + int(middle)) * up // down, round((before + first) * up / down)
    start = max(origin - math.ceil(REACH * max(new_fs / old_fs, 1)), 0)
    end = None if centre is None else 2 * anchor - start + 1
    if end is not None and end > result.shape[1]:  # keep as many taps on either side
        start, end = start + end - result.shape[1], None
    return result[:, start:end], origin - start


def without_lead(
    taps: NDArray[np.float64], lead: int, band: float, *, mirrored: bool
) -> tuple[NDArray[np.float64], float]:
    """Taps that start at the old first one, and their error as a share of the peak gain.

    What the `lead` taps did up to `band` cycles per sample is fitted into the first ones that
    stay, by least squares. `mirrored` taps lose as many at their end, to keep their linear phase.
    """
    end, size = taps.shape[1] - lead * mirrored, 2 << taps.shape[1].bit_length()
    count = min(_FITTED_TAPS, end - lead)
    waves = np.exp(-2j * np.pi * np.outer(np.linspace(0, band, 4 * REACH), range(-lead, count)))
    cut, free = np.split(np.vstack([waves.real, waves.imag]), [lead], axis=1)
    wanted = np.abs(np.fft.rfft(taps, size))
    for damping in np.logspace(-4, 0, 5) * len(waves):  # a close fit costs gain outside the band
        fit = np.linalg.solve(free.T @ free + damping * np.eye(count), free.T @ cut)
        kept = taps[:, lead:end].copy()
        for old, new in ((taps, kept), (taps[:, ::-1], kept[:, ::-1]))[: 1 + mirrored]:
            new[:, :count] += old[:, :lead] @ fit.T
        gain = np.abs(np.fft.rfft(kept, size))
        if gain.max() <= _MOST_OVERSHOOT * wanted.max():
            break
    return kept, float(np.abs(gain - wanted)[:, : int(band * size)].max() / (wanted.max() or 1))
