"""Curve files: every title, unit and command is understood or queried. ` / ` parts lines."""

import re
from pathlib import Path

import numpy as np
import pytest

from firlane._io.curves.commands import load_curves
from firlane._io.curves.levels import levels_at

GRAPHIC = "GraphicEQ: 100 0; 1000 -6; 10000 -12"
POINTS = [[100, 0], [1000, -6], [10000, -12]]
ROWS = "100 0 / 1000 -6 / 10000 -12"
GAINS = "100,1 / 1000,0.5011872336 / 10000,0.2511886432"


def write(text):
    Path("eq.txt").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return "eq.txt"


def levels(taps, freqs=(100, 1000, 10000), fs=48000):
    waves = np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[-1]), freqs) / fs)
    return 20 * np.log10(np.abs(taps @ waves))


@pytest.mark.parametrize(
    "text",
    [
        # Commands
        GRAPHIC,
        "GraphicEQ: 100 0; 10000 -12; 1000 -6",
        "GraphicEQ: 100 Hz 0 dB; 1 kHz -6 dB; 10k -12",
        "\ufeff# Filter 1: ON PK / Device: all / Channel: all / graphiceq:100 0,0;1e3 -6;1e4 -12;",
        "Preamp: -2 dB / GraphicEQ: 100 2; 1000 -4; 10000 -10",
        "Preamp -2 dB / GraphicEQ: 100 2; 1000 -4; 10000 -10",
        "Preamp: -2 dB / Hz dB / 100 2 / 1000 -4 / 10000 -10",
        "GraphicEQ: 100 -1; 1000 -7; 10000 -13 / GraphicEQ: 100 1",
        f"Filter 1: OFF PK Fc 50 Hz Gain -3 dB Q 1.41 / Filter 2: ON None / {GRAPHIC}",
        f"Filter 1: OFF PK Fc 50 Hz Gain -3 dB Q 1.41 / {ROWS}",
        f"Headphones / Notes: none / Preamp: 0 dB / Device: USB / Stage: post-mix / {GRAPHIC}",
        'FilterCurve:f0="100" f1="1000" f2="10000" v0="0" v1="-6" v2="-12"',
        'GraphicEq:f0="100" f1="1000" f2="10000" FilterLength="8191" InterpolateLin="0" '
        'InterpolationMethod="B-spline" v0="0" v1="-6" v2="-12"',
        # Numbers
        ROWS,
        "10000\t-12 / 1000\t-6,0 / 100\t0",
        "100,0 / 1000,-6 / 10000,-12",
        "100 0,0 / 1000 -6,0 / 10000 -12,0",
        "Hz;dB / 100;0 / 1.000;-6,0 / 10.000;-12",
        "Hz;dB / 100;0 / 1.000;-6 / 10.000;-12",
        "Hz;dB / 100,0;0 / 1.000,0;-6 / 10.000,0;-12",
        'Hz,dB / 100,0 / "1,000",-6 / "10,000",-12',
        'Hz,dB / 100.00,0.0 / "1,000.00",-6.0 / "10,000.00",-12.0',
        'Hz,dB / 100,0 / 1000,"-6,0" / 10000,-12',
        "Hz\tdB / 100\t0 / 1,000\t-6 / 10,000\t-12",
        "Hz,dB / 100,0 / 1,000,-6 / 10,000,-12",
        "Hz;dB / 100;0 / 1 000;-6,0 / 10\xa0000;-12",
        "Hz,dB / 100,0 / 1 000,-6 / 10'000,-12",
        "100 0 / 1 000 -6 / 10 000 -12",
        "100.000 0.000 / 1000.000 -6.000 / 10000.000 -12.000",
        # Units
        "100 Hz, 0 dB / 1 kHz, -6 dB / 10k, -12 dB",
        "0 dB, 100 Hz / -6 dB, 1 kHz / -12 dB, 10 kHz",
        "Frequency (kHz);Gain (dB) / 0,1;0 / 1 kHz;-6 / 10;-12",
        "Freq. (kHz)  Level (dB) / 0.1  0 / 1  -6 / 10  -12",
        "Freq. (kHz) Insertion loss (dB) / 0.1 0 / 1 6 / 10 12",
        "Frequency in kHz Gain in dB / 0.1 0 / 1 -6 / 10 -12",
        "kHz dB / 0.100 0 / 1.000 -6 / 10.000 -12",
        "Frequency,Level / kHz,dB / 0.1,0 / 1,-6 / 10,-12",
        "freq_MHz,gainDB / 0.0001,0 / 0.001,-6 / 0.01,-12",
        "# frequencies are in kHz / 0.1 0 / 1 -6 / 10 -12",
        "# in kHz / frequency,gain / 0.1,0 / 1,-6 / 10,-12",
        "0.1 0 # kHz / 1 -6 / 10 -12",
        f"# Measured at 48 kHz, 0 dB at 1kHz, for linear phase / # Sample rate (kHz): 48 / {ROWS}",
        f"Frequency (Hz),Gain (V/V) / {GAINS}",
        f"Hz,Magnitude (linear) / {GAINS}",
        "Hz,Level (%) / 100,100 / 1000,50.11872336 / 10000,25.11886432",
        "Hz,Power ratio / 100,1 / 1000,0.2511886432 / 10000,0.06309573445",
        "Frequency (Hz),Attenuation (dB) / 100,0 / 1000,6 / 10000,12",
        "Frequenz [Hz];Dämpfung [dB] / 100;0 / 1000;6 / 10000;12",
        "HD 600 S, left ear / Hz,dB / 100,0 / 1000,-6 / 10000,-12",
        f"# Frequency response, left ear / {ROWS}",
        f"# Measured (48 kHz), 20Hz-20kHz / {ROWS}",
        # Columns
        "dB,Hz / 0,100 / -6,1000 / -12,10000",
        ",freq,gain / 0,100,0 / 1,1000,-6 / 2,10000,-12",
        "frequency,raw,equalization,target / 100,7,0,1 / 1000,7,-6,1 / 10000,7,-12,1",
        "100 0 10 / 1000 -6 -45 / 10000 -12 -170",
        '"Sens Factor =-1.2dB, SERNO: 7001234" / 100 0 0 / 1000 -6 0 / 10000 -12 0',
        "* By REW / * Freq(Hz) SPL(dB) Phase(degrees) / 100 0 9 / 1000 -6 4 / 10000 -12 1",
        "Hz,Phase (deg),Gain (dB) / 100,9,0 / 1000,4,-6 / 10000,1,-12",
    ],
)
def test_the_forms_of_a_curve(cli, text):
    np.testing.assert_allclose(load_curves(write(text)), [POINTS], atol=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Preamp: -6 dB / Filter 1: ON PK Fc 105 Hz Gain 3 dB Q 0.7", "parametric (IIR)"),
        (f"{GRAPHIC} / Filter: ON LSC Fc 105 Hz Gain 3 dB", "parametric (IIR)"),
        ("Fc,Gain,Q / 105,3,0.7 / 2000,-2,1.4", "parametric (IIR)"),
        ("105 3 0.7 / 2000 -2 1.4", "--format array=2"),
        (f"Device: A / {GRAPHIC} / Device: B / {GRAPHIC}", "'Device: A' and 'Device: B'"),
        (f"Device: A / Preamp: 3 dB / Device: B / {GRAPHIC}", "'Device: A' and 'Device: B'"),
        (f"{GRAPHIC} / Stage: capture / {GRAPHIC}", "'Stage: capture'"),
        (f"Delay: 5 ms / {GRAPHIC}", "'Delay: 5 ms'"),
        (f"Eval: x=1 / {GRAPHIC}", "'Eval: x=1'"),
        (f"Premap: -6 dB / {GRAPHIC}", "'Premap: -6 dB' is an unknown command"),
        (f"Channel: L / {ROWS}", "'Channel: L'"),
        (f"Channel: top / {GRAPHIC}", "'top'"),
        (f"Preamp: 50 % / {GRAPHIC}", "'50 %'"),
        ("GraphicEQ: 20 1; 100", "pairs of hertz and dB"),
        ("GraphicEQ: 20 1; / 100 3", "one line"),
        ("GraphicEQ: 20 nan", "finite"),
        ("GraphicEQ: 100 0; 1,000 -6", "thousands"),
        ('FilterCurve:f0="100" f1="1000" v0="0"', "'f1'"),
        ('FilterCurve:f0="100" v0="0" Invert="1"', "'Invert'"),
        ("0.25 / 0.5 / 0.25", "--taps"),
        ("n,h / 0,0.25 / 1,0.5", "--taps"),
        ("Hz;dB / 1.000;0 / 2.000;-6 / 10.000;-12", "decimal-comma if they end at 10000 Hz"),
        ("Hz;dB / 1,000;0 / 2,000;-6", "decimal-point if they end at 2000 Hz"),
        ("20;1.5 / 500;3 / 1.000;2", "out of order"),
        ("3 100 / 6 1000", "past 300 dB"),
        ("Hz,Gain (Np) / 100,0 / 1000,-1", "'np' in 'Gain (Np)'"),
        ("Hz,Error (dB) / 100,0 / 1000,-1", "'error' in"),
        ("Hz,Gain (0.1 dB) / 100,0 / 1000,-60", "'0.1 db' in"),
        ("Period Gain / 1 0 / 2 -6", "'period' in"),
        ("Hz,Impedance (ohm) / 100,8 / 1000,9", "is not a level"),
        ("Hz,Magnitude / 100,2 / 1000,0.5", "may be linear"),
        ("Hz,Gain (V/V) / 100,1 / 1000,-0.5", "negative value"),
        ("Hz,Gain (V/V) / 100,0 dB / 1000,6 dB", "more than one unit"),
        ("Hz,Attenuation (dB) / 100,0 / 1000,-6", "a cut or a boost"),
        ("Normalized frequency,dB / 0.1,0 / 0.5,-6", "'normalized' in"),
        ("Wavelength (m) Level (dB) / 0.1 0 / 0.5 -6", "'wavelength' in"),
        (f"# linear gains / {GAINS}", "'linear' in"),
        ("# attenuation in dB / 100 0 / 1000 6", "'attenuation' in"),
        ("# in kHz / Hz,dB / 1,0 / 2,-6", "both Hz and kHz"),
        ("just words", "no curve"),
    ],
)
def test_what_is_not_understood_is_queried(cli, text, cause):
    assert cause in cli.refuses(f"design --fs 48k --eq {write(text)}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hz;dB / 1.000;0 / 2.000;-6", {"decimal-point": [2, -6], "decimal-comma": [2000, -6]}),
        ("Hz,Error (dB) / 100,0 / 1000,-1", {"array=Error_dB": [1000, -1]}),
        ("20 1 5 / 100 3 6", {"array=2": [100, 3], "array=3": [100, 6]}),
    ],
)
def test_each_answer_to_a_query_works(cli, text, expected):
    answers = re.findall(r"--format (\S+)", cli.refuses(f"design --fs 48k --eq {write(text)}"))
    assert {each: load_curves("eq.txt", each)[0][-1].tolist() for each in answers} == expected


