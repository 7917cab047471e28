"""What the words of a curve's table mean: its titles, its comments and the units in its cells."""

import re
from collections.abc import Iterator

from firlane._io import units
from firlane._io.taps.account import role_of
from firlane._io.taps.grid import Grid
from firlane._io.taps.heading import AXES
from firlane._io.taps.values import finite_number, quoted

LEVEL_UNITS = units.DECIBELS | units.AMPLITUDES | units.POWERS
_UNITS = units.TYPED_HERTZ | LEVEL_UNITS | units.OTHERS | units.SECONDS
_WORDS = {
    "frequency": "f fc freq freqs frequency frequencies frequenz fréquence frecuencia",
    "level": "gain gains level levels response equalization equalisation eq correction boost "
    "value raw target smoothed measured left right l r pegel verstärkung niveau nivel ganancia",
    "size": "magnitude mag amplitude amp abs power",  # These are as often linear as in dB.
    "loss": "attenuation atten loss cut rejection reduction dämpfung atténuation atenuación",
    "other": "phase angle delay time impedance thd distortion coherence notes comments remarks",
    "filler": "in of the relative rel centre center band insertion voltage group filter",
}
_MEANINGS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_MEANINGS |= dict.fromkeys(units.TYPED_HERTZ, "frequency") | dict.fromkeys(LEVEL_UNITS, "unit")
_MEANINGS |= dict.fromkeys(units.OTHERS | units.SECONDS, "other")
# A unit with a factor, as in "(0.1 dB)", is one word, and an unknown one.
_WORD = re.compile(r"(?<=[(\[])\d[\d.]*+ ?[^\W\d_]*+|\b(?:[vw]/[vw]|rad/s)\b|[^\W\d_]+|[%°]")
CELL_UNIT = rf"(?i:{units.any_of(_UNITS)})(?![\w/])"
# Phrases that hold a unit or a word such as "linear", but do not give a column's unit.
_REMARK = re.compile(
    rf"(?i)(?:\b(?:re|at) )?(?<![(\[.\d])\d++(?:\.\d++)?[ -]?{CELL_UNIT}|^.*\b(?:rate|fs)\b.*"
    r"|sens\w* factor|linear[ -](?=phase|interp|spac|freq)"
)
# Where one title ends and the next begins, from the surest sign to the least.
_TITLE_BREAKS = (
    r";",
    r"\t",
    r",",
    r"\s{2,}+(?![(\[])",
    r"(?<=[)\]])\s*+(?=\w)",
    rf"(?<!\bin)(?<![\s/])\s++(?![(\[/]|in\b|{CELL_UNIT})",
    r"\s++(?![(\[])",
)
_SURE_BREAKS = 5  # of those


class Title:
    """A column's title, as its words with the meaning of each, which is "" if it is unknown."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        bare = _REMARK.sub(" ", self.text)
        spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z]|k(?i:hz))", " ", bare)
        self.words = {word: _MEANINGS.get(word, "") for word in _WORD.findall(spaced.lower())}
        self.is_index = role_of(self.text) in AXES

    def having(self, *meanings: str) -> list[str]:
        return [word for word, meaning in self.words.items() if meaning in meanings]


def read_titles(grid: Grid, text: str) -> tuple[list[Title], list[Title]]:
    """A title for each column, or none, and every other comment. Units may have their own row."""
    lines = text.split("\n")
    above, below = lines[: grid.numbers[0] - 1], "\n".join(lines[grid.numbers[0] - 1 :])
    plain_lines = {line.partition("#")[0].strip() for line in above}
    width, rest = len(grid.columns), grid.heading + re.findall(r"(?m)(?:#|//|^[%*])(.*)", below)
    titles: list[Title] = []
    for line in reversed(grid.heading[-3:]):
        row = next(
            _title_rows(line.replace('"', ""), width, line in plain_lines and not titles), None
        )
        if row is not None:
            rest.remove(line)
            lower = titles or [Title("")] * width
            titles = [Title(f"{a.text} {b.text}") for a, b in zip(row, lower, strict=True)]
            if any(word not in _UNITS for title in titles for word in title.words):
                break
    return titles, [Title(line[:300]) for line in dict.fromkeys(rest)]


def _title_rows(line: str, width: int, is_plain: bool) -> Iterator[list[Title]]:
    """A sentence that happens to have a word for each column is not a row of titles."""
    if len(line) > 60 * width + 100 or re.search(r"=|: *+[^\s\d]|: \d", line):
        return
    for place, mark in enumerate(_TITLE_BREAKS):
        cells = re.split(mark, line.rstrip(" \t,;"))
        row = [Title(cell) for cell in cells if len(cells) == width or cell.strip()]
        if len(row) != width:
            continue
        frequency = next((title for title in row if title.having("frequency")), None)
        others = [title for title in row if title is not frequency]
        is_clear = place < _SURE_BREAKS
        if is_plain:
            is_row = is_clear or any(
                t.is_index or {*t.words.values()} - {"", "filler"} for t in row
            )
        else:
            is_named = any(t.having("level", "size", "loss", "unit") for t in others)
            is_row = frequency is not None and (
                any(title.having("unit") for title in others)
                or ((is_clear or is_named) and not frequency.having("", "level"))
            )
        if is_row:
            yield row


def split_unit(cell: str) -> tuple[str, str]:
    """A cell's number, and its unit in lower case."""
    found = re.search(rf"(?<=[\d.]) ?({CELL_UNIT})$", cell)
    return (cell[: found.start()], found[1].lower()) if found else (cell, "")


def quantity(cell: str, sizes: dict[str, float], place: str) -> float:
    """A number in a command, which may have one of these units. A comma is a decimal mark."""
    number, unit = split_unit(cell.replace(",", "."))
    value = finite_number(number, place)
    if (unit and unit not in sizes) or isinstance(value, complex):
        raise ValueError(f"{place} has {quoted(cell)}, in the wrong unit: give hertz, and dB")
    return value * sizes.get(unit, 1)
