"""firlane behind the filtering functions of NumPy, SciPy and other libraries.

Replace an import::

    from firlane.compat import ndimage, signal      # for `from scipy import ...`

or replace the functions where they live, for every caller::

    with firlane.compat.patch():
        ...

Calls that firlane's kernels do not cover, or would not speed up, go to the original.
"""

import importlib
from typing import TYPE_CHECKING, Any

from firlane.compat._patch import patch, unpatch
from firlane.compat._state import options

if TYPE_CHECKING:
    from firlane.compat import ndimage as ndimage
    from firlane.compat import numpy as numpy
    from firlane.compat import signal as signal
    from firlane.compat import soxr as soxr

__all__ = ["ndimage", "numpy", "options", "patch", "signal", "soxr", "unpatch"]


def __getattr__(name: str) -> Any:
    # Lazy, since two of them import SciPy: slow, and perhaps not installed.
    if name in ("ndimage", "numpy", "signal", "soxr"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
