"""The rule behind every reader: a number is a tap, or is understood, or the file is queried.

A reader only lists what its file holds, as named entries: a table's columns, a program's arrays,
a JSON object's keys. `account` alone decides what each one is, from its name and its values.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firlane._io import units
from firlane._io.taps.options import Options
from firlane._io.taps.values import DECIBELS, Array, even_step, has_fractions, is_symmetric, quoted

_HERTZ = rf"(?:[ /]?[(\[]?{units.any_of(units.HERTZ)}[)\]]?)?"
_DECIBELS = units.any_of(units.DECIBELS)
_POLYNOMIAL = r"(?:coef\w* |iir )?(?:{})(?: ?coef\w*|[(\[][a-z][)\]])?"
# What a name says. Each is matched against the whole name, in lower case, with spaces for `_`.
_ROLES = {
    "rate": rf"(?:fs|sr|rate|samp(?:le|ling)? ?(?:rate|freq|frequency)){_HERTZ}",
    "count": r"(?:n|num|number of) ?(?:taps|coef\w*)|(?:filter |response )?length|tap count",
    "index": r"(?:(?:tap|sample) ?)?(?:index|idx)|time(?:[ /(\[].*)?|seconds|unnamed: 0",
    "counter": r"[nikt]|no\.?|nr\.?|t ?[(\[].*",  # An index, if its values count.
    "position": r"(?:tap|sample)s?(?: ?(?:number|no\.?|#))?",  # In a table, likewise.
    "channel": r"left|right|[lr]|(?:ch|channel) ?\d*",
    "part": r"real|re|imag|imaginary|im",
    "frequency": rf"(?:f|freqs?|frequency|frequencies){_HERTZ}|{units.any_of(units.HERTZ)}",
    "decibels": rf"(?:[a-z|()]+ ?){{0,3}}?(?<![a-z])[(\[]?{_DECIBELS}[)\]]?",
    "numerator": _POLYNOMIAL.format("b|num|numerator|feed ?forward"),
    "denominator": _POLYNOMIAL.format("a|den|denom|denominator|feedback"),
    "sections": r"(?:\w+ )?(?:sos|biquads?|iir|poles)(?: ?(?:coef\w*|matrix|sections?|\d+))?",
    "term": r"[abh] ?\d+",
    "taps": r"h|ir|fir|coef\w*|values?|kernel|impulse response",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
IIR = "marks an IIR filter: export an FIR design instead"
AS_SAVED = "every number was read as a tap, as save_taps writes them, but"
LAYOUTS = {"columns": "if each column is a channel", "rows": "if each row is"}


class Reading(NamedTuple):
    taps: Array  # Time is the last axis.
    fs: float | None = None
    warning: str = ""


@lru_cache(256)
def role_of(name: str) -> str:
    words = re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])", " ", name[:40]).lower().strip()
    return str(match.lastgroup) if (match := _ROLE.fullmatch(words)) else ""


@dataclass(frozen=True, eq=False)
class Entry:
    """Numbers under one name. A single number, with no dimensions, is a setting."""

    key: str
    values: Array
    parent: str = ""  # The keys of the structures around it, each followed by a point.
    fault: str = ""  # Why it could not be read, which matters only if it is chosen.

    @classmethod
    def attempt(cls, key: str, read: Callable[[], Array], parent: str = "") -> "Entry":
        try:
            return cls(key, read(), parent)
        except ValueError as error:
            return cls(key, np.full(2, np.nan), parent, str(error))

    @property
    def name(self) -> str:
        """As `array=` spells it."""
        return re.sub(r"[^\w.-]+", "_", self.parent + self.key)[:60]

    @property
    def is_constant(self) -> bool:
        return bool(np.all(self.values == self.values.flat[0]))

    @property
    def role(self) -> str:
        # SR is the right surround speaker as well as a sample rate.
        is_speaker = self.key.lower() == "sr" and self.values.ndim and self.values.real.min() < 100
        return "channel" if is_speaker else role_of(self.key)


def account(
    entries: list[Entry], options: Options, *, columns: bool = False, oriented: bool = False
) -> Reading:
    """Find the taps and the rate among the entries, or raise a ValueError.

    Several arrays are channels if they are a table's `columns`, and otherwise a choice. `oriented`
    says that each array is known to have a row for each channel.
    """
    entries = [entry for entry in entries if entry.values.size]
    if not any(entry.values.ndim for entry in entries) and not objection_to(entries, columns):
        entries += _joined(entries)
    objection = objection_to(entries, columns)
    if objection and not options.array:
        raise ValueError(objection)
    rates = [e for e in entries if e.role == "rate" and (columns or e.is_constant)]
    counts = [e for e in entries if e.role == "count" and e.is_constant]
    arrays = [e for e in entries if e.values.ndim and e not in rates + counts]
    # MATLAB stores a filter of one tap as it does a setting.
    arrays = arrays or [entry for entry in entries if entry.role in ("taps", "numerator")]
    if not arrays:
        raise ValueError("no array of taps was found: expected a list of numbers, such as -0.25")

    feedback = _denominators(entries, columns)
    if options.array:
        arrays, counts = [chosen := _named(arrays, options.array_name)], []
        objection = objection_to(arrays + feedback * (chosen.role == "numerator"), columns)
        rates = [rate for rate in rates if rate.parent == chosen.parent] or rates
    elif feedback and (numerators := [entry for entry in arrays if entry not in feedback]):
        first = feedback[0].values.flat[0]  # Anything after it would have been an objection.
        arrays = [replace(e, values=e.values / first) for e in numerators]
    if not columns:
        axes = [e for e in arrays if e.role in ("index", "counter") and even_step(e.values)]
        arrays = [entry for entry in arrays if entry not in axes] or arrays
    arrays = _with_parts_joined(arrays)
    taps = _stacked(arrays) if columns else _only(arrays, options)
    taps = np.atleast_1d(taps) if columns or oriented else time_last(taps, options)
    for count in counts:
        if count.values.flat[0] not in (taps.shape[-1], taps.size):
            raise ValueError(
                f"{count.key} is {count.values.flat[0]:.12g} but there are {taps.shape[-1]} taps: "
                "export the file again if it was cut short, or else correct that number"
            )
    if not (columns or oriented or arrays[0].role in ("taps", "position", "numerator")):
        objection = objection or lone_section(taps, options)
    return Reading(taps, _rate(rates), objection or _unapplied_scale(entries))


def _unapplied_scale(entries: list[Entry]) -> str:
    for entry in entries:
        match = re.fullmatch(r"(?i)(gain|scale|scaling)(?:_?factor)?|gain_?db|shift", entry.key)
        if match and not entry.values.ndim and entry.values != bool(match[1]):
            return f"{entry.name} is {entry.values:g}, but the taps were read as they are written"
    return ""


def _denominators(entries: list[Entry], columns: bool) -> list[Entry]:
    found = [e for e in entries if e.role == "denominator" and not e.fault]
    keys = "".join(entry.key.lower() for entry in entries if len(entry.key) == 1)
    # Filters are called A, B and C too. So a bare `a` needs a `b`, and the values of a denominator.
    paired = any(e.role == "numerator" for e in entries) and not (columns and "abc" in keys)
    named = [entry for entry in found if re.search("(?i)den|feedback|iir", entry.key)]
    return [e for e in found if e in named or (paired and _is_feedback(e.values, "ab" in keys))]


def _is_feedback(values: Array, is_first: bool) -> bool:
    a = np.trim_zeros(values.ravel().astype(complex), "b")
    if not len(a) or (is_first and len(a) > 2 and np.array_equal(a, a[::-1])):
        return False
    return a[0] == 1 or (len(a) <= 64 and all(abs(a / a[0]) < 1e20) and all(abs(np.roots(a)) < 1))


def objection_to(entries: list[Entry], columns: bool) -> str:
    """Why these entries are something other than FIR taps, if they are."""
    keys = [entry.key.lower() for entry in entries]
    terms = [key for key in keys if role_of(key) == "term"]
    poles = [term for term in terms if term[0] == "a" and term[-1] != "0"]
    if poles and "b" in "".join(terms) and (terms[0][0] == "b" or "a0" in terms):
        return f"{quoted(poles[0])} {IIR}"
    if {"z", "p", "k"} <= set(keys):
        return f"'z, p, k' {IIR}"
    feedback = [e for e in _denominators(entries, columns) if e.values.ravel()[1:].any()]
    for entry in [entry for entry in entries if entry.values.ndim]:
        if entry.role == "sections" or entry in feedback:
            return f"{quoted(entry.key)} {IIR}"
        is_axis = entry.role == "frequency" and np.all(np.diff(entry.values.real) > 0)
        if is_axis and len(entries) > 1:
            return (
                f"{quoted(entry.key)} makes this a frequency response, not taps: "
                "export the impulse response instead"
            )
        if entry.role == "decibels":
            return f"{quoted(entry.key)} {DECIBELS}"
    return ""


def _joined(settings: list[Entry]) -> list[Entry]:
    """Arrays that are written a number at a time: b0, b1... or h[0], h[1]... or a key for each."""
    runs = defaultdict(list)
    for entry in settings:
        name = entry.parent + entry.key
        if match := re.fullmatch(r"(.*?)[.\[(]?([0-9]{1,9})[\])]?(?:\.(\D*))?", name[-99:]):
            runs[match[3] or match[1] or "taps"].append((int(match[2]) - ("(" in name), entry))
    arrays = []
    for key, run in runs.items():
        run.sort(key=lambda numbered: numbered[0])
        for expected, (number, entry) in enumerate(run):
            if number != expected:
                cause = "is given twice" if number < expected else "has no tap just before it"
                raise ValueError(f"{quoted(entry.name)} {cause}: number the taps 0, 1, 2...")
        arrays.append(Entry(key, np.array([entry.values for _, entry in run])))
    return arrays


def _named(arrays: list[Entry], name: str) -> Entry:
    chosen = [e for e in arrays if e.name == name] or [e for e in arrays if e.key == name]
    if len(chosen) != 1:
        cause = f"{len(chosen)} arrays are named" if chosen else "no array is named"
        raise ValueError(f"{cause} {quoted(name)}: choose from {_names(arrays)}")
    return chosen[0]


def _names(arrays: list[Entry]) -> str:
    return ", ".join(entry.name for entry in arrays[:8])


def _with_parts_joined(arrays: list[Entry]) -> list[Entry]:
    """A real and an imaginary part are one array."""
    if [entry.role for entry in arrays] == ["part", "part"]:
        imag, real = sorted(arrays, key=lambda entry: entry.key.lower())
        is_pair = (imag.key[0] + real.key[0]).lower() == "ir" and not (real.fault or imag.fault)
        if is_pair and real.values.shape == imag.values.shape:
            return [replace(real, values=real.values + 1j * imag.values)]
    return arrays


def _stacked(arrays: list[Entry]) -> Array:
    keys, taps = [e.key.lower() for e in arrays], np.vstack([e.values for e in arrays])
    return taps[::-1] if keys in (["right", "left"], ["r", "l"]) else taps


def _only(arrays: list[Entry], options: Options) -> Array:
    if len(arrays) == 1 and arrays[0].fault:
        raise ValueError(arrays[0].fault)
    if len(arrays) == 1:
        return arrays[0].values
    if len({entry.name for entry in arrays}) == 1:
        raise ValueError(f"{arrays[0].name} is defined {len(arrays)} times: keep one")
    likely = [e for e in arrays if e.role in ("taps", "position", "numerator")] or arrays
    readings = {f"array={entry.name}": "if that holds the taps" for entry in likely[:2]}
    raise options.query(f"there are {len(arrays)} arrays ({_names(arrays)})", readings)


def _rate(rates: list[Entry]) -> float | None:
    if not rates:
        return None
    hertz = [rate.values.ravel() * units.hertz_in(rate.key) for rate in rates]
    first, *others = np.unique(np.concatenate(hertz))
    if others or first.imag or not 0 < first.real < np.inf:
        shown = " and ".join(f"{value:g}" for value in (first, *others[-1:]))
        raise ValueError(f"{rates[0].name} is {shown}: give one sample rate above 0, or none")
    return float(first.real)


def query_sections(matrix: Array, options: Options, layout: str) -> None:
    """Query rows of b0, b1, b2, 1, a1, a2, which is how SciPy and MATLAB store an IIR filter."""
    fits = matrix.shape[1:] == (6,) and np.all(matrix[:, 3] == 1) and matrix[:, :3].any(1).all()
    if fits and not is_symmetric(matrix.T):
        raise options.query(
            "six numbers to a row, the fourth always 1, look like the sections of an IIR filter",
            {layout: "if they are FIR taps all the same"},
            "export an FIR design",
        )


def lone_section(taps: Array, options: Options) -> str:
    """A warning if one unnamed filter reads as b0, b1, b2, 1, a1, a2 of stable IIR sections."""
    if options.layout or taps.size != taps.shape[-1] or taps.size % 6 or taps.dtype.kind == "c":
        return ""
    rows = taps.reshape(-1, 6)
    if not (rows[:, 3] == 1).all() or is_symmetric(taps.ravel()):
        return ""
    a1, a2 = rows[:, 4:].T.astype(float)
    is_stable = np.all((abs(a2) <= 1) & (abs(a1) <= 1 + a2))
    if not (is_stable and rows[:, :3].any(1).all() and rows[:, 4:].any()):
        return ""
    doubt = f"{taps.size} taps were read, but they look like an IIR section, b0 b1 b2 1 a1 a2"
    return str(options.query(doubt, {"flat": "if they are FIR taps"}, "export an FIR design"))


def time_last(array: Array, options: Options) -> Array:
    """Orient a stored array, whose rows are the channels unless it looks transposed."""
    if array.ndim > 2 or not array.size:
        raise ValueError(f"the array has shape {array.shape}: give (taps,) or (channels, taps)")
    if options.layout == "flat" or array.ndim < 2 or (1 in array.shape and not options.layout):
        return array.reshape(-1)
    taps = array.T if options.layout == "columns" else array
    query_bank(taps, options)
    return taps[1:] if options.index == "index" else taps


def query_bank(taps: Array, options: Options) -> None:
    """Query a matrix whose rows may not be filters, as far as `options` leave that open."""
    if not options.layout:
        query_sections(taps, options, "rows")
        if (rows := len(taps)) > taps.shape[1]:
            doubt = f"the array has {rows} rows of {taps.shape[1]}, more channels than taps"
            raise options.query(doubt, LAYOUTS)
    counts = (
        len(taps) > 1 and taps.shape[1] > 2 and taps[0, 0] in (0, 1) and even_step(taps[0]) == 1
    )
    if counts and not options.index and has_fractions(taps):
        readings = {"index": "to skip it", "no-index": "to keep it"}
        raise options.query("the first channel counts like an index", readings)
