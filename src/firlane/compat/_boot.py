"""What `firlane run` leaves waiting in each Python process: a patch for when NumPy is imported.

`_site/sitecustomize.py` loads this file without the firlane package, whose import would load NumPy.
Until the program imports that, nothing may be loaded here that Python has not loaded already.
"""

import os
import sys

from ._imports import Watcher, is_loading, standard_library_first

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The environment carries the run to every descendant.
OPTIONS = "FIRLANE_RUN"  # exact, approximate, workers, and the modules that have adapters
REPORT = "FIRLANE_RUN_REPORT"  # with --report, the folder for the children's counts
MAIN = "FIRLANE_RUN_MAIN"  # the id of the program's own process, which is the first to see it empty


class _Run:
    def __init__(self, options: str) -> None:
        exact, approximate, workers, *modules = options.split()
        self._options: dict[str, Any] = {"exact": exact == "1", "approximate": approximate == "1"}
        self._options["workers"] = int(workers)
        self._folder = os.environ.get(REPORT, "")
        self._main = os.environ[MAIN] = os.environ.get(MAIN) or str(os.getpid())
        self._tally: Any = None
        self._patch: Any = None
        self._has_begun = False
        # The libraries are watched too, since one may be half loaded when it imports NumPy.
        self._watcher = Watcher({"firlane", *modules}, self._loaded)

    def _is_main(self) -> bool:
        return self._main == str(os.getpid())

    def start(self) -> None:
        if self._folder and self._is_main():
            import atexit  # It is built in, so no file of the program's can have its name.

            atexit.register(self._report)
        self._watcher.turn(True)
        if "numpy" in sys.modules:  # by a site's own start-up code
            self._loaded("numpy")

    def _loaded(self, name: str) -> None:
        if not self._has_begun and (name == "firlane" or not is_loading("firlane")):
            self._has_begun = True
            self._watcher.turn(False)
            self._begin()
        if self._patch is not None:
            self._patch.loaded("numpy" if name == "firlane" else name)

    def _begin(self) -> None:
        try:
            with standard_library_first():
                from firlane.compat import _patch, _state, _tally

                if self._options["workers"] != 1:
                    import concurrent.futures.thread  # noqa: F401  (while it is safe to import)
            if self._folder:
                self._tally = _state.tally = _tally.Tally(self._folder, not self._is_main())
            # Never undone: the program's threads and exit handlers run to the very end.
            _patch.patch(**self._options)
            self._patch = _patch
        except Exception as error:  # A child may run another Python, with no firlane.
            if self._is_main():
                _say(f"firlane run: warning: the program runs without the patch: {error}")

    def _report(self) -> None:
        if not self._is_main():  # Forked children exit here too.
            return
        if self._tally is None:
            with standard_library_first():
                from importlib.machinery import SourceFileLoader

                file = os.path.join(os.path.dirname(__file__), "_tally.py")
                module = type(sys)("_tally")
                module.__file__ = file
                SourceFileLoader("_tally", file).exec_module(module)
            self._tally = module.Tally(self._folder)
        self._tally.gather()
        _say(self._tally.report())


def _say(text: str) -> None:
    # The program may have closed or replaced `sys.stderr`.
    if sys.__stderr__ is not None and not sys.__stderr__.closed:
        print(text, file=sys.__stderr__)


def start() -> None:
    if options := os.environ.get(OPTIONS):
        _Run(options).start()
