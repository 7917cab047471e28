"""One audio file through one stage into another: the part that `filter` and `resample` share."""

import contextlib
import math
import threading
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from firlane._cli import values
from firlane._cli.batch import Task
from firlane._cli.figures import SpectrumMeter, figure_file
from firlane._cli.interrupts import Interrupts
from firlane._cli.progress import clock
from firlane._io.audio import (
    AudioFormat,
    AudioReader,
    AudioWriter,
    Encoding,
    IncompleteAudioError,
    cues,
    formats,
    write_directly,
)
from firlane._io.audio.encoding import LOSSY, Samples
from firlane._io.outputs import Output

BLOCK_SAMPLES = 2**18  # smaller blocks lose more to handing over between threads than cache wins


class Stage(Protocol):
    """Turns one file's blocks, which are (frames, channels), into the output's.

    It takes the input's own type, and returns floats in units of the output's steps, which are
    the caller's to overwrite.
    """

    title: str
    summary: str
    rate: int  # of the output
    channels: int  # of the output
    block_frames: int
    added_frames: int  # how much longer than the input the output lasts
    detail: int  # the length of filter whose finest features a plot should show
    reach: int  # how many frames away an input sample can be heard

    def process(self, block: Samples) -> Samples: ...

    def finish(self) -> Iterator[Samples]: ...


# Makes the stage from an open input to an output's encoding. Several threads may call it at once.
MakeStage = Callable[[AudioReader, Encoding], Stage]


class ReusableStage(Stage, Protocol):
    def restart(self) -> None: ...


def reusing(make: Callable[[AudioReader, Encoding], ReusableStage]) -> MakeStage:
    """Let each thread keep its stage for a next file of the same kind."""
    last = threading.local()

    def make_stage(source: AudioReader, target: Encoding) -> Stage:
        kind = (source.rate, source.channels, source.encoding, target)
        if getattr(last, "kind", None) != kind:
            last.stage, last.kind = make(source, target), kind
        stage: ReusableStage = last.stage
        stage.restart()
        return stage

    return make_stage


class Outcome(NamedTuple):
    names: str
    summary: str
    output: str
    seconds: float


def add_output_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the output").add_argument
    add("--subtype", metavar="NAME", help="the encoding: PCM_16, PCM_24, FLOAT... (default: IN's)")
    add("--type", metavar="NAME", help="wav, flac, aiff... (default: by OUT's name; wav on a pipe)")
    add_writing_arguments(add)
    add("--plot", metavar="FILE", help="draw the spectra before and after (.png, .svg or .pdf)")
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")


def add_writing_arguments(add: Callable[..., object]) -> None:
    add("--dither", action="store_true", help="add triangular dither before rounding to integers")
    add("--overwrite", action="store_true", help="keep no backup of a file that is replaced")


def refuse_idle_dither(args: Namespace, encoding: Encoding) -> None:
    if args.dither and encoding.bits is None:
        raise ValueError(
            f"--dither does not apply to {encoding.name}, which is not rounded to integers: "
            "leave it out, or give --subtype 16"
        )


def working_type(source: Encoding, target: Encoding) -> np.dtype[Any]:
    """Single precision where its rounding cannot show in the output."""
    coarse = target.name in LOSSY or (target.bits is not None and target.bits <= 16)
    single = target.name == "FLOAT" and source.dtype in (np.int16, np.float32)
    return np.dtype(np.float32 if coarse or single else np.float64)


def convert(
    task: Task,
    args: Namespace,
    make_stage: MakeStage,
    on_block: Callable[[AudioReader], None],
    *,
    is_alone: bool,
    has_spare_core: bool,
) -> Outcome:
    """Do one task. `on_block` hears of each block read, and may raise to abandon the output."""
    # The reader closes first, as Windows cannot replace a file that is open.
    with (
        _explaining_in_place(),
        contextlib.ExitStack() as outputs,
        AudioReader(task.source, whole=task.in_place) as reader,
    ):
        container = formats.choose_container(task.target, args.type, task.source, reader.container)
        name = args.type or task.target
        encoding = formats.choose_encoding(container, args.subtype, reader.encoding, name)
        if is_alone or args.subtype:  # a folder may mix integer and floating-point files
            refuse_idle_dither(args, encoding)
        if task.in_place:
            _refuse_losing_in_place(args, reader, encoding)
        stage = make_stage(reader, encoding)
        form = _output_format(reader, stage, container, encoding, dither=args.dither)

        # The audio is renamed last, so that no failure can follow the replacement of IN.
        place: Path | None = None
        if task.target != "-":
            output = Output(
                task.target, [task.source], overwrite=args.overwrite, in_place=task.in_place
            )
            place = outputs.enter_context(output).path
        writer = outputs.enter_context(write_directly(place, form, task.target))
        figure = outputs.enter_context(figure_file(args.plot)) if args.plot else None
        pump = _Pump(reader, stage, writer, measure=figure is not None)
        pump.run(on_block, in_parallel=has_spare_core)
        if figure is not None:
            figure.spectra(pump.meters, title=stage.title)

    prefix = "" if is_alone else f"{writer.name}: "
    warn_of_clipping(writer, args.gain, prefix)
    for start, end in cues.loops(dict(reader.tags.native_for(container))):
        if stage.reach and min(start, reader.frames_read - end) < stage.reach:
            warnings.warn(
                f"{prefix}the loop from frame {start:,} may no longer close, and so click, as it "
                f"lies at an end of the file: let the sound run on for {stage.reach:,} frames "
                "on each side of it",
                stacklevel=2,
            )
    summary = stage.summary + (f", gain {args.gain:+g} dB" if args.gain else "")
    seconds = writer.frames_written / form.rate
    return Outcome(f"{reader.name} -> {writer.name}", summary, describe_output(writer), seconds)


