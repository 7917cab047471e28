"""Profiles as JSON, which loads again, and as CSV.

Version 2 adds the fields of `_JOBS`. A profile of one filter has neither, so it is written as
version 1, which earlier releases read.
"""

import csv
import dataclasses
import json
import os
import types
import typing
from typing import Any

from firlane._support.atomic import replacing

from ._records import RIVALS, Measurements
from ._streams import DTYPES, METHODS, NUMPY, RESAMPLING_METHODS, SCIPY

_FORMAT = "firlane-profile"
_VERSION = 2
# Each job's field, and the CSV columns of its two numbers.
_JOBS = {"matrix": ("inputs", "outputs"), "resample": ("up", "down")}
_MAX_BYTES = 1 << 24
_CSV_COLUMNS = (
    "block",
    "taps",
    "dtype",
    "channels",
    "method",
    "status",
    "seconds_per_call",
    "ns_per_sample",
    "gain_over_numpy",
    "load",
)


def write_json(profile: Measurements, path: str | os.PathLike[str]) -> None:
    fields = dataclasses.asdict(profile)
    fields = {name: value for name, value in fields.items() if name not in _JOBS or value}
    document = {"format": _FORMAT, "version": 2 if _JOBS.keys() & fields else 1, **fields}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def write_csv(profile: Measurements, path: str | os.PathLike[str]) -> None:
    titles = [title for name, pair in _JOBS.items() if getattr(profile, name) for title in pair]
    job = profile.matrix or profile.resample or ()
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*_CSV_COLUMNS, *titles])
        for cell in profile.cells:
            for method, seconds in cell.seconds.items():
                case = cell.block, cell.taps, profile.dtype, profile.channels, method
                if seconds is None:
                    writer.writerow([*case, "skipped", "", "", "", "", *job])
                    continue
                per_sample = seconds * 1e9 / (cell.block * profile.channels)
                load = None if profile.fs is None else cell.load(profile.fs, method)
                figures = seconds, per_sample, cell.gain(method), load
                writer.writerow(
                    [*case, "timed", *("" if f is None else f"{f:.6g}" for f in figures), *job]
                )


def read_json(path: str | os.PathLike[str]) -> Measurements:
    name = os.fspath(path)
    with open(name, "rb") as file:
        data = file.read(_MAX_BYTES + 1)
    try:
        document = json.loads(data) if len(data) <= _MAX_BYTES else None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f"{name} is not a firlane profile: make one with `firlane profile --json`")
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this firlane reads up to {_VERSION}: "
            "upgrade firlane"
        )
    try:
        _require(version in range(1, _VERSION + 1), "version")
        profile: Measurements = _decode(Measurements, document, "profile")
        _check(profile)
    except ValueError as error:
        raise ValueError(f"{name} is damaged ({error}): measure it again") from None
    return profile


def _require(condition: bool, place: str) -> None:
    if not condition:
        raise ValueError(f"{place} is missing or wrong")


def _decode(kind: Any, value: Any, place: str) -> Any:
    """Build the annotated type `kind` from its JSON form. Unknown fields are left out."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _decode(parts[0], value, place)
    if origin is tuple:
        _require(isinstance(value, list), place)
        return tuple(_decode(parts[0], item, f"{place}[{i}]") for i, item in enumerate(value))
    if origin is dict:
        _require(isinstance(value, dict), place)
        return {_decode(str, k, place): _decode(parts[1], v, place) for k, v in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        _require(isinstance(value, dict), place)
        fields = dataclasses.fields(kind)
        return kind(*(_decode(f.type, value.get(f.name), f"{place}.{f.name}") for f in fields))
    if kind is float:
        _require(type(value) in (int, float) and 1e-30 < value < 1e30, place)
        return float(value)
    _require(type(value) is kind, place)
    _require(value.isprintable() if kind is str else 0 <= value < 1 << 48, place)
    return value


def _check(profile: Measurements) -> None:
    """Refuse values of the right types that the profiler would never write."""
    _require(profile.dtype in DTYPES, "profile.dtype")
    _require(profile.channels > 0, "profile.channels")
    for name in _JOBS:
        pair = getattr(profile, name)
        _require(pair is None or (len(pair) == 2 and min(pair) > 0), f"profile.{name}")
    _require(not (profile.matrix and profile.resample), "profile.resample")
    methods = {*(RESAMPLING_METHODS if profile.resample else METHODS)}
    for index, cell in enumerate(profile.cells):
        _require(
            min(cell.block, cell.taps) > 0
            and cell.chosen in methods - {"auto"}
            and {*methods, NUMPY} <= set(cell.seconds) <= {*methods, NUMPY, *SCIPY}
            and {*methods, NUMPY} - {"direct", "partitioned"} <= set(cell.timed),
            f"profile.cells[{index}]",
        )
    blocks = profile.blocks
    for index, found in enumerate(profile.crossovers):
        located = bool(found.taps and found.low and found.high)
        _require(
            found.block in blocks
            and found.rival in RIVALS
            and (found.always in ("direct", found.rival) if found.taps is None else located),
            f"profile.crossovers[{index}]",
        )
    _require(profile.fs is not None or not profile.real_time_limits, "profile.fs")
