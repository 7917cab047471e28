"""`scipy.ndimage`, with its linear filters done by firlane. Every other name is SciPy's own.

The filters are `correlate1d`, `convolve1d`, `correlate`, `convolve`, `gaussian_filter`,
`gaussian_filter1d`, `gaussian_laplace`, `gaussian_gradient_magnitude`, `sobel`, `prewitt`,
`laplace`, `uniform_filter` and `uniform_filter1d`. Their parameters, errors and docstrings are
SciPy's.

Examples
--------
>>> from firlane.compat import ndimage
>>> ndimage.correlate1d([2.0, 8.0, 0.0, 4.0], [1.0, 3.0]).tolist()
[8.0, 26.0, 8.0, 12.0]
"""

from typing import Any

from firlane._support.extras import require
from firlane.compat import _hooks

_scipy = require("scipy.ndimage", "scipy")

__all__ = list(_scipy.__all__)

_FILTERS = (
    *("correlate1d", "convolve1d", "correlate", "convolve", "sobel", "prewitt", "laplace"),
    *("gaussian_filter", "gaussian_filter1d", "gaussian_laplace", "gaussian_gradient_magnitude"),
    *("uniform_filter", "uniform_filter1d"),
)

globals().update(_hooks.hooked_copies(_scipy, _FILTERS))


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # With SciPy's `__path__`, this module would pass for a package.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_scipy, name)


def __dir__() -> list[str]:
    return __all__
