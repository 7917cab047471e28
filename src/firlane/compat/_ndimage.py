"""The way into `scipy.ndimage`.

Its linear filters, and `signal.savgol_filter`, all end in three compiled loops, which the module
`scipy.ndimage._filters` finds under the name `_nd_image`. Replacing those reaches every caller,
however it imported the filter, and leaves checks, errors and result types to SciPy.

They are private to SciPy, so each mode is tried against ours first. One that fails stays SciPy's.
"""

import functools
import platform
import sys
from types import ModuleType
from typing import Any

import numpy as np

from firlane._images.correlation import run
from firlane.compat import _ndimage_rules
from firlane.compat._gate import Gate

_LOOPS = {
    "correlate1d": ("input", "weights", "axis", "output", "mode", "cval", "origin"),
    "correlate": ("input", "weights", "output", "mode", "cval", "origins"),
    "uniform_filter1d": ("input", "size", "axis", "output", "mode", "cval", "origin"),
}
_PADDINGS = {
    "constant": "constant",
    "grid-constant": "constant",
    "nearest": "edge",
    "wrap": "wrap",
    "grid-wrap": "wrap",
    "reflect": "symmetric",
    "mirror": "reflect",
}


@functools.cache
def fast_loops(loops: ModuleType) -> ModuleType:
    """What to put in place of `_nd_image`."""
    _ndimage_rules.trust(*_try_modes(loops))
    fast = ModuleType(loops.__name__)
    vars(fast).update(vars(loops), __wrapped__=loops)
    for name, parameters in _LOOPS.items():
        rule = getattr(_ndimage_rules, name)
        arrays = [each for each in parameters if each in ("input", "weights", "output")]
        gate = Gate(getattr(loops, name), f"ndimage.{name}", rule, run, parameters, (), arrays)
        setattr(fast, name, gate)
    return fast


def _try_modes(loops: Any) -> tuple[dict[int, str], bool, bool]:
    """The modes that agree, and whether the sums and the running means do so to the bit."""
    x, line = np.sin(np.arange(35.0)).reshape(5, 7), np.array([0.3, 1.7, 0.9, 1.7, 0.3])
    kernel, ours, theirs = x[:3, :4].copy(), np.empty((3, *x.shape)), np.empty((3, *x.shape))
    paddings, means_alike = {}, True
    # Elsewhere the cut of a negative number to an unsigned integer may not wrap around.
    rounds_alike = platform.machine().lower() in ("x86_64", "amd64")
    for mode, padding in _PADDINGS.items():
        try:
            code = sys.modules["scipy.ndimage._ni_support"]._extend_mode_to_code(mode)
            loops.correlate1d(x, line, 1, theirs[0], code, 0.5, 1)
            loops.correlate(x, kernel, theirs[1], code, 0.5, [1, -1])
            loops.uniform_filter1d(x, 5, 1, theirs[2], code, 0.5, 1)
        except Exception:
            continue
        run(_ndimage_rules.probe(x, ours[0], line, (1,), (3,), padding, 0.5, fold=1))
        run(_ndimage_rules.probe(x, ours[1], kernel, (0, 1), (2, 1), padding, 0.5))
        run(_ndimage_rules.probe(x, ours[2], 5, (1,), (3,), padding, 0.5))
        error = np.abs(ours[:2] - theirs[:2]).max()
        if error < 1e-12:
            paddings[code] = padding
            rounds_alike = rounds_alike and not error
            means_alike = means_alike and np.array_equal(ours[2], theirs[2])
    return paddings, rounds_alike, means_alike
