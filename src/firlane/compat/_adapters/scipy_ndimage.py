"""The compiled loops under `scipy.ndimage`. `_ndimage` checks them, a mode at a time."""

from firlane.compat._ndimage import fast_loops

REPLACEMENTS = {"_nd_image": lambda loops, address: fast_loops(loops)}
