"""Small numerical helpers shared by design and spectral."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

FLOOR_DB = -400.0

_Real = TypeVar("_Real", bound=np.floating[Any])


def decibels(amplitude: NDArray[_Real]) -> NDArray[_Real]:
    """20 log10(amplitude), with silence at FLOOR_DB so that it can be plotted and subtracted."""
    level: NDArray[_Real] = 20 * np.log10(np.maximum(amplitude, 10 ** (FLOOR_DB / 20)))
    return level


def fast_fft_size(least: int) -> int:
    """The smallest even size from `least` up that is 1, 3, 5 or 9 times a power of two."""
    return min(odd << max(1, ((least - 1) // odd).bit_length()) for odd in (1, 3, 5, 9))
