"""Fuzz `load_taps` with atheris: any file gives taps or a ValueError, in bounded time and memory.

    pip install atheris soundfile
    python tools/fuzz_taps.py CORPUS_FOLDER -max_total_time=600

The corpus is seeded on first use and grows from run to run. Other arguments go to libFuzzer.
An input's first byte chooses the `format`, and the rest is the file. A failing input is saved
beside the corpus; pass it in place of the folder to run it again.
"""

import sys
import warnings
from pathlib import Path

import atheris
import numpy as np
import soundfile

with atheris.instrument_imports(include=["firlane"]):
    import firlane._io.audio  # noqa: F401 (imported here to be instrumented)
    from firlane import load_taps, save_taps

FORMATS = [None] * 16 + [
    *("fcf", "rew", "coe", "gnuradio", "c", "npy", "wav", "f32le", "f64be", "s24le"),
    *("decimal-comma", "decimal-point", "columns", "rows", "flat", "index", "no-index"),
    *("rows,index", "bits=12", "array=h", "skip=1", "skip=1,flat", "sets=2", "binary", "hex"),
    *("json", "octave", "minidsp", "npz"),
]
TEXT_SEEDS = [
    "# fs = 48 kHz\n0.25\n-5e-1 # peak\n0.25\n",
    "sep=;\nindex;left;right\n0;0,25;1\n1;-0,5;0\n2;0,05;0\n",
    '"time (ms)","real","imag"\n"0","1","0"\n"0.125","0.5","2"\n"0.25","#N/A","1"\n',
    "; Sample Rate 8000\n; Channels 1\n0 0.5\n0.000125 0.25\n0.00025 1\n",
    ",0,1\n0,1.5,2\n1,2.5,3\n2,1,1\n",
    "freq(Hz)\tdenominator\n1,5E-3\t1,200\n2\t1\xa0234\n",
    "h = [0.25, 0.5 + 1i,\n 0.25];\n",
    "1 2 3\n4 4 4\n3 2 1\n",
    "% Filter Length : 2\n% Coefficient Format: Decimal\nNumerator:\n0.5\n0.5\n",
    "Numerator:\n1\nDenominator:\n1\nSOS Matrix:\nLattice:\n",
    "* Impulse Response data saved by REW\n2 // Response length\n"
    "2.0833E-5 // Sample interval (seconds)\n* Data start\n1.0\n0.5\n",
    "; note\nRadix = 16; Coefficient_Width = 12; CoefData = 000, ffd, 7ff; end\n",
    "radix=10;\ncoefdata=\n0.5,\n-3;\n",
    "memory_initialization_radix=2;\nmemory_initialization_vector=011 101;\n",
    "restype,fir\nfs,32000.0\nntaps,2\ntaps,(0.5+1j),0.25\n",
    "/* fs = 8000 */\n#define N 3\nconst int16_t h[N] = {0x7f, (short)-2, 0xFFFD}; // 4\n",
    "float z[9] = {0};\nfloat h[2][2] = {{1.f, 0x1p-2}, {.5e1f, 2}};\n",
    '{"fs": "48 kHz", "numtaps": 2, "b": [0.5, 1], "a": [2], "x": {"0": 1, "h": [[1], [2]]}}',
    "# name: b\n# type: complex matrix\n# rows: 2\n# columns: 2\n (1,2) 3\n 4 5\n"
    "# name: h\n# type: int8 matrix\n# ndims: 2\n 1 2\n 3\n 4\n# name: fs\n# type: scalar\n8\n",
    "b0 = 0.25,\nb1 = 0.5,\nh(1) = 2;\nfs,8000\n",
    "b = [1 2];\na = [1 0];\ngain = 2\n",
    "n,b,a,fs\n0,0.5,1,8000\n1,0.25,0\n2,1\n",
    "5 48000\n0.1 0.2 0.3\n0.4 0.5\n",
    "FFFD\n0003\n",
]
# Coverage cannot see inside regular expressions, so the fuzzer is told what they look for.
WORDS = [
    *',;\t\n"#%*{}[]()=+-.ejif',
    *("1e308", "-1e308", "1e-320", "0", "-0,5", "0x", "p99", "nan", "inf", "9" * 30, "1j", "//"),
    *("time (s)", "index", "n", "left", "real,imag", "notes", "fs = ", "kHz", "channels = "),
    *("\u0663", "\xb2", "\xa0", "\u0130", "\u017f", "\u2212", "\uff11", "\ufeff"),
    *("radix=", "coefdata=", "coefficient_width=", "Numerator:", "* Data start", "taps,"),
    *("b,a", "den", "sos", "dB", "numtaps", "freq", "channel", "null", "# name: ", "# type: "),
]
LIMITS = ["-timeout=5", "-rss_limit_mb=1024", "-malloc_limit_mb=512", "-max_len=4096"]


