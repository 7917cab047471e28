"""Filtering without the GIL, from C and from Cython."""

from .in_c import smooth
from .in_cython import Overdrive

__all__ = ["Overdrive", "smooth"]
