"""Replacing a file so that it is either wholly old or wholly new."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, and rename it to `path` on success.

    Close the file inside the block. It has the extension of `path`, for writers that choose a
    format by it. Any exception, Ctrl-C included, removes it and leaves the target as it was.
    A symbolic link is followed, and an existing target's permissions are kept. A device or a
    pipe cannot be replaced, so it is yielded itself. Nothing is synced to disk: this guards
    against a failing program, not a power cut.
    """
    name = os.fspath(path)
    old = _existing(name)
    if old is not None and not stat.S_ISREG(old.st_mode):
        yield Path(name)
        return

    target = Path(os.path.realpath(name))
    # The parts are cut short because the target's name may already be as long as a name can be.
    temporary = target.with_name(
        f".{target.stem[:32]}.{os.urandom(6).hex()}.tmp{Path(name).suffix[:16]}"
    )
    try:
        # A private file's new contents must not be readable by others while they are written.
        mode = 0o666 if old is None else 0o600
        os.close(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
        yield temporary
        if old is not None:
            _copy_permissions(old, temporary)
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.filename in (temporary, str(temporary)):
            raise OSError(error.errno, error.strerror, name) from None
        raise


def _existing(name: str) -> os.stat_result | None:
    """The target's status, or None if it is new. Refuses what opening it to write would refuse."""
    try:
        status = os.stat(name)
    except FileNotFoundError:
        if not os.path.basename(name):
            raise
        return None
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), name)
    if not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), name)
    return status


def _copy_permissions(old: os.stat_result, file: Path) -> None:
    # Only root may give a file away, and some file systems have no owners or modes at all.
    if hasattr(os, "chown"):
        for user, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(file, user, group)
    with suppress(OSError):
        file.chmod(stat.S_IMODE(old.st_mode))