def test_audacitys_linear_scale_is_straight_against_hertz(cli):
    (curve,) = load_curves(write('FilterCurve:f0="0" f1="8000" InterpolateLin="1" v0="0" v1="-8"'))
    np.testing.assert_allclose(levels_at(curve, np.array([500, 4000])), [-0.5, -4], atol=0.01)


def test_a_step_stays_a_step_when_curves_add(cli):
    (curve,) = load_curves(write("GraphicEQ: 100 0; 1000 0; 1000 -6 / GraphicEQ: 100 -1"))
    np.testing.assert_allclose(levels_at(curve, np.array([999, 1001])), [-1, -7])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"Channel: L / {GRAPHIC} / Channel: R / GraphicEQ: 100 -3", [[0, -6, -12], [-3] * 3]),
        (f"Preamp: -1 dB / Channel: 2 / {GRAPHIC}", [[-1] * 3, [-1, -7, -13]]),
        (f"Channel: L / Preamp: -1 / Channel: L R / {GRAPHIC}", [[-1, -7, -13], [0, -6, -12]]),
        (f"Channel: L / {GRAPHIC} / Channel: all / Preamp: -1", [[-1, -7, -13], [-1] * 3]),
    ],
)
def test_each_channel_gets_its_own_curve_at_one_delay(cli, sf, text, expected):
    sf.write("in.wav", np.eye(1, 20001, 10000).T * [1, 1], 48000, "DOUBLE")
    assert cli(f"filter in.wav out.wav -q --eq {write(text)}").err == ""
    responses = sf.read("out.wav")[0].T
    np.testing.assert_allclose(levels(responses), expected, atol=0.3)
    assert responses.argmax(axis=1).tolist() == [10000, 10000]
    assert "each channel" in cli.refuses("filter in.wav out.wav --eq eq.txt --method mask")


@pytest.mark.parametrize("curve", ["eq.txt", "100:0,1k:-6,10k:-12"])
def test_a_curve_can_be_undone(cli, sf, curve):
    write(ROWS)
    assert "inverted" in cli(f"design --fs 48k --eq {curve} --invert -o h.npy").out
    np.testing.assert_allclose(levels(np.load("h.npy")), [0, 6, 12], atol=0.3)
    sf.write("in.wav", 0.1 * np.sin(np.pi / 24 * np.arange(20000)), 48000, "FLOAT")
    cli(f"filter in.wav out.wav --eq {curve} --invert --method mask")
    assert sf.read("out.wav")[0][8000:12000].max() == pytest.approx(0.2, abs=0.005)
    for other in ("--lowpass 1k", "--taps h.npy"):
        assert "--invert does not apply" in cli.refuses(f"design --fs 48k {other} --invert")
