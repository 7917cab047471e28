"""`firlane live`, through PortAudio and ALSA to a private PulseAudio server.

What is played into the server's first null sink comes back on the default input. firlane plays
into a second one, so that it does not hear itself.
"""

import contextlib
import ctypes.util
import glob
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import firlane as fl
from firlane._cli import live, live_stream
from firlane._io.audio import read_audio

RAW = ["--raw", "--format=float32le", "--rate=48000", "--channels=1", "--latency-msec=100"]
LIVE = "live --lowpass 2k --fs 48k --latency 100ms"


@contextlib.contextmanager
def running(process):
    with process:
        try:
            yield process
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()


@contextlib.contextmanager
def sound_server():
    """Yield the server's process and the environment that reaches it, and no other sound card."""
    if not (
        importlib.util.find_spec("sounddevice")
        and all(map(shutil.which, ("pulseaudio", "pacat")))
        and ctypes.util.find_library("portaudio")
        and glob.glob("/usr/lib*/**/alsa-lib/libasound_module_pcm_pulse.so")
    ):
        pytest.skip("needs sounddevice, libportaudio2, pulseaudio and libasound2-plugins")
    with tempfile.TemporaryDirectory() as name:  # short, as a socket's path must be
        folder = Path(name)
        (folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
        env = {key: value for key, value in os.environ.items() if not key.startswith("PULSE_")}
        env |= {"HOME": name, "XDG_RUNTIME_DIR": name, "XDG_CONFIG_HOME": name}
        env |= {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={name}/none"}
        env |= {"JACK_DEFAULT_SERVER": folder.name, "JACK_NO_START_SERVER": "1"}
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no"]
        for module in ("sink_name=heard", "sink_name=played"):
            command += ["-L", f"module-null-sink {module} rate=48000 norewinds=1"]
        command += ["-L", "module-native-protocol-unix"]
        with running(subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL)) as server:
            deadline = time.monotonic() + 20
            while not (folder / "pulse/native").exists():
                assert server.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.02)
            env |= {"PULSE_SERVER": f"unix:{name}/pulse/native", "PULSE_SINK": "played"}
            env |= {"PULSE_SOURCE": "heard.monitor", "ALSA_CONFIG_PATH": f"{name}/alsa.conf"}
            phase = 2 * np.pi * np.arange(120) / 48000
            tones = 0.25 * np.sin(400 * phase) + 0.25 * np.sin(8000 * phase)
            np.tile(tones.astype("<f4"), 48000).tofile(folder / "tones")
            player = ["pacat", "--device=heard", *RAW, folder / "tones"]
            with running(subprocess.Popen(player, env=env, stderr=subprocess.DEVNULL)):
                yield server, env


@pytest.fixture(scope="module")
def card():
    with sound_server() as (_, env):
        yield env


def amplitudes(samples):
    """At 400 Hz and 8 kHz: the median over 50 ms pieces, which a rare drop-out cannot move."""
    pieces = samples[len(samples) % 2400 :].reshape(-1, 2400)
    return np.median(np.abs(np.fft.rfft(pieces))[:, [20, 400]], axis=0) / 1200


def wait_for_sound(seconds):
    """Until a stereo 24-bit recording is that long."""
    deadline = time.monotonic() + 30
    while sum(path.stat().st_size for path in Path().iterdir()) < seconds * 48000 * 6:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_lists_devices_and_refuses_an_unknown_one(cli, card):
    assert b"default" in cli.pipe("live --list-devices", env=card).stdout
    result = cli.pipe(f"{LIVE} --device nothing --record a.wav", env=card)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "--list-devices" in result.stderr
    assert not os.listdir()


def test_records_exactly_the_duration(cli, sf, card):
    line = f"{LIVE} --record a.flac --no-play --duration 1.5 --device default --block-size 333"
    result = cli.pipe(line, env=card)
    assert result.returncode == 0, result.stderr
    assert "drop-out" in result.stderr.splitlines()[-1]
    samples, rate = sf.read("a.flac")
    assert (samples.shape, rate) == ((72000, 2), 48000)
    assert amplitudes(samples[24000:, 0]) == pytest.approx([0.25, 0], abs=1e-3)


