"""Standing in for a function so that whatever worked with it still works, and finding it again."""

import copyreg
import functools
import inspect
import pkgutil
import sys
from collections.abc import Callable
from types import FunctionType, MethodType, ModuleType
from typing import Any, cast

from firlane.compat._gate import Gate

Function = Callable[..., Any]

# What the patch has put in place. Each has the original as `__wrapped__`.
installed: dict[tuple[ModuleType, str], Any] = {}


class StandIn(Gate):
    """A gate that passes for the function `original`. `address` is where it lies, as "module:name".

    It equals the original and has its hash, so tables keyed by function find either through the
    other: `__array_function__` handlers, SciPy's table of array capabilities, Numba's overloads.
    Numba keys by weak reference where it can, so a stand-in has those only if its original does.

    Modules that import it while the patch lasts keep it for good, so `unpatch` makes it inactive.
    The other arguments are those of `Gate`.
    """

    __slots__ = ("__dict__", "_address", "_identity", "_original")
    __wrapped__: Function
    _identity: object

    def __new__(cls, original: Function, *args: Any, **kwargs: Any) -> "StandIn":
        return super().__new__(_WeakStandIn if type(original).__weakrefoffset__ else StandIn)

    def __init__(self, original: Function, address: str, *args: Any, **kwargs: Any) -> None:
        self._original, self._identity, self._address = original, original, address
        super().__init__(*args, **kwargs)
        functools.update_wrapper(self, original)
        vars(self)["__call__"] = original.__call__  # type: ignore[operator]  # see _by_address

    def _stand_apart(self) -> None:
        """Equal nothing else, so that a table may have an entry for each of the two."""
        self._identity = object()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # `inspect`, and with it TorchScript, takes nothing but functions. cloudpickle, though,
        # would copy the code of a function that its `__module__` does not hold.
        asker = sys._getframe().f_back
        is_pickling = asker and "pickle" in str(asker.f_globals.get("__name__"))
        return type(self) if is_pickling else FunctionType

    def __getattr__(self, name: str) -> Any:
        if name in StandIn.__slots__:
            raise AttributeError(name)
        # NumPy's dispatchers have no `__code__` or the like, but the functions that they wrap do.
        has_it = hasattr(self._original, name) or not hasattr(FunctionType, name)
        return getattr(self._original if has_it else inspect.unwrap(self._original), name)

    def __get__(self, instance: object, owner: type | None = None) -> Function:
        binds = instance is not None and hasattr(type(self._original), "__get__")
        return MethodType(self, instance) if binds else self

    def __eq__(self, other: object) -> bool:
        if issubclass(type(other), StandIn):
            other = cast(StandIn, other)._identity
        return other is self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Function, tuple[str]]:
        # By name, as functions are pickled, so that what the patch placed is read without firlane.
        return pkgutil.resolve_name, (self._address,)

    def __copy__(self, memo: object = None) -> "StandIn":
        return self

    __deepcopy__ = __copy__

    def __repr__(self) -> str:
        return f"<firlane's stand-in for {self._address.replace(':', '.')}>"


class _WeakStandIn(StandIn):
    __slots__ = ("__weakref__",)


def original(module: ModuleType, name: str) -> Function:
    """What `module.name` is without the patch, even if someone has wrapped the stand-in since."""
    if (placed := installed.get((module, name))) is not None:
        return cast(Function, placed.__wrapped__)
    function: Function = getattr(module, name)
    return function._original if isinstance(function, StandIn) else function


def keep_picklable(module: ModuleType, name: str, refuge: str) -> Callable[[], None]:
    """Let the original of `module.name` be pickled while it is displaced. Returns the undoing.

    `pickle` refuses whatever is not found under its own module and name. For a function or a class
    it asks nobody, so one that is displaced there says that it lives in the module `refuge`, whose
    `__getattr__` comes from `originals_in`.
    """
    displaced: Any = original(module, name)
    kind = type(displaced)
    if getattr(displaced, "__module__", None) != module.__name__ or name.startswith("_"):
        return lambda: None
    if kind in (FunctionType, type):
        displaced.__module__ = refuge
        return lambda: setattr(displaced, "__module__", module.__name__)
    if kind in copyreg.dispatch_table:
        return lambda: None
    copyreg.dispatch_table[kind] = _by_address
    return lambda: copyreg.dispatch_table.pop(kind, None) and None


def _by_address(function: Any) -> Any:
    for (module, name), placed in list(installed.items()):
        if placed.__wrapped__ is function:
            # This leads to the original whether or not the reader is patched.
            return pkgutil.resolve_name, (f"{module.__name__}:{name}.__call__.__self__",)
    return function.__reduce__()


def originals_in(module: ModuleType) -> Callable[[str], Any]:
    """The `__getattr__` of a refuge. Users' pickles may name a refuge, so none is ever renamed."""

    def find(name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return original(module, name)

    return find
