"""`firlane filter`: the samples that it writes."""

from pathlib import Path

import numpy as np
import pytest

import firlane as fl
from firlane._cli import methods
from firlane._io.audio import read_audio

signal = pytest.importorskip("scipy.signal")


def full_convolution(x, taps):
    return signal.fftconvolve(np.asarray(x, float), np.reshape(taps, (len(taps), -1)), axes=0)


def tones(freqs, rate=48000, frames=48000):
    return sum(0.2 * np.sin(2 * np.pi * freq * np.arange(frames) / rate) for freq in freqs)


def gains_at(samples, freqs):
    """Of `tones`, measured over the middle half second."""
    return np.abs(np.fft.rfft(samples[12000:36000]))[np.array(freqs) // 2] / 12000 / 0.2


@pytest.mark.parametrize("numtaps", [4, 31, 100, 1023])
def test_agrees_with_sox_to_one_step(cli, sf, noise, tool, numtaps):
    np.savetxt("taps.txt", signal.firwin(numtaps, 0.3))
    tool("sox -D in.wav sox.wav fir taps.txt")
    cli("filter in.wav out.wav --taps taps.txt")
    ours, theirs = (sf.read(name, dtype="int16")[0].astype(int) for name in ("out.wav", "sox.wav"))
    assert ours.shape == theirs.shape
    assert np.abs(ours - theirs).max() <= 1
    assert np.mean(ours != theirs) < 0.01


@pytest.mark.parametrize("frames", [0, 1, 20, 140_001, 262_144, 280_002])
@pytest.mark.parametrize("mode", ["same", "causal", "full"])
def test_modes_are_windows_of_the_full_convolution(cli, sf, noise, mode, frames):
    taps = np.random.default_rng(3).normal(0, 0.05, 100)
    np.savetxt("taps.txt", taps)
    noise = np.tile(noise, (2, 1))  # files shorter than two blocks go in one piece
    sf.write("in.wav", noise[:frames], 48000)
    assert f"mode {mode}" in cli(f"filter in.wav out.wav --taps taps.txt --mode {mode}").err
    full = full_convolution(noise[:frames], taps).reshape(-1, 2)
    expected = {"same": full[49 : 49 + frames], "causal": full[:frames], "full": full}[mode]
    np.testing.assert_allclose(sf.read("out.wav", dtype="int16")[0], expected, rtol=0, atol=0.51)


@pytest.mark.parametrize("method", ["auto", "direct", "overlap-add", "partitioned"])
@pytest.mark.parametrize(("subtype", "bits"), [("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32)])
def test_every_method_is_exact_to_the_last_bit(cli, sf, noise, method, subtype, bits):
    cli(f"filter in.wav out.wav --lowpass 4k --numtaps 101 --method {method} --subtype", subtype)
    expected = full_convolution(noise / 32768, signal.firwin(101, 4000, fs=48000))[50:-50]
    assert np.abs(sf.read("out.wav")[0] - expected).max() * 2 ** (bits - 1) < 0.51


@pytest.mark.parametrize(
    ("taps", "mode"),
    [
        ("0.25 0.5 0.25", "same"),
        ("0.5 0 -0.5", "same"),
        ("0.1 0.4 0.4 0.1", "same"),
        ("0 0.25 0.5 0.25", "same"),
        ("0.3 0.25 0.2 0.25", "causal"),
        ("0.5 0.3 0.1", "causal"),
        ("0.5 0 0", "causal"),
    ],
)
def test_default_mode_and_the_summary(cli, noise, taps, mode):
    Path("taps.txt").write_text(taps)
    _, out, err = cli("filter in.wav out.wav --taps taps.txt")
    assert (out, err.count("\n")) == ("", 1)
    assert f"in.wav -> out.wav: taps.txt, {len(taps.split())} taps, mode {mode}" in err
    assert "48 kHz stereo, PCM_16" in err
    assert cli("filter in.wav out.wav --taps taps.txt -q").err == ""


@pytest.mark.parametrize("method", ["auto", "brickwall", "mask"])
@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("--lowpass 1.5kHz", [1, 0, 0]),
        ("--highpass 1.5k", [0, 1, 1]),
        ("--bandpass 1500 6k", [0, 1, 0]),
        ("--bandstop 1500Hz 6e3", [1, 0, 1]),
        ("--lowpass 6k --gain -6.0206dB", [0.5, 0.5, 0]),
    ],
)
def test_bands(cli, sf, method, option, expected):
    sf.write("in.wav", tones([400, 3000, 12000]), 48000, "FLOAT")
    cli(f"filter in.wav out.wav {option} --method {method}")
    result = sf.read("out.wav")[0]
    assert len(result) == 48000
    tolerance = 2e-3 if method == "mask" else 2e-4
    np.testing.assert_allclose(gains_at(result, [400, 3000, 12000]), expected, atol=tolerance)


@pytest.mark.parametrize("method", ["auto", "mask"])
def test_equaliser_is_straight_in_decibels_against_octaves(cli, sf, method):
    freqs = [200, 1000, 2000, 10000]
    sf.write("in.wav", tones(freqs), 48000, "FLOAT")
    cli(f"filter in.wav out.wav --eq 4k:-12dB,500:+6 --method {method}")
    levels = 20 * np.log10(gains_at(sf.read("out.wav")[0], freqs))
    np.testing.assert_allclose(levels, [6, 0, -6, -12], atol=0.05)


def test_mask_and_brickwall_equal_the_library(cli, sf, noise):
    cli("filter in.wav a.wav --bandpass 1k 4k --method mask --fft-size 512 --overlap 0")
    mask = fl.spectral.band_mask(fs=48000, low=1000, high=4000, fft_size=512)
    expected = fl.spectral.mask_filter(noise, mask, overlap=0, axis=0)
    assert np.abs(sf.read("a.wav", dtype="int16")[0] - expected).max() < 0.51
    cli("filter in.wav b.wav --bandpass 1k 4k --method brickwall")
    expected = fl.spectral.brickwall(noise, fs=48000, low=1000, high=4000, axis=0)
    assert np.abs(sf.read("b.wav", dtype="int16")[0] - expected).max() < 0.51


@pytest.mark.parametrize("method", ["brickwall", "mask"])
@pytest.mark.parametrize("frames", [0, 1])
def test_spectral_methods_on_next_to_nothing(cli, sf, method, frames):
    sf.write("in.wav", np.zeros((frames, 2)), 48000)
    cli(f"filter in.wav out.wav --lowpass 1k --method {method}")
    assert sf.read("out.wav")[0].shape == (frames, 2)


def test_brickwall_states_its_limit(cli, noise, monkeypatch):
    monkeypatch.setattr(methods, "BRICKWALL_LIMIT", 100_000)
    line = "filter in.wav out.wav --lowpass 1k --method brickwall"
    assert "limit is 100,000 samples" in cli.refuses(line)


@pytest.mark.parametrize(
    "form",
    [f"wav {name}" for name in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ALAW")]
    + [f"aiff {name}" for name in ("PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT")]
    + ["flac PCM_S8", "flac PCM_16", "flac PCM_24", "rf64 PCM_24", "w64 DOUBLE", "caf ALAC_16"],
)
def test_a_unit_tap_is_bit_identical(cli, sf, form):
    kind, subtype = form.split()
    dtype = {"FLOAT": "float32", "DOUBLE": "float64"}.get(subtype, "int32")
    bits = np.frombuffer(np.random.default_rng(5).bytes(48000), dtype).copy()
    if dtype == "int32":
        bits[:2] = -(2**31), 2**31 - 1
    else:
        bits[:5] = -0.0, np.finfo(dtype).smallest_subnormal, np.inf, np.nan, 7.5
    sf.write(f"in.{kind}", bits.reshape(-1, 2), 44100, subtype)
    Path("one.txt").write_text("1\n")
    assert "warning" not in cli(f"filter in.{kind} out.{kind} --taps one.txt").err
    before, after = sf.info(f"in.{kind}"), sf.info(f"out.{kind}")
    assert (after.format, after.subtype, after.samplerate) == (before.format, subtype, 44100)
    before, after = (sf.read(f"{name}.{kind}", dtype=dtype)[0] for name in ("in", "out"))
    assert after.tobytes() == before.tobytes()


def test_clipping_is_counted_and_the_advice_works(cli, sf, noise):
    Path("one.txt").write_text("1\n")
    err = cli("filter in.wav out.wav --taps one.txt --gain 12.0412").err
    steps = np.rint(noise * 10 ** (12.0412 / 20))
    assert f"{np.sum((steps > 32767) | (steps < -32768)):,} samples clipped: --gain 11.2 " in err
    assert "clipped" not in cli("filter in.wav out.wav --taps one.txt --gain 11.2").err


def test_a_nan_reaches_only_its_own_outputs(cli, sf):
    samples = np.full(1000, 0.5)
    samples[100] = np.nan
    sf.write("in.wav", samples, 48000, "FLOAT")
    cli("filter in.wav out.wav --lowpass 4k --numtaps 201")
    assert np.flatnonzero(np.isnan(sf.read("out.wav")[0])).tolist() == list(range(201))
    err = cli("filter in.wav out.wav --lowpass 4k --numtaps 201 --subtype 16").err
    assert "201 NaN samples written as silence" in err


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("length", [1, 300])
def test_a_stereo_response_filters_by_channel(cli, sf, noise, channels, length):
    taps = np.random.default_rng(4).normal(0, 0.03, (length, 2))
    sf.write("ir.wav", taps, 48000, "DOUBLE")
    sf.write("in.wav", noise[:, :channels], 48000)
    cli("filter in.wav out.wav --taps ir.wav --mode full")
    expected = full_convolution(noise[:, :channels], taps)
    np.testing.assert_allclose(sf.read("out.wav", dtype="int16")[0], expected, rtol=0, atol=0.51)


def test_format_reaches_the_taps_loader(cli, sf, noise):
    np.array([0.5], "<f4").tofile("taps.raw")
    assert "--format f32le" in cli.refuses("filter in.wav out.wav --taps taps.raw")
    cli("filter in.wav out.wav --taps taps.raw --format f32le")
    np.testing.assert_array_equal(sf.read("out.wav", dtype="int16")[0], np.rint(noise / 2))


@pytest.mark.parametrize("rate", [32000, 44100, 96000])
@pytest.mark.parametrize("shape", ["echo", "odd", "even"])
def test_taps_for_another_rate(cli, sf, rate, shape):
    """Resampled taps keep their gain and their timing, even with a first tap that is not 0."""
    taps = {"odd": signal.firwin(61, 0.3), "even": signal.firwin(60, 0.3)}.get(shape)
    taps = np.r_[0.7, np.zeros(99), -0.4] if taps is None else taps
    freqs = np.array([400, 3000, 12000])
    sf.write("ir.wav", taps, rate, "DOUBLE")
    sf.write("in.wav", tones(freqs), 48000, "DOUBLE")
    err = cli.refuses("filter in.wav out.wav --taps ir.wav")
    assert all(part in err for part in (f"{rate} Hz", "48000 Hz", "--resample-taps"))

    cli("filter in.wav out.wav --taps ir.wav --resample-taps")
    delay = 0 if shape == "echo" else (len(taps) - 1) / 2 / rate
    response = signal.freqz(taps, worN=freqs, fs=rate)[1]
    turns = np.outer(np.arange(48000) / 48000 + delay, freqs)
    expected = 0.2 * (np.exp(2j * np.pi * turns) @ response).imag
    np.testing.assert_allclose(sf.read("out.wav")[0][500:-500], expected[500:-500], atol=2e-5)


def test_every_public_file_survives_a_unit_tap_and_a_real_filter(cli, sf, public_data):
    Path("one.txt").write_text("1\n")
    Path("three.txt").write_text("0.25 0.5 0.25\n")
    paths = [p for p in public_data.glob("*/*") if p.suffix in (".wav", ".aiff", ".aifc")]
    assert len(paths) >= 25
    for path in paths:
        out = f"out{path.suffix}"
        before, rate = read_audio(path)
        if "4byte" not in path.name:  # which libsndfile misreads
            np.testing.assert_array_equal(before, sf.read(path, always_2d=True)[0])
        assert "warning" not in cli("filter --taps one.txt --overwrite", path, out).err
        assert (sf.info(out).subtype, sf.info(out).samplerate) == (sf.info(path).subtype, rate)
        np.testing.assert_array_equal(sf.read(out, always_2d=True)[0], before)
        cli("filter --taps three.txt --subtype double", path, out)
        expected = full_convolution(before, [0.25, 0.5, 0.25])[1:-1]
        np.testing.assert_allclose(sf.read(out, always_2d=True)[0], expected, rtol=0, atol=1e-10)


def test_every_public_filter_applies(cli, sf, noise, public_data):
    paths = [*public_data.glob("ir/*"), *public_data.glob("taps/*")]
    assert len(paths) >= 9
    for path in paths:
        taps, rate = (np.loadtxt(path), 44100) if path.suffix == ".txt" else sf.read(path)
        sf.write("in.wav", noise[:70000, 0], rate)
        cli("filter in.wav out.wav --mode full --subtype double --taps", path)
        expected = full_convolution(noise[:70000, :1] / 32768, taps)
        np.testing.assert_allclose(sf.read("out.wav", always_2d=True)[0], expected, atol=1e-12)
