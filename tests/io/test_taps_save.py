"""Saved files read back exactly, here and in the programs they are meant for."""

import shutil
import subprocess
import warnings

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl

STEREO = np.random.default_rng(1).normal(size=(2, 9)) / 10
FINITE = {"allow_nan": False, "allow_infinity": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.mark.parametrize("kind", ["txt", "CSV", "npy", "wav", "h", "coe", "dbl"])
@given(data=st.data())
def test_round_trip_is_exact(folder, kind, data):
    complex_types = ["c8", "c16"] if kind in ("txt", "CSV", "npy") else []
    dtype = data.draw(st.sampled_from(["f8", "f4", ">f8", "i2", *complex_types]))
    shapes = array_shapes(max_dims=1 if kind in ("coe", "dbl") else 2, max_side=9)
    taps = data.draw(arrays(dtype, shapes, elements=FINITE))
    rates = st.integers(1, 10**6) if kind == "wav" else st.none() | st.floats(1e-6, 1e18)
    fs = data.draw(rates)
    fl.save_taps(folder / f"h.{kind}", taps, fs=fs)

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a suspicious shape
        loaded = fl.load_taps(folder / f"h.{kind}")
    expected = taps[0] if taps.ndim == 2 and len(taps) == 1 else taps
    assert loaded.taps.shape == expected.shape
    assert loaded.taps.tobytes() == expected.astype(loaded.taps.dtype).tobytes()
    assert loaded.fs == (None if kind in ("npy", "dbl") else fs)


def test_a_channel_that_looks_like_an_index_is_kept(tmp_path):
    taps = [np.arange(20.0), np.ones(20)]
    fl.save_taps(tmp_path / "h.csv", taps)
    assert_array_equal(fl.load_taps(tmp_path / "h.csv").taps, taps)


@pytest.mark.parametrize(
    ("name", "format", "read"),
    [
        ("h.txt", None, np.loadtxt),
        ("h.csv", None, lambda path: np.loadtxt(path, delimiter=",")),
        ("h.csv", "bare", lambda path: np.loadtxt(path, delimiter=",", comments=None)),
        ("h.npy", None, lambda path: np.load(path).T),
        ("h.wav", None, lambda path: soundfile.read(path)[0]),
        ("h.other", "wav", lambda path: soundfile.read(path)[0]),
    ],
)
def test_other_libraries_read_it(tmp_path, name, format, read):
    fl.save_taps(tmp_path / name, STEREO, fs=48000, format=format)
    assert_array_equal(read(tmp_path / name).T, STEREO)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_single_precision_on_request(tmp_path):
    fl.save_taps(tmp_path / "h.wav", STEREO, fs=8000, format="bits=32")
    assert soundfile.info(tmp_path / "h.wav").subtype == "FLOAT"
    fl.save_taps(tmp_path / "h.pcm", STEREO[0], format="f32be")
    assert_array_equal(np.fromfile(tmp_path / "h.pcm", ">f4"), STEREO[0].astype("f4"))


@pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")
def test_sox_filters_with_saved_text(tmp_path):
    fl.save_taps(tmp_path / "h.txt", STEREO[0], fs=8000)
    soundfile.write(tmp_path / "in.wav", 0.5 * np.eye(9)[4], 8000, "DOUBLE")
    subprocess.run(["sox", "-V1", "in.wav", "out.wav", "fir", "h.txt"], cwd=tmp_path, check=True)
    assert_allclose(soundfile.read(tmp_path / "out.wav")[0], STEREO[0] / 2, rtol=0, atol=2**-31)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("name", "format", "array", "taps"),
    [
        ("double.h", None, "double_taps", STEREO),
        ("2 k-pass é.h", None, "fir_2_k_pass___taps", STEREO[0].astype("f4")),
        ("h.h", "array=Q15", "Q15", np.array([-32768, 0, 32767], "i2")),
        ("taps.h", None, "taps", np.array([-(2**53), 2**53])),
    ],
)
def test_a_compiler_sees_the_same_bytes(tmp_path, name, format, array, taps):
    fl.save_taps(tmp_path / name, taps, fs=8000, format=format)
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "{name}"\n#include "{name}"\n'
        f'int main(void) {{ return !fwrite({array}, sizeof {array}, 1, fopen("bytes", "wb")); }}\n',
        encoding="utf-8",
    )
    command = ["cc", "-std=c99", "-Wall", "-pedantic", "-Werror", "main.c", "-o", "main"]
    subprocess.run(command, cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "main"], cwd=tmp_path, check=True)
    assert (tmp_path / "bytes").read_bytes() == taps.tobytes()
    assert_array_equal(fl.load_taps(tmp_path / name).taps, taps.astype(float))


