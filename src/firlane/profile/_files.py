"""Profiles as JSON, which loads again, and as CSV.

Version 2 adds the fields of `_JOBS`. Version 3 adds those of `_OPTIONS`, integer types, and a
crossover's `of`. A field that has its default is left out, and a profile is written in the oldest
version that holds it, so that earlier releases read what they can.
"""

import csv
import dataclasses
import json
import os
import types
import typing
from typing import Any

from firlane._support.atomic import replacing

from ._one_shot import NP_CONVOLVE, SCIPY_CALLS
from ._records import OUR_NAMES, SEARCHES, Measurements
from ._samples import DTYPES, FLOAT_DTYPES, Samples
from ._streams import METHODS, NUMPY, RESAMPLING_METHODS, SCIPY

_FORMAT = "firlane-profile"
_VERSION = 3
# Each job's field, and the CSV columns of its two numbers.
_JOBS = {"matrix": ("inputs", "outputs"), "resample": ("up", "down")}
_OPTIONS = ("one_shot", "interleaved", "out_dtype", "contenders")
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


def _version_for(profile: Measurements) -> int:
    if profile.dtype not in FLOAT_DTYPES or any(getattr(profile, name) for name in _OPTIONS):
        return 3
    return 2 if profile.matrix or profile.resample else 1


def write_json(profile: Measurements, path: str | os.PathLike[str]) -> None:
    fields = dataclasses.asdict(profile)
    fields = {name: v for name, v in fields.items() if v or name not in (*_JOBS, *_OPTIONS)}
    for found in fields["crossovers"]:
        if found["of"] == "direct":
            del found["of"]
    document = {"format": _FORMAT, "version": _version_for(profile), **fields}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def write_csv(profile: Measurements, path: str | os.PathLike[str]) -> None:
    titles = [title for name, pair in _JOBS.items() if getattr(profile, name) for title in pair]
    job: list[Any] = [*(profile.matrix or profile.resample or ())]
    if _version_for(profile) == 3:
        titles += ["job", "layout", "out_dtype"]
        job.append("one-shot" if profile.one_shot else "stream")
        job.append("interleaved" if profile.interleaved else "planar")
        job.append(Samples(profile.dtype, profile.out_dtype).result.name)
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*_CSV_COLUMNS, *titles])
        for cell in profile.cells:
            for method, seconds in cell.seconds.items():
                case = cell.block, cell.taps, profile.dtype, profile.channels, _as_text(method)
                if seconds is None:
                    writer.writerow([*case, "skipped", "", "", "", "", *job])
                    continue
                per_sample = seconds * 1e9 / (cell.block * profile.channels)
                load = None if profile.fs is None else cell.load(profile.fs, method)
                figures = seconds, per_sample, cell.gain(method), load
                writer.writerow(
                    [*case, "timed", *("" if f is None else f"{f:.6g}" for f in figures), *job]
                )


def _as_text(name: str) -> str:
    """Keep a spreadsheet from reading a contender's name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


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
        fields = [
            field
            for field in dataclasses.fields(kind)
            if field.name in value or field.default is dataclasses.MISSING
        ]
        return kind(
            **{f.name: _decode(f.type, value.get(f.name), f"{place}.{f.name}") for f in fields}
        )
    if kind is float:
        _require(type(value) in (int, float) and 1e-30 < value < 1e30, place)
        return float(value)
    _require(type(value) is kind, place)
    _require(value.isprintable() if kind is str else 0 <= value < 1 << 48, place)
    return value


def _check(profile: Measurements) -> None:
    """Refuse values of the right types that the profiler would never write."""
    _require(profile.dtype in DTYPES, "profile.dtype")
    _require(profile.out_dtype in (None, *DTYPES), "profile.out_dtype")
    _require(not OUR_NAMES & {*profile.contenders}, "profile.contenders")
    _require(profile.channels > 0, "profile.channels")
    for name in _JOBS:
        pair = getattr(profile, name)
        _require(pair is None or (len(pair) == 2 and min(pair) > 0), f"profile.{name}")
    jobs = profile.matrix, profile.resample, profile.one_shot
    _require(
        sum(map(bool, jobs)) <= 1, "profile.resample" if profile.resample else "profile.matrix"
    )
    methods = {*(RESAMPLING_METHODS if profile.resample else METHODS)}
    always = {*methods, NUMPY, *profile.contenders}
    skippable = {"direct", "partitioned", "lfilter", NP_CONVOLVE, *profile.contenders}
    peers = {*(SCIPY_CALLS if profile.one_shot else SCIPY)}
    for index, cell in enumerate(profile.cells):
        _require(
            min(cell.block, cell.taps) > 0
            and cell.chosen in methods - {"auto"}
            and set(cell.seconds) in (always, always | peers)
            and cell.seconds.keys() == profile.cells[0].seconds.keys()
            and cell.seconds.keys() - cell.timed.keys() <= skippable,
            f"profile.cells[{index}]",
        )
    blocks = profile.blocks
    for index, found in enumerate(profile.crossovers):
        located = bool(found.taps and found.low and found.high)
        _require(
            found.block in blocks
            and SEARCHES.get(found.rival) == found.of
            and (found.always in (found.of, found.rival) if found.taps is None else located),
            f"profile.crossovers[{index}]",
        )
    _require(profile.fs is not None or not profile.real_time_limits, "profile.fs")
