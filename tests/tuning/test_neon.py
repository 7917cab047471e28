"""NEON's name and its cost model, as far as any processor can check them."""

from firlane._tuning import built_in_costs, calibration

BUILT_IN = {"float32": {"call": 50.0}, "float64": {"call": 50.0}}
OLD = {"float32": {"call": 80.0}, "float64": {"call": 90.0}}
NEW = {"float32": {"call": 10.0}, "float64": {"call": 20.0}}


def test_neon_gains_most_on_the_direct_form_and_nothing_on_calls():
    for precision, sse2 in built_in_costs.COSTS["baseline"].items():
        neon = built_in_costs.COSTS["neon"][precision]
        assert neon.keys() == sse2.keys()
        assert neon["call"] == sse2["call"]
        direct, fft = (neon[term] / sse2[term] for term in ("direct_tap", "transform_1024"))
        assert 0.4 < direct < fft < 1


def test_a_calibration_under_the_old_name_serves_until_there_is_a_new_one(tmp_path, monkeypatch):
    file = str(tmp_path / "costs.json")
    monkeypatch.setenv("FIRLANE_CALIBRATION", file)
    calibration.save(file, "CPU", "baseline", OLD)
    assert calibration.load("CPU", "neon", BUILT_IN) == (OLD, file)
    calibration.save(file, "CPU", "neon", NEW)
    assert calibration.load("CPU", "neon", BUILT_IN) == (NEW, file)
