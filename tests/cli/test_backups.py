"""A file that firlane did not write outlives a slip of the shell, and a power cut."""

import contextlib
import errno
import glob
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from firlane._io.audio import AudioReader, AudioWriter
from firlane._io.audio.sinks import LibrarySink


@pytest.fixture
def takes(cli, sf):
    """Two recordings, a.wav and b.wav, and their bytes."""
    for seed, name in enumerate(("a.wav", "b.wav")):
        sf.write(name, np.random.default_rng(seed).uniform(-0.3, 0.3, 500), 48000)
    return Path("a.wav").read_bytes(), Path("b.wav").read_bytes()


def backups():
    return {name: Path(name).read_bytes() for name in glob.glob("*.bak")}


def test_a_pattern_that_catches_two_recordings_loses_neither(cli, takes):
    err = cli("filter --lowpass 1k -q", *sorted(glob.glob("*.wav"))).err
    assert "warning: b.wav was there before, and is kept as b.wav.bak" in err
    for cutoff in ("1k", "2k"):
        assert cli(f"filter -q --lowpass {cutoff}", *sorted(glob.glob("*.wav"))).err == ""
    assert backups() == {"b.wav.bak": takes[1]}


def test_an_output_that_was_changed_since_gets_a_backup_of_its_own(cli, takes):
    cli("filter a.wav b.wav --lowpass 1k")
    Path("b.wav").write_bytes(takes[0])  # the same size and inode
    cli("filter a.wav b.wav --lowpass 1k")
    assert backups() == {"b.wav.bak": takes[1], "b.wav.2.bak": takes[0]}


def test_what_needs_no_backup(cli, takes):
    Path("empty.wav").touch()
    cli("filter a.wav empty.wav --lowpass 1k")
    cli("resample ./a.wav ./empty.wav --rate 8k")
    cli("filter empty.wav ./empty.wav --lowpass 1k")
    cli("filter a.wav b.wav --lowpass 1k --overwrite")
    assert backups() == {}


def rewritten_with_its_old_time(name):
    status = os.stat(name)
    Path("new").write_bytes(Path("b.wav").read_bytes())
    os.utime("new", ns=(status.st_atime_ns, status.st_mtime_ns))
    os.replace("new", name)


@pytest.mark.parametrize(
    ("change", "line"),
    [
        (lambda: (os.remove("a.wav"), os.rename("c.wav", "master.wav")), "b.wav master.wav"),
        (lambda: os.rename("c.wav", "master.wav"), "a.wav master.wav"),
        (lambda: os.remove("a.wav"), "b.wav c.wav"),
        (lambda: os.replace("b.wav", "a.wav"), "a.wav c.wav"),
        (lambda: rewritten_with_its_old_time("a.wav"), "a.wav c.wav"),
    ],
)
def test_an_output_that_cannot_be_made_again_is_kept(cli, takes, change, line):
    cli("filter a.wav c.wav --lowpass 1k")
    only_copy = Path("c.wav").read_bytes()
    change()
    cli(f"filter {line} --lowpass 2k")
    assert list(backups().values()) == [only_copy]


def test_what_came_from_a_pipe_is_kept_unless_it_comes_again(cli, takes):
    for take in (takes[0], takes[0], takes[1]):
        assert cli.pipe("resample - c.wav --rate 48k", take).returncode == 0
    assert backups() == {"c.wav.bak": takes[0]}


def test_converted_taps_are_kept_once_their_source_has_gone(cli, takes):
    for options in ("--taps a.wav", "--taps a.wav --gain -3"):
        cli(f"design {options} -o h.wav")
    assert backups() == {}
    os.remove("a.wav")
    assert "h.wav.bak" in cli("design --fs 8k --lowpass 1k -o h.wav").err


@pytest.mark.parametrize("target", ["new.wav", "new.flac", "b.wav", "a.wav"])
def test_a_file_that_takes_the_name_during_the_job_is_kept(cli, takes, monkeypatch, target):
    write = AudioWriter.write_quantized

    def arrive(*arguments):
        Path(target).write_bytes(b"a newcomer")
        write(*arguments)

    monkeypatch.setattr(AudioWriter, "write_quantized", arrive)
    assert f"kept as {target}.bak" in cli(f"filter a.wav {target} --lowpass 1k").err
    assert backups() == {f"{target}.bak": b"a newcomer"}


