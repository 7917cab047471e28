"""A file is decoded whole or refused, and is never replaced by a part of itself."""

import hashlib
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from firlane._io.audio import read_audio

pytest.importorskip("av")


def tone(hertz, frames, channels=2, rate=48000):
    return np.outer(0.3 * np.sin(2 * np.pi * hertz * np.arange(frames) / rate), np.ones(channels))


def join(name, *parts):
    Path(name).write_bytes(
        b"".join(p if isinstance(p, bytes) else Path(p).read_bytes() for p in parts)
    )


@pytest.fixture
def pair(cli, sf):
    """`pair("ogg")` writes a.ogg and b.ogg, joins them as in.ogg, and returns their samples."""

    def write(kind, subtype=None, channels=2, rate=48000):
        sf.write(f"a.{kind}", tone(440, 20000), 48000, subtype)
        sf.write(f"b.{kind}", tone(1000, 30001, channels), rate, subtype)
        join(f"in.{kind}", f"a.{kind}", f"b.{kind}")
        return [sf.read(f"{name}.{kind}", always_2d=True)[0] for name in "ab"]

    return write


@pytest.mark.parametrize(
    "form", ["ogg", "ogg OPUS", "mp3", "flac", "wav", "wav PCM_24", "aiff", "au", "caf", "w64"]
)
def test_joined_recordings_are_all_read(copy, sf, pair, form):
    kind = form.split()[0]
    expected = np.concatenate(pair(*form.split()))
    assert "warning" not in copy(f"in.{kind} out.wav --subtype double").err
    # Two decoders of Opus need not agree to the last bit.
    tolerance = {"ogg": 1e-6, "mp3": 1e-5, "ogg OPUS": 1e-2}.get(form, 0)
    np.testing.assert_allclose(sf.read("out.wav")[0], expected, rtol=0, atol=tolerance)
    copy(f"in.{kind} in.{kind}")
    assert sf.info(f"in.{kind}").frames == len(expected)


@pytest.mark.parametrize("kind", ["ogg", "mp3", "flac"])
@pytest.mark.parametrize(
    ("change", "words"),
    [({"rate": 44100}, "then 2 channels at 44100 Hz"), ({"channels": 1}, "then 1 channel at")],
)
def test_parts_that_differ_are_refused_before_any_output(copy, pair, kind, change, words):
    pair(kind, **change)
    assert words in copy.refuses(f"in.{kind} -")


@pytest.mark.parametrize("kind", ["ogg", "mp3"])
def test_without_pyav_the_install_line_is_given(copy, pair, monkeypatch, kind):
    pair(kind)
    monkeypatch.setitem(sys.modules, "av", None)
    assert "pip install '.[media]'" in copy.refuses(f"in.{kind} in.{kind}")
    assert "warning" not in copy(f"a.{kind} out.wav").err


@pytest.mark.parametrize(
    "made", ["-c:a alac a.m4a", "-c:a alac a.mka", "a.sox", "-f wav -", "-c:a flac -f matroska -"]
)
def test_other_joined_formats(copy, sf, noise, ffmpeg, made):
    join("in.bin", *[ffmpeg(f"-i in.wav {made}") or made.split()[-1]] * 2)
    assert "warning" not in copy("in.bin out.wav").err
    np.testing.assert_array_equal(sf.read("out.wav", dtype="int16")[0], np.tile(noise, (2, 1)))


@pytest.mark.parametrize("order", ["ab", "ba", "bb", "aba"])
@pytest.mark.parametrize("between", [b"", b"TAG" + bytes(125), bytes(700)], ids=range(3))
def test_mp3_joined_with_and_without_length_headers(copy, sf, mp3_parts, order, between):
    join("in.mp3", *(part for name in order for part in (mp3_parts[name], between)))
    assert "warning" not in copy("in.mp3 out.wav").err
    frames = sf.info("out.wav").frames
    assert 0 <= frames - 24000 * len(order) <= 2 * 1152 * order.count("b")


def test_joined_mp3_that_starts_inside_a_frame(copy, sf, mp3_parts):
    join("in.mp3", mp3_parts["b"][100:], mp3_parts["a"])
    copy("in.mp3 out.wav")
    assert abs(sf.info("out.wav").frames - 48000) <= 1152


def test_a_tag_after_flac_is_not_a_cut(copy, pair):
    pair("flac")
    join("in.flac", "a.flac", b"TAG" + bytes(125))
    assert "warning" not in copy("in.flac in.flac").err


