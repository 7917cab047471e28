"""The engine, in Cython. docs/architecture.md has its map, and each .pxd file one part's interface.

These are the names that Python code uses.
"""

from .arrays import LAST_AXIS, check_axis, checked_array, whole_number, working_type
from .costs import COST_TERMS, get_costs, set_costs
from .dispatch import (
    VERSION,
    cache_sizes,
    cpu_name,
    instruction_set,
    instruction_sets,
    multiply_add_peak,
    use_instruction_set,
)
from .padding import check_padding, mode_window, padded
from .planner import StreamWorkload, check_method
from .runner import worker_count
from .taps import (
    MAX_BANK,
    MAX_MATRIX_SIDE,
    MAX_TAPS,
    Taps,
    checked_matrix,
    checked_taps,
    prepare_taps,
    result_array,
)

__all__ = [
    "COST_TERMS",
    "LAST_AXIS",
    "MAX_BANK",
    "MAX_MATRIX_SIDE",
    "MAX_TAPS",
    "VERSION",
    "StreamWorkload",
    "Taps",
    "cache_sizes",
    "check_axis",
    "check_method",
    "check_padding",
    "checked_array",
    "checked_matrix",
    "checked_taps",
    "cpu_name",
    "get_costs",
    "instruction_set",
    "instruction_sets",
    "mode_window",
    "multiply_add_peak",
    "padded",
    "prepare_taps",
    "result_array",
    "set_costs",
    "use_instruction_set",
    "whole_number",
    "worker_count",
    "working_type",
]
