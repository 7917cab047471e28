"""Putting the adapters' replacements into their libraries, and taking them out again."""

import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from firlane.compat import _state, _tally
from firlane.compat._adapters import ADAPTERS, Adapter, adapter_for
from firlane.compat._imports import Watcher, is_loading
from firlane.compat._originals import StandIn, installed, keep_picklable, original

_lock = threading.RLock()
_layers: list["Patch"] = []
# By name and the original's id. Each serves again, so that a module which imported it is fast
# under a later patch too.
_made: dict[tuple[str, int], Any] = {}
# For each adapter that is in place, by its module: what is to be undone besides the replacing.
_in_place: dict[str, list[Callable[[], None]]] = {}

_tally.go_betweens = tuple(name for adapter in ADAPTERS for name in adapter.go_betweens)


class Patch:
    """One call of `patch`. Leaving its `with` block undoes that call and no other."""

    def __init__(self, options: _state.Options) -> None:
        self._options = options

    def __enter__(self) -> "Patch":
        return self

    def __exit__(self, *exception: object) -> None:
        with _lock:
            if self in _layers:
                _layers.remove(self)
                _follow_layers()


def patch(*, exact: bool = False, approximate: bool = False, workers: int = 1) -> Patch:
    """Put firlane behind the filtering of NumPy, SciPy, MNE and torchaudio, in every thread.

    It lasts until `unpatch()`, or in `with patch():` until the block ends. Names imported earlier,
    as by `from scipy.signal import lfilter`, keep the original, though `savgol_filter`, the filters
    of `scipy.ndimage` and MNE, and torchaudio's transforms are reached under any name. No library
    is imported: one that is not loaded yet is patched as it loads.

    Patches nest. An option holds while any patch that asked for it lasts, `exact` overrides
    `approximate`, and the largest `workers` counts.

    Parameters
    ----------
    exact : bool
        Where the original is a direct sum, keep to one, so that zeros stay zeros and tiny values
        keep their relative accuracy. The filters of `scipy.ndimage` then also sum in double
        precision, in SciPy's order.
    approximate : bool
        Let results differ from the original's by more than their last bits: a direct sum may go by
        FFT, and `firlane.compat.soxr` takes the place of soxr, which librosa resamples with.

        .. versionadded:: 0.2.0
    workers : int
        The most threads that a large call may use, or -1 for all cores.

        .. versionadded:: 0.2.0

    Returns
    -------
    context manager
        Leaving its block undoes this call and no other.

    Raises
    ------
    TypeError
        If `exact` or `approximate` is not True or False, or `workers` is not a whole number.
    ValueError
        If both `exact` and `approximate` are set, or `workers` is neither positive nor -1.

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import patch
    >>> with patch():
    ...     y = np.convolve(np.ones(5000), np.ones(100))
    >>> float(y.max())
    100.0
    """
    layer = Patch(_state.checked(exact, approximate, workers))
    try:
        with _lock:
            _layers.append(layer)
            _follow_layers()
        for adapter in ADAPTERS:
            if is_loading(adapter.module) and adapter.module not in _abandoned:
                __import__(adapter.module)  # Waits for any other thread that is importing it.
                if not is_loading(adapter.module):
                    loaded(adapter.module)
    except BaseException:
        layer.__exit__()
        raise
    return layer


def unpatch() -> None:
    """Undo the latest `patch()` still in force. With none in force, do nothing.

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import patch, unpatch
    >>> original = np.convolve
    >>> _ = patch()
    >>> unpatch()
    >>> np.convolve is original
    True
    """
    with _lock:
        if _layers:
            _layers[-1].__exit__()


def loaded(module: str) -> None:
    """Patch a library that has just been imported, or reloaded."""
    with _lock:
        if _is_wanted(adapter := adapter_for(module)):
            _take_out(adapter)
            _put_in(adapter)


_watcher = Watcher({adapter.module for adapter in ADAPTERS}, loaded)


def _follow_layers() -> None:
    options = [layer._options for layer in _layers]
    exact = any(each.exact for each in options)
    approximate = not exact and any(each.approximate for each in options)
    _state.patched = _state.Options(exact, approximate, max([1, *(o.workers for o in options)]))
    _watcher.turn(bool(_layers))
    for adapter in ADAPTERS:
        if not _is_wanted(adapter):
            _take_out(adapter)
        elif adapter.module not in _in_place and not is_loading(adapter.module):
            _put_in(adapter)


def _is_wanted(adapter: Adapter) -> bool:
    # The report has to see a library's calls to say what `approximate` would reach.
    is_allowed = _state.patched.approximate or _state.tally or not adapter.needs_approximate
    return bool(_layers and is_allowed and sys.modules.get(adapter.module))


def _put_in(adapter: Adapter) -> None:
    places, undoings = list(adapter.places()), []
    try:
        for home, name in places:
            if (key := (name, id(original(home, name)))) not in _made:
                _made[key] = adapter.replacement(home, name)
    except Exception as error:  # The library has changed, or the program has a namesake of it.
        _note(f"firlane stood aside for {adapter.module}: {error!r}")
        return
    for home, name in places:
        installed[home, name] = replacement = _made[name, id(original(home, name))]
        undoings.append(keep_picklable(home, name, adapter.load().__name__))
        if isinstance(replacement, StandIn):
            replacement.active = True
        setattr(home, name, replacement)
    _in_place[adapter.module] = undoings
    found = {f"{home.__name__}.{name}" for home, name in places}
    for module, names in adapter.replaces.items():
        for missing in {f"{module}.{name}" for name in names.split()} - found:
            _note(f"firlane stood aside for {missing}, which the library no longer has")


def _take_out(adapter: Adapter) -> None:
    for (home, name), replacement in list(installed.items()):
        if home.__name__ in adapter.replaces:
            if isinstance(replacement, StandIn):
                replacement.active = False
            # Someone who has replaced it since will restore it, and by then it is harmless.
            if vars(home).get(name, home) is replacement:
                setattr(home, name, replacement.__wrapped__)
            del installed[home, name]
    for undo in _in_place.pop(adapter.module, ()):
        undo()


def _note(text: str) -> None:
    if _state.tally is not None:
        _state.tally.notes.add(text)


# A fork waits this long for a thread that is patching, which may be importing an adapter. The
# child has none of the parent's threads, so it could never finish that import, or any other.
_FORK_PATIENCE = 3.0
_forking = threading.local()
_abandoned: set[str] = set()


def _before_fork() -> None:
    _forking.has_lock = _lock.acquire(timeout=_FORK_PATIENCE)


def _in_parent() -> None:
    if getattr(_forking, "has_lock", False):
        _lock.release()


def _in_child() -> None:
    global _lock
    _lock = threading.RLock()
    _abandoned.update(adapter.module for adapter in ADAPTERS if is_loading(adapter.module))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
