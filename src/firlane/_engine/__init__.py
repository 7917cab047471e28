"""The compiled kernels."""

from ._core import convolve_window, instruction_set, instruction_sets, multiply_add_peak

__all__ = [
    "convolve_window",
    "instruction_set",
    "instruction_sets",
    "multiply_add_peak",
]
