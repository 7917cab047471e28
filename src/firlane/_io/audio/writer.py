"""Writing an audio file or a pipe, block by block."""

import contextlib
import errno
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from firlane._io.audio import wav
from firlane._io.audio.encoding import Quantizer, Samples
from firlane._io.audio.formats import AudioFormat, is_plain_wav
from firlane._io.audio.sinks import LibrarySink, WavSink, write_all
from firlane._support.atomic import replacing, sync


class AudioWriter:
    """Takes (frames, channels) blocks. `quantizer` holds the count of clipped samples."""

    def __init__(
        self, file: BinaryIO, sink: WavSink | LibrarySink, form: AudioFormat, name: str
    ) -> None:
        self._file, self._sink = file, sink
        self.name = name
        self.format = form
        self.quantizer = Quantizer(form.encoding, dither=form.dither)
        self.frames_written = 0

    def write(self, samples: Samples) -> None:
        """Write floats with full scale at 1."""
        self.write_quantized(self.quantizer(samples * self.format.encoding.step_scale))

    def write_quantized(self, samples: Samples) -> None:
        """Write what `quantizer` returned, which another thread may have run."""
        order = self._sink.order
        with _naming(self.name):
            self._sink.write(samples if order is None else samples.take(order, axis=1))
        self.frames_written += len(samples)

    def checkpoint(self, *, to_disk: bool) -> None:
        """Leave a file that plays if this process is killed, or with `to_disk` if power fails."""
        with _naming(self.name):
            self._sink.checkpoint()
            if to_disk and _can_rewrite(self._file):
                sync(self._file.fileno())


@contextlib.contextmanager
def write_audio(path: str | os.PathLike[str], form: AudioFormat) -> Iterator[AudioWriter]:
    """A file appears, whole, only if the block succeeds. The path `-` is standard output."""
    with contextlib.ExitStack() as stack:
        place = None if path == "-" else stack.enter_context(replacing(path))
        yield stack.enter_context(write_directly(place, form, os.fspath(path)))


@contextlib.contextmanager
def write_directly(path: Path | None, form: AudioFormat, name: str) -> Iterator[AudioWriter]:
    """Write into an empty file, a device, or for None standard output. Messages call it `name`."""
    wav.check_shape(form.rate, form.channels)
    name = "standard output" if path is None else name
    if form.tags.uncommon:
        warnings.warn(
            f"{form.tags.uncommon} of the input's tags cannot be carried to {name}", stacklevel=3
        )
    with contextlib.ExitStack() as stack:
        if path is None:
            if sys.stdout.isatty():
                raise ValueError("standard output is a terminal: pipe it on, or name a file")
            file = stack.enter_context(open(sys.stdout.fileno(), "wb", 0, closefd=False))
        else:
            file = stack.enter_context(open(path, "r+b" if path.is_file() else "wb", 0))

        sink: WavSink | LibrarySink
        spool = None
        with _naming(name):
            if is_plain_wav(form.container, form.encoding):
                sink = WavSink(file, form, seekable=_can_rewrite(file))
            else:
                if not file.readable():
                    import tempfile

                    # Encoders go back to finish their headers, which a pipe does not allow.
                    spool = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                sink = LibrarySink(spool or file, form)
            stack.callback(sink.close)
        if not sink.keeps_speakers:
            warnings.warn(
                f"{name} cannot hold the speaker layout ({form.speakers}), so a player may put "
                "channels in the wrong speakers",
                stacklevel=3,
            )
        yield AudioWriter(file, sink, form, name)
        with _naming(name):
            sink.finish()
            if spool is not None:
                spool.seek(0)
                while data := spool.read(1 << 20):
                    write_all(file, data)


def _can_rewrite(file: BinaryIO) -> bool:
    """False for a pipe, a device, and a file that the shell opened with `>>`."""
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return False
    if sys.platform == "win32":
        return True
    import fcntl

    return not fcntl.fcntl(file.fileno(), fcntl.F_GETFL) & os.O_APPEND


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if sys.platform == "win32" and (name, error.errno) == ("standard output", errno.EINVAL):
            raise BrokenPipeError from None  # which is how Windows reports one
        error.filename = error.filename or name
        raise
