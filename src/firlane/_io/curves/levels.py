"""A curve between its points. Apart from the readers, which typed points need not import."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def levels_at(curve: NDArray[Any], freqs: NDArray[Any]) -> NDArray[Any]:
    """The curve is straight between its points in dB against octaves, and level outside them."""
    hertz, levels = curve.T
    # A point at 0 Hz has no octave, so the axis turns linear below the lowest other point.
    knee = min(hertz[hertz > 0], default=1.0)

    def octaves(values: NDArray[Any]) -> NDArray[Any]:
        above = np.log(np.maximum(values, knee) / knee)
        return np.asarray(np.where(values < knee, values / knee - 1, above))

    return np.asarray(np.interp(octaves(freqs), octaves(hertz), levels))
