"""Design a filter, report what it achieves, and save its taps.

examples:
  firlane design --fs 48k --lowpass 4k
  firlane design --fs 44.1k --highpass 80 --transition 40 --attenuation 96 -o rumble.wav
  firlane design --fs 8k --bandpass 300 3.4k --numtaps 101 --window blackman -o taps.h
  firlane design --fs 48k --lowpass 4k --design equiripple --ripple 0.5 --plot response.png
  firlane design --fs 48k --eq GraphicEQ.txt --phase minimum -o headphones.wav
  firlane design --taps room.txt --fs 48k -o room.npy
"""

import contextlib
import os
import sys
from argparse import ArgumentParser, Namespace

import firlane as fl
from firlane._cli import achieved, filter_options, values
from firlane._cli.figures import figure_file
from firlane._cli.filter_options import Floats
from firlane._io.audio import formats
from firlane._io.outputs import Output


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "firlane design --fs HZ FILTER [-o FILE] [options]"
    add = parser.add_argument
    add("--fs", metavar="HZ", type=values.frequency, help="the sample rate")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="save the taps as .txt, .csv, .npy, .wav, .h or .coe; - prints them",
    )
    add(
        "--output-format",
        metavar="NAME",
        help="the layout of that file, where its name does not say; where no file is read, "
        "--format means the same",
    )
    add("--plot", metavar="FILE", help="draw the response (.png, .svg or .pdf)")
    add(
        "--axis",
        choices=("linear", "log"),
        help="the plot's frequency axis (default: log for --eq and for low cutoffs)",
    )
    add("--overwrite", action="store_true", help="keep no backup of an audio file that is replaced")
    filter_options.add_arguments(parser)


def run(args: Namespace) -> int:
    if args.plot is None:
        filter_options.refuse(args, ("axis",), "without --plot")
    if args.output is None:
        filter_options.refuse(args, ("output_format", "overwrite"), "without -o")
    elif args.taps is None and args.output_format is None and not (args.eq and args.eq.path):
        args.output_format, args.format = args.format, None
    loaded = filter_options.load(args)
    fs = args.fs or (loaded.fs if loaded else None)
    if fs is None:
        raise ValueError("the sample rate is needed: add --fs, such as --fs 48k")
    chosen = filter_options.build(args, fs, loaded).without_lead()
    filter_options.warn_of_lost_delay([chosen], fs)
    taps = chosen.taps[0] if len(chosen.taps) == 1 else chosen.taps
    rows = achieved.report(args, chosen, fs)

    with contextlib.ExitStack() as stack:
        if args.plot:
            picture = stack.enter_context(figure_file(args.plot))
            log = args.axis == "log" if args.axis else _suits_log_axis(args, fs)
            picture.response({chosen.description: chosen.taps}, fs, log=log)
        with values.in_command_line_terms("--output-format"):
            if args.output == "-":
                _print_taps(taps, fs, args.output_format)
            elif args.output is not None:
                _save(args, taps, fs)
                rows.append(("saved", args.output))
    for label, text in rows:
        print(f"{label:13}{text}", file=sys.stderr if args.output == "-" else sys.stdout)
    return 0


def _suits_log_axis(args: Namespace, fs: float) -> bool:
    band = filter_options.band(args)
    return args.eq is not None or (band is not None and min(band[1]) < fs / 100)


def _save(args: Namespace, taps: Floats, fs: float) -> None:
    """A mistyped name must not cost a recording, nor the curve that the taps come from."""
    with contextlib.suppress(OSError):
        if args.eq and args.eq.path and os.path.samefile(args.eq.path, args.output):
            raise ValueError(f"{args.output} is also the --eq file: give -o another name")
    if not formats.is_audio_name(args.output):
        return fl.save_taps(args.output, taps, fs=fs, format=args.output_format)
    inputs = filter(None, [args.taps, args.eq and args.eq.path])
    with Output(args.output, [*inputs], overwrite=args.overwrite) as output:
        fl.save_taps(output.path, taps, fs=fs, format=args.output_format)


def _print_taps(taps: Floats, fs: float, layout: str | None) -> None:
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "taps.txt")
        fl.save_taps(path, taps, fs=fs, format=layout)
        with open(path, "rb") as file:
            sys.stdout.buffer.write(file.read())
