"""Any file gives taps or a ValueError, in bounded memory. Includes what fuzzing has found."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import firlane as fl


def audio(kind, subtype):
    stream = io.BytesIO()
    soundfile.write(stream, [0.5, 0.25], 8000, subtype, format=kind)
    return bytearray(stream.getvalue())


def refusal_and_peak_memory(path):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError) as caught:
            fl.load_taps(path)
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "h.dbl", "wb") as file:
        file.truncate(2**29)
    message, peak = refusal_and_peak_memory(tmp_path / "h.dbl")
    assert "limit of 256 MiB" in message
    assert peak < 2**23


@pytest.mark.parametrize(("count", "cause"), [(2**40, "limit"), (2**24, "promises")])
def test_an_npy_header_cannot_claim_memory(tmp_path, count, cause):
    with open(tmp_path / "h.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
        np.lib.format.write_array_header_1_0(file, header)
    message, peak = refusal_and_peak_memory(tmp_path / "h.npy")
    assert cause in message
    assert peak < 2**23


def test_a_flac_header_cannot_claim_memory(tmp_path):
    data = audio("FLAC", "PCM_16")
    data[22:26] = struct.pack(">I", 2**31)  # The low bits of the sample count.
    (tmp_path / "h.flac").write_bytes(data)
    message, peak = refusal_and_peak_memory(tmp_path / "h.flac")
    assert "limit" in message
    assert peak < 2**24


@pytest.mark.parametrize(
    ("start", "unit", "end"),
    [("", "1\n", ""), ("", "1 ", ""), ("{", "1,", "}"), ("radix=2;coefdata=", "1 ", ";")],
)
def test_too_many_numbers(tmp_path, start, unit, end):
    (tmp_path / "h.txt").write_text(start + unit * (2**22 + 2000) + end)
    with pytest.raises(ValueError, match="4,194,304"):
        fl.load_taps(tmp_path / "h.txt")


@pytest.mark.parametrize(
    ("start", "unit", "count", "cause"),
    [("", "word ", 2**18, "first MiB"), ("{1}", '""', 2**21 + 1000, "too many")],
)
def test_too_much_text_that_is_not_taps(tmp_path, start, unit, count, cause):
    (tmp_path / "h.txt").write_text(start + unit * count + "\n1\n")
    with pytest.raises(ValueError, match=cause):
        fl.load_taps(tmp_path / "h.txt")


@pytest.mark.parametrize("length", [2**61, 2**63 + 8])
def test_an_rf64_length_that_cannot_be_sought(tmp_path, length):
    data = audio("RF64", "DOUBLE")
    data[28:36] = struct.pack("<Q", length)
    (tmp_path / "h.wav").write_bytes(data)
    # Reading to the end is as good as a refusal. The fault was a bare OSError from the seek.
    try:
        assert fl.load_taps(tmp_path / "h.wav").taps.tolist() == [0.5, 0.25]
    except ValueError as error:
        assert "export it again" in str(error)


PIECES = [
    *'0123 \t\n\n,,;.-e"#%*{}[]()=j',
    *("0.5", "1e308", "-1e308", "nan", "0x", "time", "index", "fs ", "float h", "\xb2", "\u0663"),
    *("radix=16;", "radix=10;", "coefdata=", "Numerator:", "* Data start\n", "taps,"),
]


@settings(max_examples=500)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=20))
def test_any_text_gives_finite_taps_or_one_line_that_names_a_mend(tmp_path, pieces):
    path = tmp_path / "h.txt"
    path.unlink(missing_ok=True)
    path.write_bytes("".join(pieces).encode())
    try:
        taps = fl.load_taps(path).taps
    except ValueError as error:
        cause = str(error).removeprefix(f"{path}: ")
        assert cause.isprintable()
        assert ": " in cause or "needs" in cause
    else:
        assert taps.size
        assert np.isfinite(taps).all()
