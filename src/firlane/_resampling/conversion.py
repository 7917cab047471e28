"""Checks the arguments that `resample` and `Resampler` share, and gives the conversion they mean.

A conversion is immutable and can be pickled. It holds no samples and no tables, but knows how many
outputs there are, and builds the cascade of stages that makes them. Its two kinds, `ByTaps` and
`ByQuality`, have the same methods.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from firlane._engine import checked_taps, whole_number, working_type
from firlane._streams import format as formats

from .by_taps import ByTaps, by_taps

if TYPE_CHECKING:
    from decimal import Decimal
    from fractions import Fraction
    from typing import Literal, SupportsIndex, TypeAlias

    from numpy.typing import ArrayLike

    from firlane._support.types import Array

    from .by_quality import ByQuality

    Conversion: TypeAlias = ByTaps | ByQuality
    Rate: TypeAlias = float | SupportsIndex | Fraction | Decimal
    Quality: TypeAlias = Literal["fast", "high", "best"]
    ResampleMethod: TypeAlias = Literal["auto", "direct", "overlap-save"]


def checked_conversion(
    up: Any,
    down: Any,
    taps: ArrayLike | None,
    quality: str | None,
    method: str | None,
    mode: str,
    axis: int,
    borrows_taps: bool = False,
) -> Conversion:
    """One that `borrows_taps` may share the caller's array, so it must not outlive the call."""
    axis = whole_number(axis, "axis")
    _check_choice(mode, "mode", ("same", "full"))
    if method is not None:
        _check_choice(method, "method", ("auto", "direct", "overlap-save"))
    up, down = _exact(up, "up"), _exact(down, "down")
    if quality is None and isinstance(up, int) and isinstance(down, int):
        given = None
        if taps is not None:
            given = _borrowed(taps, axis) if borrows_taps else formats.own_taps(taps, axis)
        return by_taps(up, down, given, mode, method or "direct", axis)

    cause = "a quality"
    if quality is None:
        cause, quality = f"up={float(up):.15g} and down={float(down):.15g}", "high"
    _check_choice(quality, "quality", ("fast", "high", "best"))
    if taps is not None:
        raise ValueError(
            f"taps cannot be combined with {cause}: leave out taps, or give them with whole "
            "numbers for up and down, and no quality"
        )
    if mode != "same":
        raise ValueError(
            f"mode={mode!r} cannot be combined with {cause}: pad x with zeros to see the ringing "
            "beyond its ends"
        )
    return _by_quality(up, down, quality, method or "auto", axis)


def restored(state: dict[str, Any]) -> Conversion:
    """The conversion whose `saved()` is in `state`. Format 1 has only whole numbers and taps."""
    up, down, axis = state["up"], state["down"], state["axis"]
    if state.get("quality"):
        return _by_quality(up, down, state["quality"], state["method"], axis).at(state["clock"])
    taps = state["taps"] and formats.own_taps(formats.unpack(state["taps"]), axis)
    return by_taps(up, down, taps, state["mode"], state.get("method", "direct"), axis)


def _borrowed(taps: ArrayLike, axis: int) -> Array:
    given = checked_taps(taps, axis, 4)
    return given.astype(working_type(given), copy=False)


def _exact(number: Any, name: str) -> int | Fraction:
    if type(number) is int and number > 0:
        return number
    return (_read if isinstance(number, float) else _read.__wrapped__)(number, name)


@functools.lru_cache(maxsize=64)
def _read(number: Any, name: str) -> int | Fraction:
    from .ratio import exact  # with `fractions`, which is slow to import

    return exact(number, name)


@functools.lru_cache(maxsize=64)
def _by_quality(
    up: int | Fraction, down: int | Fraction, quality: str, method: str, axis: int
) -> ByQuality:
    from .by_quality import by_quality
    from .ratio import checked_ratio

    return by_quality(checked_ratio(up, down), quality, method, axis)


def _check_choice(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"unknown {name} {value!r}: use {', '.join(choices[:-1])} or {choices[-1]}"
        )
