"""Help, version, and one line for every mistake."""

import os
import shlex
import sys
from argparse import ArgumentTypeError
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import firlane as fl
from firlane._cli import COMMANDS, Parser, values


def test_version_through_python_m(cli):
    result = cli.pipe("--version")
    assert (result.returncode, result.stdout.split()) == (0, [b"firlane", fl.__version__.encode()])


def test_help_lists_the_commands(cli):
    assert all(f"\n  {name} " in cli("--help").out for name in COMMANDS)
    assert cli.attempt("") == (2, "", cli("--help").out)
    assert cli("help") == cli("--help")
    assert cli("help filter") == cli("filter --help")


@pytest.mark.parametrize("name", ["filter", "resample", "design", "plot", "live"])
def test_every_example_in_the_help_parses(cli, name):
    lines = cli(f"{name} --help").out.partition("examples:\n")[2].partition("\n\n")[0].splitlines()
    assert len(lines) >= 3
    parser = Parser()
    import_module(f"firlane._cli.{name}").add_arguments(parser)
    for line in lines:
        parser.parse(shlex.split(line.partition(f"firlane {name}")[2]))


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (values.frequency, "1k", 1000),
        (values.frequency, "1.5kHz", 1500),
        (values.frequency, "44.1 KHZ", 44100),
        (values.frequency, "1.1k", 1100),
        (values.frequency, ".5e3Hz", 500),
        (values.decibels, "\N{MINUS SIGN}6 dB", -6),
        (values.seconds, "1:30", 90),
        (values.seconds, "1:00:02.5", 3602.5),
        (values.seconds, "20ms", 0.02),
        (values.window, "Kaiser:8.6", ("kaiser", 8.6)),
        (values.equaliser_points, "1k:-3dB, 0:+2", [(0, 2), (1000, -3)]),
    ],
)
def test_values(parse, text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize("text", ["", "k", "nan", "inf", "1e999", "-5", "0", "1,5k", "1kk", "1dB"])
def test_not_frequencies(text):
    with pytest.raises(ArgumentTypeError, match="not a frequency"):
        values.frequency(text)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fliter", "unknown command 'fliter'. Did you mean filter?"),
        ("help desing", "Did you mean design?"),
        ("xyzzy", "choose from filter, "),
        ("--verison", "--verison. Did you mean --version?"),
        ("filter in.wav out.wav --lowpas 1k", "--lowpas. Did you mean --lowpass?"),
        ("filter in.wav out.wav --low-pass=1k", "--low-pass. Did you mean --lowpass?"),
        ("filter in.wav out.wav --lowpass 1k --att 60", "Did you mean --attenuation?"),
        ("filter in.wav out.wav --lowpass 1k -overwrite", "Did you mean --overwrite?"),
        ("run --reprot x.py", "Did you mean --report?"),
        ("--frob", "unrecognized arguments"),
        ("filter in.wav out.wav", "one of the arguments --lowpass"),
        ("filter in.wav out.wav --lowpass 1k --highpass 2k", "not allowed with"),
        ("filter in.wav out.wav --lowpass 1k --lowpass 2k", "given twice"),
        ("filter in.wav out.wav --lowpass 24k", "give a frequency below 24 kHz"),
        ("filter in.wav out.wav --lowpass 0.0001", "past the limit"),
        ("filter in.wav out.wav --bandpass 2k 1k", "lower frequency first"),
        ("filter in.wav out.wav --highpass 1k --numtaps 100", "--numtaps 100 is even"),
        ("filter in.wav out.wav --lowpass 1k --numtaps 99999999999", "from 1 to 4194304"),
        ("filter in.wav out.wav --lowpass 1k --numtaps 9 --transition 5", "--transition does not"),
        ("filter in.wav out.wav --lowpass 1k --window gauss", "hamming, blackman"),
        ("filter in.wav out.wav --lowpass 1k --gain 9999", "out of range"),
        ("filter in.wav out.wav --lowpass 1k --subtype PCM_12", "choose from PCM_16"),
        ("filter in.wav out.wav --lowpass 1k --type mp4", "--type 'mp4' is unknown"),
        ("filter in.wav out.wav --lowpass 1k --overlap 5", "without --method mask"),
        ("filter in.wav out.wav --lowpass 1k --resample-taps", "without --taps"),
        ("filter in.wav out.wav --lowpass 1k --plot p.doc", "end it in .png"),
        ("filter in.wav out.wav --lowpass 1k --method mask --mode full", "--mode does not apply"),
        ("filter in.wav out.wav --lowpass 1k --method mask --overlap 2000", "--overlap 2000"),
        ("filter in.wav out.wav --bandstop 49 51 --method mask", "raise --fft-size"),
        ("filter in.wav out.wav --eq 100", "'100' is not HZ:DB"),
        ("filter in.wav out.wav --eq 30k:3", "too high"),
        ("filter in.wav out.wav --eq 1k:3 --numtaps 100", "odd --numtaps"),
        ("filter in.wav out.wav --eq 1k:3 --method brickwall", "use --method mask"),
        ("filter in.wav out.wav --taps three.npy --method mask", "uses no taps"),
        ("filter in.wav out.wav --taps three.npy --window hann", "--window does not apply"),
        ("filter in.wav out.wav --taps three.npy --resample-taps", "states no sample rate"),
        ("filter in.wav out.wav --taps three.npy", "3 channels but the audio has 2"),
        ("filter in.wav out.wav --taps complex.npy", "complex taps"),
        ("filter in.wav out.wav --taps none.txt", "none.txt: No such file"),
        ("filter in.wav out.wav --taps out.wav", "also the --taps file"),
        ("filter none.wav out.wav --lowpass 1k", "none.wav: No such file"),
        ("filter three.npy out.wav --lowpass 1k", "three.npy: not audio"),
        ("filter in.wav none/out.wav --lowpass 1k", "none/out.wav: No such file"),
        ("filter in.wav out.m4a --lowpass 1k", "does not say which audio format"),
        ("design --lowpass 1k", "add --fs"),
        ("design --fs 8k --lowpass 1k -o taps.xyz", "taps.xyz"),
        ("plot in.wav --fs 8k -o p.png", "--as taps"),
        ("plot in.wav in.wav in.wav -o p.png", "one or two"),
        ("live", "give a filter"),
        ("live --lowpass 1k --no-play", "without --record"),
        ("live --lowpass 1k --duration soon", "not a time"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(cli, sf, line, message):
    sf.write("in.wav", np.zeros((100, 2)), 48000)
    np.save("three.npy", np.random.default_rng(0).normal(size=(3, 50)))
    np.save("complex.npy", [1j, 1])
    Path("out.wav").write_bytes(b"old")
    assert message in cli.refuses(line)
    assert Path("out.wav").read_bytes() == b"old"
    assert len(os.listdir()) == 4


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("soundfile", "filter in.wav out.wav --lowpass 1k"),
        ("sounddevice", "live --lowpass 1k"),
    ],
)
def test_a_missing_extra_gets_an_install_hint(cli, noise, monkeypatch, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {module}" in cli.refuses(line)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
def test_ctrl_c_while_loading_gives_one_line(cli, tmp_path):
    Path("numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    result = cli.pipe("info", env=os.environ | {"PYTHONPATH": path})
    assert (result.returncode, result.stderr) == (130, "firlane: interrupted\n")


def test_a_name_that_the_code_page_lacks_is_still_printed(cli):
    result = cli.pipe(
        "design --fs 8k --lowpass 1k -o 音.txt", env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (result.returncode, result.stdout.split()[-1]) == (0, b"\\u97f3.txt")
