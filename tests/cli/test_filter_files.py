"""`firlane filter`: tags, pipes, memory, and what a failure leaves behind."""

import io
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
TAGS = {
    "title": "Tïtle 音",
    "artist": "Artist",
    "album": "Album",
    "comment": "a\nb",
    "date": "2020",
}
LOWPASS = "--lowpass 4k --numtaps 101"


def probe(tool, path):
    return json.loads(tool("ffprobe -v error -of json -show_format -show_streams", path))


def endless_header():
    return Path("in.wav").read_bytes()[:40] + b"\xff" * 4


@pytest.mark.parametrize("target", ["wav", "flac", "ogg", "rf64"])
@pytest.mark.parametrize("source", ["wav", "flac", "ogg"])
def test_common_tags_cross_formats(cli, sf, source, target):
    with sf.SoundFile(f"in.{source}", "w", 48000, 1) as file:
        for name, text in TAGS.items():
            setattr(file, name, text)
        file.write(np.zeros(1001))
    assert "warning" not in cli(f"filter in.{source} out.{target} {LOWPASS}").err
    with sf.SoundFile(f"out.{target}") as file:
        assert file.copy_metadata().items() >= TAGS.items()
        assert file.frames == 1001


@pytest.mark.parametrize("kind", ["flac", "mp3", "aiff"])
def test_cover_art_and_uncommon_tags_are_kept(cli, sf, noise, tool, kind):
    tool("ffmpeg -v error -f lavfi -i color=red:8x8 -frames 1 cover.png")
    tool(
        "ffmpeg -v error -i in.wav -i cover.png -map 0 -map 1 -c:v copy -write_id3v2 1 "
        f"-disposition:v attached_pic -metadata album_artist=Many -metadata mood=calm in.{kind}"
    )
    cli(f"filter in.{kind} out.{kind} {LOWPASS}")
    before, after = probe(tool, f"in.{kind}"), probe(tool, f"out.{kind}")
    assert after["format"]["tags"] == before["format"]["tags"]
    assert after["format"]["tags"]["mood"] == "calm"
    picture = tool(f"ffmpeg -v error -i out.{kind} -an -c copy -f image2pipe -")
    assert picture == Path("cover.png").read_bytes()
    assert len(tool(f"ffmpeg -v error -xerror -i out.{kind} -f s16le -")) == noise.nbytes
    assert sf.read(f"out.{kind}")[0].shape == noise.shape


@pytest.mark.parametrize("codec", ["pcm_s24le", "pcm_alaw"])
def test_broadcast_wav_keeps_its_time_code(cli, noise, tool, codec):
    tool(f"ffmpeg -v error -i in.wav -c:a {codec} -write_bext 1 -metadata time_reference=123 b.wav")
    cli(f"filter b.wav out.wav {LOWPASS}")
    after = probe(tool, "out.wav")
    assert after["format"]["tags"]["time_reference"] == "123"
    assert after["streams"][0]["codec_name"] == codec


def test_surround_keeps_its_speakers(cli, tool):
    tool("ffmpeg -v error -f lavfi -i anullsrc=cl=5.1(side) -t 0.1 in.wav")
    cli(f"filter in.wav out.wav {LOWPASS}")
    assert probe(tool, "out.wav")["streams"][0]["channel_layout"] == "5.1(side)"


def test_ogg_tags_that_cannot_be_kept_are_announced(cli, noise, tool):
    tool("ffmpeg -v error -i in.wav -t 0.2 -metadata title=T -metadata mood=calm in.ogg")
    assert "1 of the input's tags cannot be" in cli(f"filter in.ogg out.ogg {LOWPASS}").err
    tool("ffmpeg -v error -i in.wav -t 0.2 -metadata title=T tagged.wav")
    cli(f"filter tagged.wav ours.ogg {LOWPASS}")
    assert "warning" not in cli(f"filter ours.ogg back.wav {LOWPASS}").err


