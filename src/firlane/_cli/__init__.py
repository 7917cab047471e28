"""The `firlane` command: find the subcommand, parse its arguments, report its errors.

Each subcommand is a module here with `add_arguments(parser)` and `run(args) -> int`, and its
docstring is its help. Only the one in use is imported, since start-up is much of a short job.
"""

import contextlib
import gc
import importlib
import io
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

from firlane._cli import values
from firlane._cli.interrupts import Interrupts
from firlane._cli.parser import Parser, suggestion
from firlane._cli.progress import USER_ERRORS, describe_error, one_line, say, silence
from firlane._support import startup

COMMANDS = {
    "filter": "filter audio files or a pipe",
    "resample": "change the sample rate of audio files or a pipe",
    "design": "design a filter, report what it achieves and save its taps",
    "plot": "draw a taps file's response or an audio file's spectrum",
    "live": "filter the sound card's input as it arrives",
    "run": "run a Python program with firlane behind SciPy's and NumPy's filters",
    "profile": "time the methods on this machine and find where they cross over",
    "demo": "show what firlane does, with no input needed",
    "info": "print the version, instruction sets and calibration",
}

_EXAMPLES = """\
examples:
  firlane filter in.wav out.wav --lowpass 4k
  firlane resample takes/*.wav -o cd/ --rate 44.1k
  firlane design --fs 48k --bandpass 300 3.4k -o telephone.txt
  firlane plot telephone.txt --fs 48k -o telephone.png
  firlane live --highpass 80 --record take.wav

`firlane help COMMAND` describes one command."""

_BROKEN_PIPE = 141  # 128 plus SIGPIPE's number, as shells report it


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on `argv` (by default the process's) and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["help"]:
        words = [*(word for word in words[1:2] if word != "help"), "--help"]
    if words[:1] == ["run"]:
        # The program's exceptions, warnings, signals and exit are its own.
        return _dispatch(words, lambda: None)
    prefix = f"firlane {words[0]}" if words and words[0] in COMMANDS else "firlane"
    if argv is None and isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page may lack a name's letters
    with Interrupts(prefix, is_final=argv is None) as interrupts:
        try:
            with _plain_warnings(prefix):
                code = _dispatch(words, interrupts.listen)
                sys.stdout.flush()
                return code
        except KeyboardInterrupt:
            return interrupts.report()
        except BrokenPipeError:
            silence(sys.stdout)  # the reader has gone, as with `| head`
            return _BROKEN_PIPE
        except USER_ERRORS as error:
            say(f"{prefix}: error: {describe_error(error)}")
            return 1
        finally:
            if startup.is_the_command():
                gc.freeze()  # the collections at exit would take a sixth of a short job's time


def _dispatch(words: list[str], when_loaded: Callable[[], None]) -> int:
    try:
        if not words or words[0] not in COMMANDS:
            _answer_without_command(words)
        command = importlib.import_module(f"{__name__}.{words[0]}")
        parser = Parser(prog=f"firlane {words[0]}", description=command.__doc__)
        command.add_arguments(parser)
        args = parser.parse(words[1:])
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        startup.finish()
    when_loaded()
    return int(command.run(args))


def _answer_without_command(words: list[str]) -> NoReturn:
    listing = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    parser = Parser(
        prog="firlane",
        usage="firlane [--help] [--version] COMMAND ...",
        description=f"Fast FIR filtering for audio files and live sound.\n\ncommands:\n{listing}",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    if words and not words[0].startswith("-"):
        advice = suggestion(words[0], [*COMMANDS, "help"]) or f": choose from {', '.join(COMMANDS)}"
        parser.error(f"unknown command {words[0]!r}{advice}")
    if parser.parse(words).version:
        print(f"firlane {importlib.import_module('firlane').__version__}")
        parser.exit(0)
    parser.print_help(sys.stderr)
    parser.exit(2)


@contextlib.contextmanager
def _plain_warnings(prefix: str) -> Iterator[None]:
    """Show warnings as one line each, without the source file and line."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        say(f"{prefix}: warning: {one_line(values.with_flags(str(message)))}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = show
        yield
