"""Design a filter, report what it achieves, and save its taps.

examples:
  firlane design --fs 48k --lowpass 4k
  firlane design --fs 44.1k --highpass 80 --transition 40 --attenuation 96 -o rumble.wav
  firlane design --fs 8k --bandpass 300 3.4k --numtaps 101 --window blackman -o taps.h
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
        help="the layout of that file, where its name does not say; without --taps, "
        "--format means the same",
    )
    add("--plot", metavar="FILE", help="draw the response (.png, .svg or .pdf)")
    filter_options.add_arguments(parser)


def run(args: Namespace) -> int:
    if args.output is None:
        filter_options.refuse(args, ("output_format",), "without -o")
    elif args.taps is None and args.output_format is None:
        args.output_format, args.format = args.format, None
    loaded = filter_options.load(args)
    fs = args.fs or (loaded.fs if loaded else None)
    if fs is None:
        raise ValueError("the sample rate is needed: add --fs, such as --fs 48k")
    chosen = filter_options.build(args, fs, loaded)
    taps = chosen.taps[0] if len(chosen.taps) == 1 else chosen.taps
    rows = achieved.report(args, chosen, fs)

    with contextlib.ExitStack() as stack:
        if args.plot:
            picture = stack.enter_context(figure_file(args.plot))
            picture.response({chosen.description: chosen.taps}, fs, log=args.eq is not None)
        with values.in_command_line_terms("--output-format"):
            if args.output == "-":
                _print_taps(taps, fs, args.output_format)
            elif args.output is not None:
                fl.save_taps(args.output, taps, fs=fs, format=args.output_format)
                rows.append(("saved", args.output))
    for label, text in rows:
        print(f"{label:13}{text}", file=sys.stderr if args.output == "-" else sys.stdout)
    return 0


def _print_taps(taps: Floats, fs: float, layout: str | None) -> None:
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "taps.txt")
        fl.save_taps(path, taps, fs=fs, format=layout)
        with open(path, "rb") as file:
            sys.stdout.buffer.write(file.read())
