"""Equaliser curves from files. A title, a unit or a command is understood, or it is queried."""
