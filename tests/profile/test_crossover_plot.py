import io
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from firlane.plot._crossover import crossover
from firlane.profile import load


@pytest.fixture(autouse=True)
def pyplot():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_the_whole_picture(profile):
    small, large, winners = crossover(profile)
    np.testing.assert_allclose(lines(large)["direct"].get_ydata(), [1, np.nan])
    np.testing.assert_allclose(lines(small)["numpy-fft"].get_ydata(), [300, 2000])
    assert lines(small)["our FFT overtakes direct"].get_xdata()[0] == 300
    assert "NumPy's FFT path overtakes direct" not in lines(small)
    assert lines(large)["NumPy's FFT path overtakes direct"].get_xdata()[0] == 1200
    assert [text.get_text()[:-1] for text in winners.texts] == ["30", "50", "12", "8.0"]
    small.figure.savefig(io.BytesIO())  # The CPU's name would fail as a formula.


def test_one_part_on_given_axes(profile, pyplot):
    _, (left, right) = pyplot.subplots(2)
    assert crossover(profile, block=50, ax=left) is left
    assert left.get_title() == "Blocks of 50"
    assert crossover(replace(profile, cells=profile.cells[:3]), ax=right) is right
    assert len(right.texts) == 3


@pytest.mark.parametrize("block", [None, 20_000])
def test_no_label_lies_where_a_curve_could_and_none_on_another(block):
    profile = load(Path(__file__).parents[1] / "data" / "profile-format-3.json")
    close = [replace(c, taps=100 + n, low=90, high=110) for n, c in enumerate(profile.crossovers)]
    cells = [replace(c, seconds=c.seconds | {"_$a": 1e-3}) for c in profile.cells]
    ax = np.ravel(crossover(replace(profile, cells=cells, crossovers=close), block=block))[0]
    ax.figure.draw_without_rendering()
    (legend,) = [ax.get_legend()] if block else ax.figure.legends
    labels = [text.get_text() for text in legend.texts]
    assert {"mine", r" _\$a", "np.convolve", "SciPy's FFT overtakes np.convolve"} < {*labels}
    assert not [label for label in labels if "NumPy" in label.replace("NumPy's FFT path", "")]
    boxes = [part.get_window_extent() for part in (ax.patch, ax.title, legend, *ax.texts)]
    assert len(boxes) == 6
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_bad_input(profile):
    with pytest.raises(ValueError, match=r"block=64.*\(50, 5000\)"):
        crossover(profile, block=64)
    with pytest.raises(ValueError, match="no cells"):
        crossover(replace(profile, cells=()))
    with pytest.raises(TypeError, match="load"):
        crossover("profile.json")
