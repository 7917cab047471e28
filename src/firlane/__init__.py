"""Fast FIR filtering for arrays, streams, files and live sound."""

from ._support import startup as _startup  # noqa: F401  (first, to catch an early Ctrl-C)

# isort: split

import importlib as _importlib
import typing as _typing

from . import _runtime
from ._engine import VERSION as _VERSION
from ._engine.explanation import explain
from ._filtering.convolve import convolve, convolve_matrix
from ._runtime import get_include, info

__all__ = [
    "FIRFilter",
    "MatrixFilter",
    "Plan",
    "Resampler",
    "convolve",
    "convolve_matrix",
    "convolve_nd",
    "convolve_separable",
    "correlate",
    "design",
    "explain",
    "get_include",
    "info",
    "load_taps",
    "resample",
    "save_taps",
    "spectral",
    "zero_phase",
]
__version__ = _VERSION

_runtime.start()

if _typing.TYPE_CHECKING:
    from . import compat as compat
    from . import design, spectral
    from . import plot as plot
    from . import profile as profile
    from . import typing as typing
    from ._correlation.correlate import correlate
    from ._filtering.filters import FIRFilter, MatrixFilter
    from ._filtering.zero_phase import zero_phase
    from ._images.convolve import convolve_nd, convolve_separable
    from ._io.taps import load_taps, save_taps
    from ._plan import Plan
    from ._resampling.resample import resample
    from ._resampling.resampler import Resampler
else:
    _HOMES = {
        "FIRFilter": "_filtering.filters",
        "MatrixFilter": "_filtering.filters",
        "Plan": "_plan",
        "Resampler": "_resampling.resampler",
        "convolve_nd": "_images.convolve",
        "convolve_separable": "_images.convolve",
        "correlate": "_correlation.correlate",
        "load_taps": "_io.taps",
        "resample": "_resampling.resample",
        "save_taps": "_io.taps",
        "zero_phase": "_filtering.zero_phase",
    }

    def __getattr__(name: str) -> object:
        """Import the rest when it is first used."""
        if name in ("compat", "design", "plot", "profile", "spectral", "typing"):
            return _importlib.import_module(f"{__name__}.{name}")
        if name in _HOMES:
            home = _importlib.import_module(f"{__name__}.{_HOMES[name]}")
            return globals().setdefault(name, getattr(home, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "compat", "plot", "profile", "typing"})
