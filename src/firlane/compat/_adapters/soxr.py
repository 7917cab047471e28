"""soxr, in whose place `approximate` puts `firlane.compat.soxr`. librosa resamples with it."""

import functools
import importlib
import inspect
from typing import Any

import numpy as np

from firlane._support.types import Array
from firlane.compat import _reasons, _state
from firlane.compat import soxr as ours
from firlane.compat._gate import Gate
from firlane.compat._originals import Function, originals_in
from firlane.compat._replacement import Replacement, chirp

# A hundredth of the peak: ten times what the imitation differs by, and a third of what another
# good filter does.
_TOLERANCE = 0.01


def _probe() -> Array:
    """It fades in, as the two differ most where a signal starts abruptly."""
    return (chirp(500) * np.hanning(500)).astype(np.float32)


def _rule(*arguments: Any) -> tuple[Any, ...] | str:
    # A plain patch puts this here for the report alone, which must change no result.
    is_wanted = _state.patched.approximate and _state.current().approximate
    return arguments if is_wanted else _reasons.NOT_APPROXIMATE


def _imitating(function: Function) -> Function:
    def work(*arguments: Any) -> Any:
        try:
            result = function(*arguments)
        except Exception:  # The error is then soxr's own.
            return _reasons.ARGUMENTS
        _remark()
        return result

    return work


def _remark() -> None:
    if _state.tally is not None:
        _state.tally.remark(_reasons.IMITATED)


def _stream_class(theirs: Any, address: str) -> type:
    """A class whose calls make our streams. To `isinstance`, and as a base class, it is soxr's."""

    class Imitation(ours.ResampleStream, theirs):  # type: ignore[misc]
        pass

    def drained(kind: Any) -> Function:
        def drain(*args: Any, **kwargs: Any) -> Any:
            stream = kind(*args, **kwargs)
            return stream.resample_chunk(_probe(), last=True)

        return functools.wraps(theirs, updated=())(drain)

    # Streams cannot be compared, so the check is that of what they put out.
    signature = inspect.signature(theirs)
    parameters = " ".join(name for name in _STREAM if name in signature.parameters)
    fields = "soxr.ResampleStream", parameters, _rule
    checked = Replacement(*fields, drained(Imitation), lambda: [(3, 2, 1)], tolerance=_TOLERANCE)
    make = Replacement(*fields, _imitating(Imitation), list)(theirs, address)
    make.check = checked(drained(theirs), address).check

    class Theirs(type):
        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            if cls is not stand_in:
                return super().__call__(*args, **kwargs)
            stream = make(*args, **kwargs)
            if _state.tally is not None:
                reason = make.objection or _reasons.NOT_APPROXIMATE
                _count_chunks(stream, "" if type(stream) is Imitation else reason)
            return stream

        def __instancecheck__(cls, instance: object) -> bool:
            return type.__instancecheck__(theirs if cls is stand_in else cls, instance)

        def __subclasscheck__(cls, other: type) -> bool:
            return type.__subclasscheck__(theirs if cls is stand_in else cls, other)

    names = {"__module__": theirs.__module__, "__doc__": theirs.__doc__, "__wrapped__": theirs}
    stand_in = Theirs(theirs.__name__, (theirs,), {**names, "__signature__": signature})
    return stand_in


def _count_chunks(stream: Any, reason: str) -> None:
    """A stream's time is in its chunks, so the report needs those."""
    resample_chunk = stream.resample_chunk

    def work(x: Any, last: Any) -> Any:
        _remark()
        return resample_chunk(x, last)

    label, parameters = "soxr.ResampleStream.resample_chunk", ("x", "last")
    stream.resample_chunk = Gate(
        resample_chunk, label, lambda *given: reason or given, work, parameters, (False,)
    )


# Old releases lack the last.
_STREAM = ("in_rate", "out_rate", "num_channels", "dtype", "quality", "vr")

REPLACEMENTS = {
    "resample": Replacement(
        "soxr.resample",
        "x in_rate out_rate quality",
        _rule,
        _imitating(ours.resample),
        lambda: [(_probe(), 3, 2), (_probe().astype(float), 1, 2, "VHQ")],
        tolerance=_TOLERANCE,
    ),
    "ResampleStream": _stream_class,
}

__getattr__ = originals_in(importlib.import_module("soxr"))
