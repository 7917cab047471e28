"""Each channel stays in its speaker, and levels measured from the old samples are dropped."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest

from firlane._io.audio import AudioReader, read_audio

MASKS = {"2.1": 0xB, "3.0": 0x7, "quad": 0x33, "5.0": 0x37, "5.1": 0x3F, "6.1": 0x70F, "7.1": 0x63F}
PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")
B_FORMAT_GUID = bytes.fromhex("010000002107d3118644c8c1ca000000")


def write_tones(name, mask, channels=None, guid=PCM_GUID):
    """Channel k holds (k + 1) * 20 Hz + 20 Hz, low enough for an encoder's LFE channel."""
    channels = channels or mask.bit_count()
    turns = np.outer(np.arange(12000) / 48000, 40 + 20 * np.arange(channels))
    data = (8000 * np.sin(2 * np.pi * turns)).astype("<i2").tobytes()
    fields = (40, 0xFFFE, channels, 48000, 96000 * channels, 2 * channels, 16, 22, 16, mask)
    body = b"WAVEfmt " + struct.pack("<IHHIIHHHHI", *fields) + guid
    body += b"data" + struct.pack("<I", len(data)) + data
    Path(name).write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


def tone_numbers(samples):
    return ((np.abs(np.fft.rfft(samples[:12000], axis=0)).argmax(axis=0) * 4 - 40) / 20).tolist()


def mask_of(name):
    with AudioReader(name) as reader:
        return reader.speakers.mask


@pytest.fixture
def probe(tool):
    return lambda name: json.loads(
        tool("ffprobe -v error -of json -show_format -show_streams", name)
    )


@pytest.mark.parametrize(
    "case",
    [f"{layout} ogg" for layout in ("3.0", "quad", "5.0", "5.1", "6.1", "7.1")]
    + ["5.1 opus", "7.1 opus", "5.1 caf -c:a alac"],
)
def test_codecs_with_their_own_order(copy, ffmpeg, case):
    layout, kind, *codec = case.split()
    write_tones("in.wav", MASKS[layout])
    in_order = list(range(MASKS[layout].bit_count()))
    assert "warning" not in copy(f"in.wav ours.{kind} {'--subtype alac_16' * bool(codec)}").err
    decoded = ffmpeg(f"-i ours.{kind} -f f32le -")
    assert tone_numbers(np.frombuffer(decoded, "<f4").reshape(-1, len(in_order))) == in_order
    ffmpeg(f"-i in.wav {' '.join(codec)} theirs.{kind}")
    copy(f"theirs.{kind} out.wav")
    assert (tone_numbers(read_audio("out.wav")[0]), mask_of("out.wav")) == (in_order, MASKS[layout])


@pytest.mark.parametrize("case", ["2.1 flac", "5.1 flac", "7.1 flac", "2.1 aiff", "6.1 caf"])
def test_a_layout_crosses_lossless_formats(copy, probe, case):
    layout, kind = case.split()
    write_tones("in.wav", MASKS[layout])
    assert "warning" not in copy(f"in.wav out.{kind}").err
    assert probe(f"out.{kind}")["streams"][0]["channel_layout"] == layout
    copy(f"out.{kind} back.wav")
    assert Path("back.wav").read_bytes() == Path("in.wav").read_bytes()


@pytest.mark.parametrize("kind", ["flac", "aiff", "caf", "w64"])
def test_ffmpegs_layouts_are_read(copy, ffmpeg, kind):
    write_tones("in.wav", MASKS["2.1"])
    ffmpeg(f"-i in.wav in.{kind}")
    copy(f"in.{kind} out.wav")
    assert mask_of("out.wav") == MASKS["2.1"]


def test_aiff_in_film_order_is_rearranged_and_keeps_its_own(copy, sf):
    write_tones("tones.wav", MASKS["5.1"])
    film = sf.read("tones.wav")[0][:, [0, 2, 1, 4, 5, 3]]
    sf.write("in.aiff", film, 48000)
    data = Path("in.aiff").read_bytes() + b"CHAN" + struct.pack(">IHHII", 12, 123, 6, 0, 0)
    Path("in.aiff").write_bytes(b"FORM" + struct.pack(">I", len(data) - 8) + data[8:])
    copy("in.aiff out.wav")
    assert (tone_numbers(sf.read("out.wav")[0]), mask_of("out.wav")) == (list(range(6)), 0x60F)
    copy("in.aiff out.aiff")
    assert Path("out.aiff").read_bytes() == Path("in.aiff").read_bytes()


def test_a_layout_that_cannot_be_held_is_announced(copy):
    write_tones("in.wav", MASKS["2.1"])
    for name in ("out.ogg", "out.au"):
        assert f"{name} cannot hold the speaker layout (FL FR LFE)" in copy(f"in.wav {name}").err
        assert tone_numbers(read_audio(name)[0]) == [0, 1, 2]
    assert "warning" not in copy("in.wav out.wav --subtype ulaw").err
    assert mask_of("out.wav") == MASKS["2.1"]


def test_ambisonics_stay_ambisonics(copy):
    write_tones("in.amb", 0, 4, B_FORMAT_GUID)
    assert "warning" not in copy("in.amb out.caf").err + copy("out.caf out.wav").err
    assert Path("out.wav").read_bytes() == Path("in.amb").read_bytes()
    assert "cannot hold the speaker layout (Ambisonic B-format)" in copy("in.amb out.flac").err


@pytest.mark.parametrize(
    "made", ["in.flac", "in.mp3", "-id3v2_version 3 in.mp3", "-write_id3v2 1 in.aiff", "in.ogg"]
)
def test_measured_levels_are_dropped(copy, ffmpeg, probe, made):
    name = made.split()[-1]
    stale = [
        "REPLAYGAIN_TRACK_GAIN=-6dB",
        "replaygain_album_peak=1",
        "R128_TRACK_GAIN=9",
        "iTunNORM=1",
    ]
    options = " ".join(f"-metadata {tag}" for tag in [*stale, "title=Kept"])
    ffmpeg(f"-f lavfi -i sine=d=0.1 {options} {made}")
    assert "replaygain" in str(probe(name))
    assert "warning" not in copy(f"{name} {name}").err
    after = str(probe(name)).lower()
    assert "kept" in after
    assert not any(word in after for word in ("replaygain", "r128", "itunnorm"))


def test_broadcast_loudness_is_unset(copy, noise):
    bext = bytes(346) + b"\2\0" + bytes(64) + b"\x10\xf7" * 5 + bytes(180)
    data = Path("in.wav").read_bytes() + b"bext" + struct.pack("<I", len(bext)) + bext
    Path("in.wav").write_bytes(b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    copy("in.wav out.wav")
    assert bext.replace(b"\x10\xf7", b"\xff\x7f") in Path("out.wav").read_bytes()
