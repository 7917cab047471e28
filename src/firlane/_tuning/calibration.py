"""The calibration file: the planner's costs as fitted on this machine.

It is JSON, with costs keyed by CPU, instruction set, precision and term:

    {"format": "firlane-calibration", "version": 1,
     "cpus": {CPU: {"avx2": {"float32": {TERM: nanoseconds, ...}, "float64": {...}}}}}

Reading is part of start-up, so `json` is imported only once a file is found.
"""

import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

# precision -> term -> nanoseconds
Costs = Mapping[str, Mapping[str, float]]

_FORMAT = "firlane-calibration"
_VERSION = 1
_MAX_BYTES = 1 << 20
_MAX_COST = 1e9
_OPENING = b'{"format":"firlane-calibration"'

_warned_about: set[str] = set()


class _UnusableError(Exception):
    """The file cannot be used. The message completes the sentence "The file ...".

    A `replaceable` one is ours and holds nothing that this firlane would lose by saving to it.
    """

    def __init__(self, reason: str, *, replaceable: bool = False) -> None:
        super().__init__(reason)
        self.replaceable = replaceable


def path() -> str:
    """FIRLANE_CALIBRATION, or else the file in the user's cache folder."""
    return os.environ.get("FIRLANE_CALIBRATION") or _default_path()


def _default_path() -> str:
    if sys.platform == "win32":
        cache = os.environ.get("LOCALAPPDATA") or os.path.expanduser(r"~\AppData\Local")
    elif sys.platform == "darwin":
        cache = os.path.expanduser("~/Library/Caches")
    else:
        cache = os.environ.get("XDG_CACHE_HOME", "")
        cache = cache if os.path.isabs(cache) else os.path.expanduser("~/.cache")
    return os.path.join(cache, "firlane", "calibration.json")


def load(cpu: str, instruction_set: str, built_in: Costs) -> tuple[Costs, str]:
    """The costs to plan with, and a few words on where they are from.

    A file that is there but cannot be used gives one warning.
    """
    file = path()
    try:
        cpus = _read(file)
        if cpus is None:
            return built_in, "built-in"
        if cpu not in cpus:
            raise _UnusableError("was made on another CPU", replaceable=True)
        saved = cpus[cpu].get(instruction_set)
        if saved is None and instruction_set == "neon":  # which firlane 0.1 saves as "baseline"
            saved = cpus[cpu].get("baseline")
        if saved is None:
            return built_in, f"built-in ({file} has nothing for {instruction_set})"
        costs = {name: _completed(saved.get(name, {}), terms) for name, terms in built_in.items()}
    except _UnusableError as reason:
        if file not in _warned_about:
            _warned_about.add(file)
            advice = (
                "remove the file, or make a new one with `firlane profile --save`"
                if reason.replaceable
                else "move it away, or set FIRLANE_CALIBRATION to another file"
            )
            warnings.warn(
                f"the calibration file {file} {reason}, so firlane plans with its built-in model: "
                + advice,
                stacklevel=2,
            )
        return built_in, f"built-in ({file} {reason})"
    return costs, file


def _completed(saved: Mapping[str, float], built_in: Mapping[str, float]) -> dict[str, float]:
    """A cost for each term of `built_in`.

    A term that is newer than the calibration gets its built-in cost, scaled by how the saved
    costs typically compare with the built-in ones.
    """
    ratios = sorted(
        saved[term] / cost for term, cost in built_in.items() if cost and saved.get(term)
    )
    if not ratios:
        raise _UnusableError("was made by another version of firlane", replaceable=True)
    scale = ratios[len(ratios) // 2]
    return {**{term: scale * cost for term, cost in built_in.items()}, **saved}


def _read(file: str) -> dict[str, Any] | None:
    """The file's costs by CPU, or None if there is no file."""
    if not os.path.exists(file) or file == os.devnull:
        return None
    if not os.path.isfile(file):  # Opening a pipe could block for ever.
        raise _UnusableError("is not a regular file")
    try:
        with open(file, "rb") as stream:
            data = stream.read(_MAX_BYTES)
    except OSError as error:
        raise _UnusableError(f"cannot be read ({error.strerror})") from None

    import json

    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        # A crash can cut a file short anywhere, or leave it full of zeros.
        cut_short = _OPENING.startswith(b"".join(data.rstrip(b"\0").split()))
        if cut_short or _FORMAT.encode() in data[:64] or file == _default_path():
            raise _UnusableError("is damaged", replaceable=True)
        raise _UnusableError("is not a firlane calibration")
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise _UnusableError("was made by a newer firlane")
    if version != _VERSION or not _holds_costs(document.get("cpus"), depth=4):
        raise _UnusableError("is damaged", replaceable=True)
    return dict(document["cpus"])


def _holds_costs(value: Any, depth: int) -> bool:
    """Whether `value` is dictionaries `depth` deep, whose leaves are possible costs."""
    if depth == 0:
        return type(value) in (int, float) and 0 <= value < _MAX_COST
    if not isinstance(value, dict) or not all(_holds_costs(v, depth - 1) for v in value.values()):
        return False
    return depth > 1 or any(value.values())


def prepare_to_save(file: str) -> dict[str, Any]:
    """Make the file's folder, and return the costs that the file holds.

    Refuses a file that cannot be written, or that it would be wrong to overwrite.
    """
    try:
        if file == os.devnull:
            raise _UnusableError("keeps nothing")
        cpus = _read(file) or {}
    except _UnusableError as reason:
        if not reason.replaceable:
            raise ValueError(
                f"{file} {reason}, so it is left alone: set FIRLANE_CALIBRATION to another file"
            ) from None
        cpus = {}
    folder = os.path.dirname(os.path.realpath(file))
    os.makedirs(folder, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} is read-only: set FIRLANE_CALIBRATION to a file elsewhere")
    return cpus


def save(file: str, cpu: str, instruction_set: str, costs: Costs) -> None:
    """Put `costs` in the file, atomically, beside those of other CPUs and instruction sets."""
    import json

    from firlane._support.atomic import replacing

    cpus = prepare_to_save(file)
    cpus.setdefault(cpu, {})[instruction_set] = costs
    document = {"format": _FORMAT, "version": _VERSION, "cpus": cpus}
    with replacing(file) as temporary:
        temporary.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
