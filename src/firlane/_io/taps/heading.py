"""What the titles and comments above a table say about its numbers."""

import re
from typing import NamedTuple

from firlane._io.taps.account import role_of
from firlane._io.taps.grid import Grid
from firlane._io.taps.values import quoted, stated_rate

AXES = {"index", "counter", "position"}  # The roles of a column that may be an index or time.
SETTINGS = {"rate", "count", "denominator"}  # Such a column may stop after its first row.


class Heading(NamedTuple):
    titles: list[str]  # One for each column, or none.
    channels: int | None = None
    fs: float | None = None
    numtaps: int | None = None

    @property
    def roles(self) -> list[str]:
        """Of the titles. Without a `b`, an `a` is just a name."""
        roles = [role_of(title) for title in self.titles]
        return ["" if r == "denominator" and "numerator" not in roles else r for r in roles]


def read_heading(grid: Grid) -> Heading:
    settings = (re.fullmatch(r'(.+?) *+[:=] *+([0-9]{1,9})[ ,;"]*+', n[:80]) for n in grid.heading)
    count = next((int(s[2]) for s in settings if s and role_of(s[1]) == "count"), None)
    return Heading(column_titles(grid), _stated_channels(grid), stated_rate(grid.heading), count)


def _stated_channels(grid: Grid) -> int | None:
    for line in grid.heading:
        if match := re.fullmatch(r"(?i)channels *+[:=]? *+([0-9]{1,7})[\s,;\"]*+", line):
            return int(match[1])
        if re.search(r"(?i)2 channels \(stereo\)|left channel then right|alternate lines", line):
            return 2  # Audacity's, which may put both channels in one column.
    return None


def column_titles(grid: Grid) -> list[str]:
    """A title for each column, from the last few lines of the heading, or none."""
    width = grid.widths[0]
    for line in grid.heading[-3:]:
        line = line.replace('"', "").rstrip(" \t,;")
        if len(line) > 40 * width + 100 or stated_rate([line]):
            continue
        # Splitting at spaces keeps a unit, as in `time (s)`, with its title.
        mark = next((mark for mark in ";\t," if mark in line), "," if width == 1 else "")
        cells = [cell.strip()[:40] for cell in re.split(mark or r"(?<!\s)\s++(?![(\[])", line)]
        if mark:
            _refuse_empty_column(cells, grid)
        cells = cells if len(cells) == width else list(filter(None, cells))
        roles = {role_of(cell) if cell else "index" for cell in cells}
        # A sentence that happens to have a word per column is not a row of titles.
        telling = roles - {""} if mark else roles & {*AXES, "channel", "frequency", "part"}
        if len(cells) == width and (telling or "" not in roles):
            return cells
    return []


def _refuse_empty_column(titles: list[str], grid: Grid) -> None:
    """Refuse titles with one to spare, unless they may be a sentence with a comma in it."""
    columns = set(grid.columns)
    used = [title for column, title in enumerate(titles) if column in columns]
    empty = [title for column, title in enumerate(titles) if title and column not in columns]
    if not empty or len(used) < len(columns):
        return
    start = "".join(grid.cells[:: len(used)][:9])
    only_index = all(not title or role_of(title) in AXES for title in used)
    only_index &= len(start) > 1 and start in "0123456789"
    wanted = [title for title in empty if role_of(title) in ("taps", "channel", "part", *AXES)]
    if only_index or (wanted and role_of(used[0]) not in ("", "taps")):
        raise ValueError(
            f"the column {quoted((wanted or empty)[0])} is empty, so the titles name more "
            "columns than hold numbers: fill it, or delete its title"
        )
