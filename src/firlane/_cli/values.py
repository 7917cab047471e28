"""Values as people type them (`1.5kHz`, `-6dB`, `1:30`), and as the commands print them."""

import contextlib
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator

from firlane._io.units import SECONDS, TYPED_HERTZ

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_MAX_DB = 300


def _quantity(text: str, units: dict[str, float], kind: str, examples: str) -> float:
    """`units` maps lower-case suffixes to their size; the bare number must be among them."""
    found = re.fullmatch(rf"\s*({_NUMBER})\s*([a-z]*)\s*", text.lower().replace("\u2212", "-"))
    if found is None or found[2] not in units or not math.isfinite(float(found[1]) * 1e6):
        raise ArgumentTypeError(f"{text!r} is not {kind}: write it as {examples}")
    # Rounded, so that 1.1k is 1100 and not 1100.0000000000002.
    return float(f"{float(found[1]) * units[found[2]]:.15g}")


def _any_frequency(text: str) -> float:
    return _quantity(text, TYPED_HERTZ | {"": 1}, "a frequency", "440, 1k or 1.5kHz")


def frequency(text: str) -> float:
    value = _any_frequency(text)
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} is not a frequency above 0")
    return value


def decibels(text: str) -> float:
    value = _quantity(text, {"": 1, "db": 1}, "a level", "6, -3.5 or -6dB")
    if abs(value) > _MAX_DB:
        raise ArgumentTypeError(f"{text!r} is out of range: give -{_MAX_DB} to {_MAX_DB} dB")
    return value


def seconds(text: str) -> float:
    if re.fullmatch(r"(\d{1,6}:){1,2}\d{1,2}(\.\d*)?", text):
        value = sum(float(part) * 60.0**place for place, part in enumerate(text.split(":")[::-1]))
    else:
        units = SECONDS | {"": 1, "m": 60, "min": 60, "h": 3600}
        value = _quantity(text, units, "a time", "10, 2.5s, 20ms, 3min or 1:30")
    if value <= 0:
        raise ArgumentTypeError(f"{text!r} is not a time above 0")
    return value


def share(text: str) -> float:
    number = text.strip().removesuffix("%")
    value = float(number) if re.fullmatch(_NUMBER, number) else -1.0
    value /= 100 if "%" in text else 1
    if not 0 <= value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share: give 0 to 1, or 0% to 100%")
    return value


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def equaliser_points(text: str) -> list[tuple[float, float]]:
    """`HZ:DB,...` as pairs, by rising frequency."""
    points = []
    for item in text.strip(", ").split(","):
        hertz, colon, level = item.partition(":")
        if not colon:
            raise ArgumentTypeError(
                f"{item!r} is not HZ:DB: write, for example, 100:6,1k:0,8k:-3.5"
            )
        points.append((_any_frequency(hertz), decibels(level)))
        if points[-1][0] < 0:
            raise ArgumentTypeError(f"{hertz!r} is a negative frequency")
    return sorted(points, key=lambda point: point[0])


def window(text: str) -> str | tuple[str, float]:
    name, colon, beta = text.lower().partition(":")
    if name in ("rectangular", "boxcar", "hann", "hanning", "hamming", "blackman") and not colon:
        return name
    if name == "kaiser" and re.fullmatch(_NUMBER, beta):
        return name, float(beta)
    raise ArgumentTypeError(
        f"{text!r} is not a window: choose rectangular, hann, hamming, blackman, "
        "or kaiser with its beta, such as kaiser:8.6"
    )


def with_flags(message: str, format_flag: str = "--format") -> str:
    """The library's messages name its keyword arguments; here those are flags."""
    message = re.sub(r'\bformat="([^"]*)"', rf"{format_flag} \1", message)
    message = re.sub(r'\bmethod="(window|equiripple)"', r"--design \1", message)
    message = re.sub(r"\bformat=", f"{format_flag} ", message)
    message = re.sub(r"\b(numtaps|transition|attenuation|ripple|overlap)=", r"--\1 ", message)
    return message.replace("fft_size=", "fft_size ").replace("fft_size", "--fft-size")


@contextlib.contextmanager
def in_command_line_terms(format_flag: str = "--format") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(with_flags(str(error), format_flag)) from None


def hertz(value: float) -> str:
    return f"{value / 1000:.6g} kHz" if value >= 1000 else f"{value:.6g} Hz"


def plural(count: float, noun: str) -> str:
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"
