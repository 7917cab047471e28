"""Every script in examples/ runs, prints the right figures and draws its picture."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).resolve().parents[1]

# For each script, the range of each figure that it prints.
EXPECTED = {
    "remove_tone": {"note": (-6.1, -5.9), "whistle": (-400, -92)},
    "microphone_delay": {"delay found": (29.4, 29.7), "direction": (24.8, 25.2)},
    "compare_windows": {
        "rectangular": (-22, -20),
        "hann": (-45, -43),
        "hamming": (-55, -53),
        "blackman": (-76, -74),
    },
    "before_and_after": {"power removed": (63, 67)},
    "pocket_radio": {
        "mask, no overlap": (-25, 0),
        "mask, overlap 512": (-60, -35),
        "taps": (-400, -75),
    },
    "moving_source": {
        "right ear over left, at 90 degrees": (10, 25),
        "right ear over left, at 270 degrees": (-25, -10),
    },
    "loudspeaker_crossover": {
        "largest error in the drivers' sum": (-400, -120),
        "largest sample on the right": (0, 0),
    },
    "echo_canceller": {
        "echo removed before the move": (50, 56),
        "echo removed at the end": (50, 56),
    },
    "brickwall_ringing": {"brickwall": (0.005, 0.1), "windowed sinc, 61 taps": (0, 0)},
}


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        assert plt.imread(f"{name}.png")[..., :3].std() > 0.05
        figures = re.findall(r"^(.+): (-?[\d.]+)", capsys.readouterr().out, re.MULTILINE)
        return {label: float(number) for label, number in figures}

    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    yield run
    plt.close("all")


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/*.py")))
def test_example(name, run_example):
    if name == "echo_canceller":
        pytest.importorskip("numba")
    printed = run_example(name)
    for label, (least, most) in EXPECTED[name].items():
        assert least <= printed[label] <= most, label


def test_before_and_after_reads_a_stereo_clip(run_example):
    t = np.arange(16000) / 16000
    soundfile.write("clip.wav", 0.5 * np.sin(2 * np.pi * np.outer(t, [1000, 6000])), 16000)
    assert run_example("before_and_after", "clip.wav")["power removed"] == 50


@pytest.mark.parametrize("name", EXPECTED)
def test_the_manual_shows_the_picture(name):
    assert f"(images/{name}.png)" in "".join(
        page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md")
    )
    assert (ROOT / "docs" / "images" / f"{name}.png").is_file()
