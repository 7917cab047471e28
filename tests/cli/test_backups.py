"""A file that firlane did not write outlives a slip of the shell, and a power cut."""

import errno
import glob
import os
from pathlib import Path

import numpy as np
import pytest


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
    os.rename("empty.wav", "moved.wav")
    cli("filter moved.wav ./moved.wav --lowpass 1k")
    cli("filter a.wav moved.wav --lowpass 2k")
    cli("filter a.wav b.wav --lowpass 1k --overwrite")
    assert backups() == {}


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
