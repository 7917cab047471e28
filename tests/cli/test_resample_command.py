"""`firlane resample`: tones against their formula, and positions against their times."""

import io
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from firlane._io.audio import chunks


def tones(rate, frames, freqs=(1000, 3000)):
    return 0.5 * np.sin(2 * np.pi * np.outer(np.arange(frames) / rate, freqs))


def with_chunks(name, extra, order="little"):
    data = Path(name).read_bytes() + chunks.join(extra.items(), order)
    Path(name).write_bytes(data[:4] + (len(data) - 8).to_bytes(4, order) + data[8:])


def chunks_of(name, order="little"):
    data = Path(name).read_bytes()
    return {key: data[at : at + size] for key, at, size in chunks.walk(io.BytesIO(data), 12, order)}


@pytest.mark.parametrize(
    ("old", "new", "frames"),
    [(48000, 44100, 300_001), (44100, 96000, 9001), (44100, 44101, 9001), (192000, 8000, 50_001)],
)
def test_tones_keep_their_level_and_time(cli, sf, old, new, frames):
    sf.write("in.wav", tones(old, frames), old, "PCM_24")
    assert "quality high" in cli(f"resample in.wav out.flac --rate {new}").err
    result, rate = sf.read("out.flac")
    assert (rate, len(result)) == (new, -(-frames * new // old))
    assert sf.info("out.flac").subtype == "PCM_24"
    # 0.01 dB of the tone
    np.testing.assert_allclose(result[500:-500], tones(new, len(result))[500:-500], atol=6e-4)


@pytest.mark.parametrize(("quality", "depth"), [("fast", 80), ("high", 125), ("best", 175)])
def test_each_quality_rejects_aliases(cli, sf, quality, depth):
    sf.write("in.wav", tones(48000, 9000, [22100, 23000]), 48000, "DOUBLE")
    cli(f"resample in.wav out.wav --rate 44.1k --quality {quality}")
    assert np.abs(sf.read("out.wav")[0][2000:-2000]).max() < 0.5 * 10 ** (-depth / 20)


def test_the_same_rate_is_exact(cli, noise):
    assert "already at 48 kHz" in cli("resample in.wav out.wav --rate 48k").err
    assert Path("out.wav").read_bytes() == Path("in.wav").read_bytes()


def test_folders_pipes_and_next_to_nothing(cli, sf):
    os.mkdir("in")
    for frames in (0, 1, 999, 1000):
        sf.write(f"in/{frames}.wav", tones(8000, frames), 8000)
    cli("resample in -o out --rate 12k --jobs 1")
    assert [sf.info(f"out/{n}.wav").frames for n in (0, 1, 999, 1000)] == [0, 2, 1499, 1500]
    piped = cli.pipe("resample - - --rate 12k", Path("in/999.wav").read_bytes()).stdout
    assert piped == Path("out/999.wav").read_bytes()


@pytest.mark.parametrize(("channels", "rate"), [(2, 200_001), (256, 48000)])
def test_what_vorbis_cannot_hold_is_refused(cli, sf, channels, rate):
    sf.write("in.wav", np.zeros((100, channels)), 44100)
    assert "255 channels and 200000 Hz" in cli.refuses(f"resample in.wav out.ogg --rate {rate}")
    assert os.listdir() == ["in.wav"]


def test_wav_positions_move_with_the_rate(cli, sf):
    def metadata(rate):
        def at(seconds):
            return round(seconds * rate)

        sampler = struct.pack("<9I", 0, 0, round(1e9 / rate), 60, 0, 0, 0, 1, 0)
        return {
            b"cue ": struct.pack("<III4sIII", 1, 7, at(0.1), b"data", 0, 0, at(0.1)),
            b"smpl": sampler + struct.pack("<6I", 7, 0, at(0.05), at(0.2) - 1, 0, 0),
            b"LIST": b"adtlltxt" + struct.pack("<III4s4H", 20, 7, at(0.03), b"rgn ", 0, 0, 0, 0),
            b"bext": bytes(338) + struct.pack("<Q", at(36000)) + bytes(256),
            b"iXML": b"<FILE_SAMPLE_RATE>%d</FILE_SAMPLE_RATE>" % rate,
        }

    sf.write("in.wav", tones(44100, 8820), 44100)
    with_chunks("in.wav", metadata(44100))
    cli("resample in.wav out.wav --rate 192k")
    assert chunks_of("out.wav").items() >= metadata(192000).items()


def test_aiff_markers_move_with_the_rate(cli, sf):
    def markers(*places):
        return struct.pack(">HHI4sHI4s", 2, 1, places[0], b"\2in", 2, places[1], b"\3out")

    sf.write("in.aiff", tones(48000, 4800), 48000)
    with_chunks("in.aiff", {b"MARK": markers(480, 4800)}, "big")
    cli("resample in.aiff out.aiff --rate 44.1k")
    assert chunks_of("out.aiff", "big")[b"MARK"] == markers(441, 4410)


def test_flac_loops_and_cue_sheet_move_with_the_rate(cli, sf, tool):
    sf.write("in.wav", tones(44100, 8820), 44100)
    Path("a.cue").write_text(
        "TRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:00:05\n"
    )
    tool("flac -s --cuesheet=a.cue -T LOOPSTART=441 -T LOOPLENGTH=882 in.wav")
    cli("resample in.flac out.flac --rate 48k")
    listing = tool("metaflac --list out.flac").decode()
    for line in ("LOOPSTART=480", "LOOPLENGTH=960", "offset: 3200", "offset: 9600", "is CD: false"):
        assert line in listing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "required: --rate"),
        ("--rate 44.1", "whole number of hertz"),
        ("--rate 0", "above 0"),
        ("--rat 8k", "Did you mean --rate?"),
        ("--rate 8k --quality great", "invalid choice"),
    ],
)
def test_mistakes(cli, noise, options, message):
    assert message in cli.refuses(f"resample in.wav out.wav {options}")
    assert os.listdir() == ["in.wav"]