def test_voc_in_many_blocks(copy, noise, ffmpeg):
    ffmpeg("-i in.wav -c:a pcm_s16le in.voc")
    copy("in.voc out.wav")
    np.testing.assert_array_equal(read_audio("out.wav")[0] * 32768, noise)


@pytest.fixture
def mp3_parts(ffmpeg, made={}):  # noqa: B006 (made once)
    for name, options in {"a": "", "b": "-write_xing 0 -id3v2_version 0"}.items():
        if name not in made:
            ffmpeg(f"-f lavfi -i anoisesrc=d=0.5:a=0.2:seed=1 -q:a 4 {options} part.mp3")
            made[name] = Path("part.mp3").read_bytes()
    return made


@pytest.mark.parametrize("kind", ["ogg", "mp3"])
def test_a_part_that_was_cut_does_not_hide_the_next(copy, sf, pair, kind):
    second = pair(kind)[1]
    sf.write(f"a.{kind}", np.random.default_rng(0).uniform(-0.3, 0.3, (48000, 2)), 48000)
    join(f"in.{kind}", Path(f"a.{kind}").read_bytes()[:9001], f"b.{kind}")
    assert "is truncated" in copy(f"in.{kind} out.wav").err
    np.testing.assert_allclose(sf.read("out.wav")[0][-len(second) :], second, atol=1e-4)
    assert "never replaced" in copy.refuses(f"in.{kind} in.{kind}")


@pytest.mark.parametrize("quality", ["-q:a 2", "-b:a 128k"])
def test_mp3_inside_wav(copy, sf, ffmpeg, quality):
    ffmpeg(f"-f lavfi -i anoisesrc=d=0.3:a=0.2,apad=whole_dur=1.5 -c:a libmp3lame {quality} in.wav")
    expected = np.frombuffer(ffmpeg("-i in.wav -f f32le -"), "<f4")
    assert "warning" not in copy("in.wav in.wav").err
    np.testing.assert_allclose(sf.read("in.wav")[0], expected, atol=1e-4)


@pytest.mark.parametrize(("bits", "subtype"), [(12, "PCM_16"), (20, "PCM_24"), (32, "PCM_32")])
def test_flac_of_any_width_stays_exact(copy, sf, tool, bits, subtype):
    steps = np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (9000, 2))
    sf.write("a.wav", (steps << 32 - bits).astype(np.int32), 48000, subtype, format="WAVEX")
    data = bytearray(Path("a.wav").read_bytes())
    data[38] = bits  # the valid bits
    tool("flac -s --lax -T TITLE=Odd -o in.flac -", data=data)
    assert "warning" not in copy("in.flac out.wav").err
    with sf.SoundFile("out.wav") as file:
        assert (file.subtype, file.title) == (subtype, "Odd")
        np.testing.assert_array_equal(file.read() * 2 ** (bits - 1), steps)


def test_the_public_12_bit_flac_matches_its_checksum(copy, sf, public_data):
    path = public_data / "flac/12-bit.flac"
    copy(f"{path} out.flac")
    steps = sf.read("out.flac", dtype="int16")[0] >> 4
    assert hashlib.md5(steps.astype("<i2").tobytes()).digest() == path.read_bytes()[26:42]


def test_flac_that_understates_its_length(copy, sf, noise):
    sf.write("in.flac", noise, 48000)
    data = bytearray(Path("in.flac").read_bytes())
    data[22:26] = (8192).to_bytes(4, "big")
    join("in.flac", bytes(data))
    copy("in.flac out.wav")
    np.testing.assert_array_equal(sf.read("out.wav", dtype="int16")[0], noise)


@pytest.mark.parametrize(
    ("made", "subtype"),
    [
        ("in.m4a", "PCM_16"),
        ("-c:a alac -sample_fmt s32p in.m4a", "PCM_24"),
        ("-c:a pcm_u8 in.mka", "PCM_U8"),
        ("-f lavfi -i color=s=16x16:r=2:d=1 -c:v mpeg4 in.mp4", "PCM_16"),
    ],
)
def test_media_files_agree_with_ffmpeg(copy, sf, ffmpeg, made, subtype):
    name = made.split()[-1]
    ffmpeg("-f lavfi -i sine=d=1 " + made.replace(name, f"-ac 2 -metadata title=T {name}"))
    expected = np.frombuffer(ffmpeg(f"-i {name} -f f64le -"), "<f8").reshape(-1, 2)
    assert "warning" not in copy(f"{name} out.wav").err
    with sf.SoundFile("out.wav") as file:
        assert (file.subtype, file.title) == (subtype, "T")
        samples = file.read()
    assert 44100 <= len(samples) <= len(expected)  # versions differ in trimming AAC's padding
    tolerance = 1e-4 if subtype == "PCM_16" else 0
    np.testing.assert_allclose(samples, expected[: len(samples)], rtol=0, atol=tolerance)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_media_file_keeps_an_accented_title(copy, sf, ffmpeg, encoding):
    title = "Cafés".encode(encoding)
    stand_in = "X" * len(title)
    ffmpeg(f"-f lavfi -i sine=d=1 -metadata title={stand_in} -c:a alac in.m4a")
    Path("in.m4a").write_bytes(Path("in.m4a").read_bytes().replace(stand_in.encode(), title))
    copy("in.m4a out.flac")
    with sf.SoundFile("out.flac") as file:
        assert file.title == "Cafés"


