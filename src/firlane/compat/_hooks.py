"""SciPy's functions as they run under the patch, for our modules, which leave SciPy alone.

Several public functions do their work through one private name, which the patch replaces in SciPy's
own module. Our modules run copies of them that see the replacement. A SciPy that lacks the name
keeps its own speed.
"""

from collections.abc import Callable, Iterable
from types import CellType, FunctionType, ModuleType
from typing import Any

from firlane.compat._adapters import adapter_for
from firlane.compat._originals import Function, StandIn, original


def hooked_copies(
    package: ModuleType, names: Iterable[str], **changes: Callable[[Any], Any]
) -> dict[str, Function]:
    """The package's functions `names`, as they run with its hook in place.

    Each of `changes` makes a replacement for the global of that name, which only the copies see.
    """
    functions = {name: original(package, name) for name in names}
    ours = package.__name__.replace("scipy", "firlane.compat")
    adapter = adapter_for(package.__name__)
    for home, hooked in adapter.places():
        if home is package:
            continue
        hook = adapter.replacement(home, hooked)
        old = vars(home)
        new = old | {name: make(old[name]) for name, make in changes.items() if name in old}
        new[hooked] = hook
        for name, value in old.items():
            if new[name] is value and getattr(value, "__module__", None) == home.__name__:
                new[name] = _copy(value, old, new)
        for name, function in functions.items():
            functions[name] = StandIn(function, f"{ours}:{name}", _copy(function, old, new))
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
