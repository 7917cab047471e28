"""Coefficient files: reading what other tools write, and writing what they read."""

from firlane._io.taps.load import LoadedTaps, load_taps
from firlane._io.taps.save import save_taps

__all__ = ["LoadedTaps", "load_taps", "save_taps"]