def test_plays_and_records_until_ctrl_c(cli, sf, card):
    listener = ["timeout", "20", "pacat", "--record", "--device=played.monitor", *RAW]
    with running(cli.start(f"{LIVE} --record a.wav", env=card)) as process:
        wait_for_sound(0.5)
        with running(subprocess.Popen(listener, env=card, stdout=subprocess.PIPE)) as ear:
            played = np.frombuffer(ear.stdout.read(4 * 48000), "<f4")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        assert b"saved a.wav" in process.stderr.read()
    assert amplitudes(played) == pytest.approx([0.25, 0], abs=1e-3)
    data = Path("a.wav").read_bytes()
    assert int.from_bytes(data[4:8], "little") == len(data) - 8
    assert amplitudes(sf.read("a.wav")[0][24000:, 0]) == pytest.approx([0.25, 0], abs=1e-3)
    assert os.listdir() == ["a.wav"]


def test_a_closed_terminal_completes_the_recording(cli, sf, card):
    Path("a.flac").write_bytes(b"an earlier take")
    ours, theirs = os.openpty()
    with running(cli.start(f"{LIVE} --record a.flac", env=card, stderr=theirs)) as process:
        os.close(theirs)
        while not os.path.exists("a.flac.bak") and process.poll() is None:
            time.sleep(0.02)
        os.close(ours)
        for _ in range(2):  # from the terminal, and from the shell
            process.send_signal(signal.SIGHUP)
            time.sleep(0.005)
        assert process.wait(30) == 0
    assert len(sf.read("a.flac")[0]) > 0
    assert Path("a.flac.bak").read_bytes() == b"an earlier take"
    assert sorted(os.listdir()) == ["a.flac", "a.flac.bak"]


@pytest.mark.usefixtures("cli")
@pytest.mark.filterwarnings("ignore:.*truncated")
@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "caf", "w64", "opus", "ogg", "mp3"])
def test_a_recording_plays_as_it_stands(sf, kind):
    """What is on disk while it is still open is what `kill -9` leaves."""
    args = SimpleNamespace(record=f"a.{kind}", subtype=None, dither=False, overwrite=False)
    with live._recording(args, 48000, 2, 10**6) as recording:
        for step in range(1, 61):
            recording.write(np.zeros((2560, 2), np.float32))
            recording.checkpoint()
            if step % 15 == 0:
                shutil.copy(max(os.listdir(), key=len), "b")
                saved = read_audio("b")[0] if kind == "mp3" else sf.read("b")[0]
                assert 0 <= step * 2560 - len(saved) < 24000
    assert sorted(os.listdir()) == [f"a.{kind}", "b"]


def test_a_recording_is_kept_through_any_failure_and_from_filter(cli, sf, noise):
    args = SimpleNamespace(record="a.wav", subtype=None, dither=False, overwrite=False)

    def record(frames):
        with pytest.raises(KeyboardInterrupt), live._recording(args, 8000, 1, None) as recording:
            recording.write(np.zeros((frames, 1)))
            raise KeyboardInterrupt

    record(50)
    with pytest.warns(UserWarning, match="kept as a.wav.bak"):
        record(100)
    with pytest.raises(OSError), live._recording(args, 8000, 1, None):
        raise OSError  # the device did not open
    assert sorted(os.listdir()) == ["a.wav", "a.wav.bak", "in.wav"]
    cli("filter in.wav a.wav --lowpass 1k")
    assert [sf.info(name).frames for name in ("a.wav.bak", "a.wav.2.bak")] == [50, 100]


