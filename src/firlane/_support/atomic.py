"""Replacing a file so that it is either wholly old or wholly new, even after a power cut."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self


class Draft:
    """An empty temporary file at `path`, beside the target, which it replaces on success.

    Close the file inside the `with` block. It has the target's extension, for writers that choose
    a format by it. Any exception, Ctrl-C included, removes it and leaves the target as it was.
    A symbolic link is followed, and an existing target's permissions are kept. A device or a pipe
    cannot be replaced, so `path` is then the target itself.
    """

    def __init__(self, target: str | os.PathLike[str]) -> None:
        self.name = os.fspath(target)
        self._old = _existing(self.name)
        self.is_file = self._old is None or stat.S_ISREG(self._old.st_mode)
        is_link = self.is_file and os.path.islink(target)
        self.path = self._target = Path(os.path.realpath(target) if is_link else target)
        if self.is_file:
            # The parts are cut short because the target's name may be as long as a name can be.
            stem, suffix = self._target.stem[:32], os.path.splitext(self.name)[1][:16]
            self.path = self._target.with_name(f".{stem}.{os.urandom(6).hex()}.tmp{suffix}")

    def __enter__(self) -> Self:
        if self.is_file:
            # A private file's new contents must not be readable by others while they are written.
            mode = 0o666 if self._old is None else 0o600
            with self._discarding_on_failure():
                os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None:
            self._discard(error)
        else:
            self.publish()

    def publish(self) -> None:
        """Replace the target now. From then on `path` is the target, which nothing removes."""
        if self.path is not self._target:
            with self._discarding_on_failure():
                # Looked at afresh, since a file may have taken the name during a long job.
                if old := _existing(self.name):
                    self._supersede()
                if old := old or self._old:
                    _copy_permissions(old, self.path)
                os.replace(self.path, self._target)
            self.path = self._target

    def _supersede(self) -> None:
        """Prepare to replace a file. Unsynced, a power cut could leave its name with no data."""
        descriptor = os.open(self.path, os.O_WRONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)

    @contextmanager
    def _discarding_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._discard(error)
            raise

    def _discard(self, error: BaseException) -> None:
        if self.path is not self._target:
            with suppress(OSError):
                self.path.unlink()
            if isinstance(error, OSError) and error.filename in (self.path, str(self.path)):
                raise OSError(error.errno, error.strerror, self.name) from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield the path of a `Draft` of `path`."""
    with Draft(path) as draft:
        yield draft.path


def sync(descriptor: int) -> None:
    """Wait until an open file's data is on the disk, if its file system can say."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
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
