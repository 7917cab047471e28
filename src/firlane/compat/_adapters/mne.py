"""MNE's FIR filtering, all of which ends in the one loop `mne.filter._overlap_add_filter`.

MNE still designs the filter, logs it and warns about it. The loop pads each picked row by one
sample less than the shorter of the row and the filter, with zeros beyond that.
"""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from firlane._engine import MAX_TAPS, padded
from firlane._filtering.convolution import convolve_window
from firlane._support.types import Array
from firlane.compat import _reasons, _state
from firlane.compat._replacement import Replacement, chirp

# By name, so that tools which freeze a program do not take MNE for a dependency of ours.
_mne = importlib.import_module("mne.filter")


def _reflect_padding() -> str:
    """What MNE means by "reflect": a mirror in 1.9, and a half turn in 1.13."""
    try:
        first = _mne._smart_pad(np.array([1.0, 2.0, 4.0]), (1, 1), "reflect")[0]
    except Exception:  # MNE has changed again, and the check on first use will judge.
        return "odd"
    return "reflect" if first == 2 else "odd"


_PHASES = ("zero", "zero-double", "minimum", "minimum-half", "linear")
# MNE's names for the paddings that the engine has. The others are those of `np.pad`.
_PADDINGS = {"reflect_limited": "odd", "reflect": _reflect_padding(), "constant": "zeros"}
_PADDINGS |= {name: name for name in ("edge", "symmetric", "wrap")}
_BY_NUMPY = ("linear_ramp", "maximum", "mean", "median", "minimum")
# Rows that must be gathered or padded first go in groups of about this many samples: 2 MB.
_GROUP = 1 << 18


def _rule(
    x: Any, h: Any, n_fft: Any, phase: Any, picks: Any, n_jobs: Any, copy: Any, pad: Any
) -> tuple[Any, ...] | str:
    if type(x) not in (np.ndarray, np.memmap) or type(h) is not np.ndarray:
        return _reasons.FOREIGN
    if isinstance(n_jobs, str):
        return _reasons.CUDA
    if not x.size or h.size < 2:
        return _reasons.NO_FILTERING
    if (
        (x.dtype, h.dtype, h.ndim, n_fft) != (np.float64, np.float64, 1, None)
        or phase not in _PHASES
        or (phase == "zero" and h.size % 2 == 0)
        or not (pad in _PADDINGS or pad in _BY_NUMPY)
        or not (copy is True or x.flags.writeable)
    ):
        return _reasons.ARGUMENTS
    if 2 * h.size > MAX_TAPS or not np.isfinite(h).all():
        return _reasons.BEYOND_LIMITS
    rows = np.asarray(x).reshape(-1, x.shape[-1])
    if copy is not True and not np.may_share_memory(rows, x):
        return _reasons.ARGUMENTS
    # MNE's own reading of `picks`, on a stand-in for the data that it may reshape.
    outline = np.broadcast_to(0.0, (*x.shape[:-1], 1))
    chosen = _mne._prep_for_filtering(outline, True, picks)[2]
    in_order = np.unique(chosen)
    if not 0 < len(in_order) == len(chosen):  # MNE filters a repeated row once or more, by n_jobs.
        return _reasons.ARGUMENTS
    groups = list(_groups(in_order, x.shape[-1]))
    with np.errstate(all="ignore"):
        if not all(np.isfinite(np.add.reduce(rows[group], None)) for group in groups):
            return _reasons.NOT_FINITE
    return x, h, phase, groups, n_jobs, copy is True, pad


def _groups(picks: Array, length: int) -> Iterator[slice | Array]:
    """The picked rows, as slices where they lie evenly."""
    size = max(_GROUP // length, 1)
    if picks[-1] - picks[0] == len(picks) - 1:
        yield slice(picks[0], picks[-1] + 1)
    elif size < 16:  # Rows this long are worth a call for each run of neighbours.
        for run in np.split(picks, np.flatnonzero(np.diff(picks) > 1) + 1):
            yield slice(run[0], run[-1] + 1)
    else:
        yield from (picks[first : first + size] for first in range(0, len(picks), size))


def _filter(
    x: Array, h: Array, phase: str, groups: list[Any], n_jobs: Any, copy: bool, pad: str
) -> Array:
    workers, length = _state.current().workers, x.shape[-1]
    if n_jobs is not None:  # MNE checks it and counts the jobs, which become threads.
        workers = max(workers, _mne.parallel_func(len, n_jobs)[2])
    margin = min(len(h), length) - 1
    if phase == "zero-double":
        h = convolve_window(h, h[::-1], 0, 2 * len(h) - 1, 0, "auto", 1, None, True)
    delay = (len(h) - 1) // 2 if phase.startswith("zero") else 0
    padding = _PADDINGS.get(pad)

    def window(rows: Array, start: int, out: Array | None, beyond: str = "zeros") -> Array:
        return convolve_window(rows, h, start, length, 1, "auto", workers, out, False, beyond)

    def into(rows: Array, out: Array) -> Array:
        if padding == "zeros" or (padding and len(h) - 1 - delay <= margin):
            return window(rows, delay, out, padding)
        size = max(_GROUP // length, workers)
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            if padding:
                longer = padded(some, -margin, length + margin, 1, padding)
            else:
                longer = np.pad(some, [(0, 0), (margin, margin)], pad)  # type: ignore[call-overload]
            window(longer, delay + margin, out[first : first + size])
        return out

    source = np.asarray(x).reshape(-1, length)
    is_whole = type(groups[0]) is slice and len(source[groups[0]]) == len(source)
    y = x if not copy else np.empty_like(x, order="C") if is_whole else x.copy()
    target = np.asarray(y).reshape(-1, length)
    for group in groups:
        if type(group) is slice:
            into(source[group], target[group])
        else:
            gathered = source[group]
            target[group] = into(gathered, gathered)
    return y


def _probes() -> list[tuple[Any, ...]]:
    """Each phase and each of the engine's paddings, on rows longer and shorter than the filter."""
    pads = [*_PADDINGS, "mean"]
    return [
        (chirp(2, 40 if k % 2 else 9), chirp(11), None, _PHASES[k % 5], [1], None, True, pad)
        for k, pad in enumerate([*pads, *pads[:2]])
    ]


REPLACEMENTS = {
    "_overlap_add_filter": Replacement(
        "mne.overlap_add", "x h n_fft phase picks n_jobs copy pad", _rule, _filter, _probes
    )
}
