"""Python runs this as it starts, because `firlane run` puts this folder first on PYTHONPATH.

A child may be any Python, so the syntax here suits them all. It leaves no trace in `sys.path` or
`sys.modules`, and ends by running the `sitecustomize` that it hid, if there is one.
"""

import os
import sys

_this = sys.modules.pop(__name__)  # The oldest Pythons empty a module that nothing refers to.
_folder = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [_entry for _entry in sys.path if os.path.abspath(_entry) != _folder]

if sys.version_info >= (3, 11):  # noqa: UP036
    # The folder above, as a package that needs no `import firlane`.
    _package = sys.modules["_firlane_run"] = type(sys)("_firlane_run")
    _package.__path__ = [os.path.dirname(_folder)]
    _boot = __import__("_firlane_run._boot")._boot
    for _name in "_firlane_run", "_firlane_run._boot", "_firlane_run._imports":
        del sys.modules[_name]
    _boot.start()

__import__("sitecustomize")  # `site` takes the ImportError to mean that there is none.
