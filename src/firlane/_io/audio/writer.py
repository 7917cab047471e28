"""Writing an audio file or a pipe, block by block."""

import contextlib
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from typing import BinaryIO

from firlane._io.audio import wav
from firlane._io.audio.encoding import Quantizer, Samples
from firlane._io.audio.formats import AudioFormat, is_plain_wav
from firlane._io.audio.sinks import LibrarySink, WavSink, write_all
from firlane._support.atomic import replacing


class AudioWriter:
    """Takes (frames, channels) blocks. `quantizer` holds the count of clipped samples."""

    def __init__(self, sink: WavSink | LibrarySink, form: AudioFormat, name: str) -> None:
        self._sink = sink
        self.name = name
        self.format = form
        self.quantizer = Quantizer(form.encoding)
        self.frames_written = 0

    def write(self, samples: Samples) -> None:
        """Write floats with full scale at 1."""
        self.write_quantized(self.quantizer(samples * self.format.encoding.step_scale))

    def write_quantized(self, samples: Samples) -> None:
        """Write what `quantizer` returned, which another thread may have run."""
        with _naming(self.name):
            self._sink.write(samples)
        self.frames_written += len(samples)


@contextlib.contextmanager
def write_audio(path: str | os.PathLike[str], form: AudioFormat) -> Iterator[AudioWriter]:
    """A file appears, whole, only if the block succeeds. The path `-` is standard output."""
    wav.check_shape(form.rate, form.channels)
    name = "standard output" if path == "-" else os.fspath(path)
    if form.tags.uncommon:
        warnings.warn(
            f"{form.tags.uncommon} of the input's tags cannot be carried to {name}", stacklevel=3
        )
    with contextlib.ExitStack() as stack:
        if path == "-":
            if sys.stdout.isatty():
                raise ValueError("standard output is a terminal: pipe it on, or name a file")
            file = stack.enter_context(open(sys.stdout.fileno(), "wb", 0, closefd=False))
        else:
            temporary = stack.enter_context(replacing(path))
            file = stack.enter_context(open(temporary, "r+b" if temporary.is_file() else "wb", 0))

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
        yield AudioWriter(sink, form, name)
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
        error.filename = error.filename or name
        raise
