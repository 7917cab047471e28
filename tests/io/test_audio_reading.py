"""Reading audio: other programs' files, pipes, and files that are cut or damaged."""

import json
import os
import shutil
import struct
import subprocess
import threading
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from firlane._io.audio import AudioReader, TruncatedAudioWarning, read_audio, sources

sf = pytest.importorskip("soundfile")

NOISE = np.random.default_rng(1).integers(-20000, 20000, (30000, 2)).astype(np.int16)
needs_tools = pytest.mark.skipif(
    not (shutil.which("sox") and shutil.which("ffmpeg")), reason="needs SoX and ffmpeg"
)


def wav_bytes(
    data, *, size=None, riff=None, channels=2, bits=16, frame=None, before=b"", after=b""
):
    frame = frame or channels * bits // 8
    body = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, channels, 8000, 8000 * frame, frame, bits)
    body += before + b"data" + struct.pack("<I", len(data) if size is None else size) + data + after
    return b"RIFF" + struct.pack("<I", len(body) if riff is None else riff) + body


@pytest.fixture(params=["file", "pipe"])
def holding(request, tmp_path):
    """`holding(data)` is a path that yields those bytes; the pipe, in pieces that split frames."""
    path, feeders = tmp_path / "input", []

    def feed(data):
        with open(path, "wb", buffering=0) as pipe:
            try:
                for start in range(0, len(data), 1001):
                    pipe.write(data[start : start + 1001])
            except BrokenPipeError:
                pass

    def make(data):
        if request.param == "file":
            path.write_bytes(data)
        elif not hasattr(os, "mkfifo"):
            pytest.skip("needs named pipes")
        else:
            os.mkfifo(path)
            feeders.append(threading.Thread(target=feed, args=(data,), daemon=True))
            feeders[0].start()
        return path

    yield make
    for feeder in feeders:
        feeder.join(10)


@pytest.mark.parametrize(
    ("size", "riff"),
    [(0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF000, 0x7FFFF024), (0, 0), (0, 36), (0x80000000, 0x80000024)],
)
def test_placeholder_lengths_read_to_the_end(holding, size, riff):
    samples, rate = read_audio(holding(wav_bytes(NOISE.tobytes(), size=size, riff=riff)))
    np.testing.assert_array_equal(samples * 32768, NOISE)
    assert rate == 8000


@pytest.mark.parametrize("frames", [0, 5])
def test_tags_after_the_audio_are_not_samples(holding, frames):
    data = wav_bytes(NOISE[:frames].tobytes(), after=b"LIST\x04\0\0\0INFO")
    np.testing.assert_array_equal(read_audio(holding(data))[0] * 32768, NOISE[:frames])


@pytest.mark.parametrize("pad", [b"\0", b""])
def test_odd_chunk_with_or_without_its_pad(holding, pad):
    data = wav_bytes(NOISE.tobytes(), before=b"note\x03\0\0\0abc" + pad)
    np.testing.assert_array_equal(read_audio(holding(data))[0] * 32768, NOISE)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
def test_wav_encodings_agree_with_libsndfile(holding, tmp_path, container, subtype):
    path = tmp_path / "made"
    noise = np.random.default_rng(2).uniform(-1, 1, (999, 3))
    sf.write(path, noise, 8000, subtype, format=container)
    np.testing.assert_array_equal(read_audio(holding(path.read_bytes()))[0], sf.read(path)[0])


@needs_tools
@pytest.mark.parametrize(
    "command",
    [f"ffmpeg -f {kind}" for kind in ("wav", "flac", "aiff", "au", "w64", "sox")]
    + ["ffmpeg -rf64 always -f wav", "ffmpeg -c:a pcm_s24le -f wav", "sox -b 24 -t wav"]
    + ["ffmpeg -c:a pcm_f32le -f w64", "ffmpeg -c:a pcm_s24le -f w64", "ffmpeg -f caf"]
    + [f"sox -t {kind}" for kind in ("wav", "flac", "aiff", "au", "sox", "w64")],
)
def test_what_ffmpeg_and_sox_pipe(holding, command):
    tool, *options = command.split()
    source = {"ffmpeg": "-v error -f s16le -ar 8000 -ac 2 -i -", "sox": "-V1 -t s16 -r 8k -c 2 -"}
    words = [tool, *source[tool].split(), *options, "-"]
    piped = subprocess.run(words, input=NOISE.tobytes(), capture_output=True, check=True).stdout
    np.testing.assert_array_equal(read_audio(holding(piped))[0] * 32768, NOISE)


