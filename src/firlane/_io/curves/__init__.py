"""Equaliser curves from files. A title, a unit or a command is understood, or it is queried."""

from firlane._io.curves.commands import levels_at, load_curves

__all__ = ["levels_at", "load_curves"]
