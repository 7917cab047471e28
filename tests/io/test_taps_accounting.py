"""Every number in a coefficient file is a tap, or is understood, or the file is queried."""

import io
import json
import pickle
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl

H = [0.25, 0.5, 0.125]
STEREO = [H, [0.75, -0.5, 0.0625]]
B, A = [0.2, 0.4, 0.2], [1, -0.37, 0.2]
SECTIONS = [B + A, [1, 2, 1, 1, -0.5, 0.6]]
COLUMN = "0.25/0.5/0.125"
AUDACITY = "Sample Rate: 44100 Hz.  Sample values on {} scale./"
WRAPPED = "0.1 0.2 0.3/0.4 0.5 0.6/0.7"


def octave(**variables):
    text = "# Created by Octave 8.4.0/"
    for name, value in variables.items():
        rows = np.reshape(value, (np.size(value), 1)) if np.ndim(value) < 2 else np.array(value)
        sizes = f"matrix/# rows: {len(rows)}/# columns: {rows.shape[1]}"
        text += f"# name: {name}/# type: {sizes if np.ndim(value) else 'scalar'}/"
        text += "".join(f" {' '.join(map(str, row))}/" for row in rows) + "//"
    return text


@pytest.fixture
def load(tmp_path):
    """Loads bytes, or text in which `/` ends a line."""

    def load(content, format=None, name="h.txt"):
        data = content.replace("/", "\n").encode() if isinstance(content, str) else content
        (tmp_path / name).write_bytes(data)
        return fl.load_taps(tmp_path / name, format=format)

    return load


def advice(message):
    return re.findall(r'format="([^"]+)"', str(message))