@pytest.mark.parametrize("kind", ["flac", "ogg", "caf", "aiff"])
def test_a_result_that_is_too_short_replaces_nothing(copy, sf, monkeypatch, kind):
    sf.write(f"a.{kind}", np.random.default_rng(0).uniform(-0.3, 0.3, 9000), 48000)
    write = sf.SoundFile.write
    monkeypatch.setattr(sf.SoundFile, "write", lambda sound, data: write(sound, data[1:]))
    assert "of its 9,000 frames were written" in copy.refuses(f"a.{kind} a.{kind}")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("missing", [2000, 9000, 200_000])
def test_alac_that_runs_out_of_temporary_room_replaces_nothing(cli, copy, sf, noise, missing):
    import resource

    sf.write("b.caf", noise, 48000, "ALAC_16")
    before = Path("b.caf").read_bytes()
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - missing, usual[1]))
    try:
        process = cli.start("filter b.caf b.caf --taps one.txt")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    error = process.communicate()[1].decode()
    assert (process.returncode, error.count("\n")) == (1, 1)
    assert "File too large" in error
    assert Path("b.caf").read_bytes() == before


def test_a_recording_filtered_in_place_is_still_a_recording(cli, takes):
    cli("filter b.wav b.wav --lowpass 1k")
    only_copy = Path("b.wav").read_bytes()
    cli("filter a.wav b.wav --lowpass 1k")
    assert backups() == {"b.wav.bak": only_copy}


def test_without_links_or_fine_times_as_on_a_memory_card(cli, takes, monkeypatch):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    set_times = os.utime
    monkeypatch.setattr(os, "link", no_link)
    monkeypatch.setattr(os, "utime", lambda path, ns: set_times(path, (ns[1] // 10**9,) * 2))
    for _ in range(3):
        cli("filter a.wav b.wav --lowpass 1k")
    assert backups() == {"b.wav.bak": takes[1]}


def test_the_data_is_on_disk_before_it_takes_the_name(cli, takes, monkeypatch):
    events, replace = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_size))
    monkeypatch.setattr(os, "replace", lambda *names: events.append(replace(*names) or "renamed"))
    cli("filter a.wav a.wav --lowpass 1k")
    assert events == [len(takes[0]), "renamed"]


def test_a_failed_sync_leaves_the_recording(copy, takes, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail)
    assert "Input/output error" in copy.refuses("a.wav a.wav")


def test_appending_to_the_input_is_refused(cli, takes):
    with open("a.wav", "ab") as output:
        assert "is a.wav itself" in cli.pipe("filter a.wav - --lowpass 1k", stdout=output).stderr
    assert Path("a.wav").read_bytes() == takes[0]


def test_an_interrupt_that_a_decoder_swallows_still_stops_the_job(cli, takes, monkeypatch):
    def read(*_):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return np.empty((0, 1), np.int16)

    monkeypatch.setattr(AudioReader, "read", read)
    assert cli.attempt("filter a.wav a.wav --lowpass 1k").code == 130
    assert Path("a.wav").read_bytes() == takes[0]


def test_files_without_numbers_are_not_taken_for_one_file(cli, takes, monkeypatch):
    real = os.stat

    def stat(*arguments, **options):
        fields, extras = real(*arguments, **options).__reduce__()[1]
        return os.stat_result((fields[0], 0, *fields[2:]), extras)

    monkeypatch.setattr(os, "stat", stat)
    cli("filter a.wav b.wav --lowpass 1k")
    assert backups() == {"b.wav.bak": takes[1]}


def test_a_second_interrupt_lets_the_encoder_close(cli, takes, monkeypatch):
    closed, close = [], LibrarySink.close

    def close_under_fire(sink):
        signal.raise_signal(signal.SIGINT)
        closed.append(close(sink))

    monkeypatch.setattr(LibrarySink, "write", lambda *_: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(LibrarySink, "close", close_under_fire)
    code, _, err = cli.attempt("filter a.wav c.flac --lowpass 1k")
    assert (code, err, len(closed)) == (130, "firlane filter: interrupted\n", 1)
    assert sorted(os.listdir()) == ["a.wav", "b.wav"]
