"""firlane behind SciPy's and NumPy's own filtering functions.

Replace an import::

    from firlane.compat import signal       # for `from scipy import signal`

or replace the functions where they live, for every caller::

    with firlane.compat.patch():
        ...

Calls that firlane's kernels do not cover, or would not speed up, go to the original.
"""

import importlib
from typing import TYPE_CHECKING, Any

from firlane.compat._patch import patch, unpatch

if TYPE_CHECKING:
    from firlane.compat import numpy as numpy
    from firlane.compat import signal as signal

__all__ = ["numpy", "patch", "signal", "unpatch"]


def __getattr__(name: str) -> Any:
    # Lazy, since `signal` imports SciPy: slow, and perhaps not installed.
    if name in ("numpy", "signal"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
