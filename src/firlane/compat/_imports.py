"""Seeing a module being imported, and importing ours without disturbing the program's.

`firlane run` loads this before the program's first line, so it imports only what Python has loaded
by then.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Collection, Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any


class Watcher:
    """While it is on, calls `loaded(name)` as each of the modules `names` finishes loading."""

    def __init__(self, names: "Collection[str]", loaded: "Callable[[str], None]") -> None:
        self._names, self.loaded = names, loaded

    def turn(self, on: bool) -> None:
        if on and self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        elif not on and self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(
        self, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name not in self._names or self not in (finders := list(sys.meta_path)):
            return None
        for finder in finders[finders.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.loader is not None:
                    spec.loader = _WatchedLoader(spec, self)  # type: ignore[assignment]
                return spec
        return None


class _WatchedLoader:
    """Steps aside for the real loader, then tells the watcher."""

    def __init__(self, spec: "ModuleSpec", watcher: Watcher) -> None:
        self._loader: Any = spec.loader
        self._spec, self._watcher = spec, watcher

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "ModuleType") -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        if sys.modules.get(self._spec.name) is module:
            self._watcher.loaded(self._spec.name)


def is_loading(name: str) -> bool:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    return bool(getattr(spec, "_initializing", False))


class standard_library_first:  # A class, since `contextlib` may not be loaded.
    """A block whose imports get the standard library, though the program has a `signal.py`, say.

    Afterwards the program still gets its own, as if the block had never been.
    """

    def __enter__(self) -> None:
        self._path = list(sys.path)
        self._names: set[str] = set()
        library = os.path.dirname(os.__file__)
        folders = []
        for folder in self._path[: self._path.index(library) if library in self._path else 0]:
            if names := _standard_names_in(folder):
                self._names |= names
                folders.append(folder)
        own = tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)
        self._before = self._loaded()
        for name, module in self._before.items():
            file = getattr(module, "__file__", None) or library
            if file.startswith(own) and not file.startswith(library):
                del sys.modules[name]
        if folders:
            sys.path[:] = [folder for folder in self._path if folder not in folders] + folders

    def __exit__(self, *exception: object) -> None:
        if self._names:
            sys.path[:] = self._path
            for name in self._loaded():
                del sys.modules[name]
            sys.modules.update(self._before)

    def _loaded(self) -> "dict[str, ModuleType]":
        modules = list(sys.modules.items()) if self._names else []
        return {name: module for name, module in modules if name.split(".")[0] in self._names}


def _standard_names_in(folder: str) -> set[str]:
    """The standard modules that files in `folder` would hide."""
    try:
        entries = os.listdir(folder or ".")
    except (OSError, TypeError):
        return set()
    names = sys.stdlib_module_names.difference(sys.builtin_module_names)
    modules = {entry[:-3] for entry in entries if entry.endswith(".py")}
    packages = names.intersection(entries)
    return set(names & modules) | {
        name for name in packages if os.path.exists(os.path.join(folder, name, "__init__.py"))
    }