@pytest.mark.parametrize(
    ("text", "taps", "fs"),
    [
        ("b,a/0.25,1/0.5,0/0.125,0", H, None),
        ("n;A;B/0;1;0,25/1;0;0,5/2;0;0,125", H, None),
        ("num,den/0.5,2/1,/0.25,", H, None),
        ("A,B/0.25,0.75/0.5,-0.5/0.3,0.1", [[0.25, 0.5, 0.3], [0.75, -0.5, 0.1]], None),
        ("b0,b1,b2/0.25,0.5,0.125", H, None),
        (AUDACITY.format("linear") + COLUMN, H, 44100),
        ("# Stop band: 80 dB/# Ripple in dB: 0.1/" + COLUMN, H, None),
        ("Low rate/0.25 0.75/0.5 -0.5/0.125 0.0625", STEREO, None),
        (",0,1,2/0,0.25,0.5,0.125", H, None),
        (",h0,h1,h2/7,0.25,0.5,0.125", H, None),
        ("n,h/0,0.5", [0.5], None),
        ("n,h,unit/0,0.25,/1,0.5,/2,0.125,", H, None),
        ("h,fs/0.25,48000/0.5,48000/0.125,48000", H, 48000),
        ("h fs/0.25 48000/0.5/0.125", H, 48000),
        ("Sample rate (kHz),h/44.1,0.25/,0.5/,0.125", H, 44100),
        ("n,left,right,sr/0,.25,.75,8000/1,.5,-.5,8000/2,.125,.0625,8000", STEREO, 8000),
        ("h0,h1,h2,fs/0.25,0.5,0.125,8000", H, 8000),
        ("h,numtaps/0.25,3/0.5,3/0.125,3", H, None),
        ("SL,SR/0.25,0.75/0.5,-0.5/0.125,0.0625", STEREO, None),
        ("0/0/0.00000026/0.5", [0, 0, 2.6e-7, 0.5], None),
        ("0/-0.00000026/0.5/-0.00000026", [0, -2.6e-7, 0.5, -2.6e-7], None),
        ("0/0.25/0.5/0.25/0", [0, 0.25, 0.5, 0.25, 0], None),
        ("0.0/0.25/0.5", [0, 0.25, 0.5], None),
        ("32767/12/3", [32767, 12, 3], None),
        ("10/11/10", [10, 11, 10], None),
        ("1e3/2e3", [1000, 2000], None),
        (octave(b=H, fs=48000), H, 48000),
        (octave(Fs=8000, N=2, n=[0, 1, 2], b=[H], a=1), H, 8000),
        (octave(h=np.transpose(STEREO)), STEREO, None),
        (octave(h=np.transpose([[0, 1, 2], H])), H, None),
        ("i,q/0.25,0.5", [0.25, 0.5], None),
        ("float coef_a[] = {0.25, 0.5, 0.125};", H, None),
        ("# name: s/# type: string/# elements: 1/# length: 2/42/" + octave(h=H), H, None),
        ("# name: h/# type: int16 matrix/# ndims: 2/ 3 1/  5/  7/  5", [5, 7, 5], None),
        (
            "# name: h/# type: complex matrix/# rows: 1/# columns: 2/ (1,2) (3,-4)",
            [1 + 2j, 3 - 4j],
            None,
        ),
        ("b0 = 0.25,/b1 = 0.5,/b2 = 1.25e-1", H, None),
        ("b0=0.25, b1=0.5, b2=0.125,", H, None),
        ("Left woofer/# fs = 96000/b0 = 0,25,/b1 = 0,5,/b2 = 0,125,", H, 96000),
        ("b0 = 0.25,/b1 = 0.5,/b2 = 0.125,/a0 = 1", H, None),
        ("h(1) = 0.25;/h(2) = 0.5;/h(3) = 0.125;", H, None),
        ("b = [0.25 0.5 0.125];/a = [1];/fs = 8000;", H, 8000),
        ("# fs = 8000/h = [0.25, 0.5,/ 0.125]", H, 8000),
        ("fs,8000/h,0.25,0.5,0.125", H, 8000),
        ("float b[] = {0.25, 0.5, 0.125}, a[] = {1, 0, 0};", H, None),
        ('{"fs": 48000, "taps": [0.25, 0.5, 0.125]}', H, 48000),
        (
            '{"name": "x", "taps": 3, "info": {"sampleRate": "44.1 kHz"}, "c": [0.25, 0.5, 0.125]}',
            H,
            44100,
        ),
        (
            '{"fs": null, "labels": ["L", "R"], "h": [[0.25, 0.5, 0.125], [0.75, -0.5, 0.0625]]}',
            STEREO,
            None,
        ),
        ('{"h": {"0": 0.25, "1": 0.5, "2": 0.125}}', H, None),
        ('[{"n": 0, "h": 0.25}, {"n": 1, "h": 0.5}, {"n": 2, "h": 0.125}]', H, None),
        ("[[0.25], [0.5], [0.125]]", H, None),
        ('{"taps": [1, 2, 3]}', [1, 2, 3], None),
        ('{"im": [2, -4], "re": [1, 3]}', [1 + 2j, 3 - 4j], None),
        ("imag,real/2,1/-4,3", [1 + 2j, 3 - 4j], None),
        ("fs: 8000/taps: [0.25, 0.5, 0.125]", H, 8000),
        ("numtaps = 3/" + COLUMN, H, None),
        (",length/0,0.25/1,0.5/2,0.125", H, None),
        ("#define SAMPLE_RATE 8000/float h[] = {0.25, 0.5, 0.125};", H, 8000),
        ("const float fs = 8000.0f;/float h[] = {0.25, 0.5, 0.125};", H, 8000),
        ("#define SAMPLES 512/float h[] = {0.25, 0.5, 0.125};", H, None),
        (json.dumps(np.eye(6)[[3, 3]].tolist()), np.eye(6)[[3, 3]], None),
        ("radix=10;/coefdata=1,2,1,0,0,0;", [1, 2, 1, 0, 0, 0], None),
    ],
)
def test_what_is_not_a_tap_is_understood(load, text, taps, fs):
    loaded = load(text)
    assert_array_equal(loaded.taps, np.array(taps) * 1.0, strict=True)
    assert loaded.fs == fs


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("b,a/0.2,1/0.4,-0.37/0.2,0.2", "IIR"),
        ("k\tDen\tNum/0\t2\t0.4/1\t-0.74\t0.8/2\t0.4\t0.4", "IIR"),
        ("a,b/2,0.4/-0.74,0.8/0.4,0.4", "IIR"),
        ("# b a/0.2 1/0.4 -0.37/0.2", "IIR"),
        ("b0,b1,b2,a0,a1,a2/0.2,0.4,0.2,1,-0.37,0.2", "IIR"),
        ("b0 b1 b2 a1 a2/0.2 0.4 0.2 -0.37 0.2/1 2 1 -0.5 0.6", "IIR"),
        ("section,b0,b1,b2,a1,a2/1,0.2,0.4,0.2,-0.37,0.2/2,1,2,1,-0.5,0.6", "IIR"),
        ("b,0.2,0.4,0.2/a,1,-0.37,0.2", "IIR"),
        ("b = [0.2 0.4 0.2];/a = [1 -0.37 0.2];", "IIR"),
        ("a = 1, -0.37, 0.2/b = [0.2, 0.4, 0.2]", "IIR"),
        ("# b/0.2/0.4/# a/1/-0.37", "second array"),
        ("Numerator/0.2/0.4/Denominator/1/-0.37", "second array"),
        ("b:/0.2/0.4/a:/1/-0.37", "second array"),
        ("sos = [0.2, 0.4, 0.2, 1, -0.37, 0.2]", "IIR"),
        ("gain_db: [-12, -6]", "signs are lost"),
        ("-12.04 dB/-6.02 dB", "signs are lost"),
        ("0,-12.04dB/1,-6.02dB", "signs are lost"),
        ("biquad1,/b0=0.2,/b1=0.4,/b2=0.2,/a1=0.37,/a2=-0.2,", "IIR"),
        ("float b[] = {0.2, 0.4}, a[] = {1, -0.37};", "IIR"),
        ("float biquadCoeffs[5] = {0.2, 0.4, 0.2, 0.37, -0.2};", "IIR"),
        (octave(b=B, a=A), "IIR"),
        ('{"z": [-1], "p": [0.5], "k": 0.25}', "IIR"),
        ('[{"b0": 0.2, "b1": 0.4, "a1": 0.3}]', "IIR"),
        (AUDACITY.format("dB") + "-12.04/-6.02/-12.04", "signs are lost"),
        (AUDACITY.format("dB") + "[-inf]/-6.02/[-inf]", "signs are lost"),
        ("Amplitude (dB)/-12.04/-6.02", "signs are lost"),
        ("n,h_dB/0,-12.04/1,-6.02/2,-12.04", "signs are lost"),
        ("# units: dBFS/-12.04/-6.02", "signs are lost"),
        ('{"gainDb": [-12, -6]}', "signs are lost"),
        ('{"freq": [20, 40], "gain": [1, 2]}', "frequency response"),
        (AUDACITY.format("linear") + "Left channel then Right channel./0.5/0.25", "2 channels"),
        ("n,h/0,/1,/2,", "column 'h' is empty"),
        ("n;lowpass/0;/1;/2", "column 'lowpass' is empty"),
        (",h/0,/1,/2,", "column 'h' is empty"),
        ("n,h,g/0,,0.5/1,,0.25/2,,0.5", "column 'h' is empty"),
        ("h,fs/0.25,48000/0.5,44100", "one sample rate"),
        ('{"fs": -1, "h": [1, 2]}', "above 0"),
        ('{"numtaps": 4, "h": [1, 2]}', "numtaps is 4 but there are 2"),
        ("restype,fir/ntaps,4/taps,1,2", "ntaps is 4 but there are 2"),
        ('{"h": [1, null]}', "not a number"),
        ('{"h": [1, NaN]}', "finite"),
        ('{"h": [1, 2], "h": [3, 4]}', "defined 2 times"),
        ('{"h": [1, 2', "damaged"),
        ("[" * 100_000, "damaged"),
        ('{"fs": 48000}', "no array"),
        ("b0 = 0.25,/b2 = 0.5,", "no tap just before"),
        ("b0 = 0.25,/b0 = 0.5,", "twice"),
        ("b0 = 0.25,/b1 = O.5,", "line 2 has 'O.5'"),
        (octave(h=H).replace(" 0.5/", ""), "wrong size"),
        ("2 3 48000/0.1 0.2 0.3 0.4/0.5 0.6", "count or a sample rate"),
        ("1 2 9/" + WRAPPED, "same length"),
        ("n,h/0,0.25/1,0.5/2", "same length"),
        ("WIDTH=8;/DEPTH=2;/CONTENT BEGIN/0 : 03;/END;", "Intel memory file"),
        ("B050F03     Station:     ANMO/B054F08-09    0  1.0  0.0", "RESP"),
        (b"\x89HDF\r\n\x1a\n", "SOFA"),
    ],
    ids=lambda value: value[:40],
)
def test_what_is_never_taps_is_refused_without_false_advice(load, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)) as caught:
        load(text)
    assert advice(caught.value) == []


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("0.2,0.4,0.2,1,-0.37,0.2/1,2,1,1,-0.5,0.6", {"columns": np.transpose(SECTIONS)}),
        (json.dumps(SECTIONS), {"rows": SECTIONS}),
        (
            "00000011/11111101/01111111",
            {"binary": [3, -3, 127], "decimal": [11, 11111101, 1111111]},
        ),
        ("FFFD/0003/0010", {"hex": [-3, 3, 16]}),
        ("00e1 fffd 0003", {"hex": [225, -3, 3]}),
        (octave(b=H, x=B), {"array=b": H}),
        ('{"low pass": [1, 2], "high": [3, 4]}', {"array=low_pass": [1, 2], "array=high": [3, 4]}),
        (json.dumps([[0, 1, 2], H]), {"index": H, "no-index": [[0, 1, 2], H]}),
        ("0,1,2/0.25,0.5,0.125", {"skip=1": H}),
        (
            ",0,1,2/0,0.25,0.5,0.125/1,0.75,-0.5,0.0625",
            {"columns": np.transpose(STEREO), "rows": STEREO},
        ),
        ("7 1 48000/" + WRAPPED, {"skip=1,flat": np.arange(1, 8) / 10}),
        ("6 8000/0.1 0.2/0.3 0.4/0.5 0.6", {"skip=1,flat": np.arange(1, 7) / 10}),
        ("5 48000/100 2000 9000/2000 100", {"skip=1,flat": [100, 2000, 9000, 2000, 100]}),
        (WRAPPED, {"flat": np.arange(1, 8) / 10}),
        ("3/" + COLUMN, {"skip=1": H, "skip=0": [3, *H]}),
        ("3/48000/" + COLUMN, {"skip=2": H, "skip=0": [3, 48000, *H]}),
        ("48000 0.25 0.5 0.125", {"skip=1": H, "skip=0": [48000, *H]}),
        (COLUMN + "/4.8e+04", {"skip=0": [*H, 48000]}),
        ("0.25,8000/0.5,8000/0.125,8000", {"no-index": [H, [8000] * 3]}),
        ("0.25,0/0.5,1/0.125,2", {"no-index": [H, [0, 1, 2]]}),
        ("channel,h/1,0.25/1,0.5/2,0.125", {"no-index": [[1, 1, 2], H]}),
        (
            "radix=10;/coefdata=1,2,1,3,5,3;",
            {"sets=2": [[1, 2, 1], [3, 5, 3]], "sets=1": [1, 2, 1, 3, 5, 3]},
        ),
        (
            "radix=16;/coefdata=01,02;/coefdata=03,fc;",
            {"sets=2": [[1, 2], [3, -4]], "sets=1": [1, 2, 3, -4]},
        ),
        (
            "radix=10; coefdata=1,2; coefdata=3,4;",
            {"sets=2": [[1, 2], [3, 4]], "sets=1": [1, 2, 3, 4]},
        ),
    ],
)
def test_a_query_gives_just_the_words_that_lead_to_its_readings(load, text, readings):
    with pytest.raises(ValueError) as caught:
        load(text)
    assert advice(caught.value) == list(readings)
    for words, taps in readings.items():
        assert_array_equal(load(text, words).taps, taps)