@pytest.fixture
def windows(monkeypatch):
    """sounddevice, with its own matching of names, over two cards as Windows lists them."""
    try:
        sounddevice = pytest.importorskip("sounddevice")
    except OSError:
        pytest.skip("needs PortAudio")
    names = ("Microphone (Realtek)", "Microphone (USB)", "Speakers (Realtek)", "Speakers (USB)")
    apis = [
        {"name": name, "default_input_device": 4 * api, "default_output_device": 4 * api + 2}
        for api, name in enumerate(("Windows DirectSound", "MME", "Windows WASAPI"))
    ]
    devices = [
        {"name": name, "index": index, "hostapi": index // 4}
        | {"max_input_channels": 2 * ("Mic" in name), "max_output_channels": 2 * ("Spe" in name)}
        for index, name in enumerate(names * 3)
    ]

    def query_devices(device=None, kind=None):
        if kind is None:
            return devices
        found = devices[sounddevice._get_device_id(device, kind, raise_on_error=True)]
        if not found[f"max_{kind}_channels"]:
            raise ValueError(f"Not an {kind} device")
        return found

    monkeypatch.setattr(sounddevice, "query_devices", query_devices)
    monkeypatch.setattr(sounddevice, "query_hostapis", apis.__getitem__)
    monkeypatch.setattr(sounddevice, "default", SimpleNamespace(hostapi=1, device=(4, 6)))
    return sounddevice


@pytest.mark.parametrize(
    ("device", "output", "expected"),
    [
        (None, None, (4, 6)),
        ("USB", None, (5, 7)),
        ("usb wasapi", None, (9, 11)),
        ("Microphone (USB)", None, (5, 6)),
        ("9", None, (9, 10)),
        ("1", "USB", (1, 3)),
        ("USB", "Realtek", (5, 6)),
        ("USB", "11", "not of the input's host API"),
        ("USB", "Microphone", "no output device"),
        ("Microphone", None, "Multiple input devices"),
    ],
)
def test_devices_that_are_listed_for_each_host_api(windows, device, output, expected):
    def find():
        source = live._find_device(windows, device, "input")
        args = SimpleNamespace(device=device, output_device=output)
        return source["index"], live._find_output(windows, args, source)["index"]

    if isinstance(expected, tuple):
        assert find() == expected
    else:
        with pytest.raises(ValueError, match=expected):
            find()


def test_a_delay_that_would_be_heard_gets_advice(cli, card):
    def messages(options):
        return cli.pipe(f"live --highpass 200 --fs 48k --duration 0.1 {options}", env=card).stderr

    assert "delays the sound by 63 ms: --phase minimum" in messages("")
    assert "delays the sound" not in messages("--phase minimum")


def test_a_matrix_with_the_dry_signal(cli, sf, card):
    sf.write("ir.wav", [[0.5, 0.25, 0.125, -0.25], [0] * 4], 48000)
    line = "live --taps ir.wav --mix 0.5 --record a.wav --duration 1 --latency 0.1"
    assert "true stereo" in cli.pipe(line, env=card).stderr
    left, right = sf.read("a.wav")[0][24000:].T  # both inputs are the same
    assert amplitudes(right) == pytest.approx([0.125, 0.125], abs=1e-3)
    np.testing.assert_allclose(left, right * 1.625, atol=1e-6)


def test_reports_drop_outs(cli, card):
    with running(cli.start(f"{LIVE} --record a.wav --duration 2", env=card)) as process:
        wait_for_sound(0.5)
        process.send_signal(signal.SIGSTOP)
        time.sleep(1)
        process.send_signal(signal.SIGCONT)
        assert process.wait(30) == 0
        assert b"raise --block-size or --latency" in process.stderr.read()


def dying_when(condition, env):
    """Record for a second, with a callback that kills its stream whenever `condition` holds."""
    code = f"""
import itertools, sys, sounddevice
from firlane._cli import live_stream, main
record, calls = live_stream.LiveStream.record, itertools.count()
def dying(*arguments):
    call = next(calls)
    if {condition}:
        raise sounddevice.CallbackAbort
    record(*arguments)
live_stream.LiveStream.record = dying
sys.exit(main())
"""
    words = f"{LIVE} --record a.wav --no-play --duration 1".split()
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, env=env, capture_output=True, timeout=60)