def seed(corpus: Path, scratch: Path) -> None:
    files = [text.encode() for text in TEXT_SEEDS] + [TEXT_SEEDS[1].encode("utf-16")]
    taps = np.array([[0.25, 0.5, 0.25], [0.5, 0, -0.5]])
    save_taps(scratch, taps, format="npy")
    files.append(scratch.read_bytes())
    with open(scratch, "wb") as file:
        np.savez(file, h=taps, fs=8000)
    files.append(scratch.read_bytes())
    for kind, subtype in [
        ("WAV", "PCM_16"),
        ("WAV", "FLOAT"),
        ("WAVEX", "PCM_24"),
        ("RF64", "DOUBLE"),
        ("FLAC", "PCM_16"),
        ("AIFF", "PCM_16"),
    ]:
        soundfile.write(scratch, taps.T, 48000, subtype, format=kind)
        files.append(scratch.read_bytes())
    corpus.mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(files):
        (corpus / f"seed-{number}").write_bytes(b"\0" + data)


def check(data: bytes, scratch: Path) -> None:
    if not data:
        return
    # Overwriting a file makes some file systems flush it, which would take most of the time.
    for old in scratch.parent.iterdir():
        old.unlink()
    scratch.write_bytes(data[1:])
    try:
        loaded = load_taps(scratch, format=FORMATS[data[0] % len(FORMATS)])
    except ValueError as error:
        # A ValueError that escapes from Python or NumPy names no mend, so it is a fault too.
        cause = str(error).removeprefix(f"{scratch}: ")
        assert cause.isprintable() and len(cause) < 1000, cause
        assert not cause.startswith(("invalid literal", "could not", "cannot reshape")), cause
        assert not cause.startswith(("Exceeds", "zero-size", "setting an", "operands")), cause
        assert not cause.startswith(("zip()", "max()", "min()", "not enough", "too many v")), cause
        return
    taps = loaded.taps
    assert taps.dtype in (np.float64, np.complex128)
    assert taps.ndim in (1, 2) and taps.size and np.isfinite(taps).all()
    assert loaded.fs is None or 0 < loaded.fs < np.inf
    if taps.size < 100:
        copy = scratch.with_name("copy.csv")
        save_taps(copy, taps, fs=loaded.fs)
        again = load_taps(copy)
        assert np.array_equal(again.taps, taps) and again.fs == loaded.fs


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", category=UserWarning)  # The reader's own doubts.
    corpus = Path(sys.argv[1])
    # libFuzzer exits without Python's clean-up, which would leave a temporary folder behind.
    scratch = Path(f"{corpus}-scratch", "input")
    scratch.parent.mkdir(parents=True, exist_ok=True)
    if not corpus.is_file():
        seed(corpus, scratch)
    words = Path(f"{corpus}-words")
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    words.write_text("".join(f'"{word}"\n' for word in escaped))
    arguments = [sys.argv[0], *LIMITS, f"-dict={words}", f"-artifact_prefix={corpus}-"]
    arguments += sys.argv[1:]
    atheris.Setup(arguments, lambda data: check(data, scratch))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
