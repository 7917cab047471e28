"""The planner's cost model where there is no calibration: nanoseconds for each term."""


def _estimate(lanes: int, sample_bytes: int) -> dict[str, float]:
    costs = {
        "call": 250.0,
        "track": 30.0,
        "direct_output": 0.05,
        "direct_tap": 0.22 / lanes,
        "small_tile_tap": 0.4,
        "dot_output": 8.0,
        "dot_tap": 0.6 / lanes,
        "block": 60.0,
        "copied_sample": 0.02 * sample_bytes,
        "level": 20.0,
        "step_point": 3.0 / lanes,
        "near_product": 0.08 * sample_bytes,
        "far_product": 0.35 * sample_bytes,
    }
    for power in range(27):
        spill = max(power + sample_bytes // 4 - 15, 0)
        costs[f"transform_{1 << power}"] = 2.0 * power / lanes + 0.25 * sample_bytes * spill
    return costs


COSTS = {
    name: {"float32": _estimate(lanes, 4), "float64": _estimate(lanes // 2, 8)}
    for name, lanes in (("baseline", 4), ("avx2", 8), ("avx512", 16))
}
