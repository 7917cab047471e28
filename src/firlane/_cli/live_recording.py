"""The file that `firlane live` records into, which survives however the process ends."""

import contextlib
import dataclasses
import os
import time
from pathlib import Path
from typing import Self

from firlane._io.audio import AudioFormat, AudioWriter, Encoding, write_directly
from firlane._io.audio.encoding import Samples
from firlane._io.outputs import Output

_SYNC_SECONDS = 0.5
# Encoders that hold back seconds of sound, or all of it, until they are closed.
_SLOW_ENCODINGS = ("VORBIS", "ALAC_16")


class Recording:
    """Takes its name with the first sound, and from then on is kept valid and never removed.

    Until then an older file of that name is untouched, so a device that fails to open costs
    nothing. `writer` is None that long. A slow encoding has a WAV copy beside it until it is whole.
    """

    def __init__(self, name: str, form: AudioFormat, *, overwrite: bool) -> None:
        self._name, self._form = name, form
        self._output = None if name == "-" else Output(name, None, overwrite=overwrite)
        self._next_sync = 0.0
        self._copy: Recording | None = None
        self.writer: AudioWriter | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self._stack = stack
            if self._output is None or not self._output.is_file:
                self._open(self._output.path if self._output else None)
            else:
                stack.enter_context(self._output)
                with write_directly(self._output.path, self._form, self._name):
                    pass  # a trial, which refuses a format before the device opens
            self._stack = stack.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, traceback: object) -> None:
        if error is not None and self.writer is None:
            self._stack.__exit__(type(error), error, error.__traceback__)
        else:  # what was recorded is completed, whatever ended it
            self._stack.close()
            if self._copy is not None:
                os.remove(self._copy._name)

    def write(self, samples: Samples) -> None:
        writer = self.writer
        if writer is None:
            assert self._output is not None
            self._output.publish()
            self._output.path.write_bytes(b"")
            writer = self._open(self._output.path)
            if self._form.encoding.name in _SLOW_ENCODINGS:
                form = dataclasses.replace(self._form, container="WAV", encoding=Encoding("PCM_16"))
                copy = Recording(f"{self._name}.unfinished.wav", form, overwrite=False)
                self._copy = self._stack.enter_context(copy)
        writer.write(samples)
        if self._copy is not None:
            self._copy.write(samples)

    def checkpoint(self) -> None:
        if self._copy is not None:
            self._copy.checkpoint()
        if self.writer is not None:
            is_due = time.monotonic() >= self._next_sync
            self.writer.checkpoint(to_disk=is_due)
            if is_due:
                self._next_sync = time.monotonic() + _SYNC_SECONDS

    def _open(self, path: Path | None) -> AudioWriter:
        self.writer = self._stack.enter_context(write_directly(path, self._form, self._name))
        return self.writer
