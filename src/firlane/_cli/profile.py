"""Time the methods on this machine, and find where FFT overtakes the direct form.

Direct form, overlap-add, partitioned, auto and NumPy's FFT path filter a stream of noise at each
tap count and block size. The default run takes under a minute, and its answer fits one screen.
Ctrl-C keeps what was measured. Only the files that you name are written.

examples:
  firlane profile
  firlane profile --full
  firlane profile --blocks 64,480 --channels 2 --fs 48k
  firlane profile --matrix 16x2 --blocks 128
  firlane profile --resample 1/4
  firlane profile --dtype float64 --scipy --json here.json --plot here.png
  firlane profile --compare here.json there.json
  firlane profile --save
"""

import argparse
import contextlib
import os
from collections.abc import Callable
from typing import Any

from firlane import profile as profiler
from firlane._cli import values
from firlane._cli.figures import figure_file
from firlane._cli.progress import Progress, say
from firlane._support.atomic import replacing
from firlane.profile._settings import DEFAULT_BLOCKS, MAX_BLOCK, MAX_CHANNELS, MAX_FACTOR, MAX_TAPS
from firlane.profile._streams import DTYPES

_SETTINGS = ("taps", "blocks", "dtype", "channels", "matrix", "resample", "scipy", "fs")
_OUTPUTS = ("json", "csv", "plot")


def _list_of_counts(most: int) -> Callable[[str], list[int]]:
    parse = values.whole_number(1, most)
    return lambda text: [parse(item.strip()) for item in text.strip(", ").split(",")]


def _pair(separator: str, example: str) -> Callable[[str], tuple[int, ...]]:
    count = values.whole_number(1, MAX_FACTOR)

    def parse(text: str) -> tuple[int, ...]:
        parts = text.lower().split(separator)
        if len(parts) != 2:
            raise argparse.ArgumentTypeError(f"{text!r} is not two whole numbers, as in {example}")
        return tuple(count(part.strip()) for part in parts)

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to time").add_argument
    add(
        "--taps",
        type=_list_of_counts(MAX_TAPS),
        metavar="N,N,...",
        help="tap counts (default: 4,8,16,...,65536)",
    )
    add(
        "--blocks",
        type=_list_of_counts(MAX_BLOCK),
        metavar="N,N,...",
        help=f"block sizes (default: {','.join(map(str, DEFAULT_BLOCKS))})",
    )
    add("--dtype", choices=DTYPES, help="the type of signal and taps (default: float32)")
    add("--channels", type=values.whole_number(1, MAX_CHANNELS), metavar="N", help="default: 1")
    add("--matrix", type=_pair("x", "2x2"), metavar="INxOUT", help="time a matrix of filters")
    add(
        "--resample",
        type=_pair("/", "1/4"),
        metavar="UP/DOWN",
        help="time resampling by this ratio with given taps",
    )
    add("--scipy", action="store_true", help="also time SciPy's lfilter and oaconvolve")
    add(
        "--fs",
        type=values.frequency,
        metavar="HZ",
        help="give the real-time load at this sample rate, and the longest filter that keeps up",
    )
    add(
        "--effort",
        type=float,
        metavar="X",
        help="time everything X times as long; raise it on a busy machine (default: 1)",
    )
    add = parser.add_argument_group("output, beside the answer").add_argument
    add("--full", action="store_true", help="also print every time, in a table for each block size")
    add("--json", metavar="FILE", help="everything measured, for --compare or firlane.profile.load")
    add("--csv", metavar="FILE", help="a row for each block size, tap count and method")
    add("--plot", metavar="FILE", help="a picture: .png, .svg or .pdf (needs matplotlib)")
    add = parser.add_argument_group("other jobs").add_argument
    add(
        "--save",
        action="store_true",
        help="fit the planner to this machine, and save the fit in the cache folder or in "
        "FIRLANE_CALIBRATION; with other options, then profile with it",
    )
    add("--compare", nargs=2, metavar=("A.json", "B.json"), help="set two profiles side by side")


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in names}
    return {name: v for name, v in options.items() if v is not None and v is not False}


class _DryRun(Exception):
    """Leaves an output's context before anything is written."""


def _check_outputs(outputs: dict[str, str]) -> None:
    """Fail now, not after the timing, if an output cannot be written."""
    if len({os.path.realpath(path) for path in outputs.values()}) < len(outputs):
        raise ValueError("two outputs name the same file: give each its own")
    for kind, path in outputs.items():
        with contextlib.suppress(_DryRun), (figure_file if kind == "plot" else replacing)(path):
            raise _DryRun


def run(args: argparse.Namespace) -> int:
    settings, outputs = _given(args, _SETTINGS), _given(args, _OUTPUTS)
    effort = _given(args, ("effort",))
    if args.compare:
        if others := [*settings, *outputs, *effort, *_given(args, ("save", "full"))]:
            raise ValueError(f"--compare only prints two saved profiles: leave out --{others[0]}")
        print(profiler.compare(*args.compare))
        return 0

    _check_outputs(outputs)
    if args.save:
        with Progress("calibrating", total=1) as bar:
            calibration = profiler.save_calibration(
                **effort, progress=lambda done, note: bar.update(done, note=note)
            )
        print(calibration)
        if not settings and not outputs and not args.full:
            return 0
        print()

    with Progress("profiling", total=1) as bar:
        profile = profiler.crossover(
            **settings, **effort, progress=lambda done, note: bar.update(done, note=note)
        )
    try:
        # With no cells, an earlier run's files are worth more than this one's.
        if profile.cells:
            _write(profile, outputs)
    finally:
        print(profile)
        if args.full and profile.cells:
            print(f"\n{profile.tables()}")
    if profile.interrupted:
        raise KeyboardInterrupt
    return 0


def _write(profile: profiler.Profile, outputs: dict[str, str]) -> None:
    for kind, path in outputs.items():
        if kind == "plot":
            from firlane.plot._crossover import draw_all

            with figure_file(path) as picture:
                draw_all(profile, picture._figure)
        else:
            (profile.to_json if kind == "json" else profile.to_csv)(path)
        say(f"wrote {path}")
