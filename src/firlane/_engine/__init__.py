"""The engine, in Cython. docs/architecture.md has its map, and each .pxd file one part's interface.

These are the names that Python code uses.
"""

from .arrays import LAST_AXIS, check_axis, checked_array, whole_number, working_type
from .costs import get_costs, price, set_costs
from .dispatch import (
    VERSION,
    cache_sizes,
    cpu_name,
    instruction_set,
    instruction_sets,
    multiply_add_peak,
    use_instruction_set,
)
from .moving import converted, padded
from .padding import check_padding, mode_window
from .planner import StreamWorkload, check_method
from .results import (
    broadcast_shape,
    check_result,
    checked_out_dtype,
    new_result,
    result_array,
    result_types,
)
from .runner import route_ran, worker_count
from .taps import (
    MAX_BANK,
    MAX_MATRIX_SIDE,
    MAX_TAPS,
    Taps,
    checked_matrix,
    checked_taps,
    prepare_taps,
)
from .terms import COST_TERMS

__all__ = [
    "COST_TERMS",
    "LAST_AXIS",
    "MAX_BANK",
    "MAX_MATRIX_SIDE",
    "MAX_TAPS",
    "VERSION",
    "StreamWorkload",
    "Taps",
    "broadcast_shape",
    "cache_sizes",
    "check_axis",
    "check_method",
    "check_padding",
    "check_result",
    "checked_array",
    "checked_matrix",
    "checked_out_dtype",
    "checked_taps",
    "converted",
    "cpu_name",
    "get_costs",
    "instruction_set",
    "instruction_sets",
    "mode_window",
    "multiply_add_peak",
    "new_result",
    "padded",
    "prepare_taps",
    "price",
    "result_array",
    "result_types",
    "route_ran",
    "set_costs",
    "use_instruction_set",
    "whole_number",
    "worker_count",
    "working_type",
]
