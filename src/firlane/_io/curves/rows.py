"""A curve as a table: a column of frequencies that rises or falls, and a column of levels."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from firlane._io import units
from firlane._io.curves.titles import CELL_UNIT, LEVEL_UNITS, Title, read_titles, split_unit
from firlane._io.taps.commas import UNGROUP, ungrouped
from firlane._io.taps.grid import Grid, split_grid
from firlane._io.taps.options import Options
from firlane._io.taps.values import Array, finite_numbers, quoted

_MAX_DB = 300
_SILENCE = 1e-6  # stands for a linear gain of 0, which has no level
_HIGHEST_Q = 20
_ROW = re.compile(r'(?m)^[ \t",;]*+[+-]?\.?\d[^#\n]*+')
# Commas are inside the cells if something else parts them.
_COMMA_INSIDE = re.compile(r'(?<![^\s,;])"?[+-]?\.?\d[^\s,;]*+(?: *+[;\t]\s*+| ++)"?[+-]?\d')


def read_table(text: str, options: Options) -> Array:
    """Try each way of writing numbers. The file is plain if just one curve comes of them."""
    text = _ROW.sub(lambda row: re.sub(rf"(?<=\d) (?={CELL_UNIT})", "", row[0]), text)
    if re.search(r'(?m)(?:^|,)"[+-]?[\d.]++,[\d.,]++"', text):  # Then only commas in quotes stay.
        text = re.sub(r'("[^"\n]*+")|,', lambda found: found[1] or ";", text)
    curves: dict[str, Array] = {}
    errors: list[ValueError] = []
    for decimal in [options.decimal] if options.decimal else ["decimal-point", "decimal-comma"]:
        joined = _ROW.sub(lambda row: ungrouped(row[0], decimal), text)  # noqa: B023
        for version in dict.fromkeys([text, joined]):
            rows = _ROW.findall(version)
            has_comma = any(re.search(r"\d,\d", row) for row in rows)
            is_inside = has_comma and any(map(_COMMA_INSIDE.search, rows))
            if has_comma and is_inside != (decimal == "decimal-comma") and not options.decimal:
                continue
            try:
                if decimal == "decimal-comma" and (row := next((r for r in rows if "." in r), "")):
                    raise ValueError(
                        f"{quoted(row)} has a point among decimal commas: write all numbers alike"
                    )
                curves[decimal] = _read(version, decimal, options)
                break
            except ValueError as error:
                errors.append(error)
    if not curves:
        raise errors[0]
    first, *others = [c for c in curves.values() if c[-1, 0] < 1e6] or curves.values()
    if others and not np.array_equal(first, others[0]):
        doubt = "a mark in its frequencies may stand for decimals or for thousands"
        readings = {mark: f"if they end at {curve[-1, 0]:g} Hz" for mark, curve in curves.items()}
        raise options.query(doubt, readings)
    return first


def in_order(points: Array) -> Array:
    if points[:, 0].min() < 0:
        raise ValueError("a frequency is negative: give hertz, and then dB")
    if np.abs(points[:, 1]).max() > _MAX_DB:
        raise ValueError(f"a level is past {_MAX_DB} dB: give frequency first, and then dB")
    points = points[::-1] if points[0, 0] > points[-1, 0] else points
    for row in np.flatnonzero(np.diff(points[:, 0]) < 0)[:1]:
        raise ValueError(
            f"{points[row + 1, 0]:g} Hz is out of order beside {points[row, 0]:g} Hz: give "
            f"frequency and then dB, in order, and {UNGROUP}"
        )
    return points


def _read(text: str, decimal: str, options: Options) -> Array:
    grid = _split(text, replace(options, decimal=decimal, radix="decimal"))
    titles, comments = read_titles(grid, text)
    width, is_titled = len(grid.columns), bool(titles)
    titles = titles or [Title("") for _ in range(width)]
    columns = [_Column(grid, place, title) for place, title in enumerate(titles)]
    if is_titled and width > 2 and not titles[0].text:  # pandas leaves its index untitled.
        del columns[0]
    frequency = next((c for c in columns if c.words.having("frequency")), columns[0])
    hertz = frequency.hertz(comments)
    others = [column for column in columns if column is not frequency]
    if width == 3 and not (is_titled or options.array):  # Measuring programs add the phase.
        is_like_q = np.all((others[1].values > 0) & (others[1].values <= _HIGHEST_Q))
        others = others if is_like_q or others[1].words.having("unit") else others[:1]
    return in_order(np.column_stack([hertz, _chosen(others, options).levels(comments, options)]))


def _split(text: str, options: Options) -> Grid:
    try:
        grid = split_grid(text, options)
    except ValueError as error:
        message = re.sub(r',decimal(?=[",])', "", str(error))
        if message.startswith("no taps"):
            message = "no curve was found: expected a GraphicEQ line, or rows of hertz and dB"
        raise ValueError(message) from None
    width = max(Counter(grid.widths).most_common(1)[0][0], 2)
    if line := next((n for n, w in zip(grid.numbers, grid.widths, strict=True) if w != width), 0):
        raise ValueError(
            f"line {line} does not have {width} numbers: give hertz and dB on every line "
            "(a file of taps goes to --taps)"
        )
    return grid


def _chosen(columns: list["_Column"], options: Options) -> "_Column":
    """The column of levels. AutoEq's tables hold much else beside their correction."""
    levels = [c for c in columns if not (c.title.is_index or c.words.having("other", "frequency"))]
    wanted = [c for c in levels if c.name.lower() == (options.array_name or "equalization").lower()]
    if wanted or (len(levels) == 1 and not options.array):
        return (wanted or levels)[0]
    if not levels:
        raise ValueError(f"{quoted(columns[-1].words.text)} is not a level: give one in dB")
    readings = {f"array={column.name}": "for that column" for column in levels[:4]}
    raise options.query("it is unclear which column holds the level in dB", readings)


