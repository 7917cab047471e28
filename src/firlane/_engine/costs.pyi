from collections.abc import Mapping

from numpy.typing import DTypeLike

COST_TERMS: tuple[str, ...]

def set_costs(
    instruction_set: str, dtype: DTypeLike, coefficients: Mapping[str, float]
) -> None: ...
def get_costs(instruction_set: str, dtype: DTypeLike) -> dict[str, float]: ...
