"""firlane under `numba.njit`. Importing this registers it all, and `_firlane_numba` does that."""

from . import convolution, streams

__all__ = ["convolution", "streams"]
