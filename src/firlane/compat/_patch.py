"""Putting the replacements into `numpy` and `scipy.signal`, and taking them out again."""

import importlib
import sys
import threading
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from firlane.compat import _state
from firlane.compat._originals import NAMES, Function, StandIn, installed

_SIGNAL = "scipy.signal"
_REPLACEMENTS = {"numpy": "firlane.compat.numpy", _SIGNAL: "firlane.compat.signal"}

_lock = threading.RLock()
_layers: list["Patch"] = []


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
    imported earlier, as by `from scipy.signal import lfilter`, keep the original. SciPy is not
    imported: if it is not loaded yet, it is patched as it loads.

    With `exact=True`, functions whose originals use the direct form keep to it, so that zeros
    stay zeros and tiny values keep their relative accuracy.
    """
    if not isinstance(exact, bool):
        raise TypeError(f"exact must be True or False, not {exact!r}")
    layer = Patch(exact)
    if sys.modules.get(_SIGNAL) is not None:
        importlib.import_module(_SIGNAL)  # Waits for any thread that is still importing it.
    with _lock:
        _layers.append(layer)
        _state.exact = _state.exact or exact
        _install(np)
        if sys.modules.get(_SIGNAL) is not None:
            _install(sys.modules[_SIGNAL])
        elif _WATCHER not in sys.meta_path:
            sys.meta_path.insert(0, _WATCHER)
    return layer


def unpatch() -> None:
    """Undo the latest `patch()` still in force. With none in force, do nothing."""
    with _lock:
        if _layers:
            _remove(_layers[-1])


def _install(module: ModuleType) -> None:
    target = module.__name__
    for name in NAMES[target]:
        if (module, name) in installed:
            continue
        stand_in = StandIn(module, name)
        stand_in.__call__ = _replacement(target, stand_in, name)
        installed[module, name] = stand_in
        setattr(module, name, stand_in)


def _replacement(target: str, stand_in: StandIn, name: str) -> Function:
    """Our function, found at its first call: its module may be what is importing SciPy now."""

    def first_call(*args: Any, **kwargs: Any) -> Any:
        function = getattr(importlib.import_module(_REPLACEMENTS[target]), name)
        with _lock:
            if stand_in.__call__ is first_call:
                stand_in.__call__ = function
        return function(*args, **kwargs)

    return first_call


def _remove(layer: Patch) -> None:
    _layers.remove(layer)
    _state.exact = any(other._exact for other in _layers)
    if _layers:
        return
    if _WATCHER in sys.meta_path:
        sys.meta_path.remove(_WATCHER)
    for (module, name), stand_in in installed.items():
        stand_in.__call__ = stand_in.__wrapped__
        # Someone who has replaced it since will restore it, and by then it is harmless.
        if getattr(module, name, None) is stand_in:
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
            if _layers and sys.modules.get(_SIGNAL) is module:
                _install(module)


class _Watcher:
    """Sees `scipy.signal` being imported, which takes too long to do on the off chance."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _SIGNAL or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _PatchingLoader(spec, spec.loader)
                return spec
        return None


_WATCHER = _Watcher()