@pytest.mark.parametrize("taps", [[0.25, 0.5, 0.25], [1e-7, 0.0, 0.3], [3, 7, 3]])
@pytest.mark.parametrize("shape", ["column", "row"])
def test_the_zero_that_pandas_adds_is_kept_with_a_warning(load, shape, taps):
    pandas = pytest.importorskip("pandas")
    frame = pandas.Series(taps) if shape == "column" else pandas.DataFrame([taps])
    text = frame.to_csv(index=shape == "row", header=shape == "column")
    with pytest.warns(UserWarning, match="pandas") as caught:
        assert load(text).taps.tolist() == [0, *taps]
    assert caught[0].filename == __file__
    readings = [load(text, words).taps.tolist() for words in advice(caught[0].message)]
    assert readings == [taps, [0, *taps]]


def stored(kind, **variables):
    stream = io.BytesIO()
    if kind == "json":
        return json.dumps({k: np.array(v).tolist() for k, v in variables.items()}).encode()
    if kind.startswith("savez"):
        getattr(np, kind)(stream, **variables)
    else:
        pytest.importorskip("scipy.io").savemat(stream, variables, format=kind[-1])
    return stream.getvalue()


@pytest.mark.parametrize("kind", ["json", "savez", "savez_compressed", "mat4", "mat5"])
def test_every_container_follows_the_same_rule(load, kind):
    def read(format=None, **variables):
        return load(stored(kind, **variables), format, "h.mat" if "mat" in kind else "h")

    loaded = read(Num=H, Den=[1.0], Fs=48000.0, t=[0, 0.1, 0.2], cutoff=100.0, title="low-pass")
    assert (loaded.taps.tolist(), loaded.fs) == (H, 48000)
    assert read(h=np.array(H)[:, None]).taps.tolist() == H
    assert read(h=[0.5]).taps.tolist() == [0.5]
    assert read(anything=STEREO).taps.tolist() == STEREO
    assert read("columns", h=np.transpose(STEREO)).taps.tolist() == STEREO
    assert read("array=high", low=B, high=H, fs=8000.0).taps.tolist() == H
    with pytest.warns(UserWarning, match="IIR"):
        assert read("array=b", b=B, a=A).taps.tolist() == B
    for variables, cause in [
        ({"b": B, "a": A}, "IIR"),
        ({"sos": SECTIONS}, "IIR"),
        ({"x": SECTIONS}, "IIR"),
        ({"low": B, "high": H}, "array=low"),
        ({"h": np.transpose(STEREO)}, 'format="columns"'),
        ({"fs": 8000.0}, "no array"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(**variables)
    with pytest.raises(ValueError, match="no array is named 'x': choose from h"):
        read("array=x", h=H)


def test_a_scale_beside_the_taps_is_not_passed_over_in_silence(load):
    assert load('{"h": [1, 2], "gain": 1, "gain_db": 0}').taps.tolist() == [1, 2]
    with pytest.warns(UserWarning, match="scale is 0.25, but"):
        assert load('{"h": [1, 2], "scale": 0.25}').taps.tolist() == [1, 2]


def test_a_count_in_the_heading_is_checked(load):
    with pytest.warns(UserWarning, match="states 4 taps, but there are 3"):
        assert load("# Number of taps: 4/" + COLUMN).taps.tolist() == H


@pytest.mark.parametrize("titles", ["", ",0,1,2,3,4,5/"])
@pytest.mark.parametrize("count", [2, 8])
def test_sections_are_noticed_after_an_index(load, titles, count):
    rows = (",".join(map(str, [n, *SECTIONS[n % 2]])) for n in range(count))
    with pytest.raises(ValueError, match="sections of an IIR filter"):
        load(titles + "/".join(rows))


def test_titles_above_skipped_rows_must_fit_the_rest(load):
    with pytest.raises(ValueError, match="titles fit only the rows that are skipped"):
        load("n,h/0,0.25/2", "skip=1")


def test_a_chosen_filter_has_its_own_rate(load):
    filters = {"cd": {"fs": 44100.0, "h": B}, "dvd": {"fs": 48000.0, "h": H}}
    for data in (json.dumps(filters).encode(), stored("mat5", **filters)):
        loaded = load(data, "array=dvd.h")
        assert (loaded.taps.tolist(), loaded.fs) == (H, 48000)


def test_damaged_and_outsize_containers(load):
    for kind, cause in (("savez", "damaged .npz"), ("mat5", "damaged")):
        with pytest.raises(ValueError, match=cause):
            load(stored(kind, h=np.ones(50))[:-30])
    with pytest.raises(ValueError, match="-v7"):
        load(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(ValueError, match="pickled"):
        load(stored("savez", h=np.array([{}, 1])))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("h.npy", b"")
        file.filelist[0].file_size = 2**31
    with pytest.raises(ValueError, match="limit"):
        load(archive.getvalue())


@pytest.mark.parametrize("taps", [H, STEREO])
def test_the_result_stands_for_its_taps(tmp_path, taps):
    fl.save_taps(tmp_path / "h.txt", taps, fs=8000)
    loaded = pickle.loads(pickle.dumps(fl.load_taps(tmp_path / "h.txt")))
    x = np.random.default_rng(0).normal(size=50)
    expected = np.squeeze([np.convolve(x, row) for row in np.atleast_2d(taps)])
    assert_allclose(fl.convolve(x, loaded), expected, atol=1e-14)
    stream = fl.FIRFilter(np.zeros_like(taps))
    stream.set_taps(loaded)
    for fir in (stream, fl.FIRFilter(loaded)):
        assert_allclose(fir.process(x), expected[..., :50], atol=1e-14)
    assert not np.shares_memory(np.array(loaded), loaded.taps)
    fl.save_taps(tmp_path / "copy.csv", loaded)
    assert fl.load_taps(tmp_path / "copy.csv").fs == 8000


def test_saved_taps_that_look_like_a_header_read_back(tmp_path):
    for taps in ([48000, 0.5, 0.25], [0.5, 0.25, 0.5, 3]):
        fl.save_taps(tmp_path / "h.txt", taps)
        assert fl.load_taps(tmp_path / "h.txt").taps.tolist() == taps
        fl.save_taps(tmp_path / "h.txt", taps, format="bare")
        with pytest.warns(UserWarning, match="every number was read as a tap"):
            assert fl.load_taps(tmp_path / "h.txt").taps.tolist() == taps


@pytest.mark.parametrize("name", ["eq_db", "inverse_iir", "fs"])
def test_a_saved_array_reads_back_under_any_name(tmp_path, name):
    fl.save_taps(tmp_path / "h.h", STEREO, format=f"array={name}")
    assert fl.load_taps(tmp_path / "h.h").taps.tolist() == STEREO


@pytest.mark.parametrize("kind", ["npy", "wav", "txt"])
def test_threads_never_see_the_warning_filters_change(tmp_path, monkeypatch, kind):
    pytest.importorskip("soundfile")
    fl.save_taps(tmp_path / f"h.{kind}", H, fs=8000)
    fl.load_taps(tmp_path / f"h.{kind}")
    before = list(warnings.filters)
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "catch_warnings", None)  # It is not safe in threads.
        results = list(pool.map(fl.load_taps, [tmp_path / f"h.{kind}"] * 20))
    assert all(loaded.taps.tolist() == H for loaded in results)
    assert warnings.filters == before


@pytest.mark.parametrize(
    "taps", [[[0, 1, 2], H], [[0.2, 0.4, 0.2, 1, -0.37, 0.2], [1, 2, 1, 1, -0.5, 0.3]]]
)
def test_a_saved_header_opens_whatever_its_taps_look_like(tmp_path, taps):
    fl.save_taps(tmp_path / "bank.h", taps)
    assert_array_equal(fl.load_taps(tmp_path / "bank.h").taps, taps)


@pytest.mark.parametrize("kind", [int, float])
def test_a_saved_coe_file_opens_though_it_looks_like_sets(tmp_path, kind):
    taps = np.array([1, 2, 1, 3, 5, 3], kind)
    fl.save_taps(tmp_path / "one.coe", taps, fs=8000)
    with pytest.warns(UserWarning, match="read as one filter.*sets=2"):
        assert_array_equal(fl.load_taps(tmp_path / "one.coe").taps, taps)
