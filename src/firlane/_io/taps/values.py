"""What every reader shares: size limits, and numbers and sample rates as files spell them."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firlane._io import units

Array = NDArray[Any]

MAX_VALUES = 2**25
MAX_BYTES = 8 * MAX_VALUES + 2**16
MAX_TEXT_VALUES = 2**22
MAX_TEXT_BYTES = 2**27
DECIBELS = "marks decibels, in which the signs are lost: export linear values instead"

_HERTZ = units.any_of(units.HERTZ)
_RATE = re.compile(
    rf"(?:fs|sampl(?:e|ing)[ _]?(?:rate|frequency))(?: ?[(\[]{_HERTZ}[)\]])?[\s\"]*+[:=,;]?[\s\"]*+"
    # 44.100 Hz may be a European 44100, so it is not taken.
    r"(?!\d{1,3}\.\d00(?!\d| ?[kmg]))(\d++(?:\.\d*+)?(?:e[+-]?\d++)?) ?"
    rf"(?:{_HERTZ}(?:\.(?: .*)?)?)?[\s\",;]*+",
    re.IGNORECASE | re.ASCII,
)


def quoted(text: str) -> str:
    """A piece of a file, made short and safe for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def check_count(count: int, limit: int = MAX_TEXT_VALUES) -> None:
    if count > limit:
        mend = "use .npy or WAV" if limit < MAX_VALUES else "shorten the filter"
        raise ValueError(f"more than the limit of {limit:,} values: {mend}")


def to_number(cell: str) -> float | complex | None:
    """The value of a cell, which may be NaN or infinite, or None if it is not a number."""
    if "_" in cell:
        return None
    try:
        return float(cell)
    except ValueError:
        cell = cell.lower()
    try:
        if cell.endswith(("j", "i", "j)", "i)")) and any(map(str.isdigit, cell)):
            return complex(cell.replace("i", "j").replace("+-", "-"))
        # C's suffix, and Fortran's exponent.
        return float(cell.removesuffix("f").replace("d", "e"))
    except ValueError:
        return None


def finite_number(cell: str, place: str) -> float | complex:
    value = to_number(cell)
    if not cell:
        raise ValueError(f"{place} has an empty cell: fill it in, or remove it")
    if value is None and re.fullmatch(r"(?i)[-+.\d]*+ ?db(?:fs)?", cell):
        raise ValueError(f"{quoted(cell)} in {place} {DECIBELS}")
    if value is None:
        raise ValueError(
            f"{place} has {quoted(cell)}, which is not a number: write it like -0.25, or remove it"
        )
    if not cmath.isfinite(value):
        raise ValueError(f"{place} has {quoted(cell)}, but numbers must be finite: correct it")
    return value


def finite_numbers(cells: Sequence[str], places: str | Iterable[str]) -> Array:
    """The cells' values. An error names the place of them all, or that of the bad one."""
    check_count(len(cells))
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    return np.array([*map(finite_number, cells, repeat(places) if type(places) is str else places)])


def twos_complement(digits: str, radix: int, width: int) -> int:
    """The value of a `width`-bit pattern, which may be sign-extended to fill its digits."""
    if not re.fullmatch("[01]{1,64}" if radix == 2 else "[0-9a-fA-F]{1,16}", digits):
        raise ValueError(
            f"{quoted(digits)} is not a radix-{radix} number of up to 64 bits: "
            "correct it, or the radix"
        )
    value = int(digits, radix)
    if value >> width == 0:
        return value - (value >> (width - 1) << width)
    value -= 1 << len(digits) * (radix.bit_length() - 1)
    if value < -(1 << (width - 1)):
        raise ValueError(f"{quoted(digits)} does not fit in {width} bits: correct it, or the width")
    return value


def stated_rate(lines: Iterable[str]) -> float | None:
    """The rate in lines such as `fs = 48000` or `Sample Rate : 48 kHz`, if they all agree."""
    plain = (line.replace("\xa0", " ").strip(' \t#%*/;"') for line in lines)
    matches = filter(None, map(_RATE.fullmatch, plain))
    rates = {float(match[1]) * units.hertz_in(match[0]) for match in matches}
    return rates.pop() if len(rates) == 1 and 0 < min(rates) < math.inf else None


def rounding_error(cell: str) -> float:
    """Half a unit in the last place of a number as it was printed."""
    match = re.fullmatch(r"[+-]?\d*+\.?(\d*+)(?:[eE]([+-]?\d{1,3}))?", cell)
    return float(f"0.5e{int(match[2] or 0) - len(match[1])}") if match else 0.0


def rate_from_interval(interval: float, error: float) -> float | None:
    """The roundest rate whose interval is within `error`: 2.0833e-5 means 48000, not 48000.77."""
    if not 1e-300 < interval < 1e300:
        return None
    coarse = error > 1e-3 * interval  # Then only an exact and round rate is believed.
    tolerance = 1e-12 * interval + (0 if coarse else error)
    rates = (float(f"{1 / interval:.{digits}e}") for digits in range(3 if coarse else 17))
    return next((rate for rate in rates if abs(1 / rate - interval) <= tolerance), None)


def has_fractions(values: Array) -> bool:
    return bool((values.real % 1).any())


def distance_from_line(values: Array) -> float:
    return float(np.abs(values - np.linspace(values[0], values[-1], len(values))).max())


def even_step(values: Array) -> float | None:
    """The step of a vector that rises evenly, as far as rounding in print allows."""
    if values.ndim != 1 or len(values) < 2 or values.imag.any():
        return None
    step = (float(values.real[-1]) - float(values.real[0])) / (len(values) - 1)
    slack = step * (0.06 if len(values) < 8 else 0.3)
    return step if 0 < step < np.inf and distance_from_line(values.real) <= slack else None


def is_symmetric(taps: Array) -> bool:
    """Whether the taps mirror along their first axis, with or without a change of sign."""
    tolerance = 1e-9 * np.abs(taps).max()
    return any(np.abs(taps - sign * taps[::-1]).max() <= tolerance for sign in (1.0, -1.0))
