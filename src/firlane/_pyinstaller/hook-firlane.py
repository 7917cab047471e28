"""What a frozen program needs of firlane.

PyInstaller sees neither the imports of an extension nor lazy ones, so this takes every module.
An optional library comes along only if the program imports it, or uses a part that needs it.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from types import CodeType
from typing import Any

from PyInstaller.utils.hooks import copy_metadata

_PACKAGE = Path(__file__).parents[1]
# A module that imports firlane and has all of some words in its code needs those libraries.
_NEEDS = {
    ("compat", "signal"): ["scipy.signal"],
    ("compat", "ndimage"): ["scipy.ndimage"],
    ("plot",): ["matplotlib.pyplot"],
    ("equiripple",): ["pm_remez"],
    ("load_taps",): ["soundfile"],
    ("save_taps",): ["soundfile"],
}


def _modules() -> Iterator[str]:
    for path in _PACKAGE.rglob("*"):
        parts = (*path.relative_to(_PACKAGE.parent).parts[:-1], path.name.partition(".")[0])
        if path.suffix in (".py", ".so", ".pyd") and "_pyinstaller" not in parts:
            yield ".".join(parts).removesuffix(".__init__")


def _words(code: CodeType) -> Iterator[str]:
    for item in (*code.co_names, *code.co_consts):
        if isinstance(item, CodeType):
            yield from _words(item)
        elif isinstance(item, str):
            yield from item.split(".")


hiddenimports = sorted({*_modules(), "_firlane_numba", "copyreg"})
excludedimports = [
    *("av", "dask", "librosa", "llvmlite", "matplotlib", "mne", "numba", "pandas", "pm_remez"),
    *("rich", "scipy", "skimage", "sounddevice", "soundfile", "soxr", "xarray"),
]
datas = copy_metadata("firlane")  # Numba finds its entry point there


def hook(hook_api: Any) -> None:
    graph, users = hook_api.module_graph, {}
    for module in hiddenimports:
        users.update(graph.get_code_using(module))
    used = [{*_words(code)} for name, code in users.items() if name.split(".")[0] != "firlane"]
    for words, libraries in _NEEDS.items():
        if any(found.issuperset(words) for found in used):
            # As the program's own imports: those of firlane are excluded above.
            graph.add_hiddenimports([name for name in libraries if find_spec(name.split(".")[0])])
