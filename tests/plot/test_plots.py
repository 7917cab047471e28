import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firlane import plot, spectral

LOW, HIGH = signal.firwin(51, 0.2), signal.firwin(201, 0.5, pass_zero=False)
TONE = np.sin(2 * np.pi * 1000 / 8000 * np.arange(8000))


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_taps_against_samples_or_time():
    ax = plot.taps(LOW)
    assert_array_equal(ax.lines[0].get_xydata(), np.column_stack([np.arange(51), LOW]))
    assert (ax.get_xlabel(), ax.get_legend()) == ("Time (samples)", None)
    ax = plot.taps(HIGH, fs=8000)
    assert_allclose(ax.lines[0].get_xdata(), np.arange(201) / 8)
    assert ax.get_xlabel() == "Time (ms)"


def test_complex_taps_show_both_parts():
    ax = plot.taps([1 + 2j, 3 - 1j])
    assert legend_texts(ax) == ["real", "imaginary"]
    assert_array_equal([line.get_ydata() for line in ax.lines], [[1, 3], [2, -1]])
    assert plot.response([1 + 2j, 3], fs=10, show="gain").get_xlim() == (-5, 5)


def test_a_huge_curve_is_thinned_but_keeps_its_extremes():
    taps = np.zeros(10**6)
    taps[[123457, -1]] = 3, -2
    drawn = plot.taps(taps).lines[0].get_ydata()
    assert len(drawn) <= 2**16
    assert (drawn.min(), drawn.max()) == (-2, 3)


@pytest.mark.parametrize("log", [False, True])
def test_response_draws_the_true_curves(log):
    taps = [1, 0.5, 0.2]
    axes = plot.response(taps, fs=8000, log=log)
    assert [ax.get_ylabel() for ax in axes] == ["Gain (dB)", "Phase (rad)", "Group delay (samples)"]
    assert axes[-1].get_xlabel() == "Frequency (Hz)"
    freqs = axes[0].lines[0].get_xdata()
    values = signal.freqz(taps, worN=freqs, fs=8000)[1]
    delay = signal.group_delay((taps, 1), w=freqs, fs=8000)[1]
    for ax, expected in zip(
        axes, [20 * np.log10(abs(values)), np.angle(values), delay], strict=True
    ):
        assert ax.get_xscale() == ("log" if log else "linear")
        assert_allclose(ax.lines[0].get_ydata(), expected, atol=1e-9)
        assert ax.get_ylim()[0] <= expected.min() <= expected.max() <= ax.get_ylim()[1]


@pytest.mark.parametrize(
    ("filters", "labels", "expected"),
    [
        ({"low": LOW, "high": HIGH}, None, ["low", "high"]),
        ([LOW, HIGH], ["a", "b"], ["a", "b"]),
        (np.stack([LOW, -LOW]), None, ["filter 1", "filter 2"]),
        (list(LOW), "only", ["only"]),
    ],
)
def test_several_filters(filters, labels, expected):
    for ax in plot.response(filters, fs=1, labels=labels)[0], plot.taps(filters, labels=labels):
        assert legend_texts(ax) == expected
        assert len(ax.lines) == len(expected)


def test_given_axes_are_used_and_no_figure_is_opened():
    axes = Figure().subplots(5)
    assert plot.taps(LOW, ax=axes[0]) is axes[0]
    assert plot.response(LOW, fs=1, ax=axes[1]) is axes[1]
    assert plot.spectra(TONE, fs=8000, ax=axes[2]) is axes[2]
    assert list(plot.response(LOW, fs=1, show=["group_delay", "phase"], ax=axes[3:])) == [*axes[3:]]
    units = [ax.get_ylabel().split()[-1] for ax in axes[1:]]
    assert units == ["(dB)", "(dBFS)", "(samples)", "(rad)"]
    assert all(len(ax.lines) == 1 for ax in axes)
    assert plt.get_fignums() == []


def test_the_gain_range_shows_the_stop_band_but_not_the_nulls():
    deep = signal.firwin(201, 0.2, window=("kaiser", 14))
    ax = plot.response(deep, fs=1, show="gain")
    bottom, top = ax.get_ylim()
    assert -200 < bottom < -150 and 0 < top < 15
    assert plot.response(LOW, fs=1, ax=ax).get_ylim() == (bottom, top)


def test_spectra_before_and_after():
    ax = plot.spectra(TONE, TONE[:5000] / 10, fs=8000)
    assert legend_texts(ax) == ["before", "after"]
    for line, level in zip(ax.lines, [0, -20], strict=True):
        freqs, levels = line.get_data()
        assert levels.max() == pytest.approx(level, abs=0.01)
        assert abs(freqs[levels.argmax()] - 1000) <= freqs[1]
    assert_array_equal(ax.lines[0].get_xdata(), ax.lines[1].get_xdata())


def test_spectra_averages_channels_and_takes_measured_spectra():
    stereo = np.column_stack([TONE, 0 * TONE])
    ax = plot.spectra(stereo, spectral.spectrum(stereo, fs=8000, axis=0), fs=8000, axis=0, log=True)
    assert_allclose([line.get_ydata().max() for line in ax.lines], -3.01, atol=0.01)


@pytest.mark.parametrize("log", [False, True])
def test_degenerate_input_draws_without_warnings(log):
    for taps in [0.0], [1.0], [0, 0, 1]:
        axes = plot.response(taps, fs=2, log=log)
        assert np.isfinite([ax.get_ylim() for ax in axes]).all()
    ax = plot.spectra(np.zeros(16), fs=2, log=log)
    ax.figure.canvas.draw()
    assert_array_equal(ax.lines[0].get_ydata(), -400)


def test_labels_stay_text():
    ax = plot.response({r"$\oops$": LOW, "_draft": HIGH}, fs=1, show="gain")
    ax.figure.canvas.draw()  # an unknown formula would raise here
    assert len(legend_texts(ax)) == 2


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        (lambda: plot.taps([]), ValueError, "taps is empty"),
        (lambda: plot.taps(np.ones((500, 2))), ValueError, "500 filters.*transpose"),
        (lambda: plot.taps(np.ones((2, 2, 2))), ValueError, "give 1-D filters"),
        (lambda: plot.taps(LOW, labels=["a", "b"]), ValueError, "labels has 2"),
        (lambda: plot.taps(LOW, ax=Figure()), TypeError, "ax is a Figure"),
        (lambda: plot.response(LOW, fs=0), ValueError, "fs=0"),
        (lambda: plot.response(LOW, fs=1, show="delay"), ValueError, "'delay'.*'group_delay'"),
        (lambda: plot.response(LOW, fs=1, ax=Figure().subplots(4)), ValueError, "4 Axes for 3"),
        (lambda: plot.spectra(np.ones((900, 2)), fs=1), ValueError, "axis=0 for audio"),
        (lambda: plot.spectra(TONE, TONE * np.nan, fs=1), ValueError, "after holds NaN"),
    ],
)
def test_mistakes_leave_no_figure_open(draw, error, message):
    with pytest.raises(error, match=message):
        draw()
    assert plt.get_fignums() == []


def test_missing_matplotlib_gives_an_install_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.taps(LOW)
