"""Filter an audio file, or a pipe, and keep its rate, channels, encoding and tags.

examples:
  firlane filter in.wav out.wav --lowpass 4k
  firlane filter talk.flac talk.flac --bandstop 45 55 --attenuation 60
  firlane filter in.wav out.flac --eq 100:6,1k:0,8k:-3 --gain -6 --plot spectra.png
  firlane filter dry.wav wet.wav --taps hall.wav --mode full --resample-taps
  ffmpeg -i film.mp4 -f wav - | firlane filter - out.wav --highpass 80
"""

import contextlib
import dataclasses
import math
import os
import warnings
from argparse import ArgumentParser, Namespace
from concurrent.futures import Future, ThreadPoolExecutor

from firlane._cli import filter_options, methods, values
from firlane._cli.figures import SpectrumMeter, figure_file
from firlane._cli.progress import Progress, clock, say
from firlane._io.audio import AudioFormat, AudioReader, AudioWriter, formats, write_audio
from firlane._io.audio.encoding import Samples


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "firlane filter IN OUT FILTER [options]"
    parser.add_argument("input", metavar="IN", help="an audio file, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="may be IN, or - for standard output")
    filter_options.add_arguments(parser)

    add = parser.add_argument_group("how it is applied").add_argument
    add(
        "--mode",
        choices=("same", "causal", "full"),
        help="same removes the delay, causal keeps it, full keeps the tail too "
        "(default: same for linear-phase taps, otherwise causal)",
    )
    add(
        "--method",
        metavar="NAME",
        choices=(*filter_options.CONVOLUTION_METHODS, "brickwall", "mask"),
        default="auto",
        help="auto, direct, overlap-add and partitioned give the same result; brickwall is one "
        f"FFT over the whole signal, of at most {methods.BRICKWALL_LIMIT:,} samples; mask sets "
        "the bins of cross-faded frames",
    )
    size, overlap = values.whole_number(2, 2**20), values.whole_number(0, 2**19)
    add("--fft-size", metavar="N", type=size, help="mask's frame length (default: 2048)")
    add("--overlap", metavar="N", type=overlap, help="mask's cross-fade (default: a quarter frame)")

    add = parser.add_argument_group("the output").add_argument
    add("--subtype", metavar="NAME", help="the encoding: PCM_16, PCM_24, FLOAT... (default: IN's)")
    add("--type", metavar="NAME", help="wav, flac, aiff... (default: by OUT's name; wav on a pipe)")
    add("--plot", metavar="FILE", help="draw the spectra before and after (.png, .svg or .pdf)")
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")


def run(args: Namespace) -> int:
    _refuse_overwriting_taps(args)
    with contextlib.ExitStack() as outputs, AudioReader(args.input) as reader:
        # The reader closes first, as Windows cannot replace a file that is open.
        container = formats.choose_container(args.output, args.type, args.input, reader.container)
        encoding = formats.choose_encoding(
            container, args.subtype, reader.encoding, args.type or args.output
        )
        method = methods.choose(args, reader, encoding)
        form = AudioFormat(reader.rate, method.channels, container, encoding, tags=reader.tags)
        if reader.frames is not None:
            frames = reader.frames + method.added_frames if reader.frames else 0
            form = dataclasses.replace(form, frames=frames)
        if method.channels == reader.channels:
            form = dataclasses.replace(form, speakers=reader.speakers)
        else:
            form = dataclasses.replace(form, tags=reader.tags.without_speakers())

        # The audio is renamed last, so that no failure can follow the replacement of IN.
        writer = outputs.enter_context(write_audio(args.output, form))
        figure = outputs.enter_context(figure_file(args.plot)) if args.plot else None
        job = _Job(reader, method, writer, measure=figure is not None)
        with Progress("filtering", reader.frames, enabled=not args.quiet) as bar:
            job.run(bar)
        if figure is not None:
            figure.spectra(job.meters, title=filter_options.describe(args))

    warn_of_clipping(writer, args.gain)
    if not args.quiet:
        gain = f", gain {args.gain:+g} dB" if args.gain else ""
        say(f"{reader.name} -> {writer.name}: {method.summary}{gain}; {describe_output(writer)}")
    return 0


def describe_output(writer: AudioWriter) -> str:
    form = writer.format
    seconds = writer.frames_written / form.rate
    length = f"{seconds:.3g} s" if seconds < 60 else clock(seconds)
    layout = {1: "mono", 2: "stereo"}.get(form.channels, f"{form.channels} channels")
    return f"{length}, {values.hertz(form.rate)} {layout}, {form.encoding.name}"


def warn_of_clipping(writer: AudioWriter, gain: float) -> None:
    quantizer = writer.quantizer
    if quantizer.clipped:
        mend = "the signal is infinite in places"
        if math.isfinite(quantizer.peak):
            safe = math.floor(10 * (gain - 20 * math.log10(quantizer.peak)) - 0.01) / 10
            mend = f"--gain {safe:g} would avoid that"
        warnings.warn(f"{values.plural(quantizer.clipped, 'sample')} clipped: {mend}", stacklevel=2)
    if quantizer.not_numbers:
        warnings.warn(
            f"{values.plural(quantizer.not_numbers, 'NaN sample')} written as silence", stacklevel=2
        )


def _refuse_overwriting_taps(args: Namespace) -> None:
    with contextlib.suppress(OSError):
        if args.taps is not None and os.path.samefile(args.taps, args.output):
            raise ValueError(f"{args.output} is also the --taps file: give OUT another name")


class _Job:
    """Filters one block on a second thread while this one reads the next and writes the last.

    Whatever can block stays on this thread, where Ctrl-C reaches it.
    """

    def __init__(
        self, reader: AudioReader, method: methods.Method, writer: AudioWriter, *, measure: bool
    ) -> None:
        self._reader, self._method, self._writer = reader, method, writer
        self.meters: dict[str, SpectrumMeter] = {}
        if measure:
            self.meters["before"] = SpectrumMeter(reader.rate, reader.encoding.carrier_scale)
            self.meters["after"] = SpectrumMeter(reader.rate, writer.format.encoding.carrier_scale)

    def run(self, bar: Progress) -> None:
        pending: Future[Samples] | None = None
        with ThreadPoolExecutor(1) as worker:
            for block in self._reader.blocks(self._method.block_frames):
                if self.meters:
                    self.meters["before"].add(block)
                # A short block means that a pipe has run dry, so hold nothing back.
                is_whole = len(block) == self._method.block_frames
                earlier = pending
                pending = worker.submit(self._method.process, block) if is_whole else None
                if earlier is not None:
                    self._write(earlier.result())
                if not is_whole:
                    self._write(self._method.process(block))
                bar.update(self._reader.frames_read)
            if pending is not None:
                self._write(pending.result())
        for block in self._method.finish():
            self._write(block)

    def _write(self, filtered: Samples) -> None:
        samples = self._writer.quantizer(filtered)
        if self.meters:
            self.meters["after"].add(samples)
        self._writer.write_quantized(samples)
