"""Draw the response of taps files, or the spectrum of one or two audio files.

A WAV or FLAC file counts as audio; add `--as taps` if it is an impulse response.

examples:
  firlane plot taps.txt --fs 48k -o response.png
  firlane plot hall.wav --as taps --axis log -o hall.png
  firlane plot before.wav after.wav -o spectra.svg
"""

import contextlib
from argparse import ArgumentParser, Namespace
from typing import Any

from firlane._cli import batch, filter_options, taps_files, values
from firlane._cli.figures import SpectrumMeter, figure_file, figure_window
from firlane._cli.progress import Progress, say
from firlane._io.audio import AudioReader, formats


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", help="taps or audio; - is audio on standard input")
    add("-o", "--output", metavar="FILE", help="save a .png, .svg or .pdf (default: open a window)")
    add("--as", dest="kind", choices=("taps", "audio"), help="what the files hold")
    add("--fs", metavar="HZ", type=values.frequency, help="the sample rate of taps that state none")
    add(
        "--axis",
        choices=("linear", "log"),
        help="the frequency axis (default: linear for taps, log for audio)",
    )
    taps_files.add_format_argument(add)


def run(args: Namespace) -> int:
    args.files = batch.expand_patterns(args.files)
    kind = args.kind or _guess_kind(args)
    with figure_file(args.output) if args.output else figure_window() as picture:
        if kind == "taps":
            picture.response(*_load_filters(args), log=args.axis == "log")
        else:
            picture.spectra(_measure_audio(args), title="", log=args.axis != "linear")
    if args.output:
        what = "response" if kind == "taps" else "spectrum"
        hint = " (for an impulse response, add --as taps)" * (kind == "audio" and not args.kind)
        say(f"{args.output}: the {what} of {', '.join(args.files)}{hint}")
    return 0


def _guess_kind(args: Namespace) -> str:
    if args.format is None and all(n == "-" or formats.is_audio_name(n) for n in args.files):
        return "audio"
    return "taps"


def _load_filters(args: Namespace) -> tuple[dict[str, Any], float | None]:
    filters = {}
    fs, origin = args.fs, "--fs"
    for name in args.files:
        filters[name], own_fs = taps_files.load(name, args.format)
        if fs is None:
            fs, origin = own_fs, name
        elif own_fs is not None and not taps_files.same_rate(own_fs, fs):
            raise ValueError(
                f"{name} is for {own_fs:.10g} Hz but {origin} says {fs:.10g} Hz: "
                "one plot has one sample rate"
            )
    return filters, fs


def _measure_audio(args: Namespace) -> dict[str, SpectrumMeter]:
    filter_options.refuse(args, ("fs", "format"), "to audio (for taps, add --as taps)")
    if len(args.files) > 2:
        raise ValueError(f"{len(args.files)} audio files are too many to compare: give one or two")
    with contextlib.ExitStack() as stack:
        readers = [stack.enter_context(AudioReader(name)) for name in dict.fromkeys(args.files)]
        top_rate = max(reader.rate for reader in readers)
        return {reader.name: _measure(reader, top_rate) for reader in readers}


def _measure(reader: AudioReader, top_rate: int) -> SpectrumMeter:
    meter = SpectrumMeter(reader.rate, reader.encoding.carrier_scale, top_rate=top_rate)
    with Progress("measuring", reader.frames) as bar:
        for block in reader.blocks():
            meter.add(block)
            bar.update(reader.frames_read)
    if reader.frames_read == 0:
        raise ValueError(f"{reader.name} holds no samples to draw")
    return meter