@contextlib.contextmanager
def _explaining_in_place() -> Iterator[None]:
    try:
        yield
    except IncompleteAudioError as error:
        raise ValueError(
            f"{error}. A file that is not read whole is never replaced: give OUT another name"
        ) from None


def _refuse_losing_in_place(args: Namespace, reader: AudioReader, encoding: Encoding) -> None:
    if reader.has_video and reader.container not in ("MP3", "FLAC", "WAV", "AIFF"):  # cover art
        raise IncompleteAudioError(f"{reader.name} holds pictures as well as sound")
    is_asked = args.subtype or args.type
    if encoding.name in LOSSY and reader.encoding.name not in LOSSY and not is_asked:
        raise ValueError(
            f"{reader.name} is lossless, and would be replaced by {encoding.name}: "
            "give OUT another name, such as one that ends in .flac"
        )


def _output_format(
    reader: AudioReader, stage: Stage, container: str, encoding: Encoding, *, dither: bool
) -> AudioFormat:
    frames = reader.frames
    if frames:
        frames = -(-(frames + stage.added_frames) * stage.rate // reader.rate)
    tags, speakers = cues.at_rate(reader.tags, reader.rate, stage.rate), reader.speakers
    if stage.channels != reader.channels:
        tags, speakers = tags.without_speakers(), None
    dither = dither and encoding.bits is not None
    return AudioFormat(
        stage.rate, stage.channels, container, encoding, frames, tags, speakers, dither
    )


def describe_length(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 60 else clock(seconds)


def describe_output(writer: AudioWriter) -> str:
    form = writer.format
    length = describe_length(writer.frames_written / form.rate)
    layout = {1: "mono", 2: "stereo"}.get(form.channels, f"{form.channels} channels")
    dither = ", dithered" if form.dither else ""
    return f"{length}, {values.hertz(form.rate)} {layout}, {form.encoding.name}{dither}"


def warn_of_clipping(writer: AudioWriter, gain: float, prefix: str = "") -> None:
    quantizer = writer.quantizer
    if quantizer.clipped:
        mend = "the signal is infinite in places"
        if math.isfinite(quantizer.peak):
            safe = math.floor(10 * (gain - 20 * math.log10(quantizer.peak)) - 0.01) / 10
            mend = f"--gain {safe:g} would avoid that"
        count = values.plural(quantizer.clipped, "sample")
        warnings.warn(f"{prefix}{count} clipped: {mend}", stacklevel=2)
    if quantizer.not_numbers:
        count = values.plural(quantizer.not_numbers, "NaN sample")
        warnings.warn(f"{prefix}{count} written as silence", stacklevel=2)


class _Pump:
    """Moves blocks from the reader through the stage to the writer.

    In parallel, the stage works on a second thread while this one reads the next block and writes
    the last. Whatever can block stays on this thread, where Ctrl-C reaches it.
    """

    def __init__(
        self, reader: AudioReader, stage: Stage, writer: AudioWriter, *, measure: bool
    ) -> None:
        self._reader, self._stage, self._writer = reader, stage, writer
        self.meters: dict[str, SpectrumMeter] = {}
        if measure:
            before, after = reader.encoding.carrier_scale, writer.format.encoding.carrier_scale
            top_rate = max(reader.rate, stage.rate)
            self.meters["before"] = SpectrumMeter(reader.rate, before, stage.detail, top_rate)
            self.meters["after"] = SpectrumMeter(stage.rate, after, stage.detail, top_rate)

    def run(self, on_block: Callable[[AudioReader], None], *, in_parallel: bool) -> None:
        pending: Future[Samples] | None = None
        size = self._stage.block_frames
        if (self._reader.frames or math.inf) < 2 * size:  # a short file goes in one piece
            size *= 2
        with ThreadPoolExecutor(1) if in_parallel else contextlib.nullcontext() as worker:
            for block in self._reader.blocks(size):
                if self.meters:
                    self.meters["before"].add(block)
                # A short block means that a pipe has run dry, so hold nothing back.
                earlier, pending = pending, None
                if worker is not None and len(block) == size:
                    pending = worker.submit(self._stage.process, block)
                if earlier is not None:
                    self._write(earlier.result())
                if pending is None:
                    self._write(self._stage.process(block))
                Interrupts.check()
                on_block(self._reader)
            if pending is not None:
                self._write(pending.result())
        Interrupts.check()
        for block in self._stage.finish():
            self._write(block)

    def _write(self, filtered: Samples) -> None:
        samples = self._writer.quantizer(filtered)
        if self.meters:
            self.meters["after"].add(samples)
        self._writer.write_quantized(samples)
