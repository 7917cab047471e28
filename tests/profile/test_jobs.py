"""Profiles of matrices and of resampling."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter, upfirdn

from firlane.profile import compare, crossover, load
from firlane.profile._jobs import MatrixWorkload, ResampleWorkload
from firlane.profile._streams import METHODS, NUMPY, noise
from firlane.profile._timing import WrongOutputError

NAMES = [*METHODS, NUMPY]


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (1, 3), (3, 2)])
@pytest.mark.parametrize(("taps", "block"), [(1, 1), (2000, 48), (33, 3000)])
def test_every_matrix_contender_passes_its_check(taps, block, inputs, outputs, dtype):
    contenders = MatrixWorkload(taps, block, dtype, inputs, outputs).contenders(NAMES)
    assert {*contenders, "partitioned"} == set(NAMES)
    assert taps != 2000 or "partitioned" in contenders


@pytest.mark.parametrize(("dtype", "channels"), [("float32", 1), ("complex128", 2)])
@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (5, 7), (4, 6)])
@pytest.mark.parametrize(("taps", "periods"), [(1, 1), (700, 5), (33, 500)])
def test_every_resampling_contender_passes_its_check(taps, periods, up, down, dtype, channels):
    work = ResampleWorkload(taps, periods * down, dtype, channels, up, down)
    names = ["direct", "overlap-save", "auto", NUMPY]
    assert list(work.contenders(names)) == names


def test_the_checks_expect_what_scipy_gives():
    x, positions = noise((3, 140), float), np.array([0, 1, 50, 99])
    matrix = MatrixWorkload(20, 70, float, 3, 2)
    mixed = np.array([sum(map(lfilter, row, [1] * 3, x)) for row in matrix.taps])
    np.testing.assert_allclose(matrix.expected(x, positions), mixed[:, positions], atol=1e-14)
    resampling = ResampleWorkload(20, 70, float, 3, 5, 7)
    resampled = upfirdn(resampling.taps, x, 5, 7)[:, positions]
    np.testing.assert_allclose(resampling.expected(x, positions), resampled, atol=1e-14)


def test_a_matrix_with_its_inputs_swapped_fails_the_check():
    work = MatrixWorkload(20, 64, "float32", 2, 2)
    stream = work.stream("direct")
    with pytest.raises(WrongOutputError):
        work.checked("swapped", lambda block, _: stream.process(block[::-1]))


def test_a_matrix_profile_says_so_in_its_text_and_files(tmp_path):
    profile = crossover([2, 2000], 1024, matrix=(3, 2), effort=0.01)
    assert 2 < profile.crossover(1024).taps <= 2000
    assert "a matrix from 3 inputs to 2 outputs" in " ".join(str(profile).split())
    profile.to_json(tmp_path / "p.json")
    document = json.loads((tmp_path / "p.json").read_text())
    assert (document["version"], document["matrix"]) == (2, [3, 2])
    assert load(tmp_path / "p.json") == profile
    profile.to_csv(tmp_path / "p.csv")
    rows = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    assert {(row["inputs"], row["outputs"]) for row in rows} == {("3", "2")}


def test_resampling_is_timed_in_whole_periods():
    profile = crossover(8, [10, 11, 13], resample=(2, 3), effort=0.01)
    assert (profile.blocks, profile.resample) == ((12, 15), (2, 3))
    assert "resampling by 2/3" in " ".join(str(profile).split())


def test_different_jobs_are_not_compared(profile):
    with pytest.raises(ValueError, match="one filter and the other of a stream resampling by 1/2"):
        compare(profile, replace(profile, resample=(1, 2)))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"matrix": 2}, TypeError, r"pair \(inputs, outputs\)"),
        ({"matrix": (0, 2)}, ValueError, "matrix must be from 1"),
        ({"matrix": (64, 64)}, ValueError, r"too much memory.*inputs \* outputs"),
        ({"matrix": (2, 2), "channels": 2}, ValueError, "combined with channels"),
        ({"matrix": (2, 2), "resample": (1, 2)}, ValueError, "combined with resample"),
        ({"resample": (1.5, 2)}, TypeError, "resample takes whole numbers"),
        ({"resample": (1000, 1)}, ValueError, r"too much memory.*block \* up"),
        ({"resample": (1, 2), "scipy": True}, ValueError, "one filter only"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        crossover(**options)