def test_public_files_keep_their_tags(cli, sf, tool, public_data):
    names = ["aiff/audacity-i8-id3.aiff", "aiff/garageband-24-bit.aiff", "taps/fir_int16.wav"]
    for path in [public_data / name for name in [*names, "ir/stereo_impulse_response.wav"]]:
        cli(f"filter {LOWPASS}", path, f"out{path.suffix}")
        before, after = (probe(tool, p)["format"].get("tags") for p in (path, f"out{path.suffix}"))
        assert after == before
    cli(f"filter {LOWPASS}", public_data / names[1], "out.aiff")
    assert b"Tempo: 120.0" in Path("out.aiff").read_bytes()
    cli(f"filter {LOWPASS}", public_data / names[0], "out.flac")
    with sf.SoundFile("out.flac") as file:
        assert (file.album, file.comment) == ("AudacityAlbumTitle", "Audacity Comment äö テスト 😀")


@pytest.mark.parametrize(
    ("producer", "consumer"),
    [
        ("ffmpeg -v error -i in.wav -f wav -", "sox -V1 -t wav - -t s16 -"),
        ("sox in.wav -t wav - trim 0", "ffmpeg -v error -i - -f s16le -"),
    ],
)
def test_sits_in_a_pipe(cli, sf, noise, tool, producer, consumer):
    cli(f"filter in.wav out.wav {LOWPASS}")
    result = cli.pipe(f"filter - - {LOWPASS}", tool(producer))
    assert (result.returncode, result.stderr.count("\n")) == (0, 1)
    piped = np.frombuffer(tool(consumer, data=result.stdout), np.int16).reshape(-1, 2)
    np.testing.assert_allclose(piped, sf.read("out.wav", dtype="int16")[0], rtol=0, atol=1)


def test_other_containers_on_standard_output(cli, sf, noise):
    cli(f"filter in.wav out.flac {LOWPASS}")
    piped = cli.pipe(f"filter in.wav - {LOWPASS} --type flac").stdout
    np.testing.assert_array_equal(sf.read(io.BytesIO(piped))[0], sf.read("out.flac")[0])


def test_redirected_output_gets_its_true_length(cli, sf, noise):
    with open("out.wav", "wb") as out:
        cli.pipe(f"filter - - {LOWPASS}", endless_header() + noise.tobytes(), stdout=out)
    data = Path("out.wav").read_bytes()
    assert int.from_bytes(data[4:8], "little") == len(data) - 8
    assert sf.info("out.wav").frames == len(noise)


def test_a_slow_pipe_is_passed_on_as_it_arrives(cli, noise):
    with cli.start(f"filter - - {LOWPASS} --mode causal") as process:
        process.stdin.write(endless_header() + noise[:480].tobytes())
        process.stdin.flush()
        assert len(process.stdout.read(44 + 480 * 4)) == 44 + 480 * 4
        assert process.communicate(timeout=30)[0] == b""


@posix_only
def test_a_reader_that_leaves_is_not_an_error_message(cli, noise):
    with cli.start(f"filter in.wav - {LOWPASS}") as process:
        process.stdout.read(100)
        process.stdout.close()
        assert (process.stderr.read(), process.wait(30)) == (b"", 141)


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_in_may_be_out(cli, sf, noise, kind):
    sf.write(f"a.{kind}", noise, 48000)
    cli(f"filter a.{kind} b.{kind} {LOWPASS}")
    cli(f"filter a.{kind} a.{kind} {LOWPASS}")
    assert Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes()
    assert len(os.listdir()) == 3


def test_truncated_input_warns_and_is_filtered(cli, sf, noise):
    os.truncate("in.wav", 44 + 4000)
    err = cli(f"filter in.wav out.wav {LOWPASS} -q").err
    assert err.startswith("firlane filter: warning: in.wav is truncated")
    assert "1,000 of the 140,001 frames" in err
    assert sf.info("out.wav").frames == 1000


