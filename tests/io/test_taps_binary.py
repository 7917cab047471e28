"""Audio, .npy and raw coefficient files, the public files, and arguments."""

import io
import os
import pickle
import shutil
import struct
import subprocess
import threading
import wave

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

import firlane as fl
from firlane._io.taps.options import RAW_TYPES

STEREO = np.array([[0.25, -0.5, 0.0625, 0], [-1, 0.5, -0.125, 0.75]])


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("h.wav", s) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("H.FLAC", "PCM_24"), ("h.aiff", "PCM_16"), ("h.rf64", "FLOAT"), ("h.w64", "FLOAT")],
)
def test_audio_has_a_channel_per_filter(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, STEREO.T, 96000, subtype)
    loaded = fl.load_taps(tmp_path / name)
    assert_array_equal(loaded.taps, STEREO, strict=True)
    assert loaded.taps.flags.c_contiguous
    assert loaded.fs == 96000


def test_truncated_audio_is_refused(tmp_path):
    path = tmp_path / "h.wav"
    soundfile.write(path, STEREO.T, 8000, "PCM_16")
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(ValueError, match="truncated"):
        fl.load_taps(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("kind", ["wav", "csv", "npy"])
def test_a_pipe(tmp_path, kind):
    fl.save_taps(tmp_path / "h", STEREO, fs=8000, format=kind)
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_bytes, args=[(tmp_path / "h").read_bytes()])
    writer.start()
    assert_array_equal(fl.load_taps(pipe).taps, STEREO)
    writer.join()


@pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")
def test_the_text_that_sox_writes(tmp_path):
    soundfile.write(tmp_path / "h.wav", STEREO.T, 44100, "PCM_16")
    subprocess.run(["sox", "h.wav", "h.dat"], cwd=tmp_path, check=True)
    loaded = fl.load_taps(tmp_path / "h.dat")
    assert_array_equal(loaded.taps, STEREO)
    assert loaded.fs == 44100


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "i2", "c8"])
@pytest.mark.parametrize("order", "CF")
def test_npy(tmp_path, dtype, order):
    np.save(tmp_path / "h.npy", np.array(16 * STEREO, dtype, order=order))
    loaded = fl.load_taps(tmp_path / "h.npy")
    assert_array_equal(loaded.taps, 16 * STEREO)
    assert loaded.taps.dtype == (complex if dtype == "c8" else float)
    assert loaded.taps.flags.writeable
    assert loaded.fs is None


def test_npy_with_time_first_is_queried(tmp_path):
    path = tmp_path / "h.npy"
    np.save(path, STEREO.T)
    with pytest.raises(ValueError, match='format="columns"'):
        fl.load_taps(path)
    assert_array_equal(fl.load_taps(path, format="columns").taps, STEREO)
    assert_array_equal(fl.load_taps(path, format="rows").taps, STEREO.T)


