import io
from dataclasses import replace

import numpy as np
import pytest

from firlane.plot._crossover import crossover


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
    assert "NumPy overtakes direct" not in lines(small)
    assert lines(large)["NumPy overtakes direct"].get_xdata()[0] == 1200
    assert [text.get_text()[:-1] for text in winners.texts] == ["30", "50", "12", "8.0"]
    small.figure.savefig(io.BytesIO())  # The CPU's name would fail as a formula.


def test_one_part_on_given_axes(profile, pyplot):
    _, (left, right) = pyplot.subplots(2)
    assert crossover(profile, block=50, ax=left) is left
    assert left.get_title() == "Blocks of 50"
    assert crossover(replace(profile, cells=profile.cells[:3]), ax=right) is right
    assert len(right.texts) == 3


def test_bad_input(profile):
    with pytest.raises(ValueError, match=r"block=64.*\(50, 5000\)"):
        crossover(profile, block=64)
    with pytest.raises(ValueError, match="no cells"):
        crossover(replace(profile, cells=()))
    with pytest.raises(TypeError, match="load"):
        crossover("profile.json")
