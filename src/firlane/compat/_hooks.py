"""Replacing a private name inside SciPy, through which several public functions do their work.

The patch sets the name in SciPy's own module. Our modules leave SciPy alone, and run copies of its
functions that see the replacement. A SciPy that lacks the name keeps its own speed.
"""

import sys
from collections.abc import Callable, Iterable
from types import CellType, FunctionType, ModuleType
from typing import Any

from firlane.compat._ndimage import fast_loops
from firlane.compat._originals import Function, StandIn, original
from firlane.compat._savgol import fast_edges

# For each package: its private module, the name there, and what makes the replacement from it.
_HOOKS: dict[str, tuple[str, str, Callable[[Any], Any]]] = {
    "scipy.ndimage": ("_filters", "_nd_image", fast_loops),
    "scipy.signal": ("_savitzky_golay", "_fit_edges_polyfit", fast_edges),
}


def available(package: str) -> list[tuple[ModuleType, str, Any]]:
    """The module, name and replacement for a loaded package, if it has any."""
    if package not in _HOOKS:
        return []
    private, name, make = _HOOKS[package]
    home = sys.modules.get(f"{package}.{private}")
    return [(home, name, make(original(home, name)))] if home and hasattr(home, name) else []


def hooked_copies(
    package: ModuleType, names: Iterable[str], **changes: Callable[[Any], Any]
) -> dict[str, Function]:
    """The package's functions `names`, as they run with its hook in place.

    Each of `changes` makes a replacement for the global of that name, which only the copies see.
    """
    functions = {name: original(package, name) for name in names}
    ours = package.__name__.replace("scipy", "firlane.compat")
    for home, hooked, hook in available(package.__name__):
        old = vars(home)
        new = old | {name: make(old[name]) for name, make in changes.items() if name in old}
        new[hooked] = hook
        for name, value in old.items():
            if new[name] is value and getattr(value, "__module__", None) == home.__name__:
                new[name] = _copy(value, old, new)
        for name, function in functions.items():
            functions[name] = stand_in = StandIn(function, f"{ours}:{name}")
            stand_in.target = _copy(function, old, new)
    return functions


def _copy(function: Any, old: dict[str, Any], new: dict[str, Any]) -> Any:
    """`function` with other globals, also if it lies inside a decorator's wrapper."""
    if type(function) is not FunctionType:
        return function
    inner = getattr(function, "__wrapped__", function)
    closure = function.__closure__ and tuple(
        CellType(_copy(inner, old, new)) if cell.cell_contents is inner is not function else cell
        for cell in function.__closure__
    )
    names = new if function.__globals__ is old else function.__globals__
    code = function.__code__.replace()  # A copy too, since code caches where its globals are.
    copy = FunctionType(code, names, function.__name__, function.__defaults__, closure)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
