import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import firlane as fl
from firlane.profile import _calibrate, _crossover, _settings
from firlane.profile._trials import Size

SMALL = "profile --taps 8,600 --blocks 64,256 --effort 0.02"


def test_table_files_and_comparison(cli, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(_settings, "MAX_TAPS", 3000)
    out = cli(
        f"{SMALL} --dtype float64 --channels 2 --fs 44.1k --json a.json --csv a.csv --plot a.png"
    ).out
    profile = fl.profile.load("a.json")
    assert out == f"{profile}\n"
    assert (profile.dtype, profile.channels, profile.fs) == ("float64", 2, 44100)
    assert [limit.block for limit in profile.real_time_limits] == [64, 256]
    assert len(Path("a.csv").read_text().splitlines()) == 1 + 4 * 5
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "1.00 times the speed of A" in cli("profile --compare a.json a.json").out
    assert sorted(os.listdir()) == ["a.csv", "a.json", "a.png"]


def test_the_tables_follow_the_answer_only_if_asked(cli):
    out = cli(f"{SMALL} --full --json a.json").out
    profile = fl.profile.load("a.json")
    assert out == f"{profile}\n\n{profile.tables()}\n"
    assert "nanoseconds" not in str(profile)


@pytest.mark.parametrize(("job", "value"), [("matrix", "3X2"), ("resample", "3/2")])
def test_matrices_and_resampling(cli, job, value):
    pytest.importorskip("matplotlib")
    cli(f"profile --taps 8 --blocks 64 --effort 0.01 --{job} {value} --json a.json --plot a.svg")
    assert getattr(fl.profile.load("a.json"), job) == (3, 2)


def test_whole_arrays_with_the_users_code(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("my_filters.py").write_text(
        "import numpy as np\n"
        "def right(x, taps): return np.apply_along_axis(np.convolve, 0, x, taps)\n"
        "def wrong(x, taps): return -right(x, taps)\n"
    )
    line = "profile --one-shot --taps 8 --blocks 1.5k,1Ki --effort 0.01 --json a.json"
    line += " --channels 2 --interleaved --dtype int16 --out-dtype int16"
    line += " --contender my_filters:right"
    assert "my_filters:wrong gave a wrong" in cli.refuses(f"{line} --contender my_filters:wrong")
    assert not Path("a.json").exists()
    out = cli(line).out
    assert out.startswith("For one-shot calls of convolve on whole arrays: int16, 2 channels, inte")
    assert "Against my_filters:right" in out
    assert fl.profile.load("a.json").blocks == (1024, 1500)


def test_fail_over_gives_the_exit_code(cli):
    old = fl.profile.crossover([8, 16], 64, effort=0.01)
    first, second = old.cells
    second = replace(second, seconds=second.seconds | {"auto": 1.5 * second.seconds["auto"]})
    old.to_json("old.json")
    replace(old, cells=(first, second)).to_json("new.json")
    line = "profile --compare old.json new.json --fail-over"
    assert cli(f"{line} 40%").out.endswith("None of 2 cells regressed by more than 40%.\n")
    with cli.start(f"{line} 20") as process:
        out = process.communicate()[0].decode()
    assert process.returncode == 1
    assert "33.3%" in out
    assert out.endswith("1 of 2 cells regressed by more than 20%.\n")


def test_numpy_alone_is_enough_and_missing_extras_are_named(cli):
    code = (
        "import sys; sys.modules.update(scipy=None, matplotlib=None, rich=None, soundfile=None)\n"
        "from firlane._cli import main\n"
        f"print([main(('{SMALL}' + more).split()) for more in ('', ' --scipy', ' --plot a.png')])"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.endswith("[0, 1, 1]\n")
    assert "pip install scipy" in result.stderr
    assert "pip install matplotlib" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_results(cli):
    terminal, child_end = os.openpty()
    with cli.start("profile --blocks 64,128,256 --json a.json", stderr=child_end) as process:
        os.close(child_end)
        shown = b""
        while shown.count(b"blocks of ") < 3:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        out = process.communicate(timeout=60)[0].decode()
    os.close(terminal)
    assert process.returncode == 130
    assert b"%" in shown
    profile = fl.profile.load("a.json")
    assert profile.interrupted
    assert 0 < len(profile.cells) < 45
    assert out == f"{profile}\n"


def test_save_then_info(cli, tmp_path):
    file = tmp_path / "costs.json"
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("FIRLANE_CALIBRATION", str(file))
            patch.setattr(_calibrate, "sizes", lambda: [Size(40, 512), Size(3000, 64)])
            assert cli("profile --save --effort 0.1").out.endswith(f"Saved in {file}\n")
            assert cli.pipe("info").stdout.decode().rstrip().endswith(f" {file}")
            assert "below the crossover" in cli(f"{SMALL} --save").out
    finally:
        fl._runtime.use_instruction_set(fl.info().instruction_set)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--taps 8,x", "'x' is not a whole number"),
        ("--blocks 0", "--blocks"),
        ("--dtype float16", "float32"),
        ("--blocks 1.5", "written as 480, 4k or 1.5M"),
        ("--blocks 10,000", "write 10,000 as 10000 or 10k"),
        ("--one-shot --blocks 10M --channels 1M", "too much memory"),
        ("--contender numpy.convolve", "MODULE:FUNCTION"),
        ("--contender mine.py:convolve", "write mine:convolve"),
        ("--contender numpy:convolution", "numpy:convolution cannot be imported"),
        ("--fail-over 20", "add --compare"),
        ("--compare a.json b.json --fail-over 120", "percentage"),
        ("--compare a.json b.json --one-shot", "leave out --one-shot"),
        ("--matrix 2", "as in 2x2"),
        ("--resample 1/0", "--resample"),
        ("--fs -1", "above 0"),
        ("--effort 0", "effort must be"),
        ("--channels 4000", "too much memory"),
        ("--json missing/a.json", "missing/a.json: No such file"),
        ("--plot a.txt", ".png"),
        ("--json a --csv ./a", "same file"),
        ("--compare a.json b.json", "a.json: No such file"),
        ("--compare a.json b.json --plot c.png", "leave out --plot"),
    ],
)
def test_mistakes_are_refused_before_any_timing(cli, monkeypatch, options, message):
    monkeypatch.setattr(_crossover._Run, "steps", lambda _: pytest.fail("timing began"))
    assert message in cli.refuses(f"profile {options}")
    assert os.listdir() == []