def test_compressed_wav_with_a_length_of_zero(holding, tmp_path):
    sf.write(tmp_path / "a.wav", NOISE, 8000, "ALAW")
    data = bytearray((tmp_path / "a.wav").read_bytes())
    at = data.index(b"data") + 4
    data[4:8] = data[at : at + 4] = bytes(4)
    np.testing.assert_array_equal(read_audio(holding(data))[0], sf.read(tmp_path / "a.wav")[0])


def test_length_that_wrapped_past_4_gib(tmp_path):
    path = tmp_path / "long.wav"
    path.write_bytes(wav_bytes(NOISE[:10].tobytes()))
    os.truncate(path, 44 + 40 + 2**32)  # sparse
    with AudioReader(path) as reader:
        assert reader.frames == 10 + 2**30
        np.testing.assert_array_equal(reader.read(10), NOISE[:10])


@pytest.mark.parametrize("mask", [0x00FFFFFF, 0xFFFFFFFF])
def test_24_bits_in_4_bytes(holding, mask):
    values = np.array([-96, 23052, 8388607, -8360672])
    data = wav_bytes((values & mask).astype("<u4").tobytes(), bits=24, frame=8)
    np.testing.assert_array_equal(read_audio(holding(data))[0].ravel() * 2**23, values)


def test_24_bits_in_the_high_bytes_are_refused_with_the_cause(holding):
    data = wav_bytes((NOISE.astype("<i4") << 16).tobytes(), bits=24, frame=8)
    with pytest.raises(ValueError, match="24 bits in 4 bytes"):
        read_audio(holding(data))


def test_mp3_in_small_blocks_equals_mp3_at_once(tmp_path):
    sf.write(tmp_path / "a.mp3", 0.5 * np.sin(np.arange(50000) / 10), 44100)
    with AudioReader(tmp_path / "a.mp3") as reader:
        joined = np.concatenate(list(reader.blocks(1000)))
    np.testing.assert_allclose(joined[:, 0], sf.read(tmp_path / "a.mp3")[0], atol=1e-6)


@needs_tools
@pytest.mark.parametrize("quality", ["-q:a 2", "-b:a 128k"])
def test_mp3_that_states_no_length_is_read_whole(holding, quality):
    loud_then_silent = np.concatenate([NOISE] * 8 + [0 * NOISE] * 8).tobytes()
    words = f"ffmpeg -v error -f s16le -ar 44100 -ac 2 -i - {quality} -f mp3 -".split()
    piped = subprocess.run(words, input=loud_then_silent, capture_output=True, check=True).stdout
    path = holding(piped)
    assert 0 <= len(read_audio(path)[0]) - 16 * len(NOISE) <= 2 * 1152  # the encoder's padding
    if path.is_file():
        with AudioReader(path) as left_early:
            assert len(left_early.read(10)) == 10
        whole = read_audio(path)[0]
        path.write_bytes(piped[:50001])
        with pytest.warns(TruncatedAudioWarning):
            part = read_audio(path)[0]
        assert len(part) > 70000
        np.testing.assert_array_equal(part, whole[: len(part)])


