# To a type checker these are SciPy's own, whose types are in the package scipy-stubs.
from typing import Any

from scipy.ndimage import *  # noqa: F403

def __getattr__(name: str) -> Any: ...  # without scipy-stubs, every name is untyped
