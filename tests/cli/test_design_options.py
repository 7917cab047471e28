"""`--eq FILE`, `--design equiripple` and `--phase`."""

import re
from pathlib import Path

import numpy as np
import pytest

import firlane as fl
from firlane._cli.filter_options import Filter, delay_advice

GRAPHIC = "GraphicEQ: 20 -1.5; 100 3; 1000 0"
# A third-octave curve that swings at every point, from 20 Hz to 20 kHz.
HERTZ = np.geomspace(20, 20000, 31).round()
LEVELS = (-4 + 3 * np.sin(np.arange(31) * 1.1)).round(1)


def level(taps, freqs, fs):
    grid = np.fft.rfftfreq(2**20, 1 / fs)
    return np.interp(freqs, grid, 20 * np.log10(np.abs(np.fft.rfft(taps, 2**20)) + 1e-30))


def write(text, name="eq.txt"):
    Path(name).write_text(text.replace("/", "\n"), encoding="utf-8")
    return name


def test_a_column_can_be_chosen(cli):
    write("frequency,left,right/100,-1,-6/1000,-1,-6")
    cli("design --fs 48k --eq eq.txt --format array=right -o h.npy")
    assert np.load("h.npy").sum() == pytest.approx(10 ** (-6 / 20))
    assert "No such file" in cli.refuses("design --fs 48k --eq 600ohm.txt")
    assert "also the --eq file" in cli.refuses(
        "design --fs 48k --eq eq.txt --format array=left -o eq.txt"
    )


@pytest.mark.parametrize(("fs", "phase"), [(48000, "linear"), (16000, "minimum")])
def test_a_curve_is_followed_from_20_hz(cli, fs, phase):
    write("GraphicEQ: " + "; ".join(f"{f:g} {db}" for f, db in zip(HERTZ, LEVELS, strict=True)))
    _, out, err = cli(f"design --fs {fs} --eq eq.txt --phase {phase} -o h.npy")
    freqs = np.concatenate([np.geomspace(20, fs / 2, 5000), HERTZ[fs / 2 > HERTZ]])
    wanted = np.interp(np.log(freqs), np.log(HERTZ), LEVELS)
    error = np.abs(level(np.load("h.npy"), freqs, fs) - wanted).max()
    assert error < 0.3
    assert float(re.search(r"within (\S+) dB", out)[1]) == pytest.approx(error, abs=0.02)
    assert err == ""
    assert "raise --numtaps" in cli(f"design --fs {fs} --eq eq.txt --numtaps 255").err


@pytest.mark.parametrize("method", ["auto", "mask"])
def test_a_file_filters_audio(cli, sf, method):
    sf.write("in.wav", 0.5 * np.sin(np.pi / 4 * np.arange(20000)), 8000, "FLOAT")
    cli(f"filter in.wav out.wav --method {method} --eq {write('250 0/4000 -12')}")
    peak = np.abs(sf.read("out.wav")[0][8000:12000]).max()
    assert 20 * np.log10(peak / 0.5) == pytest.approx(-6, abs=0.1)


def test_a_boost_is_reported_with_the_gain_that_avoids_it(cli):
    gain = re.search(r"clip: --gain (\S+)", cli(f"design --fs 8k --eq {write(GRAPHIC)}").err)[1]
    assert cli(f"design --fs 8k --eq eq.txt --gain {gain} -o h.npy").err == ""
    assert -0.2 < level(np.load("h.npy"), np.arange(4000), 8000).max() <= 0


def test_equiripple(cli):
    pytest.importorskip("pm_remez")
    out = cli("design --fs 8k --lowpass 1k --design equiripple --ripple 0.5 --attenuation 50").out
    assert 0.3 < float(re.search(r"ripple ([\d.]+) dB", out)[1]) <= 0.5
    assert 50 <= float(re.search(r"attenuation (\S+) dB", out)[1]) < 53
    assert "--design window" in cli.refuses("design --fs 48k --bandstop 45 55 --design equiripple")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--lowpass 1k --ripple 1", "--ripple does not apply"),
        ("--lowpass 1k --design equiripple --window hann", "--window does not apply"),
        ("--eq 1k:3 --design equiripple", "--eq does not apply"),
        ("--taps h.txt --design window", "--design does not apply"),
        ("--taps h.txt --phase linear", "cannot change the phase"),
        ("--lowpass 1k --method mask --phase minimum", "--phase does not apply"),
    ],
)
def test_options_that_would_do_nothing(cli, sf, options, cause):
    sf.write("in.wav", np.zeros(10), 8000)
    write("0.5 0.25 0.1", "h.txt")
    assert cause in cli.refuses(f"filter in.wav out.wav {options}")


def test_minimum_phase_is_applied_as_it_is(cli, sf):
    sf.write("in.wav", np.eye(8)[2], 8000, "DOUBLE")
    for taps, expected in (("0.0 0.25 0.5", [0.5, 0.25, 0]), ("0.25 0.25 0.25", [0.25] * 3)):
        cli(f"filter in.wav out.wav --phase minimum --taps {write(taps, 'h.txt')}")
        np.testing.assert_allclose(sf.read("out.wav")[0], np.pad(expected, (2, 3)), atol=1e-4)


def test_a_delay_that_would_be_heard_is_named():
    taps = fl.design.lowpass(100, fs=8000, numtaps=801)[None]
    assert "by 50 ms: --phase minimum" in delay_advice(Filter(taps, ""), 8000)
    assert delay_advice(Filter(taps, ""), 48000) is None
    assert delay_advice(Filter(fl.design.minimum_phase(taps), ""), 8000) is None


def test_design_keeps_a_recording_that_it_is_pointed_at(cli, sf):
    sf.write("take.wav", np.ones(10) / 2, 8000)
    original = Path("take.wav").read_bytes()
    assert "take.wav.bak" in cli("design --fs 8k --lowpass 1k -o take.wav").err
    assert cli("design --fs 8k --lowpass 2k -o take.wav").err == ""
    assert Path("take.wav.bak").read_bytes() == original
