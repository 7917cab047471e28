"""Writing over a file without losing one that cannot be made again.

firlane tells its own outputs by their modification time, whose digits below a tenth of a second
it sets to a checksum of the file's size, the rest of that time, and who wrote it. The contents
stay untouched, nothing is stored elsewhere, and any later change to the file erases the mark.
"""

import contextlib
import enum
import itertools
import os
import warnings
import zlib

from firlane._support.atomic import Draft

_TENTH = 100_000_000  # nanoseconds
_TICK = 100  # the finest time that Windows keeps
_LONGEST_NAME = 240  # bytes, which leaves room for a backup's ending


class Origin(enum.Enum):
    CONVERTED = "converted"  # from a file that still exists
    RECORDED = "recorded"


class Output(Draft):
    """A draft that keeps the file it replaces as a backup, unless firlane can spare that file.

    It can spare a conversion of its own, and for a new recording the last one of that name.
    `in_place` says that the target is the input: that needs no backup, but the result is then the
    only copy, and is marked only if the input was.
    """

    def __init__(
        self, target: str, origin: Origin, *, overwrite: bool = False, in_place: bool = False
    ) -> None:
        super().__init__(target)
        self._overwrite, self._in_place = overwrite, in_place
        self._origin = _origin_of(self._old) if in_place and self._old else origin

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None and self.is_file and self._origin is not None:
            with contextlib.suppress(OSError):
                status = self.path.stat()
                os.utime(self.path, ns=(status.st_atime_ns, _marked_time(status, self._origin)))
        super().__exit__(kind, error, traceback)

    def _supersede(self, old: os.stat_result) -> None:
        with contextlib.suppress(FileNotFoundError):
            old = self._target.stat()  # it may have changed during a long job
            is_spare = not old.st_size or _origin_of(old) in (Origin.CONVERTED, self._origin)
            if is_spare and not self._in_place:
                return
            super()._supersede(old)
            if not (self._in_place or self._overwrite or self._repeats_unmarked()):
                warnings.warn(
                    f"{self.name} was there before, and is kept as {self._back_up()} "
                    "(--overwrite keeps no backup)",
                    stacklevel=2,
                )

    def _repeats_unmarked(self) -> bool:
        """A file system with coarse times, such as FAT, holds no mark. Equal bytes stand in."""
        if _origin_of(self.path.stat()) is not None:
            return False
        import filecmp

        return filecmp.cmp(self.path, self._target, shallow=False)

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


def _marked_time(status: os.stat_result, origin: Origin) -> int:
    tenths = status.st_mtime_ns // _TENTH
    checksum = zlib.crc32(f"firlane 1 {origin.value} {status.st_size} {tenths}".encode())
    # Never 0, which is what a file system with coarse times gives every file.
    return tenths * _TENTH + (checksum % (_TENTH // _TICK - 1) + 1) * _TICK


def _origin_of(status: os.stat_result) -> Origin | None:
    return next((each for each in Origin if _marked_time(status, each) == status.st_mtime_ns), None)
