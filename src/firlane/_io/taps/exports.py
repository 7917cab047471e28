"""The exports of MATLAB, REW and GNU Radio: a header of their own, then a table."""

import re
from dataclasses import replace

from firlane._io.taps.options import Options
from firlane._io.taps.table import read_table
from firlane._io.taps.values import (
    Array,
    Reading,
    quoted,
    rate_from_interval,
    refuse_iir,
    rounding_error,
    stated_rate,
    to_number,
)

FCF_SECTION = r'(?im)^[ \t"]*+(numerator|denominator|sos matrix|lattice|ladder)[ \t]*+:"?'
REW_DATA_START = r'(?im)^[ \t"]*+\*[ \t]*+data start.*'
GNURADIO_TAPS = r'(?im)^[ \t"]*+taps[ "]*+[,;\t](?=[ \t"(]*+[+-]?\.?\d)'


def read_fcf(text: str, options: Options) -> Reading:
    numerator = None
    for section in re.finditer(FCF_SECTION, text):
        if section[1].lower() in ("denominator", "sos matrix", "ladder"):
            refuse_iir(section[1] + ":")
        if numerator or section[1].lower() == "lattice":
            raise ValueError(
                "the file holds a lattice or several stages: export one direct-form FIR filter"
            )
        numerator = section
    if numerator is None:
        raise ValueError("there is no 'Numerator:' line: export a direct-form FIR filter")
    header = text[: numerator.start()]
    if match := re.search(r"(?i)coefficient format *+: *+(hex|binary)", header):
        raise ValueError(f"the coefficients are in {match[1].lower()}: export them as Decimal")
    taps = _table_after(numerator, options)
    if length := re.search(r"(?i)filter length[ \t]*+:[ \t]*+([0-9]{1,12})", header):
        _check_length(taps, int(length[1]), "Filter Length")
    return taps, stated_rate(header.split("\n"))


def read_rew(text: str, options: Options) -> Reading:
    start = re.search(REW_DATA_START, text)
    if start is None:
        raise ValueError(
            "there is no '* Data start' line, so this is a frequency response or another of "
            "REW's exports, not taps: export the impulse response, as text or WAV"
        )
    header = {}
    for line in text[: start.start()].split("\n"):
        value, _, label = line.partition("//")
        header[label.strip(' \t",;').lower()] = value.strip(' \t"').replace(",", ".")

    # REW writes one column, so a comma in it is a decimal mark.
    if not options.decimal and "." not in text[start.end() :]:
        options = replace(options, decimal="decimal-comma")
    taps = _table_after(start, options)
    if "response length" in header:
        _check_length(
            taps, _positive(header["response length"], "Response length"), "Response length"
        )
    interval = header.get("sample interval (seconds)")
    if interval is None:
        return taps, None
    seconds = _positive(interval, "Sample interval")
    return taps, rate_from_interval(seconds, rounding_error(interval))


def read_gnuradio(text: str, options: Options) -> Reading:
    if match := re.search(r'(?im)^[ \t"]*+(restype[ \t",;]++iir)', text):
        refuse_iir(match[1])
    rows = re.finditer(GNURADIO_TAPS + "(.*)", text)
    row = next(rows, None)
    if row is None or next(rows, None):
        raise ValueError("a GNU Radio file needs exactly one row of 'taps,' and then the taps")
    # The character after the key is the separator, which tells what the other commas are.
    if not options.decimal and '"' not in row[1] and text[row.start(1) - 1] == ",":
        options = replace(options, decimal="decimal-point")
    line = text.count("\n", 0, row.start()) + 1
    taps, _ = read_table(row[1], replace(options, layout="flat"), line)
    if re.match(r'[\s"(]*+[+-]?\.?\d', text[row.end() :]):
        raise ValueError(f"numbers follow the taps on line {line}: put all the taps on that line")
    rates = re.findall(r'(?im)^[ \t"]*+fs[ "]*+[,;\t][ \t"]*+([^\s";]*+)', text)
    if not rates:
        return taps, None
    return taps, _positive(rates[0].rstrip(",").replace(",", "."), "fs")


def _table_after(marker: re.Match[str], options: Options) -> Array:
    line = marker.string.count("\n", 0, marker.end()) + 1
    return read_table(marker.string[marker.end() :], options, line)[0]


def _positive(cell: str, label: str) -> float:
    value = to_number(cell)
    if not isinstance(value, float) or not 0 < value < float("inf"):
        raise ValueError(
            f"{label} is {quoted(cell)}: make it a positive number, or delete its line"
        )
    return value


def _check_length(taps: Array, stated: float, label: str) -> None:
    if taps.shape[-1] != stated:
        raise ValueError(
            f"{label} is {stated:.12g} but there are {taps.shape[-1]} taps: export the file "
            "again if it was cut short, or else correct that line"
        )
