"""The cost model for NEON. It is not fitted: no Arm processor has been timed.

NEON's vectors are as wide as SSE2's, so the model starts from the costs of SSE2. But NEON has 32
registers where SSE2 has 16, and a multiply-add where SSE2 has two instructions. So each term that
is arithmetic is scaled by the ratio of the vector instructions in its inner loop.
"""

from .calibration import Costs


def _direct_tap(tile: int, group: int, multiply_add: int, broadcast: int) -> float:
    """Instructions for each product, where `group` taps go over a tile and share its loads."""
    return multiply_add + (tile + group - 1 + group * broadcast) / (tile * group)


# Instructions on NEON over those on SSE2, by how a term's name starts. The registers decide the
# tile in direct.hpp, the group in direct_order.hpp and the radix in fft.hpp.
_RATIOS = {
    ("direct_tap", "frame_tap"): _direct_tap(16, 4, 1, 1) / _direct_tap(8, 2, 2, 2),
    # A butterfly's arithmetic, loads and stores, for each point and halving: radix 8 against 4.
    ("transform_",): ((76 + 32) / (8 * 3)) / ((34 + 16) / (4 * 2)),
    # A complex product that is added to a sum, and its four loads.
    ("near_product", "spectrum_product"): (4 + 4) / (8 + 4),
    # A real product that is added to a sum, and its load.
    ("stencil_tap", "dot_tap"): (1 + 1) / (2 + 1),
}


def neon_costs(sse2: Costs) -> dict[str, dict[str, float]]:
    """NEON's costs, from those of SSE2. Calls and memory cost the same on both."""
    return {
        precision: {term: cost * _ratio(term) for term, cost in costs.items()}
        for precision, costs in sse2.items()
    }


def _ratio(term: str) -> float:
    return next((ratio for names, ratio in _RATIOS.items() if term.startswith(names)), 1.0)
