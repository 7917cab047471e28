"""Writing over a file without losing one that cannot be made again.

An output is marked in its modification time, whose digits below a tenth of a second are set to a
checksum of its name, its size, the rest of that time, and the state of its inputs. So only a job
with those very inputs recognises the mark. The contents stay untouched, nothing is stored
elsewhere, and any later change to the file erases the mark.
"""

import contextlib
import itertools
import os
import stat
import warnings
import zlib
from collections.abc import Sequence

from firlane._support.atomic import Draft

_TENTH = 100_000_000  # nanoseconds
_TICK = 100  # the finest time that Windows keeps
_LONGEST_NAME = 240  # bytes, which leaves room for a backup's ending


class Output(Draft):
    """A draft that keeps the file it replaces as a backup, unless that file can be made again.

    It can if it was made under this name from these `inputs`, and they are still as they were.
    `inputs` is None for a recording. `in_place` says that the input is to be replaced.
    """

    def __init__(
        self,
        target: str,
        inputs: Sequence[str] | None,
        *,
        overwrite: bool = False,
        in_place: bool = False,
    ) -> None:
        super().__init__(target)
        self._overwrite, self._in_place = overwrite, in_place
        self._inputs, self._state = inputs, _state_of(inputs)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None and self.is_file and self._state is not None:
            with self._discarding_on_failure(), contextlib.suppress(OSError):
                status = self.path.stat()
                os.utime(self.path, ns=(status.st_atime_ns, self._marked_time(status)))
        super().__exit__(kind, error, traceback)

    def _supersede(self) -> None:
        import filecmp

        if self._is_spare():
            return
        super()._supersede()
        if self._overwrite or (self._in_place and self._inputs_stand()):
            return
        # Equal bytes serve where no mark can: after a pipe, or with FAT's coarse times.
        if not filecmp.cmp(self.path, self._target, shallow=False):
            warnings.warn(
                f"{self.name} was there before, and is kept as {self._back_up()} "
                "(--overwrite keeps no backup)",
                stacklevel=2,
            )

    def _is_spare(self) -> bool:
        old = self._target.stat()
        is_marked = old.st_mtime_ns == self._marked_time(old)
        return not old.st_size or (is_marked and self._inputs_stand())

    def _inputs_stand(self) -> bool:
        return self._state is not None and self._state == _state_of(self._inputs)

    def _marked_time(self, status: os.stat_result) -> int:
        tenths = status.st_mtime_ns // _TENTH
        facts = (os.path.realpath(self._target), status.st_size, tenths, self._state)
        checksum = zlib.crc32(f"firlane 2 {facts!a}".encode())
        # Never 0, which is what a file system with coarse times gives every file.
        return tenths * _TENTH + (checksum % (_TENTH // _TICK - 1) + 1) * _TICK

    def _back_up(self) -> str:
        """Its name ends in .bak, so that the pattern which caught the target does not catch it."""
        stem = self._target.name
        while len(os.fsencode(stem)) > _LONGEST_NAME:
            stem = stem[:-1]
        for number in itertools.count(1):
            backup = self._target.with_name(
                f"{stem}.bak" if number == 1 else f"{stem}.{number}.bak"
            )
            if not os.path.lexists(backup):
                break
        try:
            os.link(self._target, backup)  # so that the target's name is never vacant
        except OSError:
            os.rename(self._target, backup)
        if os.path.islink(self.name):
            return str(backup)
        return os.path.join(os.path.dirname(self.name), backup.name)


def _state_of(inputs: Sequence[str] | None) -> list[tuple[int, ...]] | None:
    """What any change to these files alters, or None if one cannot be read a second time."""
    if inputs is None or "-" in inputs:
        return None
    with contextlib.suppress(OSError):
        found = [os.stat(name) for name in inputs]
        if all(stat.S_ISREG(each.st_mode) for each in found):
            return [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in found]
    return None
