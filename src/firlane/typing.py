"""The types of firlane's named options, for annotating code that passes them on.

Each is a `typing.Literal`, so ``typing.get_args(Mode)`` lists its values.

========= ==================================================================
`Mode`    "full", "same", "valid" or "causal"
`Padding` "zeros", "edge", "reflect", "symmetric", "wrap" or "odd"
`Method`  "auto", "direct", "overlap-add" or "partitioned"
`Quality` "fast", "high" or "best", for `firlane.resample` and its stream
========= ==================================================================

Notes
-----
.. versionadded:: 0.2.0

Examples
--------
>>> import firlane as fl
>>> from firlane.typing import Mode
>>> def smooth(x, mode: Mode = "same"):
...     return fl.convolve(x, [0.25, 0.5, 0.25], mode)
"""

from ._support.types import Method, Mode, Padding, Quality

__all__ = ["Method", "Mode", "Padding", "Quality"]
