"""Measure where FFT convolution overtakes the direct form on this machine.

`crossover` measures, and gives a `Profile` to print, plot or save. `compare` and `regressions`
take two of those. `save_calibration` fits the planner behind ``method="auto"`` to this machine, and
saves the fit.
"""

from ._calibrate import Calibration, save_calibration
from ._crossover import crossover
from ._records import Cell, Crossover, Machine, RealTimeLimit
from ._result import Profile, compare, load, regressions

__all__ = [
    "Calibration",
    "Cell",
    "Crossover",
    "Machine",
    "Profile",
    "RealTimeLimit",
    "compare",
    "crossover",
    "load",
    "regressions",
    "save_calibration",
]
