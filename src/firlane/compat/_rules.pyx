"""What the rules share: see _rules.pxd."""

import numpy as np

from firlane.compat import _reasons

ARGUMENTS = _reasons.ARGUMENTS
BEYOND_LIMITS = _reasons.BEYOND_LIMITS
FOREIGN = _reasons.FOREIGN
GUST = _reasons.GUST
IIR = _reasons.IIR
NO_FASTER = _reasons.NO_FASTER
NO_FILTERING = _reasons.NO_FILTERING
NUMPY_IS_FASTER = _reasons.NUMPY_IS_FASTER
OVERLAP = _reasons.OVERLAP
RESULT_TYPE = _reasons.RESULT_TYPE
SHORT_SIGNAL = _reasons.SHORT_SIGNAL

REALS = (int, float, np.integer, np.floating)
KERNEL_TYPES = tuple([np.dtype(code) for code in "fFdD"])


def take_any_size(bint wanted):
    """Take calls even where the original is as fast, so that small tests reach our code."""
    global any_size
    any_size = wanted


def is_any_size():
    return any_size
