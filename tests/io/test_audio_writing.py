"""Writing audio: rounding, clipping, RF64, and the choice of format."""

import os

import numpy as np
import pytest

from firlane._io.audio import AudioFormat, Encoding, formats, read_audio, wav, write_audio

sf = pytest.importorskip("soundfile")

INTEGER_FORMATS = [
    *[("WAV", f"PCM_{bits}", bits) for bits in (16, 24, 32)],
    ("WAV", "PCM_U8", 8),
    ("AIFF", "PCM_S8", 8),
    ("AIFF", "PCM_32", 32),
    ("FLAC", "PCM_16", 16),
    ("FLAC", "PCM_24", 24),
]


def save(path, samples, container="WAV", subtype="PCM_16", **more):
    samples = np.asarray(samples)
    samples = samples[:, None] if samples.ndim == 1 else samples
    form = AudioFormat(48000, samples.shape[1], container, Encoding(subtype), **more)
    with write_audio(path, form) as writer:
        writer.write(samples)
    return writer.quantizer


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("container", "subtype", "bits"), INTEGER_FORMATS)
def test_overs_saturate_and_are_counted(tmp_path, container, subtype, bits, dtype):
    counts = save(tmp_path / "a", np.array([1.2, 1, -1, -1.2], dtype), container, subtype)
    top = 2 ** (bits - 1)
    assert (sf.read(tmp_path / "a")[0] * top).tolist() == [top - 1, top - 1, -top, -top]
    assert counts.clipped == 3


@pytest.mark.parametrize(("container", "subtype", "bits"), INTEGER_FORMATS)
def test_rounds_to_the_nearest_step(tmp_path, container, subtype, bits):
    top = 2 ** (bits - 1)
    steps = np.array([124.964, -124.964, 0.4, -0.4, 0.6, top - 0.6])
    counts = save(tmp_path / "a", steps / top, container, subtype)
    assert (sf.read(tmp_path / "a")[0] * top).tolist() == [125, -125, 0, 0, 1, top - 1]
    assert counts.clipped == 0


def test_nan_becomes_silence_and_infinity_clips(tmp_path):
    counts = save(tmp_path / "a", [np.nan, np.inf, -np.inf, 0.5])
    assert sf.read(tmp_path / "a", dtype="int16")[0].tolist() == [0, 32767, -32768, 16384]
    assert (counts.not_numbers, counts.clipped) == (1, 2)


@pytest.mark.parametrize(("container", "subtype"), [("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS")])
def test_lossy_encoders_get_only_what_they_can_take(tmp_path, container, subtype):
    counts = save(tmp_path / "a", np.tile([np.nan, 30.0, 0, 0], 2000), container, subtype)
    assert (counts.not_numbers, counts.clipped) == (2000, 2000)
    assert np.abs(sf.read(tmp_path / "a")[0]).max() < 2


def test_floats_keep_their_overs(tmp_path):
    assert save(tmp_path / "a", [1.5, -3.0], subtype="FLOAT").clipped == 0
    assert sf.read(tmp_path / "a")[0].tolist() == [1.5, -3.0]


@pytest.mark.parametrize("frames", [0, 1, 7])
@pytest.mark.parametrize(("container", "subtype", "bits"), INTEGER_FORMATS)
def test_empty_and_odd_lengths(tmp_path, container, subtype, bits, frames):
    save(tmp_path / "a", np.full(frames, 0.5), container, subtype)
    assert read_audio(tmp_path / "a")[0].tolist() == [[0.5]] * frames


@pytest.mark.parametrize("promised", [None, 1000, 10**6])
@pytest.mark.parametrize(("frames", "container"), [(400, "WAV"), (1000, "RF64")])
def test_wav_becomes_rf64_when_it_outgrows_the_limit(
    tmp_path, monkeypatch, promised, frames, container
):
    monkeypatch.setattr(wav, "MAX_RIFF_SIZE", 1000)
    samples = np.arange(frames) / 32768
    save(tmp_path / "a.wav", samples, frames=promised)
    assert sf.info(tmp_path / "a.wav").format == container
    np.testing.assert_array_equal(sf.read(tmp_path / "a.wav")[0], samples)


@pytest.mark.parametrize(("frames", "container"), [(2**30 - 20, "WAV"), (2**30, "RF64")])
def test_headers_either_side_of_4_gib(tmp_path, frames, container):
    header = wav.Header(48000, 2, Encoding("PCM_16"), room_for_rf64=True).build(frames)
    (tmp_path / "a.wav").write_bytes(header)
    os.truncate(tmp_path / "a.wav", len(header) + 4 * frames)  # sparse
    info = sf.info(tmp_path / "a.wav")
    assert (info.format, info.frames) == (container, frames)


def test_aiff_over_4_gib_is_refused_before_any_work(tmp_path):
    with pytest.raises(ValueError, match="AIFF PCM_16 cannot hold more than 4 GiB"):
        save(tmp_path / "a.aiff", [0.0], "AIFF", frames=2**31)
    assert not list(tmp_path.iterdir())


def test_what_a_container_cannot_hold_is_named(tmp_path):
    with pytest.raises(ValueError, match="cannot write 9 channels at 48000 Hz as FLAC"):
        save(tmp_path / "a.flac", np.zeros((4, 9)), "FLAC")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("container", "source", "name", "expected"),
    [
        ("FLAC", "PCM_24", "a.flac", "PCM_24"),
        ("WAV", "PCM_S8", "a.wav", "PCM_U8"),
        ("FLAC", "ULAW", "a.flac", "PCM_16"),
        ("WAV", "MPEG_LAYER_III", "a.wav", "PCM_16"),
        ("CAF", "ALAC_24", "a.caf", "PCM_24"),
        ("OGG", "PCM_16", "a.ogg", "VORBIS"),
        ("OGG", "VORBIS", "A.OPUS", "OPUS"),
        ("MP3", "FLOAT", "a.mp3", "MPEG_LAYER_III"),
    ],
)
def test_the_nearest_encoding_is_chosen(container, source, name, expected):
    assert formats.choose_encoding(container, None, Encoding(source), name).name == expected


def test_losing_precision_is_announced():
    with pytest.warns(UserWarning, match="FLAC cannot hold FLOAT: writing PCM_24"):
        assert formats.choose_encoding("FLAC", None, Encoding("FLOAT"), "a.flac").name == "PCM_24"
