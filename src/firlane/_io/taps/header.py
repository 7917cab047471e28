"""C and C++ source: an array of literals in braces."""

import re
from dataclasses import dataclass

import numpy as np

from firlane._io.taps.coe import twos_complement
from firlane._io.taps.commas import split_list
from firlane._io.taps.options import Options
from firlane._io.taps.values import (
    MAX_TEXT_VALUES,
    Array,
    Reading,
    check_count,
    finite_number,
    quoted,
    refuse_iir,
    stated_rate,
    time_last,
)

_COMMENT_OR_STRING = re.compile(r'//[^\n]*+|/\*(?:[^*]++|\*(?!/))*+(?:\*/)?|"[^"\n]*+"')
# Braces around no statements, nested at most once.
_INITIALISER = re.compile(r"\{(?:[^{};]++|\{[^{};]*+\})*+\}")
_DECLARATOR = re.compile(r"(?<!\w)(\w++)\s*+((?:\[[^\[\]]*+\]\s*+)++)")
_CAST = re.compile(r"\(\s*+[A-Za-z_][\w ]*+\)")
_INTEGER_TYPE = r"(?i)\b(?:u?int\d*+|q\d++|short|long(?! double))(?:_t)?\b"
_MAX_ARRAYS = 1000


@dataclass
class _Array:
    name: str
    declaration: str
    sizes: list[str]
    body: str


def read_header(text: str, options: Options) -> Reading:
    if match := re.search(r"Discrete-Time IIR Filter", text):
        refuse_iir(match[0])
    if max(text.count(mark) for mark in ('"', "//", "/*", "{")) > MAX_TEXT_VALUES + 1000:
        raise ValueError("there are too many comments, strings or braces: leave only the array")
    code = _COMMENT_OR_STRING.sub(" ", text.replace("\\\n", " "))
    array = _choose(_arrays(code), options)
    check_count(array.body.count(",") - array.body.count("{"), MAX_TEXT_VALUES)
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
    comments = (match[0] for match in _COMMENT_OR_STRING.finditer(text))
    fs = stated_rate(line for comment in comments for line in comment.split("\n"))
    return time_last(_as_declared(taps, array, code), options), fs


def _arrays(code: str) -> list[_Array]:
    arrays: list[_Array] = []
    previous = 0
    for match in _INITIALISER.finditer(code):
        before = code[max(previous, match.start() - 300) : match.start()]
        previous, body = match.end(), match[0][1:-1]
        declaration = re.split(r"[;{}]|#.*\n", before)[-1].strip()
        if before.rstrip().endswith(("{", ",")):
            raise ValueError("an array is not closed, or has over two dimensions: correct it")
        if not re.search(r"(?<!\w)\d", body) or re.search(r"\b(?:enum|char\s*+\*)", declaration):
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


def _choose(arrays: list[_Array], options: Options) -> _Array:
    if not arrays:
        raise ValueError("no array of numbers was found: expected one like `h[] = {0.5, 0.5};`")
    names = ", ".join(array.name for array in arrays[:8])
    if options.array:
        chosen = [array for array in arrays if array.name == options.array_name]
        if not chosen:
            raise ValueError(f"no array is named {quoted(options.array_name)}: choose from {names}")
    else:
        # `= {0}` clears a delay line.
        chosen = [a for a in arrays if not re.fullmatch(r"\s*+0[.0fF]*+\s*+", a.body)] or arrays
    if len(chosen) == 1:
        return chosen[0]
    if len({array.name for array in chosen}) == 1:
        raise ValueError(f"{chosen[0].name} is defined {len(chosen)} times: keep one")
    raise ValueError(
        f"there are {len(arrays)} arrays ({names}): choose one, "
        f"such as {options.plus(f'array={chosen[0].name}')}"
    )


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
    width = options.bit_count or _signed_width(array.declaration)
    if width:
        return twos_complement(digits, 16, width)
    value = int(digits, 16)
    if value.bit_length() in (8, 16, 24, 32, 64) and value.bit_length() == 4 * len(digits):
        raise ValueError(
            f"{array.name} has 0x{digits}, which may be negative: use "
            f"{options.plus(f'bits={value.bit_length()}')} if so, "
            f"or {options.plus('bits=64')} if not"
        )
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