def test_a_pickle_is_never_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(tmp_path / "array.npy", np.array([MakesAFolder()]))
    (tmp_path / "bare.npy").write_bytes(pickle.dumps(MakesAFolder()))
    for name, cause in (("array.npy", "pickled"), ("bare.npy", "not text")):
        with pytest.raises(ValueError, match=cause):
            fl.load_taps(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "format", "cause"),
    [
        ("h.npy", npy(np.ones((2, 2, 2))), None, "shape"),
        ("h.npy", npy(np.ones(0)), None, "shape"),
        ("h.npy", npy(np.ones(3))[:-1], None, "promises 24 bytes"),
        ("h.npy", npy(np.ones(3))[:30], None, "damaged"),
        ("h.npy", npy([1, np.nan]), None, "tap 1 is nan"),
        ("h.dbl", bytes(12), None, "whole number of f64le"),
        ("h.xlsx", b"PK\3\4\0", None, "spreadsheet"),
        ("h.txt", b"0.5 0.5", "npy", "damaged"),
        ("h.txt", b"0.5 0.5", "csv,bits=8", "does not apply"),
        ("h.dat", struct.pack("<2f", 0.5, 1), None, 'format="f32le"'),
        *((f"h.{ending}", bytes(8), None, 'format="f32le"') for ending in ("pcm", "RAW", "bin")),
    ],
)
def test_bad_binary_files(tmp_path, name, data, format, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        fl.load_taps(tmp_path / name, format=format)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("sample", ["f32", "f64", "s16", "s24", "s32"])
def test_raw(tmp_path, sample, order):
    taps, bits = STEREO[1], int(sample[1:])
    if sample[0] == "f":
        data = struct.pack(
            f"{'<' if order == 'little' else '>'}4{'f' if bits == 32 else 'd'}", *taps
        )
    else:
        data = b"".join(
            int(h * 2 ** (bits - 1)).to_bytes(bits // 8, order, signed=True) for h in taps
        )
    (tmp_path / "h.pcm").write_bytes(data)
    assert_array_equal(fl.load_taps(tmp_path / "h.pcm", format=f"{sample}{order[0]}e").taps, taps)


def test_dbl_needs_no_format(tmp_path):
    (tmp_path / "H.DBL").write_bytes(struct.pack("<2d", 0.1, -3))
    assert fl.load_taps(tmp_path / "H.DBL").taps.tolist() == [0.1, -3]


@pytest.mark.parametrize(
    ("path", "format", "kind", "cause"),
    [
        (3, None, TypeError, "path must be"),
        ("h.txt", 3, TypeError, "format must be"),
        ("h.txt", "excel", ValueError, "'excel' is unknown.*f32le"),
        ("h.txt", "rows,columns", ValueError, "both"),
        ("h.txt", "bits=0", ValueError, "out of range"),
        ("no such file.txt", None, FileNotFoundError, "no such file.txt"),
    ],
)
def test_bad_arguments(path, format, kind, cause):
    with pytest.raises(kind, match=cause):
        fl.load_taps(path, format=format)


@pytest.mark.parametrize(("name", "count"), [("fir_text.txt", 100), ("directpath.txt", 4096)])
def test_public_text(public_data, name, count):
    taps = fl.load_taps(public_data / "taps" / name).taps
    assert taps.shape == (count,)
    assert_array_equal(taps, np.loadtxt(public_data / "taps" / name))


@pytest.mark.parametrize("encoding", ["int16", "int24", "int32", "float32", "float64"])
def test_public_wav_encodings_hold_the_same_filter(public_data, encoding):
    loaded = fl.load_taps(public_data / "taps" / f"fir_{encoding}.wav")
    exact = np.loadtxt(public_data / "taps" / "fir_text.txt")
    if encoding.startswith("int"):
        # The program that wrote these scales by the largest integer, and truncates.
        full_scale = 2 ** (int(encoding[3:]) - 1)
        expected = np.trunc(exact * (full_scale - 1)) / full_scale
    else:
        expected = exact.astype(encoding)
    assert_array_equal(loaded.taps, expected)
    assert loaded.fs == 44100


@pytest.mark.parametrize(
    ("name", "shape", "fs"),
    [("rir48000.wav", (63145,), 48000), ("stereo_impulse_response.wav", (2, 58767), 44100)],
)
def test_public_impulse_responses(public_data, name, shape, fs):
    loaded = fl.load_taps(public_data / "ir" / name)
    assert (loaded.taps.shape, loaded.fs) == (shape, fs)
    with wave.open(str(public_data / "ir" / name)) as file:
        data, size = file.readframes(shape[-1]), file.getsampwidth()
    steps = [
        int.from_bytes(data[i : i + size], "little", signed=True) for i in range(0, len(data), size)
    ]
    assert_array_equal(loaded.taps.T.ravel() * 2 ** (8 * size - 1), steps)


def test_public_24_bits_in_4_bytes(public_data):
    loaded = fl.load_taps(public_data / "wav" / "pcmwaveformat-24bit-4byte-48kHz-stereo.wav")
    assert (loaded.taps * 2**23).tolist() == [[-96, 8388607], [23052, -8360672]]


def raw(taps, kind):
    order = "<" if kind.endswith("le") else ">"
    if kind[0] == "f":
        return taps.astype(f"{order}f{int(kind[1:3]) // 8}").tobytes()
    size, steps = int(kind[-4:-2]) // 8, np.round(taps * 2 ** (int(kind[1:3]) - 1))
    return b"".join(
        int(n).to_bytes(size, "little" if order == "<" else "big", signed=True) for n in steps
    )


RAW_FILTERS = [
    np.array([0.25, 0.5, 0.25]),
    *(fl.design.lowpass(4000, fs=48000, numtaps=numtaps) for numtaps in (12, 96, 101)),
    fl.design.lowpass(40, fs=48000, numtaps=3000),
    np.random.default_rng(0).normal(size=600) * np.exp(-np.arange(600) / 50) / 5,
]


@pytest.mark.parametrize(
    ("true", "given"),
    [
        ("f64le", "f32le"),
        ("f64be", "f32be"),
        ("s24in32le", "s24le"),
        ("s24in32be", "s24be"),
        ("f32le", "s32le"),
    ],
)
def test_the_wrong_raw_type_is_answered_with_the_right_one(tmp_path, true, given):
    for taps in RAW_FILTERS:
        (tmp_path / "h.pcm").write_bytes(raw(taps, true))
        # It is an error where the bytes cannot be read as asked at all.
        with pytest.raises((UserWarning, ValueError), match=f'format="{true}"'):
            fl.load_taps(tmp_path / "h.pcm", format=given)


@pytest.mark.parametrize("kind", RAW_TYPES)
def test_the_right_raw_type_gets_no_warning(tmp_path, kind):
    half_band = np.r_[0, fl.design.lowpass(12000, fs=48000, numtaps=59)]
    for taps in (*RAW_FILTERS, half_band, np.eye(12)[1] / 2):
        (tmp_path / "h.pcm").write_bytes(raw(taps, kind))
        loaded = fl.load_taps(tmp_path / "h.pcm", format=kind).taps
        np.testing.assert_allclose(loaded, taps, rtol=0, atol=2.0 ** -min(int(kind[1:3]), 24))


@pytest.mark.parametrize(
    "text",
    ["{}", "[{}]", '{{"filter": [{}]}}', "float x[] = {{{}}};", "{0},{0}", "# a low-pass\n{}\n"],
)
def test_an_untitled_iir_section_is_read_with_a_warning(tmp_path, text):
    (path := tmp_path / "h.txt").write_text(text.format("0.2,0.4,0.2,1,-0.37,0.2"))
    with pytest.warns(UserWarning, match='IIR section.*format="flat"'):
        assert fl.load_taps(path).taps[:6].tolist() == [0.2, 0.4, 0.2, 1, -0.37, 0.2]
    fl.load_taps(path, format="flat")
    for taps in ("0,0,0,1,0,0", "0.1,0.5,1,1,0.5,0.1", "1,2,3,1,5,4"):
        path.write_text(text.format(taps))
        fl.load_taps(path)