class _Column:
    """`words` are those of its title and the units in its cells."""

    def __init__(self, grid: Grid, place: int, title: Title) -> None:
        self.place, self.title, self._lines = place, title, grid.numbers
        self.name = re.sub(r"\W+", "_", title.text).strip("_") or str(place + 1)
        self._cells, self._units = grid.cells[place :: len(grid.columns)], [""]
        if re.search(r"[^\d.eE+-]", "".join(self._cells)):
            self._cells, self._units = map(list, zip(*map(split_unit, self._cells), strict=True))
        self.words = Title(" ".join([title.text, *sorted(set(self._units))]))

    @property
    def values(self) -> Array:
        values = finite_numbers(self._cells, (f"line {number}" for number in self._lines))
        # No program prints 000: it is the rest of a number with a thousands separator.
        if values.dtype.kind == "c" or (self.place and "000" in self._cells):
            raise ValueError(f"column {self.place + 1} is not plain numbers: give hertz and dB")
        return values

    def hertz(self, comments: list[Title]) -> Array:
        if self.title.is_index:
            raise ValueError(f"{quoted(self.title.text)} is not a frequency: taps go to --taps")
        for word in self.words.having("", "level", "size", "loss", "unit", "other"):
            raise ValueError(
                f"{quoted(word)} in {quoted(self.words.text)} is not understood as a frequency: "
                "title the column Hz or kHz, or start a line that holds no titles with #"
            )
        stated = {size for word, size in units.TYPED_HERTZ.items() if word in self.title.words}
        remarked = {units.HERTZ[w] for line in comments for w in line.words if w in units.HERTZ}
        if len(sizes := stated | (remarked - {1} if stated else remarked)) > 1:
            raise ValueError("the heading names both Hz and kHz or the like: keep the true one")
        size = min(sizes, default=1.0)
        return self.values * [units.TYPED_HERTZ[unit] if unit else size for unit in self._units]

    def levels(self, comments: list[Title], options: Options) -> Array:
        """In dB. Choosing the column by `array=` says that its unknown words do not matter."""
        values, words = self.values, self.words
        named = words.having("unit")
        if len({(word in units.DECIBELS, LEVEL_UNITS[word]) for word in named}) > 1:
            raise ValueError(f"{quoted(words.text)} has more than one unit: keep the true one")
        if not options.array and (doubt := self._doubt(comments)):
            retitle = "title the column Gain (dB), Gain (V/V) or Attenuation (dB)"
            raise options.query(doubt, {f"array={self.name}": "if it is a gain in dB"}, retitle)
        if named and named[0] not in units.DECIBELS:
            if values.min() < 0:
                raise ValueError(f"{quoted(words.text)} has a negative value: give it in dB")
            gains = values * LEVEL_UNITS[named[0]]
            gains = np.sqrt(gains) if named[0] in units.POWERS or "power" in words.words else gains
            values = 20 * np.log10(np.where(gains > 0, gains, _SILENCE))
        if words.having("loss") and values.max() <= 0 < -values.min():
            raise ValueError(
                f"{quoted(words.text)} is negative, which may mean a cut or a boost: title it "
                "Gain, and for a boost add --invert"
            )
        return 0.0 - values if words.having("loss") else values

    def _doubt(self, comments: list[Title]) -> str:
        words, values = self.words, self.values
        for word in words.having(""):
            return f"{quoted(word)} in {quoted(words.text)} is not understood"
        suspects = set() if words.having("level", "loss") else {"attenuation", "loss"}
        if not words.having("unit") and values.min() >= 0:
            if words.having("size") or (words.having("level") and 0 < values.max() <= 1):
                return f"{quoted(words.text)} has no unit, and its values may be linear"
            suspects |= {*units.AMPLITUDES, *units.POWERS}
        for line in comments:
            for word in sorted(suspects & line.words.keys()):
                return f"{quoted(word)} in {quoted(line.text)} may describe the levels"
        return ""
