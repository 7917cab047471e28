"""`firlane filter` and `resample` against SoX and ffmpeg: whole processes, file to file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ratios import Measure, describe

sf = pytest.importorskip("soundfile")
signal = pytest.importorskip("scipy.signal")

SPEED = Measure("Command line: the faster of SoX and ffmpeg / firlane, wall time", at_least=1.5)
MEMORY = Measure("Command line: peak memory / 100 MB", at_most=1)
GROWTH = Measure("Command line: peak memory at ten times the length / at one", at_most=1.05)
FOLDER = Measure("Command line: a shell loop of SoX / firlane, on one core", at_least=3)
FOLDER_GROWTH = Measure("Command line: peak memory for 500 files / for 50", at_most=1.05)
RESAMPLING = Measure("Command line: sox rate -h / firlane resample, wall time", at_least=2)

RATE = 48000
TAPS = signal.firwin(1023, 4000, fs=RATE)
MINUTE = np.random.default_rng(0).integers(-10000, 10000, (60 * RATE, 2), np.int16)
FIRLANE = [sys.executable, "-m", "firlane", "filter", "-q"]
RESAMPLE = [sys.executable, "-m", "firlane", "resample", "-q", "--rate", "44.1k"]

# A child starts with its parent's peak memory, so a small process stands between.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("taps.txt", TAPS)
    sf.write("taps.wav", np.c_[TAPS, TAPS], RATE, "FLOAT")
    yield tmp_path
    for path in tmp_path.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def write_input(minutes):
    with sf.SoundFile("in.wav", "w", RATE, 2, "PCM_16") as file:
        for _ in range(minutes):
            file.write(MINUTE)


def fresh_run(command):
    def run():
        Path("out.wav").unlink(missing_ok=True)
        subprocess.run(command, check=True)

    return run


def afir_command():
    """With partitions of 16384, which beat its default, and scaled to a gain of 1."""
    # afir's gain with gtype=none depends on its version, so measure it on an impulse.
    sf.write("impulse.wav", 0.25 * np.eye(2 * len(TAPS), 2), RATE, "FLOAT")
    graph = "afir=gtype=none:minp=16384:maxp=16384"
    start = ["ffmpeg", "-v", "error", "-nostdin", "-y", "-i"]
    probe = [*start, "impulse.wav", "-i", "taps.wav", "-lavfi", graph, "-f", "f32le", "-"]
    gain = np.frombuffer(subprocess.check_output(probe), "<f4").sum() / 0.5
    return [*start, "in.wav", "-i", "taps.wav", "-lavfi", f"{graph}:wet={1 / gain:.4f}", "out.wav"]


@pytest.mark.skipif(not all(map(shutil.which, ("sox", "ffmpeg"))), reason="needs SoX and ffmpeg")
def test_ten_minutes_of_stereo(folder, race, report):
    write_input(10)
    commands = {
        "firlane": [*FIRLANE, "in.wav", "out.wav", "--taps", "taps.txt"],
        "sox": ["sox", "-D", "in.wav", "out.wav", "fir", "taps.txt"],
        "ffmpeg": afir_command(),
    }
    expected = signal.oaconvolve(MINUTE[: 11 * RATE].astype(float), TAPS[:, None], axes=0)

    def check(name, _):
        delay = 0 if name == "ffmpeg" else len(TAPS) // 2
        assert sf.info("out.wav").frames == 600 * RATE
        last_minute = sf.read("out.wav", 10 * RATE, start=540 * RATE, dtype="int16")[0]
        error = last_minute - expected[delay : delay + 10 * RATE]
        assert np.abs(error[len(TAPS) :]).max() <= 1, name

    times = race({name: fresh_run(c) for name, c in commands.items()}, check=check, min_rounds=3)
    ratio = min(times["sox"], times["ffmpeg"]) / times["firlane"]
    report(SPEED, "10 min, 16-bit stereo, 1023 taps", ratio, describe(times))


@pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")
def test_resampling_ten_minutes(folder, race, report):
    def tones(rate):
        return 0.4 * np.sin(2 * np.pi * np.outer(np.arange(rate) / rate, [1000, 15000]))

    with sf.SoundFile("in.wav", "w", RATE, 2, "PCM_16") as file:
        for _ in range(600):
            file.write(tones(RATE))
    commands = {
        "firlane": [*RESAMPLE, "in.wav", "out.wav"],
        "sox": ["sox", "-D", "in.wav", "out.wav", "rate", "-h", "44100"],
    }

    def check(name, _):
        assert sf.info("out.wav").frames == 600 * 44100
        error = sf.read("out.wav", 44100, start=598 * 44100)[0] - tones(44100)
        assert np.abs(error).max() < 5e-4, name  # 0.01 dB

    times = race({name: fresh_run(c) for name, c in commands.items()}, check=check, min_rounds=3)
    case = "10 min, 16-bit stereo, 48 to 44.1 kHz"
    report(RESAMPLING, case, times["sox"] / times["firlane"], describe(times))


def write_clips(folder, count):
    folder.mkdir()
    for index in range(count):
        sf.write(folder / f"{index}.wav", MINUTE[index * 1000 :][: 3 * RATE], RATE)


@pytest.mark.skipif(not all(map(shutil.which, ("sox", "taskset"))), reason="needs SoX and taskset")
def test_500_short_files(folder, race, report):
    write_clips(folder / "in", 500)
    one_core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    loop = 'for f in in/*.wav; do sox -D "$f" "out/${f#in/}" fir taps.txt; done'
    ours = [*FIRLANE, "in", "-o", "out", "--taps", "taps.txt"]
    commands = {
        "firlane": [*one_core, *ours],
        "sox": [*one_core, "sh", "-c", loop],
        "all cores": ours,
    }
    expected = signal.oaconvolve(sf.read("in/499.wav")[0], TAPS[:, None], "same", axes=0)

    def check(name, _):
        assert len(os.listdir("out")) == 500
        assert np.abs(sf.read("out/499.wav")[0] - expected).max() <= 2**-15, name
        shutil.rmtree("out")

    def runner(command):
        def run():
            # Deleting the last round's files would be timed, so they are moved aside.
            if os.path.exists("out"):
                os.rename("out", f"old-{len(os.listdir())}")
            os.mkdir("out")
            subprocess.run(command, check=True)

        return run

    times = race({name: runner(c) for name, c in commands.items()}, check=check, min_rounds=2)
    case = "500 files of 3 s, 16-bit stereo, 1023 taps"
    report(FOLDER, case, times["sox"] / times["firlane"], describe(times))


def peak_megabytes(command):
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_OF_CHILD, *command]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


@pytest.mark.skipif(sys.platform == "win32", reason="needs getrusage")
def test_memory_for_many_files(folder, report):
    peaks = {}
    for count in (50, 500):
        write_clips(folder / f"in{count}", count)
        peaks[count] = peak_megabytes([*FIRLANE, f"in{count}", "-o", "out", "--taps", "taps.txt"])
        assert len(os.listdir("out")) == count
    report(FOLDER_GROWTH, "500 files", peaks[500] / peaks[50], f"{peaks[500]:.1f} MB")


@pytest.mark.skipif(sys.platform == "win32", reason="needs getrusage")
@pytest.mark.parametrize("name", ["filter", "resample"])
def test_memory(folder, report, name):
    command, rate = (
        ([*FIRLANE, "--taps", "taps.txt"], RATE) if name == "filter" else (RESAMPLE, 44100)
    )
    peaks = {}
    for minutes in (10, 100):
        write_input(minutes)
        peaks[minutes] = peak_megabytes([*command, "in.wav", "out.wav"])
        assert sf.info("out.wav").frames == minutes * 60 * rate
        report(MEMORY, f"{name}, {minutes} min", peaks[minutes] / 100, f"{peaks[minutes]:.1f} MB")
    report(GROWTH, f"{name}, 100 min", peaks[100] / peaks[10])
