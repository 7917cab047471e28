"""Equaliser curves from files: `GraphicEQ:` lines, and tables of frequency and decibels."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from firlane._io.taps.account import role_of
from firlane._io.taps.decode import decode, read_bytes
from firlane._io.taps.grid import split_grid
from firlane._io.taps.heading import column_titles
from firlane._io.taps.options import Options, parse_format
from firlane._io.taps.values import Array, finite_number, finite_numbers, quoted

_MAX_DB = 300
_PARAMETRIC = re.compile(
    r'(?im)^[ \t"]*+filter *+\d*+ *+:[ \t]*+on[ \t]++(?!none)\w.*'
    r"|^[^#*%\n]*\b(?:fc|freq\w*)\b.*[,;\t ]\"?(?:q|bw|bandwidth)\b.*|^[ \t]*+biquad\d.*"
)
# Equalizer APO's commands that change the sound. Any other line is a title or a comment.
_COMMAND = re.compile(
    r'(?im)^[ \t"]*+(graphiceq|preamp|channel|convolution|copy|delay|include|if|vstplugin'
    r"|loudnesscorrection)[ \t]*+:([^#\n]*+)"
)
_OTHER_UNIT = r"(?i)\b(?:lin|linear|factor|ratio|percent|ohms?|phase|deg|degrees)\b|%"


def load_curve(path: str, format: str | None = None) -> Array:
    """Rows of hertz and decibels, by rising frequency."""
    options = parse_format(format)
    try:
        options.allow_only(("decimal", "array"), "an equaliser curve")
        if options.kind not in ("", "text", "csv"):
            raise ValueError(f"an equaliser curve is text, not {options.kind}: leave that out")
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", decode(read_bytes(path)))
        if match := _PARAMETRIC.search(re.sub(r"(?m)^(.{200}).++", r"\1", text[: 2**20])):
            raise ValueError(
                f"{quoted(match[0].strip())} marks a parametric (IIR) preset, which is not a "
                "curve: use the preset's GraphicEQ form, or a table of frequency and dB"
            )
        is_graphic = any(match[1].lower() == "graphiceq" for match in _COMMAND.finditer(text))
        with np.errstate(all="ignore"):
            curve = _read_commands(text) if is_graphic else _checked(_read_table(text, options))
        if np.abs(curve[:, 1]).max() > _MAX_DB:
            raise ValueError(f"a level is past {_MAX_DB} dB: give frequency first, and then dB")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return curve


def levels_at(curve: Array, freqs: Array) -> Array:
    """The curve is straight between its points in dB against octaves, and level outside them."""
    hertz, levels = curve.T
    # A point at 0 Hz has no octave, so the axis turns linear below the lowest other point.
    knee = min(hertz[hertz > 0], default=1.0)

    def octaves(values: Array) -> Array:
        return np.where(values < knee, values / knee - 1, np.log(np.maximum(values, knee) / knee))

    return np.asarray(np.interp(octaves(freqs), octaves(hertz), levels))


def _checked(points: Array) -> Array:
    if points.dtype.kind == "c" or points[:, 0].min() < 0:
        raise ValueError("a frequency is negative or a number is complex: give hertz, and then dB")
    points = points[::-1] if points[0, 0] > points[-1, 0] else points
    for row in np.flatnonzero(np.diff(points[:, 0]) < 0)[:1]:
        raise ValueError(
            f"{points[row + 1, 0]:g} Hz is out of order beside {points[row, 0]:g} Hz: give "
            "frequency and then dB, in order, with no thousands separators"
        )
    return points


def _read_commands(text: str) -> Array:
    """Equalizer APO applies each command in turn, so the levels add."""
    if stray := re.search(r'(?m)^[ \t"]*+[+-]?\.?\d.*', text):
        raise ValueError(f"{quoted(stray[0])} is outside GraphicEQ: put the curve on one line")
    curves, preamp = [], 0.0
    for match in _COMMAND.finditer(text):
        command, body = match[1].lower(), re.sub(r'(?i)"|hz|db', " ", match[2]).strip(" \t,;")
        body = re.sub(r"(?<=\d),(?=\d)", ".", body)
        if command == "preamp":
            preamp += finite_number(body, "Preamp").real
        elif command == "graphiceq":
            pairs = [pair.split() for pair in body.split(";") if pair.strip()] or [[]]
            for pair in (pair for pair in pairs if len(pair) != 2):
                raise ValueError(
                    f"GraphicEQ has {quoted(' '.join(pair))}: write pairs of hertz and dB, such "
                    "as 20 -1.5; 40 0"
                )
            cells = [cell for pair in pairs for cell in pair]
            curves.append(_checked(finite_numbers(cells, "GraphicEQ").reshape(-1, 2)))
        elif (command, body.lower()) != ("channel", "all"):
            raise ValueError(
                f"{quoted(match[0].strip())} cannot be part of one curve for every channel: "
                "leave only the GraphicEQ and Preamp lines"
            )
    if len(curves) > 1:
        hertz = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
        curves = [np.column_stack([hertz, sum(levels_at(curve, hertz) for curve in curves)])]
    return np.asarray(curves[0] + [0, preamp])


def _read_table(text: str, options: Options) -> Array:
    text = re.sub(r"(?i)(?<=\d) ?(?:hz|db)\b", "", re.sub(r"(?i)(?<=\d) ?k(?:hz)?\b", "e3", text))
    # A row has two numbers, so its only mark must be what separates them.
    if not options.decimal and not re.search(r'\d"?(?:[;\t]| ++[+-]?\d)|","', text):
        options = replace(options, decimal="decimal-point")
    try:
        grid = split_grid(text, replace(options, radix="decimal"))
    except ValueError as error:
        message = str(error).replace(",decimal", "")
        if message.startswith("no taps"):
            message = "no curve was found: expected a GraphicEQ line, or rows of hertz and dB"
        raise ValueError(message) from None
    width = max(Counter(grid.widths).most_common(1)[0][0], 2)
    if line := next((n for n, w in zip(grid.numbers, grid.widths, strict=True) if w != width), 0):
        raise ValueError(
            f"line {line} does not have {width} numbers: give hertz and dB on every line "
            "(a file of taps goes to --taps)"
        )
    places = (f"line {number}" for number in grid.numbers for _ in range(width))
    table = finite_numbers(grid.cells, places).reshape(-1, width)
    titles = column_titles(grid) or [""] * width
    hertz, level = _columns(titles, options)
    return np.asarray(table[:, [hertz, level]] * [1e3 if "khz" in titles[hertz].lower() else 1, 1])


def _columns(titles: list[str], options: Options) -> tuple[int, int]:
    """Which columns hold the frequency and the level."""
    roles = [role_of(title) for title in titles]
    # An untitled first column is the index that pandas adds, if a later one is the frequency.
    hertz = roles.index("frequency") if "frequency" in roles else 0
    if roles[hertz] in ("index", "counter", "position"):
        raise ValueError(f"{quoted(titles[0])} is not a frequency: a file of taps goes to --taps")
    names = {
        column: re.sub(r"\W+", "_", title).strip("_") or str(column + 1)
        for column, title in enumerate(titles)
        if column != hertz and (title or column) and not re.search(_OTHER_UNIT, title)
    }
    # AutoEq's tables hold the measurement, the target and more beside the correction.
    wanted = options.array_name or "equalization"
    chosen = [column for column, name in names.items() if name.lower() == wanted.lower()]
    if chosen or (len(names) == 1 and not options.array):
        return hertz, (chosen or [*names])[0]
    if not names:
        raise ValueError(f"{quoted(titles[-1])} is not a level in dB: convert it with 20 log10")
    readings = {f"array={name}": "for that column" for name in [*names.values()][:4]}
    raise options.query("it is unclear which column holds the level in dB", readings)
