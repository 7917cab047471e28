"""Reads `up` and `down` as exact fractions."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

LARGEST_RATIO = 1 << 20  # and its inverse is the smallest

_LARGEST_EXPONENT = 1100  # of ten. Any float is within it.
_LEEWAY = 1 + Fraction(1, 1 << 40)


def exact(value: Any, name: str) -> int | Fraction:
    """The positive number that `value` stands for, as an `int` if it is whole."""
    if type(value) in (int, float) and 0 < value < math.inf and value == int(value):
        return int(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if hasattr(type(value), "__index__") and not isinstance(value, np.ndarray):
        value = value.__index__()
    if not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a positive number, not {value!r}")
    if isinstance(value, numbers.Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal):
        usable = value.is_finite() and abs(value.adjusted()) < _LARGEST_EXPONENT
        number = Fraction(value if usable else 0)
    else:
        number = _simplest(value) if 0 < float(value) < math.inf else Fraction(0)
    if number <= 0:
        raise ValueError(f"{name}={value}: give a finite number above zero")
    return number.numerator if number.denominator == 1 else number


def _simplest(number: Any) -> Fraction:
    """The first convergent of its continued fraction that rounds to `number`, in its own type.

    So 30000.27 is 3000027 / 100 and 1 / 3 is a third, as their writer meant. The float's own binary
    value would give ten samples times 1.1 a twelfth output.
    """
    rounded = type(number) if isinstance(number, np.float32 | np.float16) else float
    value = float(number)
    rest, divisor = value.as_integer_ratio()
    numerator, earlier_numerator, denominator, earlier_denominator = 1, 0, 0, 1
    while not denominator or float(rounded(numerator / denominator)) != value:
        (whole, divisor), rest = divmod(rest, divisor), divisor
        numerator, earlier_numerator = whole * numerator + earlier_numerator, numerator
        denominator, earlier_denominator = whole * denominator + earlier_denominator, denominator
    return Fraction(numerator, denominator)


def checked_ratio(up: int | Fraction, down: int | Fraction) -> Fraction:
    """The outputs for each input, when there is a quality."""
    if up > LARGEST_RATIO * down or down > LARGEST_RATIO * up:
        raise ValueError(
            f"up={shown(up)} and down={shown(down)}: "
            f"use a ratio from 1 / {LARGEST_RATIO:,} to {LARGEST_RATIO:,}"
        )
    return Fraction(up, down)


def checked_range(limits: Any, ratio: Fraction) -> tuple[Fraction, Fraction]:
    """A `ratio_range` for a stream that starts at `ratio`."""
    try:
        lowest, highest = limits
    except (TypeError, ValueError):
        raise TypeError(
            f"ratio_range must be the lowest and the highest up / down, not {limits!r}"
        ) from None
    lowest, highest = (Fraction(exact(each, "ratio_range")) for each in (lowest, highest))
    if not is_within(ratio, lowest, highest):
        raise ValueError(
            f"ratio_range={limits!r} leaves out up / down, which is {shown(ratio)}: give the "
            "lowest and then the highest ratio of the new rate to the old"
        )
    if lowest * LARGEST_RATIO < 1 or highest > LARGEST_RATIO:
        raise ValueError(
            f"ratio_range={limits!r}: use ratios from 1 / {LARGEST_RATIO:,} to {LARGEST_RATIO:,}"
        )
    return lowest, highest


def is_within(ratio: Fraction, lowest: Fraction, highest: Fraction) -> bool:
    """Allows for the rounding of floats, by which 48_000 * 1.1 is more than 52,800."""
    return lowest <= ratio * _LEEWAY and ratio <= highest * _LEEWAY


def shown(number: int | Fraction) -> str:
    return f"{Decimal(number.numerator) / number.denominator:.15g}"
