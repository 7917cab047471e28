"""Correlation of an array with a kernel of one or two axes, as images need it."""
