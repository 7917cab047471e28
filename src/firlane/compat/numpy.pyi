# To a type checker these are NumPy's own.
from numpy import convolve, correlate

__all__ = ["convolve", "correlate"]
