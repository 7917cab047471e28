"""Coefficient files as the commands use them: a row per channel, at the audio's sample rate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import firlane as fl
from firlane._cli.values import in_command_line_terms

_MAX_RATIO = 64
# The interpolating sinc: flat to 0.465 of the lower rate, and 100 dB down from 0.5.
_REACH, _CUTOFF, _BETA = 96, 0.4825, 10.0


class Loaded(NamedTuple):
    taps: NDArray[Any]  # (channels, taps)
    fs: float | None


def add_format_argument(add: Callable[..., object]) -> None:
    add(
        "--format",
        metavar="NAME",
        help="how the taps file is laid out, where that is unclear: f32le, decimal-comma, rows...",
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
    # Positions count on a grid fine enough for both rates and for a centre between two taps.
    up, down = 2 * ratio.numerator, 2 * ratio.denominator
    reach = _REACH * max(up, down)
    sinc = fl.design.lowpass(
        _CUTOFF, fs=max(up, down), numtaps=2 * reach + 1, window=("kaiser", _BETA)
    )
    anchor = reach + round((centre or 0) * up)
    shift = -anchor % down
    result = fl.resample(taps, up, down, np.pad(sinc * down, (shift, 0)), mode="full")
    first = 1 if shift else 0
    if centre is not None:
        middle = (anchor + shift) // down
        half = min(middle - first, result.shape[1] - 1 - middle)
        first = middle - half
        result = result[:, : middle + half + 1]
    return result[:, first:], round((reach + shift) / down) - first
