"""Files that each release's own `save_taps` wrote open as saved. Never rewrite the archives.

Each holds `SAMPLES`, saved with fs=48000: release 1 is commit 2323270, and release 2 is dcb52be.
"""

import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import firlane as fl

TAPS = np.array([0.1, -0.7, 1e-9, 0.3, 2 / 3])
SHAPES = {
    "one": TAPS,
    "stereo": np.array([TAPS, -TAPS[::-1]]),
    "bank": np.arange(24).reshape(8, 3) / 7,
    "gains": TAPS[:, None],
    "counting": np.array([np.arange(5), TAPS]),
    "sections": np.array([[0.2, 0.4, 0.2, 1, -0.37, 0.2]] * 2),
    "rate": np.array([48000, 0.5, 0.25]),
}
ONE_CHANNEL = ("one", "rate")
# The taps and the `format` of each file.
SAMPLES = {
    f"{shape}.{kind}": (taps, None)
    for shape, taps in SHAPES.items()
    for kind in ("txt", "csv", "npy", "wav", "h", *("coe", "dbl") * (shape in ONE_CHANNEL))
}
SAMPLES |= {
    f"bare-{shape}.{kind}": (taps, "bare")
    for shape, taps in SHAPES.items()
    for kind in ("txt", "csv")
    if shape != "gains"  # a lone row, which is one filter
}
SAMPLES |= {
    f"{dtype}.{kind}": ((SHAPES["bank"] * (3 - 1j if dtype[0] == "c" else 3)).astype(dtype), None)
    for dtype in ("bool", "int8", "uint16", "int64", "float16", "float32", "complex64")
    for kind in ("npy", "txt", *("hpp", "wav") * (dtype[0] != "c"))
}
SAMPLES |= {f"raw.{kind}": (TAPS.astype("f4"), kind) for kind in ("f32le", "f32be", "f64be")}
SAMPLES["integers.coe"] = (np.array([1, 2, 1, -3, 0, 3]), "bits=12")
SAMPLES["keyword.h"] = (TAPS, "array=enum")  # which only release 1 would write


@pytest.mark.parametrize("release", [1, 2])
def test_saved_taps_open_as_saved(tmp_path, release):
    with zipfile.ZipFile(
        Path(__file__).parents[1] / f"data/taps-of-release-{release}.zip"
    ) as saved:
        saved.extractall(tmp_path)
    assert len(list(tmp_path.iterdir())) == len(SAMPLES) - (release > 1)
    for path in tmp_path.iterdir():
        taps, format = SAMPLES[path.name]
        with warnings.catch_warnings(action="ignore"):
            loaded = fl.load_taps(path, format=format if path.stem == "raw" else None)
        assert loaded.taps.tolist() == taps.tolist(), path.name
        has_no_rate = path.suffix in (".npy", ".dbl") or path.stem.startswith(("raw", "bare"))
        assert loaded.fs == (None if has_no_rate else 48000), path.name


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("bank.npy", "columns"),
        ("gains.npy", "columns"),
        ("sections.npy", "rows"),
        ("counting.npy", "index"),
        ("bare-counting.csv", "index"),
    ],
)
def test_a_suspicious_shape_gets_a_warning_with_its_cure(tmp_path, name, cure):
    taps, format = SAMPLES[name]
    fl.save_taps(tmp_path / name, taps, format=format)
    with pytest.warns(UserWarning, match=f'format="{cure}"'):
        assert fl.load_taps(tmp_path / name).taps.shape == taps.shape
    fl.load_taps(tmp_path / name, format=cure)


def test_a_column_of_seconds_is_still_no_channel(tmp_path):
    fl.save_taps(tmp_path / "h.csv", [np.arange(5) / 48000, TAPS], format="bare")
    assert fl.load_taps(tmp_path / "h.csv").taps.tolist() == TAPS.tolist()
