"""Importing optional dependencies, with an install hint when one is missing."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an ImportError that names the extra which provides it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if (error.name or package).partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"{package} is not installed: run `pip install {package}`, "
            f"or `pip install '.[{extra}]'` in firlane's source folder",
            name=package,
        ) from None
