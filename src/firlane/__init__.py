"""Fast FIR filtering for arrays, streams, files and live sound."""

import importlib
from typing import Any

_SUBMODULES = ("compat", "design", "plot", "profile", "spectral")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in ("load_taps", "save_taps"):
        return getattr(importlib.import_module(f"{__name__}._io.taps"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
