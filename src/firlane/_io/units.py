"""The units that files and the command line may name, in lower case, each with its size."""

import math
import re

HERTZ = {"hz": 1.0, "hertz": 1.0, "khz": 1e3, "kilohertz": 1e3, "mhz": 1e6, "ghz": 1e9}
HERTZ |= {"rad/s": 0.5 / math.pi}
TYPED_HERTZ = HERTZ | {"k": 1e3}  # after a number
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
DECIBELS = dict.fromkeys(
    ("db", "dbfs", "dbr", "dbu", "dbv", "dbspl", "spl", "decibel", "decibels"), 1.0
)
AMPLITUDES = dict.fromkeys(("v/v", "linear", "lin", "ratio", "factor"), 1.0)
AMPLITUDES |= {"%": 0.01, "percent": 0.01}
POWERS = {"w/w": 1.0}
OTHERS = dict.fromkeys(("°", "deg", "degree", "degrees", "rad", "radians", "ohm", "ohms"), 1.0)


def any_of(units: dict[str, float]) -> str:
    """A regular expression that matches the longest of `units` that it can."""
    return f"(?:{'|'.join(map(re.escape, sorted(units, key=len, reverse=True)))})"


def hertz_in(name: str) -> float:
    """The size of the last unit that a name such as `fs (kHz)` has, or 1."""
    found = re.findall(any_of(HERTZ), name.lower())
    return HERTZ[found[-1]] if found else 1.0
