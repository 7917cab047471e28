"""Text that names what it holds: the exports of MATLAB, Octave, REW, GNU Radio and miniDSP."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from firlane._io.taps.account import IIR, Entry, Reading, account, role_of
from firlane._io.taps.options import Options
from firlane._io.taps.table import read_block
from firlane._io.taps.values import (
    Array,
    finite_numbers,
    quoted,
    rate_from_interval,
    rounding_error,
    stated_rate,
    to_number,
)

FCF_SECTION = r'(?im)^[ \t"]*+(numerator|denominator|sos matrix|lattice|ladder)[ \t]*+:"?'
GNURADIO_TAPS = r'(?im)^[ \t"]*+taps[ "]*+[,;\t](?=[ \t"(]*+[+-]?\.?\d)'
OCTAVE_VARIABLE = r"(?m)^[ \t]*+[#%] name: (\S++)\s++[#%] type: (.*)"
# `b0 = ` anywhere in a list of statements, or a name and a separator at the start of a line.
STATEMENT = (
    r'(?m)(?:^[ \t"]*+|(?<=[,;])[ \t]*+(?=\w++ *+=))([A-Za-z]\w*+(?:[\[(]\d++[\])])?+)'
    r'(?:[ \t]*+=|"?[,;:\t ](?=[ \t"]*+(?:[+-]?\.?\d|\[)))'
)


def _sections(label: str, text: str) -> Iterator[tuple[re.Match[str], str, int]]:
    """Each match of `label`, with the text up to the next one and the line on which that starts."""
    line, counted = 1, 0
    for match, following in pairwise(chain(re.finditer(label, text), [None])):
        assert match is not None
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        yield match, text[match.end() : following.start() if following else None], line


def _setting(label: str, cell: str) -> Entry:
    value = to_number(cell.strip(' \t",;').replace(",", "."))
    if not isinstance(value, float) or not 0 < value < np.inf:
        raise ValueError(
            f"{label} is {quoted(cell)}: make it a positive number, or delete its line"
        )
    return Entry(label, np.array(value))


def _with_settings(taps: Array, settings: list[Entry]) -> Reading:
    return account([Entry("", taps), *settings], Options(), oriented=True)


def read_fcf(text: str, options: Options) -> Reading:
    sections = list(_sections(FCF_SECTION, text))
    labels = [match[1].lower() for match, _, _ in sections]
    if feedback := {"denominator", "sos matrix", "ladder"}.intersection(labels):
        raise ValueError(f"{quoted(min(feedback))} {IIR}")
    if labels != ["numerator"]:
        cause = "a lattice or several stages" if labels else "no 'Numerator:' line"
        raise ValueError(f"the file holds {cause}: export one direct-form FIR filter")
    match, body, line = sections[0]
    header = text[: match.start()]
    if radix := re.search(r"(?i)coefficient format *+: *+(hex|binary)", header):
        raise ValueError(f"the coefficients are in {radix[1].lower()}: export them as Decimal")
    lengths = re.findall(r"(?i)filter length[ \t]*+:[ \t]*+([0-9]++)", header)[:1]
    settings = [_setting("Filter Length", length) for length in lengths]
    taps = _with_settings(read_block(body, line, options), settings).taps
    return Reading(taps, stated_rate(header.split("\n")))


def read_rew(text: str, options: Options) -> Reading:
    sections = list(_sections(r'(?im)^[ \t"]*+\*[ \t]*+data start.*', text))
    if len(sections) != 1:
        raise ValueError(
            "there is no single '* Data start' line, so this is a frequency response or another "
            "of REW's exports, not taps: export one impulse response, as text or WAV"
        )
    match, body, line = sections[0]
    pairs = (one.partition("//") for one in text[: match.start()].split("\n"))
    header = {label.strip(' \t",;').capitalize(): cell.strip(' \t"') for cell, _, label in pairs}
    # REW writes one column, so a comma in it is a decimal mark.
    if not options.decimal and "." not in body:
        options = replace(options, decimal="decimal-comma")
    settings = [_setting(label, header[label]) for label in {"Response length"} & set(header)]
    taps = _with_settings(read_block(body, line, options), settings).taps
    if (interval := header.get("Sample interval (seconds)")) is None:
        return Reading(taps)
    seconds = float(_setting("Sample interval", interval).values)
    return Reading(taps, rate_from_interval(seconds, rounding_error(interval.replace(",", "."))))


def read_gnuradio(text: str, options: Options) -> Reading:
    if match := re.search(r'(?im)^[ \t"]*+(restype[ \t",;]++iir|a[ "]*+[,;\t].*)', text):
        raise ValueError(f"{quoted(match[1])} {IIR}")
    sections = list(_sections(GNURADIO_TAPS, text))
    if len(sections) != 1:
        raise ValueError("a GNU Radio file needs exactly one row of 'taps,' and then the taps")
    match, body, line = sections[0]
    row, _, rest = body.partition("\n")
    if re.search(r'(?m)^[ \t"(]*+[+-]?\.?\d', rest):
        raise ValueError(f"numbers follow the taps on line {line}: put all the taps on that line")
    # The character after the key is the separator, which tells what the other commas are.
    if not options.decimal and '"' not in row and match[0].endswith(","):
        options = replace(options, decimal="decimal-point")
    stated = re.findall(r'(?im)^[ \t"]*+(fs|ntaps)[ "]*+[,;\t][ \t"]*+([^\s";]*+)', text)
    taps = read_block(row, line, replace(options, layout="flat"))
    return _with_settings(taps, [_setting(label, cell) for label, cell in stated])


def read_octave(text: str, options: Options) -> Reading:
    def values(kind: str, body: str, line: int) -> Array:
        # Integer and logical arrays give their sizes on a line of numbers.
        sizes = re.search(r"rows: (\d++)\s++. columns: (\d++)|ndims: 2\s++(\d++) (\d++)", body)
        cells = re.sub(r"(?m)^[ \t]*+[#%] ndims.*\n.*|^[ \t]*+[#%].*", "", body)
        cells = re.sub(r"\(([^\s,()]++),([^\s,()]++)\)", r"(\1+\2j)", cells)
        array = finite_numbers(cells.split(), f"the variable after line {line}")
        rows, columns = (int(size[:9]) for size in sizes.groups() if size) if sizes else (1, 1)
        if not re.fullmatch(r"(?:\w++ ){0,3}(?:scalar|matrix|bool)", kind) or "sparse" in kind:
            raise ValueError(f"line {line} has {quoted(kind)}: save the taps as a plain matrix")
        if rows * columns != len(array):
            raise ValueError(f"the variable at line {line} has the wrong size: save it again")
        if min(rows, columns) == 1:
            return array.squeeze()
        # Only floats are written as a table. Other types come a column at a time.
        return (
            read_block(cells, line, options) if sizes and sizes[1] else array.reshape(columns, rows)
        )

    entries = [
        Entry.attempt(match[1], partial(values, match[2].strip(), body, line))
        for match, body, line in _sections(OCTAVE_VARIABLE, text)
        if not re.search("string|struct|cell", match[2])
        and not ("range" in match[2] and role_of(match[1]) in ("index", "counter"))
    ]
    return account(entries, options, oriented=True)


def read_statements(text: str, options: Options) -> Reading:
    """miniDSP's `b0 = 0.25,`, a script's `b = [1, 2];`, or rows that each start with a name."""
    entries, code = [], re.sub(r"(?m)(?:(?<!\S)[#%]|//).*|^[ \t]*+\*.*", "", text)
    for match, body, line in _sections(STATEMENT, code):
        name, listed = match[1], re.match(r"\s*+(?:(?:np\.)?array\()?\[[^\]]*+\]?", body)
        cell, rest = (listed[0], body[listed.end() :]) if listed else body.partition("\n")[::2]
        if stray := re.search(r"(?m)^[ \t,;)]*+([+-]?\.?\d.*|[a-z]\d++\b.*\d.*)", rest):
            raise ValueError(f"{quoted(stray[1])} after line {line} is no statement: correct it")
        cell = cell.strip(' \t,;"')
        is_term = re.search(r"\d[\])]?$", name) and "=" in match[0] and not listed
        if is_term:  # It is one number, so a comma in it is a decimal mark.
            entries.append(
                Entry(name.lower(), finite_numbers([cell.replace(",", ".")], f"line {line}")[0])
            )
        elif (number := stated_rate([f"{name}={cell}"]) or to_number(cell)) is not None:
            entries.append(Entry(name, np.array(number)))
        elif listed or (
            re.match(r"[+-]?\.?\d", cell) and not re.search(r"[:/]|\d [^\W\d]|\d-\d", cell)
        ):
            if not ("=" in match[0] or role_of(name) or options.array):
                raise ValueError(
                    f"line {line} starts with {quoted(name)}: remove it, or put = after it"
                )
            entries.append(Entry.attempt(name, partial(read_block, cell, line, options)))
    reading = account(entries, options, oriented=True)
    return reading._replace(fs=reading.fs or stated_rate(text.split("\n")))
