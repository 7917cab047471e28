"""Checks the arguments that `resample` and `Resampler` share, and gives the conversion they mean.

A conversion is immutable and can be pickled. It holds no samples and no tables, but knows how many
outputs there are, and builds the cascade of stages that makes them. Its two kinds, `ByTaps` and
`ByQuality`, have the same methods.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from firlane._engine import checked_taps, result_types, whole_number, working_type
from firlane._streams import format as formats

from .by_taps import ByTaps, by_taps

if TYPE_CHECKING:
    from decimal import Decimal
    from fractions import Fraction
    from typing import Literal, SupportsIndex, TypeAlias

    from numpy.typing import ArrayLike, DTypeLike

    from firlane._support.types import Array

    from .by_quality import ByQuality

    Conversion: TypeAlias = ByTaps | ByQuality
    Rate: TypeAlias = float | SupportsIndex | Fraction | Decimal
    Phase: TypeAlias = Literal["linear", "minimum"]
    ResampleMode: TypeAlias = Literal["same", "full", "causal"]
    ResampleMethod: TypeAlias = Literal["auto", "direct", "overlap-save"]


def checked_conversion(
    up: Any,
    down: Any,
    taps: ArrayLike | None,
    *,
    quality: str | None,
    phase: str,
    method: str | None,
    mode: str,
    axis: int,
    ratio_range: Any = None,
    borrows_taps: bool = False,
) -> Conversion:
    """One that `borrows_taps` may share the caller's array, so it must not outlive the call."""
    axis = whole_number(axis, "axis")
    if type(mode) is not str or mode != "same":
        _check_choice(mode, "mode", ("same", "full", "causal"))
    if type(phase) is not str or phase != "linear":
        _check_choice(phase, "phase", ("linear", "minimum"))
    if method is not None:
        _check_choice(method, "method", ("auto", "direct", "overlap-save"))
    up, down = _exact(up, "up"), _exact(down, "down")
    if quality is None and isinstance(up, int) and isinstance(down, int):
        if phase != "linear":
            raise ValueError(
                'phase="minimum" needs a quality, such as "high". For taps of your own, pass '
                'fl.design.minimum_phase(taps) and mode="causal"'
            )
        if ratio_range is not None:
            raise ValueError('ratio_range needs a quality, such as "high"')
        given = None
        if taps is not None:
            given = _borrowed(taps, axis) if borrows_taps else formats.own_taps(taps, axis)
        return by_taps(up, down, given, mode, method or "direct", axis)

    if quality is not None:
        _check_choice(quality, "quality", ("fast", "high", "best"))
    if taps is not None or mode == "full":
        cause = "a quality" if quality else f"up={float(up):.15g} and down={float(down):.15g}"
        raise ValueError(
            f"taps cannot be combined with {cause}: leave out taps, or give them with whole "
            "numbers for up and down, and no quality"
            if taps is not None
            else f"mode='full' cannot be combined with {cause}: pad x with zeros to see the "
            "ringing beyond its ends"
        )
    conversion = _by_quality(up, down, quality or "high", method or "auto", axis, mode, phase)
    if ratio_range is None:
        return conversion
    from .ratio import checked_range

    return conversion._replace(ratio_range=checked_range(ratio_range, conversion.clock.ratio))


def restored(state: dict[str, Any]) -> Conversion:
    """The conversion whose `saved()` is in `state`. Format 1 has only whole numbers and taps."""
    if state.get("quality"):
        from .by_quality import restored_by_quality

        return restored_by_quality(state)
    up, down, axis = state["up"], state["down"], state["axis"]
    taps = state["taps"] and formats.own_taps(formats.unpack(state["taps"]), axis)
    return by_taps(up, down, taps, state["mode"], state.get("method", "direct"), axis)


def types_for(
    conversion: Conversion, signal: np.dtype[Any], out_dtype: DTypeLike | None
) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """The type of the work, and that of the result."""
    work, result = result_types(signal, conversion.channel_taps.dtype.kind == "c", out_dtype)
    return np.promote_types(work, np.float64) if conversion.needs_double else work, result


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
    up: int | Fraction, down: int | Fraction, quality: str, method: str, axis: int, *kind: str
) -> ByQuality:
    """`kind` is the mode and the phase."""
    from .by_quality import by_quality
    from .filters import QUALITIES
    from .ratio import checked_ratio

    return by_quality(checked_ratio(up, down), QUALITIES[quality], method, axis, *kind)


def _check_choice(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"unknown {name} {value!r}: use {', '.join(choices[:-1])} or {choices[-1]}"
        )
