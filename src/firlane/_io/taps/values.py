"""What every reader shares: size limits, single numbers, sample rates and array layout."""

import cmath
import math
import re
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from firlane._io.taps.options import Options

Array = NDArray[Any]
# Taps with time last, and the sample rate if the file has one.
Reading = tuple[Array, float | None]

MAX_VALUES = 2**25
MAX_BYTES = 8 * MAX_VALUES + 2**16
MAX_TEXT_VALUES = 2**22
MAX_TEXT_BYTES = 2**27

_RATE = re.compile(
    r"(?:fs|sampl(?:e|ing)[ _]?(?:rate|frequency))(?: ?\(hz\))?[\s\"]*+[:=,;]?[\s\"]*+"
    # 44.100 Hz may be a European 44100, so it is not taken.
    r"(?!\d{1,3}\.\d00(?!\d| ?[kmg]))(\d++(?:\.\d*+)?(?:e[+-]?\d++)?) ?(?:([kmg]?)hz)?[\s\",;]*+",
    re.IGNORECASE | re.ASCII,
)


def quoted(text: str) -> str:
    """A piece of a file, made short and safe for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def check_count(count: int, limit: int) -> None:
    if count > limit:
        mend = "use .npy or WAV" if limit < MAX_VALUES else "shorten the filter"
        raise ValueError(f"more than the limit of {limit:,} values: {mend}")


def refuse_iir(sign: str) -> NoReturn:
    raise ValueError(f"{quoted(sign)} marks an IIR filter: export an FIR design instead")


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
    if value is None:
        raise ValueError(
            f"{place} has {quoted(cell)}, which is not a number: write it like -0.25, or remove it"
        )
    if not cmath.isfinite(value):
        raise ValueError(f"{place} has {quoted(cell)}, but taps must be finite: correct it")
    return value


def stated_rate(lines: Iterable[str]) -> float | None:
    """The rate in lines such as `fs = 48000` or `Sample Rate : 48 kHz`, if they all agree."""
    rates = set()
    for line in lines:
        if match := _RATE.fullmatch(line.strip(' \t#%*/;"')):
            prefix = match[2] or ""
            rates.add(float(match[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix.lower()])
    return rates.pop() if len(rates) == 1 and 0 < min(rates) < math.inf else None


def rounding_error(cell: str) -> float:
    """Half a unit in the last place of a number as it was printed."""
    match = re.fullmatch(r"[+-]?\d*+\.?(\d*+)(?:[eE]([+-]?\d{1,3}))?", cell)
    return float(f"0.5e{int(match[2] or 0) - len(match[1])}") if match else 0.0


def rate_from_interval(interval: float, error: float) -> float | None:
    """The roundest rate whose interval is within `error`: 2.0833e-5 means 48000, not 48000.77.

    None if the interval is too coarsely rounded to tell.
    """
    if not 1e-300 < interval < 1e300:
        return None
    coarse = error > 1e-3 * interval
    tolerance = 1e-12 * interval + (0 if coarse else error)
    for digits in range(3 if coarse else 17):
        rate = float(f"{1 / interval:.{digits}e}")
        if abs(1 / rate - interval) <= tolerance:
            return rate
    return None


def time_last(array: Array, options: Options) -> Array:
    """Orient a stored array, whose rows are the channels unless it looks transposed."""
    if options.layout == "flat" or array.ndim < 2:
        return array.reshape(-1)
    rows, columns = array.shape
    if not options.layout and rows > columns:
        raise ValueError(
            f"the array has {rows} rows of {columns}, which would be more channels than taps: use "
            f"{options.plus('columns')} if each column is a channel, "
            f"or {options.plus('rows')} if each row is"
        )
    return np.transpose(array) if options.layout == "columns" else array
