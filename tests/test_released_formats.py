"""Files as earlier releases wrote them. They must always load: migrate the reader, not the file."""

import json
import pickle
from pathlib import Path

from oracle import run_stream

import firlane as fl
from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration

DATA = Path(__file__).with_name("data")


def test_pickled_streams_of_format_1():
    """The file holds two streams that had each taken [1, 2, 3, 4].

    One is FIRFilter([1, 2, 3]), then set_taps([4], fade=4) and a block of [5].
    The other is Resampler(3, 2, [1, 2, 3, 4, 5]).
    """
    saved = DATA / "streams-format-1.pickle"
    fading, resampler = pickle.loads(saved.read_bytes())
    assert fading.process([0, 0, 0, 1]).tolist() == [0.75 * 22, 0.5 * 15, 0, 4]
    assert run_stream(resampler, [[5]]).tolist() == [21, 15, 25]


def test_a_calibration_of_format_1(monkeypatch):
    file = DATA / "calibration-format-1.json"
    monkeypatch.setenv("FIRLANE_CALIBRATION", str(file))
    ((cpu, saved),) = json.loads(file.read_text())["cpus"].items()
    costs, source = _calibration.load(cpu, "avx512", _built_in_costs.COSTS["avx512"])
    assert source == str(file)
    for precision in ("float32", "float64"):
        assert costs[precision].items() >= saved["avx512"][precision].items()


def test_a_profile_of_format_1():
    file = DATA / "profile-format-1.json"
    profile = fl.profile.load(file)
    saved = json.loads(file.read_text())["cells"]
    assert [cell["taps"] for cell in saved] == [8, 64, 512]
    for cell in saved:
        assert profile.cell(block=256, taps=cell["taps"]).seconds == cell["seconds"]
    assert 8 < profile.crossover(256).taps < 512
