import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from firlane._cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


class CommandLine:
    """Runs firlane in a temporary folder: in this process when called, or as its own."""

    def __init__(self, capture):
        self._capture = capture
        self.watchdogs = []

    def __call__(self, line, *more):
        """Run the words of `line`, then `more`, and expect success."""
        result = self.attempt(line, *more)
        assert result.code == 0, result.err
        return result

    def attempt(self, line, *more):
        code = main([*line.split(), *map(str, more)])
        return Result(code, *self._capture.readouterr())

    def refuses(self, line, *more):
        """Expect one line of error and a non-zero code; return the line."""
        code, out, err = self.attempt(line, *more)
        assert code != 0
        assert out == ""
        assert err.count("\n") == 1, err
        assert ": error: " in err
        return err

    def start(self, line, **options):
        options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | options
        process = subprocess.Popen([sys.executable, "-m", "firlane", *line.split()], **options)
        # A hung process must fail its test, not block a read for ever.
        self.watchdogs.append(threading.Timer(40, process.kill))
        self.watchdogs[-1].start()
        return process

    def pipe(self, line, data=b"", **options):
        with self.start(line, **options) as process:
            out, err = process.communicate(data, timeout=60)
        return subprocess.CompletedProcess(line, process.returncode, out, err.decode())


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command_line = CommandLine(capsys)
    # A shell's background job ignores SIGINT, and so would the processes that it starts.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield command_line
    signal.signal(signal.SIGINT, inherited)
    for watchdog in command_line.watchdogs:
        watchdog.cancel()


@pytest.fixture
def sf():
    return pytest.importorskip("soundfile")


@pytest.fixture
def noise(cli, sf):
    """The samples of in.wav: 16-bit stereo at 48 kHz, a little over one block long."""
    samples = np.random.default_rng(7).integers(-9000, 9000, (140_001, 2)).astype(np.int16)
    sf.write("in.wav", samples, 48000)
    return samples


@pytest.fixture
def tool():
    """`tool("sox ...")` runs another program and returns its output, or skips without it."""

    def run(line, *more, data=None):
        words = [*line.split(), *map(str, more)]
        if shutil.which(words[0]) is None:
            pytest.skip(f"needs {words[0]}")
        return subprocess.run(words, input=data, capture_output=True, check=True).stdout

    return run


@pytest.fixture
def copy(cli):
    """`copy("a.ogg b.wav")` filters with the single tap 1; `copy.refuses` expects an error."""

    class Copy:
        def __call__(self, line):
            return cli(f"filter {line} --taps one.txt")

        def refuses(self, line):
            before = {path: path.read_bytes() for path in Path().iterdir()}
            error = cli.refuses(f"filter {line} --taps one.txt")
            assert {path: path.read_bytes() for path in Path().iterdir()} == before
            return error

    Path("one.txt").write_text("1\n")
    return Copy()


@pytest.fixture
def ffmpeg(tool):
    return lambda line, data=None: tool(f"ffmpeg -v error -y {line}", data=data)
