"""`firlane design` and `firlane plot`."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

import firlane as fl
from firlane._cli.figures import SpectrumMeter

signal = pytest.importorskip("scipy.signal")

BAND = r"(pass|stop) band +([\d.]+) (k?)Hz to ([\d.]+) (k?)Hz: \w+ ([\d.e-]+) dB"


@pytest.fixture
def drawn(monkeypatch):
    """The figures that get saved."""
    figure_type = pytest.importorskip("matplotlib.figure").Figure
    figures, save = [], figure_type.savefig

    def record(figure, *args, **kwargs):
        figures.append(figure)
        save(figure, *args, **kwargs)

    monkeypatch.setattr(figure_type, "savefig", record)
    return figures


def level_at(line, freq):
    return np.interp(freq, *line.get_data())


@pytest.mark.parametrize(
    ("options", "bands"),
    [
        ("--lowpass 4k", 2),
        ("--highpass 2k --transition 500 --attenuation 96", 2),
        ("--bandpass 3k 9k --numtaps 201 --window blackman", 3),
        ("--bandstop 5k 15k --numtaps 101 --window kaiser:5", 3),
    ],
)
def test_the_report_is_what_scipy_measures(cli, options, bands):
    out = cli(f"design --fs 48k {options} -o taps.npy").out
    taps = np.load("taps.npy")
    assert re.search(rf"taps +{len(taps)}\ndelay +{len(taps) // 2} samples", out)
    rows = re.findall(BAND, out)
    assert len(rows) == bands
    for kind, start, start_unit, stop, stop_unit, figure in rows:
        edges = float(start) * (1000 if start_unit else 1), float(stop) * (1000 if stop_unit else 1)
        gain = np.abs(signal.freqz(taps, worN=np.linspace(*edges, 20000), fs=48000)[1])
        if kind == "pass":
            assert float(figure) == pytest.approx(20 * np.log10(gain.max() / gain.min()), rel=0.05)
        else:
            assert float(figure) == pytest.approx(-20 * np.log10(gain.max()), abs=0.2)


def test_a_specification_is_reported_over_its_own_bands(cli):
    out = cli("design --fs 48k --lowpass 4k --transition 1k --attenuation 60 --gain 6").out
    assert "0 Hz to 3.5 kHz" in out
    assert 60 <= float(re.search(r"4.5 kHz to 24 kHz: attenuation (\S+)", out)[1]) < 62


def test_a_hamming_design_reads_its_textbook_attenuation(cli):
    out = cli("design --fs 1000 --lowpass 200 --numtaps 201").out
    assert float(re.search(r"attenuation (\S+)", out)[1]) == pytest.approx(54, abs=0.6)


def test_too_few_taps_are_called_that(cli):
    out = cli("design --fs 8k --bandstop 300 400 --numtaps 11").out
    assert re.search(r"stop band +never settles .*raise --numtaps", out)


@pytest.mark.parametrize("points", ["100:6,1k:0,8k:-3", "0:-6,24k:6", "1k:3"])
def test_an_equaliser_meets_its_points(cli, points):
    rows = re.findall(r"(\S+) dB \(asked (\S+)\)", cli(f"design --fs 48k --eq {points}").out)
    assert len(rows) == points.count(":")
    assert all(abs(float(got) - float(asked)) < 0.15 for got, asked in rows)


def test_a_frequency_given_twice_is_a_step(cli):
    cli("design --fs 48k --eq 1k:0,1k:-20 -o taps.npy")
    gain = np.abs(signal.freqz(np.load("taps.npy"), worN=[900, 1100], fs=48000)[1])
    np.testing.assert_allclose(gain, [1, 0.1], atol=0.005)


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.npy", "t.wav", "t.h", "t.coe"])
def test_saves_every_format(cli, sf, name):
    cli(f"design --fs 8k --lowpass 1k --numtaps 31 --window hann -o {name}")
    taps, expected = fl.load_taps(name).taps, signal.firwin(31, 1000, window="hann", fs=8000)
    if name == "t.coe":  # integers, with no scale
        taps = taps / taps.sum()
    np.testing.assert_allclose(taps, expected, atol=1e-4 if name == "t.coe" else 1e-7)


def test_formats_for_reading_and_for_writing(cli):
    cli("design --fs 8k --lowpass 1k -o first --format npy")
    taps = np.load("first")
    taps.astype("<f8").tofile("taps.bin")
    cli("design --fs 8k --taps taps.bin --format f64le -o second --output-format text")
    np.testing.assert_array_equal(np.loadtxt("second"), taps)


def test_taps_on_standard_output(cli):
    _, out, err = cli("design --fs 8k --lowpass 1k --numtaps 9 -o -")
    np.testing.assert_allclose(np.loadtxt(io.StringIO(out)), signal.firwin(9, 1000, fs=8000))
    assert "4 samples, 0.5 ms (linear phase)" in err


def test_a_response_is_drawn_at_the_files_own_rate(cli, drawn):
    cli("design --fs 8k --lowpass 1k -o a$b$.txt")
    cli("plot a$b$.txt -o response.png")
    assert Path("response.png").read_bytes().startswith(b"\x89PNG")
    (line,) = drawn[0].axes[0].lines
    assert level_at(line, 1000) == pytest.approx(-6.02, abs=0.05)


def test_taps_without_a_rate_are_drawn_in_cycles_per_sample(cli, drawn):
    Path("taps.txt").write_text("0.5 0.5")
    cli("plot taps.txt -o response.svg")
    assert "cycles per sample" in drawn[0].axes[0].get_xlabel()
    assert level_at(drawn[0].axes[0].lines[0], 0.25) == pytest.approx(-3.01, abs=0.01)


def test_a_wav_is_audio_unless_it_is_called_taps(cli, sf, drawn):
    sf.write("a.wav", np.array([[0.5, 0.25], [0, 0]]), 8000)
    assert "--as taps" in cli("plot a.wav -o a.png").err
    cli("plot a.wav --as taps -o a.png")
    assert "dBFS" in drawn[0].axes[0].get_ylabel()
    levels = [level_at(line, 1000) for line in drawn[1].axes[0].lines]
    assert levels == pytest.approx([-6.02, -12.04], abs=0.01)


def test_spectra_before_and_after(cli, sf, drawn):
    phase = 2 * np.pi * np.arange(300_000) / 48000
    sf.write("in.wav", 0.5 * np.sin(400 * phase) + 0.25 * np.sin(12000 * phase), 48000)
    cli("filter in.wav out.wav --lowpass 4k --subtype 24 --plot a.png")
    cli("plot in.wav out.wav -o b.pdf")
    for figure in drawn:
        before, after = figure.axes[0].lines
        levels = [level_at(before, 400), level_at(after, 400), level_at(before, 12000)]
        assert levels == pytest.approx([-6.02, -6.02, -12.04], abs=0.05)
        assert level_at(after, 12000) < -90
    assert len(drawn) == 2


@pytest.mark.parametrize(("frames", "rate"), [(30_000, 16000), (300_000, 16000), (30_000, 96000)])
def test_noise_reads_alike_at_two_rates(cli, sf, drawn, frames, rate):
    sf.write("in.wav", np.random.default_rng(0).normal(0, 0.1, frames), 48000)
    cli(f"resample in.wav out.wav --rate {rate} --plot a.svg")
    cli("plot in.wav out.wav -o b.svg")
    assert len(drawn) == 2
    for figure in drawn:
        before, after = (level_at(line, np.arange(500, 6000)) for line in figure.axes[0].lines)
        assert after.mean() == pytest.approx(before.mean(), abs=0.3)


def test_the_meter_weighs_every_part_of_a_long_signal():
    meter = SpectrumMeter(48000, 1.0)
    tone = np.sin(np.pi / 4 * np.arange(50_000))[:, None]
    for block in [tone] * 5 + [0 * tone] * 15:
        meter.add(block)
    assert meter.finish(meter.fft_size).level_db.max() == pytest.approx(-6.02, abs=0.2)


def test_without_a_display_it_asks_for_a_file(cli, noise):
    pytest.importorskip("matplotlib").use("agg")
    assert "add -o" in cli.refuses("plot in.wav")


@pytest.mark.parametrize(
    ("options", "band", "scale"),
    [
        ("--bandstop 45 55", (45, 55), "log"),
        ("--bandstop 995 1005 --axis linear", (995, 1005), "linear"),
        ("--highpass 20", (1, 20), "log"),
        ("--lowpass 3k --axis log", (3000, 4000), "log"),
    ],
)
def test_a_stop_band_and_its_depth_can_be_read(cli, drawn, options, band, scale):
    cli(f"design --fs 8k {options} --plot a.png")
    gain = drawn[0].axes[0]
    (left, _), (right, _) = gain.transData.transform([(freq, 0) for freq in band])
    assert gain.bbox.x0 <= left < right - 25 <= gain.bbox.x1
    assert gain.get_ylim()[0] < -90
    assert gain.get_xscale() == scale


@pytest.mark.parametrize("seconds", [4, 40])
def test_the_meter_resolves_what_a_long_filter_does(seconds):
    taps = fl.design.bandstop(45, 55, fs=8000)
    x = np.random.default_rng(0).normal(size=seconds * 8000)
    meter = SpectrumMeter(8000, 1.0, detail=len(taps))
    for block in np.array_split(fl.convolve(x, taps, "same")[:, None], 7):
        meter.add(block)
    freqs, levels = meter.finish(meter.fft_size)
    assert levels[np.abs(freqs - 50) < 2].max() < np.median(levels) - 70