@pytest.mark.parametrize(
    ("taps", "format", "text"),
    [
        ([0, -3, 2047], None, "Radix = 10; Coefficient_Width = 12; CoefData = 0, -3, 2047;"),
        ([1.0, -1e-7], None, "Radix = 10; CoefData = 1.0, -0.0000001;"),
        (
            [0.25, -0.5],
            "bits=8",
            "2^8, rounded. Radix = 10; Coefficient_Width = 8; CoefData = 64, -128;",
        ),
        (
            [0.499, 0.1],
            "bits=8",
            "2^7, rounded. Radix = 10; Coefficient_Width = 8; CoefData = 64, 13;",
        ),
    ],
)
def test_coe(tmp_path, taps, format, text):
    fl.save_taps(tmp_path / "h.coe", taps, format=format)
    assert " ".join((tmp_path / "h.coe").read_text().split()).endswith(text)


@pytest.mark.parametrize(
    ("name", "taps", "options", "kind", "cause"),
    [
        ("h.xyz", [1], {}, ValueError, 'format="text"'),
        ("h.txt", [1], {"format": "flac"}, ValueError, "cannot save"),
        ("h.txt", [1], {"format": "decimal-comma"}, ValueError, "does not apply"),
        ("h.txt", [], {}, ValueError, "shape"),
        ("h.txt", 1.0, {}, ValueError, "shape"),
        ("h.txt", [[1], [1, 2]], {}, ValueError, "different lengths"),
        ("h.txt", [1, np.nan], {}, ValueError, "finite"),
        ("h.txt", ["1"], {}, TypeError, "numbers"),
        ("h.txt", np.broadcast_to(1.0, 2**40), {}, ValueError, "limit"),
        ("h.txt", [1], {"fs": 0}, ValueError, "fs must be positive"),
        ("h.txt", [1], {"fs": "48k"}, TypeError, "fs must be a number"),
        ("h.wav", [1], {}, ValueError, "fs=48000"),
        ("h.wav", [1], {"fs": 0.5}, ValueError, "whole number"),
        ("h.wav", [1j], {"fs": 8000}, ValueError, "complex"),
        ("h.wav", np.ones((2000, 2)), {"fs": 8000}, ValueError, "2000 channels"),
        ("h.wav", [1e300], {"fs": 8000, "format": "bits=32"}, ValueError, "too large"),
        ("h.h", [1], {"format": "bits=16"}, ValueError, "bits=32 or bits=64"),
        ("h.h", [1], {"format": "array=a;b"}, ValueError, "letters"),
        *(
            ("h.h", [1], {"format": f"array={word}"}, ValueError, "reserves")
            for word in ("int", "class", "_Bool", "int16_t", "INT16_MAX", "__x")
        ),
        ("h.h", [-(2**63)], {}, ValueError, "would not read back"),
        ("h.coe", STEREO, {}, ValueError, "holds one"),
        ("h.coe", [128], {"format": "bits=8"}, ValueError, "needs 9 bits"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, taps, options, kind, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(kind, match=cause):
        fl.save_taps(tmp_path / name, taps, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
