"""Run a Python program with firlane behind SciPy's and NumPy's FIR filtering functions.

The program needs no change, and keeps its arguments, streams and exit code. Options for
firlane come before the program; everything after it is the program's.

examples:
  firlane run analyse.py recording.wav --channels 2
  firlane run --report -m pytest tests
  firlane run --exact probabilities.py
"""

import argparse
import atexit
import builtins
import os
import pkgutil
import runpy
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType, TracebackType

from firlane.compat import _state, patch
from firlane.compat._tally import Tally

_USAGE_ERROR = 2  # As Python's own, for a script that cannot be opened.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [-h] [--report] [--exact] (SCRIPT | -m MODULE) [ARGUMENT ...]"
    parser.add_argument(
        "--report",
        action="store_true",
        help="at exit, list on standard error how long each call took, and why any was not sped up",
    )
    parser.add_argument(
        "--exact",
        action="store_true",
        help="keep to the direct form wherever the original uses it, so that zeros stay zeros",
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
    words = args.program[1:] if args.program[:1] == ["--"] else args.program
    if not words:
        return _refuse("name a script, or a module with -m (see `firlane run --help`)")
    target = words[0]
    is_script = not args.module and pkgutil.get_importer(target) is None
    try:
        source = _read(target) if is_script else None
    except OSError as error:
        return _refuse(f"cannot open {target}: {error.strerror}")

    # Never undone: the program's threads and exit handlers outlive this function.
    patch(exact=args.exact)
    if args.report:
        _state.tally = Tally()
        atexit.register(_print_report, _state.tally, os.getpid())

    sys.argv = list(words)
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main)["__builtins__"] = builtins
    try:
        if source is not None:
            _run_script(main, target, source)
        else:
            _run_module(target, args.module)
    except Exception as error:
        error.__traceback__ = _without_our_frames(error.__traceback__)
        sys.excepthook(type(error), error, error.__traceback__)
        return 1
    return 0


def _refuse(message: str) -> int:
    print(f"firlane run: error: {message}", file=sys.stderr)
    return _USAGE_ERROR


def _read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _search_first(folder: str) -> None:
    """Put `folder` where Python put the launcher's own, unless it runs with -P or -I."""
    if not sys.flags.safe_path:
        sys.path[0] = folder


def _run_script(main: ModuleType, path: str, source: bytes) -> None:
    # `runpy.run_path` takes `__main__` away when the script's last line has run, and its threads
    # and exit handlers can then no longer pickle what it defined.
    _search_first(os.path.dirname(os.path.realpath(path)))
    main.__file__ = os.path.abspath(path)
    main.__loader__ = SourceFileLoader("__main__", main.__file__)
    exec(compile(source, main.__file__, "exec", dont_inherit=True), vars(main))


def _run_module(target: str, is_name: bool) -> None:
    """Run a module by name, or the `__main__.py` of a folder or zip file."""
    if is_name:
        _search_first(os.getcwd())
        sys.argv[0] = "-m"
    else:
        sys.path[: 0 if sys.flags.safe_path else 1] = [os.path.abspath(target)]
    # What the interpreter itself calls; the public functions take `__main__` away, as above.
    runpy._run_module_as_main(target if is_name else "__main__", is_name)  # type: ignore[attr-defined]


def _without_our_frames(traceback: TracebackType | None) -> TracebackType | None:
    while traceback is not None and traceback.tb_frame.f_globals is globals():
        traceback = traceback.tb_next
    return traceback


def _print_report(tally: Tally, process: int) -> None:
    # The program may have closed or replaced `sys.stderr`, and its forked children exit here too.
    if os.getpid() == process and sys.__stderr__ is not None and not sys.__stderr__.closed:
        print(tally.report(), file=sys.__stderr__)
