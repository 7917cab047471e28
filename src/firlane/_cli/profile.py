"""Time the methods on this machine, and find where FFT overtakes the direct form.

Direct form, overlap-add, partitioned, auto and NumPy's FFT path filter noise at each tap count and
block size: as a stream, or with --one-shot as whole arrays. A default run takes under a minute, and
its answer fits one screen. Ctrl-C keeps what was measured. Only the files that you name are
written. Sizes may be written as 4k (4,000), 4Ki (4,096) or 10M.

examples:
  firlane profile                                  my stream
  firlane profile --one-shot --blocks 1k,10M       my arrays
  firlane profile --one-shot --scipy               my SciPy code
  firlane profile --blocks 64,480 --channels 2 --interleaved --dtype int16 --fs 48k
  firlane profile --one-shot --contender mine:convolve --plot here.png
  firlane profile --matrix 16x2 --blocks 128
  firlane profile --resample 1/4 --full --json here.json
  firlane profile --compare old.json new.json --fail-over 20
  firlane profile --save
"""

import argparse
import contextlib
import os
import pkgutil
import re
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from firlane import profile as profiler
from firlane._cli import values
from firlane._cli.figures import figure_file
from firlane._cli.progress import Progress, say
from firlane._support.atomic import replacing
from firlane.profile._comparison import regression_report
from firlane.profile._samples import DTYPES
from firlane.profile._settings import DEFAULT_BLOCKS, MAX_FACTOR, MAX_LENGTH, MAX_ROWS, MAX_TAPS

_SETTINGS = (
    *("taps", "blocks", "dtype", "out_dtype", "channels", "interleaved", "one_shot"),
    *("matrix", "resample", "scipy", "contender", "fs"),
)
_OUTPUTS = ("json", "csv", "plot")
_MULTIPLES = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}


def _size(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        found = re.fullmatch(r"\s*(\d{1,19}(?:\.\d{1,9})?)\s*([km]i?)?\s*", text.lower())
        size = Fraction(found[1]) * _MULTIPLES[found[2] or ""] if found else Fraction(0)
        if size.denominator != 1 or not 1 <= size <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from 1 to {most:,}, written as 480, 4k or 1.5M"
            )
        return int(size)

    return parse


def _sizes(most: int) -> Callable[[str], list[int]]:
    def parse(text: str) -> list[int]:
        items = [item.strip() for item in text.strip(", ").split(",")]
        if any(re.fullmatch(r"0\d\d", item) for item in items[1:]):
            raise argparse.ArgumentTypeError(
                f"in {text!r}, commas part the sizes: write 10,000 as 10000 or 10k"
            )
        return list(map(_size(most), items))

    return parse


def _percentage(text: str) -> float:
    number = text.strip().removesuffix("%")
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", number) or float(number) >= 100:
        raise argparse.ArgumentTypeError(f"{text!r} is not a percentage under 100, such as 20")
    return float(number)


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
        "--one-shot",
        action="store_true",
        help="time whole calls of convolve on arrays, in place of a prepared stream",
    )
    add(
        "--taps",
        type=_sizes(MAX_TAPS),
        metavar="N,N,...",
        help="tap counts (default: 4,8,16,...,65536, or with --one-shot 4,16,64,...,16384)",
    )
    add(
        "--blocks",
        type=_sizes(MAX_LENGTH),
        metavar="N,N,...",
        help=f"block sizes (default: {','.join(map(str, DEFAULT_BLOCKS))}), or with --one-shot "
        "the signal's lengths (default: 100,1k,10k,100k,1M)",
    )
    add(
        "--dtype",
        choices=DTYPES,
        metavar="TYPE",
        help="the signal's type: float32 (the default), float64, complex64, complex128, or an "
        "integer such as int16",
    )
    add(
        "--out-dtype",
        choices=DTYPES,
        metavar="TYPE",
        help="the result's type (default: the signal's, or float64 for integers)",
    )
    add(
        "--channels",
        type=_size(MAX_ROWS),
        metavar="N",
        help="channels, or with --one-shot up to 1M rows (default: 1)",
    )
    add("--interleaved", action="store_true", help="lay the samples out as frames by channels")
    add("--matrix", type=_pair("x", "2x2"), metavar="INxOUT", help="time a matrix of filters")
    add(
        "--resample",
        type=_pair("/", "1/4"),
        metavar="UP/DOWN",
        help="time resampling by this ratio with given taps",
    )
    add(
        "--scipy",
        action="store_true",
        help="also time SciPy's lfilter and oaconvolve; with --one-shot, find when to leave "
        "np.convolve, and for which of SciPy's functions",
    )
    add(
        "--contender",
        action="append",
        metavar="MODULE:FUNCTION",
        help="also time your own code: make(taps), which returns process(block), or with "
        "--one-shot function(x, taps); may be repeated",
    )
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
    add("--compare", nargs=2, metavar=("OLD", "NEW"), help="set two JSON files side by side")
    add(
        "--fail-over",
        type=_percentage,
        metavar="PERCENT",
        help="with --compare: list the cells in which auto's gain over NumPy's FFT path has fallen "
        "by more than this, and exit with 1 if there are any",
    )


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


def _imported(name: str) -> Any:
    """The user's MODULE:FUNCTION, looked for in the current folder first, as `python -m` does."""
    if not re.fullmatch(r"[\w.]+:[\w.]+", name) or ".py:" in name:
        raise ValueError(
            f"--contender {name} is not MODULE:FUNCTION: for convolve in the file mine.py of this "
            "folder, write mine:convolve"
        )
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    try:
        return pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        reason = f"{type(error).__name__}: {error}"
        raise ValueError(f"the contender {name} cannot be imported ({reason})") from error


def _compare(files: list[str], percent: float | None) -> int:
    old, new = map(profiler.load, files)
    if percent is None:
        print(profiler.compare(old, new))
        return 0
    if 0 < percent < 1:
        say(f"--fail-over takes a percentage: for {percent:.0%}, write {100 * percent:g}")
    print(regression_report(old, new, percent / 100))
    return 1 if profiler.regressions(old, new, tolerance=percent / 100) else 0


def run(args: argparse.Namespace) -> int:
    settings, outputs = _given(args, _SETTINGS), _given(args, _OUTPUTS)
    effort = _given(args, ("effort",))
    if args.compare:
        if others := [*settings, *outputs, *effort, *_given(args, ("save", "full"))]:
            flag = others[0].replace("_", "-")
            raise ValueError(f"--compare only prints two saved profiles: leave out --{flag}")
        return _compare(args.compare, args.fail_over)
    if args.fail_over is not None:
        raise ValueError("--fail-over judges two saved profiles: add --compare OLD.json NEW.json")

    if "contender" in settings:
        settings["contenders"] = {name: _imported(name) for name in settings.pop("contender")}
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