def test_a_film_or_a_second_track_is_never_replaced(copy, ffmpeg):
    ffmpeg("-f lavfi -i sine=d=1 -f lavfi -i color=s=16x16:r=2:d=1 -c:v mpeg4 film.mp4")
    assert "holds pictures" in copy.refuses("film.mp4 film.mp4 --type wav")
    ffmpeg("-f lavfi -i sine=d=1 -map 0 -map 0 two.ogg")
    assert "first of its 2 sound tracks" in copy("two.ogg out.wav").err
    assert "never replaced" in copy.refuses("two.ogg two.ogg")
    ffmpeg("-f lavfi -i sine=d=1 -c:a flac exact.oga")
    assert "is lossless" in copy.refuses("exact.oga exact.oga")


def test_a_playlist_is_not_followed(copy, noise):
    Path("list.wav").write_text("ffconcat version 1.0\nfile in.wav\n")
    assert "not audio" in copy.refuses("list.wav out.wav")


@pytest.mark.parametrize(
    "made", ["in.sox", "in.w64", "in.flac", "-c:a flac in.mka", "-movflags faststart in.m4a"]
)
def test_a_truncated_file_warns_and_is_not_replaced(copy, noise, ffmpeg, made):
    name = made.split()[-1]
    ffmpeg(f"-i in.wav -t 1 {made}")
    os.truncate(name, os.path.getsize(name) // 16 * 8)
    assert f"{name} is truncated" in copy(f"{name} out.wav").err
    assert "never replaced" in copy.refuses(f"{name} {name} --type wav")


@pytest.mark.parametrize("made", ["in.ogg", "in.mp3", "-c:a flac in.mka"])
@pytest.mark.parametrize("size", [40, 6000])
def test_damage_in_the_middle_is_never_silent(cli, copy, noise, ffmpeg, made, size):
    name = made.split()[-1]
    ffmpeg(f"-i in.wav {made}")
    data = bytearray(Path(name).read_bytes())
    middle = data.index(b"\xff\xfb", len(data) // 2) if name == "in.mp3" else len(data) // 2
    data[middle : middle + size] = b"\x55" * size
    join(name, bytes(data))
    err = cli.attempt(f"filter {name} out.wav --taps one.txt").err
    assert "damaged" in err or "truncated" in err
    copy.refuses(f"{name} {name} --type wav")


def test_unknown_bytes_after_the_audio_keep_the_file_from_being_replaced(copy, pair):
    pair("aiff")
    join("in.aiff", "a.aiff", b"\x01\x02" * 3000)
    assert "ignoring 6,000 bytes" in copy("in.aiff out.wav").err
    assert "never replaced" in copy.refuses("in.aiff in.aiff")


@pytest.mark.parametrize("states_length", [True, False])
def test_joined_wav_on_a_pipe_is_refused(cli, copy, pair, states_length):
    pair("wav")
    data = Path("in.wav").read_bytes()
    data = data if states_length else data[:40] + b"\xff" * 4 + data[44:]
    result = cli.pipe("filter - out.wav --taps one.txt", data)
    assert (result.returncode, os.path.exists("out.wav")) == (1, False)
    assert "several recordings are joined" in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
def test_non_blocking_standard_input_is_read_to_the_end(cli, copy, noise):
    data = Path("in.wav").read_bytes()
    outlet, inlet = os.pipe()
    os.set_blocking(outlet, False)
    with cli.start("filter - out.wav --taps one.txt", stdin=outlet) as process:
        os.close(outlet)
        with open(inlet, "wb") as pipe:
            pipe.write(data[:100_001])
            pipe.flush()
            while len(os.listdir()) < 3 and process.poll() is None:
                time.sleep(0.02)
            time.sleep(0.1)
            pipe.write(data[100_001:])
        assert process.wait(30) == 0
    np.testing.assert_array_equal(read_audio("out.wav")[0] * 32768, noise)
