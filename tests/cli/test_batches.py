"""Many files in one command, and dither."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from firlane._cli import filter_options

LOWPASS = "--lowpass 4k --numtaps 101"
NAMES = ["a.wav", "b.flac", "c.wav", "d.aiff", "e.wav"]
INPUTS = " ".join(f"in/{name}" for name in NAMES)


@pytest.fixture(autouse=True)
def folder(cli, sf):
    os.mkdir("in")
    for index, name in enumerate(NAMES):
        samples = np.random.default_rng(index).uniform(-0.3, 0.3, (900 + index, 1 + index % 2))
        sf.write(f"in/{name}", samples, (48000, 44100)[index > 2])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("names", [f"{INPUTS} -o out", "in -o out/ --jobs 1", "in out -j 4"])
def test_a_batch_equals_its_files_one_by_one(cli, monkeypatch, names):
    os.mkdir("alone")
    for name in NAMES:
        cli(f"filter in/{name} alone/{name} {LOWPASS} --dither")
    Path("in/notes.txt").write_text("not audio")
    rates, build = [], filter_options.build
    monkeypatch.setattr(filter_options, "build", lambda *a: rates.append(a[1]) or build(*a))
    err = cli(f"filter {names} {LOWPASS} --dither").err
    assert contents("out") == contents("alone")
    assert sorted(rates) == [44100, 48000]
    assert err.startswith("5 files -> out")
    assert err.count("\n") == 1


@pytest.mark.parametrize(
    ("names", "written"),
    [
        ("in/a.wav -o x.flac", "x.flac"),
        ("in/a.wav -o out", "out/a.wav"),
        ("in/a.wav .", "a.wav"),
        ("-o out/deep in/a.wav --type flac in/c.wav", "out/deep/c.flac"),
        ("in/a.wav -q -- -x.wav", "-x.wav"),
    ],
)
def test_where_the_output_goes(cli, sf, names, written):
    cli(f"filter {LOWPASS} {names}")
    assert sf.info(f"./{written}").format == written.split(".")[-1].upper()


def test_bad_files_are_named_and_skipped(cli, sf):
    Path("in/c.wav").write_text("not audio")
    sf.write("in/e.wav", np.zeros(10), 8000)
    code, _, err = cli.attempt(f"filter {INPUTS} in/none.wav -o out {LOWPASS}")
    assert (code, sorted(os.listdir("out"))) == (1, ["a.wav", "b.flac", "d.aiff"])
    for line in ("in/c.wav: not audio", "in/e.wav: --lowpass", "in/none.wav: No such file"):
        assert f"error: skipped {line}" in err
    assert "3 of 6 files" in err


def test_warnings_name_their_file(cli):
    err = cli(f"filter in -o out {LOWPASS} --gain 30").err
    assert all(f"warning: {os.path.join('out', name)}: " in err for name in NAMES)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("in/a.wav other/a.wav -o out", "in/a.wav and other/a.wav would both be written"),
        ("in/b.flac other/b.wav -o out --type wav", "would both be written"),
        ("in/a.wav in/c.wav -o in/e.wav", "give -o a folder"),
        ("in/a.wav in/c.wav -o new.wav", "give -o a folder"),
        ("in/a.wav in/c.wav in/e.wav", "add -o FOLDER"),
        ("in/a.wav", "required: OUT"),
        ("- in/a.wav -o out", "standard input has no name"),
        ("in -o out --plot p.png", "--plot draws one file"),
        ("in -o out --type mp4", "is unknown"),
        ("in -o out --subtype 17", "is unknown"),
        ("in -o out --overlap 4", "without --method mask"),
        ("in -o out --jobs 0", "from 1 to"),
        (". -o out", "holds no audio files"),
        ("in/a.wav x.wav --dither --subtype float", "--dither does not apply to FLOAT"),
    ],
)
def test_refused_before_any_work(cli, names, message):
    before = contents("in")
    assert message in cli.refuses(f"filter {names} {LOWPASS}")
    assert (os.listdir(), contents("in")) == (["in"], before)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
def test_an_output_may_not_land_on_another_input(cli):
    os.mkdir("out")
    os.symlink("../in/c.wav", "out/a.wav")
    assert "another input" in cli.refuses(f"filter in -o out {LOWPASS}")


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
@pytest.mark.parametrize("names", ["via -o via", "in -o via", "in/a.wav via/a.wav -o via"])
def test_no_file_is_filtered_twice_through_a_linked_folder(cli, names):
    os.symlink("in", "via")
    os.symlink("a.wav", "in/link.wav")
    before = Path("in/a.wav").read_bytes()
    assert "would both be written" in cli.refuses(f"filter {names} {LOWPASS}")
    assert Path("in/a.wav").read_bytes() == before


def test_patterns_are_expanded_where_no_shell_did(cli):
    os.rename("in", "takes[live]")
    cli("resample takes[live]/?.wav -o cd --rate 8k")
    assert sorted(os.listdir("cd")) == ["a.wav", "c.wav", "e.wav"]
    cli("resample cd/[ac].wav -o two --rate 8k")
    assert sorted(os.listdir("two")) == ["a.wav", "c.wav"]
    os.rename("cd/e.wav", "cd/[ac].wav")
    cli("resample cd/[ac].wav -o one --rate 8k")
    assert os.listdir("one") == ["[ac].wav"]
    assert "nothing matches" in cli.refuses("resample cd/*.ogg -o none --rate 8k")
    assert "give -o a folder" in cli.refuses("resample two/*.wav out.wav --rate 8k")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
def test_ctrl_c_stops_every_thread_and_leaves_no_part_of_a_file(cli):
    for name in ("in/a.wav", "in/c.wav"):
        Path(name).write_bytes(Path(name).read_bytes()[:40] + (3 << 29).to_bytes(4, "little"))
        os.truncate(name, 44 + (3 << 29))  # sparse
    os.mkdir("out")
    with cli.start(f"filter in/a.wav in/c.wav in/e.wav -o out -j 2 {LOWPASS}") as process:
        while len(os.listdir("out")) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), os.listdir("out")) == (130, [])


@pytest.mark.parametrize(("subtype", "bits"), [("8", 8), ("16", 16), ("24", 24)])
@pytest.mark.parametrize("offset", [0, 0.3, 0.5])
def test_dither_is_triangular(copy, sf, subtype, bits, offset):
    """Only then are the error's mean and power the same at every level: 0 and 1/4 of a step."""
    sf.write("x.wav", np.full((50000, 2), (7 + offset) / 2 ** (bits - 1)), 48000, "DOUBLE")
    copy(f"x.wav y.wav --dither --subtype {subtype}")
    error = sf.read("y.wav")[0] * 2 ** (bits - 1) - (7 + offset)
    assert (error.mean(), error.var()) == pytest.approx((0, 0.25), abs=0.006)
    assert np.abs(error).max() <= 1.5
    assert abs(np.corrcoef(error.T)[0, 1]) < 0.02


def test_dither_repeats_however_the_blocks_fall(cli, copy, noise):
    copy("in.wav a.wav --dither")
    cli.pipe("filter - b.wav --taps one.txt --dither", Path("in.wav").read_bytes())
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes() != Path("in.wav").read_bytes()
