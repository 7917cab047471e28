"""Every sample stays at its own time: codecs' lengths, gaps, loops and delays."""

import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import firlane as fl
from firlane._io.audio import gaps, read_audio

TONE = 0.3 * np.sin(np.arange(2000) / 10)


@pytest.mark.parametrize("frames", [1, 1600, 1601])
@pytest.mark.parametrize("codec", ["gsm-full-rate", "ms-adpcm", "ima-adpcm"])
def test_a_block_codec_has_the_length_that_it_declares(copy, sf, tool, codec, frames):
    sf.write("in.wav", TONE[:frames], 8000)
    tool(f"sox in.wav -e {codec} a.wav")
    assert "warning" not in copy("a.wav a.wav").err + copy("a.wav a.w64").err
    assert [len(read_audio(name)[0]) for name in ("a.wav", "a.w64")] == [frames, frames]


@pytest.mark.parametrize(
    ("subtype", "channels", "declared", "expected"),
    [
        ("MS_ADPCM", 2, 1501, 1501),
        ("MS_ADPCM", 1, 1500, 2000),
        ("MS_ADPCM", 1, 2001, 2000),
        ("GSM610", 1, 0, 1600),
        ("G721_32", 1, 1600, 1600),
        ("ULAW", 1, 1590, 1600),
    ],
)
def test_only_a_length_in_the_last_block_is_believed(
    cli, sf, subtype, channels, declared, expected
):
    sf.write("a.wav", np.tile(TONE[:1600, None], channels), 8000, subtype)
    data = bytearray(Path("a.wav").read_bytes())
    struct.pack_into("<I", data, data.index(b"fact") + 8, declared)
    Path("a.wav").write_bytes(data)
    assert len(read_audio("a.wav")[0]) == expected


def test_a_block_codec_that_is_cut_short_is_still_called_truncated(copy, sf):
    sf.write("a.wav", TONE[:1600], 8000, "GSM610")
    Path("a.wav").write_bytes(Path("a.wav").read_bytes()[:-66])
    assert "truncated" in copy("a.wav b.wav").err


@pytest.fixture
def call(sf, cli, ffmpeg):
    """`call(name, how)` encodes 6 s with clicks at 1 s and 5 s, through an FFmpeg filter."""
    pytest.importorskip("av")
    sf.write("in.wav", np.isin(np.arange(6 * 48000), [48000, 240000]) * 0.9, 48000)
    return lambda name, how: ffmpeg(f"-i in.wav -af asetnsamples=960,{how} {name}")


@pytest.mark.parametrize("name", ["-c:a libopus a.mka", "a.webm", "-c:a pcm_s16le a.mka", "a.opus"])
def test_a_gap_is_filled_with_silence(copy, sf, call, name):
    call(name, "aselect='not(between(t,2,3.999))'")
    (warning,) = copy(f"{name.split()[-1]} out.wav -q").err.splitlines()
    assert "leave 2 s with no sound" in warning
    samples = sf.read("out.wav")[0]
    assert len(samples) == 6 * 48000
    assert np.abs(samples.reshape(2, -1)).argmax(axis=1).tolist() == [48000, 96000]


def test_an_absurd_jump_is_refused(copy, call):
    call("-c:a pcm_s16le a.mka", "asetpts='PTS+gte(T,3)*36000/TB'")
    assert "jump by 36,000 s" in copy.refuses("a.mka out.wav")


@pytest.mark.parametrize("missing", [{}, {100: 1}, {60: 100, 63: 3, 299: 10}])
@pytest.mark.parametrize("fault", ["rounding", "jitter", "drift", "burst"])
def test_faulty_timestamps_are_no_gap_and_hide_none(fault, missing):
    counts = np.array([missing.get(place, 0) for place in range(300)])
    places = np.arange(300)
    times = (
        0.02 * (places + counts.cumsum())
        + {
            "rounding": np.random.default_rng(0).uniform(-5e-4, 5e-4, 300),
            "jitter": np.random.default_rng(0).uniform(-1, 1, 300) * (0.002 if missing else 0.03),
            "drift": places * (2e-5 if missing else 2e-4),
            "burst": np.where((places >= 170) & (places < 180), 0.02 * (180 - places), 0),
        }[fault]
    )
    packets = [SimpleNamespace(time=time, rate=48000, samples=960) for time in times]
    assert list(gaps.find(packets)) == list(zip(960 * counts, packets, strict=True))


