"""Files as earlier releases wrote them. They must always load: migrate the reader, not the file."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import run_stream

import firlane as fl
from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration

DATA = Path(__file__).with_name("data")
MASKED = fl.spectral.mask_filter(range(1, 9), [1, 0.5, 0], overlap=1)[3:]


def test_pickled_streams_of_format_1():
    """The file holds two streams that had each taken [1, 2, 3, 4].

    One is FIRFilter([1, 2, 3]), then set_taps([4], fade=4) and a block of [5].
    The other is Resampler(3, 2, [1, 2, 3, 4, 5]).
    """
    saved = DATA / "streams-format-1.pickle"
    fading, resampler = pickle.loads(saved.read_bytes())
    assert fading.process([0, 0, 0, 1]).tolist() == [0.75 * 22, 0.5 * 15, 0, 4]
    assert run_stream(resampler, [[5]]).tolist() == [21, 15, 25]


def test_pickled_resamplers_of_format_2():
    """Resampler(1, 2, quality="high") took 1000 samples of cos(n / 9), gave 413, and was set to
    1.01 / 2. Resampler(3, 2, [1, 2, 3, 4, 5], method="auto") took [1, 2, 3, 4].
    """
    drifting, by_taps = pickle.loads((DATA / "resamplers-format-2.pickle").read_bytes())
    y = drifting.process(np.cos(np.arange(1000, 2000) / 9))
    assert len(y) > 300
    assert_allclose(y, np.cos((2 * 413 + np.arange(len(y)) * 2 / 1.01) / 9), atol=1e-6)
    assert run_stream(by_taps, [[5]]).tolist() == [21, 15, 25]


@pytest.mark.skipif(np.__version__ == "1.26.0", reason="NumPy 2's pickles load from NumPy 1.26.1")
def test_a_mask_filter_pickled_as_its_attributes():
    """The file holds MaskFilter([1, 0.5, 0], overlap=1), after a block of [1, 2, 3, 4, 5]."""
    stream = pickle.loads((DATA / "mask-filter-format-0.pickle").read_bytes())
    assert_allclose(run_stream(stream, [[6, 7, 8]]), MASKED)


def test_pickled_matrices_masks_and_prepared_taps_of_format_1():
    """The file holds three things.

    One is MatrixFilter([[[1, 2], [3, 4]]]) after [[1], [10]], then set_taps to zeros with fade=2.
    One is the MaskFilter above. One is FIRFilter([1]).prepare([5, 6]).
    """
    saved = DATA / "more-streams-format-1.pickle"
    matrix, mask, prepared = pickle.loads(saved.read_bytes())
    assert matrix.process([[1, 0, 0], [0, 0, 1]]).tolist() == [[43, 1, 0]]
    assert_allclose(run_stream(mask, [[6, 7, 8]]), MASKED)
    stream = fl.FIRFilter([1])
    stream.set_taps(prepared)
    assert run_stream(stream, [[1]]).tolist() == [5, 6]


def test_a_calibration_of_format_1(monkeypatch):
    file = DATA / "calibration-format-1.json"
    monkeypatch.setenv("FIRLANE_CALIBRATION", str(file))
    ((cpu, saved),) = json.loads(file.read_text())["cpus"].items()
    costs, source = _calibration.load(cpu, "avx512", _built_in_costs.COSTS["avx512"])
    assert source == str(file)
    for precision in ("float32", "float64"):
        assert costs[precision].items() >= saved["avx512"][precision].items()


def test_a_profile_of_format_2():
    profile = fl.profile.load(DATA / "profile-format-2.json")
    assert (profile.matrix, profile.resample, profile.taps) == (None, (1, 4), (8, 512, 8192))
    assert profile.cell(block=4096, taps=8192).winner == "overlap-save"
    assert 8 < profile.crossover(4096).taps < 8192


def test_a_profile_of_format_1():
    file = DATA / "profile-format-1.json"
    profile = fl.profile.load(file)
    saved = json.loads(file.read_text())["cells"]
    assert [cell["taps"] for cell in saved] == [8, 64, 512]
    for cell in saved:
        assert profile.cell(block=256, taps=cell["taps"]).seconds == cell["seconds"]
    assert 8 < profile.crossover(256).taps < 512


def test_pickled_filters_of_format_2():
    """The file holds two streams with out_dtype=int16, which had each taken an int16 block.

    FIRFilter([0.5, 3]) took [1, 20000], and MatrixFilter([[[1, 2], [3, 4]]]) took [[1], [10]].
    """
    single, matrix = pickle.loads((DATA / "filters-format-2.pickle").read_bytes())
    y = run_stream(single, [[5, 3]])
    assert (y.dtype, y.tolist()) == (np.int16, [32767, 16, 9])
    y = run_stream(matrix, [[[1], [0]]])
    assert (y.dtype, y.tolist()) == (np.int16, [[43, 2]])