@pytest.mark.usefixtures("cli")
def test_a_stream_that_dies_is_restarted(sf, card):
    result = dying_when("call in (0, 30)", card)
    assert result.returncode == 0, result.stderr
    assert b"the first at 0.0 s: raise --block-size" in result.stderr
    samples, _ = sf.read("a.wav")
    assert len(samples) == 48000
    assert amplitudes(samples[24000:, 0]) == pytest.approx([0.25, 0], abs=1e-3)


@pytest.mark.usefixtures("cli")
def test_a_stream_that_keeps_dying_is_given_up(sf, card):
    result = dying_when("call >= 30", card)
    assert result.returncode == 1
    assert b"error: the sound card stopped" in result.stderr.splitlines()[-1]
    assert sf.info("a.wav").frames == 30 * 512


def test_a_stereo_response_makes_stereo_of_one_microphone(cli, sf, card):
    sf.write("ir.wav", [[0.5, 0.25], [0, 0]], 48000)
    line = "live --taps ir.wav --channels 1 --record a.wav --duration 1 --latency 0.1"
    assert cli.pipe(line, env=card).returncode == 0
    left, right = sf.read("a.wav")[0].T
    assert amplitudes(left[24000:]) == pytest.approx([0.125, 0.125], abs=1e-3)
    np.testing.assert_allclose(right, left / 2, atol=1e-6)


def test_a_card_that_vanishes_leaves_the_recording(cli, sf):
    with (
        sound_server() as (server, env),
        running(cli.start(f"{LIVE} --record a.wav", env=env)) as process,
    ):
        wait_for_sound(0.5)
        server.kill()
        assert process.wait(30) == 1
        assert b"error: the sound card stopped" in process.stderr.read().splitlines()[-1]
    assert sf.info("a.wav").duration > 0.49


def test_a_full_disk_leaves_what_was_recorded(cli, sf, card):
    code = (
        "import resource, sys; from firlane._cli import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)); sys.exit(main())"
    )
    Path("client.conf").write_text("enable-shm = no\n")  # shared memory counts as a file
    env = card | {"PULSE_CLIENTCONFIG": os.path.abspath("client.conf")}
    words = [sys.executable, "-c", code, *LIVE.split(), "--record", "a.wav", "--no-play"]
    result = subprocess.run(words, env=env, capture_output=True, timeout=30)
    assert result.returncode == 1
    assert result.stderr.endswith(b"a.wav: File too large\n")
    assert sf.info("a.wav").frames == 100_000 // (512 * 6) * 512


def test_the_callback_bounds_its_backlog_and_what_it_plays(monkeypatch):
    monkeypatch.setattr(live_stream, "BACKLOG_SECONDS", 1)
    fir = fl.FIRFilter([4.0], axis=0, method="auto", block_size=10, channels=1, dtype=np.float32)
    stream = live_stream.LiveStream(fir, 1, rate=30, frames=45, keep=True)
    heard, played = np.full((10, 1), 0.5, np.float32), np.empty((10, 1), np.float32)
    for status in (None, None, SimpleNamespace(priming_output=False), None, None):
        stream.play(heard, played, 10, None, status)
    assert played.ravel().tolist() == [1] * 5 + [0] * 5
    assert np.concatenate(stream.blocks).ravel().tolist() == [2] * 30
    assert (stream.finished, stream.unsaved_frames) == (True, 15)
    assert (stream.dropouts, stream.first_dropout) == (1, 20)


def test_a_stall_is_a_drop_out_even_if_the_device_flags_none(monkeypatch):
    monkeypatch.setattr(live_stream, "monotonic", iter([50, 50.01, 50.11, 51.11, 51.12]).__next__)
    stream = live_stream.LiveStream(fl.FIRFilter([1.0], axis=0), 1, 1000, None, keep=False)
    stream.watch_clock(0.1)
    for _ in range(5):
        stream.record(np.ones((10, 1), np.float32), 10, None, None)
    assert (stream.dropouts, stream.first_dropout) == (1, 30)
