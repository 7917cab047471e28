import errno
import os
import stat

import pytest

from firlane._support.atomic import replacing

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def target(tmp_path):
    path = tmp_path / "out.wav"
    path.write_text("old")
    return path


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_the_target_changes_only_at_the_end(target):
    with replacing(str(target)) as temporary:
        assert (temporary.parent, temporary.suffix) == (target.parent, ".wav")
        temporary.write_text("new")
        assert target.read_text() == "old"
    assert target.read_text() == "new"
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize(
    "failure", [ValueError(), KeyboardInterrupt(), SystemExit(), OSError(errno.ENOSPC, "full")]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(target, failure):
    with pytest.raises(type(failure)) as caught, replacing(target) as temporary:
        temporary.write_text("half")
        raise failure
    assert caught.value is failure
    assert target.read_text() == "old"
    assert list(target.parent.iterdir()) == [target]


def test_a_failed_rename_cleans_up(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(OSError) as caught, replacing(path):
        path.mkdir()
    assert caught.value.filename == str(path)
    assert list(tmp_path.iterdir()) == [path]


@posix_only
def test_permissions_are_kept_and_never_wider_meanwhile(target):
    target.chmod(0o640)
    with replacing(target) as temporary:
        assert mode_of(temporary) == 0o600
    assert mode_of(target) == 0o640


def test_a_new_file_gets_the_usual_permissions(target):
    new = target.with_name("new")
    with replacing(new):
        pass
    assert mode_of(new) == mode_of(target)


@posix_only
@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_is_followed(target, dangling):
    if dangling:
        target.unlink()
    link = target.with_name("link.flac")
    link.symlink_to(target.name)
    with replacing(link) as temporary:
        assert temporary.suffix == ".flac"
        temporary.write_text("new")
    assert link.is_symlink()
    assert target.read_text() == "new"


@posix_only
def test_a_pipe_is_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with replacing(pipe) as temporary:
        assert temporary == pipe
    assert pipe.is_fifo()


@posix_only
def test_the_longest_name_works(tmp_path):
    path = tmp_path / ("n" * 251 + ".wav")
    with replacing(path) as temporary:
        temporary.write_text("new")
    assert path.read_text() == "new"


@pytest.mark.parametrize(
    ("name", "kind"),
    [("", IsADirectoryError), ("absent/out", FileNotFoundError), ("absent/", FileNotFoundError)],
)
def test_errors_come_before_the_work_and_name_the_target(tmp_path, name, kind):
    path = f"{tmp_path}/{name}"
    with pytest.raises(kind) as caught, replacing(path):
        pytest.fail("the block ran")
    assert caught.value.filename == path


def test_a_read_only_file_is_not_replaced(target):
    target.chmod(0o444)
    if os.access(target, os.W_OK):
        pytest.skip("this user may write to any file")
    with pytest.raises(PermissionError), replacing(target):
        pass
    assert target.read_text() == "old"
