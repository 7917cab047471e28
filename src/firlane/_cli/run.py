"""Run a Python program with firlane behind the FIR filtering of NumPy, SciPy, MNE and torchaudio.

The program needs no change, and keeps its arguments, streams and exit code. The Python
processes that it starts are patched too. Options for firlane come before the program;
everything after it is the program's.

examples:
  firlane run analyse.py recording.wav --channels 2
  firlane run --report -m pytest tests
  firlane run --exact probabilities.py
  firlane run --approximate --workers 4 features.py
"""

import argparse
import contextlib
import os
import subprocess
import sys

from firlane._support import startup
from firlane.compat import _boot, _state
from firlane.compat._adapters import ADAPTERS

_USAGE_ERROR = 2  # As Python's own, for a script that cannot be opened.
_SITE = os.path.join(os.path.dirname(os.path.abspath(_boot.__file__)), "_site")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s [-h] [--report] [--exact | --approximate] [--workers N]\n"
        "                   (SCRIPT | -m MODULE) [ARGUMENT ...]"
    )
    parser.add_argument(
        "--report",
        action="store_true",
        help="at exit, list on standard error how long each call took, why any was not sped up, "
        "and what --approximate changed or would gain",
    )
    accuracy = parser.add_mutually_exclusive_group()
    accuracy.add_argument(
        "--exact",
        action="store_true",
        help="keep to the direct form wherever the original uses it, so that zeros stay zeros",
    )
    accuracy.add_argument(
        "--approximate",
        action="store_true",
        help="let direct sums go by FFT, and imitate soxr, which librosa resamples with: "
        "results may differ by more than their last bits",
    )
    parser.add_argument(
        "--workers",
        type=int,
        default=1,
        metavar="N",
        help="the most threads for a large call, in each process; -1 for all cores (default: 1)",
    )
    parser.add_argument(
        "-m", dest="module", action="store_true", help="run a module, as `python -m` does"
    )
    parser.add_argument(
        "program",
        nargs=argparse.REMAINDER,
        metavar="SCRIPT | MODULE",
        help="a Python file, a folder or zip file with a __main__.py, or with -m a module's name",
    )


def run(args: argparse.Namespace) -> int:
    """Start a fresh Python, since this one has loaded NumPy and much else."""
    words = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not words:
        return _refuse("name a script, or a module with -m (see `firlane run --help`)")
    try:
        _state.checked(args.exact, args.approximate, args.workers)
    except (ValueError, OverflowError):
        return _refuse(f"--workers {args.workers}: use a positive count, or -1 for all cores")
    if args.module:
        words = ["-m", *words]
    else:
        try:
            os.stat(words[0])
        except NotADirectoryError:  # a folder inside a zip file, perhaps
            pass
        except OSError as error:
            return _refuse(f"cannot open {words[0]}: {error.strerror}")
        words = ["--", *words] if words[0].startswith("-") else words

    command, variables = [sys.executable, *_interpreter_flags(), *words], _environment(args)
    main = getattr(sys.modules["__main__"], "__package__", None)
    if os.name == "posix" and (main == "firlane" or startup.is_the_command()):
        os.execve(sys.executable, command, variables)
    with subprocess.Popen(command, env=variables) as program:
        while program.returncode is None:
            with contextlib.suppress(KeyboardInterrupt):  # The program gets it too, and decides.
                program.wait()
    return program.returncode


def _refuse(message: str) -> int:
    print(f"firlane run: error: {message}", file=sys.stderr)
    return _USAGE_ERROR


def _interpreter_flags() -> list[str]:
    """This Python's own. Those that would skip our start-up file keep their other effects."""
    flags: list[str] = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    flags = [flag for flag in flags if flag not in ("-E", "-I", "-S")]
    flags += ["-s", "-P"] if sys.flags.isolated else []
    return flags + ["-u"] * getattr(sys.__stdout__, "write_through", False)


def _environment(args: argparse.Namespace) -> dict[str, str]:
    variables = {
        name: value
        for name, value in os.environ.items()
        if not (sys.flags.ignore_environment and name.startswith("PYTHON"))
    }
    path = variables.get("PYTHONPATH")
    variables["PYTHONPATH"] = f"{_SITE}{os.pathsep}{path}" if path else _SITE
    modules = " ".join(adapter.module for adapter in ADAPTERS)
    variables[_boot.OPTIONS] = f"{args.exact:d} {args.approximate:d} {args.workers} {modules}"
    variables.pop(_boot.MAIN, None)
    variables.pop(_boot.REPORT, None)
    if args.report:
        import tempfile

        # The first child to count a call makes it, so most runs leave nothing, however they end.
        name = f"firlane-report-{os.urandom(12).hex()}"
        variables[_boot.REPORT] = os.path.join(tempfile.gettempdir(), name)
    return variables