@posix_only
@pytest.mark.parametrize("kind", ["wav", "flac", "ogg"])
@pytest.mark.parametrize("room", ["little", "all but one byte"])
def test_a_full_disk_leaves_the_old_file(cli, noise, kind, room):
    import resource

    cli(f"filter in.wav out.{kind} {LOWPASS}")
    size = os.path.getsize(f"out.{kind}")
    # Ogg's size varies by a few bytes with its random serial number.
    limit = 5000 if room == "little" else size - (1 if kind != "ogg" else 50)
    Path(f"out.{kind}").write_bytes(b"old")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        err = cli.refuses(f"filter in.wav out.{kind} {LOWPASS}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert f"out.{kind}: File too large" in err
    assert Path(f"out.{kind}").read_bytes() == b"old"
    assert sorted(os.listdir()) == ["in.wav", f"out.{kind}"]


@posix_only
@pytest.mark.parametrize(("kind", "name"), [("wav", "SIGINT"), ("flac", "SIGTERM")])
def test_an_interrupt_leaves_the_old_file(cli, noise, kind, name):
    Path(f"out.{kind}").write_bytes(b"old")
    with cli.start(f"filter - out.{kind} {LOWPASS}") as process:
        process.stdin.write(endless_header() + noise.tobytes())
        process.stdin.flush()
        while len(os.listdir()) < 3:  # the temporary file
            assert process.poll() is None
            time.sleep(0.02)
        time.sleep(0.2)
        process.send_signal(getattr(signal, name))
        assert process.wait(30) == 130
        assert process.stderr.read() == b"firlane filter: interrupted\n"
    assert Path(f"out.{kind}").read_bytes() == b"old"
    assert len(os.listdir()) == 2


@posix_only
@pytest.mark.parametrize("kind", ["ogg", "flac"])
def test_more_interrupts_do_not_cut_the_cleaning_up_short(cli, noise, kind):
    Path("long.wav").write_bytes(endless_header() + noise.tobytes() * 8)
    os.truncate("long.wav", 1 << 30)  # sparse
    with cli.start(f"filter long.wav out.{kind} {LOWPASS}") as process:
        while not any(path.stat().st_size > 9999 for path in Path().glob(".out*")):
            assert process.poll() is None
            time.sleep(0.01)
        while process.poll() is None:
            process.send_signal(signal.SIGINT)
            time.sleep(0.003)
        assert (process.returncode, process.stderr.read()) == (
            130,
            b"firlane filter: interrupted\n",
        )
    assert sorted(os.listdir()) == ["in.wav", "long.wav"]


@pytest.mark.parametrize("options", [LOWPASS, "--lowpass 4k --method mask"])
def test_memory_does_not_grow_with_length(cli, noise, options):
    cli(f"filter in.wav out.wav {options}")  # imports
    Path("long.wav").write_bytes(endless_header())
    os.truncate("long.wav", 32 << 20)
    tracemalloc.start()
    try:
        cli(f"filter long.wav out.wav {options}")
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


@posix_only
def test_a_terminal_gets_a_bar_and_no_audio(cli, noise):
    def on_terminal(line, stream):
        ours, theirs = os.openpty()
        with open(ours, "rb", 0) as screen, open(theirs, "wb", 0) as terminal:
            with cli.start(line, **{stream: terminal}) as process:
                err = process.communicate(timeout=30)[1]
            os.set_blocking(ours, False)
            return (err or screen.read(9999) or b"").decode()

    shown = on_terminal(f"filter in.wav out.wav {LOWPASS}", "stderr")
    assert "\rfiltering [###" in shown
    assert " \rin.wav -> out.wav" in shown
    assert "output is a terminal" in on_terminal(f"filter in.wav - {LOWPASS}", "stdout")
    assert "it is a terminal" in on_terminal(f"filter - out.wav {LOWPASS}", "stdin")


def test_filtering_imports_no_heavy_library(cli, noise):
    code = (
        "import sys; from firlane._cli import main;"
        "main('filter in.wav out.wav --lowpass 4k -q'.split());"
        "print({'scipy', 'matplotlib', 'rich', 'sounddevice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
