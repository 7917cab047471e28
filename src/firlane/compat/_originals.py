"""Finding the function that a replacement stands in for, patched or not."""

import functools
import inspect
import pkgutil
from collections.abc import Callable
from types import MethodType, ModuleType
from typing import Any, TypeVar, cast

from firlane.compat._gate import Gate, Rule

Function = Callable[..., Any]
Declared = TypeVar("Declared", bound=Function)

NAMES = {
    "numpy": ("convolve", "correlate"),
    "scipy.signal": (
        *("convolve", "correlate", "fftconvolve", "oaconvolve", "convolve2d", "correlate2d"),
        *("lfilter", "filtfilt", "upfirdn", "resample_poly", "decimate", "savgol_filter"),
    ),
}


class StandIn(Gate):
    """What `patch` puts in a function's place.

    It equals the original and has its hash, so tables keyed by function find either through the
    other: `__array_function__` handlers, and SciPy's table of array capabilities. Modules that
    import it while the patch lasts keep it for good, so `unpatch` points it back at the original.
    """

    __wrapped__: Function

    def __init__(self, original: Function, address: str) -> None:
        """`address` is where the stand-in will be found, as "module:name"."""
        functools.update_wrapper(self, original)
        super().__init__(original)
        self._address = address

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.__wrapped__

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __reduce__(self) -> tuple[Function, tuple[str]]:
        # By name, as functions are pickled, so the reader needs no firlane.
        return pkgutil.resolve_name, (self._address,)

    def __repr__(self) -> str:
        return f"<firlane's stand-in for {self._address.replace(':', '.')}>"


# What the patch has put in place. Each has the original as `__wrapped__`.
installed: dict[tuple[ModuleType, str], Any] = {}


def original(module: ModuleType, name: str) -> Function:
    """What `module.name` is without the patch, even if someone has wrapped the stand-in since."""
    function: Any = installed.get((module, name)) or getattr(module, name)
    is_ours = (module, name) in installed or isinstance(function, StandIn)
    return cast(Function, function.__wrapped__ if is_ours else function)


class Replacement(Gate):
    """A gate that passes for a function: it has a name and a docstring, binds, and pickles."""

    __qualname__: str

    def __get__(self, instance: object, owner: type | None = None) -> Function:
        return self if instance is None else MethodType(self, instance)

    def __reduce__(self) -> str:
        return self.__qualname__

    def __repr__(self) -> str:
        return f"<function {self.__module__}.{self.__qualname__}>"


def replaces(
    module: ModuleType, rule: Rule, work: Function, arrays: str, keeps_class: bool = False
) -> Callable[[Declared], Declared]:
    """Turn a declaration, with its signature and docstring, into the `Gate` for its namesake.

    `arrays` names the parameters that take arrays, with spaces between.
    """

    def decorate(declared: Declared) -> Declared:
        function = original(module, declared.__name__)
        theirs = inspect.signature(function).parameters
        if list(theirs) != list(inspect.signature(declared).parameters) or any(
            each.kind is not each.POSITIONAL_OR_KEYWORD for each in theirs.values()
        ):
            return cast(Declared, function)  # A later release has changed it, so it stays theirs.
        label = f"{module.__name__.removeprefix('scipy.')}.{declared.__name__}"
        defaults = tuple(each.default for each in theirs.values() if each.default is not each.empty)
        gate = Replacement(
            function, label, rule, work, tuple(theirs), defaults, arrays.split(), keeps_class
        )
        return cast(Declared, functools.update_wrapper(gate, declared))

    return decorate
