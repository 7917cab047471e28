"""Putting the replacements into `numpy`, `scipy.signal` and `scipy.ndimage`, and out again."""

import importlib
import sys
import threading
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

import numpy as np

from firlane.compat import _hooks, _state
from firlane.compat._originals import NAMES, Function, StandIn, installed

_SIGNAL, _NDIMAGE = "scipy.signal", "scipy.ndimage"
_WATCHED = (_SIGNAL, _NDIMAGE)
_REPLACEMENTS = {"numpy": "firlane.compat.numpy", _SIGNAL: "firlane.compat.signal"}

_lock = threading.RLock()
_layers: list["Patch"] = []
# Each stand-in serves again, so that a module which imported it is fast under a later patch too.
_stand_ins: dict[tuple[ModuleType, str], StandIn] = {}


class Patch:
    """One call of `patch`. Leaving its `with` block undoes that call and no other."""

    def __init__(self, exact: bool) -> None:
        self._exact = exact

    def __enter__(self) -> "Patch":
        return self

    def __exit__(self, *exception: object) -> None:
        with _lock:
            if self in _layers:
                _remove(self)


def patch(*, exact: bool = False) -> Patch:
    """Put firlane behind NumPy's and SciPy's filtering functions, in every thread.

    It lasts until `unpatch()`, or in `with patch():` until the block ends. Patches nest. Names
    imported earlier, as by `from scipy.signal import lfilter`, keep the original, though
    `savgol_filter` and the filters of `scipy.ndimage` are reached under any name. SciPy is not
    imported: if it is not loaded yet, it is patched as it loads.

    Parameters
    ----------
    exact : bool
        Where the original is a direct sum, keep to one, so that zeros stay zeros and tiny values
        keep their relative accuracy. The filters of `scipy.ndimage` then also sum in double
        precision, in SciPy's order.

    Returns
    -------
    context manager
        Leaving its block undoes this call and no other.

    Raises
    ------
    TypeError
        If `exact` is not True or False.

    Examples
    --------
    >>> import numpy as np
    >>> from firlane.compat import patch
    >>> with patch():
    ...     y = np.convolve(np.ones(5000), np.ones(100))
    >>> float(y.max())
    100.0
    """
    if not isinstance(exact, bool):
        raise TypeError(f"exact must be True or False, not {exact!r}")
    layer = Patch(exact)
    for name in _WATCHED:
        if sys.modules.get(name) is not None:
            importlib.import_module(name)  # Waits for any thread that is still importing it.
    with _lock:
        _layers.append(layer)
        _state.patched = _state.Options(_state.patched.exact or exact)
        _install(np)
        for name in _WATCHED:
            if sys.modules.get(name) is not None:
                _install(sys.modules[name])
            elif _WATCHER not in sys.meta_path:
                sys.meta_path.insert(0, _WATCHER)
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
            _remove(_layers[-1])


def _install(module: ModuleType) -> None:
    target = module.__name__
    for home, name, hook in _hooks.available(target):
        if (home, name) not in installed:
            installed[home, name] = hook
            setattr(home, name, hook)
    for name in NAMES.get(target, ()):
        if (module, name) in installed:
            continue
        stand_in = _stand_ins.get((module, name))
        if stand_in is None or stand_in != getattr(module, name):
            stand_in = _stand_ins[module, name] = StandIn(getattr(module, name), f"{target}:{name}")
        stand_in.target = _replacement(target, stand_in, name)
        installed[module, name] = stand_in
        setattr(module, name, stand_in)


def _replacement(target: str, stand_in: StandIn, name: str) -> Function:
    """Our function, found at its first call: its module may be what is importing SciPy now."""
    if name in (loaded := getattr(sys.modules.get(_REPLACEMENTS[target]), "__dict__", {})):
        return cast(Function, loaded[name])

    def first_call(*args: Any, **kwargs: Any) -> Any:
        function = getattr(importlib.import_module(_REPLACEMENTS[target]), name)
        with _lock:
            if stand_in.target is first_call:
                stand_in.target = function
        return function(*args, **kwargs)

    return first_call


def _remove(layer: Patch) -> None:
    _layers.remove(layer)
    _state.patched = _state.Options(any(other._exact for other in _layers))
    if _layers:
        return
    if _WATCHER in sys.meta_path:
        sys.meta_path.remove(_WATCHER)
    for (module, name), stand_in in installed.items():
        if isinstance(stand_in, StandIn):
            stand_in.target = stand_in.__wrapped__
        # Someone who has replaced it since will restore it, and by then it is harmless.
        if vars(module).get(name, module) is stand_in:
            setattr(module, name, stand_in.__wrapped__)
    installed.clear()


class _PatchingLoader(Loader):
    """Steps aside for the real loader, then patches what it has loaded."""

    def __init__(self, spec: ModuleSpec, loader: Loader) -> None:
        self._spec, self._loader = spec, loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        with _lock:
            if _layers and sys.modules.get(self._spec.name) is module:
                _install(module)


class _Watcher:
    """Sees SciPy's modules being imported, which takes too long to do on the off chance."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _WATCHED or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _PatchingLoader(spec, spec.loader)
                return spec
        return None


_WATCHER = _Watcher()