def looped(sf, kind, start, end):
    """A file of 4,800 frames with one loop."""
    sf.write(name := f"a.{kind}", 0.5 * np.cos(np.arange(4800) * np.pi / 24), 48000)
    data = Path(name).read_bytes()
    if kind == "wav":
        data += b"smpl" + struct.pack("<16I", 60, *[0] * 7, 1, 0, 0, 0, start, end - 1, 0, 0)
    elif kind == "aiff":
        data += b"MARK" + struct.pack(">IHHIHHIH", 18, 2, 1, start, 0, 2, end, 0)
        data += b"INST" + struct.pack(">I8x3H6x", 20, 1, 1, 2)
    else:
        fields = [b"", b"LOOPSTART=%d" % start, b"LOOPLENGTH=%d" % (end - start)]
        vendor, *rest = (struct.pack("<I", len(field)) + field for field in fields)
        body = vendor + struct.pack("<I", 2) + b"".join(rest)
        old_end = 46 + int.from_bytes(data[43:46])
        data = data[:43] + len(body).to_bytes(3) + body + data[old_end:]
    size = (len(data) - 8).to_bytes(4, "little" if kind == "wav" else "big")
    Path(name).write_bytes(data if kind == "flac" else data[:4] + size + data[8:])


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac"])
@pytest.mark.parametrize("loop", [(2400, 4800), (0, 2400), (960, 3840)])
def test_a_loop_at_an_end_of_the_file_gets_a_warning(cli, copy, sf, kind, loop):
    looped(sf, kind, *loop)
    for line in ("resample --rate 24k", "filter --lowpass 4k"):
        err = cli(f"{line} a.{kind} b.{kind}").err
        assert ("may no longer close" in err) == (loop != (960, 3840))
    assert (
        "loop"
        not in copy(f"a.{kind} c.{kind}").err + cli(f"resample a.{kind} d.{kind} --rate 48k").err
    )


def test_minimum_phase_names_the_delay_between_channels_that_it_loses(cli, sf, noise):
    left, right = np.zeros((2, 128))
    left[20:23], right[50:53] = [0.8, 0.3, -0.1], [0.4, 0.2, 0.05]
    for name, taps in (("ears", [left, right]), ("l", left), ("r", right), ("like", [left, -left])):
        fl.save_taps(f"{name}.wav", taps, fs=48000)
    for line in (
        "design --taps ears.wav",
        "filter in.wav out.wav --taps ears.wav",
        "filter in.wav out.wav --taps l.wav --taps r.wav",
    ):
        assert "delay of 30 samples (0.625 ms)" in cli(f"{line} --phase minimum").err
    low = fl.design.lowpass(500, fs=48000, numtaps=201)
    fl.save_taps("split.wav", [low, np.eye(201)[100] - low], fs=48000)
    for name in ("like", "l", "split"):
        assert cli(f"design --taps {name}.wav --phase minimum").err == ""


@pytest.mark.parametrize(("old", "new"), [(44100, 48000), (48000, 96000), (48000, 44100)])
@pytest.mark.parametrize("kind", ["at 10 ms", "at 0", "linear phase", "even length"])
def test_resampled_taps_are_saved_at_their_own_time(cli, kind, old, new):
    taps = {
        "at 10 ms": np.eye(1, 3000, old // 100)[0],
        "at 0": 0.5 * 0.5 ** np.arange(200),
        "linear phase": fl.design.highpass(4000, fs=old, numtaps=61),
        "even length": fl.design.lowpass(4000, fs=old, numtaps=60),
    }[kind]
    fl.save_taps("ir.txt", taps, fs=old)
    assert cli(f"design --taps ir.txt --fs {new} --resample-taps -o out.npy").err == ""
    saved = np.load("out.npy")
    assert abs(np.abs(saved).argmax() / new - np.abs(taps).argmax() / old) <= 1 / min(old, new)
    freqs = np.linspace(0, 0.45 * min(old, new), 200)
    before, after = (
        np.abs(np.exp(-2j * np.pi * np.outer(freqs / fs, np.arange(len(h)))) @ h)
        for h, fs in ((taps, old), (saved, new))
    )
    np.testing.assert_allclose(after, before, atol=0.03)
    if kind in ("linear phase", "even length"):
        np.testing.assert_allclose(saved, saved[::-1], atol=1e-9)


def test_taps_too_abrupt_to_resample_in_place_get_a_warning(cli):
    fl.save_taps("ir.txt", [0.1, 1, -0.8, 0.3], fs=48000)
    assert "too abruptly" in cli("design --taps ir.txt --fs 32k --resample-taps").err
    fl.save_taps("ir.txt", np.eye(200)[1], fs=96000)
    assert "too abruptly" in cli("design --taps ir.txt --fs 44.1k --resample-taps -o h.npy").err
    assert np.abs(np.fft.rfft(np.load("h.npy"), 4096)).max() < 1.6
