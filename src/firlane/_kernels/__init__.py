"""The compiled kernels."""

from ._core import convolve_window, instruction_set, instruction_sets, multiply_add_peak

__all__ = [
    "convolve_window",
    "instruction_set",
    "instruction_sets",
    "multiply_add_peak",
    "use_instruction_set",
]


def use_instruction_set(name: str) -> None:
    """Switch kernels and cost model, for objects made from now on."""
    from .. import _runtime

    _runtime.use_instruction_set(name)
