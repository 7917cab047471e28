"""Filters of several axes: `convolve_nd`, `convolve_separable`, and the engine under them.

docs/architecture.md has the map, and each .pxd file one part's interface.
"""
