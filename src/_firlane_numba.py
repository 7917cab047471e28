"""firlane's entry point for Numba, which every Numba program runs before it first compiles.

It lies outside the package, so that a program that does not use firlane never imports it. One that
imports firlane later gets here again, from `firlane._runtime`.
"""

import importlib
import sys
import warnings


def init() -> None:
    if "firlane" in sys.modules:
        try:
            importlib.import_module("firlane._numba")
        except Exception as error:  # a Numba that has changed must not stop `import firlane`
            warnings.warn(f"firlane cannot be used under this Numba: {error!r}", stacklevel=2)