@pytest.mark.parametrize("kind", ["wav", "rf64", "aiff", "flac", "au", "w64", "ogg", "mp3"])
def test_truncated_input_warns_and_gives_what_is_there(holding, tmp_path, kind):
    path = tmp_path / f"whole.{kind}"
    sf.write(path, NOISE, 44100)
    whole, data = read_audio(path)[0], path.read_bytes()
    with pytest.warns(TruncatedAudioWarning, match="input is truncated"):
        part = read_audio(holding(data[: len(data) * 2 // 3 + 1]))[0]
    assert len(whole) // 3 < len(part) < len(whole)
    np.testing.assert_allclose(part, whole[: len(part)], atol=1e-6)


def test_stream_that_ends_inside_a_frame_warns(holding):
    with pytest.warns(TruncatedAudioWarning, match="after 29,999 frames"):
        read_audio(holding(wav_bytes(NOISE.tobytes()[:-1], size=0xFFFFFFFF)))


@pytest.mark.parametrize("stated", [400, 402])
def test_audio_past_a_stale_length_is_read_too(holding, stated):
    with pytest.warns(UserWarning, match="header is out of date"):
        samples = read_audio(holding(wav_bytes(NOISE.tobytes(), size=stated, riff=stated + 36)))[0]
    np.testing.assert_array_equal(samples * 32768, NOISE)


@pytest.mark.parametrize(
    "after", [bytes(5000), b"ID3\3\0\0\0\0\x20\0" + b"\1" * 4096], ids=range(2)
)
def test_padding_or_a_tag_after_the_file_is_not_audio(holding, after):
    samples = read_audio(holding(wav_bytes(NOISE.tobytes()) + after), whole=True)[0]
    np.testing.assert_array_equal(samples * 32768, NOISE)


def test_without_descriptors_as_on_windows(tmp_path, monkeypatch):
    sf.write(tmp_path / "a.flac", NOISE, 8000)
    monkeypatch.setattr(sources, "SHARES_DESCRIPTORS", False)
    monkeypatch.setattr(sources.os, "dup", None)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.flac")[0] * 32768, NOISE)


def test_damage_in_the_middle_is_an_error(tmp_path):
    path = tmp_path / "a.flac"
    sf.write(path, np.tile(NOISE, (10, 1)), 44100)
    data = bytearray(path.read_bytes())
    data[200000:230000] = bytes(30000)
    path.write_bytes(data)
    with pytest.raises(ValueError, match=r"a\.flac: damaged"):
        read_audio(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "it is empty"),
        (b"these are words, not sound\n" * 9, "not audio"),
        (wav_bytes(b"")[:30], "ends before any audio"),
        (wav_bytes(b"", channels=0), "0 channels"),
        (wav_bytes(b"", frame=10), "does not say where"),
        (wav_bytes(b"", before=b"LIST\xff\xff\xff\x7f"), "limit of 32 MiB"),
    ],
    ids=range(6),
)
def test_what_is_not_audio_is_refused_by_name(holding, data, message):
    with pytest.raises(ValueError, match=f"input: .*{message}"):
        read_audio(holding(data))


def test_limit_on_a_whole_read(holding):
    with pytest.raises(ValueError, match="limit of 1,000 samples"):
        read_audio(holding(wav_bytes(NOISE.tobytes(), size=0)), max_samples=1000)


@settings(max_examples=300)
@example("rf64", [(34, 1)])  # a length too large to seek to
@given(
    st.sampled_from(["wav", "rf64", "aiff", "flac"]),
    st.lists(st.tuples(st.integers(0, 119), st.sampled_from([0, 1, 3, 64, 127, 255])), max_size=3),
)
def test_a_damaged_header_gives_samples_or_a_value_error(tmp_path, kind, changes):
    path = tmp_path / f"a.{kind}"
    with sf.SoundFile(path, "w", 8000, 2) as file:
        file.title = "title"
        file.write(NOISE[:100])
    data = bytearray(path.read_bytes())
    for place, byte in changes:
        data[place] = byte
    path.write_bytes(data)
    with warnings.catch_warnings(action="ignore"):
        try:
            assert read_audio(path)[0].size <= len(data) * 8
        except ValueError as error:
            assert str(error).startswith(str(path))


def test_public_24_bit_file_in_4_bytes(public_data):
    samples, _ = read_audio(public_data / "wav/pcmwaveformat-24bit-4byte-48kHz-stereo.wav")
    assert (samples * 2**23).tolist() == [[-96, 23052], [8388607, -8360672]]


@pytest.mark.parametrize(
    "name", ["audacity-i8-id3.aiff", "garageband-24-bit.aiff", "quicktime5-fl32.aifc"]
)
def test_public_aiff_files_hold_their_published_samples(public_data, holding, name):
    path = public_data / "aiff" / name
    facts = json.loads(path.with_suffix(".json").read_text("utf-8"))
    samples, rate = read_audio(holding(path.read_bytes()))
    assert (rate, *samples.shape) == tuple(
        facts[key] for key in ("sampleRate", "samplesPerChannel", "channels")
    )
    if facts["codec"] == "pcm_bei":
        samples *= 2 ** (facts["sampleSize"] - 1)
    start, end = np.transpose(facts["startSamples"]), np.transpose(facts["endSamples"])
    np.testing.assert_allclose(samples[: len(start)], start, rtol=0, atol=1e-6)
    np.testing.assert_allclose(samples[-len(end) :], end, rtol=0, atol=1e-6)
