"""C and C++ source: an array of literals in braces."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from firlane._io.taps.account import IIR, Entry, Reading, account
from firlane._io.taps.commas import split_list
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_TEXT_VALUES,
    Array,
    check_count,
    finite_number,
    quoted,
    stated_rate,
    twos_complement,
)

_COMMENT_OR_STRING = re.compile(r'//[^\n]*+|/\*(?:[^*]++|\*(?!/))*+(?:\*/)?|"[^"\n]*+"')
# Braces around no statements, nested at most once.
_INITIALISER = re.compile(r"\{(?:[^{};]++|\{[^{};]*+\})*+\}")
_DECLARATOR = re.compile(r"(?<!\w)(\w++)\s*+((?:\[[^\[\]]*+\]\s*+)++)")
_CAST = re.compile(r"\(\s*+[A-Za-z_][\w ]*+\)")
_INTEGER_TYPE = r"(?i)\b(?:u?int\d*+|q\d++|short|long(?! double))(?:_t)?\b"
_RATE_CONSTANT = re.compile(
    r"(?im)\b(fs|sampl\w++)[ \t=]++(\d{3,}+(?:\.0*+)?)[ful]*+[ \t]*+(?:;|$)"
)
_MAX_ARRAYS = 1000


class _Array(NamedTuple):
    name: str
    declaration: str
    sizes: list[str]
    body: str


def read_header(text: str, options: Options) -> Reading:
    if match := re.search(r"Discrete-Time IIR Filter", text):
        raise ValueError(f"{quoted(match[0])} {IIR}")
    if max(text.count(mark) for mark in ('"', "//", "/*", "{")) > MAX_TEXT_VALUES + 1000:
        raise ValueError("there are too many comments, strings or braces: leave only the array")
    code = _COMMENT_OR_STRING.sub(" ", text.replace("\\\n", " "))
    arrays = _arrays(code)
    # `= {0}` clears a delay line.
    used = [a for a in arrays if not re.fullmatch(r"\s*+0[.0fF]*+\s*+", a.body)]
    arrays = used if used and not options.array else arrays
    entries = [Entry.attempt(a.name, partial(_values, a, code, options)) for a in arrays]
    if len(entries) == 1 and not options.array and f"{arrays[0].name.upper()}_LENGTH]" in code:
        entries = [replace(entries[0], key="")]  # As `save_taps` writes it, under any name.
        if f"{arrays[0].name.upper()}_CHANNELS]" in code and not (options.layout or options.index):
            options = replace(options, layout="rows", index="no-index")
    reading = account(entries, options)
    comments = (match[0] for match in _COMMENT_OR_STRING.finditer(text))
    fs = stated_rate(line for comment in comments for line in comment.split("\n"))
    fs = fs or stated_rate(map("=".join, _RATE_CONSTANT.findall(code)))
    return reading._replace(fs=fs or reading.fs)


def _values(array: _Array, code: str, options: Options) -> Array:
    check_count(array.body.count(",") - array.body.count("{"))
    if "#" in array.body:
        raise ValueError(f"{array.name} has preprocessor lines inside it: leave only the numbers")
    if "{" in array.body:
        if re.sub(r"\{[^{}]*+\}|[\s,]++", "", array.body):
            raise ValueError(f"{array.name} mixes rows in braces with other values: use one form")
        rows = [_row(row, array, options) for row in re.findall(r"\{([^{}]*+)\}", array.body)]
        if len(set(map(len, rows))) > 1:
            raise ValueError(f"the rows of {array.name} differ in length: pad them with zeros")
        taps = np.array(rows)
    else:
        taps = np.array(_row(array.body, array, options))
    return _as_declared(taps, array, code)


def _arrays(code: str) -> list[_Array]:
    arrays: list[_Array] = []
    previous = 0
    for match in _INITIALISER.finditer(code):
        before = code[max(previous, match.start() - 300) : match.start()]
        previous, body = match.end(), match[0][1:-1]
        declaration = re.split(r"[;{}]|#.*\n", before)[-1].strip()
        if before.rstrip().endswith(("{", ",")):
            raise ValueError("an array is not closed, or has over two dimensions: correct it")
        if not re.search(r"(?<!\w)\d", body) or re.search(
            r"\b(?:enum\b(?!\[)|char\s*+\*)", declaration
        ):
            continue
        declarators = list(_DECLARATOR.finditer(declaration))
        if declarators:
            name, sizes = declarators[-1][1], re.findall(r"\[(.*?)\]", declarators[-1][2])
        else:
            name, sizes = ["the array", *re.findall(r"\w++", declaration)][-1], []
        arrays.append(_Array(name[:60], declaration, sizes, body))
        if len(arrays) > _MAX_ARRAYS:
            raise ValueError(f"there are over {_MAX_ARRAYS} arrays: copy one to a file of its own")
    # An array left open is a file cut short, even if another one is whole.
    if re.search(r"=\s*+\{", code[previous:]):
        raise ValueError("an array has no closing brace: add it, unless the file was cut short")
    return arrays


def _row(body: str, array: _Array, options: Options) -> list[float | complex]:
    integers = re.search(_INTEGER_TYPE, array.declaration)
    cells = split_list(
        _CAST.sub("", body), Options(decimal="decimal-point") if integers else options
    )
    return [_literal(cell, array, options) for cell in cells]


def _literal(cell: str, array: _Array, options: Options) -> float | complex:
    match = re.fullmatch(r"([+-]?)\s*+([\d.][\w.+-]*+)", cell, re.ASCII)
    if not match:
        return finite_number(cell, array.name)
    sign, digits = -1 if match[1] == "-" else 1, match[2].lower().rstrip("ul")
    if re.fullmatch(r"0x[\da-f]{1,16}", digits):
        return float(-int(digits, 16) if sign < 0 else _bit_pattern(digits[2:], array, options))
    if re.fullmatch(r"0x[\da-f]{1,16}\.?[\da-f]{0,32}+p[+-]?\d{1,2}f?", digits):
        return sign * float.fromhex(digits.removesuffix("f"))
    if re.fullmatch(r"0\d++", digits) and digits.strip("0"):
        raise ValueError(f"{array.name} has {quoted(cell)}, which C reads as octal: drop the zero")
    return finite_number(match[1] + digits, array.name)


def _bit_pattern(digits: str, array: _Array, options: Options) -> int:
    """A hex literal, which is negative if it fills the sign bit of the array's type."""
    width = options.number("bits") or _signed_width(array.declaration)
    if width:
        return twos_complement(digits, 16, width)
    value = int(digits, 16)
    if value.bit_length() in (8, 16, 24, 32, 64) and value.bit_length() == 4 * len(digits):
        readings = {"bits=64": "if it is not", f"bits={value.bit_length()}": "if it is"}
        raise options.query(f"{array.name} has 0x{digits}, which may be negative", readings)
    return value


def _signed_width(declaration: str) -> int | None:
    if re.search(r"\bunsigned\b", declaration):
        return None
    if match := re.search(r"(?i)\b(?:int(8|16|32|64)|q(7|15|31|63))(?:_t)?\b", declaration):
        return int(match[1]) if match[1] else int(match[2]) + 1
    return 16 if re.search(r"\bshort\b", declaration) else None


def _as_declared(taps: Array, array: _Array, code: str) -> Array:
    """Check the values against the declared sizes, where those are plain numbers."""
    if len(array.sizes) > taps.ndim:
        raise ValueError(f"{array.name} has several dimensions: put each row in its own braces")
    for size, count in zip(array.sizes, taps.shape, strict=False):
        size = size.strip()
        if size.isidentifier():
            defined = re.findall(rf"(?m)#[ \t]*+define[ \t]++{size}[ \t]++(\d++)[ \t]*+$", code)
            size = defined[0] if len(defined) == 1 else ""
        if re.fullmatch("[0-9]{1,12}", size) and int(size) != count:
            raise ValueError(
                f"{array.name} is declared with {size} values but lists {count}: "
                "correct the size, or write out the missing values"
            )
    return taps
